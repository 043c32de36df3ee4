"""A frustum's cross-sections in Blender's world, taken from the matrices that an export holds."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..maths.transforms import Array, to_clip, transform_points
from .conventions import (
    Convention,
    buffer_convention,
    depth_from_ndc,
    ndc_z_at,
    projection_matrix,
    view_matrix,
)
from .pinhole import Camera
from .trace import distance_of_depth

# Bottom left, bottom right, top right and top left of the picture.
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], float)
# In multiples of the distance in sight: beyond which a frustum is long, and where it has faded.
_LONG, _FADED = 2.0, 1.6


def sections(camera: Camera, convention: Convention, distances: ArrayLike) -> Array:
    """The corners (n, 4, 3) at n distances: NDC corners, sent back through the matrices."""
    projection = projection_matrix(camera, convention)
    z = ndc_z_at(np.multiply(distances, convention.unit_scale), projection, convention)
    ndc = np.empty((len(z), 4, 3))
    ndc[..., :2] = _CORNERS * (1, -1 if convention.flip_y else 1)
    ndc[..., 2] = z[:, None]
    eye_from_blender = view_matrix(camera, convention) @ convention.world_from_blender
    eye = transform_points(np.linalg.inv(projection), ndc)
    return transform_points(np.linalg.inv(eye_from_blender), eye)


def has_far_plane(camera: Camera, convention: Convention) -> bool:
    return camera.orthographic or not convention.infinite_far


def slice_distances(camera: Camera, convention: Convention, steps: int) -> list[float]:
    """The distances that part the buffer's values into equal steps."""
    convention = buffer_convention(convention)
    ends = np.multiply([camera.near, camera.far], convention.unit_scale)
    ndc = ndc_z_at(ends, projection_matrix(camera, convention), convention)
    first, last = depth_from_ndc(ndc, convention)
    depths = np.linspace(first, last, steps + 1)[1:-1]
    return [distance_of_depth(camera, convention, depth) for depth in depths]


def round_distances(camera: Camera) -> list[float]:
    """The distances of the 1, 2, 3, 5, 7 series between the clip planes, and then the far plane."""
    powers = range(math.floor(math.log10(camera.near)), math.ceil(math.log10(camera.far)) + 1)
    series = (step * 10.0**power for power in powers for step in (1, 2, 3, 5, 7))
    return [*(mark for mark in series if 1.5 * camera.near < mark < camera.far / 1.2), camera.far]


def last_in_sight(
    corners: Array, clip_from_world: ArrayLike, left: float, right: float
) -> int | None:
    """The index of the farthest section (n, 4, 3) that an observer sees whole, within NDC x."""
    x, y, _, w = np.moveaxis(to_clip(clip_from_world, corners), -1, 0)
    seen = np.flatnonzero(((left * w < x) & (x < right * w) & (np.abs(y) < 0.9 * w)).all(axis=1))
    return int(seen[-1]) if len(seen) else None


def drawn_to(
    near: ArrayLike, far: ArrayLike, bounded: ArrayLike, sight: float
) -> tuple[Array, Array]:
    """The distances at which frustums' drawings end, and whether that is at their far plane.

    A frustum that reaches well beyond the distance in `sight` fades out before its far plane.
    """
    sight_or_near = np.maximum(sight, np.multiply(near, 2))
    whole = np.logical_and(bounded, np.less_equal(far, _LONG * sight_or_near))
    return np.where(whole, far, _FADED * sight_or_near), whole


def framing(points: Array, low: Array, high: Array, orthographic: bool) -> tuple[Array, float]:
    """Where an observer who looks along -Z must aim, and from how far, to just see the points.

    `low` and `high` are the corners (x, y) of the view at distance 1. An orthographic view has
    the size that a perspective one has at its aim.
    """
    middle = (points[:, 2].min() + points[:, 2].max()) / 2
    z = 0.0 if orthographic else points[:, 2:] - middle
    most, least = (points[:, :2] + high * z).max(axis=0), (points[:, :2] + low * z).min(axis=0)
    distance = float(((most - least) / (high - low)).max())
    return np.append((most + least - (high + low) * distance) / 2, middle), distance


def outlines(corners: Array) -> Array:
    """The sides of polygons (..., k, 3), as the ends of lines."""
    return np.stack([corners, np.roll(corners, -1, axis=-2)], axis=-2).reshape(-1, 3)


def faces(corners: Array) -> Array:
    """Sections (..., 4, 3) as the corners of triangles."""
    return corners[..., [0, 1, 2, 0, 2, 3], :].reshape(-1, 3)


def joining(first: Array, second: Array) -> Array:
    """Lines from each point of `first` to the same one of `second`."""
    return np.stack(np.broadcast_arrays(first, second), axis=-2).reshape(-1, 3)


def up_markers(corners: Array) -> Array:
    """A triangle (..., 3, 3) over the top side of each section, as Blender draws on a camera."""
    across, up = corners[..., 2, :] - corners[..., 3, :], corners[..., 3, :] - corners[..., 0, :]
    width, height = (np.linalg.norm(side, axis=-1, keepdims=True) for side in (across, up))
    size = np.minimum(width, height) * 0.09
    across, up = across * size / width, up * size / height
    base = corners[..., 2:, :].mean(axis=-2) + up * 0.2
    return np.stack([base - across, base + across, base + up * 1.2], axis=-2)
