"""The camera's depth, drawn again on the GPU whenever the camera or a surface has moved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from bpy.types import Context

from ...core.camera.pinhole import Camera
from ...core.depth.geometry import Geometry
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ...scene.depth import surfaces
from ...scene.depth.gpu_depth import DepthPass
from ...scene.evaluation.viewport_rules import viewport_differences
from .. import changes, results
from ..current import Current

_LONGEST_SIDE = 2048


@dataclass(frozen=True, eq=False)
class LivePicture:
    """One render of the live depth.

    `distances` are top row first, and 0 where nothing was hit, as in `texture`.
    """

    camera: Camera
    texture: Any
    distances: Array
    visible_range: tuple[float, float] | None


def shown_range(
    group: Any, camera: Camera, visible: tuple[float, float] | None
) -> tuple[float, float]:
    near, far = visible if visible and group.range == "visible" else (camera.near, camera.far)
    if group.range == "manual":
        near, far = sorted((group.range_near, group.range_far))
    return near, max(far, near * 1.001)


def _read_scene(context: Context, watch: changes.Watch) -> tuple[Geometry | None, list[str]]:
    reader = watch.readers.setdefault("live", surfaces.SurfaceReader())
    try:
        geometry = reader.read(context.evaluated_depsgraph_get())
    except ClipspaceError as error:
        return None, [str(error)]
    lines = [
        warning.text for warning in (*reader.limits, *viewport_differences(context.view_layer))
    ]
    before, _ = watch.last("live scene") or (None, None)
    return before if before and before.same_as(geometry) else geometry, lines


def _scene(context: Context) -> tuple[Geometry | None, list[str]]:
    watch = changes.watch(context)
    return watch.keep("live scene", watch.surfaces, lambda: _read_scene(context, watch))


def remarks(context: Context) -> list[str]:
    """Where the preview differs from a render."""
    return _scene(context)[1]


def _render(depth_pass: DepthPass, camera: Camera, geometry: Geometry) -> LivePicture:
    shrink = _LONGEST_SIDE / max(camera.width, camera.height)
    if shrink < 1:
        camera = camera.resized(
            max(1, round(camera.width * shrink)), max(1, round(camera.height * shrink))
        )
    texture, values, _ = depth_pass.draw(camera, geometry)
    distances = values[..., 0]
    farthest = float(distances.max())
    # Positive floats sort as their bits do, and taking 1 from those sends 0 to the very end.
    bits = (distances.view(np.uint32) - np.uint32(1)).min(keepdims=True) + np.uint32(1)
    nearest = bits.view(np.float32).item()
    return LivePicture(camera, texture, distances, (nearest, farthest) if farthest else None)


def picture(context: Context, shown: Current) -> LivePicture | None:
    watch, geometry = changes.watch(context), _scene(context)[0]
    if not geometry:
        return None
    depth_pass = watch.keep("live pass", None, DepthPass)
    latest: LivePicture = watch.keep(
        "live picture", (shown, geometry), lambda: _render(depth_pass, shown.camera, geometry)
    )
    results.of(context.scene).visible_range = latest.visible_range
    return latest
