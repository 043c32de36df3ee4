"""From matrices back to a camera, with a warning for all that Blender's camera cannot hold."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import ClipspaceError, JobWarning
from ..maths.projections import pixel_from_ndc
from ..maths.transforms import Array, is_rigid, translate
from .conventions import Convention
from .pinhole import Camera

DEFAULT_NEAR, DEFAULT_FAR = 0.1, 1000.0
# From OpenCV's camera axes (y down, z forward) to Blender's, and back.
BLENDER_FROM_CV = np.diag([1.0, -1.0, -1.0, 1.0])
_PROMISED_PIXELS = 0.01
_OBLIQUE = 3e-3
_STAND_IN_FAR = 1e6


def _no_camera() -> ClipspaceError:
    return ClipspaceError(
        "The matrices have no inverse, so they are not a camera's. Check the numbers."
    )


def _check(matrix: Array, width: int, height: int) -> None:
    if not (np.abs(matrix) < 1e30).all():
        raise ClipspaceError(
            "The camera has a number that is not finite in float32. Check the numbers."
        )
    if not (0 < width <= 65536 and 0 < height <= 65536):
        raise ClipspaceError(
            f"A picture of {width}x{height} is impossible in Blender. Give sides of 1 to 65536."
        )


def _split(rows: Array) -> tuple[Array, Array]:
    """A 3x3 as an upper triangle with a positive diagonal, times an orthogonal matrix."""
    q, r = np.linalg.qr(rows[::-1].T)
    triangle, axes = r.T[::-1, ::-1], q.T[::-1]
    if not (np.abs(np.diag(triangle)) > 1e-9 * np.linalg.norm(rows, axis=1) + 1e-30).all():
        raise _no_camera()
    signs = np.sign(np.diag(triangle))
    return triangle * signs, axes * signs[:, None]


def _camera(
    k: Array, axes: Array, eye: Array, width: int, height: int, orthographic: bool
) -> Camera:
    view = np.eye(4)
    view[:3, :3] = axes
    view = BLENDER_FROM_CV @ view @ translate(-eye)
    (fx, _, cx), (_, fy, cy) = k[:2].tolist()
    return Camera(view, width, height, fx, fy, cx, cy, DEFAULT_NEAR, DEFAULT_FAR, orthographic)


def _shape_warnings(camera: Camera, skew: float, sheared: bool) -> list[JobWarning]:
    warnings = []
    pixels = abs(skew) * max(abs(camera.cy), abs(camera.height - camera.cy)) / camera.fy
    if pixels > _PROMISED_PIXELS:
        cause = "shear in the view" if sheared else "skew"
        text = (
            f"Blender's camera cannot hold {cause}, so it is left out. "
            f"That moves pixels by up to {pixels:.2g} px."
        )
        warnings.append(JobWarning("skew", text))
    if camera.mirrored:
        text = (
            "The picture is mirrored, so the camera gets a negative scale. "
            "If that is not meant, check the target."
        )
        warnings.append(JobWarning("mirrored", text, "target"))
    return warnings


def _pinhole(pixel_from_world: Array, width: int, height: int) -> tuple[Camera, float]:
    """The camera of a 3x4 projection to pixels, and its skew."""
    k, axes = _split(pixel_from_world[:, :3])
    eye = -np.linalg.solve(pixel_from_world[:, :3], pixel_from_world[:, 3])
    return _camera(k / k[2, 2], axes, eye, width, height, False), float(k[0, 1] / k[2, 2])


def from_intrinsics(
    k: Array, cv_from_world: Array, width: int, height: int
) -> tuple[Camera, list[JobWarning]]:
    """From K, with pixel centres at 0.5, and a world-to-camera matrix in OpenCV's axes."""
    pixel_from_world = k @ cv_from_world[:3]
    _check(pixel_from_world, width, height)
    camera, skew = _pinhole(pixel_from_world, width, height)
    return camera, _shape_warnings(camera, skew, not k[0, 1] and not is_rigid(cv_from_world, 1e-3))


