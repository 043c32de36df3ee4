"""The three charts of depth precision, over a logarithmic distance axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..depth.precision import DepthBuffer, visible_range
from ..maths.transforms import Array
from ..numbers import length
from .canvas import FAINT_INK, FIELD, GRID, Canvas

HEIGHT = 330
_LEFT, _TOP, _BOTTOM = 84, 40, 62
_THIS, _BEST, _SCENE = (1.0, 0.68, 0.25), (0.4, 0.75, 1.0), (0.2, 0.26, 0.22)
_BARS = (0.5, 0.8, 0.58)
_BINS = 60

Ticks = Sequence[tuple[float, str]]


def _log_ticks(low: float, high: float, label: Callable[[float], str]) -> Ticks:
    """At most five ticks, as (fraction of the axis, text): powers of ten where two or more fit."""
    first, last = math.log10(low), math.log10(high)
    powers = range(math.ceil(first - 1e-6), math.floor(last + 1e-6) + 1)
    marks = (
        list(powers[:: math.ceil(len(powers) / 5)])
        if len(powers) > 1
        else np.linspace(first, last, 3)
    )
    return [((mark - first) / (last - first), label(10.0**mark)) for mark in marks]


@dataclass(frozen=True)
class _Plot:
    """A chart's field on the canvas. Its data are fractions of the height, one for each column."""

    canvas: Canvas
    x: int
    y: int
    width: int
    height: int = HEIGHT - _TOP - _BOTTOM

    def frame(self, title: str, across: Ticks, upward: Ticks, band: Array) -> None:
        canvas, bottom = self.canvas, self.y + self.height
        canvas.text(self.x - _LEFT, self.y - 26, title)
        canvas.box(self.x, self.y, self.width, self.height, FIELD)
        canvas.paint(self.x, self.y, np.tile(band, (self.height, 1)), _SCENE)
        for fraction, text in across:
            x = self.x + round(fraction * (self.width - 1))
            canvas.box(x, self.y, 1, self.height + 4, GRID)
            canvas.text(x, bottom + 16, text, FAINT_INK, 0.5 if fraction < 0.95 else 0.8)
        for fraction, text in upward:
            y = bottom - 1 - round(fraction * (self.height - 1))
            canvas.box(self.x - 4, y, self.width + 4, 1, GRID)
            canvas.text(self.x - 8, y, text, FAINT_INK, 1)
        canvas.text(self.x + self.width // 2, bottom + 42, "Distance (log scale)", FAINT_INK, 0.5)

    def _fill(self, low: Array, high: Array, color: tuple[float, ...]) -> None:
        rows = np.arange(self.height)[::-1, None]
        coverage = np.clip(np.minimum(rows + 1, high) - np.maximum(rows, low), 0, 1)
        self.canvas.paint(self.x, self.y, coverage, color)

    def curve(self, fractions: Array, color: tuple[float, ...]) -> None:
        here = 1 + fractions * (self.height - 2)
        after = np.append(here[1:], here[-1])
        self._fill(np.minimum(here, after) - 1, np.maximum(here, after) + 1, color)

    def bars(self, fractions: Array) -> None:
        self._fill(np.zeros(self.width), np.ceil(fractions * self.height), _BARS)


def draw_charts(
    canvas: Canvas, x: int, y: int, width: int, buffer: DepthBuffer, linear: Array
) -> None:
    """Buffer value, step and the scene's pixels against distance, side by side."""
    camera, meters = buffer.camera, buffer.convention.blender_unit_scale
    pitch = width // 3
    value, gap, histogram = (
        _Plot(canvas, x + index * pitch + _LEFT, y + _TOP, pitch - _LEFT - 24) for index in range(3)
    )
    distances = np.geomspace(camera.near, camera.far, value.width)
    across = _log_ticks(camera.near * meters, camera.far * meters, length)
    nearest, farthest = visible_range(linear) or (math.inf, 0)
    band = (distances >= nearest) & (distances <= farthest)

    quarters = [(quarter / 4, f"{quarter / 4:g}") for quarter in range(5)]
    value.frame("Buffer value (green: where the scene lies)", across, quarters, band)
    value.curve(buffer.exact(distances), _THIS)

    best = DepthBuffer(camera, replace(buffer.convention, reversed_z=True, depth_range="0..1"))
    steps = np.log10([candidate.step(distances) * meters for candidate in (best, buffer)])
    low, high = math.floor(steps.min()), math.ceil(steps.max() + 1e-6)
    upward = _log_ticks(10.0**low, 10.0**high, length)
    gap.frame("Smallest gap that can be resolved", across, upward, band)
    key = (f"this buffer ({buffer.format})", _THIS), ("reversed float32", _BEST)
    # No grid line runs through the key.
    canvas.box(gap.x + 1, gap.y + 1, canvas.width_of(key[0][0]) + 14, 50, FIELD)
    for logs, color in zip(steps, (_BEST, _THIS), strict=True):
        gap.curve((logs - low) / (high - low), color)
    for row, (text, color) in enumerate(key):
        canvas.text(gap.x + 8, gap.y + 14 + 22 * row, text, color)

    ends = math.log(camera.near), math.log(camera.far)
    hit = np.clip(np.log(linear[np.isfinite(linear)], dtype=float), *ends)
    shares = np.histogram(hit, _BINS, ends)[0] / max(1, hit.size)
    top = max(1, math.ceil(shares.max() * 10)) / 10
    upward = [(half / 2, f"{half / 2 * top:.0%}") for half in range(3)]
    histogram.frame("Share of the scene's pixels", across, upward, band)
    histogram.bars(shares[np.arange(histogram.width) * _BINS // histogram.width] / top)
