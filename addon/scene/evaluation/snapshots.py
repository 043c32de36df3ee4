"""One evaluated view: as the live depsgraph while it is read, and as plain data afterwards."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NoReturn, TypeVar

from bpy.types import Depsgraph, Object

from ...core.camera.blender_camera import Lens
from ...core.camera.pinhole import Camera
from ...core.view_plan import PlannedView
from ..cameras import eyes, read_cameras, read_lens
from ..contents.instances import InstanceReader, InstanceTable

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Snapshot(Generic[T]):
    """A view as plain data: a `Camera` for each eye, the first eye's lens, and what was read."""

    view: PlannedView
    cameras: list[Camera]
    lens: Lens
    content: T


def _needs_render_depsgraph() -> NoReturn:
    raise RuntimeError("This needs the render's depsgraph: ask the evaluator for Needs.CYCLES.")


@dataclass(eq=False)
class Evaluation:
    """The evaluated scene at one view. It is valid only within the evaluator's call of `read`.

    `reevaluate` takes in changes made since, without running the user's handlers again.
    `run_cycles` renders it, and `free_cycles` drops what Cycles keeps for the next render.
    `viewport_depsgraph` evaluates the viewport at the same frame.
    """

    view: PlannedView
    camera_object: Object
    depsgraph: Depsgraph
    instances: InstanceReader
    reevaluate: Callable[[], None] = _needs_render_depsgraph
    run_cycles: Callable[[], Any] = _needs_render_depsgraph
    free_cycles: Callable[[], None] = _needs_render_depsgraph
    viewport_depsgraph: Callable[[], Depsgraph] = _needs_render_depsgraph

    def read_table(self) -> InstanceTable:
        """The objects and instances, with their current matrices."""
        return self.instances.read(self.depsgraph)

    @cached_property
    def cameras(self) -> list[Camera]:
        cameras = read_cameras(self.depsgraph.scene, self.depsgraph, self.camera_object)
        if self.view.pose is not None and self.view.camera:
            return [replace(camera, name=self.view.camera) for camera in cameras]
        return cameras

    def snapshot(self, read: Callable[[Evaluation], T]) -> Snapshot[T]:
        _, first_source = eyes(self.depsgraph.scene, self.camera_object)[0]
        cameras, lens = self.cameras, read_lens(first_source, self.depsgraph)
        return Snapshot(self.view, cameras, lens, read(self))
