"""One picture of Blender's frame, the engine's, their difference, and the verdict."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..maths.transforms import Array
from ..pictures.canvas import FAINT_INK, FIELD, INK, Canvas, Glyphs
from ..pictures.color_maps import BACKGROUND, colorize
from .findings import Diagnosis
from .frames.depth_comparison import DepthComparison
from .frames.inputs import BlenderFrame
from .frames.object_differences import Mark
from .frames.pixel_differences import grown, nearer_silhouettes, silhouettes
from .frames.residuals import closeness, distance_of
from .frames.screenshot import ScreenshotComparison

_WIDTH, _MARGIN, _LINE, _TALLEST = 1600, 20, 26, 620
_PANEL = (_WIDTH - 4 * _MARGIN) // 3
_FARTHER, _NEARER = (1.0, 0.35, 0.3), (0.25, 0.7, 1.0)
_OUTLINE, _GOOD, _FAULT = (1.0, 0.9, 0.1), (0.55, 0.9, 0.55), (1.0, 0.78, 0.4)
_PLAIN_TEXT = str.maketrans({"°": " deg"})

Color = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class _Row:
    """Three pictures of one size with their titles. `legend` and `marks` belong to the last."""

    titles: tuple[str, str, str]
    pictures: tuple[Array, Array, Array]
    legend: tuple[tuple[str, Color], ...]
    marks: tuple[tuple[Mark, float, float], ...] = ()


def _panel_size(frame: BlenderFrame) -> tuple[int, int]:
    height = max(8, min(_TALLEST, round(_PANEL / frame.camera.aspect)))
    return max(8, min(_PANEL, round(height * frame.camera.aspect))), height


def _resized(picture: Array, size: tuple[int, int], keep_small: bool = False) -> Array:
    """By the nearest pixel. With `keep_small`, a mask's thin parts survive shrinking."""
    for axis, count in enumerate(size[::-1]):
        if keep_small:
            starts = np.arange(count) * picture.shape[axis] // count
            picture = np.logical_or.reduceat(picture, starts, axis)
        else:
            places = ((np.arange(count) + 0.5) * picture.shape[axis] / count).astype(int)
            picture = picture.take(places, axis)
    return picture


def _depth_colors(values: Array, frame: BlenderFrame) -> Array:
    """A panel of closeness, in the colours of Blender's distances and with darker silhouettes."""
    size = _panel_size(frame)
    # Enlarging comes last, as repeated pixels would look like silhouettes.
    if values.shape[1] > size[0]:
        values = _resized(values, size)
    visible = frame.linear[::4, ::4][np.isfinite(frame.linear[::4, ::4])]
    near, far = np.quantile(visible, (0, 0.97)) if len(visible) else (1, 10)
    values = np.nan_to_num(values, posinf=0)
    distance = np.maximum(distance_of(values, frame.camera), 1e-30)
    picture = colorize(np.log(distance), np.log(near), np.log(max(far, 1.01 * near)), "color")
    picture[values <= 0] = BACKGROUND
    picture[silhouettes(values) & (values > 0)] *= 0.7
    return _resized(picture, size)


def _blender_title(frame: BlenderFrame) -> str:
    return f"Blender: {frame.camera.name}, frame {frame.camera.frame}"


def _depth_row(comparison: DepthComparison) -> _Row:
    frame, gaps, size = comparison.frame, comparison.difference, _panel_size(comparison.frame)
    blender = _depth_colors(closeness(frame.linear, frame.camera), frame)
    engine = _depth_colors(gaps.engine, frame)
    difference = np.repeat(0.08 + 0.4 * blender.mean(axis=2, keepdims=True), 3, axis=2)
    if not comparison.diagnosis.match:
        rim = gaps.strictly_farther & grown(gaps.farther)
        difference[_resized(gaps.farther | rim, size, keep_small=True)] = _FARTHER
        difference[_resized(gaps.nearer, size, keep_small=True)] = _NEARER
    camera = frame.camera
    return _Row(
        (_blender_title(frame), "Engine: depth", "Difference"),
        (blender, engine, difference),
        (("farther or missing", _FARTHER), ("nearer or extra", _NEARER)),
        tuple((mark, mark.x / camera.width, mark.y / camera.height) for mark in comparison.marks),
    )


