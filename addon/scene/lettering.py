"""Blender's font as arrays. The sequencer sets the type, as it needs no GPU in any version."""

from __future__ import annotations

from functools import cache

import bpy
import numpy as np

from ..core.maths.transforms import Array
from ..core.pictures.canvas import Glyphs
from .images import render_pixels
from .temporary import assign, supported, temporary

_CHARACTERS = "".join(map(chr, range(32, 127))) + "µ"
_SIZE = 18
_INKED = 0.3
# A text strip holds 511 bytes in some versions.
_LINES_PER_STRIP = 48


def _render_lines(lines: list[str]) -> Array:
    with temporary(bpy.data.scenes.new("Clipspace")) as scene:
        assign(scene.render, resolution_x=8 * _SIZE, resolution_y=2 * _SIZE * len(lines))
        editor = scene.sequence_editor_create()
        strips = editor.strips if hasattr(editor, "strips") else editor.sequences
        span = {"length": 1} if bpy.app.version >= (5, 0) else {"frame_end": 2}
        strip = strips.new_effect("Text", "TEXT", channel=1, frame_start=1, **span)
        assign(strip, text="\n".join(lines), font_size=_SIZE, location=(0.05, 0.5), wrap_width=1)
        before_4_4 = {"align_x": "LEFT", "align_y": "CENTER"}
        alignment = {"alignment_x": "LEFT", "anchor_x": "LEFT", "anchor_y": "CENTER"}
        assign(strip, **supported(strip, **before_4_4, **alignment))
        return render_pixels(scene)[..., 3]


@cache
def glyphs() -> Glyphs:
    """Each character is set on a line of its own between two bars, which show where to cut."""
    shapes = {}
    for start in range(0, len(_CHARACTERS), _LINES_PER_STRIP):
        characters = ["", *_CHARACTERS[start : start + _LINES_PER_STRIP]]
        coverage = _render_lines([f"| {character} |" for character in characters])
        rows, columns = np.nonzero(coverage > _INKED)
        top, left = rows.min() - 1, columns.min()
        pitch = round((rows.max() + 1 - top) / len(characters))
        lines = [coverage[top + index * pitch :][:pitch] for index in range(len(characters))]
        ends = [np.flatnonzero(line.max(axis=0) > _INKED)[-1] for line in lines]
        # With nothing between the bars, the middle is where a character starts.
        origin = (left + ends[0] + 1) // 2
        for character, line, end in zip(characters[1:], lines[1:], ends[1:], strict=True):
            shapes[character] = line[:, origin : origin + end - ends[0]].copy()
    return shapes
