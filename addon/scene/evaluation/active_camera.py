"""Making a planned view's camera the scene's active one, against markers and handlers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from bpy.types import Object, Scene

from ...core.view_plan import PlannedView, Views, cameras_of
from .. import cameras
from ..camera_objects import set_pose
from ..temporary import FRAME_EVENTS, handling, update
from .dependencies import Dependencies


class ActiveCamera:
    """Knows the camera object of each planned view, and the picture size that a job asks for.

    `free` is the camera of the views that have a pose. `resolution` has the render settings that
    handlers may not change. `is_pinned` is true while a view is being evaluated.
    """

    def __init__(self, scene: Scene, dependencies: Dependencies) -> None:
        self._scene, self._dependencies, self._own = scene, dependencies, scene.camera
        self._by_name: dict[str, Object] = {}
        self._is_chosen = self.is_pinned = False
        self.free: Object | None = None
        self.resolution: dict[str, int] = {}

    def look_up(self, views: Views) -> set[Object]:
        """Find the views' cameras, and return every object that a picture may come from."""
        scene, choices = self._scene, cameras_of(views)
        if names := {name for name, pose in choices if name and pose is None}:
            self._by_name |= {camera.name_full: camera for camera in cameras.scene_cameras(scene)}
        possible = {self._by_name[name] for name in names}
        if any(name is None for name, _ in choices):
            cameras.check_is_camera(cameras.scene_camera(scene))
            possible.update(cameras.own_cameras(scene))
        return {source for camera in possible for _, source in cameras.eyes(scene, camera)}

    def chosen(self, view: PlannedView) -> Object | None:
        """The view's camera, or None if it leaves that to the scene."""
        if view.pose is not None:
            return self.free
        return None if view.camera is None else self._by_name[view.camera]

    def _activate(self, view: PlannedView) -> None:
        scene, chosen = self._scene, self.chosen(view)
        if view.pose is not None:
            set_pose(chosen, view.pose)
        # A render applies the markers before the handlers, and a frame change does so after them.
        own = self._own if self._is_chosen else scene.camera
        camera = chosen or cameras.marker_camera(scene, view.frame) or own
        self._is_chosen = chosen is not None
        if update(scene, camera=camera) or view.pose is not None:
            # Another active camera is no reason for Blender to run a driver again.
            for block in self._dependencies.camera_driven_blocks:
                block.update_tag()

    @contextmanager
    def pinned(self, view: PlannedView, *, activate: bool) -> Iterator[None]:
        """Evaluations within the block have the job's resolution, and if asked the view's camera.

        Changing the active camera makes Blender rebuild the depsgraph's relations, which is slow.
        """
        chosen = self.chosen(view) if activate else None

        def pin(*_: object) -> None:
            update(self._scene.render, **self.resolution)
            if chosen:
                update(self._scene, camera=chosen)

        if activate:
            self._activate(view)
        # These run after the user's handlers.
        with handling(FRAME_EVENTS[0], pin), handling(FRAME_EVENTS[1], pin):
            self.is_pinned = True
            try:
                yield
            finally:
                self.is_pinned = False
