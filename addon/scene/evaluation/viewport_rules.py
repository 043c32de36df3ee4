"""Where the viewport's depsgraph differs from a render's.

A job uses the viewport's when it provably cannot differ, because it exists already, while a
render's takes about a second to build for 10,000 objects. The live depth always uses it, and
tells the user about the differences.
"""

from __future__ import annotations

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

import bpy
from bpy.types import Object, Scene, ViewLayer

from ...core.errors import JobWarning, quoted
from ..animation import driver_curves
from ..bulk_reads import read_all
from ..choosing import in_rendered_collections, layer_collections
from ..contents.instances import Prototype
from .dependencies import Dependencies, has_node

# Curves, text and metaballs have separate resolutions, and the other types draw in their own ways.
_PLAIN_TYPES = {"MESH", "EMPTY", "CAMERA", "LIGHT", "ARMATURE", "LIGHT_PROBE", "SPEAKER"}


def _follows_only_keys(obj: Object | None) -> bool:
    return obj is None or (
        not (driver_curves(obj) or driver_curves(obj.data) or obj.constraints)
        and obj.parent_type == "OBJECT"
        and obj.type in _PLAIN_TYPES
        and _follows_only_keys(obj.parent)
    )


def same_cameras(
    view_layer: ViewLayer, cameras: Iterable[Object], dependencies: Dependencies
) -> bool:
    """Whether these cameras depend on nothing but their own keys and their parents'."""
    return not dependencies.visibility_may_change and all(
        camera.visible_get(view_layer=view_layer) and _follows_only_keys(camera)
        for camera in cameras
    )


def same_objects(view_layer: ViewLayer, dependencies: Dependencies) -> bool:
    """Whether both depsgraphs have all of the file's objects, and only their transforms change."""
    objects = bpy.data.objects[:]
    switches = attrgetter("hide_viewport", "collection.hide_viewport", "collection.hide_render")
    flags = ("hide_render", "hide_viewport", "is_instancer")
    return not (
        view_layer.id_data.background_set
        or bpy.data.shape_keys
        or any(any(switches(collection)) for collection in layer_collections(view_layer))
        or any(read_all(bpy.data.objects, name, 1, bool, len(objects)).any() for name in flags)
        or len(view_layer.depsgraph.objects) != len(objects)
        or bpy.data.armatures  # A pose changes its armature's bounding box.
        or dependencies.modified_objects
        or not _PLAIN_TYPES.issuperset(map(attrgetter("type"), objects))
        or any(mesh.animation_data for mesh in bpy.data.meshes)
        or dependencies.drivers
        or dependencies.visibility_may_change
    )


def also_renders(proto: Prototype, in_render: set[Object]) -> bool:
    """Whether a prototype of the viewport's depsgraph shows in a render of these objects."""
    owner = proto.original_owner
    if owner.hide_render or owner not in in_render or not proto.visible:
        return False
    if proto.original != owner:
        return owner.instance_type == "NONE" or not proto.original.hide_render
    if owner.parent and owner.parent.instance_type in ("VERTS", "FACES"):
        return False
    return owner.show_instancer_for_render or not (owner.is_instancer or owner.particle_systems)


def _modifier_differs(modifier: Any, scene: Scene) -> bool:
    render = scene.render
    if modifier.show_viewport != modifier.show_render:
        return True
    if modifier.type in ("SUBSURF", "MULTIRES") and modifier.show_render:
        in_viewport, in_render = modifier.levels, modifier.render_levels
        if render.use_simplify:
            in_viewport = min(in_viewport, render.simplify_subdivision)
            in_render = min(in_render, render.simplify_subdivision_render)
        return bool(in_viewport != in_render)
    if modifier.type == "PARTICLE_SYSTEM":
        settings = modifier.particle_system.settings
        has_children = settings.child_type != "NONE"
        return bool(
            settings.display_percentage < 100
            or settings.display_method != "RENDER"
            or (has_children and settings.child_percent != settings.rendered_child_count)
        )
    return modifier.type == "NODES" and has_node(modifier.node_group, "GeometryNodeIsViewport")


def viewport_differences(view_layer: ViewLayer) -> list[JobWarning]:
    """Warnings about the objects that the viewport does not show as a render does."""
    rendered = [obj for obj in in_rendered_collections(view_layer) if not obj.hide_render]
    modified = sorted(
        obj.name
        for obj in rendered
        if any(_modifier_differs(modifier, view_layer.id_data) for modifier in obj.modifiers)
    )
    hidden = sorted(
        obj.name
        for obj in rendered
        if obj.type not in ("CAMERA", "LIGHT") and not obj.visible_get(view_layer=view_layer)
    )
    warnings = []
    if modified:
        text = (
            f"Modifiers or particles of {quoted(modified)} are set differently for the viewport "
            "and the render, and the viewport's are used. Make them the same to match the render."
        )
        warnings.append(JobWarning("viewport-modifiers", text))
    if hidden:
        text = f"The viewport hides {quoted(hidden)}, which a render shows."
        warnings.append(JobWarning("viewport-hidden", text))
    return warnings
