"""Arrows that drag the near and far planes."""

import numpy as np
from bpy.props import EnumProperty
from bpy.types import Context, Event, GizmoGroup, Operator
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector
from mathutils.geometry import intersect_line_line

from ...core.camera.pinhole import Camera
from ...core.camera.trace import point_at_pixel
from ...core.errors import ClipspaceError
from .. import changes
from ..current import camera_object, current, editable_camera_data
from ..option_properties import enum_items
from ..overlay_colors import color
from ..running import can
from ..widgets import scene_length
from .overlay import Drawing, last_drawing

_PROPERTIES = {"near": "clip_start", "far": "clip_end"}


def _centre(camera: Camera, distance: float) -> Vector:
    return Vector(point_at_pixel(camera, camera.width / 2, camera.height / 2, distance))


def _has_handles(context: Context) -> bool:
    frustum = context.scene.clipspace.frustum
    # `morph` is the World to NDC slider, which moves the planes away from their true places.
    if not (frustum.show and frustum.handles) or frustum.morph:
        return False
    try:
        editable_camera_data(context)
    except ClipspaceError:
        return False
    return bool(frustum.cameras != "selected" or camera_object(context).select_get())


class CLIPSPACE_OT_drag_plane(Operator):
    """Drag the clip plane along the view. Shift is slower"""

    bl_idname, bl_label = "clipspace.drag_plane", "Move Clip Plane"
    bl_options = {"INTERNAL", "UNDO", "BLOCKING"}

    plane: EnumProperty(
        name="Plane", description="The plane to move",
        items=enum_items(("near", "Near", "The near plane"), ("far", "Far", "The far plane")),
    )  # fmt: skip

    @classmethod
    def poll(cls, context: Context) -> bool:
        return can(cls, lambda: editable_camera_data(context))

    def _pointed_at(self, context: Context, event: Event) -> float | None:
        """The distance at which the frustum's middle line passes the pointer."""
        camera = current(context).camera
        where = context.region, context.region_data, (event.mouse_region_x, event.mouse_region_y)
        origin = view3d_utils.region_2d_to_origin_3d(*where)
        ray = view3d_utils.region_2d_to_vector_3d(*where)
        start, ahead = _centre(camera, 0), _centre(camera, 1)
        closest = intersect_line_line(start, ahead, origin, origin + ray)
        if not closest:
            return None
        return float((closest[0] - start).dot(ahead - start) / (ahead - start).length_squared)

    def invoke(self, context: Context, event: Event) -> set[str]:
        self._before = getattr(camera_object(context).data, _PROPERTIES[self.plane])
        drawing = last_drawing(context)
        if not (drawing and self.plane in drawing.handles):
            return {"CANCELLED"}
        # A distant far plane is drawn nearer than it is, and the drag starts from the handle.
        self._distance = drawing.handles[self.plane]
        self._last = self._pointed_at(context, event)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        data, name = camera_object(context).data, _PROPERTIES[self.plane]
        if event.type in ("ESC", "RIGHTMOUSE", "LEFTMOUSE"):
            context.area.header_text_set(None)
            if event.type == "LEFTMOUSE":
                return {"FINISHED"}
            setattr(data, name, self._before)
            return {"CANCELLED"}
        now = self._pointed_at(context, event)
        if (
            event.type == "MOUSEMOVE"
            and now is not None
            and self._last is not None
            and now != self._last
        ):
            self._distance += (now - self._last) * (0.1 if event.shift else 1)
            limits = (
                (1e-4, data.clip_end * 0.99)
                if self.plane == "near"
                else (data.clip_start * 1.01, 1e9)
            )
            # Four significant digits give values that look typed.
            setattr(data, name, float(f"{np.clip(self._distance, *limits):.4g}"))
            text = scene_length(getattr(data, name))
            context.area.header_text_set(f"{self.plane.title()}: {text}")
        self._last = now
        return {"RUNNING_MODAL"}


class CLIPSPACE_GGT_planes(GizmoGroup):
    bl_idname, bl_label = "CLIPSPACE_GGT_planes", "Clip Planes"
    bl_space_type, bl_region_type = "VIEW_3D", "WINDOW"
    bl_options = {"3D"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        watch = changes.watch(context)
        return bool(watch.keep("has handles", watch.revision, lambda: _has_handles(context)))

    def setup(self, _context: Context) -> None:
        self._placed_for: Drawing | None = None
        for plane in _PROPERTIES:
            arrow = self.gizmos.new("GIZMO_GT_arrow_3d")
            arrow.hide = True
            arrow.target_set_operator(CLIPSPACE_OT_drag_plane.bl_idname).plane = plane
            # The arrow follows its plane. Left to itself, it would add the drag to that again.
            arrow.target_set_handler("offset", get=lambda: 0.0, set=lambda _offset: None)
            arrow.scale_basis, arrow.line_width, arrow.alpha, arrow.alpha_highlight = 0.7, 2, 0.9, 1

    def draw_prepare(self, context: Context) -> None:
        drawing = last_drawing(context)
        if drawing is self._placed_for:
            return
        self._placed_for = drawing
        for arrow, plane in zip(self.gizmos, _PROPERTIES, strict=True):
            arrow.hide = not (drawing and plane in drawing.handles)
            if drawing and drawing.shown and not arrow.hide:
                arrow.matrix_basis = _placing(drawing.shown.camera, drawing.handles[plane])
                arrow.color = arrow.color_highlight = color(plane)


def _placing(camera: Camera, distance: float) -> Matrix:
    turn = (_centre(camera, 1) - _centre(camera, 0)).to_track_quat("Z", "Y")
    return Matrix.LocRotScale(_centre(camera, distance), turn, None)


classes = (CLIPSPACE_OT_drag_plane, CLIPSPACE_GGT_planes)
