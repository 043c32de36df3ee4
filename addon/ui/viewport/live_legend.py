"""The live depth's legend: a sentence above it, and its colour scales below."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...core.depth.precision import DepthBuffer
from ...core.numbers import telling_apart
from ...core.pictures.buffer_use import Remark, buffer_ends
from ..widgets import scene_length
from .captions import Box, Captions

Span = tuple[float, float]


class Scale(NamedTuple):
    """The texts under a colour bar."""

    first: str
    title: str
    last: str


def scales(group: Any, buffer: DepthBuffer, span: Span) -> list[Scale]:
    """The scales of the halves that are shown."""
    near, far = (scene_length(end, telling_apart(*span)) for end in span)
    values = buffer_ends(buffer, span if group.stretch else None)
    first, last = (f"{round(value, 12) + 0.0:.{telling_apart(*values)}g}" for value in values)
    # An orthographic buffer is linear in the distance too.
    titles = ("Distance", "Buffer") if buffer.camera.orthographic else ("Linear", "Non-Linear")
    both = [Scale(near, titles[0], far), Scale(first, titles[1], last)]
    return {"both": both, "linear": both[:1], "nonlinear": both[1:]}[group.show]


def _bar_height(captions: Captions) -> int:
    return captions.line // 2


def _row_height(captions: Captions) -> int:
    return captions.pad + _bar_height(captions) + captions.line


def tallest(captions: Captions) -> int:
    """The height of the scales when one stands under the other."""
    return 2 * _row_height(captions)


def add_scales(captions: Captions, shown: list[Scale], picture: Box, room: Box) -> list[Box]:
    """Side by side if their texts fit, or else one under the other. Gives the colour bars."""
    pad = captions.pad
    needed = max(
        captions.width(scale.title)
        + 2 * max(captions.size(scale.first, scale.last)[0], pad)
        + 4 * pad
        for scale in shown
    )
    left = max(picture.left, room.left)
    width = max(min(picture.right, room.right) - left, needed)
    columns = len(shown) if width >= needed * len(shown) else 1
    height = _row_height(captions) * len(shown) // columns
    plate = Box(left, picture.bottom - height, left + width, picture.bottom).moved_into(room)
    captions.add(plate)
    bars = []
    for index, scale in enumerate(shown):
        row, column = divmod(index, columns)
        x, top = (
            plate.left + column * width / columns,
            plate.top - row * _row_height(captions) - pad,
        )
        bar = Box(x + 2 * pad, top - _bar_height(captions), x + width / columns - 2 * pad, top)
        for at, text in zip((0, 0.5, 1), scale, strict=True):
            captions.write(bar.left + at * bar.width, bar.bottom, text, at=at)
        bars.append(bar)
    return bars


def add_remark(captions: Captions, remark: Remark, picture: Box, room: Box) -> None:
    """A sentence on a plate above the picture."""
    left = max(picture.left, room.left)
    width = max(min(picture.right, room.right) - left, 8 * captions.line)
    lines = captions.wrapped(remark.text, width)
    plate = Box(left, picture.top, left + width, picture.top + captions.line * len(lines))
    captions.add(plate.moved_into(room), *lines, color=remark.color)
