"""The world's light and the view transform, which glTF has no place for."""

from __future__ import annotations

import bpy
import numpy as np
from bpy.types import Scene, World

from ...formats.gltf.document import Json
from ..contents.materials import engine_of, output_node
from ..images import render_pixels
from ..temporary import assign, temporary

_PANORAMA_SIZE = 32, 16
# A sun in the world would otherwise make the whole sky bright, and noisy.
_BRIGHTEST_SKY = 4


def _mean_radiance(world: World, frame: int) -> list[float]:
    """Any nodes can make a world, so it is rendered alone as a tiny panorama."""
    width, height = _PANORAMA_SIZE
    with (
        temporary(world.copy()) as sky,
        temporary(bpy.data.cameras.new("Clipspace")) as lens,
        temporary(bpy.data.objects.new("Clipspace", lens)) as camera,
        temporary(bpy.data.scenes.new("Clipspace")) as scene,
    ):
        # Cycles would evaluate the nodes for an importance map as large as the largest image.
        sky.cycles.sampling_method = "NONE"
        assign(lens, type="PANO", panorama_type="EQUIRECTANGULAR")
        assign(scene, world=sky, camera=camera, frame_current=max(frame, 0))
        assign(scene.render, engine="CYCLES", resolution_x=width, resolution_y=height)
        assign(scene.cycles, device="CPU", samples=4, use_denoising=False)
        colors = np.clip(np.nan_to_num(render_pixels(scene)[..., :3]), 0, _BRIGHTEST_SKY)
    solid_angles = np.sin((np.arange(height) + 0.5) / height * np.pi)
    return [round(mean, 4) for mean in np.average(colors.mean(axis=1), 0, solid_angles).tolist()]


def _world_color(scene: Scene, frame: int) -> list[float] | None:
    if not scene.world:
        return [0.0, 0.0, 0.0]
    output = output_node(scene.world, engine_of(scene))
    if not output:
        return list(scene.world.color)
    shaders = [link.from_node for link in output.inputs["Surface"].links]
    if shaders and shaders[0].type == "BACKGROUND":
        color, strength = (shaders[0].inputs[name] for name in ("Color", "Strength"))
        if not color.links and not strength.links:
            return [channel * strength.default_value for channel in color.default_value[:3]]
    return _mean_radiance(scene.world, frame) if hasattr(scene, "cycles") else None


def scene_look(scene: Scene, frame: int) -> Json:
    """What a player needs to light and tone-map the shot roughly as Blender does."""
    settings = scene.view_settings
    return {
        "world_color": _world_color(scene, frame),
        "view_transform": settings.view_transform,
        "exposure": settings.exposure,
    }
