"""Bugs in the objects' transforms, meshes and animation."""

import math
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from mathutils import Euler, Matrix, Quaternion

from benchmarks.diagnose_frames.bugs.bug import NOT_GODOT, OBJECTS, RASTERISERS, Y_UP, Bug, Change
from clipspace.scene.animation import animated_blocks, keyed_curves
from tests.diagnose.engines import Setup


def _models(wrong: Callable[[Matrix, str], Matrix]) -> Change:
    """`wrong` gets each model matrix in Blender's axes, and the object's name."""

    def change(setup: Setup) -> None:
        for item in setup.items:
            model = wrong(Matrix((Y_UP.T @ item.model @ Y_UP).tolist()), item.name)
            item.model = Y_UP @ np.array(model) @ Y_UP.T

    return change


def _rotations(wrong: Callable[[Quaternion], Quaternion | Euler]) -> Change:
    def rebuilt(model: Matrix, _name: str) -> Matrix:
        location, rotation, scale = model.decompose()
        return Matrix.LocRotScale(location, wrong(rotation), scale)

    return _models(rebuilt)


def _euler_order(order: str) -> Change:
    return _rotations(lambda rotation: Euler(rotation.to_euler("XYZ"), order))


def _transposed_basis(model: Matrix, _name: str) -> Matrix:
    return Matrix.Translation(model.translation) @ model.to_3x3().transposed().to_4x4()


def _scaled_after_rotating(model: Matrix, _name: str) -> Matrix:
    location, rotation, scale = model.decompose()
    return Matrix.LocRotScale(location, None, scale) @ rotation.to_matrix().to_4x4()


def _translated_before_rotating(model: Matrix, _name: str) -> Matrix:
    location, rotation, scale = model.decompose()
    return rotation.to_matrix().to_4x4() @ Matrix.LocRotScale(location, None, scale)


def _model_before_view(setup: Setup) -> None:
    """These model matrices make P V M equal to P M V."""
    for item in setup.items:
        item.model = setup.pose @ item.model @ np.linalg.inv(setup.pose)


def _last_model(setup: Setup) -> None:
    for item in setup.items:
        item.model = setup.items[-1].model


def _first_third(setup: Setup) -> None:
    """A mesh of under three triangles gets a degenerate one, since buffers cannot be empty."""
    for item in setup.items:
        count = len(item.triangles) // 3
        item.triangles = item.triangles[:count] if count else np.zeros((1, 3, 3))


def _world_matrices(wrong: Callable[[Any], Matrix]) -> Change:
    """`wrong` gives what is taken for an object's matrix_world. An instance keeps its own part."""

    def replaced(model: Matrix, name: str) -> Matrix:
        obj = bpy.data.objects[name]
        if obj.parent is None and not obj.constraints:
            return model
        return model @ obj.matrix_world.inverted_safe() @ wrong(obj)

    return _models(replaced)


def _without_parent_inverse(obj: Any) -> Matrix:
    if obj.parent is None:
        return obj.matrix_world
    local = obj.matrix_parent_inverse @ obj.matrix_basis
    # This is the identity, unless the parent is a bone or there are constraints.
    socket = obj.parent.matrix_world.inverted_safe() @ obj.matrix_world @ local.inverted_safe()
    return _without_parent_inverse(obj.parent) @ socket @ obj.matrix_basis


def _bake_models(setup: Setup) -> None:
    for item in setup.items:
        item.triangles = item.triangles @ item.model[:3, :3].T + item.model[:3, 3]


def _indices(wrong: Callable[[Any], np.ndarray]) -> Change:
    """`wrong` gives the index buffer for an evaluated mesh. A vertex past the end reads as zero."""

    def change(setup: Setup) -> None:
        triangles = {}
        for instance in bpy.context.evaluated_depsgraph_get().object_instances:
            if instance.object.type == "MESH":
                mesh = instance.object.data
                key = instance.object.name, len(mesh.loop_triangles)
                if key not in triangles and mesh.polygons:
                    points = np.array([*(vertex.co for vertex in mesh.vertices), (0, 0, 0)])
                    triangles[key] = (points @ Y_UP[:3, :3].T)[wrong(mesh)]
        for item in setup.items:
            item.triangles = triangles.get((item.name, len(item.triangles)), item.triangles)

    return change


def _without_modifiers(is_lost: Callable[[str], bool]) -> Callable[[Any], None]:
    def change(_scene: Any) -> None:
        for modifier in (modifier for obj in bpy.data.objects for modifier in obj.modifiers):
            if is_lost(modifier.type):
                modifier.show_render = modifier.show_viewport = False

    return change


