"""Mistakes in building a view matrix, and in the axes and the units of the world."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...camera.conventions import axes_matrix, forward_sign, up_sign
from ...maths.transforms import Array, rotate, scale, translate
from ..causes import other_units
from .scene_matrices import NAMES, Mistake, SceneMatrices


def misbuilt_views(right: SceneMatrices) -> Iterator[Mistake]:
    view, pose = right.view, np.linalg.inv(right.view)
    eye, rotation = pose[:3, 3], translate(-view[:3, 3]) @ view
    message = "The camera's transform is used as the view matrix. Invert it."
    yield right.with_view(pose, "not-inverted", message)
    message = "The view's rotation is transposed, which turns the camera the other way."
    yield right.with_view(rotation.T @ translate(-eye), "transposed", message)
    yield right.with_view(translate(view[:3, 3]) @ rotation.T, "transposed", message)
    yield right.with_view(translate(-eye) @ rotation.T, "transposed", message)
    message = "The view matrix is transposed. Check the layout in which it is uploaded."
    yield right.with_view(view.T, "transposed", message)
    message = "The view's translation is {}, and must be -R eye, where R is its upper 3x3."
    for wrong, name in ((-eye, "-eye"), (eye, "the eye"), (-view[:3, 3], "+R eye"), (0, "0")):
        yield right.with_view(translate(wrong) @ rotation, "translation", message.format(name))
    message = "The view matrix is the identity. Check that it is set."
    yield right.with_view(np.eye(4), "identity", message)
    message = "The camera looks the opposite way. Negate its forward vector."
    yield right.with_view(rotate(np.pi, (0, 1, 0)) @ view, "direction", message)
    message = "The view matrix is applied twice, as when it is in the model-view already."
    yield right.with_view(view @ view, "position", message)
    sizes = np.linalg.norm(right.scene.hierarchy.world[-1, :3, :3], axis=0)
    message = "The view keeps the camera object's scale. Normalise its axes before inverting."
    for power in (-1, 1):
        yield right.with_view(scale(sizes**power) @ view, "camera-scale", message)


def misbuilt_look_ats(right: SceneMatrices) -> Iterator[Mistake]:
    convention, pose = right.convention, np.linalg.inv(right.view)
    signs = np.array([1, up_sign(convention), forward_sign(convention)])
    (own_right, own_up, forward), eye = (pose[:3, :3] * signs).T, pose[:3, 3]
    handedness = np.cross(forward, own_up) @ own_right
    world_up = axes_matrix(convention.world_axes)[:3, 2]

    def look_at(ahead: Array, up: Array, keeps_up: bool = False) -> Array:
        ahead = ahead / np.linalg.norm(ahead)
        side = np.cross(ahead, up) / np.linalg.norm(np.cross(ahead, up))
        view = np.eye(4)
        rows = np.array([side * handedness, up if keeps_up else np.cross(side, ahead), ahead])
        view[:3, :3] = rows * signs[:, None]
        return np.asarray(view @ translate(-eye))

    for up in (world_up, own_up):
        message = "The camera looks at the world's origin. Aim it at eye + forward."
        yield right.with_view(look_at(-eye, up), "direction", message)
        message = "The look-at gets the forward vector as its target. Pass eye + forward."
        yield right.with_view(look_at(forward - eye, up), "direction", message)
        message = "The look-at gets eye + forward where it takes a direction. Pass forward."
        yield right.with_view(look_at(forward + eye, up), "direction", message)
    for axis, name in zip(
        np.vstack([np.eye(3), -np.eye(3)]), ["+X", "+Y", "+Z", "-X", "-Y", "-Z"], strict=True
    ):
        message = f"The camera is rolled, as its up vector is {name}. Use the camera's own."
        yield right.with_view(look_at(forward, axis), "roll", message)
    message = "The look-at keeps the up vector as given. Recompute it from the other two axes."
    yield right.with_view(look_at(forward, world_up, keeps_up=True), "skew", message)


def wrong_axes(right: SceneMatrices) -> Iterator[Mistake]:
    view, models, axes = right.view, right.models, right.axes
    eye, rotation = np.linalg.inv(view)[:3, 3], translate(-view[:3, 3]) @ view
    fix = f"In the target's world, Blender's x,y,z is {right.convention.world_axes}."
    mirrors = [axes_matrix(name) for name in ("x,y,-z", "x,z,y", "x,-z,-y", "-x,y,z", "x,-y,z")]
    for change in (axes, axes.T, *mirrors, axes @ axes, axes_matrix("-x,y,-z")):
        cause, what = "world-axes", "are in other axes"
        if np.linalg.det(change) < 0:
            cause, what = "handedness", "are of the other handedness"
        views = {
            f"The objects {what} than the camera": view @ change,
            f"The eye's coordinates {what} than the rest": rotation
            @ translate(-eye @ change[:3, :3]),
            f"The camera's directions {what} than the rest": rotation @ change @ translate(-eye),
            f"The camera's transform and its own axes {what} than the objects": change.T
            @ view
            @ change,
        }
        # With the line of sight as it was, this would only flip the picture.
        if change[2, 2] != 1:
            views[f"The camera's own axes {what} than the target's"] = change @ view
        for parts, wrong in views.items():
            yield right.with_view(wrong, cause, f"{parts}. {fix} Convert each once.")
        # A half turn of each mesh is more often a mistake in its rotation.
        if np.trace(change) != 0:
            for wrong, parts in (
                (models @ change.T, f"The vertices of {NAMES} {what} than their transforms"),
                (change.T @ models @ change, f"The transforms of {NAMES} {what} than the rest"),
            ):
                yield right.with_models(wrong, cause, f"{parts}. {fix} Convert each once.")


def wrong_units(right: SceneMatrices) -> Iterator[Mistake]:
    for unit in list(other_units(right.convention))[1:]:
        fix = "Use one unit for the meshes, their transforms, the camera and the clip planes."
        message = f"The objects are {unit:.4g} times as large and as far as they must be. {fix}"
        yield right.with_view(right.view @ scale(unit), "unit-scale", message)
        message = f"Distances are {unit:g} times the target's. {fix}"
        yield right.with_view(scale(unit) @ right.view, "unit-scale", message)
        message = f"The meshes of {NAMES} are {unit:g} times as large as Blender's. {fix}"
        yield right.with_models(right.models @ scale(unit), "unit-scale", message)
