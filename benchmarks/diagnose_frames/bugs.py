"""Thirty common bugs, each as one change to a correct renderer.

A language model that had seen nothing of Clipspace chose them. The causes that count as naming each
one were fixed before the first run.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Quaternion

OBJECTS = "object-differs object-missing object-extra"
ALL = ("opengl", "wgpu", "threejs", "godot")
Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])


@dataclass(frozen=True)
class Bug:
    """A bug in the exporter (`in_scene`), the renderer (`in_setup`) or the read-back (`in_dump`).

    `causes` is empty if the depth is right all the same. `camera` is a feature that the scene's
    camera is given first, because the bug is about it.
    """

    name: str
    causes: str
    in_setup: Callable[[Any], object] | None = None
    in_scene: Callable[[Any], object] | None = None
    in_dump: str = ""
    camera: str = ""
    renderers: tuple[str, ...] = ALL


def _set(**values: Callable[[Any], object]) -> Callable[[Any], object]:
    return lambda setup: vars(setup).update({name: get(setup) for name, get in values.items()})


def _models(change: Callable[[Any, str], Any]) -> Callable[[Any], None]:
    """`change` gets each model matrix in Blender's axes, and the object's name."""

    def apply(setup: Any) -> None:
        for item in setup.items:
            changed = change(Matrix((Y_UP.T @ item.model @ Y_UP).tolist()), item.name)
            item.model = Y_UP @ np.array(changed) @ Y_UP.T

    return apply


def _rotations(change: Callable[[Any], Any]) -> Callable[[Any], None]:
    def apply(model: Any, _name: str) -> Any:
        location, rotation, scale = model.decompose()
        return Matrix.LocRotScale(location, change(rotation), scale)

    return _models(apply)


def _reversed_euler(rotation: Any) -> Any:
    euler = rotation.to_euler("XYZ")
    euler.order = "ZYX"
    return euler


def _local(model: Any, name: str) -> Any:
    obj = bpy.data.objects[name]
    return obj.matrix_basis if obj.parent else model


def _level(setup: Any) -> None:
    back = setup.pose[:3, 2]
    right = np.cross((0, 1, 0), back)
    if np.linalg.norm(right) > 0.01:
        right /= np.linalg.norm(right)
        setup.pose[:3, :2] = np.column_stack([right, np.cross(back, right)])


def _mirror(setup: Any) -> None:
    """The meshes, the eye and the look-at's target all have (x, z, y)."""
    mirror = np.diag([1, 1, -1, 1.0])
    setup.pose = mirror @ setup.pose @ np.diag([-1, 1, 1, 1])
    for item in setup.items:
        item.model = mirror @ item.model


def _first_triangles(setup: Any) -> None:
    for item in setup.items:
        item.triangles = item.triangles[::2]


def _at_time(time: Callable[[Any], float]) -> Callable[[Any], None]:
    return lambda scene: scene.frame_set(math.floor(time(scene)), subframe=time(scene) % 1)


def _linear_keys(scene: Any) -> None:
    from clipspace.scene.animation import animated_blocks, keyed_curves

    for block in animated_blocks():
        for curve in keyed_curves(block):
            for key in curve.keyframe_points:
                key.interpolation = "LINEAR"
    scene.frame_set(scene.frame_current)


def _without_modifiers(armatures: bool) -> Callable[[Any], None]:
    def apply(_scene: Any) -> None:
        for modifier in (modifier for obj in bpy.data.objects for modifier in obj.modifiers):
            if (modifier.type == "ARMATURE") == armatures:
                modifier.show_render = modifier.show_viewport = False

    return apply


_OWN_MATRICES = ("opengl", "wgpu", "threejs")
BUGS = (
    Bug("Horizontal FOV as vertical", "fov-axis",
        _set(fov_y=lambda s: 2 * math.atan(math.tan(s.fov_y / 2) * s.aspect))),
    Bug("FOV from the sensor height", "fov-axis",
        _set(fov_y=lambda _: bpy.context.scene.camera.data.angle_y)),
    Bug("Degrees for radians", "fov-units", _set(fov_y=lambda s: math.degrees(s.fov_y)),
        renderers=("opengl", "wgpu")),
    Bug("Stale aspect", "aspect", _set(aspect=lambda _: 800 / 600), renderers=_OWN_MATRICES),
    Bug("Lens shift ignored", "missing-shift", _set(shift=lambda _: (0, 0)), camera="shift"),
    Bug("Ortho scale as half extent", "ortho-extent", _set(half_height=lambda s: 2 * s.half_height),
        camera="ortho"),
    Bug("Camera not inverted", "not-inverted", _set(pose=lambda s: np.linalg.inv(s.pose))),
    Bug("Roll lost", "roll", _level, camera="roll"),
    Bug("Hard-coded clip planes", "clip-planes", _set(near=lambda _: 0.1, far=lambda _: 100)),
    Bug("Y up for the objects only", "world-axes", _set(pose=lambda s: Y_UP.T @ s.pose)),
    Bug("Y and Z swapped without the sign", "handedness world-axes x-flip", _mirror),
    Bug("Read back upside down", "y-flip", in_dump="flip"),
    Bug("OpenGL projection in wgpu", "depth-range", _set(gl_depth=lambda _: True),
        renderers=("wgpu",)),
    Bug("Depth not linearised", ""),
    Bug("Ray length for depth", "", in_dump="radial", renderers=("opengl",)),
    Bug("Depth test off", OBJECTS, _set(depth_test=lambda _: False), renderers=_OWN_MATRICES),
    Bug("Wrong winding", OBJECTS, _set(cull=lambda _: "front")),
    Bug("Quaternion order", OBJECTS, _rotations(lambda q: Quaternion((q[3], q[0], q[1], q[2])))),
    Bug("Euler order", OBJECTS, _rotations(_reversed_euler)),
    Bug("Model transposed", f"{OBJECTS} transposed", _models(lambda m, _: m.transposed()),
        renderers=_OWN_MATRICES),
    Bug("Parent ignored", OBJECTS, _models(_local)),
    Bug("Scale dropped", OBJECTS,
        _models(lambda m, _: Matrix.LocRotScale(*m.decompose()[:2], None))),
    Bug("One frame behind", "frame", in_scene=_at_time(lambda s: s.frame_current - 1)),
    Bug("Wrong frame rate", "frame",
        in_scene=_at_time(lambda s: s.frame_current * s.render.fps / 30)),
    Bug("Linear interpolation", f"{OBJECTS} frame", in_scene=_linear_keys),
    Bug("No skinning", OBJECTS, in_scene=_without_modifiers(armatures=True)),
    Bug("No modifiers", OBJECTS, in_scene=_without_modifiers(armatures=False)),
    Bug("Quads not triangulated", OBJECTS, _first_triangles),
    # The renderers here have no textures, so this one draws the correct frame.
    Bug("Texture V flipped", ""),
    Bug("No sRGB encoding", "", in_dump="dark"),
)  # fmt: skip
