"""What Blender really renders, from Cycles' Position pass. It uses nothing of Clipspace."""

import tempfile
from pathlib import Path

import bpy
import numpy as np
import OpenEXR

from tests.scenes import add_cube, assign

PROMISE = 0.01


def matrix(numbers):
    """16 numbers of an export as an array indexed [row, column]."""
    return np.array(numbers, float).reshape(4, 4).T


def channels(path):
    with OpenEXR.File(str(path), separate_channels=True) as file:
        return {
            name: channel.pixels.copy()
            for part in file.parts
            for name, channel in part.channels.items()
        }


def add_room():
    """A closed room, so that every pixel sees a point."""
    return bpy.data.objects.get("Room") or add_cube("Room", scale=(18, 19, 20))


def render(scene, layer=None, engine="CYCLES"):
    """(positions, depth) by each view's file suffix. Depth is infinite where nothing was hit."""
    scene.render.engine = engine
    assign(scene.cycles, samples=1, pixel_filter_type="GAUSSIAN", filter_width=0.01)
    assign(scene.cycles, use_denoising=False, use_adaptive_sampling=False, max_bounces=0)
    assign(layer or scene.view_layers[0], use_pass_position=True, use_pass_z=True)
    output = scene.render.image_settings
    if hasattr(output, "media_type"):
        output.media_type = "MULTI_LAYER_IMAGE"
    assign(output, file_format="OPEN_EXR_MULTILAYER", color_depth="32", views_format="INDIVIDUAL")
    if hasattr(output, "use_exr_interleave"):
        # Blender 5.0 cannot write a file of several parts with non-square pixels.
        output.use_exr_interleave = True
    passes_by_view = {}
    with tempfile.TemporaryDirectory() as folder:
        scene.render.filepath = str(Path(folder, "view"))
        bpy.ops.render.render(write_still=True, scene=scene.name)
        for path in Path(folder).iterdir():
            passes = {
                ".".join(name.split(".")[-2:]): pixels for name, pixels in channels(path).items()
            }
            positions = np.stack([passes[f"Position.{axis}"] for axis in "XYZ"], axis=-1).astype(
                float
            )
            depth = np.where(
                (passes["Depth.Z"] > 0) & (passes["Depth.Z"] < 1e9), passes["Depth.Z"], np.inf
            )
            passes_by_view[path.stem.removeprefix("view")] = positions, depth
    return passes_by_view


def seen_points(scene, ending=""):
    """The world points (n, 3) that the render shows, their pixel centres (n, 2), and its size."""
    positions, depth = render(scene)[ending]
    rows, columns = np.nonzero(np.isfinite(depth))
    assert len(rows) > 100
    return positions[rows, columns], np.stack([columns, rows], axis=1) + 0.5, depth.shape[::-1]


def apply(transform, points):
    clip = points @ transform[:, :3].T + transform[:, 3]
    return clip[:, :3] / clip[:, 3:]


def pixel_error(header, view, seen):
    """The largest distance between where an exported view puts a point and where Blender did."""
    points, pixels, size = seen
    assert (view["width"], view["height"]) == size
    ndc = apply(matrix(view["view_projection"]) @ matrix(header["world_from_blender"]), points)
    landed = (ndc[:, :2] * (1, -1 if header["ndc_y"] == "up" else 1) + 1) / 2 * size
    return np.linalg.norm(landed - pixels, axis=1).max()
