"""The camera and convention that the panels and viewports show."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import bpy
from bpy.types import Context, Object

from ..api.clip_range import CLIP_PLANES
from ..core.camera.conventions import Convention
from ..core.camera.pinhole import Camera
from ..core.camera.pose_values import usual_distance
from ..core.errors import ClipspaceError
from ..core.records import View
from ..core.target_views import make_view
from ..options import ConventionOptions
from ..scene import cameras
from ..scene.camera_objects import check_editable
from .option_properties import read_options
from .saved_settings import OVERRIDES

_convention_values = attrgetter(
    "target", "stereo_eye", "apply_unit_scale", "engine_reverses_z", *OVERRIDES
)
_last: dict[int, tuple[Any, Current]] = {}


@dataclass(frozen=True, eq=False)
class Current:
    """The panel's camera and convention. It is replaced when they change, so it is a cache key."""

    camera: Camera
    convention: Convention

    @cached_property
    def view(self) -> View:
        return make_view(self.camera, self.convention)


def convention_of(scene: Any) -> Convention:
    options = read_options(ConventionOptions, [scene.clipspace])
    return options.convention(cameras.as_typed(scene.unit_settings.scale_length))


def camera_object(context: Context) -> Object:
    chosen = context.scene.clipspace.camera
    # Deleting an object unlinks it, and the setting alone keeps it alive.
    if chosen and chosen.users <= 1 and not chosen.users_collection:
        raise ClipspaceError(
            f"Camera {chosen.name!r} was deleted. Choose another, or clear the Camera field."
        )
    scene = context.scene
    if not (chosen or scene.camera or any(marker.camera for marker in scene.timeline_markers)):
        raise ClipspaceError(
            "The scene has no active camera. Choose one under Camera, or click Camera from View."
        )
    return chosen or cameras.scene_camera(scene)


def looked_through(context: Context) -> Object | None:
    space = context.space_data
    if context.region_data.view_perspective != "CAMERA":
        return None
    return space.camera if space.use_local_camera else context.scene.camera


def one_eye(context: Context, camera: Object) -> Camera:
    views = cameras.read_cameras(context.scene, context.evaluated_depsgraph_get(), camera)
    eye = context.scene.clipspace.stereo_eye
    return next((view for view in views if view.stereo_eye == eye), views[0])


def current(context: Context) -> Current:
    """Raises `ClipspaceError` if there is no camera that a matrix can describe."""
    scene, camera = context.scene, camera_object(context)
    key = (
        cameras.fingerprint(scene, context.evaluated_depsgraph_get(), camera),
        _convention_values(scene.clipspace),
        scene.unit_settings.scale_length,
    )
    if scene.session_uid not in _last or _last[scene.session_uid][0] != key:
        _last[scene.session_uid] = key, Current(one_eye(context, camera), convention_of(scene))
    return _last[scene.session_uid][1]


def current_or_none(context: Context) -> Current | None:
    try:
        return current(context)
    except ClipspaceError:
        return None


def editable_camera_data(context: Context) -> bpy.types.Camera:
    """The panel's camera. Raises `ClipspaceError` if its clip planes cannot be changed."""
    current(context)
    data = camera_object(context).data
    check_editable(data, CLIP_PLANES)
    return data


def pivot_distance(context: Context, camera: Camera) -> float:
    return float(context.scene.clipspace.pivot_distance) or usual_distance(camera)


def forget_all() -> None:
    _last.clear()
