"""Tests bounding boxes against a camera's frustum, and measures their visible parts."""

from __future__ import annotations

from itertools import combinations, product

import numpy as np

from ..maths.transforms import Array
from .conventions import Convention
from .pinhole import Camera

STATES = ("inside", "crossing", "outside")
INSIDE, CROSSING, OUTSIDE = range(3)

# Corner k of a box takes its x, y and z from the high side where bits 4, 2 and 1 of k are set.
BOX_CORNERS = np.array(list(product((0, 1), repeat=3)))
BOX_EDGES = np.array([pair for pair in combinations(range(8), 2) if pair[0] ^ pair[1] in (1, 2, 4)])
_BOX_TRIANGLES = np.array(
    [
        [base, base + first, base + 7 - axis]
        for axis in (1, 2, 4)
        for base in (0, axis)
        for first in (1, 2, 4)
        if first != axis
    ]
)
_BOXES_PER_BATCH = 4096


def box_corners(matrices: Array, boxes: Array) -> Array:
    """The corners (n, 8, 3) of boxes (n, 2, 3), each sent through its own affine matrix."""
    local = boxes[:, BOX_CORNERS, np.arange(3)]
    return np.asarray(local @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3])


def _frustum_planes(camera: Camera, far: float) -> Array:
    """The frustum's planes (6, 4) in eye space, positive inside."""
    planes = np.zeros((6, 4))
    for row, (edge, sign) in enumerate(zip(camera.window, (1, -1, 1, -1), strict=True)):
        planes[row, row // 2] = sign
        if camera.orthographic:
            planes[row, 3] = -sign * edge
        else:
            planes[row, 2] = sign * edge
    planes[4:, 2:] = (-1, -camera.near), (1, far)
    return planes


def _frustum_corners(camera: Camera, far: float) -> Array:
    """The corners (8, 3) in eye space, ordered as `BOX_CORNERS`."""
    left, right, bottom, top = camera.window
    corners = np.array([[left, bottom, -camera.near], [right, top, -far]])[
        BOX_CORNERS, np.arange(3)
    ]
    if not camera.orthographic:
        corners[:, :2] *= -corners[:, 2:]
    return np.asarray(corners)


def _clipped_edge_ends(corners: Array, planes: Array) -> Array:
    """The end points (n, 24, 3) of the boxes' edges, clipped to the frustum. NaN if outside."""
    start, end = corners[:, BOX_EDGES[:, 0]], corners[:, BOX_EDGES[:, 1]]
    start_distance, end_distance = (
        points @ planes[:, :3].T + planes[:, 3] for points in (start, end)
    )
    crossing = start_distance / (start_distance - end_distance)
    enter = np.where(start_distance < 0, crossing, 0).max(axis=2)
    leave = np.where(end_distance < 0, crossing, 1).min(axis=2)
    missed = ((start_distance < 0) & (end_distance < 0)).any(axis=2) | (enter > leave)
    ends = [start + np.where(missed, np.nan, t)[..., None] * (end - start) for t in (enter, leave)]
    return np.concatenate(ends, axis=1)


def _frustum_edge_hits(corners: Array, frustum: Array) -> Array:
    """The points (n, 144, 3) where the frustum's edges hit the boxes' faces. NaN for a miss.

    This is the Möller-Trumbore ray-triangle test, for 12 edges and 12 triangles.
    """
    origin, ray = frustum[BOX_EDGES[:, 0]], np.diff(frustum[BOX_EDGES], axis=1)[:, 0]
    p, q, r = (corners[:, _BOX_TRIANGLES[:, k], None] for k in range(3))
    edge_u, edge_v, offset = q - p, r - p, origin - p
    ray_cross_v, offset_cross_u = np.cross(ray, edge_v), np.cross(offset, edge_u)
    determinant = (edge_u * ray_cross_v).sum(axis=-1)
    u, v, t = (
        (x * y).sum(axis=-1) / determinant
        for x, y in ((offset, ray_cross_v), (ray, offset_cross_u), (edge_v, offset_cross_u))
    )
    tolerance = 1e-9
    hit = (u >= -tolerance) & (v >= -tolerance) & (u + v <= 1 + tolerance) & (t >= 0) & (t <= 1)
    return np.asarray(origin + np.where(hit, t, np.nan)[..., None] * ray).reshape(
        len(corners), -1, 3
    )


def _frustum_corners_in_boxes(corners: Array, frustum: Array) -> Array:
    """For each box, the frustum's corners (n, 8, 3), with NaN for those outside the box."""
    sides = corners[:, [4, 2, 1]] - corners[:, :1]
    normals = np.cross(sides[:, [1, 2, 0]], sides[:, [2, 0, 1]])
    volume = (sides[:, 0] * normals[:, 0]).sum(axis=1)[:, None, None]
    local = (frustum - corners[:, :1]) @ normals.transpose(0, 2, 1) / volume
    return np.where(((local >= 0) & (local <= 1)).all(axis=2, keepdims=True), frustum, np.nan)


def _extent(camera: Camera, points: Array) -> Array:
    """Lowest and highest (pixel x, pixel y, distance) of eye-space points, as (n, 2, 3)."""
    distance = -points[..., 2]
    divisor = 1 if camera.orthographic else distance
    x = np.clip(camera.cx + camera.fx * points[..., 0] / divisor, 0, camera.width)
    y = np.clip(camera.cy - camera.fy * points[..., 1] / divisor, 0, camera.height)
    values = np.stack([x, y, distance], axis=-1)
    return np.stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)], axis=1)


def measure_boxes(
    camera: Camera, convention: Convention, matrices: Array, boxes: Array
) -> tuple[Array, Array, Array]:
    """Each box's index into `STATES`, and the extent of the part of it that is in the frustum.

    The extent is (left, top, right, bottom) in pixels and (nearest, farthest) in target units,
    both NaN for a box that is outside. A crossing box is clipped exactly. The vertices of the
    clipped box are the ends of its clipped edges, the points where the frustum's edges hit its
    faces, and the frustum's corners inside it.
    """
    corners = box_corners(camera.view @ matrices, boxes)
    far = camera.far
    if convention.infinite_far and not camera.orthographic:
        # A far plane behind every box has the same effect as none.
        far = max(far, -2 * corners[..., 2].min(initial=0))
    planes, frustum = _frustum_planes(camera, far), _frustum_corners(camera, far)
    outside_plane = corners @ planes[:, :3].T + planes[:, 3] < 0
    state = np.where(outside_plane.any(axis=(1, 2)), CROSSING, INSIDE)
    state[outside_plane.all(axis=1).any(axis=1)] = OUTSIDE
    extent = np.full((len(boxes), 2, 3), np.nan)
    extent[state == INSIDE] = _extent(camera, corners[state == INSIDE])
    crossing = np.flatnonzero(state == CROSSING)
    with np.errstate(divide="ignore", invalid="ignore"):
        for start in range(0, len(crossing), _BOXES_PER_BATCH):
            rows = crossing[start : start + _BOXES_PER_BATCH]
            batch = corners[rows]
            points = [
                _clipped_edge_ends(batch, planes),
                _frustum_edge_hits(batch, frustum),
                _frustum_corners_in_boxes(batch, frustum),
            ]
            extent[rows] = _extent(camera, np.concatenate(points, axis=1))
    state[np.isnan(extent[:, 0, 0])] = OUTSIDE
    return state, extent[:, :, :2].reshape(-1, 4), extent[:, :, 2] * convention.unit_scale
