"""The mistakes that are replayed, each as the matrices that an engine with it would draw with.

All matrices are in the target's convention. The likelier mistakes come first, as a large scene
leaves no time for the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, permutations

import numpy as np

from ...camera.conventions import (
    Convention,
    axes_matrix,
    eye_from_blender_eye,
    forward_sign,
    projection_matrix,
    up_sign,
    view_matrix,
)
from ...camera.pinhole import Camera
from ...depth.geometry import Geometry, Mesh
from ...maths.transforms import Array, is_rigid, rotate, scale, translate
from ..causes import other_units
from ..findings import Finding
from ..frames.inputs import SceneState
from ..frames.object_differences import missing_message
from .transform_mistakes import (
    WrongTransforms,
    hierarchy_mistakes,
    part_mistakes,
    relative_to_parents,
)

# Where a finding's message takes the names of the objects that the mistake changes.
NAMES = "{names}"
_UNITS = [100, 0.01]
# Targets whose world is Blender's still load files that have Y up.
_Y_UP = "x,z,-y"
_MOST_SHARED_MODELS = 60
_STOCK_SIZES = (640, 480), (800, 600), (1024, 768), (1280, 720), (1920, 1080)


@dataclass(frozen=True, eq=False)
class Mistake:
    """An MVP for each instance of a scene, and the finding to report if they give the dump.

    `inexactness` is the share of a distance by which the picture may then be off. `camera` is
    the engine's, if the mistake leaves it one.
    """

    finding: Finding
    scene: SceneState
    mvps: Array
    inexactness: float = 0.0
    camera: Camera | None = None


def _unit_axes(pose: Array) -> Array:
    return np.asarray(pose / np.append(np.linalg.norm(pose[:3, :3], axis=0).clip(1e-20), 1))


def _with_triangles(mesh: Mesh, triangles: Array) -> Mesh:
    """A vertex beyond either end of the buffer reads as zero."""
    if np.array_equal(triangles, mesh.triangles):
        return mesh
    return Mesh(np.vstack([mesh.vertices, np.zeros(3)]), triangles % (len(mesh.vertices) + 1))


class Mistakes:
    """A scene's right matrices, and the usual wrong ones."""

    def __init__(self, scene: SceneState, convention: Convention) -> None:
        self.scene, self._convention = scene, convention
        self.projection = projection_matrix(scene.camera, convention)
        self.view = view_matrix(scene.camera, convention)
        self.models = self._in_target(scene.geometry.matrices)
        is_blenders = convention.world_axes == "x,y,z"
        self._axes = axes_matrix(_Y_UP if is_blenders else convention.world_axes)

    def _in_target(self, world: Array) -> Array:
        to_mesh = np.linalg.inv(self._convention.mesh_from_blender)
        return np.asarray(self._convention.world_from_blender @ world @ to_mesh)

    def seen_by(self, camera: Camera, finding: Finding) -> Mistake:
        convention = self._convention
        clip_from_world = projection_matrix(camera, convention) @ view_matrix(camera, convention)
        return Mistake(finding, self.scene, clip_from_world @ self.models, camera=camera)

    def with_view(self, view: Array, cause: str, message: str) -> Mistake:
        convention, camera = self._convention, None
        in_blender = (
            np.linalg.solve(eye_from_blender_eye(convention), view) @ convention.world_from_blender
        )
        if is_rigid(in_blender, 1e-4) and not in_blender[3, :3].any():
            camera = replace(self.scene.camera, view=in_blender)
        mvps = self.projection @ view @ self.models
        return Mistake(Finding(cause, message), self.scene, mvps, camera=camera)

    def _with_projection(self, projection: Array, cause: str, message: str) -> Mistake:
        return Mistake(Finding(cause, message), self.scene, projection @ self.view @ self.models)

    def _with_models(self, models: Array, cause: str, message: str) -> Mistake:
        return Mistake(Finding(cause, message), self.scene, self.projection @ self.view @ models)

    def _pose_cause(self, view: Array) -> str:
        """What differs, for a mistake that has no cause of its own."""
        motion = view @ np.linalg.inv(self.view)
        if np.abs(motion[:3, 3]).max() > 1e-4 * (1 + np.abs(self.view[:3, 3]).max()):
            return "position"
        return "roll" if motion[2, 2] > 1 - 1e-6 else "direction"

    def _misbuilt_views(self) -> Iterator[Mistake]:
        view, pose = self.view, np.linalg.inv(self.view)
        eye, rotation = pose[:3, 3], translate(-view[:3, 3]) @ view
        message = "The camera's transform is used as the view matrix. Invert it."
        yield self.with_view(pose, "not-inverted", message)
        message = "The view's rotation is transposed, which turns the camera the other way."
        yield self.with_view(rotation.T @ translate(-eye), "transposed", message)
        yield self.with_view(translate(view[:3, 3]) @ rotation.T, "transposed", message)
        yield self.with_view(translate(-eye) @ rotation.T, "transposed", message)
        message = "The view matrix is transposed. Check the layout in which it is uploaded."
        yield self.with_view(view.T, "transposed", message)
        message = "The view's translation is {}, and must be -R eye, where R is its upper 3x3."
        for wrong, name in ((-eye, "-eye"), (eye, "the eye"), (-view[:3, 3], "+R eye"), (0, "0")):
            yield self.with_view(translate(wrong) @ rotation, "translation", message.format(name))
        message = "The view matrix is the identity. Check that it is set."
        yield self.with_view(np.eye(4), "identity", message)
        message = "The camera looks the opposite way. Negate its forward vector."
        yield self.with_view(rotate(np.pi, (0, 1, 0)) @ view, "direction", message)
        message = "The view matrix is applied twice, as when it is in the model-view already."
        yield self.with_view(view @ view, "position", message)
        sizes = np.linalg.norm(self.scene.hierarchy.world[-1, :3, :3], axis=0)
        message = "The view keeps the camera object's scale. Normalise its axes before inverting."
        for power in (-1, 1):
            yield self.with_view(scale(sizes**power) @ view, "camera-scale", message)

    def _look_ats(self) -> Iterator[Mistake]:
        convention, pose = self._convention, np.linalg.inv(self.view)
        signs = np.array([1, up_sign(convention), forward_sign(convention)])
        (right, own_up, forward), eye = (pose[:3, :3] * signs).T, pose[:3, 3]
        hand, sky = np.cross(forward, own_up) @ right, axes_matrix(convention.world_axes)[:3, 2]

        def look_at(ahead: Array, up: Array, keeps_up: bool = False) -> Array:
            ahead = ahead / np.linalg.norm(ahead)
            side = np.cross(ahead, up) / np.linalg.norm(np.cross(ahead, up))
            view = np.eye(4)
            rows = np.array([side * hand, up if keeps_up else np.cross(side, ahead), ahead])
            view[:3, :3] = rows * signs[:, None]
            return np.asarray(view @ translate(-eye))

        for up in (sky, own_up):
            message = "The camera looks at the world's origin. Aim it at eye + forward."
            yield self.with_view(look_at(-eye, up), "direction", message)
            message = "The look-at gets the forward vector as its target. Pass eye + forward."
            yield self.with_view(look_at(forward - eye, up), "direction", message)
            message = "The look-at gets eye + forward where it takes a direction. Pass forward."
            yield self.with_view(look_at(forward + eye, up), "direction", message)
        for axis, name in zip(
            np.vstack([np.eye(3), -np.eye(3)]), ["+X", "+Y", "+Z", "-X", "-Y", "-Z"], strict=True
        ):
            message = f"The camera is rolled, as its up vector is {name}. Use the camera's own."
            yield self.with_view(look_at(forward, axis), "roll", message)
        message = "The look-at keeps the up vector as given. Recompute it from the other two axes."
        yield self.with_view(look_at(forward, sky, keeps_up=True), "skew", message)

    def _other_axes(self) -> Iterator[Mistake]:
        view, models, axes = self.view, self.models, self._axes
        eye, rotation = np.linalg.inv(view)[:3, 3], translate(-view[:3, 3]) @ view
        fix = f"In the target's world, Blender's x,y,z is {self._convention.world_axes}."
        mirrors = [axes_matrix(name) for name in ("x,y,-z", "x,z,y", "x,-z,-y", "-x,y,z", "x,-y,z")]
        for change in (axes, axes.T, *mirrors, axes @ axes, axes_matrix("-x,y,-z")):
            cause, what = "world-axes", "are in other axes"
            if np.linalg.det(change) < 0:
                cause, what = "handedness", "are of the other handedness"
            views = {
                f"The objects {what} than the camera": view @ change,
                f"The eye's coordinates {what} than the rest": rotation
                @ translate(-eye @ change[:3, :3]),
                f"The camera's directions {what} than the rest": rotation
                @ change
                @ translate(-eye),
                f"The camera's transform and its own axes {what} than the objects": change.T
                @ view
                @ change,
            }
            # With the line of sight as it was, this would only flip the picture.
            if change[2, 2] != 1:
                views[f"The camera's own axes {what} than the target's"] = change @ view
            for parts, wrong in views.items():
                yield self.with_view(wrong, cause, f"{parts}. {fix} Convert each once.")
            # A half turn of each mesh is more often a mistake in its rotation.
            if np.trace(change) != 0:
                for wrong, parts in (
                    (models @ change.T, f"The vertices of {NAMES} {what} than their transforms"),
                    (change.T @ models @ change, f"The transforms of {NAMES} {what} than the rest"),
                ):
                    yield self._with_models(wrong, cause, f"{parts}. {fix} Convert each once.")

    def _misbuilt_projections(self) -> Iterator[Mistake]:
        """Flips and reversals are here for what they do to culling and to the depth test."""
        right, camera, convention = self.projection, self.scene.camera, self._convention
        turned = projection_matrix(
            camera, replace(convention, reversed_z=not convention.reversed_z)
        )
        mistakes = [
            (right.T, "transposed", "is transposed. Check the layout in which it is uploaded"),
            (np.eye(4), "identity", "is the identity. Check that it is set, and in the product"),
            (
                right @ scale((1, 1, -1)),
                "handedness",
                "is for the other handedness, so it shows what is behind the eye",
            ),
            (np.linalg.inv(right), "inverted", "is inverted"),
            (
                turned,
                "reversed-z",
                "has near and far swapped, so that the farthest surfaces win the depth test",
            ),
            (
                scale((1, -1, 1)) @ right,
                "y-flip",
                "has y flipped, which also reverses the winding order",
            ),
            (
                scale((-1, 1, 1)) @ right,
                "x-flip",
                "has x flipped, which also reverses the winding order",
            ),
        ]
        if not camera.orthographic:
            swapped, last_is_one, undivided = right.copy(), right.copy(), right.copy()
            swapped[2:, 2:], last_is_one[3, 3], undivided[3] = right[2:, 2:].T, 1, (0, 0, 0, 1)
            mistakes += [
                (swapped, "transposed", "has its elements [2][3] and [3][2] swapped"),
                (
                    last_is_one,
                    "last-row",
                    "has 1 as its last element, as an identity has. Set it to 0",
                ),
                (
                    undivided,
                    "last-row",
                    "has no perspective divide, as w is 1. Keep the clip space w",
                ),
            ]
        for wrong, cause, text in mistakes:
            yield self._with_projection(wrong, cause, f"The projection {text}.")

    def _other_angles(self) -> Iterator[Mistake]:
        """For a picture that has too little in common with Blender's to fit a zoom to."""
        camera = self.scene.camera
        angle, aspect = camera.fov[1], camera.aspect

        def built(taken: float, taken_aspect: float, cause: str, text: str) -> Mistake:
            wrong, zoom = self.projection.copy(), math.tan(angle / 2) / math.tan(taken / 2)
            wrong[(0, 1), (0, 1)] *= zoom * aspect / taken_aspect, zoom
            message = (
                f"The field of view {text}. Blender's is {math.degrees(angle):.4g}° vertically."
            )
            return self._with_projection(wrong, cause, message)

        yield built(
            math.degrees(angle), aspect, "fov-units", "is in degrees where radians are expected"
        )
        yield built(
            math.radians(angle), aspect, "fov-units", "is in radians where degrees are expected"
        )
        for pair in ((aspect, angle), (math.radians(aspect), math.degrees(angle))):
            yield built(*pair, "swapped-arguments", "and the aspect have changed places")
        near = camera.near * self._convention.unit_scale
        text = "is off by the factor near. Give the frustum's sides at the near plane"
        yield built(2 * math.atan(math.tan(angle / 2) / near), aspect, "field-of-view", text)
        for taken in (angle / 2, angle * 2, *np.radians([45, 50, 60, 70, 75, 90])):
            yield built(taken, aspect, "field-of-view", f"is {math.degrees(taken):.4g}°")

    def _larger_viewports(self) -> Iterator[Mistake]:
        camera = self.scene.camera
        for width, height in _STOCK_SIZES:
            x, y = width / camera.width, height / camera.height
            message = (
                f"The viewport is {width}x{height} px, and the framebuffer {camera.width}x"
                f"{camera.height}. Set the viewport whenever the size changes."
            )
            for corner in (1, -1) if min(x, y) >= 1 else ():
                viewport = translate((x - 1, corner * (y - 1), 0)) @ scale((x, y, 1))
                yield self._with_projection(viewport @ self.projection, "viewport", message)

    def _wrong_products(self) -> Iterator[Mistake]:
        factors = {"projection": self.projection, "view": self.view, "model": self.models}
        for a, b, c in list(permutations(factors))[1:]:
            message = (
                f"The MVP is {a} * {b} * {c}. With column vectors it must be projection * view * "
                "model."
            )
            mvps = factors[a] @ factors[b] @ factors[c]
            yield Mistake(Finding("multiplication-order", message), self.scene, mvps)
        message = "The MVP is transposed, or the shader multiplies the position from the left."
        mvps = (self.projection @ self.view @ self.models).swapaxes(1, 2)
        yield Mistake(Finding("transposed", message), self.scene, mvps)
        message = "All three matrices are transposed. Check the layout in which they are uploaded."
        mvps = self.projection.T @ self.view.T @ self.models.swapaxes(1, 2)
        yield Mistake(Finding("transposed", message), self.scene, mvps)

    def _other_units(self) -> Iterator[Mistake]:
        for unit in list(other_units(self._convention))[1:]:
            fix = "Use one unit for the meshes, their transforms, the camera and the clip planes."
            message = f"The objects are {unit:.4g} times as large and as far as they must be. {fix}"
            yield self.with_view(self.view @ scale(unit), "unit-scale", message)
            message = f"Distances are {unit:g} times the target's. {fix}"
            yield self.with_view(scale(unit) @ self.view, "unit-scale", message)
            message = f"The meshes of {NAMES} are {unit:g} times as large as Blender's. {fix}"
            yield self._with_models(self.models @ scale(unit), "unit-scale", message)

    def _mixed_up_models(self) -> Iterator[Mistake]:
        """An engine's order of drawing is not known, so Blender's and that of names are tried."""
        geometry, models = self.scene.geometry, self.models
        for order in (np.argsort(geometry.table_rows), np.argsort(geometry.names, kind="stable")):
            places = np.argsort(order)
            for step, which in ((1, "before"), (-1, "after")):
                message = f"{NAMES} have the model matrix of the object that is drawn {which} them."
                neighbours = np.roll(order, step)[places]
                yield self._with_models(models[neighbours], "object-differs", message)
            message = (
                f"{NAMES} have the model matrices of all that is drawn before them too. Start from "
                "the identity for each object, or pop the matrix stack."
            )
            products = np.array(list(accumulate(models[order], np.matmul)))
            yield self._with_models(products[places], "object-differs", message)
            for row in dict.fromkeys(order[[-1, 0]].tolist()):
                yield self._with_model_of(row)
        for row in range(min(len(models), _MOST_SHARED_MODELS)):
            yield self._with_model_of(row)

    def _with_model_of(self, row: int) -> Mistake:
        message = (
            f"{NAMES} are drawn with the model matrix of {self.scene.geometry.names[row]!r}. Give "
            "each draw call its own."
        )
        shared = np.broadcast_to(self.models[row], self.models.shape)
        return self._with_models(shared, "object-differs", message)

    def _wrong_transforms(self, in_target: bool, local: bool) -> Iterator[WrongTransforms]:
        """Mistakes in each node's world or local matrix, as world matrices in Blender's axes."""
        convention, hierarchy = self._convention, self.scene.hierarchy
        to_world, to_own = np.eye(4), np.tile(np.eye(4), (len(hierarchy.world), 1, 1))
        if in_target:
            to_world = convention.world_from_blender
            to_own[:-1], to_own[-1] = convention.mesh_from_blender, eye_from_blender_eye(convention)
        right = to_world @ hierarchy.world @ np.linalg.inv(to_own)
        if local:
            right = relative_to_parents(hierarchy, right)
        for wrong in part_mistakes(right, self._axes[:3, :3], _UNITS):
            matrices = hierarchy.composed(wrong.matrices) if local else wrong.matrices
            yield replace(wrong, matrices=np.linalg.inv(to_world) @ matrices @ to_own)

    def _in_objects(self, wrong: WrongTransforms) -> Mistake:
        models = self._in_target(wrong.matrices[: len(self.models)])
        message = f"The transform of {NAMES} {wrong.text}."
        return self._with_models(models, wrong.cause or "object-differs", message)

    def _in_camera(self, wrong: WrongTransforms) -> Iterator[Mistake]:
        """A mistake in the camera's transform alone, and in the objects' too."""
        hierarchy, convention = self.scene.hierarchy, self._convention
        pose = wrong.matrices[-1]
        if pose[3, :3].any() or not abs(np.linalg.det(_unit_axes(pose))) > 1e-6:
            return
        motion = _unit_axes(hierarchy.world[-1]) @ np.linalg.inv(_unit_axes(pose))
        camera = replace(self.scene.camera, view=self.scene.camera.view @ motion)
        view = view_matrix(camera, convention)
        message = f"The camera's transform {wrong.text}."
        yield self.with_view(view, wrong.cause or self._pose_cause(view), message)
        message = f"The transform of the camera and of {NAMES} {wrong.text}."
        finding = Finding(wrong.cause or "object-differs", message)
        models = self._in_target(wrong.matrices[: len(self.models)])
        yield Mistake(finding, self.scene, self.projection @ view @ models)

    def with_meshes(self, geometry: Geometry, message: str) -> Mistake:
        scene, mvps = (
            replace(self.scene, geometry=geometry),
            self.projection @ self.view @ self.models,
        )
        return Mistake(Finding("object-differs", message), scene, mvps)

    def without(self, names: Collection[str]) -> Mistake:
        """Some objects left out, by an MVP that puts all their vertices behind the eye."""
        mvps = self.projection @ self.view @ self.models
        mvps[[name in names for name in self.scene.geometry.names]] = np.diag([0, 0, 0, -1])
        return Mistake(Finding("object-missing", missing_message(NAMES)), self.scene, mvps)

    def _wrong_indices(self) -> Iterator[Mistake]:
        """These are only found in an engine that keeps Blender's order of vertices and faces."""
        mistakes: dict[str, Callable[[Array], Array]] = {
            "are 1 too large, as an OBJ file's are. Subtract 1": lambda indices: indices + 1,
            "are 1 too small. Do not subtract 1": lambda indices: indices - 1,
            "are cut to 16 bits. Use 32-bit indices": lambda indices: indices % 2**16,
            "are cut to a third. Pass the number of indices, not of triangles": (
                lambda indices: indices[: len(indices) // 3]
            ),
        }
        geometry = self.scene.geometry
        for text, change in mistakes.items():
            runs = tuple(
                (_with_triangles(mesh, change(mesh.triangles)), rows)
                for mesh, rows in geometry.runs
            )
            yield self.with_meshes(replace(geometry, runs=runs), f"The indices of {NAMES} {text}.")

    def usual(self) -> Iterator[Mistake]:
        in_world = [*self._wrong_transforms(True, False), *hierarchy_mistakes(self.scene.hierarchy)]
        yield from self._misbuilt_views()
        yield from self._misbuilt_projections()
        yield from self._wrong_products()
        yield from map(self._in_objects, in_world)
        yield from self._look_ats()
        yield from self._other_axes()
        yield from self._other_units()
        if not self.scene.camera.orthographic:
            yield from self._other_angles()
        yield from self._larger_viewports()
        for wrong in in_world:
            yield from self._in_camera(wrong)
        for in_target, local in ((False, False), (True, True), (False, True)):
            for wrong in self._wrong_transforms(in_target, local):
                yield self._in_objects(wrong)
                yield from self._in_camera(wrong)
        yield from self._wrong_indices()
        if len(self.models):
            yield from self._mixed_up_models()
