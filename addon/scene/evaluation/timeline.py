"""Moving a scene through a job's frames and back, and the warnings about the frame it stood at."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import bpy
from bpy.types import ID, Depsgraph, Scene, ViewLayer

from ...core.errors import JobWarning, quoted
from ...core.view_plan import PlannedView, Views
from ..animation import KeyedValues
from ..temporary import update
from .dependencies import Dependencies

# Edits to these change how things look, and not where they are.
_LOOKS = (bpy.types.Material, bpy.types.World, bpy.types.Light, bpy.types.ShaderNodeTree)


class Step(NamedTuple):
    """One evaluation of a job. If it is not `wanted`, it only advances the simulations.

    `done` is the fraction of the planned views that is finished after it.
    """

    done: float
    view: PlannedView
    wanted: bool


class Timeline:
    """The frame that a job has moved the scene to, and the user's state to go back to.

    That state is the frame, and what a frame change overwrites: the active camera, and edits that
    have no key. With `as_it_stands`, the user's frame is taken with its subframe, and without
    playing simulations up to it.
    """

    def __init__(self, view_layer: ViewLayer, dependencies: Dependencies, as_it_stands: bool):
        self._view_layer, self._scene = view_layer, view_layer.id_data
        self._dependencies, self.as_it_stands = dependencies, as_it_stands
        self._users_frame, self._users_subframe = (
            self._scene.frame_current,
            self._scene.frame_subframe,
        )
        self._users_camera = self._scene.camera
        self._keyed_values = KeyedValues(dependencies.keyed_paths)
        self._visited_users_frame = False
        # The frame that was evaluated last in any depsgraph, and the frame of the viewport's.
        self.frame: int | None = None
        self.viewport_frame: int | None = None

    def takes_as_it_stands(self, frame: int) -> bool:
        return self.as_it_stands and frame == self._users_frame

    def steps(self, views: Views) -> Iterator[Step]:
        """The views, and between them the frames that unbaked simulations have to be played at.

        So a frame comes out the same whichever range it is part of.
        """
        start = self._dependencies.simulation_start
        for number, view in enumerate(views):
            if start is not None and not self.takes_as_it_stands(view.frame):
                first = start
                if self.frame is not None and self.frame <= view.frame and not self.as_it_stands:
                    first = max(start, self.frame + 1)
                for frame in range(first, view.frame):
                    yield Step(number / len(views), replace(view, frame=frame), wanted=False)
            yield Step((number + 1) / len(views), view, wanted=True)

    def visit(self, frame: int) -> float:
        """Note that a depsgraph is about to evaluate a frame, and return the subframe to use."""
        self.frame = frame
        self._visited_users_frame |= frame == self._users_frame
        return self._users_subframe if self.takes_as_it_stands(frame) else 0.0

    def step_viewport(self, frame: int) -> Depsgraph:
        if frame != self.viewport_frame:
            self.viewport_frame = frame
            self._scene.frame_set(frame, subframe=self.visit(frame))
        return self._view_layer.depsgraph

    def _go_back(self) -> set[ID]:
        """Restore the user's state, and return the data-blocks that had edits without a key."""
        update(self._scene, camera=self._users_camera)
        for block in self._dependencies.camera_driven_blocks:
            block.update_tag()
        self._scene.frame_set(self._users_frame, subframe=self._users_subframe)
        update(self._scene, camera=self._users_camera)  # Markers or handlers may have switched it.
        edited = self._keyed_values.restore()
        self._view_layer.update()
        depsgraph = self._view_layer.depsgraph
        # A block that the viewport does not evaluate only had the values of an earlier frame.
        return {block for block in edited if block.evaluated_get(depsgraph).is_evaluated}

    @contextmanager
    def away(self, warnings: list[JobWarning], is_evaluating: Callable[[], bool]) -> Iterator[None]:
        """The scene is back at the user's frame after this block. It is a change for `Overrides`.

        A `frame_change` handler may save the file, and must not move the frame under itself.
        """
        if self.frame is not None and not is_evaluating():  # The job goes on after a save.
            self._scene.frame_set(self.frame)
        try:
            yield
        finally:
            # Merely updating another scene overwrites the objects that it shares with this one.
            is_shown = self._scene == bpy.context.scene
            if (self.frame is not None or not is_shown) and not is_evaluating():
                edited = self._go_back()
                if self._visited_users_frame and is_shown:
                    warnings += _unkeyed_warnings(edited)


def _unkeyed_warnings(edited: set[ID]) -> Iterator[JobWarning]:
    if names := sorted({block.name for block in edited if not isinstance(block, _LOOKS)}):
        yield JobWarning(
            "unkeyed-edit",
            f"Animated properties of {quoted(names)} were changed without a keyframe. The viewport "
            "and the panel show the change, but this result has the keyed values, as a render "
            "does. Insert a keyframe to keep the change.",
        )


def _is_played(cache: bpy.types.PointCache, frame: int) -> bool:
    # `info` reads like "30 frames in memory". Python has no other way to the count.
    count = re.search(r"\d[\d,]*", cache.info)
    cached_frames = int(count[0].replace(",", "")) if count else 0
    needed = min(frame, cache.frame_end) - cache.frame_start
    return needed <= 0 or (cached_frames * cache.frame_step >= needed and not cache.is_outdated)


def unplayed_warnings(scene: Scene, dependencies: Dependencies) -> Iterator[JobWarning]:
    """For a job that takes the current frame as it stands, without playing up to it."""
    frame = scene.frame_current
    fix = f"Give --frames {frame} to play it from the start, or bake it."
    caches = [cache for cache in dependencies.unbaked_caches if not _is_played(cache, frame)]
    if names := sorted({cache.id_data.name for cache in caches}):
        text = (
            f"The simulation in {quoted(names)} has not been played up to frame {frame}, so this "
            f"result, like a render of that frame alone, differs from the animation. {fix}"
        )
        yield JobWarning("simulation-not-played", text, "frames")
    # With a window, the user sees the state of a Simulation Zone in the viewport.
    if dependencies.simulated_by_nodes and bpy.app.background and frame > scene.frame_start:
        names = sorted({obj.name for obj in dependencies.simulated_by_nodes})
        text = (
            f"Unless it is baked or was played up to frame {frame}, the Simulation Zone of "
            f"{quoted(names)} is still in its first state. {fix}"
        )
        yield JobWarning("simulation-not-played", text, "frames")