def _parallel(
    pixel_from_world: Array, depth: Array, eye: Array | None, width: int, height: int
) -> tuple[Camera, float]:
    """The orthographic camera of a 2x4 map to pixels, and its skew. `depth` is 0 at near."""
    ahead = np.cross(pixel_from_world[0, :3], pixel_from_world[1, :3])
    k, axes = _split(np.array([*pixel_from_world[:, :3], ahead * np.sign(ahead @ depth[:3])]))
    if eye is None:
        centre = np.array([width / 2, height / 2, 0]) - (*pixel_from_world[:, 3], depth[3])
        eye = (
            np.linalg.solve([*pixel_from_world[:, :3], depth[:3]], centre) - DEFAULT_NEAR * axes[2]
        )
    k[:2, 2] = pixel_from_world @ (*eye, 1)
    return _camera(k, axes, eye, width, height, True), float(k[0, 1])


def _with_clip_range(
    camera: Camera, near_plane: Array, far_plane: Array
) -> tuple[Camera, list[JobWarning]]:
    """Take near and far from where the view axis meets two planes of the world."""
    warnings = []
    planes = np.array([near_plane, far_plane]) @ np.linalg.inv(camera.view)
    with np.errstate(divide="ignore", invalid="ignore"):
        near, far = (planes[:, 3] / planes[:, 2]).tolist()
    if math.hypot(*planes[0, :2]) > _OBLIQUE * abs(planes[0, 2]):
        text = (
            "Blender's camera cannot hold an oblique near plane, so a square one stands where it "
            "meets the view axis."
        )
        warnings.append(JobWarning("oblique-near-plane", text))
    if camera.orthographic and -math.inf < near <= 0:
        # Blender's near plane is in front of the camera. Backing away changes nothing else.
        back = DEFAULT_NEAR - near
        camera, near, far = (
            replace(camera, view=translate((0, 0, -back)) @ camera.view),
            near + back,
            far + back,
        )
        text = (
            f"The near plane is not in front of the eye, so the camera stands {back:g} further "
            "back."
        )
        warnings.append(JobWarning("near-plane-moved", text))
    if not 0 < near < math.inf or 0 < far <= near:
        text = (
            "The depth terms do not fit the target's depth range, so the clip range is "
            f"{DEFAULT_NEAR:g} to {DEFAULT_FAR:g}. Check the target, and reversed Z."
        )
        warnings.append(JobWarning("depth-range", text, "target"))
        return camera, warnings
    if not 0 < far < near * 1e14:
        far = max(_STAND_IN_FAR, near * 1e3)
        text = f"Blender's camera cannot hold an infinite far plane, so Clip End is {far:g}."
        warnings.append(JobWarning("infinite-far", text))
    return replace(camera, near=near, far=far), warnings


def from_matrices(
    view: Array | None, projection: Array, convention: Convention, width: int, height: int
) -> tuple[Camera, list[JobWarning]]:
    """From a target's view and projection. With no view, `projection` is the view-projection."""
    clip = (projection if view is None else projection @ view) @ convention.world_from_blender
    _check(clip, width, height)
    pixels = (pixel_from_ndc(width, height, convention.flip_y) @ clip)[[0, 1, 3]]
    near_plane, far_plane = (
        clip[2] - end * clip[3] for end in (convention.ndc_near, convention.ndc_far)
    )
    try:
        if clip[3, :3].any():
            camera, skew = _pinhole(pixels, width, height)
        elif clip[3, 3] > 1e-30:
            eye = (
                None if view is None else np.linalg.inv(view @ convention.world_from_blender)[:3, 3]
            )
            depth = near_plane * (convention.ndc_far - convention.ndc_near)
            camera, skew = _parallel(pixels[:2] / clip[3, 3], depth, eye, width, height)
        else:
            raise _no_camera()
    except np.linalg.LinAlgError:
        raise _no_camera() from None
    camera, warnings = _with_clip_range(camera, near_plane, far_plane)
    sheared = view is not None and not projection[0, 1]
    return camera, _shape_warnings(camera, skew, sheared) + warnings
