"""Putting a scene's frame back after a job, and the warnings about the frame that it stood at."""

from __future__ import annotations

import re
from collections.abc import Iterator

import bpy
from bpy.types import ID, Scene, ViewLayer

from ...core.errors import JobWarning, quoted
from ..animation import KeyedValues
from ..temporary import update
from .dependencies import Dependencies

# Edits to these change how things look, and not where they are.
_LOOKS = (bpy.types.Material, bpy.types.World, bpy.types.Light, bpy.types.ShaderNodeTree)


class SavedFrame:
    """A scene's frame, and what a frame change overwrites: its camera, and edits without a key."""

    def __init__(self, view_layer: ViewLayer, dependencies: Dependencies) -> None:
        self._view_layer, scene = view_layer, view_layer.id_data
        self.frame, self.subframe = scene.frame_current, scene.frame_subframe
        self.camera = scene.camera
        self._keyed_values = KeyedValues(dependencies.keyed_paths)
        self._camera_driven_blocks = dependencies.camera_driven_blocks

    def restore(self) -> set[ID]:
        """Go back, and return the data-blocks that had edits without a key."""
        scene = self._view_layer.id_data
        update(scene, camera=self.camera)
        for block in self._camera_driven_blocks:
            block.update_tag()
        scene.frame_set(self.frame, subframe=self.subframe)
        update(scene, camera=self.camera)  # Markers and handlers have just had their say.
        edited = self._keyed_values.restore()
        self._view_layer.update()
        depsgraph = self._view_layer.depsgraph
        # A block that the viewport does not evaluate only had the values of an earlier frame.
        return {block for block in edited if block.evaluated_get(depsgraph).is_evaluated}


def unkeyed_warnings(edited: set[ID]) -> Iterator[JobWarning]:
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
