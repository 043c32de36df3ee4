"""Texts on dark plates in a region's pixels, which read over any scene, line or theme."""

from __future__ import annotations

from typing import Any, NamedTuple

import blf
import gpu
from bpy.types import Area, Context, Region
from gpu_extras.batch import batch_for_shader

from ..overlay_colors import Color
from ..widgets import ui_scale

WHITE = (1.0, 1.0, 1.0)
_PLATE = (0.11, 0.11, 0.11, 1.0)
_FONT = 0


class Box(NamedTuple):
    """A rectangle of a region, in pixels from its bottom left corner."""

    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def fractions(self, x: float, y: float) -> tuple[float, float] | None:
        u, v = (x - self.left) / self.width, (y - self.bottom) / self.height
        return (u, v) if 0 <= u < 1 and 0 < v <= 1 else None

    def overlaps(self, other: Box) -> bool:
        return (
            self.left < other.right
            and other.left < self.right
            and self.bottom < other.top
            and other.bottom < self.top
        )

    def moved_into(self, room: Box) -> Box:
        x = max(room.left, min(self.left, room.right - self.width))
        y = max(room.bottom, min(self.bottom, room.top - self.height))
        return Box(x, y, x + self.width, y + self.height)


def main_region(area: Area) -> Region:
    """The region that shows a viewport's scene. In quad view, it is the one that can orbit."""
    view = area.spaces.active.region_3d
    return next(
        region for region in area.regions if region.type == "WINDOW" and region.data == view
    )


def free_box(area: Area, region: Region) -> Box:
    """What the toolbar, the sidebar and the headers, which lie over the region, leave of it."""
    left, bottom, right, top = 0, 0, region.width, region.height
    for other in area.regions:
        x, y = other.x - region.x, other.y - region.y
        if other.width <= 1 or other.height <= 1:
            continue
        if other.type in ("TOOLS", "UI") and 0 <= x < region.width:
            if other.alignment == "LEFT":
                left = max(left, x + other.width)
            else:
                right = min(right, x)
        elif other.type in ("HEADER", "TOOL_HEADER") and 0 <= y < region.height:
            if other.alignment == "BOTTOM":
                bottom = max(bottom, y + other.height)
            else:
                top = min(top, y)
    return Box(left, bottom, max(right, left + 1), max(top, bottom + 1))


def text_size(context: Context) -> float:
    return float(context.preferences.ui_styles[0].widget.points * ui_scale(context))


class Captions:
    """Texts on dark plates. They are laid out once, and drawn at every redraw."""

    def __init__(self, context: Context, covered: tuple[Box, ...] = ()) -> None:
        self._size, self._covered = text_size(context), covered
        self.line, self.pad = round(1.45 * self._size), round(0.4 * self._size)
        self.plates: list[Box] = []
        self.texts: list[tuple[int, int, str, Color]] = []
        self._batch: tuple[Any, Any] | None = None

    def width(self, text: str) -> float:
        blf.size(_FONT, self._size)
        return float(blf.dimensions(_FONT, text)[0])

    def size(self, *lines: str) -> tuple[float, float]:
        """The width and height of a plate that holds these lines."""
        return max(map(self.width, lines)) + 2 * self.pad, self.line * len(lines)

    def wrapped(self, text: str, width: float) -> list[str]:
        lines: list[str] = []
        for word in text.split():
            if lines and self.size(f"{lines[-1]} {word}")[0] <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        return lines

    def write(self, x: float, top: float, text: str, color: Color = WHITE, at: float = 0) -> None:
        """One line with no plate. `at` is 0 if x is its left end, and 1 if x is its right."""
        baseline = top - self.line / 2 - 0.36 * self._size
        self.texts.append((round(x - at * self.width(text)), round(baseline), text, color))

    def add(self, plate: Box, *lines: str, color: Color = WHITE) -> None:
        self.plates.append(plate)
        for row, line in enumerate(lines):
            self.write(plate.left + self.pad, plate.top - row * self.line, line, color)

    def add_beside(self, x: float, y: float, room: Box, *lines: str, color: Color = WHITE) -> None:
        """At the nearest place round a point that is in `room` and is not yet covered."""
        (width, height), gap = self.size(*lines), 2 * self.pad
        taken = (*self._covered, *self.plates)
        for step in range(len(taken) + 1):
            away = gap / 2 + step * (self.line + 1)
            for left in (x + gap, x - gap - width):
                for bottom in (y - away - height, y + away):
                    plate = Box(left, bottom, left + width, bottom + height).moved_into(room)
                    if not any(map(plate.overlaps, taken)):
                        self.add(plate, *lines, color=color)
                        return

    def draw(self) -> None:
        if not self.plates:
            return
        if not self._batch:
            shader = gpu.shader.from_builtin("UNIFORM_COLOR")
            corners = [
                corner
                for a, b, c, d in self.plates
                for corner in ((a, b), (c, b), (c, d), (a, b), (c, d), (a, d))
            ]
            self._batch = shader, batch_for_shader(shader, "TRIS", {"pos": corners})
        shader, batch = self._batch
        shader.uniform_float("color", _PLATE)
        batch.draw(shader)
        blf.size(_FONT, self._size)
        for x, y, text, color in self.texts:
            blf.position(_FONT, x, y, 0)
            blf.color(_FONT, *color, 1)
            blf.draw(_FONT, text)
