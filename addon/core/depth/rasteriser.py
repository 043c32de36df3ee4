"""A small depth rasteriser in NumPy, for model matrices that Blender cannot render.

A transposed model matrix is projective, so vertices can get any w. Triangles are therefore
rasterised in homogeneous coordinates, which needs no clipping: the inverse of the matrix of a
triangle's (x, y, w) turns a pixel's (x, y, 1) into weights that are all positive inside it.
"""

from __future__ import annotations

import numpy as np

from ..camera.conventions import Convention, projection_matrix
from ..camera.pinhole import Camera
from ..maths.transforms import Array
from .geometry import Geometry

MAX_TRIANGLES = 4_000_000
_MAX_PIXEL_TESTS = 100_000_000
_TESTS_PER_CHUNK = 1_000_000


def _clip_triangles(camera: Camera, geometry: Geometry) -> Array:
    """The triangles (n, 3, 4) that may be in the frustum, in clip space."""
    clip_from_world = projection_matrix(camera, Convention()) @ camera.view
    triangles = [np.zeros((0, 3, 4))]
    for mesh, mesh_rows in geometry.runs:
        mvps = clip_from_world @ geometry.matrices[mesh_rows]
        vertices = mesh.vertices @ mvps[:, :, :3].swapaxes(1, 2) + mvps[:, None, :, 3]
        xyz, w = vertices[..., :3], vertices[..., 3:]
        planes_crossed = np.packbits(np.concatenate([xyz < -w, xyz > w], axis=-1), axis=-1)[..., 0]
        is_outside = np.bitwise_and.reduce(planes_crossed[:, mesh.triangles], axis=-1) != 0
        instance, triangle = np.nonzero(~is_outside)
        triangles.append(vertices[instance[:, None], mesh.triangles[triangle]])
    return np.concatenate(triangles)


def _pixel_boxes(triangles: Array, size: Array) -> tuple[Array, Array]:
    """The first pixel (n, 2) that each triangle may cover, and the number along x and y."""
    in_front = np.asarray((triangles[..., 3] > 0).all(axis=1, keepdims=True))
    ndc = triangles[..., :2] / np.where(in_front[..., None], triangles[..., 3:], 1)
    centres = (ndc * (1, -1) + 1) / 2 * size - 0.5
    first = np.where(in_front, np.ceil(centres.min(axis=1)), 0).clip(0, size)
    end = np.where(in_front, np.floor(centres.max(axis=1)) + 1, size).clip(0, size)
    return first.astype(np.intp), (end - first).clip(0).astype(np.intp)


def _distances(camera: Camera, ndc_z: Array) -> Array:
    near, far = camera.near, camera.far
    if camera.orthographic:
        return near + (ndc_z + 1) / 2 * (far - near)
    return 2 * near * far / (far + near - ndc_z * (far - near))


def rasterise(camera: Camera, geometry: Geometry) -> Array | None:
    """Each pixel's distance along the view axis, or None if that would be too much work."""
    if sum(len(mesh.triangles) * len(rows) for mesh, rows in geometry.runs) > MAX_TRIANGLES:
        return None
    size = np.array([camera.width, camera.height])
    triangles = _clip_triangles(camera, geometry)
    first, extent = _pixel_boxes(triangles, size)
    kept = np.flatnonzero(extent.all(axis=1))
    kept = kept[np.abs(np.linalg.det(triangles[kept][..., [0, 1, 3]])) > 1e-30]
    triangles, first, extent = triangles[kept], first[kept], extent[kept]
    weights_from_pixel = np.linalg.inv(triangles[..., [0, 1, 3]])
    ends = extent.prod(axis=1).cumsum()
    total = int(ends[-1]) if len(ends) else 0
    if total > _MAX_PIXEL_TESTS:
        return None
    nearest = np.full(size.prod(), np.inf)
    for start in range(0, total, _TESTS_PER_CHUNK):
        tests = np.arange(start, min(start + _TESTS_PER_CHUNK, total))
        index = np.searchsorted(ends, tests, side="right")
        down, across = np.divmod(ends[index] - 1 - tests, extent[index, 0])
        x, y = first[index, 0] + across, first[index, 1] + down
        pixel = np.stack([(2 * x + 1) / size[0] - 1, 1 - (2 * y + 1) / size[1], np.ones(len(x))], 1)
        weights = np.einsum("ni,nij->nj", pixel, weights_from_pixel[index])
        ndc_z = np.einsum("nj,nj->n", weights, triangles[index, :, 2])
        inside = (weights >= 0).all(axis=1) & (np.abs(ndc_z) <= 1)
        np.minimum.at(nearest, (y * size[0] + x)[inside], ndc_z[inside])
    linear = np.where(nearest <= 1, _distances(camera, np.minimum(nearest, 1)), np.inf)
    return linear.astype(np.float32).reshape(size[::-1])
