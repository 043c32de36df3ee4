"""What the places of cameras and points tell of a scene: its size, and how far out it lies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..maths.transforms import Array
from .decomposition import DEFAULT_FAR, DEFAULT_NEAR
from .pinhole import Camera

# From here on, float32 has steps of 1/128 and more.
_LARGE = 65536
_SAMPLED_CAMERAS, _SAMPLED_POINTS = 64, 4096


def _power_below(value: float) -> float:
    return float(10.0 ** math.floor(math.log10(min(max(value, 1e-6), 1e30))))


@dataclass(frozen=True, eq=False)
class SceneScale:
    """The size and place of an imported scene.

    `nearest` and `furthest` are distances from a camera to what it may see; 0 if not known.
    A scene `is_remote` if it is small beside its distance from the origin, as on a map's grid.
    """

    eyes: Array
    nearest: float
    furthest: float
    is_remote: bool

    @property
    def clip_range(self) -> tuple[float, float]:
        """The usual range, unless the scene is too small or too large for that."""
        size = self.furthest or 1
        near = max(min(DEFAULT_NEAR, _power_below(size / 10)), _power_below(size / 1000))
        if self.nearest:
            near = min(near, _power_below(self.nearest / 2))
        return near, max(DEFAULT_FAR, _power_below(size * 40))

    @property
    def centre(self) -> Array:
        """The middle of the cameras, in whole units if they lie far out."""
        middle = (self.eyes.min(axis=0) + self.eyes.max(axis=0)) / 2
        return np.asarray(np.round(middle, 0 if np.abs(middle).max() > 100 else 3) + 0.0)

    @property
    def rounding(self) -> float:
        """The furthest that float32 moves a camera."""
        return float(np.linalg.norm(self.eyes.astype(np.float32) - self.eyes, axis=1).max())


def _some(rows: Array, most: int) -> Array:
    return rows[:: len(rows) // most + 1]


def scale_of(
    cameras: Sequence[Camera], points: Array | None = None, depths: Sequence[float] = ()
) -> SceneScale:
    """With no points or depths, the subject is taken to be at the origin or among the cameras."""
    eyes = np.linalg.inv(np.array([camera.view for camera in cameras]))[:, :3, 3]
    spread = float(np.linalg.norm(np.ptp(eyes, axis=0)))
    nearest, furthest = (min(depths), max(depths)) if depths else (0.0, 0.0)
    if points is not None:
        apart = _some(eyes, _SAMPLED_CAMERAS)[:, None] - _some(points, _SAMPLED_POINTS)
        # A reconstruction has stray points, both at a lens and far away.
        nearest, furthest = np.percentile(np.linalg.norm(apart, axis=2), (0.1, 99)).tolist()
    distance = float(np.linalg.norm(eyes, axis=1).max())
    is_remote = bool(np.abs(eyes).max() >= _LARGE and distance > 20 * max(spread, furthest))
    if not furthest:
        furthest = max(spread, 1 if is_remote else distance)
    return SceneScale(eyes, nearest, furthest, is_remote)
