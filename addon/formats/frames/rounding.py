"""Depth that is stored as floats, but went through a coarser format on its way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.diagnose.frames.inputs import DepthDump
from ...core.maths.transforms import Array


def _are_multiples(levels: Array, step: float) -> bool:
    steps = levels / step
    return bool(np.abs(steps).max() < 2e5 and np.allclose(steps, np.rint(steps), 2e-7, 0))


def with_true_precision(dump: DepthDump) -> DepthDump:
    """The values may have been cut off and not rounded, so the step that is given is doubled."""
    if dump.step or dump.relative_step > 2.0**-20:
        return dump
    thinned = dump.values.ravel()[:: (dump.values.size // 20_000) | 1].astype(float)
    levels = np.unique(thinned[(np.abs(thinned) < 6e4) & (thinned != 0) & (thinned != 1)])
    # A few walls that face the camera may well stand at round distances.
    if len(levels) and _are_multiples(levels, 1 / 255) and not _are_multiples(levels, 0.2):
        return replace(dump, step=2 / 255, rounded_to="8 bits")
    if len(levels) < 6:
        return dump
    if _are_multiples(levels, 1):
        return replace(dump, step=2.0, rounded_to="whole numbers")
    if (levels.astype(np.float16) == levels).all():
        return replace(dump, relative_step=2.0**-10, rounded_to="half floats")
    if _are_multiples(levels, 1 / 65535):
        return replace(dump, step=2 / 65535, rounded_to="16 bits")
    return dump
