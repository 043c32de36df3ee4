"""Fitting cameras' clip planes to what they see."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bpy.types import Scene, ViewLayer

from ..core.depth.precision import fitted, visible_range
from ..core.errors import ClipspaceError
from ..core.numbers import length
from ..core.view_plan import PlannedView
from ..options import DepthOptions
from ..scene.camera_objects import check_editable
from ..scene.cameras import scene_cameras
from .jobs import Job, Outcome
from .pictures import Depth, DepthRenderer, depth_alone
from .shots import Shot

# The faintest surface sets near, and what shows through glass or leaves sets far.
_ALPHA_THRESHOLDS = {"cpu": (0.0, 1.0), "gpu": (None,)}


def fit_clip_range(scene: Scene, view_layer: ViewLayer, options: DepthOptions) -> Job[Outcome]:
    """Draw the clip planes in round all that is visible in the chosen views."""
    options = depth_alone(replace(options, z_fighting=False))
    ranges: dict[Any, tuple[float, float]] = {}
    with Shot(scene, view_layer, options) as shot, DepthRenderer(shot, options) as renderer:
        cameras = {camera.name_full: camera for camera in scene_cameras(shot.scene)}

        def widen(_view: PlannedView, pictures: list[Depth]) -> None:
            for depth in pictures:
                data = cameras[depth.buffer.camera.name].data
                check_editable(data, ("clip_start", "clip_end"))
                if seen := visible_range(depth.linear):
                    fit = fitted(depth.buffer.camera, *seen)
                    near, far = ranges.get(data, (fit.near, fit.far))
                    ranges[data] = min(near, fit.near), max(far, fit.far)

        thresholds = _ALPHA_THRESHOLDS[options.device]
        for number, threshold in enumerate(thresholds):
            for done in renderer.render(widen, alpha_threshold=threshold):
                yield (number + done) / len(thresholds)
    if not ranges:
        raise ClipspaceError(
            "The camera sees nothing between its clip planes. Aim it at the scene, or widen them."
        )
    lines, meters = [], shot.convention.blender_unit_scale
    for data, (near, far) in ranges.items():
        data.clip_start, data.clip_end = near, far
        lines.append(f"{data.name} from {length(near * meters, 4)} to {length(far * meters, 4)}")
    return Outcome("Fitted " + ", ".join(lines), tuple(shot.warnings))
