"""Access to the render's depsgraph of the user's own scene.

The scene's engine is set to the private one for as long as the depsgraph is kept, because changing
the engine frees it. Within each render call every setting is put back first, so drivers and
handlers see the scene as the user has it.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import bpy
from bpy.types import Depsgraph, RenderEngine, ViewLayer

from ...core.camera.blender_camera import region
from ...core.errors import ClipspaceError
from ..cameras import read_output
from ..contents.instances import InstanceReader
from ..fluids import check_renderable
from ..rendering import RENDER_EVENTS, call_render, image_output, other_engine, plain_render
from ..temporary import FRAME_EVENTS, Overrides, changed, handlers_muted, supported
from . import private_engine

# Blender refuses to render a smaller picture while the output format is a video.
_SMALLEST_VIDEO = 16


class RenderSession(ExitStack):
    """Runs functions inside the private engine, where they can step and read its depsgraph.

    `passes` are those that Cycles is to render. `instances` is told of every evaluation.
    """

    def __init__(self, view_layer: ViewLayer, make_reader: Callable[[], InstanceReader]) -> None:
        super().__init__()
        check_renderable()
        self.scene, self._view_layer = view_layer.id_data, view_layer
        self._make_reader, self.instances = make_reader, make_reader()
        self.passes: list[private_engine.RenderPass] = []
        self._on_render: Callable[[], None] = lambda: None
        self._engine: Any = None
        self._cycles_is_behind = self._is_new = False
        self._overhead = 0.0
        self._engine_id = self.enter_context(
            private_engine.registered_engine(self._render, self.passes)
        )
        self._engine_settings = self.enter_context(Overrides())

    def _render(self, engine: RenderEngine, depsgraph: Depsgraph) -> None:
        self._engine, self.depsgraph = engine, depsgraph
        self._is_new = "session" not in vars(engine)  # A new engine comes with a new depsgraph.
        if self._is_new:
            engine.session, self.instances = None, self._make_reader()
        self.instances.note_updates(depsgraph)
        self._on_render()

    def batch_seconds(self) -> float:
        """How long `work` should go on, as each render call costs about four evaluations.

        With a window it is short, so that Blender still redraws and Esc is answered.
        """
        least, multiple = (1.0, 20) if bpy.app.background else (0.2, 2)
        return max(least, multiple * self._overhead)

    def run(self, work: Callable[[], None]) -> None:
        """Call `work` within a render call. It has to `evaluate` before it reads `depsgraph`."""
        scene, outcome = self.scene, list[BaseException | None]()
        if not self._engine_settings:
            self._engine_settings.add(partial(other_engine, scene, self._engine_id))
            self._engine_settings.set(scene.render, use_persistent_data=True)

        def on_render() -> None:
            self._overhead = 0.0 if self._is_new else time.monotonic() - start
            try:
                with self._engine_settings.lifted(), launch.lifted():
                    work()
                outcome.append(None)
            except BaseException as error:  # Blender would print it and carry on.
                outcome.append(error)

        self._on_render, start = on_render, time.monotonic()
        with Overrides() as launch:
            launch.add(partial(plain_render, self._view_layer))
            launch.add(partial(handlers_muted, (*RENDER_EVENTS, *FRAME_EVENTS)))
            launch.set(scene.render, use_freestyle=False, use_motion_blur=False)
            launch.set(self._view_layer, **supported(self._view_layer, use_grease_pencil=False))
            left, right, bottom, top = region(read_output(scene))
            if scene.render.is_movie_format and min(right - left, top - bottom) < _SMALLEST_VIDEO:
                launch.add(partial(image_output, scene))
            try:
                call_render(self._view_layer)
            finally:
                self._engine, self._on_render = None, lambda: None
        if not outcome:
            raise ClipspaceError(
                f"Blender did not render view layer {self._view_layer.name!r}. Check that the "
                "scene renders, and that no other render is running."
            )
        if error := outcome.pop():
            raise error

    def evaluate(self, frame: int, subframe: float) -> None:
        """Evaluate a frame, with the user's drivers and `frame_change` handlers."""
        # Cycles follows the scene by each evaluation's updates, so it must not miss one.
        if self._cycles_is_behind:
            self.free_cycles()
        self._cycles_is_behind = True
        self._engine.frame_set(frame, subframe)
        self.instances.note_updates(self.depsgraph)

    def run_cycles(self) -> Any:
        """Render the last evaluation with Cycles, and return the `RenderResult`."""
        # Cycles crashes if the view layer that it is given is not set to render.
        with handlers_muted(RENDER_EVENTS), changed(self._view_layer, use=True):
            result = private_engine.run_cycles(self._engine, self.depsgraph)
        self._cycles_is_behind = False
        return result

    def free_cycles(self) -> None:
        private_engine.end_cycles_session(self._engine)

    def free(self) -> None:
        """Give the scene its own engine back, which frees the depsgraph and Cycles' data."""
        self._engine_settings.clear()
