"""The frames and cameras of a job: their controls, and the line that says what it will write."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache
from typing import Any

from bpy.types import Context, Scene, UILayout, ViewLayer

from ..api.jobs import counted
from ..core.errors import ClipspaceError, unknown_name
from ..core.frames import parse_frames, parse_resolution
from ..scene import cameras
from ..scene.choosing import rendering_view_layer
from .current import camera_object
from .widgets import draw_properties, labelled, labelled_search, section


def draw_frames_and_layer(context: Context, layout: UILayout, group: Any) -> None:
    column = layout.column(align=True)
    labelled(column, group, "frame_choice")
    if group.frame_choice == "custom":
        labelled(column, group, "frames", text="Range")
    labelled_search(layout, group, "view_layer", context.scene, "view_layers", icon="RENDERLAYERS")
    labelled(layout, group, "resolution", placeholder="The scene's")


def draw_views(context: Context, layout: UILayout, group: Any) -> UILayout:
    column = section(layout, "Views")
    draw_properties(column, group, "camera_choice")
    draw_frames_and_layer(context, column, group)
    return column


@lru_cache(maxsize=4)
def _frame_count(frames: str, scene_range: range) -> int:
    return len(parse_frames(frames, scene_range)) if frames.strip() else 1


def frames_phrase(scene: Scene, frames: str) -> str:
    scene_range = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
    return counted(_frame_count(frames, scene_range), "frame")


def layers(context: Context, name: str) -> tuple[ViewLayer, ViewLayer]:
    """The view layer that a job renders, and the one whose selection it takes."""
    scene = context.scene
    if not name:
        return rendering_view_layer(scene, context.view_layer), context.view_layer
    if name not in scene.view_layers:
        raise unknown_name("view layer", name, scene.view_layers.keys())
    return scene.view_layers[name], scene.view_layers[name]


def _cameras(context: Context, group: Any) -> Collection[Any]:
    scene, chosen = context.scene, context.scene.clipspace.camera
    layer = layers(context, group.view_layer)[1]
    if not (group.all_cameras or group.selected_cameras):
        return [camera_object(context)]
    among = scene.objects if group.all_cameras else layer.objects.selected
    if chosen_cameras := cameras.cameras_among({*among, chosen} - {None}):
        return chosen_cameras
    lack = "camera. Add one" if group.all_cameras else "selected camera. Select one"
    raise ClipspaceError(f"Scene {scene.name!r} has no {lack}.")


def view_phrases(context: Context, group: Any) -> list[str]:
    """Such as "24 frames" and "2 cameras". Raises `ClipspaceError` if the job would."""
    count = len(_cameras(context, group))
    phrases = [frames_phrase(context.scene, group.frames)]
    if group.camera_choice == "selected":
        phrases.append(counted(count, "selected camera"))
    elif count > 1:
        phrases.append(counted(count, "camera"))
    if group.resolution:
        phrases.append("{} \u00d7 {}".format(*parse_resolution(group.resolution)))
    return phrases
