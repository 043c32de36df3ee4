"""Detects visible rounding far from the origin, where Blender's float32 matrices lose precision."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..errors import JobWarning, quoted
from ..maths.transforms import Array
from .pinhole import Camera

_TOLERATED_PIXELS = 0.1
# Closer to the origin, rounding is only visible on objects that almost touch the camera.
_FAR_FROM_ORIGIN = 1000.0


def far_from_origin(camera: Camera) -> bool:
    return bool(np.abs(camera.view[:3, 3]).max() > _FAR_FROM_ORIGIN)


def too_coarse(camera: Camera, matrices: Array) -> Array:
    """For each world matrix (n, 4, 4), whether one float32 step in its position is visible."""
    positions = matrices[:, :3, 3]
    float32_steps = np.spacing(np.abs(positions).max(axis=1).astype(np.float32))
    distances = np.linalg.norm(positions @ camera.view[:3, :3].T + camera.view[:3, 3], axis=1)
    pixel_size = (1 if camera.orthographic else np.maximum(distances, camera.near)) / camera.fx
    return np.asarray(float32_steps > _TOLERATED_PIXELS * pixel_size)


def rounding_warning(names: Collection[str]) -> list[JobWarning]:
    if not names:
        return []
    text = (
        f"Float32 is too coarse for {quoted(sorted(names))} at this distance from the origin. "
        f"Their positions may differ from the render by more than {_TOLERATED_PIXELS} px. "
        "Move the scene to the origin."
    )
    return [JobWarning("far-from-origin", text)]