def _screenshot_row(comparison: ScreenshotComparison) -> _Row:
    frame, size = comparison.frame, _panel_size(comparison.frame)
    values = closeness(frame.linear, frame.camera)
    engine = _resized(comparison.colors, size)
    overlaid = 0.7 * engine
    # The nearer side of each silhouette alone, so that the line is one pixel wide.
    overlaid[_resized(nearer_silhouettes(values), size, keep_small=True)] = _OUTLINE
    return _Row(
        (_blender_title(frame), "Engine: screenshot", "Both"),
        (_depth_colors(values, frame), engine, overlaid),
        (("Blender's outlines", _OUTLINE),),
    )


class _Page:
    """Lays text out in the glyphs that there are."""

    def __init__(self, glyphs: Glyphs) -> None:
        self._glyphs = glyphs

    def printable(self, text: str) -> str:
        return "".join(c if c in self._glyphs else "?" for c in text.translate(_PLAIN_TEXT))

    def width_of(self, text: str) -> int:
        return sum(self._glyphs[character].shape[1] for character in text)

    def shortened(self, text: str, width: int) -> str:
        text = self.printable(text)[:200] or "?"
        while self.width_of(text) > width and len(text) > 4:
            text = text[:-4] + "..."
        return text

    def wrapped(self, text: str) -> list[str]:
        lines, width = [""], _WIDTH - 2 * _MARGIN
        for word in text.split():
            word = self.shortened(word, width) if len(word) > 40 else self.printable(word)
            if lines[-1] and self.width_of(f"{lines[-1]} {word}") > width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
        return lines


def _draw_row(canvas: Canvas, page: _Page, top: int, row: _Row) -> None:
    height, width = row.pictures[0].shape[:2]
    for index, (title, picture) in enumerate(zip(row.titles, row.pictures, strict=True)):
        left = _MARGIN + index * (_PANEL + _MARGIN)
        canvas.text(left, top + _LINE // 2, page.shortened(title, _PANEL))
        left += (_PANEL - width) // 2
        canvas.box(left, top + _LINE + 4, width, height, picture)
    right = _WIDTH - _MARGIN
    for name, color in reversed(row.legend):
        right -= canvas.text(right, top + _LINE // 2, name, color, 1) + 16
    taken: list[tuple[int, int, int]] = []
    for mark, across, down in row.marks:
        suffix = ": missing" if mark.cause == "object-missing" else ""
        text = page.shortened(mark.text, 220) + suffix
        span = page.width_of(text) + 8
        x = min(max(left + round(across * width) - span // 2, left), _WIDTH - span)
        y = top + _LINE + 4 + min(max(round(down * height) - 36, 0), max(height - _LINE, 0))
        if not any(
            abs(y - at) < _LINE and x < end and start < x + span for start, end, at in taken
        ):
            taken.append((x, x + span, y))
            canvas.box(left + round(across * width), y + _LINE - 2, 1, 12, INK)
            canvas.box(x, y, span, _LINE - 2, FIELD)
            canvas.text(x + 4, y + _LINE // 2 - 1, text)


def comparison_picture(
    comparisons: Sequence[DepthComparison | ScreenshotComparison],
    diagnosis: Diagnosis,
    glyphs: Glyphs,
    reword: Callable[[str], str],
) -> Array:
    """The picture as sRGB (height, width, 3), with a row for each comparison.

    `reword` is applied to the messages, so that the UI can name its controls in place of flags.
    """
    page = _Page(glyphs)
    with np.errstate(all="ignore"):
        rows = [
            _depth_row(part) if isinstance(part, DepthComparison) else _screenshot_row(part)
            for part in comparisons
        ]
    paragraphs = [(f"{f.heading}. {f.message}", _FAULT) for f in diagnosis.findings]
    paragraphs += [(line, _GOOD if diagnosis.match else FAINT_INK) for line in diagnosis.summary]
    lines = [(line, color) for text, color in paragraphs for line in page.wrapped(reword(text))]
    heights = [row.pictures[0].shape[0] + _LINE + 4 + _MARGIN for row in rows]
    canvas = Canvas(_WIDTH, 2 * _MARGIN + sum(heights) + _LINE * len(lines) - 10, glyphs)
    top = _MARGIN // 2
    for row, height in zip(rows, heights, strict=True):
        _draw_row(canvas, page, top, row)
        top += height
    for number, (line, color) in enumerate(lines):
        canvas.text(_MARGIN, top + _LINE * number + _LINE // 2, line, color)
    return canvas.pixels
