"""Blender's application handlers: redrawing during playback, and clearing caches on load."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..scene.temporary import handling
from . import changes, current, results, running

_playback = ExitStack()


def on(event: str, function: Callable[..., None]) -> AbstractContextManager[None]:
    """Call a function at an event of `bpy.app.handlers`, whichever file is open."""
    return handling(event, persistent(function))


def _redraw_tabs(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    # A render calls frame handlers from its own thread, which must leave the UI alone.
    if depsgraph.mode != "VIEWPORT":
        return
    for area in changes.viewports():
        for region in area.regions:
            if region.type == "UI" and region.active_panel_category == "Clipspace":
                region.tag_redraw()


def _playback_started(*_: Any) -> None:
    """Playback redraws no sidebar unless the user has set `Screen.use_play_properties_editors`."""
    _playback.close()
    _playback.enter_context(on("frame_change_post", _redraw_tabs))


def _playback_stopped(*_: Any) -> None:
    _playback.close()


def _forget_file(*_: Any) -> None:
    running.stop_all()
    _playback.close()
    for module in (changes, current, results):
        module.forget_all()


@contextmanager
def registered() -> Iterator[None]:
    with (
        on("load_pre", _forget_file),
        on("animation_playback_pre", _playback_started),
        on("animation_playback_post", _playback_stopped),
    ):
        yield
        _forget_file()
