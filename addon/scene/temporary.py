"""Changes to Blender's data that are undone again, and that never reach a saved file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, Self

import bpy

FRAME_EVENTS = ("frame_change_pre", "frame_change_post")
_PACKAGE = __name__.rsplit(".", 2)[0]


@contextmanager
def temporary(block: Any) -> Iterator[Any]:
    """A new data-block that is removed when the `with` block ends."""
    try:
        yield block
    finally:
        bpy.data.batch_remove([block])


def assign(struct: Any, **values: Any) -> Any:
    """Set properties in the order given, and return the struct. An unknown name raises."""
    for name, value in values.items():
        # Cycles' settings are Python objects, which would accept a new attribute in silence.
        if name not in struct.bl_rna.properties:
            raise AttributeError(f"{struct.bl_rna.identifier} has no property {name!r}")
        setattr(struct, name, value)
    return struct


def supported(struct: Any, **values: Any) -> dict[str, Any]:
    """Those of the values whose property exists in this version of Blender."""
    return {name: value for name, value in values.items() if name in struct.bl_rna.properties}


def update(struct: Any, **values: Any) -> dict[str, Any]:
    """Set the properties that differ, and return their old values.

    Assigning even an equal value tags the depsgraph, and can make Cycles rebuild its scene.
    """
    old_values = {name: getattr(struct, name) for name in values}
    old_values = {name: old for name, old in old_values.items() if old != values[name]}
    assign(struct, **{name: values[name] for name in old_values})
    return old_values


@contextmanager
def changed(struct: Any, **values: Any) -> Iterator[None]:
    """Give properties other values for the length of the `with` block."""
    with ExitStack() as stack:
        for name, value in values.items():
            stack.callback(assign, struct, **update(struct, **{name: value}))
        yield


def users_handlers(event: str) -> list[Callable[..., Any]]:
    """The functions in one of `bpy.app.handlers`' lists, without Clipspace's own."""
    return [
        handler
        for handler in getattr(bpy.app.handlers, event)
        if not str(getattr(handler, "__module__", "")).startswith(f"{_PACKAGE}.")
    ]


@contextmanager
def handlers_muted(events: Iterable[str]) -> Iterator[None]:
    """The user's handlers for these events do not run within the block."""
    complete = {event: getattr(bpy.app.handlers, event)[:] for event in events}
    for event in complete:
        for handler in users_handlers(event):
            getattr(bpy.app.handlers, event).remove(handler)
    try:
        yield
    finally:
        for event, handlers in complete.items():
            getattr(bpy.app.handlers, event)[:] = handlers


@contextmanager
def handling(event: str, handler: Callable[..., None], *, first: bool = False) -> Iterator[None]:
    """Call a function at an event of `bpy.app.handlers`, after or before the other handlers."""
    handlers = getattr(bpy.app.handlers, event)
    handlers.insert(0 if first else len(handlers), handler)
    try:
        yield
    finally:
        with suppress(ValueError):  # A script of the user's may have cleared the list.
            handlers.remove(handler)


class Overrides:
    """A group of changes to the user's data, which can be lifted and applied again.

    Leaving the `with` block undoes the changes, in reverse order. A job may give control back to
    Blender while they are in place, so they are also lifted while a .blend file is being saved.
    Autosave has no handler, but Blender postpones it while a modal operator runs.
    """

    def __init__(self) -> None:
        self._changes: list[Callable[[], AbstractContextManager[object]]] = []
        self._applied, self._save_handlers, self._saving = ExitStack(), ExitStack(), ExitStack()
        self._is_lifted = False

    def __enter__(self) -> Self:
        def before_save(*_: object) -> None:
            self._saving.enter_context(self.lifted())

        def after_save(*_: object) -> None:
            self._saving.close()

        self._save_handlers.enter_context(handling("save_pre", before_save, first=True))
        for event in ("save_post", "save_post_fail"):
            self._save_handlers.enter_context(handling(event, after_save))
        return self

    def __exit__(self, *_: object) -> None:
        with self._save_handlers:
            self.clear()

    def __bool__(self) -> bool:
        return bool(self._changes)

    def add(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        """Apply a change, given as a function that returns a new context manager for it."""
        self._applied.enter_context(change())
        self._changes.append(change)

    def set(self, struct: Any, **values: Any) -> None:
        self.add(partial(changed, struct, **values))

    def clear(self) -> None:
        self._changes.clear()
        self._applied.close()

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """Within the block the data is as the user has it."""
        if self._is_lifted:
            yield
            return
        self._is_lifted = True
        try:
            self._applied.close()
            yield
        finally:
            for change in self._changes:
                self._applied.enter_context(change())
            self._is_lifted = False
