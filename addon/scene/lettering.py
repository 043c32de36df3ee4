"""Renders Blender's font into one bitmap for each character, for the labels in pictures.

It uses a text strip of the video sequencer, which needs no GPU in any Blender version.
"""

from __future__ import annotations

from functools import cache

import bpy
import numpy as np

from ..core.maths.transforms import Array
from ..core.pictures.canvas import Glyphs
from .images import render_pixels
from .temporary import assign, supported, temporary

_CHARACTERS = "".join(map(chr, range(32, 127))) + "µ"
_FONT_SIZE = 18
_MIN_COVERAGE = 0.3
# In some Blender versions, a text strip's `text` holds at most 511 bytes.
_LINES_PER_STRIP = 48


def _render_lines(lines: list[str]) -> Array:
    """The alpha channel of an image of these lines of text."""
    with temporary(bpy.data.scenes.new("Clipspace")) as scene:
        assign(scene.render, resolution_x=8 * _FONT_SIZE, resolution_y=2 * _FONT_SIZE * len(lines))
        editor = scene.sequence_editor_create()
        strips = editor.strips if hasattr(editor, "strips") else editor.sequences
        duration = {"length": 1} if bpy.app.version >= (5, 0) else {"frame_end": 2}
        strip = strips.new_effect("Text", "TEXT", channel=1, frame_start=1, **duration)
        assign(
            strip, text="\n".join(lines), font_size=_FONT_SIZE, location=(0.05, 0.5), wrap_width=1
        )
        alignment_before_4_4 = {"align_x": "LEFT", "align_y": "CENTER"}
        alignment = {"alignment_x": "LEFT", "anchor_x": "LEFT", "anchor_y": "CENTER"}
        assign(strip, **supported(strip, **alignment_before_4_4, **alignment))
        return render_pixels(scene)[..., 3]


@cache
def glyphs() -> Glyphs:
    """The coverage bitmap of each character.

    Each character is rendered on its own line, as "| x |". The bars show where to crop it.
    """
    bitmaps = {}
    for start in range(0, len(_CHARACTERS), _LINES_PER_STRIP):
        characters = ["", *_CHARACTERS[start : start + _LINES_PER_STRIP]]
        coverage = _render_lines([f"| {character} |" for character in characters])
        rows, columns = np.nonzero(coverage > _MIN_COVERAGE)
        top, left = rows.min() - 1, columns.min()
        line_height = round((rows.max() + 1 - top) / len(characters))
        lines = [
            coverage[top + index * line_height :][:line_height] for index in range(len(characters))
        ]
        right_bars = [np.flatnonzero(line.max(axis=0) > _MIN_COVERAGE)[-1] for line in lines]
        # The first line has no character. On the others, it starts at that line's middle.
        origin = (left + right_bars[0] + 1) // 2
        for character, line, end in zip(characters[1:], lines[1:], right_bars[1:], strict=True):
            bitmaps[character] = line[:, origin : origin + end - right_bars[0]].copy()
    return bitmaps
