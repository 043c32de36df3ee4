"""The one owner of a job's changes to Blender's state."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from enum import Enum, auto
from functools import partial
from typing import Self, TypeVar

import bpy
from bpy.types import Object, ViewLayer

from ...core.camera.blender_camera import Lens, region
from ...core.errors import JobWarning, quoted
from ...core.view_plan import PlannedView, Views
from ..cameras import own_cameras, read_output, scene_camera
from ..choosing import in_rendered_collections
from ..contents.instances import InstanceReader
from ..gpu_start import has_gpu
from ..rendering import no_render_result_left
from ..temporary import Overrides
from . import stage, viewport_rules
from .active_camera import ActiveCamera
from .dependencies import Dependencies
from .render_batches import RenderBatches, Surrounding
from .render_session import RenderSession
from .snapshots import Evaluation, Snapshot
from .timeline import Step, Timeline, unplayed_warnings

T = TypeVar("T")


class Needs(Enum):
    """What a job reads, which decides the depsgraph that it gets."""

    FRAMES = auto()  # Only the frame and its cameras, for a render of its own: the viewport's.
    CAMERAS = auto()  # The viewport's, if the cameras cannot differ in it.
    OBJECTS = auto()  # The viewport's, if neither the cameras nor the objects can differ in it.
    GEOMETRY = auto()  # The render's.
    CYCLES = auto()  # The render's, evaluated for each view with its camera as the active one.


class Evaluator(ExitStack):
    """Steps the user's own scene through planned views, and hands out a `Snapshot` of each.

    Leaving its `with` block restores the scene. `as_it_stands` is as in `Timeline`. With
    `keep_edits`, the current frame is not evaluated again where the viewport will do, so edits
    without a key count. `temporary_objects` are those that the job has added to the file.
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

    def __enter__(self) -> Self:
        bpy.context.view_layer.update()
        self._timeline = Timeline(self.view_layer, self.dependencies, self._as_it_stands)
        self.view_layer.update()
        self.overrides = self.enter_context(Overrides())
        self.overrides.add(no_render_result_left)
        self.overrides.add(
            partial(self._timeline.away, self.warnings, lambda: self._camera.is_pinned)
        )
        return self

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
        self._timeline.viewport_frame = None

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

    @contextmanager
    def showing_in_viewport(self, view: PlannedView) -> Iterator[None]:
        """Within the block the scene is ready for an ordinary render of the view."""
        with self._camera.pinned(view, activate=True):
            self._timeline.step_viewport(view.frame)
            yield

    def _viewport_will_do(self, needs: Needs, cameras: set[Object]) -> bool:
        if needs in (Needs.GEOMETRY, Needs.CYCLES):
            return False
        if needs == Needs.FRAMES:
            return True
        layer, dependencies = self.view_layer, self.dependencies
        return (
            not (self._held or self._camera.free)
            and viewport_rules.same_cameras(layer, cameras, dependencies)
            and (needs == Needs.CAMERAS or viewport_rules.same_objects(layer, dependencies))
        )

    def _hold_cameras(self, cameras: set[Object], each_is_activated: bool) -> None:
        """A render's depsgraph has the active camera, and the others only if they render."""
        if each_is_activated and not self.scene.render.use_multiview:
            return
        if len(cameras) == 1 and cameras == set(own_cameras(self.scene)):
            return
        if not self.dependencies.visibility_may_change:
            listed = in_rendered_collections(self.view_layer)
            cameras = {camera for camera in cameras if camera.hide_render or camera not in listed}
        self.hold(cameras)

    def snapshots(
        self, views: Views, read: Callable[[Evaluation], T], needs: Needs, *,
        one_at_a_time: bool = False, around: Surrounding = nullcontext,
    ) -> Iterator[tuple[float, Snapshot[T] | None]]:  # fmt: skip
        """The fraction done, and each view's snapshot. None stands for a frame that was played.

        `read` turns an evaluation into plain data. It must keep nothing of the depsgraph, because
        snapshots are taken in batches, unless they are asked for `one_at_a_time`. The render's
        depsgraph is evaluated and read within the context manager that `around` returns.
        """
        region(read_output(self.scene))  # An empty render region is refused before any work.
        cameras, timeline = self._camera.look_up(views), self._timeline
        in_viewport = self._viewport_will_do(needs, cameras)
        only_keys = in_viewport and needs == Needs.CAMERAS and not self.scene.rigidbody_world
        if timeline.as_it_stands and timeline.frame is None and not only_keys:
            self.warnings += unplayed_warnings(self.scene, self.dependencies)
        if in_viewport:
            return self._from_viewport(timeline.steps(views), read, needs)
        batches = RenderBatches(
            self.session, timeline, self._camera, self.dependencies, needs == Needs.CYCLES
        )
        self._hold_cameras(cameras, batches.activates_cameras)
        return batches.snapshots(timeline.steps(views), read, one_at_a_time, around)

    def _from_viewport(
        self, steps: Iterator[Step], read: Callable[[Evaluation], T], needs: Needs
    ) -> Iterator[tuple[float, Snapshot[T] | None]]:
        timeline = self._timeline
        timeline.viewport_frame = None
        # Another scene may have written the matrices of its own frame back to the objects.
        instances = InstanceReader(from_originals=len(bpy.data.scenes) == 1)
        for done, view, wanted in steps:
            untouched = timeline.frame is None and timeline.takes_as_it_stands(view.frame)
            with self._camera.pinned(view, activate=needs == Needs.FRAMES):
                if not (self._keep_edits and untouched):
                    timeline.step_viewport(view.frame)
                self.view_layer.update()
            camera = self._camera.chosen(view) or scene_camera(self.scene)
            evaluation = Evaluation(view, camera, self.view_layer.depsgraph, instances)
            yield done, evaluation.snapshot(read) if wanted else None
