"""An RGB picture, top row first, to put boxes, pictures and lettering on."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..maths.transforms import Array

# Each character's coverage (height, advance), all of one height.
Glyphs = Mapping[str, Array]

PAPER, FIELD, GRID = (0.16, 0.16, 0.16), (0.11, 0.11, 0.11), (0.25, 0.25, 0.25)
INK, FAINT_INK = (0.95, 0.95, 0.95), (0.72, 0.72, 0.72)


class Canvas:
    """An RGB picture, top row first, that is drawn on with NumPy."""

    def __init__(self, width: int, height: int, glyphs: Glyphs) -> None:
        self.pixels = np.full((height, width, 3), PAPER, np.float32)
        self._glyphs = glyphs

    def paint(self, x: int, y: int, coverage: Array, color: ArrayLike) -> None:
        """Lay a colour or a picture over the canvas, with `coverage` from its top left corner."""
        x = min(max(x, 0), self.pixels.shape[1] - coverage.shape[1])
        area = self.pixels[y : y + coverage.shape[0], x : x + coverage.shape[1]]
        area += (np.asarray(color) - area) * coverage[..., None]

    def box(self, x: int, y: int, width: int, height: int, color: ArrayLike) -> None:
        self.pixels[y : y + height, x : x + width] = color

    def width_of(self, text: str) -> int:
        return sum(self._glyphs[character].shape[1] for character in text)

    def text(self, x: int, y: int, text: str, color: ArrayLike = INK, anchor: float = 0) -> int:
        """Write a line on row `y`, and give its width. `anchor` is 0 for left, 1 for right."""
        coverage = np.hstack([self._glyphs[character] for character in text])
        height, width = coverage.shape
        self.paint(round(x - anchor * width), y - height // 2, coverage, color)
        return int(width)
