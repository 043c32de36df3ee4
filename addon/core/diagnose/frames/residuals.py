"""The measure of how far an engine's depth is from Blender's, pixel by pixel.

Depths are compared as closeness: 1 / distance in a perspective view and -distance in an
orthographic one, counted from the far plane. Closeness is affine across a flat surface on screen,
so it can be interpolated, and the background has the value 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...camera.pinhole import Camera
from ...maths.transforms import Array
from .encodings import DumpEncoding
from .inputs import BlenderFrame, DepthDump

# Rasterisers snap vertices to a grid, which is as coarse as 1/16 px in SwiftShader.
SNAPPING = 0.1
# The share of a distance by which two correct float32 pipelines may differ.
_DISTANCE_NOISE = 2e-4
_SAMPLES = 2400
_LEVELS = np.linspace(0, 1, 33)
# Cycles writes 1e10 where nothing was hit.
_NO_HIT = 1e9


def closeness(distance: Array | float, camera: Camera) -> Array:
    if camera.orthographic:
        return np.asarray(np.maximum(camera.far - distance, 0))
    return np.asarray(np.maximum(1 / np.maximum(distance, 1e-30) - 1 / camera.far, 0))


def distance_of(values: Array, camera: Camera) -> Array:
    """The inverse of `closeness`."""
    return camera.far - values if camera.orthographic else 1 / (values + 1 / camera.far)


def slope_and_bend(picture: Array) -> tuple[Array, Array]:
    """The largest first and second differences at each pixel. A silhouette bends by its height."""
    padded = np.pad(picture.astype(np.float32), 1, mode="reflect", reflect_type="odd")
    across, down = np.diff(padded[1:-1], axis=1), np.diff(padded[:, 1:-1], axis=0)
    bend = np.maximum(np.abs(np.diff(across, axis=1)), np.abs(np.diff(down, axis=0)))
    return np.abs(across[:, 1:]) + np.abs(down[1:]), bend


class DepthField:
    """Blender's frame as closeness, which can be sampled between its pixels."""

    def __init__(self, frame: BlenderFrame) -> None:
        self.frame, self.camera = frame, frame.camera
        self.values = closeness(frame.linear.astype(float), frame.camera)
        self.slope, self.bend = slope_and_bend(self.values)

    @cached_property
    def ranks(self) -> Array:
        """Each pixel's place from the farthest (0) to the nearest (1), after the background."""
        thinned = self.values.ravel()[:: max(1, self.values.size // 50_000)]
        levels = np.unique(np.quantile(np.append(thinned[thinned > 0], self.values.max()), _LEVELS))
        ranks = np.interp(self.values, levels, np.linspace(0, 1, len(levels)))
        return np.where(self.values > 0, ranks, -0.5).astype(np.float32)

    def sample(self, x: Array, y: Array) -> FieldSamples:
        """Interpolate at positions that run from -1 to 1 across the picture."""
        height, width = self.values.shape
        inside = (np.abs(x) <= 1) & (np.abs(y) <= 1)
        column = np.where(inside, x + 1, 0) * width / 2 - 0.5
        row = np.where(inside, y + 1, 0) * height / 2 - 0.5
        left = np.clip(np.floor(column), 0, width - 2).astype(int)
        top = np.clip(np.floor(row), 0, height - 2).astype(int)
        across, down = column - left, row - top
        corners = np.add.outer([0, 1, width, width + 1], top * width + left)
        a, b, c, d = self.values.ravel()[corners]
        upper, lower = a + (b - a) * across, c + (d - c) * across
        return FieldSamples(
            inside,
            values=upper + (lower - upper) * down,
            gradient_x=((b - a) * (1 - down) + (d - c) * down) * width / 2,
            gradient_y=(lower - upper) * height / 2,
            slope=self.slope.ravel()[corners].max(axis=0),
            bend=self.bend.ravel()[corners].max(axis=0),
        )


@dataclass(frozen=True, eq=False)
class FieldSamples:
    """A `DepthField` at some positions. The gradients are per unit of position, not per pixel."""

    inside: Array
    values: Array
    gradient_x: Array
    gradient_y: Array
    slope: Array
    bend: Array


@dataclass(frozen=True, eq=False)
class EnginePixels:
    """Some or all of a dump's pixels, with their positions from -1 to 1.

    `blank` marks those that were never drawn to, and `clear` is the value that they hold, if it is
    finite. `at_edge` marks samples that were chosen for being near an edge.
    """

    dump: DepthDump
    clear: float | None
    x: Array
    y: Array
    values: Array
    blank: Array
    at_edge: Array | None = None

    def first(self, count: int) -> EnginePixels:
        """Fewer of the samples, which are in a random order."""
        names = "x", "y", "values", "blank", "at_edge"
        return replace(self, **{name: getattr(self, name)[:count] for name in names})

    def decoded(self, encoding: DumpEncoding, camera: Camera, ray_length: Array | float) -> Decoded:
        step = self.dump.step / 2 + self.dump.relative_step * np.abs(self.values)
        step += encoding.noise(self.values)
        distance = np.where(self.blank, np.inf, encoding.distance(self.values, ray_length))
        values = closeness(distance, camera)
        ends = (encoding.distance(self.values + side * step, ray_length) for side in (1, -1))
        noise = np.abs(closeness(next(ends), camera) - closeness(next(ends), camera)) * 0.55
        noise += _DISTANCE_NOISE * np.abs(distance if camera.orthographic else 1 / distance)
        # A value that may be behind the eye has no closeness, and agrees with nothing.
        noise[self.blank | ~(noise < 1e20)] = 0
        # A depth buffer holds nothing outside 0..1, and what is next to the clear value is lost.
        lowest, highest = 0.0, float(closeness(camera.near, camera))
        margin = self.dump.step / 2 + self.dump.relative_step
        is_bounded = self.clear in (0, 1) and margin < 0.1
        if (
            self.clear is not None
            and is_bounded
            and encoding.basis != "radial"
            and encoding.curve != "inverse"
        ):
            limits = np.array([abs(self.clear - margin), 1 - self.clear])
            at_clear, opposite = closeness(encoding.distance(limits), camera).tolist()
            if at_clear < opposite and (encoding.basis == "reciprocal" or self.clear == 1):
                lowest = at_clear
                is_buffer = (encoding.basis == "linear") == camera.orthographic
                if is_buffer and not encoding.description:
                    highest = min(highest, opposite)
        return Decoded(distance, values, noise, lowest, highest)


@dataclass(frozen=True, eq=False)
class Decoded:
    """Engine pixels as distance and closeness, with the precision of the latter.

    Only closeness between `lowest` and `highest` is inside both sides' clip planes.
    """

    distance: Array
    values: Array
    noise: Array
    lowest: float
    highest: float

    def difference(self, blender: Array) -> tuple[Array, Array]:
        """Blender's closeness less the engine's, and where that says something."""
        ours = np.where(self.values > self.lowest, blender, np.maximum(blender, self.lowest))
        theirs = np.maximum(self.values, self.lowest)
        drawn = (blender > self.lowest) | (self.values > 0)
        # Behind a surface that one near plane clips, the two sides see different things.
        clipped = blender > self.highest
        return np.nan_to_num(ours - theirs), drawn & ~clipped


def ray_lengths(camera: Camera, x: Array, y: Array) -> Array:
    """The length of the rays through positions, per unit of distance along the view axis."""
    across = ((x + 1) * camera.width / 2 - camera.cx) / camera.fx
    down = ((y + 1) * camera.height / 2 - camera.cy) / camera.fy
    return np.asarray(np.sqrt(1 + across**2 + down**2))


def _is_a_wall(value: float, field: DepthField, encodings: Sequence[DumpEncoding]) -> bool:
    """Whether a value is the distance of a surface that faces the camera."""
    surfaces = distance_of(field.values[field.values > 0], field.camera)
    distances = (encoding.distance(np.array(value)) for encoding in encodings)
    return any(
        (np.abs(surfaces / distance - 1) < 1e-3).sum() > 0.005 * field.values.size
        for distance in distances
    )


def _clear_value(
    values: Array, field: DepthField, expected: float, encodings: Sequence[DumpEncoding]
) -> float | None:
    """The value of the pixels that nothing was drawn to: the dump's lowest or its highest."""
    background = field.values == 0
    candidates = []
    ends = {float(values.min()), float(values.max())}
    farthest = min(ends, key=lambda end: abs(end - expected))
    for value in ends:
        holds = values == value
        is_common = min(holds.mean(), background.mean()) > 0.005
        # In a depth buffer, the end that is away from the usual clear value is the nearest surface.
        is_nearest = 0 < value < 1 and value != farthest
        if is_nearest and (holds & background).sum() < 0.8 * (holds | background).sum():
            continue
        if value in (0, 1, -1) or (is_common and not _is_a_wall(value, field, encodings)):
            # A wall that faces the camera has one value too, but is nearer than the rest.
            nearness = field.values[holds].mean() / (field.values.mean() or 1)
            if value in (expected, 0) or nearness < 1:
                candidates.append((value not in (0, 1), holds.mean() < 0.3, nearness, value))
    return min(candidates)[3] if candidates else None


def all_pixels(
    dump: DepthDump, field: DepthField, expected_clear: float, encodings: Sequence[DumpEncoding]
) -> EnginePixels:
    """`encodings` are those that the dump is likely to have."""
    height, width = dump.values.shape
    blank = ~(np.abs(dump.values) < _NO_HIT)
    clear = None
    if blank.mean() < 0.001:
        thinned = np.where(blank, expected_clear, dump.values)
        clear = _clear_value(thinned, field, expected_clear, encodings)
        blank |= dump.values == clear
    x, y = ((2 * np.arange(count) + 1) / count - 1 for count in (width, height))
    values = np.where(blank, 0.5, dump.values.astype(float))
    return EnginePixels(dump, clear, x[None], y[:, None], values, blank)


def _edges(pixels: EnginePixels) -> Array:
    """The drawn pixels at a silhouette or a crease, whatever the encoding."""
    slope, bend = slope_and_bend(np.where(pixels.blank, np.nan, pixels.values))
    noise = 2.5 * pixels.dump.step + (4 * pixels.dump.relative_step + 2e-6) * np.abs(pixels.values)
    # Beside a blank pixel the bend is NaN, which counts as an edge.
    return np.asarray(~(bend <= 0.3 * slope + noise) & ~pixels.blank)


def sampled(pixels: EnginePixels, field: DepthField) -> EnginePixels:
    """A fixed random choice of pixels. Half are near edges, which tell the most."""
    random = np.random.default_rng(0)
    height, width = pixels.blank.shape
    drawn = ~pixels.blank
    edges = _edges(pixels)
    groups: list[Array] = []
    for mask, share in ((drawn, 0.4), (pixels.blank & (field.values > 0), 0.1), (edges, 0.5)):
        places = np.flatnonzero(mask)
        if mask is not edges and groups:
            # Blank pixels are not to outweigh the drawn ones that they stand beside.
            share *= min(1, 4 * len(places) / max(1, drawn.sum()))
        groups.append(random.choice(places, int(share * _SAMPLES)) if len(places) else places)
    rows, columns = np.divmod(np.concatenate(groups), width)
    at_edge = np.arange(len(rows)) >= len(rows) - len(groups[2])
    reach = at_edge * np.exp(random.uniform(-0.5, np.log(max(2, 0.03 * width)), len(rows)))
    angle = random.uniform(0, 2 * np.pi, len(rows))
    rows = np.clip(np.rint(rows + reach * np.sin(angle)), 0, height - 1).astype(int)
    columns = np.clip(np.rint(columns + reach * np.cos(angle)), 0, width - 1).astype(int)
    order = random.permutation(len(rows))
    rows, columns = rows[order], columns[order]
    return EnginePixels(
        pixels.dump, pixels.clear, pixels.x[0, columns], pixels.y[rows, 0],
        pixels.values[rows, columns], pixels.blank[rows, columns], at_edge[order],
    )  # fmt: skip
