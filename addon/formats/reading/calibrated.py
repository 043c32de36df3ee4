"""A camera from a lens and a pose in OpenCV's conventions: x right, y down and z forward."""

from __future__ import annotations

import re

import numpy as np

from ...core.camera.decomposition import BLENDER_FROM_CV, Recovered, gathered
from ...core.errors import JobWarning
from ...core.maths.transforms import Array, rotate, translate
from .hints import Calibration, Hints, Size
from .source_errors import not_a_camera, panoramic
from .structure import is_k, misfit, out_of_square, pixel_lens

TO_CAMERA, TO_WORLD = "world-to-camera", "camera-to-world"
NO_POSE = JobWarning(
    "no-pose", "Import found no pose, so the camera is at the origin and looks along +Z."
)
RECTIFIED = JobWarning(
    "rectified-world",
    "The pose is from the rectification, so the world is that of the rectified left camera.",
)
_PANORAMIC = re.compile(r"(?i)equirect|lat_?long|spherical|panoram|cylindric|stereo_|^vr180|^omnid")
# These models are not pinholes even if all their coefficients are 0.
_FISHEYE = re.compile(r"(?i)fisheye|equi|kannala|theta|\b(omni|mei|ds|eucm|kb4)\b")
# No real picture has a focal length of so few pixels.
_FEW_PIXELS = 8


def intrinsics(fx: float, fy: float, cx: float, cy: float) -> Array:
    if not (fx > 0 and fy > 0):
        raise not_a_camera("a focal length is not above 0")
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], float)


def k_by_rows(numbers: Array) -> Array:
    if not is_k(numbers) or misfit(numbers.reshape(3, 3), "K") > 1e-6:
        raise not_a_camera("K needs two focal lengths and a last row of 0, 0, 1")
    return numbers.reshape(3, 3)


def distortion_of(model: str, has_coefficients: bool) -> str:
    """The value for `Calibration.distortion`. A panoramic model is refused."""
    if _PANORAMIC.search(model):
        raise panoramic(model)
    return (model or "OpenCV") if has_coefficients or _FISHEYE.search(model) else ""


def distortion_warnings(model: str) -> list[JobWarning]:
    text = (
        f"Blender's camera cannot hold lens distortion ({model}), so it is left out. "
        "The render matches the undistorted pictures."
    )
    return [JobWarning("distortion", text)] if model else []


def rigid(rotation: Array, translation: Array) -> Array:
    """The 4x4 of a translation after a rotation, which is a Rodrigues vector or a 3x3 by rows."""
    matrix = translate(translation)
    if rotation.size == 9:
        matrix[:3, :3] = rotation.reshape(3, 3)
    elif angle := float(np.linalg.norm(rotation)):
        matrix = matrix @ rotate(angle, rotation)
    return matrix


def checked_pose(matrix: Array, name: str, shear: float = 0.05) -> Array:
    if misfit(matrix, "pose") > 1e-3 or not out_of_square(matrix) <= shear:
        raise not_a_camera(f"{name} is not a rotation with a translation")
    if abs(np.linalg.det(matrix)) < 1e-40:
        raise not_a_camera(f"{name} has no inverse")
    return matrix


def split_projection(matrix: Array) -> tuple[Array, Array]:
    """K and the world-to-camera matrix of P = K [R t], which may be multiplied by any number."""
    k = pixel_lens(matrix)
    if k is None:
        raise not_a_camera("as a 3x4 projection, they give no focal length that a real lens has")
    pose = np.eye(4)
    pose[:3] = np.linalg.solve(k, matrix[:3])
    pose[:3] /= np.cbrt(np.linalg.det(pose))
    return k, pose


def rectified_pose(rotation: Array, projection: Array) -> Array | None:
    """World to camera from R and P of `cv::stereoRectify`. None if they do not move the camera."""
    k, rotation = pixel_lens(projection), rotation.reshape(3, 3)
    if k is None or out_of_square(rotation) > 0.05:
        return None
    pose = rigid(rotation.T, rotation.T @ np.linalg.solve(k, projection[:3, 3]))
    return None if np.allclose(pose, np.eye(4)) else pose


def is_in_fractions(k: Array) -> bool:
    return bool(0 < k[:2, 2].min() <= k[:2, 2].max() < 1 and np.abs(np.diag(k)).max() < 100)


def _in_pixels(
    k: Array, size: Size | None, hints: Hints, warnings: list[JobWarning]
) -> tuple[Array, Size]:
    """K with pixel centres at 0.5, and the picture's size."""
    is_guessed, (fx, fy) = not size, np.abs(np.diag(k)[:2])
    if is_in_fractions(k):
        width = hints.usual_width
        size = size or (width, round(min(width * fx / max(fy, 1e-9), 1e6)))
        text = "K is in fractions of the picture, so it is multiplied by the width and the height."
        warnings.append(JobWarning("k-in-fractions", text))
        k = np.diag([*size, 1]) @ k
    elif min(fx, fy) < _FEW_PIXELS and k[:2, 2].max() <= 1:
        raise not_a_camera("K is neither in pixels nor in fractions of the picture")
    else:
        k = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]) @ k
        size = size or hints.size_around(k[0, 2], k[1, 2])
        if is_guessed and not 0 < min(size) <= max(size) <= 65536:
            raise not_a_camera("the principal point is outside any picture, and no size is given")
    if is_guessed:
        text = (
            f"No picture size is given, so {size[0]}x{size[1]} is guessed from K. Give "
            "--resolution if it differs."
        )
        warnings.append(JobWarning("size-guessed", text, "resolution"))
    elif np.abs(k[:2, 2] / size - 0.5).max() > 0.24:
        text = (
            f"The principal point is far from the middle of {size[0]}x{size[1]}. Check that K is "
            "for pictures of that size."
        )
        warnings.append(JobWarning("principal-point", text))
    return k, size


def calibrated_camera(
    hints: Hints,
    lens: Calibration,
    pose: Array | None,
    direction: str = "",
    picture: str = "",
    clip: tuple[float, float] | None = None,
) -> Recovered:
    """`pose` maps in the given `direction`, unless --pose or --camera-axes says otherwise.

    With no `direction`, it is a world-to-camera matrix that those options cannot change.
    """
    warnings = distortion_warnings(lens.distortion)
    if pose is None:
        pose = np.eye(4)
        warnings.append(NO_POSE)
    elif direction:
        checked_pose(pose, f"the pose of {picture!r}" if picture else "a pose")
        if (hints.asked("pose") or direction) == TO_WORLD:
            pose = np.linalg.inv(pose)
        if hints.asked("camera_axes") == "opengl":
            pose = BLENDER_FROM_CV @ pose
    if "order" not in hints.used and hints.asked("order"):
        text = "The source fixes the order of its numbers, so --order has no effect."
        warnings.append(JobWarning("order-ignored", text, "order"))
    k, size = _in_pixels(lens.k, hints.size_of(lens.size, picture), hints, warnings)
    return gathered([hints.vision_camera(k, pose, size, clip)], *warnings)
