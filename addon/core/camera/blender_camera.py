"""Blender's camera model: converts Blender's camera settings to a pinhole `Camera` and back."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import ClipspaceError
from ..maths.transforms import Array, rotate, translate
from .pinhole import Camera


@dataclass(frozen=True)
class Output:
    """A scene's render size in pixels, with its pixel aspect and its cropped render region.

    `crop` is (min x, max x, min y, max y) as fractions of the size, with y from the bottom.
    """

    width: int
    height: int
    pixel_aspect_x: float = 1
    pixel_aspect_y: float = 1
    crop: tuple[float, float, float, float] | None = None


@dataclass(frozen=True)
class Stereo:
    """A camera's stereoscopy settings, under Blender's names."""

    convergence_mode: str
    pivot: str
    interocular_distance: float
    convergence_distance: float


@dataclass(frozen=True, eq=False)
class Lens:
    """A camera object's evaluated settings, under Blender's names."""

    name: str
    matrix_world: Array
    orthographic: bool
    lens: float
    ortho_scale: float
    sensor_fit: str
    sensor_width: float
    sensor_height: float
    shift_x: float
    shift_y: float
    clip_start: float
    clip_end: float


def _without_scale(lens: Lens) -> Array:
    """The camera-to-world matrix as the render uses it: without scale, with mirroring and shear."""
    if not np.isfinite(lens.matrix_world).all():
        raise ClipspaceError(
            f"Camera {lens.name!r} has a transform that is not finite. "
            "Check its location, scale, drivers and parents."
        )
    lengths = np.linalg.norm(lens.matrix_world[:3, :3], axis=0)
    pose = lens.matrix_world / np.append(np.where(lengths > 0, lengths, 1), 1)
    if abs(np.linalg.det(pose[:3, :3])) < 1e-6:
        raise ClipspaceError(
            f"Camera {lens.name!r} is scaled to zero along an axis, so it has no view matrix. "
            "Give it and its parents a scale other than zero."
        )
    return np.asarray(pose)


def stereo_eye(lens: Lens, stereo: Stereo, eye: str) -> Lens:
    """The settings of the "left" or "right" eye: the camera moved, and turned in or shifted."""
    if stereo.pivot == eye.upper():
        return lens
    side = -1 if eye == "left" else 1
    centred = stereo.pivot == "CENTER"
    offset = side * stereo.interocular_distance * (0.5 if centred else 1)
    camera_from_eye, shift_x = translate((offset, 0, 0)), lens.shift_x
    if stereo.convergence_mode == "TOE":
        angle = math.atan(stereo.interocular_distance / (2 * stereo.convergence_distance))
        toe_in = rotate(side * angle, (0, 1, 0))
        camera_from_eye = camera_from_eye @ toe_in if centred else toe_in @ camera_from_eye @ toe_in
    elif stereo.convergence_mode == "OFFAXIS":
        shift_x -= offset * lens.lens / (lens.sensor_width * stereo.convergence_distance)
    return replace(lens, matrix_world=_without_scale(lens) @ camera_from_eye, shift_x=shift_x)


def region(output: Output) -> tuple[int, int, int, int]:
    """The left, right, bottom and top edges of the rendered region, in pixels."""
    # Blender multiplies `border_min_x` and the others by the size in float32, and truncates.
    # In float64, a border at 0.9 of 100 pixels would be one pixel off.
    sizes = np.array([output.width, output.width, output.height, output.height], np.float32)
    edges = np.array(output.crop or (0, 1, 0, 1), np.float32) * sizes
    left, right, bottom, top = edges.astype(int).tolist()
    if right <= left or top <= bottom:
        raise ClipspaceError(
            "The picture has no pixels. Raise the resolution percentage or widen the render region."
        )
    return left, right, bottom, top


def _cropped(camera: Camera, left: int, right: int, bottom: int, top: int) -> Camera:
    return replace(
        camera,
        width=right - left,
        height=top - bottom,
        cx=camera.cx - left,
        cy=camera.cy - (camera.height - top),
    )


def rendered_camera(lens: Lens, output: Output, frame: int, eye: str | None = None) -> Camera:
    """The pinhole camera that Blender renders with, given these camera and render settings."""
    if not lens.clip_start < lens.clip_end:
        raise ClipspaceError(
            f"Camera {lens.name!r} has Clip Start ({lens.clip_start:g}) not below "
            f"Clip End ({lens.clip_end:g}). Lower Clip Start or raise Clip End."
        )
    if lens.orthographic and lens.ortho_scale <= 0:
        raise ClipspaceError(f"Camera {lens.name!r} has an Orthographic Scale of 0. Raise it.")
    region_edges = region(output)
    pixel_aspect = output.pixel_aspect_y / output.pixel_aspect_x
    horizontal = lens.sensor_fit == "HORIZONTAL" or (
        lens.sensor_fit == "AUTO" and output.width >= output.height * pixel_aspect
    )
    # The sensor and the lens shift are both measured along the side that `sensor_fit` chooses.
    fitted_side = output.width if horizontal else output.height * pixel_aspect
    sensor_size = lens.sensor_height if lens.sensor_fit == "VERTICAL" else lens.sensor_width
    fx = (
        fitted_side / lens.ortho_scale
        if lens.orthographic
        else fitted_side * lens.lens / sensor_size
    )
    view = np.linalg.inv(_without_scale(lens))
    view[3] = 0, 0, 0, 1
    camera = Camera(
        view=view,
        width=output.width,
        height=output.height,
        fx=fx,
        fy=fx / pixel_aspect,
        cx=output.width / 2 - lens.shift_x * fitted_side,
        cy=output.height / 2 + lens.shift_y * fitted_side / pixel_aspect,
        near=lens.clip_start,
        far=lens.clip_end,
        orthographic=lens.orthographic,
        name=lens.name,
        frame=frame,
        stereo_eye=eye,
    )
    return _cropped(camera, *region_edges) if output.crop else camera


def settings_for(camera: Camera) -> tuple[Lens, Output]:
    """The inverse of `rendered_camera`: settings with which Blender renders as `camera`."""
    pixel_aspect = camera.fx / camera.fy
    # `Camera.lens` cannot go below 1 mm, so a very wide view gets a larger sensor instead.
    sensor_width = 36.0 if camera.orthographic else max(36.0, camera.width / camera.fx)
    lens = Lens(
        name=camera.name,
        matrix_world=np.linalg.inv(camera.view),
        orthographic=camera.orthographic,
        lens=50.0 if camera.orthographic else camera.fx * sensor_width / camera.width,
        ortho_scale=camera.width / camera.fx if camera.orthographic else 6.0,
        sensor_fit="HORIZONTAL",
        sensor_width=sensor_width,
        sensor_height=24.0,
        shift_x=(camera.width / 2 - camera.cx) / camera.width,
        shift_y=(camera.cy - camera.height / 2) * pixel_aspect / camera.width,
        clip_start=camera.near,
        clip_end=camera.far,
    )
    # `RenderSettings.pixel_aspect_x` and `pixel_aspect_y` cannot go below 1.
    return lens, Output(camera.width, camera.height, max(1, 1 / pixel_aspect), max(1, pixel_aspect))
