"""Drawing and update handlers, which are only there while something is shown."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
from bpy.types import SpaceView3D, WindowManager

from .. import changes
from ..callbacks import on
from . import live_view, overlay
from .clip_gizmos import CLIPSPACE_GGT_planes
from .live_gizmo import CLIPSPACE_GGT_live_depth

_active: dict[Callable[[ExitStack], None], ExitStack] = {}


def _draw(stack: ExitStack, function: Callable[[], None], stage: str) -> None:
    handle = SpaceView3D.draw_handler_add(function, (), "WINDOW", stage)
    stack.callback(SpaceView3D.draw_handler_remove, handle, "WINDOW")


def _gizmos(stack: ExitStack, group: Any) -> None:
    if not bpy.app.background:
        WindowManager.gizmo_group_type_ensure(group.bl_idname)
        stack.callback(WindowManager.gizmo_group_type_unlink_delayed, group.bl_idname)


def _watching(stack: ExitStack) -> None:
    stack.enter_context(on("depsgraph_update_post", changes.note_updates))
    stack.enter_context(on("frame_change_post", changes.note_updates))
    stack.callback(changes.forget_all)


def _overlay(stack: ExitStack) -> None:
    _draw(stack, overlay.draw_in_world, "POST_VIEW")
    _draw(stack, overlay.draw_labels, "POST_PIXEL")
    _gizmos(stack, CLIPSPACE_GGT_planes)


def _live_depth(stack: ExitStack) -> None:
    _draw(stack, live_view.draw, "POST_PIXEL")
    _gizmos(stack, CLIPSPACE_GGT_live_depth)
    stack.callback(changes.forget_all)


def _switch(overlays: bool, live: bool) -> None:
    for part, wanted in ((_watching, overlays or live), (_overlay, overlays), (_live_depth, live)):
        if wanted and part not in _active:
            part(_active.setdefault(part, ExitStack()))
        elif not wanted and part in _active:
            _active.pop(part).close()


def _follow_settings() -> None:
    settings = [scene.clipspace for scene in bpy.data.scenes]
    _switch(any(map(overlay.wanted, settings)), any(group.depth.live for group in settings))


def _after_load_or_undo(*_: Any) -> None:
    changes.forget_all()
    _follow_settings()


@contextmanager
def registered() -> Iterator[None]:
    with ExitStack() as stack:
        for event in ("load_post", "undo_post", "redo_post"):
            stack.enter_context(on(event, _after_load_or_undo))
        changes.listeners.append(_follow_settings)
        # While an add-on is being enabled, Blender keeps the open file from it.
        bpy.app.timers.register(_follow_settings)
        yield
        if bpy.app.timers.is_registered(_follow_settings):
            bpy.app.timers.unregister(_follow_settings)
        changes.listeners.clear()
        _switch(False, False)
        changes.redraw()
