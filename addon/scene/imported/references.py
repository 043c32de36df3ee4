"""Adds background photos and a point cloud, to show whether imported cameras line up."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from ...core.camera.blender_camera import Output
from ...core.maths.transforms import Array

_COLOR_ATTRIBUTE = "Color"


def _first_sequence_number(photos: Mapping[int, Path]) -> int | None:
    """The number in the first photo's name, or None if the photos are not an image sequence."""
    (first_frame, first_photo), *_ = photos.items()
    if not (match := re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", first_photo.stem)):
        return None
    prefix, digits, suffix = match.groups()
    is_sequence = all(
        photo
        == first_photo.with_stem(
            f"{prefix}{int(digits) + frame - first_frame:0{len(digits)}}{suffix}"
        )
        for frame, photo in photos.items()
    )
    return int(digits) if is_sequence else None


def _fit_background(
    background: bpy.types.CameraBackgroundImage, photo: Output, scene: Output
) -> None:
    """Make the photo span the frame's width, because imported cameras use horizontal sensor fit."""
    photo_aspect, scene_aspect = (
        output.width * output.pixel_aspect_x / (output.height * output.pixel_aspect_y)
        for output in (photo, scene)
    )
    background.frame_method = "STRETCH"
    if not math.isclose(photo_aspect, scene_aspect, rel_tol=1e-6):
        background.frame_method = "FIT" if photo_aspect > scene_aspect else "CROP"
        background.image.display_aspect = photo.pixel_aspect_x, photo.pixel_aspect_y


def add_background(camera: Object, photos: Mapping[int, Path], own: Output, scene: Output) -> bool:
    """Add the photos, keyed by frame, as the camera's background image or image sequence.

    `own` is the size of the photos, and `scene` is the scene's render size. Returns False if
    several photos are not numbered as a sequence, or if Blender cannot load the first.
    """
    frames = list(photos)
    first_number = _first_sequence_number(photos)
    if len(frames) > 1 and first_number is None:
        return False
    with suppress(RuntimeError, UnicodeError):
        image = bpy.data.images.load(str(photos[frames[0]]))
        background = camera.data.background_images.new()
        background.image = image
        _fit_background(background, own, scene)
        camera.data.show_background_images = True
        if len(frames) > 1 and first_number is not None:
            image.source, image_user = "SEQUENCE", background.image_user
            image_user.frame_start, image_user.frame_duration = (
                frames[0],
                frames[-1] - frames[0] + 1,
            )
            image_user.frame_offset, image_user.use_auto_refresh = first_number - 1, True
        return True
    return False


def _point_material() -> bpy.types.Material:
    material = bpy.data.materials.new("Points")
    if not material.node_tree:
        material.use_nodes = True
    material.diffuse_color = 1, 0.35, 0.03, 1
    nodes = material.node_tree.nodes
    nodes.clear()
    color, output = nodes.new("ShaderNodeAttribute"), nodes.new("ShaderNodeOutputMaterial")
    color.attribute_name, color.location = _COLOR_ATTRIBUTE, (-200, 0)
    material.node_tree.links.new(color.outputs["Color"], output.inputs["Surface"])
    return material


def _mesh_to_points_tree(radius: float) -> bpy.types.NodeTree:
    """A Geometry Nodes tree that turns a mesh's vertices into coloured points.

    Blender draws loose vertices in black, and before 5.0 Python cannot add points to a
    `PointCloud`.
    """
    tree = bpy.data.node_groups.new("Points", "GeometryNodeTree")
    for in_out in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=in_out, socket_type="NodeSocketGeometry")
    kinds = "NodeGroupInput", "GeometryNodeMeshToPoints", "GeometryNodeSetMaterial"
    nodes = [tree.nodes.new(kind) for kind in (*kinds, "NodeGroupOutput")]
    for index, node in enumerate(nodes):
        node.location = 200 * index, 0
        if index:
            tree.links.new(nodes[index - 1].outputs[0], node.inputs[0])
    nodes[1].inputs["Radius"].default_value = radius
    nodes[2].inputs["Material"].default_value = _point_material()
    return tree


def make_points(points: Array, colors: Array, size: float) -> Object:
    """An object that shows the points in the viewport, and is hidden in renders.

    `colors` are 8-bit sRGB. `size` is the extent of the scene, and sets the radius of the points.
    """
    mesh = bpy.data.meshes.new("Points")
    mesh.vertices.add(len(points))
    mesh.attributes["position"].data.foreach_set("vector", points.astype(np.float32).ravel())
    levels = np.arange(256, dtype=np.float32) / 255
    linear = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    rgba = np.ones((len(points), 4), np.float32)
    rgba[:, :3] = linear[colors]
    mesh.attributes.new(_COLOR_ATTRIBUTE, "FLOAT_COLOR", "POINT").data.foreach_set(
        "color", rgba.ravel()
    )
    mesh.update()
    cloud = bpy.data.objects.new("Points", mesh)
    cloud.hide_render = True
    # A sparse cloud needs large points to be visible. A dense one needs small points, or it would
    # hide the photo.
    radius = size / min(max(7 * math.sqrt(len(points)), 400), 1200)
    cloud.modifiers.new("Points", "NODES").node_group = _mesh_to_points_tree(radius)
    return cloud
