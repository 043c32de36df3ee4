"""Camera positions for `--orbit`: on a dome above the subject's bounding sphere.

Every camera has the whole sphere in its picture. Up is Blender's +Z.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..maths.camera_models import look_at
from ..maths.transforms import Array, translate
from .pinhole import Camera

# Lower views would graze a floor, and higher ones all look alike.
_ELEVATION_RANGE = np.radians([10, 75])
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MARGIN = 1.05
# If less of the dome than this is free of obstacles, the views would be too similar.
_MIN_CLEAR_FRACTION = 0.1
_MIN_DIRECTIONS_TRIED = 64


@dataclass(frozen=True, eq=False)
class Ball:
    """A bounding sphere in Blender's world."""

    centre: Array
    radius: float


def ball_round(points: Array) -> Ball:
    """A sphere that contains the points (n, 3), centred on their bounding box."""
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    return Ball(centre, float(np.linalg.norm(points - centre, axis=1).max()))


def joined(first: Ball, second: Ball) -> Ball:
    """The smallest sphere that contains both spheres."""
    distance = float(np.linalg.norm(second.centre - first.centre))
    if distance <= abs(first.radius - second.radius):
        return max(first, second, key=lambda ball: ball.radius)
    radius = (distance + first.radius + second.radius) / 2
    step = (second.centre - first.centre) * (radius - first.radius) / distance
    return Ball(first.centre + step, radius)


def spiral(count: int) -> Array:
    """Unit vectors (count, 3) spread evenly over the dome, on a Fibonacci spiral from the front."""
    indices = np.arange(count)
    low, high = np.sin(_ELEVATION_RANGE)
    z = low + (high - low) * (indices + 0.5) / count
    azimuth, radius = indices * _GOLDEN_ANGLE, np.sqrt(1 - z**2)
    return np.stack([radius * np.sin(azimuth), -radius * np.cos(azimuth), z], axis=1)


def clear_spiral(count: int, is_clear: Callable[[Array], bool]) -> Array | None:
    """`count` directions over the unobstructed part of the dome, or None if that is too small."""
    total = count
    while True:
        clear = np.array(list(filter(is_clear, spiral(total)))).reshape(-1, 3)
        if len(clear) >= count:
            return np.asarray(clear[np.linspace(0, len(clear) - 1, count).round().astype(int)])
        if total >= _MIN_DIRECTIONS_TRIED and len(clear) < total * _MIN_CLEAR_FRACTION:
            return None
        total = math.ceil(total * (count + 1) / (len(clear) + 1))


@dataclass(frozen=True, eq=False)
class Framing:
    """The distance, aim and clip range that centre a sphere in a camera's picture.

    "Aimed" space looks straight at the sphere along -Z. `eye_from_aimed` turns or moves the camera
    from there, to make up for its lens shift. Multiply an orthographic camera's scale by `zoom`.
    """

    ball: Ball
    distance: float
    eye_from_aimed: Array
    near: float
    far: float
    zoom: float = 1

    def pose(self, direction: Array) -> Array:
        """The camera-to-world matrix of the camera that is in `direction` from the sphere."""
        centre = self.ball.centre
        aimed = look_at(centre + direction * self.distance, centre, (0, 0, 1))
        return np.asarray(np.linalg.inv(self.eye_from_aimed @ aimed))


def framing(camera: Camera, ball: Ball) -> Framing:
    """Fit the sphere in the picture. The clip range is widened if it would cut the sphere."""
    left, right, bottom, top = camera.window
    radius, zoom = ball.radius * _MARGIN, 1.0
    window_centre = np.array([(left + right) / 2, (bottom + top) / 2, 0])
    if camera.orthographic:
        zoom = 2 * radius / min(right - left, top - bottom)
        eye_from_aimed = translate(window_centre * zoom)
        distance = depth = 3 * radius
    else:
        eye_from_aimed = look_at((0, 0, 0), window_centre - (0, 0, 1)).T
        centre_ray = -eye_from_aimed[:3, 2]
        side_planes = np.array([(1, 0, left), (-1, 0, -right), (0, 1, bottom), (0, -1, -top)])
        distance = radius / float(
            (side_planes @ centre_ray / np.linalg.norm(side_planes, axis=1)).min()
        )
        depth = -distance * float(centre_ray[2])
    near, far = min(camera.near, (depth - ball.radius) / 2), max(camera.far, 2 * (depth + radius))
    return Framing(ball, distance, eye_from_aimed, near, far, zoom)