def _rest_pose(scene: Any) -> None:
    _without_modifiers(lambda kind: kind == "ARMATURE")(scene)
    for shape_keys in bpy.data.shape_keys:
        for key in shape_keys.key_blocks:
            key.mute = True


def _at_frame(wrong: Callable[[int, int, float], float]) -> Callable[[Any], None]:
    """`wrong` gets the frame, the start frame and the frame rate."""

    def change(scene: Any) -> None:
        rate = scene.render.fps / scene.render.fps_base
        frame = wrong(scene.frame_current, scene.frame_start, rate)
        scene.frame_set(math.floor(frame), subframe=frame % 1)

    return change


def _linear_keys(scene: Any) -> None:
    for block in animated_blocks():
        for curve in keyed_curves(block):
            for key in curve.keyframe_points:
                key.interpolation = "LINEAR"
    scene.frame_set(scene.frame_current)


BUGS = (
    Bug("Model transposed", "A20 B13 C12", f"{OBJECTS} transposed",
        _models(lambda model, _: model.transposed()), NOT_GODOT),
    Bug("Basis built from rows", "B13", f"{OBJECTS} transposed", _models(_transposed_basis),
        ("godot",)),
    Bug("Quaternion order", "A18 B14 C15 D14", OBJECTS,
        _rotations(lambda q: Quaternion((q[3], q[0], q[1], q[2])))),
    Bug("Euler order reversed", "A19 B15 D15", OBJECTS, _euler_order("ZYX"), NOT_GODOT),
    # Godot's default YXZ is Blender's ZXY.
    Bug("Godot's Euler order", "B15", OBJECTS, _euler_order("ZXY"), ("godot",)),
    Bug("Radians converted twice", "B16", OBJECTS,
        _rotations(lambda q: Euler([math.radians(angle) for angle in q.to_euler("XYZ")]))),
    Bug("matrix_basis for matrix_world", "A21", OBJECTS,
        _world_matrices(lambda obj: obj.matrix_basis), needs="parent"),
    Bug("matrix_local for matrix_world", "B17 C16 D13", OBJECTS,
        _world_matrices(lambda obj: obj.matrix_local), needs="parent"),
    Bug("Parent inverse omitted", "B18 D18", OBJECTS, _world_matrices(_without_parent_inverse),
        needs="parent"),
    Bug("Scale dropped", "A22 C18 D17", OBJECTS,
        _models(lambda model, _: Matrix.LocRotScale(*model.decompose()[:2], None))),
    Bug("Scale after rotation", "B19 D16", f"{OBJECTS} multiplication-order",
        _models(_scaled_after_rotating), ("opengl", "wgpu", "godot")),
    Bug("Translation before rotation", "C14", f"{OBJECTS} multiplication-order",
        _models(_translated_before_rotating)),
    Bug("Model and view swapped", "C13", f"{OBJECTS} multiplication-order", _model_before_view),
    Bug("One uniform buffer for all draws", "C21 D19", OBJECTS, _last_model, RASTERISERS),
    Bug("Triangle count as index count", "C20", OBJECTS, _first_third, NOT_GODOT),
    Bug("No skinning or shape keys", "C23", OBJECTS, in_scene=_rest_pose),
    Bug("Transform applied twice", "B20 C17", OBJECTS, _bake_models),
    Bug("No skinning", "A26", OBJECTS,
        in_scene=_without_modifiers(lambda kind: kind == "ARMATURE")),
    Bug("No modifiers but skinning", "A27", OBJECTS,
        in_scene=_without_modifiers(lambda kind: kind != "ARMATURE")),
    Bug("Mesh not evaluated", "B21 D20", OBJECTS,
        in_scene=_without_modifiers(lambda kind: kind != "PARTICLE_SYSTEM")),
    Bug("Polygons not triangulated", "A28 B22 D21", OBJECTS,
        _indices(lambda mesh: np.array([face.vertices[:3] for face in mesh.polygons]))),
    Bug("One-based indices", "B23 C19 D22", OBJECTS,
        _indices(lambda mesh: np.array([face.vertices for face in mesh.loop_triangles]) + 1)),
    Bug("One frame behind", "A23", "frame", in_scene=_at_frame(lambda frame, *_: frame - 1)),
    Bug("One frame ahead", "B25 C22 D23", "frame", needs="start",
        in_scene=_at_frame(lambda frame, start, _: frame + start)),
    Bug("Played at 30 fps from frame 0", "A24", "frame",
        in_scene=_at_frame(lambda frame, _, rate: frame * rate / 30)),
    Bug("Played at 30 fps", "B26", "frame",
        in_scene=_at_frame(lambda frame, start, rate: start + (frame - start) * rate / 30)),
    Bug("Linear interpolation", "A25 D24", f"{OBJECTS} frame", in_scene=_linear_keys),
)  # fmt: skip
