"""Setting the frame without evaluating it."""

import bpy
from bpy.types import Scene

from .objects import read_all as read_all
from .temporary import changed


def move_to(scene: Scene, frame: int, subframe: float = 0) -> None:
    """Set the frame without evaluating it. Unless a preference allows it, Blender stops at 0."""
    preferences = bpy.context.preferences
    dirty = preferences.is_dirty
    with changed(preferences.edit, **({"use_negative_frames": True} if frame < 0 else {})):
        scene.frame_current, scene.frame_subframe = frame, subframe
    preferences.is_dirty = dirty
