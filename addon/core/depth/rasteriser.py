"""A small rasteriser in NumPy, for matrices that Blender cannot render with.

A transposed matrix is projective, so vertices can get any w. Triangles are therefore rasterised in
homogeneous coordinates, which needs no clipping: the inverse of the matrix of a triangle's
(x, y, w) turns a pixel's (x, y, 1) into weights that are all positive inside it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..maths.transforms import Array
from .geometry import Geometry

MAX_TRIANGLES = 4_000_000
# A picture is given up if it has more rows of triangles than this, or more fragments.
MAX_FRAGMENTS = 2_500_000
# A vertex's place between the pixel centres is one integer: 14 bits of x, 14 of y, and this flag.
_X_BITS, _Y_BITS, _BEHIND = 2**14 - 1, 2**28 - 2**14, 2**28


def triangle_count(geometry: Geometry) -> int:
    return sum(len(mesh.triangles) * len(rows) for mesh, rows in geometry.runs)


class Triangles:
    """The triangles of all of a geometry's instances, in one list.

    `corners` (3, n) index the vertices that `transformed` returns, and `instances` (n) are rows of
    the geometry.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._runs = []
        corners, instances, start = [np.zeros((3, 0), np.intp)], [np.zeros(0, np.int32)], 0
        for mesh, rows in geometry.runs:
            count = len(mesh.vertices)
            firsts = start + count * np.arange(len(rows))
            corners.append((mesh.triangles.T[:, None] + firsts[:, None]).reshape(3, -1))
            instances.append(np.repeat(np.array(rows, np.int32), len(mesh.triangles)))
            vertices = np.vstack([mesh.vertices.T, np.ones(count)])
            self._runs.append((vertices, slice(rows.start, rows.stop), start))
            start += count * len(rows)
        self.corners, self.instances = np.hstack(corners), np.concatenate(instances)
        self.vertex_count = start

    def transformed(self, matrices: Array) -> Array:
        """The vertices (4, n), each through its instance's matrix."""
        result, by_row = np.empty((4, self.vertex_count)), matrices.swapaxes(0, 1)
        for vertices, rows, start in self._runs:
            block = (by_row[:, rows].reshape(-1, 4) @ vertices).reshape(4, -1)
            result[:, start : start + block.shape[1]] = block
        return result


@dataclass(frozen=True, eq=False)
class Fragments:
    """Every hit of a triangle on a pixel's centre, farthest first, before any depth test.

    `pixels` count along the rows. `is_front` marks triangles that look counter-clockwise.
    """

    pixels: Array
    depths: Array
    instances: Array
    is_front: Array


def _may_cover_a_pixel(vertices: Array, corners: Array, size: tuple[int, int]) -> Array:
    """The triangles that cross both a row and a column of pixel centres, or the eye's plane."""
    x, y, _, w = vertices
    column, row = (
        np.ceil(np.clip(place / w, 0, count)).astype(np.int32)
        for place, count in zip((x, y), size, strict=True)
    )
    first, second, third = np.where(w > 0, column | row << 14, np.int32(_BEHIND)).take(corners)
    differs = (first ^ second) | (first ^ third)
    crosses_both = (differs & _X_BITS != 0) & (differs & _Y_BITS != 0)
    return np.flatnonzero(crosses_both | (differs >= _BEHIND))


def _ranges(first: Array, end: Array) -> tuple[Array, Array] | None:
    """All integers from each `first` up to its `end`, each with the index of its range."""
    counts = np.maximum(np.nan_to_num(end - first), 0).astype(np.intp)
    if counts.sum() > MAX_FRAGMENTS:
        return None
    index = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(index)) + (first - counts.cumsum() + counts)[index], index


def rasterise(triangles: Triangles, vertices: Array, size: tuple[int, int]) -> Fragments | None:
    """The fragments, or None if they would be too much work.

    After division by w, the `vertices` (4, n) have x and y in pixels, with y down and the centres
    at whole numbers, and a depth that is clipped to 0..1.
    """
    width, height = size
    with np.errstate(all="ignore"):
        kept = _may_cover_a_pixel(vertices, triangles.corners, size)
        x, y, z, w = vertices[:, triangles.corners[:, kept]]
        # The weight of each corner at a pixel is `per_x * column + per_y * row + constant`.
        one, other = [1, 2, 0], [2, 0, 1]
        per_x, per_y, constant = (
            a[one] * b[other] - a[other] * b[one] for a, b in ((y, w), (w, x), (x, y))
        )
        determinant = (constant * w).sum(axis=0)
        weights = np.array([per_x, per_y, constant]) / determinant + 0.0
        in_front = (w > 0).all(axis=0)
        top = np.where(in_front, np.ceil((y / w).min(axis=0)), 0).clip(0, height)
        end = np.where(in_front, np.ceil((y / w).max(axis=0)), height).clip(0, height)
        planes = np.array([x + w, width * w - x, y + w, height * w - y, z, w - z])
        is_culled = (planes < 0).all(axis=1).any(axis=0) | (determinant == 0)
        if not (spans := _ranges(top, np.where(is_culled, 0, end))):
            return None
        rows, triangle = spans
        per_x, per_y, constant = weights[:, :, triangle]
        at_start = per_y * rows + constant
        crossing = -at_start / per_x
        left = np.fmax.reduce(np.where(per_x >= 0, crossing, 0), initial=0)
        right = np.fmin.reduce(np.where(per_x < 0, crossing, width), initial=width)
        if not (hits := _ranges(np.ceil(left), np.ceil(right))):
            return None
        columns, span = hits
        z = z[:, triangle]
        depths = (per_x * z).sum(axis=0)[span] * columns + (at_start * z).sum(axis=0)[span]
    unclipped = np.flatnonzero((depths >= 0) & (depths <= 1))
    order = unclipped[np.argsort(-depths[unclipped])]
    span = span[order]
    pixels = (rows[span] * width + columns[order]).astype(np.intp)
    triangle = triangle[span]
    instances = triangles.instances[kept[triangle]]
    return Fragments(pixels, depths[order], instances, determinant[triangle] < 0)
