"""A job's shot: its scene, convention and planned views, and the evaluator that visits them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack, nullcontext
from typing import Self, TypeVar

import bpy
from bpy.types import Object, Scene, ViewLayer

from ..core.camera.blender_camera import Lens
from ..core.camera.conventions import hints
from ..core.camera.pinhole import Camera
from ..core.errors import ClipspaceError, JobWarning, unknown_name
from ..core.frames import parse_frames, parse_resolution
from ..core.view_plan import PlannedView, Views, plan_views
from ..options import ShotOptions
from ..scene import cameras, choosing
from ..scene.blend_files import file_warnings
from ..scene.evaluation.evaluator import Evaluator, Needs
from ..scene.evaluation.render_batches import Surrounding
from ..scene.evaluation.snapshots import Evaluation, Snapshot
from .jobs import Job, finish

T = TypeVar("T")


def _chosen_cameras(
    scene: Scene, selection: Iterable[Object], options: ShotOptions
) -> list[Object]:
    """The cameras that the options ask for. It is empty if they leave it to the scene."""
    chosen = []
    if options.camera or options.all_cameras:
        available = cameras.scene_cameras(scene)
        chosen = choosing.by_name("camera", options.camera, available)
        chosen += available if options.all_cameras else []
    if options.selected_cameras:
        chosen += cameras.cameras_among(selection)
    if not chosen and (options.all_cameras or options.selected_cameras):
        lack = "camera. Add one" if options.all_cameras else "selected camera. Select one"
        raise ClipspaceError(f"Scene {scene.name!r} has no {lack}.")
    # In the Multi-View format, the cameras of one rig all lead to the same pictures.
    by_pictures: dict[object, Object] = {}
    for camera in chosen:
        by_pictures.setdefault(tuple(cameras.eyes(scene, camera)), camera)
    return list(by_pictures.values())


class Shot(ExitStack):
    """What a verb's options mean in the open file. Leaving its `with` block restores the scene.

    `plan` has the views. `warnings` is complete once the block has ended. `keep_edits` is for
    verbs that should agree with the panel: a change to an animated property that has no keyframe
    then counts, unless the camera needs the render's depsgraph.
    """

    def __init__(
        self, scene: Scene, view_layer: ViewLayer, options: ShotOptions, *, keep_edits: bool = False
    ) -> None:
        super().__init__()
        if options.scene and options.scene != scene.name_full:
            scene = choosing.by_name("scene", [options.scene], bpy.data.scenes)[0]
            view_layer = choosing.default_view_layer(scene)
        self.scene, self.view_layer = scene, choosing.rendering_view_layer(scene, view_layer)
        if options.view_layer:
            layers = {layer.name: layer for layer in scene.view_layers}
            if options.view_layer not in layers:
                raise unknown_name("view layer", options.view_layer, layers)
            view_layer = self.view_layer = layers[options.view_layer]
        # The selection is that of the layer that the user works in, even if another one renders.
        self.selection = view_layer.objects.selected
        self.convention = options.convention(cameras.as_typed(scene.unit_settings.scale_length))
        self._resolution = parse_resolution(options.resolution) if options.resolution else None
        self._has_frame_option, self._options = bool(options.frames.strip()), options
        self.frames = [scene.frame_current]
        if self._has_frame_option:
            scene_range = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
            self.frames = parse_frames(options.frames, scene_range)
        self.evaluator = Evaluator(
            self.view_layer, as_it_stands=not self._has_frame_option, keep_edits=keep_edits
        )
        self.warn([*file_warnings(), *hints(self.convention)])

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.evaluator)
            self.cameras = _chosen_cameras(self.scene, self.selection, self._options)
            self.plan = plan_views(self.frames, (camera.name_full for camera in self.cameras))
            if self._resolution:
                if cameras.read_output(self.scene).crop:
                    text = "--resolution gives the whole picture, so the render region is not used."
                    self.warn([JobWarning("region-not-used", text, "resolution")])
                self.evaluator.set_resolution(*self._resolution)
            self.push(stack.pop_all())
        return self

    @property
    def warnings(self) -> list[JobWarning]:
        return list(dict.fromkeys(self.evaluator.warnings))

    def warn(self, warnings: Iterable[JobWarning]) -> None:
        self.evaluator.warnings += warnings

    def picture_names(self) -> list[tuple[str, str | None]]:
        """The camera and the stereo eye of each of a frame's pictures, as the scene is now."""
        if poses := [name for name, pose in self.plan.cameras if name and pose is not None]:
            return [(name, None) for name in poses]
        return [
            (source.name_full, eye)
            for camera in self.cameras or [cameras.scene_camera(self.scene)]
            for eye, source in cameras.eyes(self.scene, camera)
        ]

    def visit(
        self, needs: Needs, read: Callable[[Evaluation], T], use: Callable[[Snapshot[T]], object],
        views: Views | None = None, *, one_at_a_time: bool = False,
        around: Surrounding = nullcontext,
    ) -> Job[None]:  # fmt: skip
        """Give `use` a snapshot of each planned view, or of `views`.

        `read` runs while the view is evaluated, within the context manager that `around` returns.
        `use` runs later, when the scene may have moved on, unless `one_at_a_time` is set.
        """
        views = self.plan if views is None else views
        snapshots = self.evaluator.snapshots(
            views, read, needs, one_at_a_time=one_at_a_time, around=around
        )
        yield 0.0
        for done, snapshot in snapshots:
            if snapshot:
                use(snapshot)
            yield done

    def snapshot(
        self, view: PlannedView, needs: Needs, read: Callable[[Evaluation], T]
    ) -> Snapshot[T]:
        taken: list[Snapshot[T]] = []
        finish(self.visit(needs, read, taken.append, [view]))
        return taken[0]

    def only_view(self, verb: str) -> PlannedView:
        if len(self.plan) > 1:
            raise ClipspaceError(f"{verb} takes one view. Give one frame and one camera.")
        return next(iter(self.plan))

    def single_view(self, verb: str) -> tuple[Camera, Lens]:
        """The one view that the options name, and its settings. With stereoscopy, the first eye."""
        snapshot = self.snapshot(self.only_view(verb), Needs.CAMERAS, lambda _: None)
        return snapshot.cameras[0], snapshot.lens
