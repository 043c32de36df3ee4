"""From a camera and placements in Blender's world to a `View` in a convention, and back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .camera import conventions
from .camera.bounds import OUTSIDE, STATES, measure_boxes
from .camera.conventions import Convention
from .camera.pinhole import Camera
from .errors import ClipspaceError
from .maths.transforms import Array, determinants, normal_matrices, sandwich
from .records import NO_PLACEMENTS, Intrinsics, Objects, Placements, View, columns


@dataclass(frozen=True)
class Extras:
    """The optional per-object columns of an export, and whether to cull by the frustum."""

    model_view: bool = False
    normal: bool = False
    bounds: bool = False
    cull: bool = False

    @property
    def need_boxes(self) -> bool:
        return self.bounds or self.cull


def _as_float32(values: Array) -> Array:
    """As float32, with no negative zero."""
    single = values.astype(np.float32)
    single += 0
    return single


def _make_objects(
    camera: Camera, convention: Convention, view: Array, projection: Array,
    placements: Placements, extras: Extras,
) -> Objects:  # fmt: skip
    matrices = np.ascontiguousarray(placements.matrix_world, dtype=float)
    world = convention.world_from_blender
    blender_from_mesh = np.linalg.inv(convention.mesh_from_blender)
    table = columns(placements.labels)
    table["model"] = _as_float32(sandwich(world, matrices, blender_from_mesh))
    table["mvp"] = _as_float32(sandwich(projection @ view @ world, matrices, blender_from_mesh))
    if not (np.isfinite(table["mvp"]).all() and np.isfinite(table["model"]).all()):
        row = np.isfinite(table["mvp"] + table["model"]).all(axis=(1, 2)).argmin()
        raise ClipspaceError(
            f"Object {table['name'][row]!r} has a transform that is not finite at frame "
            f"{camera.frame}. Check its location, scale and drivers, or leave it out."
        )
    table["winding_flipped"] = (determinants(matrices) < 0) != camera.mirrored
    if extras.model_view or extras.normal:
        model_view = sandwich(view @ world, matrices, blender_from_mesh)
        if extras.model_view:
            table["model_view"] = _as_float32(model_view)
        if extras.normal:
            normal = _as_float32(normal_matrices(model_view))
            normal[~np.isfinite(normal).all(axis=(1, 2))] = np.nan
            table["normal"] = normal
    if extras.need_boxes:
        assert placements.boxes is not None
        state, pixel_box, depth_range = measure_boxes(
            camera, convention, matrices, placements.boxes
        )
        if extras.bounds:
            table["frustum"] = np.array(STATES, dtype=object)[state]
            table["pixel_box"], table["depth_range"] = (
                _as_float32(pixel_box),
                _as_float32(depth_range),
            )
        if extras.cull:
            table = {name: column[state != OUTSIDE] for name, column in table.items()}
    return Objects(**table)


def make_view(
    camera: Camera,
    convention: Convention,
    placements: Placements = NO_PLACEMENTS,
    extras: Extras | None = None,
) -> View:
    """The camera's and the objects' matrices in a convention."""
    view = conventions.view_matrix(camera, convention)
    projection = conventions.projection_matrix(camera, convention)
    # What overflows is found and reported by name, not by NumPy's warning.
    with np.errstate(over="ignore", invalid="ignore"):
        objects = _make_objects(
            camera, convention, view, projection, placements, extras or Extras()
        )
    position, rotation = conventions.object_pose(camera, convention)
    fov_x, fov_y = (None, None) if camera.orthographic else camera.fov
    unit = convention.unit_scale if camera.orthographic else 1
    return View(
        frame=camera.frame,
        camera=camera.name,
        stereo_eye=camera.stereo_eye,
        width=camera.width,
        height=camera.height,
        near=camera.near * convention.unit_scale,
        far=camera.far * convention.unit_scale,
        orthographic=camera.orthographic,
        view=view,
        projection=projection,
        view_projection=projection @ view + 0.0,
        objects=objects,
        fps=camera.fps,
        time=camera.frame / camera.fps if camera.fps else None,
        position=position,
        rotation_xyzw=rotation,
        fov_x=fov_x,
        fov_y=fov_y,
        intrinsics=Intrinsics(camera.fx / unit, camera.fy / unit, camera.cx, camera.cy),
    )


def sign_keeper() -> Callable[[View], View]:
    """A function to pass a shot's views through, in order, so that rotations can be blended.

    q and -q are the same rotation. Each camera and eye starts with w not below 0, and then takes
    the sign that is nearer to its view before.
    """
    last: dict[tuple[str, str | None], Array] = {}

    def keep_sign(view: View) -> View:
        rotation, key = view.rotation_xyzw, (view.camera, view.stereo_eye)
        if rotation is None:
            return view
        if rotation @ last.get(key, rotation) < 0:
            rotation = 0.0 - rotation
            view = replace(view, rotation_xyzw=rotation)
        last[key] = rotation
        return view

    return keep_sign


def camera_from_view(view: View, convention: Convention) -> Camera:
    """The inverse of `make_view`, for the camera."""
    eye = conventions.eye_from_blender_eye(convention)
    unit = convention.unit_scale
    projection = view.projection @ eye / (1 if view.orthographic else unit)
    if convention.flip_y:
        projection[1] *= -1
    centre_x, centre_y = projection[:2, 3] if view.orthographic else -projection[:2, 2]
    return Camera(
        view=np.linalg.inv(eye) @ view.view @ convention.world_from_blender,
        width=view.width,
        height=view.height,
        fx=float(projection[0, 0] * view.width / 2),
        fy=float(projection[1, 1] * view.height / 2),
        cx=float((1 + centre_x) * view.width / 2),
        cy=float((1 - centre_y) * view.height / 2),
        near=view.near / unit,
        far=view.far / unit,
        orthographic=view.orthographic,
        name=view.camera,
        frame=view.frame,
        stereo_eye=view.stereo_eye,
        fps=view.fps,
    )
