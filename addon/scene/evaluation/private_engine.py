"""Clipspace's own render engine. Blender gives a render's depsgraph only to a `RenderEngine`.

With Persistent Data the engine and its depsgraph live from one render call to the next. Blender
keeps only one such depsgraph, and a render with the real Cycles engine would free it. So this
engine calls Cycles' methods itself, on the same depsgraph.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import bpy
from bpy.types import Depsgraph, RenderEngine, Scene, ViewLayer

# Jobs can overlap, as with Export on Save during another job, so each has its own engine id.
_serial_numbers = itertools.count()

# A render pass's name, number of channels, channel letters and socket type.
RenderPass = tuple[str, int, str, str]


def cycles_class() -> Any:
    """Cycles' `RenderEngine`, or None while its add-on is switched off."""
    return RenderEngine.bl_rna_get_subclass_py("CYCLES")


def run_cycles(engine: RenderEngine, depsgraph: Depsgraph) -> Any:
    """Call Cycles' methods on the private engine, and return the `RenderResult`."""
    cycles = cycles_class()
    # `update` creates `engine.session`. Its destructor is kept because the class cannot be looked
    # up any more while Blender exits.
    engine.free_session = cycles.__del__
    cycles.update(engine, bpy.data, depsgraph)
    cycles.render(engine, depsgraph)
    return engine.get_result()


def end_cycles_session(engine: RenderEngine) -> None:
    # In `__del__` Blender's side of the engine is gone, and ordinary attribute access raises.
    members = object.__getattribute__(engine, "__dict__")
    if members.get("session"):
        members["free_session"](SimpleNamespace(session=members["session"]))
    members["session"] = None


@contextmanager
def registered_engine(
    on_render: Callable[[RenderEngine, Depsgraph], None], passes: list[RenderPass]
) -> Iterator[str]:
    """Register an engine whose results have these passes, and give its id."""

    class PrivateEngine(RenderEngine):
        bl_idname, bl_label = f"CLIPSPACE_{next(_serial_numbers)}", "Clipspace"
        bl_use_postprocess = False  # No compositor and no sequencer.

        def __del__(self) -> None:
            end_cycles_session(self)

        def update_render_passes(self, scene: Scene, view_layer: ViewLayer) -> None:
            for render_pass in (("Combined", 4, "RGBA", "COLOR"), *passes):
                self.register_pass(scene, view_layer, *render_pass)

        def render(self, depsgraph: Depsgraph) -> None:
            on_render(self, depsgraph)

    bpy.utils.register_class(PrivateEngine)
    try:
        yield PrivateEngine.bl_idname
    finally:
        bpy.utils.unregister_class(PrivateEngine)
