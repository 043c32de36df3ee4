"""Fitting cameras' clip planes to what they see, within the range that the user last set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import bpy
from bpy.types import Scene, ViewLayer

from ..core.depth.precision import fitted, visible_range
from ..core.errors import ClipspaceError, JobWarning
from ..core.numbers import length
from ..core.view_plan import PlannedView
from ..options import DepthOptions
from ..scene.camera_objects import check_editable
from ..scene.cameras import scene_cameras
from ..scene.evaluation.dependencies import Dependencies, has_node
from .jobs import Job, Outcome, counted
from .pictures import Depth, DepthRenderer, depth_alone
from .shots import Shot

CLIP_PLANES = ("clip_start", "clip_end")
# A custom property of the camera data: the user's near and far, then the fitted ones.
_FIT_PROPERTY = "clipspace_fit"
# The faintest surface sets near, and what shows through glass or leaves sets far.
_ALPHA_THRESHOLDS = {"cpu": (0.0, 1.0), "gpu": (None,)}
# These move things over time without any keyframe.
_TIMED_MODIFIERS = {
    "BUILD", "CLOTH", "DYNAMIC_PAINT", "FLUID", "MESH_CACHE", "MESH_SEQUENCE_CACHE",
    "PARTICLE_SYSTEM", "SOFT_BODY", "WAVE",
}  # fmt: skip
_TIMED_CONSTRAINTS = {"CAMERA_SOLVER", "FOLLOW_TRACK", "OBJECT_SOLVER", "TRANSFORM_CACHE"}


def _moves_without_keys(obj: bpy.types.Object) -> bool:
    if obj.rigid_body or obj.type in ("GPENCIL", "GREASEPENCIL"):
        return True
    return any(constraint.type in _TIMED_CONSTRAINTS for constraint in obj.constraints) or any(
        modifier.type in _TIMED_MODIFIERS
        or has_node(getattr(modifier, "node_group", None), "GeometryNodeInputSceneTime")
        for modifier in obj.modifiers
    )


def may_move(scene: Scene) -> bool:
    """Whether two frames can differ. It is conservative: any animation in the file counts."""
    dependencies = Dependencies(scene)
    return bool(
        any(dependencies.keyed_paths.values())
        or dependencies.drivers
        or dependencies.has_frame_handlers
        or dependencies.simulated_by_nodes
        or any(marker.camera for marker in scene.timeline_markers)
        or any(map(_moves_without_keys, bpy.data.objects))
    )


def users_range(data: bpy.types.Camera) -> tuple[float, float]:
    """The near and far that the user set last. A plane is the user's unless a fit left it there."""
    stored = data.get(_FIT_PROPERTY)
    values: Sequence[float] = stored.to_list() if hasattr(stored, "to_list") else ()
    if len(values) != 4:
        return data.clip_start, data.clip_end
    own_near, own_far, fitted_near, fitted_far = values
    return (
        own_near if data.clip_start == fitted_near else data.clip_start,
        own_far if data.clip_end == fitted_far else data.clip_end,
    )


def is_fitted(data: bpy.types.Camera) -> bool:
    return users_range(data) != (data.clip_start, data.clip_end)


def restore_range(data: bpy.types.Camera) -> None:
    data.clip_start, data.clip_end = users_range(data)
    data.pop(_FIT_PROPERTY, None)


def _set_fitted_range(data: bpy.types.Camera, near: float, far: float) -> None:
    own = users_range(data)
    data.clip_start, data.clip_end = near, far
    # Read back, so that the stored values have been rounded to float32 as the planes have.
    data[_FIT_PROPERTY] = [*own, data.clip_start, data.clip_end]


def fit_clip_range(scene: Scene, view_layer: ViewLayer, options: DepthOptions) -> Job[Outcome]:
    """Set the clip planes just round all that the chosen views show within the user's range."""
    options = depth_alone(replace(options, z_fighting=False))
    ranges: dict[bpy.types.Camera, tuple[float, float]] = {}
    names: dict[bpy.types.Camera, str] = {}
    with Shot(scene, view_layer, options) as shot, DepthRenderer(shot, options) as renderer:
        cameras = {camera.name_full: camera.data for camera in scene_cameras(shot.scene)}
        # An earlier fit may have clipped what these views show.
        for data in filter(is_fitted, set(cameras.values())):
            near, far = users_range(data)
            shot.evaluator.overrides.set(data, clip_start=near, clip_end=far)

        def include(_view: PlannedView, pictures: list[Depth]) -> None:
            for depth in pictures:
                data = cameras[depth.buffer.camera.name]
                check_editable(data, CLIP_PLANES)
                names.setdefault(data, depth.buffer.camera.name)
                if visible := visible_range(depth.linear):
                    fit = fitted(depth.buffer.camera, *visible)
                    near, far = ranges.get(data, (fit.near, fit.far))
                    ranges[data] = min(near, fit.near), max(far, fit.far)

        thresholds = _ALPHA_THRESHOLDS[options.device]
        for number, threshold in enumerate(thresholds):
            for done in renderer.render(include, alpha_threshold=threshold):
                yield (number + done) / len(thresholds)
    if not ranges:
        raise ClipspaceError(
            "The camera sees nothing between its clip planes. Aim it at the scene, or widen them."
        )
    if not options.frames and may_move(shot.scene):
        text = (
            f"Only frame {shot.frames[0]} was fitted, so other frames of the animation may be "
            "clipped. A fit over all frames widens the range again."
        )
        shot.warn([JobWarning("one-frame-fitted", text, "frames")])
    phrases, meters = [], shot.convention.blender_unit_scale
    for data, (near, far) in ranges.items():
        _set_fitted_range(data, near, far)
        span = f"from {length(near * meters, 4)} to {length(far * meters, 4)}"
        phrases.append(f"{names[data]!r} {span}")
    summary = f"Fitted {', '.join(phrases)}, over {counted(len(shot.frames), 'frame')}"
    return Outcome(summary, tuple(shot.warnings))
