"""Camera records onto Blender's camera objects and render settings."""

from __future__ import annotations

from dataclasses import fields

import bpy
import numpy as np
from bpy.types import Object, Scene
from mathutils import Matrix

from ..core.camera.blender_camera import Lens, Output
from ..core.errors import ClipspaceError
from ..core.maths.transforms import Array
from .animation import animating_curves


def apply_lens(data: bpy.types.Camera, lens: Lens) -> None:
    data.type = "ORTHO" if lens.orthographic else "PERSP"
    for field in fields(lens):
        if field.name not in ("name", "matrix_world", "orthographic"):
            setattr(data, field.name, getattr(lens, field.name))


def apply_output(scene: Scene, output: Output) -> None:
    render = scene.render
    render.resolution_x, render.resolution_y = output.width, output.height
    render.resolution_percentage = 100
    render.pixel_aspect_x, render.pixel_aspect_y = output.pixel_aspect_x, output.pixel_aspect_y
    render.use_border = False


def set_pose(camera: Object, pose: Array) -> None:
    """Move a camera to a pose in the world, under any parent, and keep its scale."""
    size = np.linalg.norm(np.array(camera.matrix_world)[:3, :3], axis=0)
    own_scale = camera.scale.copy()
    camera.matrix_world = Matrix((pose * (*size, 1)).tolist())
    # Decomposing the matrix leaves a scale of 0.99999994.
    if np.allclose(camera.scale, own_scale, rtol=1e-4):
        camera.scale = own_scale


def check_editable(block: bpy.types.ID, animated: tuple[str, ...] = ()) -> None:
    """Refuse to change a linked data-block, or properties that animation would overwrite."""
    if block.library or (block.override_library and block.override_library.is_system_override):
        raise ClipspaceError(
            f"{block.name!r} is linked from another file, so it cannot be changed here. "
            "Make it local, or give it an editable library override."
        )
    if any(curve.data_path in animated for curve in animating_curves(block)):
        raise ClipspaceError(
            f"The clip range of {block.name!r} is animated, which would overwrite the change. "
            "Clear its keyframes, NLA strips or drivers first."
        )
