"""A dump against Blender's frame pixel by pixel, once the camera is accounted for."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...maths.transforms import Array
from ..findings import Finding
from .alignment import ALIGNED
from .fitting import Hypothesis
from .inputs import BlenderFrame
from .residuals import EnginePixels, distance_of, slope_and_bend

# In pixels. It is wider than in the fits, as one pixel in millions must not raise a false alarm.
_SLACK = 0.35
FEWEST_PIXELS = 12
_MOST_RESAMPLED = 600_000


@dataclass(frozen=True, eq=False)
class Difference:
    """The dump against Blender's frame, at the dump's pixels or at every `stride`th of them.

    `farther` and `nearer` mark where the engine's surface is behind or in front of Blender's,
    away from silhouettes. `strictly_farther` includes silhouettes, and `equal` marks surfaces that
    agree without any allowance for them. `blender` and `engine` are
    closeness, and `ids` are Blender's.
    """

    stride: int
    compared: Array
    farther: Array
    nearer: Array
    strictly_farther: Array
    equal: Array
    blender: Array
    engine: Array
    ids: Array

    @property
    def wrong(self) -> Array:
        return np.asarray(self.farther | self.nearer)


def grown(mask: Array) -> Array:
    """The mask with the eight neighbours of its pixels, or the largest value among them."""
    padded = np.pad(mask, 1)
    rows = np.maximum(np.maximum(padded[:-2], padded[1:-1]), padded[2:])
    return np.asarray(np.maximum(np.maximum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:]))


def shrunk(values: Array) -> Array:
    """The smallest value among each pixel and its eight neighbours."""
    return np.asarray(values.max() - grown(values.max() - values))


def regions(mask: Array) -> Array:
    """A number for each connected region of a mask, and 0 outside it."""
    starts = mask & ~np.pad(mask, ((0, 0), (1, 0)))[:, :-1]
    runs = np.cumsum(starts).reshape(mask.shape) * mask
    touching = mask[1:] & mask[:-1] & (starts[1:] | starts[:-1])
    upper, lower = runs[:-1][touching], runs[1:][touching]
    # Union-find over the rows' runs, all at once.
    roots = np.arange(runs.max() + 1)
    while (roots[upper] != roots[lower]).any():
        pairs = np.sort([roots[upper], roots[lower]], axis=0)
        np.minimum.at(roots, pairs[1], pairs[0])
        while (roots != roots[roots]).any():
            roots = roots[roots]
    return np.asarray(roots[runs])


def _without_specks(mask: Array) -> Array:
    """The pixels that are part of a 2x2 block."""
    blocks = mask[1:, 1:] & mask[:-1, 1:] & mask[1:, :-1] & mask[:-1, :-1]
    padded = np.pad(blocks, 1)
    return np.asarray(padded[1:, 1:] | padded[:-1, 1:] | padded[1:, :-1] | padded[:-1, :-1])


def difference(hypothesis: Hypothesis, pixels: EnginePixels) -> Difference:
    """For a hypothesis without `motion` or `other_projection`."""
    reference, stride = hypothesis.reference, 1
    if np.array_equal(hypothesis.alignment, ALIGNED):
        decoded = hypothesis.project(pixels)[2]
        values, slope, bend = reference.values, reference.slope, reference.bend
        ids, inside, is_aligned = reference.frame.ids, np.ones((1, 1), bool), True
    else:
        stride = int(np.ceil(np.sqrt(pixels.values.size / _MOST_RESAMPLED)))
        every = np.s_[::stride, ::stride]
        parts = {name: getattr(pixels, name)[every] for name in ("x", "y", "values", "blank")}
        x, y, decoded = hypothesis.project(replace(pixels, **parts))
        x, y = np.broadcast_arrays(x, y)
        blender = reference.sample(x, y)
        values, slope, bend, inside = blender.values, blender.slope, blender.bend, blender.inside
        height, width = reference.values.shape
        rows, columns = np.clip((y + 1) * height / 2, 0, height - 1), (x + 1) * width / 2
        ids = reference.frame.ids[rows.astype(int), np.clip(columns, 0, width - 1).astype(int)]
        # Blender has no pixels beyond its border to tell a silhouette there by.
        inside = inside & (np.abs(x) < 1 - 2 / width) & (np.abs(y) < 1 - 2 / height)
        # A zoomed picture has details that lie between Blender's pixels.
        bend, is_aligned = grown(bend), False
    gap, telling = decoded.difference(values)
    compared = telling & inside
    tolerance = 2 * decoded.noise + _SLACK * slope
    strictly_farther = compared & (gap > tolerance)
    equal = compared & (values > 0) & (np.abs(gap) <= 2 * decoded.noise + 1e-4 * values)
    tolerance += 1.02 * bend
    farther = _without_specks(compared & (gap > tolerance))
    nearer = _without_specks(compared & (gap < -tolerance))
    return Difference(
        stride, compared, farther, nearer, strictly_farther if is_aligned else farther,
        equal, values, decoded.values, ids,
    )  # fmt: skip


def silhouettes(picture: Array) -> Array:
    """The pixels on either side of a jump in closeness."""
    slope, bend = slope_and_bend(picture)
    return np.asarray(bend > np.maximum(0.45 * slope, 0.01 * (picture.max() - picture.min())))


def nearer_silhouettes(picture: Array) -> Array:
    """The pixels on the nearer side of a jump in closeness, which belong to the object in front."""
    return np.asarray(silhouettes(picture) & (2 * picture >= grown(picture) + shrunk(picture)))


def id_edges(ids: Array) -> Array:
    """The pixels beside one of another object."""
    padded = np.pad(ids, 1, mode="edge")
    sides = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.asarray(np.logical_or.reduce([side != ids for side in sides]))


def moved_outlines(gaps: Difference) -> list[int]:
    """The ids of objects that have lost more of their outline than two rasterisers disagree on.

    A move of about a pixel shows in nothing else.
    """
    if gaps.strictly_farther.sum() < 2 * FEWEST_PIXELS:
        return []
    outline = nearer_silhouettes(gaps.blender)
    ids, index = np.unique(gaps.ids[outline], return_inverse=True)
    lost = np.bincount(index, gaps.strictly_farther[outline])
    return list(ids[(lost >= 2 * FEWEST_PIXELS) & (lost > 0.05 * np.bincount(index))].tolist())


def shared_silhouettes(gaps: Difference) -> float:
    """The share of the engine's silhouettes that lie on Blender's, beyond what chance gives."""
    blender, engine = silhouettes(gaps.blender), silhouettes(gaps.engine)
    if not engine.any():
        return 0.0
    # A horizon lies on itself under many cameras, so a move along each axis counts as chance.
    chance = max(np.roll(blender, move, (0, 1))[engine].mean() for move in ((0, 4), (4, 0)))
    return float(blender[engine].mean() - chance)


def _off_plane_count(mask: Array, values: Array) -> float:
    """How many of a mask's pixels are off the plane that most of them lie on."""
    rows, columns = np.nonzero(mask)
    every = slice(None, None, max(1, len(rows) // 20_000))
    depths = values[rows[every], columns[every]]
    points = np.column_stack([rows[every], columns[every], np.ones(len(depths))])
    on_plane = np.ones(len(depths), bool)
    for _ in range(4):
        plane = np.linalg.lstsq(points[on_plane], depths[on_plane], rcond=None)[0]
        offsets = np.abs(points @ plane - depths)
        on_plane = offsets <= np.quantile(offsets, 0.6)
    return float((offsets > 0.003 * np.ptp(values)).mean() * len(rows))


def confirms_camera(gaps: Difference) -> bool:
    """Whether the pixels that agree could not agree under another camera.

    One plane could. So either the engine draws nothing else, or they are not all on one plane.
    """
    agrees = gaps.compared & ~gaps.wrong & ~grown(silhouettes(gaps.blender)) & (gaps.engine > 0)
    # Where two surfaces cross, they agree along a thin line.
    inner = ~grown(~agrees)
    if inner.mean() >= 0.003 and (
        gaps.nearer.sum() < 0.01 * inner.sum()
        or _off_plane_count(inner, gaps.blender) > 0.001 * inner.size
    ):
        return True
    # An object that is too small or too thin for that may agree as a whole.
    ids, counts = np.unique(gaps.ids[gaps.equal], return_counts=True)
    for value in ids[np.argsort(-counts)[:8]]:
        own = gaps.ids == value
        equal = own & gaps.equal
        if equal.sum() > 0.5 * own.sum() and _off_plane_count(equal, gaps.blender) >= FEWEST_PIXELS:
            return True
    return False


def cut_off_finding(gaps: Difference, frame: BlenderFrame, unit: float) -> Finding | None:
    """Surfaces that are lost beyond one distance or outside one rectangle, whatever the object."""
    lost, kept = gaps.farther, gaps.compared & ~gaps.wrong & (gaps.engine > 0)
    if gaps.stride > 1 or lost.sum() < 4 * FEWEST_PIXELS or gaps.nearer.any() or not kept.any():
        return None
    # The cut must pass through a surface. Otherwise a whole object is missing.
    cut = lost & grown(kept & ~grown(grown(silhouettes(gaps.blender))))
    if cut.sum() < FEWEST_PIXELS:
        return None
    rows, columns = (np.flatnonzero((gaps.engine > 0).any(axis=axis)) for axis in (1, 0))
    if not lost[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].any():
        is_level = np.ptp(gaps.blender[cut]) < 0.02 * np.ptp(gaps.blender[kept])
        if not (is_level and gaps.blender[lost].max() <= np.quantile(gaps.blender[kept], 0.02)):
            message = (
                f"Nothing is drawn outside the pixels ({columns[0]}, {rows[0]}) to "
                f"({columns[-1]}, {rows[-1]}). Check the scissor rectangle and the viewport."
            )
            return Finding("viewport", message)
    camera = frame.camera
    limits = {
        "beyond": (gaps.blender[lost].max(), np.quantile(gaps.blender[kept], 0.02), "far"),
        "nearer than": (np.quantile(gaps.blender[kept], 0.98), gaps.blender[lost].min(), "near"),
    }
    for side, (lower, upper, plane) in limits.items():
        if lower <= upper:
            distance = float(np.median(distance_of(gaps.blender[cut], camera))) * unit
            message = (
                f"Nothing {side} {distance:.3g} is drawn, and Blender's {plane} plane is at "
                f"{getattr(camera, plane) * unit:g}. Use that."
            )
            return Finding("clip-planes", message)
    return None


def clamp_finding(gaps: Difference, frame: BlenderFrame, unit: float) -> Finding | None:
    """One depth in the place of all that is farther, with every nearer surface right."""
    if gaps.farther.any() or gaps.nearer.sum() < 4 * FEWEST_PIXELS:
        return None
    level = gaps.engine.min()
    if gaps.engine[gaps.nearer].max() > level or not (gaps.blender[gaps.nearer] > 0).any():
        return None
    distance = float(distance_of(level, frame.camera)) * unit
    message = (
        f"The dump has nothing beyond {distance:.4g}, but that distance in its place. Check the "
        "clear value, and for clamping or a sky that writes depth."
    )
    return Finding("clip-planes", message, ("object-extra",))
