"""Taking snapshots from the render's depsgraph, as many in one render call as time allows."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from operator import attrgetter
from typing import TypeVar

from ...core.view_plan import PlannedView
from .. import cameras
from ..temporary import FRAME_EVENTS, handlers_muted, update
from .active_camera import ActiveCamera
from .dependencies import Dependencies
from .render_session import RenderSession
from .snapshots import Evaluation, Snapshot
from .timeline import Step, Timeline

T = TypeVar("T")
Surrounding = Callable[[], AbstractContextManager[object]]

# Modifiers do not depend on these in the depsgraph, so it has to be rebuilt when they change.
_simplify = attrgetter(
    "use_simplify", "simplify_subdivision_render", "simplify_child_particles_render"
)


class RenderBatches:
    """One pass over planned views in the render's depsgraph.

    A generator cannot yield from within Blender's render call, so each call collects a batch of
    snapshots, which are yielded after it. `for_cycles` says that Cycles will render each view.
    """

    def __init__(
        self, session: RenderSession, timeline: Timeline, camera: ActiveCamera,
        dependencies: Dependencies, for_cycles: bool,
    ) -> None:  # fmt: skip
        self._session, self._timeline, self._camera = session, timeline, camera
        self._scene, self._for_cycles = session.scene, for_cycles
        # Otherwise one evaluation of a frame serves all of its cameras.
        self.activates_cameras = for_cycles or dependencies.follows_camera or bool(camera.free)
        # Rigid bodies and Simulation Zones run only in the viewport's depsgraph, for all others.
        self._steps_viewport = (
            dependencies.reads_originals or dependencies.simulation_start is not None
        )
        self._evaluated_frame: int | None = None

    def _fixed_by_the_call(self) -> object:
        """The settings that a render call reads once, so that a change needs a new call."""
        render = self._scene.render
        if not self._for_cycles:
            return _simplify(render)
        eyes = [view.use for view in render.views] if render.use_multiview else []
        return _simplify(render), cameras.read_output(self._scene), eyes

    def _evaluate(self, frame: int) -> None:
        self._evaluated_frame = frame
        self._session.evaluate(frame, self._timeline.visit(frame))
        if self.activates_cameras:
            # `RenderEngine.frame_set` ends by giving the active camera back to the markers.
            update(self._scene, camera=cameras.evaluated_camera(self._session.depsgraph))

    def _evaluation(self, view: PlannedView) -> Evaluation:
        def reevaluate() -> None:
            with handlers_muted(FRAME_EVENTS):
                self._evaluate(view.frame)

        session = self._session
        if self.activates_cameras or view.frame != self._evaluated_frame:
            self._evaluate(view.frame)
        camera = self._scene.camera
        if not self.activates_cameras:
            camera = self._camera.chosen(view) or cameras.scene_camera(self._scene)
        viewport = partial(self._timeline.step_viewport, view.frame)
        return Evaluation(
            view, camera, session.depsgraph, session.instances, reevaluate, session.run_cycles,
            session.free_cycles, viewport,
        )  # fmt: skip

    def snapshots(
        self, steps: Iterator[Step], read: Callable[[Evaluation], T], one_at_a_time: bool,
        around: Surrounding,
    ) -> Iterator[tuple[float, Snapshot[T] | None]]:  # fmt: skip
        scene, timeline, step = self._scene, self._timeline, next(steps, None)
        pinned = partial(self._camera.pinned, activate=self.activates_cameras)
        batch: list[tuple[float, Snapshot[T] | None]] = []

        def take_batch(at_launch: object) -> None:
            nonlocal step
            deadline = time.monotonic() + self._session.batch_seconds()
            self._evaluated_frame = None
            while step:
                if self._steps_viewport and step.view.frame != timeline.viewport_frame:
                    with pinned(step.view):
                        timeline.step_viewport(step.view.frame)
                    if self._fixed_by_the_call() != at_launch:
                        return
                with pinned(step.view), around():
                    evaluation = self._evaluation(step.view)
                    batch.append((step.done, evaluation.snapshot(read) if step.wanted else None))
                step = next(steps, None)
                if one_at_a_time or time.monotonic() > deadline:
                    return

        while step:
            simplify = _simplify(scene.render)
            if not scene.camera:  # The render operator insists on one.
                scene.camera = self._camera.chosen(step.view) or cameras.scene_camera(scene)
            self._session.run(partial(take_batch, self._fixed_by_the_call()))
            if not self._steps_viewport:  # The render operator has moved it.
                timeline.viewport_frame = None
            if _simplify(scene.render) != simplify:
                self._session.free()
            yield from batch
            batch.clear()
