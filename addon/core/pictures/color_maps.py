"""Colour maps for depth, as 256 sRGB colours from near to far."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..maths.transforms import Array

# Björn Ottosson's Oklab, in which equal distances look equally different.
_CUBE_ROOT_LMS_FROM_OKLAB = np.array(
    [
        [1, 0.3963377774, 0.2158037573],
        [1, -0.1055613458, -0.0638541728],
        [1, -0.0894841775, -1.2914855480],
    ]
)
_RGB_FROM_LMS = np.array(
    [
        [4.0767416621, -3.3077115913, 0.2309699292],
        [-1.2684380046, 2.6097574011, -0.3413193965],
        [-0.0041960863, -0.7034186147, 1.7076147010],
    ]
)
# The colour of the pixels that hit nothing.
BACKGROUND = (0.05, 0.05, 0.06)


@cache
def color_map(name: str) -> Array:
    """The map "gray" or "color". Both are perceptually uniform: even steps through Oklab."""
    along = np.linspace(0, 1, 256)
    # From pale yellow to dark violet, at a chroma that sRGB can nearly always show.
    chroma, hue = (0.0 if name == "gray" else 0.105), np.radians(105 - 185 * along)
    lab = np.stack([0.95 - 0.63 * along, chroma * np.cos(hue), chroma * np.sin(hue)], axis=1)
    linear = np.clip((lab @ _CUBE_ROOT_LMS_FROM_OKLAB.T) ** 3 @ _RGB_FROM_LMS.T, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def colorize(values: Array, near_value: float, far_value: float, name: str) -> Array:
    """Values as colours, between the one that stands for near and the one for far."""
    along = (values - near_value) / ((far_value - near_value) or 1)
    return np.asarray(color_map(name)[np.rint(np.clip(along, 0, 1) * 255).astype(np.uint8)])
