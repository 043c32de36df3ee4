"""The coloured points that a splatting trainer starts from, out of the depth of some views."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..camera.dome import Ball
from ..camera.pinhole import Camera, pixel_rays
from ..maths.transforms import Array

MAX_POINTS = 100_000
# The most views that are sampled, and the most pixels from all of them together.
_MAX_VIEWS = 64
_MAX_SAMPLES = 8 * MAX_POINTS
# Thinning evens the points out only if it has several to choose from.
_SAMPLES_PER_POINT = 3
_MIN_POINTS = 1000
# Less of a picture than this is a crack between surfaces, not sky.
_LEAST_SKY = 0.01
# Three cell numbers of this many bits make one 64-bit key.
_BITS = 20


@dataclass(frozen=True, eq=False)
class Cloud:
    """A coloured point cloud. `points` (n, 3) are in Blender's world, `colors` (n, 3) 0 to 255.

    `subject` holds most of what the pictures show, and is None without points. `shows_sky` says
    whether the pictures have an opaque background, which no point stands for.
    """

    points: Array
    colors: Array
    subject: Ball | None
    shows_sky: bool = False


def _subject(points: Array) -> Ball:
    centre = np.median(points, axis=0).astype(float)
    radius = 2 * float(np.median(np.linalg.norm(points - centre, axis=1)))
    return Ball(centre, radius or 1.0)


def _first_in_each_cell(places: Array, cells: float) -> Array:
    """The first point in each cell of the unit cube, which has `cells` cells along an edge."""
    keys = np.zeros(len(places), np.int64)
    for axis in places.T:
        keys = keys << _BITS | (axis * cells).astype(np.int64)
    return np.asarray(np.unique(keys, return_index=True)[1])


def _spread(points: Array, subject: Ball, most: int) -> Array:
    """The indices of at most `most` points, one from each cell of a grid.

    Outside the subject the cells grow with distance, or a floor that runs to the horizon would
    take all the points.
    """
    places = ((points - subject.centre) / subject.radius).astype(np.float32)
    out = np.maximum(np.linalg.norm(places, axis=1, keepdims=True), 1)
    places = np.clip(places * ((2 - 1 / out) / out / 4) + 0.5, 0, 1)
    rows, coarse, fine = np.zeros(1, np.intp), 0.0, float(_BITS)
    for _ in range(10):
        level = (coarse + fine) / 2
        candidates = _first_in_each_cell(places, 2**level)
        if len(candidates) <= most:
            rows, coarse = candidates, level
        else:
            fine = level
    return rows


class Samples:
    """A random sample of the `wanted` views' pixels. Add each view's depth, then its colours."""

    def __init__(self, views: Sequence[str]) -> None:
        self._random = np.random.default_rng(0)
        # One view from each stretch: an even step could meet the same camera of a rig each time.
        stretches = np.array_split(np.arange(len(views)), min(len(views), _MAX_VIEWS))
        self.wanted = {views[self._random.choice(stretch)] for stretch in stretches}
        self._waiting: dict[str, tuple[Array, Array]] = {}
        self._with_background: set[str] = set()
        self._shows_sky = False
        self._points, self._colors = [np.zeros((0, 3), np.float32)], [np.zeros((0, 3), np.uint8)]

    def add_depth(self, view: str, camera: Camera, linear: Array) -> None:
        hits = np.flatnonzero(np.isfinite(linear))
        if len(hits) < (1 - _LEAST_SKY) * linear.size:
            self._with_background.add(view)
        count = min(len(hits), _MAX_SAMPLES // len(self.wanted))
        pixels = self._random.choice(hits, count, replace=False).astype(np.int32)
        y, x = np.divmod(pixels, camera.width)
        origins, rays = pixel_rays(camera, x + 0.5, y + 0.5)
        pose = np.linalg.inv(camera.view)
        points = (origins + rays * linear[y, x, None]) @ pose[:3, :3].T + pose[:3, 3]
        self._waiting[view] = pixels, points.astype(np.float32)

    def views_with_depth(self) -> list[str]:
        """The views that still need their colours, in the order in which their depth came."""
        return list(self._waiting)

    def add_colors(self, view: str, picture: Array) -> None:
        """What the picture shows as mostly transparent, such as a shadow catcher, gets no point."""
        pixels, points = self._waiting.pop(view)
        self._shows_sky |= view in self._with_background and picture.shape[2] == 3
        colors = picture.reshape(-1, picture.shape[2])[pixels]
        solid = (colors[:, 3:] >= 128).all(axis=1)
        self._points.append(points[solid])
        self._colors.append(colors[solid, :3])

    def cloud(self) -> Cloud:
        points, colors = np.concatenate(self._points), np.concatenate(self._colors)
        if not len(points):
            return Cloud(points, colors, None)
        subject = _subject(points)
        most = min(MAX_POINTS, max(_MIN_POINTS, len(points) // _SAMPLES_PER_POINT))
        rows = _spread(points, subject, most)
        return Cloud(points[rows], colors[rows], subject, self._shows_sky)
