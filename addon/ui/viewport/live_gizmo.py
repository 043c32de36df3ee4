"""The pointer over the live depth: it feeds the probe, and drags the split and the inset."""

from __future__ import annotations

from typing import Any

from bpy.types import Context, Event, Gizmo, GizmoGroup

from ..current import current_or_none
from ..widgets import ui_scale
from . import live_view
from .captions import Box
from .live_inset import grip_box, place_inset

# How near the split's line a click must be, in pixels at a UI scale of 1.
_SPLIT_REACH = 8


def _picture_box(context: Context) -> Box | None:
    shown = current_or_none(context)
    return live_view.picture_box(context, shown) if shown else None


def _drag_at(context: Context, picture: Box, x: float, y: float) -> str | None:
    """What a drag from here does. The camera's frame lines up with the scene, so clicks pass it."""
    group, is_inset = context.scene.clipspace.depth, live_view.is_inset(context)
    if is_inset and grip_box(context, picture).fractions(x, y):
        return "resize"
    from_split = abs(x - picture.left - group.split * picture.width)
    on_split = group.show == "both" and from_split < _SPLIT_REACH * ui_scale(context)
    if on_split and picture.fractions(x, y):
        return "split"
    if is_inset and any(box.fractions(x, y) for box in live_view.drawn_boxes(context)):
        return "move"
    return None


class CLIPSPACE_GT_live_depth(Gizmo):
    bl_idname = "CLIPSPACE_GT_live_depth"

    def draw(self, _context: Context) -> None:
        """The split and the grip are drawn with the picture."""

    def test_select(self, context: Context, location: tuple[int, int]) -> int:
        """Blender asks this whenever the pointer moves, which saves a modal operator."""
        picture = _picture_box(context)
        at = picture.fractions(*location) if picture else None
        if at or live_view.pointer[0]:
            live_view.pointer[:] = context.region.as_pointer() if at else 0, *location
            context.region.tag_redraw()
        if not (picture and (drag := _drag_at(context, picture, *location))):
            return -1
        self.drag, self.start = drag, (picture, *location)
        return 0

    def invoke(self, context: Context, _event: Event) -> set[str]:
        group = context.scene.clipspace.depth
        self.before = group.split, group.inset_size, group.inset_position[:]
        live_view.pointer[0] = 0
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event, _tweak: Any) -> set[str]:
        picture, start_x, start_y = self.start
        right, up = event.mouse_region_x - start_x, event.mouse_region_y - start_y
        aspect = picture.width / picture.height
        if self.drag == "split":
            split = (event.mouse_region_x - picture.left) / picture.width
            context.scene.clipspace.depth.split = split
        elif self.drag == "move":
            place_inset(context, picture.left + right, picture.bottom + up, aspect, picture.height)
        else:
            # The drag's share along the picture's diagonal.
            height = picture.height + (right * aspect + up) / (aspect**2 + 1)
            place_inset(context, picture.left, picture.bottom, aspect, height)
        return {"RUNNING_MODAL"}

    def exit(self, context: Context, cancel: bool) -> None:
        if cancel:
            group = context.scene.clipspace.depth
            group.split, group.inset_size, group.inset_position = self.before


class CLIPSPACE_GGT_live_depth(GizmoGroup):
    bl_idname, bl_label = "CLIPSPACE_GGT_live_depth", "Live Depth"
    bl_space_type, bl_region_type = "VIEW_3D", "WINDOW"

    def setup(self, _context: Context) -> None:
        self.gizmos.new(CLIPSPACE_GT_live_depth.bl_idname)


classes = (CLIPSPACE_GT_live_depth, CLIPSPACE_GGT_live_depth)
