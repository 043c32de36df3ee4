"""A public scene, saved at the trial's size and with the feature that a bug needs."""

import math
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

import clipspace
from benchmarks.diagnose_frames.bugs.bug import Bug
from benchmarks.diagnose_frames.effects import off_blender
from tests.diagnose import engines

SIZE = 320, 180


@dataclass
class Scene:
    """The saved file, what a correct engine holds of it, and how well that agrees with Blender."""

    blend: Path
    setup: engines.Setup
    pixels_off_blender: int


def _blender_depth() -> np.ndarray:
    return next(iter(clipspace.capture_depth())).linear


def _shift(scene: Any) -> None:
    scene.camera.data.shift_x, scene.camera.data.shift_y = 0.08, -0.05


def _portrait(scene: Any) -> None:
    scene.render.resolution_y, scene.render.resolution_x = SIZE
    scene.camera.data.sensor_fit = "AUTO"


def _ortho(scene: Any) -> None:
    lens, depth = scene.camera.data, _blender_depth()
    width = 2 * np.median(depth[np.isfinite(depth)]) * math.tan(lens.angle / 2)
    lens.type, lens.ortho_scale = "ORTHO", width


def _roll(scene: Any) -> None:
    camera = scene.camera
    rolled = scene.camera = bpy.data.objects.new("Rolled", camera.data)
    scene.collection.objects.link(rolled)
    rolled.matrix_world = camera.matrix_world @ Matrix.Rotation(math.radians(12), 4, "Z")
    # Otherwise the frame without the roll would be this camera's, and Diagnose would say that.
    bpy.data.objects.remove(camera)


def _parent(scene: Any) -> None:
    """Give every third mesh a parent as Ctrl+P does, unless a mesh has such a parent."""
    meshes = [obj for obj in scene.objects if obj.type == "MESH"]
    if any(obj.parent and not obj.matrix_parent_inverse.is_identity for obj in meshes):
        return
    parent = bpy.data.objects.new("Parent", None)
    scene.collection.objects.link(parent)
    parent.location, parent.rotation_euler = (0.8, -0.5, 0.3), (0, 0, 0.4)
    for obj in [obj for obj in meshes if obj.parent is None][::3]:
        obj.parent, obj.matrix_parent_inverse = parent, parent.matrix_basis.inverted()


def _clip(scene: Any) -> None:
    scene.camera.data.clip_start, scene.camera.data.clip_end = 0.5, 60


def _start(scene: Any) -> None:
    scene.frame_start = 1


FEATURES = {
    "shift": _shift,
    "portrait": _portrait,
    "ortho": _ortho,
    "roll": _roll,
    "parent": _parent,
    "clip": _clip,
    "start": _start,
}


def _export(blend: Path) -> engines.Setup:
    files = blend.with_name("export.json"), blend.with_name("export.glb")
    bpy.ops.clipspace.export(filepath=str(files[0]), meshes=str(files[1]), all=True)
    setup = engines.load_setup(*files)
    for file in files:
        file.unlink()
    return setup


@cache
def prepare(source: Path, feature: str, folder: Path) -> Scene:
    """The scene a few frames into its animation."""
    bpy.ops.wm.open_mainfile(filepath=str(source), use_scripts=False)
    scene = bpy.context.scene
    render = scene.render
    render.resolution_x, render.resolution_y, render.resolution_percentage = *SIZE, 100
    # Godot has only square pixels.
    render.pixel_aspect_x = render.pixel_aspect_y = 1
    # The renderers draw both sides of every face, unless a bug sets their culling.
    for material in bpy.data.materials:
        material.use_backface_culling = False
    if scene.rigidbody_world:
        scene.rigidbody_world.enabled = False
    # A bug that reads evaluated meshes gets the viewport's, which have to be the render's.
    for modifier in (modifier for obj in scene.objects for modifier in obj.modifiers):
        modifier.show_viewport = modifier.show_render
        if modifier.type in ("SUBSURF", "MULTIRES"):
            modifier.levels = modifier.render_levels
    # Keys on the lens would undo the features.
    scene.frame_set(scene.frame_start)
    scene.camera.data.animation_data_clear()
    scene.frame_set(scene.frame_start + 11)
    if feature:
        FEATURES[feature](scene)
    blend = folder / f"{source.stem}{feature and '.'}{feature}.blend"
    # Packing fails without the file's textures.
    bpy.data.use_autopack = False
    bpy.ops.wm.save_as_mainfile(filepath=str(blend))
    bpy.ops.wm.open_mainfile(filepath=str(blend), use_scripts=False)
    setup = _export(blend)
    return Scene(blend, setup, off_blender(setup, _blender_depth()))


def plant(bug: Bug, scene: Scene) -> engines.Setup:
    """What an engine with this bug holds of the scene."""
    if bpy.data.filepath != str(scene.blend):
        bpy.ops.wm.open_mainfile(filepath=str(scene.blend), use_scripts=False)
    if bug.in_scene:
        bug.in_scene(bpy.context.scene)
        setup = _export(scene.blend)
        bpy.ops.wm.read_homefile(use_empty=True)
        return setup
    right = scene.setup
    setup = replace(right, pose=right.pose.copy(), items=[replace(item) for item in right.items])
    if bug.in_setup:
        bug.in_setup(setup)
    return setup
