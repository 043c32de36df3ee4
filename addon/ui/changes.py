"""Caches for the viewport's drawing, and the depsgraph handler that invalidates them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.types import Context, Depsgraph

from ..scene.depth.surfaces import SurfaceReader

_BOOKKEEPING = (bpy.types.Scene, bpy.types.Collection, bpy.types.Action)


@dataclass
class Watch:
    """A cache for one view layer, with counters of its depsgraph updates.

    `revision` rises with any change, and `surfaces` with those that may move a surface. `readers`
    are told which meshes changed, and `cameras` loses the cameras that did.
    """

    revision: int = 0
    surfaces: int = 0
    readers: dict[str, SurfaceReader] = field(default_factory=dict)
    cameras: dict[int, Any] = field(default_factory=dict)
    kept: dict[Any, tuple[Any, Any]] = field(default_factory=dict)

    def keep(self, name: Any, key: Any, compute: Callable[[], Any]) -> Any:
        """The value last computed under `name`, unless `key` has changed since."""
        if name not in self.kept or self.kept[name][0] != key:
            self.kept[name] = key, compute()
        return self.kept[name][1]

    def last(self, name: Any) -> Any:
        return self.kept[name][1] if name in self.kept else None


_watches: dict[tuple[int, str], Watch] = {}
# Called after a setting changes. The handlers put their own function here.
listeners: list[Callable[[], None]] = []


def watch(context: Context) -> Watch:
    key = context.scene.session_uid, context.view_layer.name
    return _watches.get(key) or _watches.setdefault(key, Watch())


def _is_camera(block: Any) -> bool:
    if isinstance(block, bpy.types.Object):
        return bool(block.type == "CAMERA")
    return isinstance(block, bpy.types.Camera)


def note_updates(scene: bpy.types.Scene, depsgraph: Depsgraph) -> None:
    """The handler of depsgraph updates and frame changes."""
    layer_watch = _watches.get((scene.original.session_uid, depsgraph.view_layer.name))
    if not layer_watch or depsgraph.mode != "VIEWPORT":
        return
    updates = [(update.id, update.is_updated_geometry) for update in depsgraph.updates]
    changed = [block for block, _ in updates if not isinstance(block, _BOOKKEEPING)]
    layer_watch.revision += 1
    layer_watch.surfaces += not changed or not all(map(_is_camera, changed))
    for reader in layer_watch.readers.values():
        reader.forget(block for block, reshaped in updates if reshaped)
    for block in changed:
        layer_watch.cameras.pop(block.original.session_uid, None)


def viewports() -> list[bpy.types.Area]:
    windows = (window for manager in bpy.data.window_managers for window in manager.windows)
    return [area for window in windows for area in window.screen.areas if area.type == "VIEW_3D"]


def redraw() -> None:
    for area in viewports():
        area.tag_redraw()


def setting_changed(_owner: Any = None, _context: Any = None) -> None:
    for layer_watch in _watches.values():
        layer_watch.revision += 1
    for listener in listeners:
        listener()
    redraw()


def forget_all() -> None:
    _watches.clear()
