"""The camera as look-at, FPS or arcball: values that move it when they are edited."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

import bpy
import numpy as np
from bpy.props import FloatProperty, FloatVectorProperty, PointerProperty
from bpy.types import Context, Event, Object, Operator, Panel, PropertyGroup, UILayout

from ...core.camera.conventions import Convention, make_convention
from ...core.camera.pinhole import Camera
from ...core.camera.pose_values import ModelValues, read_models, turntable_drag, world_up
from ...core.errors import ClipspaceError
from ...core.maths.camera_models import arcball_drag
from ...formats.paste.glm_calls import glm_calls
from ...scene.camera_objects import check_editable, set_pose
from ...scene.cameras import centre_camera
from .. import results
from ..current import Current, camera_object, current, pivot_distance
from ..running import CameraAction, can
from ..widgets import SidebarPanel, draw_properties, is_narrow, paragraph, side_by_side

_CHANNELS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")
_SHOWN = {
    "look_at": ("eye", "target", "up"),
    "fps": ("eye", "yaw", "pitch"),
    "arcball": ("pivot", "distance", "quaternion"),
}


def _camera(context: Context, shown: Current) -> Camera:
    """With stereoscopy, it is the object that moves and not one eye."""
    if not shown.camera.stereo_eye:
        return shown.camera
    return centre_camera(context.scene, context.evaluated_depsgraph_get(), camera_object(context))


@lru_cache(maxsize=2)
def _read(camera: Camera, convention: Convention, distance: float) -> ModelValues:
    return read_models(camera, convention, distance)


def _values(context: Context, convention: Convention | None = None) -> ModelValues:
    shown = current(context)
    camera = _camera(context, shown)
    return _read(camera, convention or shown.convention, pivot_distance(context, camera))


def _movable(context: Context) -> Object:
    _values(context)
    check_editable(camera_object(context))
    return camera_object(context)


def _move(context: Context, values: ModelValues, model: str) -> None:
    camera, pose = _movable(context), values.blender_pose(model)
    distance = np.linalg.norm(values.target - values.eye) if model == "look_at" else values.distance
    set_pose(camera, pose)
    context.scene.clipspace.pivot_distance = distance / values.convention.unit_scale
    context.view_layer.update()


def _live(
    kind: Any, field: str, model: str | None, name: str, description: str, **rest: Any
) -> Any:
    """A property that is read from the camera, and moves it as `model` or the chosen one would."""

    def get(_owner: Any) -> Any:
        try:
            return np.array(getattr(_values(bpy.context), field)).tolist()
        except ClipspaceError:
            return (0,) * rest.get("size", 3) if kind is FloatVectorProperty else 0

    def set_(_owner: Any, value: Any) -> None:
        context = bpy.context
        scene_results = results.of(context.scene)
        chosen = "fps" if context.scene.clipspace.camera_model == "fps" else "look_at"
        try:
            given: Any = np.array(value) if kind is FloatVectorProperty else value
            _move(context, replace(_values(context), **{field: given}), model or chosen)
            scene_results.model_problem = ""
        except ClipspaceError as error:
            scene_results.model_problem = str(error)

    return kind(
        name=name, description=description, get=get, set=set_, options=set(), precision=4, **rest
    )


class ClipspacePose(PropertyGroup):
    """The fields of Camera Model. They store nothing: they read the camera, and edits move it."""

    eye: _live(FloatVectorProperty, "eye", None, "Eye", "Where the camera is", subtype="XYZ")
    target: _live(
        FloatVectorProperty,
        "target",
        "look_at",
        "Target",
        "The point that it looks at",
        subtype="XYZ",
    )
    up: _live(
        FloatVectorProperty,
        "up",
        "look_at",
        "Up",
        "The direction that is up in the picture",
        subtype="XYZ",
    )
    yaw: _live(
        FloatProperty,
        "yaw",
        "fps",
        "Yaw",
        "The turn about the world's up",
        subtype="ANGLE",
        step=100,
    )
    pitch: _live(
        FloatProperty, "pitch", "fps", "Pitch", "The turn about the camera's x axis",
        subtype="ANGLE", step=100, min=-math.pi / 2, max=math.pi / 2,
    )  # fmt: skip
    pivot: _live(
        FloatVectorProperty, "target", "arcball", "Pivot", "The point that it orbits", subtype="XYZ"
    )
    distance: _live(
        FloatProperty, "distance", "arcball", "Distance", "From the pivot to the eye", min=1e-4
    )
    quaternion: _live(
        FloatVectorProperty,
        "quaternion",
        "arcball",
        "Quaternion",
        "The camera's rotation",
        subtype="QUATERNION",
        size=4,
    )


class CLIPSPACE_OT_orbit(CameraAction, Operator):
    """Drag in the viewport to orbit the camera round the pivot. Esc puts it back"""

    bl_idname, bl_label = "clipspace.orbit", "Orbit"
    bl_options = {"INTERNAL", "UNDO", "BLOCKING"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return can(cls, lambda: _movable(context))

    def act(self, _context: Context) -> None:
        raise ClipspaceError("Orbit needs a drag in a viewport. Start it from the panel.")

    def invoke(self, context: Context, _event: Event) -> set[str]:
        camera = camera_object(context)
        self._before = {name: getattr(camera, name)[:] for name in _CHANNELS}
        self._distance = context.scene.clipspace.pivot_distance
        self._values = _values(context, make_convention("blender"))
        self._last: Any = None
        context.workspace.status_text_set("Drag to orbit the camera. Esc: Cancel")
        context.window.cursor_modal_set("SCROLL_XY")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        radius = min(context.area.width, context.area.height) / 2
        mouse = np.array((event.mouse_x, event.mouse_y)) / radius
        if event.type in ("ESC", "RIGHTMOUSE"):
            for name, value in self._before.items():
                setattr(camera_object(context), name, value)
            context.scene.clipspace.pivot_distance = self._distance
            self.cancel(context)
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" and event.value == "PRESS":
            self._last = mouse
        elif event.type == "LEFTMOUSE" and self._last is not None:
            self.cancel(context)
            return {"FINISHED"}
        elif event.type == "MOUSEMOVE" and self._last is not None:
            step, quaternion = mouse - self._last, self._values.quaternion
            if context.scene.clipspace.camera_model == "arcball":
                # Each step starts at the ball's centre, so the turn is the same wherever it began.
                turned = arcball_drag(quaternion, (0, 0), step)
            else:
                turned = turntable_drag(quaternion, step, world_up(self._values.convention))
            self._values, self._last = replace(self._values, quaternion=turned), mouse
            _move(context, self._values, "arcball")
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        context.workspace.status_text_set(None)
        context.window.cursor_modal_restore()


class CLIPSPACE_OT_copy_calls(CameraAction, Operator):
    """Copy the GLM calls that build this view and projection"""

    bl_idname, bl_label = "clipspace.copy_calls", "Copy Calls"
    bl_options = {"INTERNAL"}

    def act(self, context: Context) -> None:
        camera = current(context).camera
        values = read_models(camera, current(context).convention, pivot_distance(context, camera))
        context.window_manager.clipboard = glm_calls(
            camera, values, context.scene.clipspace.camera_model
        )
        self.tell("Copied as GLM calls")


class CLIPSPACE_PT_camera_model(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Camera Model", "CLIPSPACE_PT_tools"

    def body(self, context: Context, layout: UILayout) -> None:
        settings, values = context.scene.clipspace, _values(context)
        row = layout.column(align=True) if is_narrow(context) else layout.row()
        row.use_property_split = False
        row.prop(settings, "camera_model", expand=True)
        column = draw_properties(
            layout, context.scene.clipspace_pose, *_SHOWN[settings.camera_model]
        )
        if settings.camera_model == "fps" and values.roll:
            roll = (
                f"The camera also rolls by {math.degrees(values.roll):.2f}\u00b0, which yaw and "
                "pitch cannot hold."
            )
            paragraph(context, layout, roll, "INFO")
        constraints = camera_object(context).constraints
        if any(constraint.enabled and constraint.influence for constraint in constraints):
            paragraph(context, layout, "The camera's constraints may override edits.", "INFO")
        if problem := results.of(context.scene).model_problem:
            paragraph(context, layout, problem, "ERROR")
        row = side_by_side(context, layout)
        row.operator("clipspace.orbit", icon="ORIENTATION_GIMBAL")
        row.operator("clipspace.copy_calls", icon="COPYDOWN")
        column.enabled = False
        _movable(context)
        column.enabled = True


classes = (ClipspacePose, CLIPSPACE_OT_orbit, CLIPSPACE_OT_copy_calls, CLIPSPACE_PT_camera_model)


@contextmanager
def registered() -> Iterator[None]:
    # On the scene, because Blender makes an undo step only for edits of a data-block.
    bpy.types.Scene.clipspace_pose = PointerProperty(
        type=ClipspacePose, name="Camera Model", options={"HIDDEN"}
    )
    yield
    del bpy.types.Scene.clipspace_pose
