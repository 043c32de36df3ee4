"""Mistakes in the transforms of the objects and of the camera object, and in the meshes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ...camera.conventions import eye_from_blender_eye, view_matrix
from ...depth.geometry import Mesh
from ...maths.transforms import Array
from ..findings import Finding
from .scene_matrices import NAMES, Mistake, SceneMatrices
from .transform_mistakes import WrongTransforms, part_mistakes, relative_to_parents

_UNITS = [100, 0.01]
_MOST_SHARED_MODELS = 60


def wrong_transforms(
    right: SceneMatrices, *, in_target: bool, local: bool
) -> Iterator[WrongTransforms]:
    """Mistakes in each node's world or local matrix, as world matrices in Blender's axes."""
    convention, hierarchy = right.convention, right.scene.hierarchy
    to_world, to_own = np.eye(4), np.tile(np.eye(4), (len(hierarchy.world), 1, 1))
    if in_target:
        to_world = convention.world_from_blender
        to_own[:-1], to_own[-1] = convention.mesh_from_blender, eye_from_blender_eye(convention)
    transforms = to_world @ hierarchy.world @ np.linalg.inv(to_own)
    if local:
        transforms = relative_to_parents(hierarchy, transforms)
    for wrong in part_mistakes(transforms, right.axes[:3, :3], _UNITS):
        matrices = hierarchy.composed(wrong.matrices) if local else wrong.matrices
        yield replace(wrong, matrices=np.linalg.inv(to_world) @ matrices @ to_own)


def in_objects(right: SceneMatrices, wrong: WrongTransforms) -> Mistake:
    models = right.in_target(wrong.matrices[: len(right.models)])
    message = f"The transform of {NAMES} {wrong.text}."
    return right.with_models(models, wrong.cause or "object-differs", message)


def _unit_axes(pose: Array) -> Array:
    return np.asarray(pose / np.append(np.linalg.norm(pose[:3, :3], axis=0).clip(1e-20), 1))


def _pose_cause(right: SceneMatrices, view: Array) -> str:
    """What differs, for a mistake that has no cause of its own."""
    motion = view @ np.linalg.inv(right.view)
    if np.abs(motion[:3, 3]).max() > 1e-4 * (1 + np.abs(right.view[:3, 3]).max()):
        return "position"
    return "roll" if motion[2, 2] > 1 - 1e-6 else "direction"


def in_camera(right: SceneMatrices, wrong: WrongTransforms) -> Iterator[Mistake]:
    """A mistake in the camera's transform alone, and in the objects' too."""
    hierarchy, convention = right.scene.hierarchy, right.convention
    pose = wrong.matrices[-1]
    if pose[3, :3].any() or not abs(np.linalg.det(_unit_axes(pose))) > 1e-6:
        return
    motion = _unit_axes(hierarchy.world[-1]) @ np.linalg.inv(_unit_axes(pose))
    camera = replace(right.scene.camera, view=right.scene.camera.view @ motion)
    view = view_matrix(camera, convention)
    message = f"The camera's transform {wrong.text}."
    yield right.with_view(view, wrong.cause or _pose_cause(right, view), message)
    message = f"The transform of the camera and of {NAMES} {wrong.text}."
    finding = Finding(wrong.cause or "object-differs", message)
    models = right.in_target(wrong.matrices[: len(right.models)])
    yield Mistake(finding, right.scene, right.projection @ view @ models)


def _with_model_of(right: SceneMatrices, row: int) -> Mistake:
    message = (
        f"{NAMES} are drawn with the model matrix of {right.scene.geometry.names[row]!r}. Give "
        "each draw call its own."
    )
    shared = np.broadcast_to(right.models[row], right.models.shape)
    return right.with_models(shared, "object-differs", message)


def mixed_up_models(right: SceneMatrices) -> Iterator[Mistake]:
    """An engine's order of drawing is not known, so Blender's and that of names are tried."""
    geometry, models = right.scene.geometry, right.models
    for order in (np.argsort(geometry.table_rows), np.argsort(geometry.names, kind="stable")):
        places = np.argsort(order)
        for step, which in ((1, "before"), (-1, "after")):
            message = f"{NAMES} have the model matrix of the object that is drawn {which} them."
            neighbours = np.roll(order, step)[places]
            yield right.with_models(models[neighbours], "object-differs", message)
        message = (
            f"{NAMES} have the model matrices of all that is drawn before them too. Start from "
            "the identity for each object, or pop the matrix stack."
        )
        products = np.array(list(accumulate(models[order], np.matmul)))
        yield right.with_models(products[places], "object-differs", message)
        for row in dict.fromkeys(order[[-1, 0]].tolist()):
            yield _with_model_of(right, row)
    for row in range(min(len(models), _MOST_SHARED_MODELS)):
        yield _with_model_of(right, row)


def _with_triangles(mesh: Mesh, triangles: Array) -> Mesh:
    """A vertex beyond either end of the buffer reads as zero."""
    if np.array_equal(triangles, mesh.triangles):
        return mesh
    vertices = np.vstack([mesh.vertices, np.zeros(3)])
    return Mesh(vertices, triangles % len(vertices), one_sided=mesh.one_sided)


def wrong_indices(right: SceneMatrices) -> Iterator[Mistake]:
    """These are only found in an engine that keeps Blender's order of vertices and faces."""
    mistakes: dict[str, Callable[[Array], Array]] = {
        "are 1 too large, as an OBJ file's are. Subtract 1": lambda indices: indices + 1,
        "are 1 too small. Do not subtract 1": lambda indices: indices - 1,
        "are cut to 16 bits. Use 32-bit indices": lambda indices: indices % 2**16,
        "are cut to a third. Pass the number of indices, not of triangles": (
            lambda indices: indices[: len(indices) // 3]
        ),
    }
    geometry = right.scene.geometry
    for text, change in mistakes.items():
        runs = tuple(
            (_with_triangles(mesh, change(mesh.triangles)), rows) for mesh, rows in geometry.runs
        )
        yield right.with_meshes(replace(geometry, runs=runs), f"The indices of {NAMES} {text}.")
