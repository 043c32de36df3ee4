"""Frame ranges and picture sizes as users write them."""

from __future__ import annotations

import re

from .errors import ClipspaceError

_RANGE = re.compile(r"(-?\d{1,12})(?:\s*-\s*(-?\d{1,12})(?:\s*x\s*(\d{1,12}))?)?")
LAST_FRAME = 1_048_574
SCENE_RANGE = "scene"
_SIZE = re.compile(r"\s*(\d{1,9})\s*[xX\u00d7]\s*(\d{1,9})\s*")
_SMALLEST_SIDE, _LARGEST_SIDE = 4, 65536


def parse_resolution(text: str) -> tuple[int, int]:
    """The width and height of "640x480", within the sizes that Blender renders."""
    if not (match := _SIZE.fullmatch(text)):
        raise ClipspaceError(f"{text!r} is not a resolution. Write it like 640x480.")
    width, height = int(match[1]), int(match[2])
    if min(width, height) < _SMALLEST_SIDE or max(width, height) > _LARGEST_SIDE:
        raise ClipspaceError(
            f"Blender cannot render {width}x{height}. Give sides from {_SMALLEST_SIDE} to "
            f"{_LARGEST_SIDE:,} pixels."
        )
    return width, height


def parse_frames(text: str, scene_range: range) -> list[int]:
    """The frames of "7", "1-250x2", "-10--1" or "scene", or of several joined by commas, sorted."""
    frames: set[int] = set()
    for part in map(str.strip, text.split(",")):
        if part == SCENE_RANGE:
            frames.update(scene_range)
            continue
        match = _RANGE.fullmatch(part)
        if not match:
            raise ClipspaceError(
                f"{part!r} is not a frame range. Write it like 7, 1-250, 1-250x2, -10--1 or scene."
            )
        first, last, step = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if last < first:
            raise ClipspaceError(
                f"The frame range {part!r} runs backwards. Put the lower frame first."
            )
        if step == 0:
            raise ClipspaceError(f"The frame range {part!r} has a step of 0. Give 1 or more.")
        if max(-first, last) > LAST_FRAME:
            raise ClipspaceError(
                f"The frame range {part!r} has {(last - first) // step + 1:,} frames and passes "
                f"Blender's limit. Keep it between -{LAST_FRAME} and {LAST_FRAME}."
            )
        frames.update(range(first, last + 1, step))
    return sorted(frames)
