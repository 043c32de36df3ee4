"""Where float32, in which Blender keeps every transform, is too coarse for a picture."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..errors import JobWarning, quoted
from ..maths.transforms import Array
from .pinhole import Camera

_TOLERATED_PIXELS = 0.1
# Nearer to the origin, only what almost touches the camera is moved by that much.
_FAR = 1000.0


def far_from_origin(camera: Camera) -> bool:
    return bool(np.abs(camera.view[:3, 3]).max() > _FAR)


def too_coarse(camera: Camera, matrices: Array) -> Array:
    """Whether one float32 step at each object's place (n, 4, 4) shows in the picture."""
    places = matrices[:, :3, 3]
    steps = np.spacing(np.abs(places).max(axis=1).astype(np.float32))
    away = np.linalg.norm(places @ camera.view[:3, :3].T + camera.view[:3, 3], axis=1)
    pixel = (1 if camera.orthographic else np.maximum(away, camera.near)) / camera.fx
    return np.asarray(steps > _TOLERATED_PIXELS * pixel)


def rounding_warning(names: Collection[str]) -> list[JobWarning]:
    if not names:
        return []
    text = (
        f"Float32 is too coarse for {quoted(sorted(names))}, so far from the world's origin: they "
        f"may be over {_TOLERATED_PIXELS} px from where a render has them. "
        "Move the scene to the origin."
    )
    return [JobWarning("far-from-origin", text)]
