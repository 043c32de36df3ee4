"""Where the two nearest surfaces are closer together than a depth buffer can separate.

The GPU only says which two triangles lie under a pixel. Their gap is worked out here in float64,
because the GPU's own rounding is as large as what is being measured.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..camera.pinhole import pixel_rays
from ..maths.transforms import Array
from .geometry import Geometry
from .precision import DepthBuffer

CLEAN, FIGHTING, COPLANAR = range(3)
# Vertices and matrices are float32: surfaces meant to coincide differ by a few such roundings.
_ROUNDING = 4 * float(np.finfo(np.float32).eps)
_GPU_SLACK = 1e-3
_CHUNK = 1 << 18


@dataclass(frozen=True)
class Pair:
    """Two objects whose surfaces fight or are coplanar, and the number of pixels affected."""

    objects: tuple[str, str]
    coplanar: bool
    pixels: int


@dataclass(frozen=True, eq=False)
class ZFighting:
    """The z-fighting of one view.

    `map` holds CLEAN, FIGHTING or COPLANAR for each pixel. The pair with most pixels comes first.
    """

    map: Array
    pairs: tuple[Pair, ...]


def _planes(
    geometry: Geometry, view: Array, rows: Array, triangles: Array
) -> tuple[Array, Array, Array]:
    """Unit normals and offsets in eye space, and how far rounding may have moved each plane."""
    keys, where = np.unique(rows << 32 | triangles, return_inverse=True)
    rows, triangles = keys >> 32, keys & 0xFFFFFFFF
    local = np.empty((len(keys), 3, 3))
    for mesh, run in geometry.runs:
        part = slice(*np.searchsorted(rows, (run.start, run.stop)))
        local[part] = mesh.vertices[mesh.triangles[triangles[part]]]
    matrices = geometry.matrices[rows].astype(float)
    linear, shift = matrices[:, :3, :3].swapaxes(1, 2), matrices[:, None, :3, 3]
    eye = (local @ linear + shift) @ view[:3, :3].T + view[:3, 3]
    normals = np.cross(eye[:, 1] - eye[:, 0], eye[:, 2] - eye[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    # Each world axis is rounded in proportion to its terms; only the part along the normal counts.
    # A rotation's zeros are rounded too, which lets a little of every axis into every other.
    terms = (np.abs(local) @ np.abs(linear) + np.abs(shift)).max(axis=1)
    reach = (terms * np.abs(normals @ view[:3, :3])).sum(axis=1) + np.abs(local @ linear).max(
        axis=(1, 2)
    ) / 4
    return normals[where], (normals * eye[:, 0]).sum(axis=1)[where], _ROUNDING * reach[where]


def _classify(
    buffer: DepthBuffer, geometry: Geometry, x: Array, y: Array, hits: list[Array]
) -> Array:
    camera = buffer.camera
    planes = [_planes(geometry, camera.view, *hit[:, 1:3].astype(np.int64).T) for hit in hits]

    def gap_at(right: float, down: float) -> tuple[Array, Array, Array]:
        origins, rays = pixel_rays(camera, x + 0.5 + right, y + 0.5 + down)
        slants = [(normal * rays).sum(axis=1) for normal, _, _ in planes]
        first, second = (
            (offset - (normal * origins).sum(axis=1)) / slant
            for (normal, offset, _), slant in zip(planes, slants, strict=True)
        )
        return first, second - first, np.abs(slants[0])

    distance, gap, slant = gap_at(0, 0)
    drift = np.maximum(np.abs(gap_at(1, 0)[1] - gap), np.abs(gap_at(0, 1)[1] - gap))
    parallel = np.linalg.norm(np.cross(planes[0][0], planes[1][0]), axis=1) < 1e-3
    coplanar = parallel & (np.abs(gap) * slant <= np.maximum(planes[0][2], planes[1][2]))
    # Surfaces that part by more than a step from one pixel to the next meet in an ordinary edge.
    fighting = np.abs(gap) + drift < buffer.step(distance)
    return np.select([coplanar, fighting], [COPLANAR, FIGHTING], CLEAN)


def find_z_fighting(
    buffer: DepthBuffer, geometry: Geometry, first: Array, second: Array
) -> ZFighting:
    """Compare the nearest surface under each pixel with the one behind it.

    Both layers are (height, width, 4) and start with the distance, the object's row in `geometry`
    and the triangle's index. A distance of 0 means that nothing was hit.
    """
    pixel_kinds = np.zeros(first.shape[:2], np.uint8)
    y, x = np.nonzero(second[..., 0])
    near, far = first[y, x, 0], second[y, x, 0]
    close = far - near < 2 * buffer.step(near) + _GPU_SLACK * near
    y, x = y[close], x[close]
    counts: Counter[tuple[str, str, bool]] = Counter()
    for start in range(0, len(x), _CHUNK):
        at = y[start : start + _CHUNK], x[start : start + _CHUNK]
        with np.errstate(divide="ignore", invalid="ignore"):
            kinds = _classify(buffer, geometry, at[1], at[0], [first[at], second[at]])
        pixel_kinds[at] = kinds
        # One integer for both rows and the kind, so that np.unique counts the pairs.
        keys = (
            first[at][:, 1].astype(np.int64) << 32 | second[at][:, 1].astype(np.int64) << 2 | kinds
        )
        for key, count in zip(*np.unique(keys[kinds != CLEAN], return_counts=True), strict=True):
            one, other = sorted((geometry.names[key >> 32], geometry.names[key >> 2 & 0x3FFFFFFF]))
            counts[one, other, bool(key & 3 == COPLANAR)] += int(count)
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    pairs = (Pair((one, other), coplanar, pixels) for (one, other, coplanar), pixels in ranked)
    return ZFighting(pixel_kinds, tuple(pairs))
