"""A scene drawn at a grid of a dump's pixels, and compared with the dump there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...camera.conventions import Convention
from ...camera.pinhole import Camera
from ...depth.rasteriser import Fragments, Triangles, rasterise
from ...maths.transforms import Array
from ..frames.encodings import DumpEncoding, buffer_encoding
from ..frames.residuals import EnginePixels, closeness, ray_lengths

# In pixels. It allows for the offset of an MSAA sample.
_SLACK = 0.5
# How far from a pixel an edge may be for the pixel to count as near it.
_EDGE_REACH = 0.006
# In units of the tolerance.
_LARGEST_ERROR = 300

# The first row, the end of the rows, the first column and the end of the columns.
Window = tuple[int, int, int, int]


@dataclass(frozen=True, eq=False)
class Picture:
    """The closeness at each pixel of a grid, and the instance that is seen there, or -1."""

    values: Array
    instances: Array


class Grid:
    """About `count` evenly spaced pixels of a window, with the dump's depth in each encoding.

    `at_silhouette` marks those beside a jump in the dump, and `near_edge` those within a few pixels
    of a jump or a crease. Both have a row for each encoding.
    """

    def __init__(
        self, pixels: EnginePixels, camera: Camera, convention: Convention,
        encodings: Sequence[DumpEncoding], window: Window, count: int,
    ) -> None:  # fmt: skip
        top, bottom, left, right = window
        stride = max(1, round(math.sqrt((bottom - top) * (right - left) / count)))
        rows, columns = (
            np.arange(min(start + stride // 2, end - 1), end, stride)
            for start, end in ((top, bottom), (left, right))
        )
        self.size = len(columns), len(rows)
        self._camera, self._convention = camera, convention
        self._buffer = buffer_encoding(camera, convention)
        self._screen_from_clip = self._viewport(columns[0], rows[0], stride)
        self._decode(pixels, encodings, *(part.ravel() for part in np.meshgrid(columns, rows)))

    def _viewport(self, left: int, top: int, stride: int) -> Array:
        """To the grid's own pixels, and to a depth from 0 at the near plane to 1 at the far one."""
        camera, convention = self._camera, self._convention
        across, down = camera.width / 2, camera.height / 2
        matrix = np.diag([across, down if convention.flip_y else -down, 1, 1])
        matrix[:3, 3] = across - 0.5 - left, down - 0.5 - top, -convention.ndc_near
        matrix[:2] /= stride
        matrix[2] /= convention.ndc_far - convention.ndc_near
        return matrix

    def _decode(
        self, pixels: EnginePixels, encodings: Sequence[DumpEncoding], columns: Array, rows: Array
    ) -> None:
        camera = self._camera
        # Each pixel, its four neighbours, and four pixels further out.
        reach = max(2, round(_EDGE_REACH * camera.width))
        cross = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
        steps = np.vstack([(0, 0), cross, reach * cross])
        columns = np.clip(columns + steps[:, :1], 0, camera.width - 1)
        rows = np.clip(rows + steps[:, 1:], 0, camera.height - 1)
        around = replace(
            pixels, values=pixels.values[rows, columns], blank=pixels.blank[rows, columns]
        )
        lengths = ray_lengths(camera, pixels.x[0, columns], pixels.y[rows, 0])
        decoded = [around.decoded(encoding, camera, lengths) for encoding in encodings]
        self._lowest = np.array([[part.lowest] for part in decoded], np.float32)
        values = np.nan_to_num([np.clip(part.values, part.lowest, 1e20) for part in decoded])
        noise = 2 * np.array([part.noise[0] for part in decoded])
        self.values = values[:, 0].astype(np.float32)
        self.is_drawn = self.values > self._lowest
        # The steps to either side, as (encoding, reach, axis, side, pixel).
        sides = (values[:, 1:] - values[:, :1]).reshape(len(encodings), 2, 2, 2, -1)
        slope = np.abs(sides[:, 0]).min(axis=2).sum(axis=1)
        # At the picture's border one side is missing.
        is_whole = (np.ptp(columns, axis=0) == 2 * reach) & (np.ptp(rows, axis=0) == 2 * reach)
        bends = np.abs(sides.sum(axis=3)).max(axis=2) * is_whole
        self.at_silhouette = bends[:, 0] > 2 * slope + 2 * noise
        self.near_edge = bends[:, 1] > 0.3 * reach * slope + 2 * noise
        self._tolerance = (noise + _SLACK * slope + 1e-30).astype(np.float32)
        self._per_distance = values[:, 0] + 1 / camera.far
        if camera.orthographic:
            self._per_distance = camera.far - values[:, 0]

    def fragments(self, triangles: Triangles, mvps: Array) -> Fragments | None:
        matrices = self._screen_from_clip @ mvps @ self._convention.mesh_from_blender
        return rasterise(triangles, triangles.transformed(matrices), self.size)

    def _closeness(self, depths: Array) -> Array:
        distance = self._buffer.distance(1 - depths if self._convention.reversed_z else depths)
        return closeness(distance, self._camera).astype(np.float32)

    def picture(self, fragments: Fragments, drawn: Array) -> Picture:
        """The last of the `drawn` fragments at each pixel."""
        pixels, count = fragments.pixels[drawn], self.size[0] * self.size[1]
        depths, instances = np.ones(count), np.full(count, -1)
        depths[pixels], instances[pixels] = fragments.depths[drawn], fragments.instances[drawn]
        return Picture(self._closeness(depths) * (instances >= 0), instances)

    def shows_any_of(self, fragments: Fragments) -> Array:
        """Where the dump, in the first encoding, has the depth of some fragment."""
        pixels, shown = fragments.pixels, np.zeros(self.values.shape[1], bool)
        gaps = np.abs(self._closeness(fragments.depths) - self.values[0, pixels])
        shown[pixels[gaps <= self._tolerance[0, pixels]]] = True
        return shown

    def errors(self, picture: Picture, inexactness: float = 0.0) -> Array:
        """The differences (encodings, pixels) in units of their tolerance.

        `inexactness` is a share of the distance that is tolerated too.
        """
        tolerance = self._tolerance
        if inexactness:
            tolerance = tolerance + inexactness * self._per_distance
        values = np.where(self.is_drawn, picture.values, np.maximum(picture.values, self._lowest))
        return np.asarray(np.abs(values - self.values) / tolerance)

    def losses(self, picture: Picture) -> Array:
        """For each encoding, a number that falls as a picture comes nearer to the dump."""
        is_alike = (picture.values > self._lowest) == self.is_drawn
        errors = np.where(is_alike, self.errors(picture).clip(1, _LARGEST_ERROR), _LARGEST_ERROR)
        return np.asarray(np.log(errors).mean(axis=1))
