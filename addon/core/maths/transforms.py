"""Affine transforms.

Column vectors: a point `p` becomes `matrix @ p`. Arrays are float64 and indexed [row, column].
Angles are in radians.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import ClipspaceError

Array = NDArray[Any]


def translate(offset: ArrayLike) -> Array:
    """The matrix that moves points by `offset` (x, y, z)."""
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix


def scale(factors: ArrayLike) -> Array:
    """The matrix that scales by one factor, or by one for each axis."""
    matrix = np.eye(4)
    matrix[:3, :3] *= np.asarray(factors, dtype=float)
    return matrix


def rotate(angle: float, axis: ArrayLike) -> Array:
    """The matrix that turns by `angle` about `axis`, counter-clockwise as seen from its tip."""
    direction = np.asarray(axis, dtype=float)
    length = np.linalg.norm(direction)
    if not 0 < length < math.inf:
        raise ClipspaceError("The rotation axis has no direction. Give a finite, non-zero vector.")
    x, y, z = direction / length
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    return matrix


def to_clip(matrix: ArrayLike, points: ArrayLike) -> Array:
    """Send points (..., 3) through a matrix, keeping w: the result is (..., 4)."""
    rows = np.asarray(matrix, dtype=float)
    return np.asarray(np.asarray(points, dtype=float) @ rows[:, :3].T + rows[:, 3])


def transform_points(matrix: ArrayLike, points: ArrayLike) -> Array:
    """Send points (..., 3) through a matrix and divide by w."""
    clip = to_clip(matrix, points)
    return np.asarray(clip[..., :3] / clip[..., 3:])


def sandwich(left: Array, batch: Array, right: Array) -> Array:
    """`left @ matrix @ right` for every matrix of a batch (n, 4, 4).

    The result is linear in a matrix's 16 elements, so one 16x16 Kronecker product transforms many
    matrices at once. That is many times faster than n small products. The batch is still split up,
    because BLAS starts threads for a very large product, and they busy-wait on the cores that
    Blender needs for the next frame.
    """
    rows, rows_per_product = batch.reshape(-1, 16), 512
    combined, result = np.kron(left.T, right), np.empty(rows.shape)
    for start in range(0, len(rows), rows_per_product):
        np.matmul(
            rows[start : start + rows_per_product],
            combined,
            out=result[start : start + rows_per_product],
        )
    return result.reshape(-1, 4, 4)


def determinants(batch: Array) -> Array:
    """The determinant of the upper 3x3 of every matrix of a batch."""
    (a, b, c), (d, e, f), (g, h, i) = batch[:, :3, :3].transpose(1, 2, 0)
    return np.asarray(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))


def normal_matrices(batch: Array) -> Array:
    """The inverse transposes (n, 3, 3) of a batch's upper 3x3s. NaN where there is no inverse."""
    linear = batch[:, :3, :3]
    cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
    determinant = determinants(batch)
    # The limit is relative to the axes' lengths, so that a tiny object does not count as singular.
    singular = np.abs(determinant) <= 1e-7 * np.linalg.norm(linear, axis=1).prod(axis=1)
    return np.asarray(cofactors / np.where(singular, np.nan, determinant)[:, None, None])


def is_rigid(matrix: Array, tolerance: float) -> bool:
    """Whether the upper 3x3 is a rotation."""
    axes = matrix[:3, :3]
    return bool(np.abs(axes @ axes.T - np.eye(3)).max() <= tolerance and np.linalg.det(axes) > 0)


def rotation_from_quaternion(quaternion: ArrayLike) -> Array:
    """The 4x4 rotation of a quaternion (w, x, y, z) of any non-zero length."""
    w, *axis = np.asarray(quaternion, dtype=float)
    sine = float(np.linalg.norm(axis))
    if not 0 < math.hypot(w, sine) < math.inf:
        raise ClipspaceError(
            "The quaternion does not describe a rotation. Give a finite, non-zero one."
        )
    return rotate(2 * math.atan2(sine, w), axis) if sine else np.eye(4)


def quaternion_from_rotation(matrix: Array) -> Array:
    """The unit quaternion (w, x, y, z) of a rotation, with w >= 0."""
    r = matrix[:3, :3]
    # This is 4 q q^T. The row with the largest diagonal element gives q most accurately.
    outer = np.empty((4, 4))
    outer[0, 0] = 1 + np.trace(r)
    outer[0, 1:] = outer[1:, 0] = r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]
    outer[1:, 1:] = r + r.T + (1 - np.trace(r)) * np.eye(3)
    row = outer[np.diag(outer).argmax()]
    return np.asarray(row / math.copysign(float(np.linalg.norm(row)), row[0] + 0.0) + 0.0)
