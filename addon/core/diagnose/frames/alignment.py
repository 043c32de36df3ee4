"""Where an engine's pixels lie in Blender's picture, and the search for that.

A wrong field of view, aspect, lens shift, flip or viewport is a scale and an offset on each axis.
Positions run from -1 to 1 across a picture, with y down. An alignment is the four numbers
(scale x, scale y, offset x, offset y) of `blender = scale * engine + offset`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from ...camera.pinhole import Camera
from ...maths.transforms import Array

ALIGNED = np.array([1.0, 1.0, 0.0, 0.0])
# No flip, y, x, and both.
FLIPS = np.array([(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)])
_SCALES = 1.08 ** np.arange(-21, 22)
# Each number alone, a zoom, and each side of the picture alone.
_DIRECTIONS = np.vstack(
    [np.eye(4), (1, 1, 0, 0), (1, 0, 1, 0), (1, 0, -1, 0), (0, 1, 0, 1), (0, 1, 0, -1)]
)
_BATCH = 256
_STARTS = 10

# From alignments (n, 4) to how badly each fits (n).
Cost = Callable[[Array], Array]


def principal_point(camera: Camera) -> Array:
    return np.array([2 * camera.cx / camera.width - 1, 2 * camera.cy / camera.height - 1])


def about(scales: Array, engine: Array | tuple[float, float], blender: Array) -> Array:
    """The alignments with `scales` (n, 2) that take one position to another."""
    return np.hstack([scales, np.asarray(blender) - scales * np.asarray(engine)])


def displacement(first: Array, second: Array, size: tuple[int, int]) -> float:
    """The largest distance in pixels between where two alignments put a corner of the picture."""
    gaps = np.abs(first - second)
    return float(np.hypot(*((gaps[:2] + gaps[2:]) * size / 2)))


def overlap(alignments: Array) -> Array:
    """The share of the smaller picture that lies in the other, on the axis where it is least."""
    half, centre = np.abs(alignments[..., :2]), alignments[..., 2:]
    shared = np.minimum(centre + half, 1) - np.maximum(centre - half, -1)
    return np.asarray((shared / (2 * np.minimum(half, 1))).min(axis=-1))


def simpler_alignments(camera: Camera, alignment: Array) -> Iterator[tuple[Array, Array]]:
    """Families of alignments with the same flips and fewer free numbers, one for each mistake.

    A family is an alignment, and the directions (n, 4) in which it may move.
    """
    flip, principal = np.sign(alignment[:2]), principal_point(camera)
    anchors = [(principal * flip, principal)]
    if principal.any():
        anchors.append((np.zeros(2), principal))
    for engine, blender in anchors:
        origin = about(flip[None], engine, blender)[0]
        for axes in ([(1, 1)], [(1, 0)], [(0, 1)], [(1, 0), (0, 1)]):
            yield origin, about(flip * axes, engine, np.zeros(2))
    yield np.append(flip, (0, 0)), np.eye(4)[2:]
    if (flip > 0).all():
        for corner in FLIPS[2:]:
            yield ALIGNED, about(np.eye(2), corner, np.zeros(2))


def nearest_in_family(alignment: Array, origin: Array, directions: Array) -> Array:
    amounts = np.linalg.lstsq(directions.T, alignment - origin, rcond=None)[0]
    return np.asarray(origin + amounts @ directions)


def _grid(camera: Camera) -> Array:
    """Alignments that lie close enough together for a local search to reach any usual one."""
    principal, centre = principal_point(camera), np.zeros(2)
    uniform = np.column_stack([_SCALES, _SCALES])
    pairs = np.array(list(product(_SCALES, repeat=2)))
    pairs = pairs[np.abs(np.log(pairs[:, 0] / pairs[:, 1])) < 1.25]
    one_axis = pairs[(pairs == 1).any(axis=1)]
    shifts = np.array(list(product(np.linspace(-0.9, 0.9, 25), repeat=2)))
    parts = [np.hstack([np.ones_like(shifts), shifts])]
    for anchor in (principal, centre) if np.abs(principal).max() > 0.02 else (principal,):
        parts.append(about(pairs, anchor, principal))
        for flip in FLIPS[1:]:
            parts.append(about(np.vstack([uniform, one_axis]) * flip, anchor * flip, principal))
    # A viewport of the wrong size keeps one corner in place.
    near_one = pairs[(np.abs(np.log(pairs)) < 0.8).all(axis=1)]
    for corner in FLIPS:
        parts.append(about(near_one if corner[0] < 0 else uniform, corner, corner))
    return np.vstack(parts)


def _costs(cost: Cost, alignments: Array) -> Array:
    costs = [cost(alignments[at : at + _BATCH]) for at in range(0, len(alignments), _BATCH)]
    return np.where(overlap(alignments) > 0.45, np.concatenate(costs), np.inf)


def refine(
    cost: Cost, starts: Array, first_step: float, last_step: float, directions: Array = _DIRECTIONS
) -> tuple[Array, Array]:
    """A pattern search from each start: the alignments and their costs, best first."""
    moves = np.vstack([directions, -directions])
    best, best_costs = starts.copy(), _costs(cost, starts)
    steps = np.full(len(starts), first_step)
    for _ in range(40):
        (active,) = np.nonzero(steps >= last_step)
        if not len(active):
            break
        reach = steps[active, None] * np.tile(best[active, :2], 2)
        tried = best[active, None] + moves * reach[:, None]
        costs = _costs(cost, tried.reshape(-1, 4)).reshape(len(active), -1)
        rows, choice = np.arange(len(active)), costs.argmin(axis=1)
        better = costs[rows, choice] < best_costs[active]
        best[active[better]] = tried[rows, choice][better]
        best_costs[active[better]] = costs[rows, choice][better]
        steps[active[~better]] /= 2
    order = np.argsort(best_costs)
    return best[order], best_costs[order]


def distinct(alignments: Array, gap: float, count: int) -> Array:
    """The first `count` alignments that are at least `gap` away from all earlier ones."""
    kept: list[Array] = []
    while len(alignments) and len(kept) < count:
        kept.append(alignments[0])
        reach = gap * np.tile(np.abs(alignments[0, :2]), 2)
        alignments = alignments[(np.abs(alignments - alignments[0]) > reach).any(axis=1)]
    return np.array(kept)


def search(cost: Cost, camera: Camera) -> Array:
    """The alignments that fit best to within about 1% of the picture, best first."""
    grid = _grid(camera)
    starts = distinct(grid[np.argsort(_costs(cost, grid))], 0.12, _STARTS)
    # A plain zoom is the likeliest of all, so it gets a finer grid and starts of its own.
    principal = principal_point(camera)
    zooms = about(np.repeat(np.geomspace(0.2, 5, 200), 2).reshape(-1, 2), principal, principal)
    starts = np.vstack([starts, distinct(zooms[np.argsort(_costs(cost, zooms))], 0.1, 2)])
    return distinct(refine(cost, starts, 0.04, 0.01)[0], 0.03, _STARTS)
