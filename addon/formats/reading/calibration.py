"""Lenses and poses in OpenCV's conventions: x right, y down and z forward."""

from dataclasses import dataclass

import numpy as np

from ...core.maths.transforms import Array, rotate, translate
from .source_errors import not_a_camera
from .structure import is_k, misfit, out_of_square, pixel_lens

Size = tuple[int, int]
TO_CAMERA, TO_WORLD = "world-to-camera", "camera-to-world"
OPPOSITE = {TO_CAMERA: TO_WORLD, TO_WORLD: TO_CAMERA, "": ""}
_USUAL_SIZES = (
    (320, 240), (640, 360), (640, 480), (752, 480), (800, 600), (848, 480), (1024, 768),
    (1242, 375), (1280, 720), (1280, 960), (1280, 1024), (1600, 1200), (1920, 1080), (1920, 1200),
    (1920, 1440), (2048, 1536), (2560, 1440), (3072, 2048), (3840, 2160), (4032, 3024),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Calibration:
    """A lens as a source gives it. `distorts` if it has a distortion coefficient other than 0.

    `first_pixel` is the coordinate of the first pixel's centre: 0 in OpenCV, and 0.5 in COLMAP.
    """

    k: Array
    size: Size | None = None
    model: str = ""
    distorts: bool = False
    first_pixel: float = 0


def intrinsics(fx: float, fy: float, cx: float, cy: float) -> Array:
    if not (fx > 0 and fy > 0):
        raise not_a_camera("a focal length is not above 0")
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], float)


def k_by_rows(numbers: Array) -> Array:
    if not is_k(numbers) or misfit(numbers.reshape(3, 3), "K") > 1e-6:
        raise not_a_camera("K needs two focal lengths and a last row of 0, 0, 1")
    return numbers.reshape(3, 3)


def size_around(cx: float, cy: float) -> Size:
    """A usual picture size with the principal point near its middle, or else twice that point."""
    sizes = np.array([size for w, h in _USUAL_SIZES for size in ((w, h), (h, w))])
    misses = np.abs((2 * cx, 2 * cy) / sizes - 1).max(axis=1)
    # Sides are even, whether the middle was counted from a pixel's corner or its centre.
    doubled = 2 * round(cx - 0.01), 2 * round(cy - 0.01)
    if not 0 < min(doubled) <= max(doubled) <= 65536:
        raise not_a_camera("the principal point is outside any picture, and no size is given")
    # A point on a whole or half pixel was set to the middle, and a measured one is near it.
    is_set = max(abs(2 * value - round(2 * value)) for value in (cx, cy)) < 1e-3
    width, height = sizes[misses.argmin()].tolist()
    return (width, height) if misses.min() < (1.1 / min(doubled) if is_set else 0.07) else doubled


def rigid(rotation: Array, translation: Array) -> Array:
    """The 4x4 of a translation after a rotation, which is a Rodrigues vector or a 3x3 by rows."""
    matrix = translate(translation)
    if rotation.size == 9:
        matrix[:3, :3] = rotation.reshape(3, 3)
    elif angle := float(np.linalg.norm(rotation)):
        matrix = matrix @ rotate(angle, rotation)
    return matrix


def checked_pose(matrix: Array, name: str, shear: float = 0.05) -> Array:
    is_singular = abs(np.linalg.det(matrix)) < 1e-40
    if is_singular or misfit(matrix, "pose") > 1e-3 or not out_of_square(matrix) <= shear:
        raise not_a_camera(f"{name} is not a rotation with a translation")
    return matrix


def inverse_of_pose(pose: Array, view: int) -> Array:
    """Invert a camera-to-world matrix. Its axes may be scaled, as an object's are."""
    checked_pose(pose / (*np.linalg.norm(pose[:3, :3], axis=0), 1), f"the pose of view {view}")
    return np.linalg.inv(pose)


def split_projection(matrix: Array) -> tuple[Array, Array]:
    """K and the world-to-camera matrix of P = K [R t], which may be multiplied by any number."""
    if (k := pixel_lens(matrix)) is None:
        raise not_a_camera("as a 3x4 projection, they give no focal length that a real lens has")
    pose = np.eye(4)
    pose[:3] = np.linalg.solve(k, matrix[:3])
    pose[:3] /= np.cbrt(np.linalg.det(pose))
    return k, pose
