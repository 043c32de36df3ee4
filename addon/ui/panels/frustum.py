"""The frustum overlay's panel, and framing and selecting by the frustum."""

import numpy as np
from bpy.props import BoolProperty
from bpy.types import Context, Operator, Panel, UILayout
from mathutils import Euler, Matrix

from ...core.camera.bounds import INSIDE, OUTSIDE, measure_boxes
from ...core.camera.frustum_shape import framing
from ...core.camera.morph import morphed_corners
from ...core.errors import ClipspaceError
from ...scene.bulk_reads import read_boxes
from ..current import current, pivot_distance
from ..running import CameraAction, can
from ..viewport import live_view
from ..viewport.captions import Box, free_box, main_region
from ..viewport.live_inset import with_legend
from ..widgets import SidebarPanel, draw_properties, is_narrow, paragraph

# The share of the view that a framed frustum fills, and the turn away from looking through it.
_FILLED = 0.75
_ASIDE = Euler((-0.35, 1.0, 0)).to_quaternion()
_SMALLEST_SIDE = 60  # Pixels.
_MORPH_LESSON = (
    "In perspective, the divide by w presses distant things flat against the far plane. A larger "
    "Near gives them more room."
)


class CLIPSPACE_OT_select_in_frustum(CameraAction, Operator):
    """Select the objects whose bounding boxes are in the camera's frustum"""

    bl_idname, bl_label = "clipspace.select_in_frustum", "Select in Frustum"
    bl_options = {"REGISTER", "UNDO"}

    crossing: BoolProperty(
        name="Crossing", description="Also select objects that are partly inside", default=True
    )
    extend: BoolProperty(name="Extend", description="Keep what is selected")

    @classmethod
    def poll(cls, context: Context) -> bool:
        def check() -> None:
            if context.mode != "OBJECT":
                raise ClipspaceError("This selects objects. Switch to Object Mode.")
            current(context)

        return can(cls, check)

    def act(self, context: Context) -> None:
        shown = current(context)
        objects, matrices, boxes = read_boxes(context.selectable_objects)
        states = measure_boxes(shown.camera, shown.convention, matrices, boxes)[0]
        wanted = states != OUTSIDE if self.crossing else states == INSIDE
        if not self.extend:
            for selected in context.selected_objects:
                selected.select_set(False)
        for row in wanted.nonzero()[0]:
            objects[row].select_set(True)
        self.tell(f"Selected {wanted.sum():,} of {len(objects):,}")


def _uncovered_boxes(context: Context) -> list[Box]:
    """The free part of the viewport, or the parts of it on each side of the live depth's inset."""
    free = free_box(context.area, context.region)
    picture = live_view.picture_box(context, current(context))
    if not picture:
        return [free]
    inset = with_legend(context, picture)
    sides = (
        free._replace(left=inset.right), free._replace(right=inset.left),
        free._replace(bottom=inset.top), free._replace(top=inset.bottom),
    )  # fmt: skip
    return [side for side in sides if min(side.width, side.height) > _SMALLEST_SIDE] or [free]


class CLIPSPACE_OT_frame_frustum(CameraAction, Operator):
    """Show the frustum, and move the view until all of it is in sight"""

    bl_idname, bl_label = "clipspace.frame_frustum", "Frame Frustum"
    bl_options = {"INTERNAL"}

    def act(self, context: Context) -> None:
        if not (context.area and context.area.type == "VIEW_3D"):
            raise ClipspaceError("This moves a 3D viewport's view. Start it from one.")
        shown, space = current(context), context.space_data
        view, region = space.region_3d, main_region(context.area)
        if view.view_perspective == "CAMERA":
            view.view_perspective = "PERSP"
            view.view_rotation = Matrix(shown.camera.view).to_quaternion().inverted() @ _ASIDE
        with context.temp_override(region=region):
            boxes = np.reshape(_uncovered_boxes(context), (-1, 2, 2))
        middles = boxes.mean(axis=1, keepdims=True)
        pixels = middles + (boxes - middles) * _FILLED - (region.width / 2, region.height / 2)
        # A viewport's lens goes with a sensor of 72 mm along its longer side.
        per_pixel = 72 / space.lens / max(region.width, region.height)
        turn = np.array(view.view_rotation.to_matrix())
        distance, amount = (
            pivot_distance(context, shown.camera),
            context.scene.clipspace.frustum.morph,
        )
        corners = morphed_corners(shown.camera, shown.convention, distance, amount) @ turn
        framings = [
            framing(corners, low, high, view.view_perspective == "ORTHO")
            for low, high in pixels * per_pixel
        ]
        aim, view.view_distance = min(framings, key=lambda candidate: candidate[1])
        view.view_location = turn @ aim
        context.scene.clipspace.frustum.show = True


class CLIPSPACE_PT_frustum(SidebarPanel, Panel):
    bl_label = "Show Frustum"

    def draw_header(self, context: Context) -> None:
        self.layout.prop(context.scene.clipspace.frustum, "show", text="")

    def draw_header_preset(self, context: Context) -> None:
        # In a narrow sidebar, the button would cover the panel's title.
        if not is_narrow(context):
            self.layout.operator("clipspace.frame_frustum", text="Frame")
            self.layout.separator()

    def body(self, context: Context, layout: UILayout) -> None:
        frustum = context.scene.clipspace.frustum
        if is_narrow(context):
            layout.operator("clipspace.frame_frustum", text="Frame")
        if frustum.show and not context.space_data.overlay.show_overlays:
            paragraph(context, layout, "This viewport's overlays are switched off.", "INFO")
        column = draw_properties(layout, frustum, "cameras", "slices", "handles", "axes", "boxes")
        column.active = frustum.show
        layout.prop(frustum, "morph")
        if frustum.morph:
            paragraph(context, layout, _MORPH_LESSON)
        if frustum.morph and not context.view_layer.objects.selected:
            paragraph(context, layout, "Select meshes to see them morph too.", "INFO")
        layout.operator("clipspace.select_in_frustum", icon="RESTRICT_SELECT_OFF")


classes = (CLIPSPACE_OT_select_in_frustum, CLIPSPACE_OT_frame_frustum, CLIPSPACE_PT_frustum)
