"""The one owner of a job's changes to Blender's state."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from operator import attrgetter
from typing import NamedTuple, Self, TypeVar

import bpy
from bpy.types import Depsgraph, Object, ViewLayer

from ...core.camera.blender_camera import Lens, region
from ...core.errors import JobWarning, quoted
from ...core.view_plan import PlannedView, Views
from .. import cameras, choosing
from ..gpu_start import has_gpu
from ..rendering import no_render_result_left
from ..temporary import Overrides, handlers_muted, update
from . import stage, timeline, viewport_rules
from .active_camera import ActiveCamera
from .dependencies import FRAME_EVENTS, Dependencies
from .instances import InstanceReader
from .render_session import RenderSession
from .snapshots import Evaluation, Snapshot

T = TypeVar("T")
Surrounding = Callable[[], AbstractContextManager[object]]

# Modifiers do not depend on these in the depsgraph, so it has to be rebuilt when they change.
_simplify = attrgetter(
    "use_simplify", "simplify_subdivision_render", "simplify_child_particles_render"
)


class Needs(Enum):
    """What a job reads, which decides the depsgraph that it gets."""

    FRAMES = auto()  # Only the frame and its cameras, for a render of its own: the viewport's.
    CAMERAS = auto()  # The viewport's, if the cameras cannot differ in it.
    OBJECTS = auto()  # The viewport's, if neither the cameras nor the objects can differ in it.
    GEOMETRY = auto()  # The render's.
    CYCLES = auto()  # The render's, evaluated for each view with its camera as the active one.


class _Step(NamedTuple):
    """`done` is the fraction of the plan after it. One that is not `wanted` feeds simulations."""

    done: float
    view: PlannedView
    wanted: bool


class Evaluator(ExitStack):
    """Steps the user's own scene through planned views, and hands out a `Snapshot` of each.

    Leaving its `with` block restores the scene. With `as_it_stands`, the scene's current frame is
    taken with its subframe and without playing simulations up to it. With `keep_edits`, that frame
    is not even evaluated again where the viewport will do, so edits without a key count.
    """

    def __init__(
        self, view_layer: ViewLayer, *, as_it_stands: bool, keep_edits: bool = False
    ) -> None:
        super().__init__()
        self.scene, self.view_layer = view_layer.id_data, view_layer
        self._as_it_stands, self._keep_edits = as_it_stands, keep_edits
        self.dependencies = Dependencies(self.scene)
        self.warnings: list[JobWarning] = []
        self.temporary_objects: set[Object] = set()
        self._held: set[Object] = set()
        self._session: RenderSession | None = None
        self._camera = ActiveCamera(self.scene, self.dependencies)
        # The frame that was evaluated last in any depsgraph, and the frame of the viewport's.
        self._frame: int | None = None
        self._viewport_frame: int | None = None
        self._took_saved_frame = self._is_evaluating = False

    def __enter__(self) -> Self:
        bpy.context.view_layer.update()
        self._saved = timeline.SavedFrame(self.view_layer, self.dependencies)
        self.view_layer.update()
        self.overrides = self.enter_context(Overrides())
        self.overrides.add(no_render_result_left)
        self.overrides.add(self._away_from_saved_frame)
        return self

    @contextmanager
    def _away_from_saved_frame(self) -> Iterator[None]:
        if self._frame is not None and not self._is_evaluating:  # The job goes on after a save.
            self.scene.frame_set(self._frame)
        try:
            yield
        finally:
            is_shown = self.scene == bpy.context.scene
            if (self._frame is not None or not is_shown) and not self._is_evaluating:
                edited = self._saved.restore()
                if self._took_saved_frame and is_shown:
                    self.warnings += timeline.unkeyed_warnings(edited)

    def new_overrides(self) -> Overrides:
        """A further group of changes, which is undone with the job at the latest."""
        return self.enter_context(Overrides())

    def set_resolution(self, width: int, height: int) -> None:
        """From now on, the scene renders whole pictures of exactly this size."""
        self._camera.resolution = {
            "resolution_x": width,
            "resolution_y": height,
            "resolution_percentage": 100,
            "use_border": False,
        }
        self.overrides.set(self.scene.render, **self._camera.resolution)
        self._viewport_frame = None

    def hold(self, objects: Collection[Object]) -> None:
        """Have the render's depsgraph evaluate these objects even where they do not render."""
        if new_objects := set(objects) - self._held:
            self._held |= new_objects

            @contextmanager
            def holding() -> Iterator[None]:
                with stage.holding(self.scene, new_objects) as empty:
                    self.temporary_objects.add(empty)
                    yield

            self.overrides.add(holding)
            if self._session:
                self._session.free()

    def use_free_camera(self, lens: Lens | None, focus_distance: float | None = None) -> None:
        """Set the lens of the views that have a pose. None gives Blender's default camera."""

        @contextmanager
        def free_camera() -> Iterator[None]:
            with stage.free_camera(self.scene, lens, focus_distance) as self._camera.free:
                self.temporary_objects.add(self._camera.free)
                yield

        self.overrides.add(free_camera)

    @property
    def session(self) -> RenderSession:
        if not self._session:
            # Before Blender 4.5, a render with Grease Pencil starts the GPU whatever the engine.
            has_switch = hasattr(self.view_layer, "use_grease_pencil")
            if not has_switch and (strokes := stage.rendered_strokes()) and not has_gpu():
                self.overrides.add(partial(stage.disabled_in_renders, strokes))
                self.hold(strokes)
                text = (
                    f"The Grease Pencil objects {quoted(sorted(obj.name for obj in strokes))} "
                    "count as disabled in renders: before Blender 4.5 they need a graphics driver."
                )
                self.warnings.append(JobWarning("strokes-need-driver", text))
            may_change = self.dependencies.visibility_may_change
            make_reader = partial(InstanceReader, visibility_may_change=may_change)
            self._session = self.enter_context(RenderSession(self.view_layer, make_reader))
        return self._session

    def free_render_depsgraph(self) -> None:
        """Give the scene its own engine back, until the next snapshot needs the depsgraph."""
        if self._session:
            self._session.free()

    def _takes_as_it_stands(self, frame: int) -> bool:
        return self._as_it_stands and frame == self._saved.frame

    def _subframe(self, frame: int) -> float:
        return self._saved.subframe if self._takes_as_it_stands(frame) else 0.0

    def _steps(self, views: Views) -> Iterator[_Step]:
        """The views, and between them the frames that unbaked simulations have to be played at.

        So a frame comes out the same whichever range it is part of.
        """
        start = self.dependencies.simulation_start
        for number, view in enumerate(views):
            done, played = number / len(views), self._frame
            if start is not None and not self._takes_as_it_stands(view.frame):
                continues = played is not None and played <= view.frame and not self._as_it_stands
                first = max(start, played + 1) if continues and played is not None else start
                for frame in range(first, view.frame):
                    yield _Step(done, replace(view, frame=frame), wanted=False)
            yield _Step((number + 1) / len(views), view, wanted=True)

    @contextmanager
    def _showing(self, view: PlannedView, *, activate: bool) -> Iterator[None]:
        with self._camera.pinned(view, activate=activate):
            self._is_evaluating = True
            try:
                yield
            finally:
                self._is_evaluating = False

    @contextmanager
    def showing_in_viewport(self, view: PlannedView) -> Iterator[None]:
        """Within the block the scene is ready for an ordinary render of the view."""
        with self._showing(view, activate=True):
            self._step_viewport(view.frame)
            yield

    def _note_frame(self, frame: int) -> None:
        self._frame = frame
        self._took_saved_frame |= frame == self._saved.frame

    def _step_viewport(self, frame: int) -> Depsgraph:
        if frame != self._viewport_frame:
            self._note_frame(frame)
            self._viewport_frame = frame
            self.scene.frame_set(frame, subframe=self._subframe(frame))
        return self.view_layer.depsgraph

    def snapshots(
        self, views: Views, read: Callable[[Evaluation], T], needs: Needs, *,
        one_at_a_time: bool = False, around: Surrounding = nullcontext,
    ) -> Iterator[tuple[float, Snapshot[T] | None]]:  # fmt: skip
        """The fraction done, and each view's snapshot. None stands for a frame that was played.

        `read` turns an evaluation into plain data. It must keep nothing of the depsgraph, because
        snapshots are taken in batches, unless they are asked for `one_at_a_time`. The render's
        depsgraph is evaluated and read within the context manager that `around` returns.
        """
        region(cameras.read_output(self.scene))
        layer, dependencies = self.view_layer, self.dependencies
        sources = self._camera.look_up(views)
        in_viewport = needs == Needs.FRAMES or (
            needs in (Needs.CAMERAS, Needs.OBJECTS)
            and not (self._held or self._camera.free)
            and viewport_rules.same_cameras(layer, sources, dependencies)
            and (needs == Needs.CAMERAS or viewport_rules.same_objects(layer, dependencies))
        )
        only_keys = in_viewport and needs == Needs.CAMERAS and not self.scene.rigidbody_world
        if self._as_it_stands and self._frame is None and not only_keys:
            self.warnings += timeline.unplayed_warnings(self.scene, dependencies)
        if in_viewport:
            return self._from_viewport(self._steps(views), read, needs)
        listed = choosing.in_rendered_collections(layer)
        always_evaluated = {obj for obj in sources & listed if not obj.hide_render}
        if dependencies.visibility_may_change:
            always_evaluated.clear()
        if len(sources) > 1 or self.scene.camera not in sources:
            self.hold(sources - always_evaluated)
        return self._from_render(self._steps(views), read, needs, one_at_a_time, around)

    def _from_viewport(
        self, steps: Iterator[_Step], read: Callable[[Evaluation], T], needs: Needs
    ) -> Iterator[tuple[float, Snapshot[T] | None]]:
        # Another scene may have written the matrices of its own frame back to the objects.
        instances = InstanceReader(from_originals=len(bpy.data.scenes) == 1)
        self._viewport_frame = None
        for done, view, wanted in steps:
            untouched = self._frame is None and self._takes_as_it_stands(view.frame)
            with self._showing(view, activate=needs == Needs.FRAMES):
                if not (self._keep_edits and untouched):
                    self._step_viewport(view.frame)
                self.view_layer.update()
            camera = self._camera.chosen(view) or cameras.scene_camera(self.scene)
            evaluation = Evaluation(view, camera, self.view_layer.depsgraph, instances)
            yield done, evaluation.snapshot(read) if wanted else None

    def _from_render(
        self, steps: Iterator[_Step], read: Callable[[Evaluation], T], needs: Needs,
        one_at_a_time: bool, around: Surrounding,
    ) -> Iterator[tuple[float, Snapshot[T] | None]]:  # fmt: skip
        scene, dependencies, session = self.scene, self.dependencies, self.session
        activate = needs == Needs.CYCLES or dependencies.follows_camera or bool(self._camera.free)
        # Rigid bodies and Simulation Zones run only in the viewport's depsgraph, for all others.
        steps_viewport = dependencies.reads_originals or dependencies.simulation_start is not None
        step = next(steps, None)
        batch: list[tuple[float, Snapshot[T] | None]] = []
        evaluated_frame: int | None = None

        def fixed_by_the_call() -> object:
            views = [view.use for view in scene.render.views] if scene.render.use_multiview else []
            picture = (cameras.read_output(scene), views) if needs == Needs.CYCLES else None
            return picture, _simplify(scene.render)

        def reevaluate() -> None:
            with handlers_muted(FRAME_EVENTS):
                session.evaluate(scene.frame_current, scene.frame_subframe)
            update(scene, camera=cameras.evaluated_camera(session.depsgraph))

        def take(view: PlannedView, wanted: bool) -> Snapshot[T] | None:
            nonlocal evaluated_frame
            if activate or view.frame != evaluated_frame:
                self._note_frame(view.frame)
                evaluated_frame = view.frame
                session.evaluate(view.frame, self._subframe(view.frame))
            camera = self._camera.chosen(view)
            if activate:
                # `RenderEngine.frame_set` ends by giving the camera back to the markers.
                camera = cameras.evaluated_camera(session.depsgraph)
                update(scene, camera=camera)
            if not wanted:
                return None
            evaluation = Evaluation(
                view, camera or cameras.scene_camera(scene), session.depsgraph, session.instances,
                reevaluate, session.run_cycles, partial(self._step_viewport, view.frame),
            )  # fmt: skip
            return evaluation.snapshot(read)

        def take_batch() -> None:
            nonlocal step, evaluated_frame
            deadline, evaluated_frame = time.monotonic() + session.batch_seconds(), None
            while step:
                if steps_viewport and step.view.frame != self._viewport_frame:
                    with self._showing(step.view, activate=activate):
                        self._step_viewport(step.view.frame)
                    if fixed_by_the_call() != at_launch:
                        return
                with self._showing(step.view, activate=activate), around():
                    batch.append((step.done, take(step.view, step.wanted)))
                step = next(steps, None)
                if one_at_a_time or time.monotonic() > deadline:
                    return

        while step:
            at_launch, simplify = fixed_by_the_call(), _simplify(scene.render)
            if not scene.camera:  # The render operator insists on one.
                scene.camera = self._camera.chosen(step.view) or cameras.scene_camera(scene)
            session.run(take_batch)
            if not steps_viewport:  # The render operator has moved it.
                self._viewport_frame = None
            if _simplify(scene.render) != simplify:
                session.free()
            yield from batch
            batch.clear()
