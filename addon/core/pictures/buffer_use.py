"""Which of a depth buffer's values the previews span, and a sentence on those that are used."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..camera.conventions import clear_depth
from ..depth.precision import DepthBuffer, fitted

# Fitting is advised when it gives the scene at least this many times as much of the buffer.
_WORTH_FITTING = 1.5
# It is not advised if the scene already has this share of the buffer.
_ENOUGH = 0.25
_AMBER, _NEUTRAL = (1.0, 0.78, 0.4), (0.9, 0.9, 0.9)


class Remark(NamedTuple):
    """A sentence about the buffer, and whether the user should do something about it."""

    text: str
    is_problem: bool

    @property
    def color(self) -> tuple[float, float, float]:
        return _AMBER if self.is_problem else _NEUTRAL


def buffer_ends(
    buffer: DepthBuffer, distances: tuple[float, float] | None = None
) -> tuple[float, float]:
    """The values of the near and the far colour: the buffer's ends, or those of two distances."""
    if distances:
        first, last = buffer.exact(distances).tolist()
        return first, last
    far = clear_depth(buffer.convention)
    return 1 - far, far


def _fractions(buffer: DepthBuffer, nearest: float, farthest: float) -> tuple[float, float]:
    """How far along the buffer two distances lie, from its near end."""
    first, last = np.abs(buffer.exact([nearest, farthest]) - buffer_ends(buffer)[0]).tolist()
    return first, last


def _percentage(share: float) -> str:
    """Rounded up, so that what is said to lie within it does."""
    percent = min(max(share * 100, 1e-6), 100)
    decimals = max(0, -math.floor(math.log10(percent)))
    rounded = math.ceil(round(percent * 10**decimals, 6)) / 10**decimals
    return f"{np.format_float_positional(rounded, trim='-')}%"


def buffer_use(
    buffer: DepthBuffer, visible: tuple[float, float] | None, is_fitted: bool = False
) -> Remark:
    """Where in the buffer the visible distances lie, and what to do about it.

    A range that `is_fitted` may have room to spare in one frame, which other frames need.
    """
    if not visible:
        return Remark("The camera sees nothing between its clip planes.", True)
    first, last = _fractions(buffer, *visible)
    at_the_end = first > 0.5 and last > 0.9
    part = f"the last {_percentage(1 - first)}" if at_the_end else _percentage(last - first)
    text = f"Everything you see lies in {part} of the depth buffer."
    convention = buffer.convention
    reversed_floats = convention.reversed_z and convention.depth_range == "0..1"
    if at_the_end and reversed_floats and not buffer.largest:
        return Remark(f"{text} Floats are densest there.", False)
    if is_fitted or last - first > _ENOUGH:
        return Remark(text, False)
    tight = replace(buffer, camera=fitted(buffer.camera, *visible))
    start, end = _fractions(tight, *visible)
    if end - start > _WORTH_FITTING * (last - first):
        return Remark(f"{text} Fit Clip Range spreads it out.", True)
    return Remark(text, False)
