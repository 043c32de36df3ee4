"""Where the live depth's inset is in a viewport, from its saved position and size."""

from __future__ import annotations

from bpy.types import Context

from ..widgets import ui_scale
from . import live_legend
from .captions import Box, Captions, free_box

# In pixels at a UI scale of 1.
_MARGIN, _GRIP = 16, 18
_REMARK_LINES = 2


def _room(context: Context) -> Box:
    """What the picture may cover: the free part of the viewport, less its legend and a margin."""
    free, margin = free_box(context.area, context.region), _MARGIN * ui_scale(context)
    captions = Captions(context)
    left, bottom = free.left + margin, free.bottom + margin + live_legend.tallest(captions)
    top = free.top - margin - _REMARK_LINES * captions.line
    return Box(left, bottom, max(free.right - margin, left + 1), max(top, bottom + 1))


def _largest_height(room: Box, aspect: float) -> float:
    return min(room.width / aspect, room.height)


def inset_box(context: Context, aspect: float) -> Box:
    group, room = context.scene.clipspace.depth, _room(context)
    height = max(1, _largest_height(room, aspect) * group.inset_size)
    width = height * aspect
    left = room.left + (room.width - width) * group.inset_position[0]
    bottom = room.bottom + (room.height - height) * group.inset_position[1]
    return Box(left, bottom, left + width, bottom + height)


def place_inset(context: Context, left: float, bottom: float, aspect: float, height: float) -> None:
    """Save the position and size that come nearest to a box in this viewport."""
    group, room = context.scene.clipspace.depth, _room(context)
    group.inset_size = height / _largest_height(room, aspect)
    box = inset_box(context, aspect)
    group.inset_position = (
        (left - room.left) / max(room.width - box.width, 1),
        (bottom - room.bottom) / max(room.height - box.height, 1),
    )


def grip_box(context: Context, picture: Box) -> Box:
    """The top right corner, which resizes the inset."""
    side = _GRIP * ui_scale(context)
    return Box(picture.right - side, picture.top - side, picture.right, picture.top)


def with_legend(context: Context, picture: Box) -> Box:
    """The picture with the room for its sentence above and its colour scales below."""
    captions = Captions(context)
    return picture._replace(
        bottom=picture.bottom - live_legend.tallest(captions),
        top=picture.top + _REMARK_LINES * captions.line,
    )
