"""A point through each step of the transform pipeline, and a pixel back to the 3D cursor."""

from typing import Any, NamedTuple

from bpy.props import EnumProperty, FloatVectorProperty
from bpy.types import Context, Operator, Panel, UILayout

from ...api.trace import as_json, trace
from ...core.camera.trace import Trace, distance_of_depth, point_at_pixel, trace_point
from ...core.errors import ClipspaceError
from ...core.maths.transforms import transform_points
from ...core.numbers import compact
from ...options import ShotOptions
from ..current import Current, current
from ..option_properties import enum_items, operator_options
from ..running import Action, CameraAction
from ..viewport.traced_point import TracedPoint, traced_point
from ..widgets import SidebarPanel, cell_digits, draw_properties, facts, grid, paragraph, wrapped


class PipelineStage(NamedTuple):
    """A space, the step that leads to it, and one sentence about that step."""

    step: str
    space: str
    sentence: str

    @property
    def heading(self) -> str:
        return f"{self.step} \u2192 {self.space}" if self.step else self.space


STAGES = {
    "object": PipelineStage(
        "", "Object Space",
        "A position starts as the vertex buffer holds it, relative to its object and with w = 1",
    ),
    "world": PipelineStage(
        "\u00d7 Model", "World Space",
        "The model matrix applies the object's scale, rotation and location",
    ),
    "eye": PipelineStage(
        "\u00d7 View", "View (Eye) Space",
        "The view matrix moves the world so that the camera sits at the origin and looks along z",
    ),
    "clip": PipelineStage(
        "\u00d7 Projection", "Clip Space",
        "The projection matrix gives the vertex shader's output, and in perspective it puts the "
        "distance along the view axis into w",
    ),
    "ndc": PipelineStage(
        "Divide by w", "Normalized Device Coordinates (NDC)",
        "The perspective divide makes distant things small and turns the frustum into a box, in "
        "which x and y run from -1 to 1",
    ),
    "window": PipelineStage(
        "Viewport", "Window Space",
        "The viewport transform turns x and y into pixels, here from the top left corner, and z "
        "into the depth buffer's 0 to 1",
    ),
}  # fmt: skip


@operator_options(ShotOptions)
class CLIPSPACE_OT_trace(Action, Operator):
    """Follow a point through every space, into window_manager.clipspace_result"""

    bl_idname, bl_label = "clipspace.trace", "Trace Point"
    bl_options = {"INTERNAL"}

    point: FloatVectorProperty(
        name="Point", description="The point in Blender's world", subtype="XYZ"
    )

    def act(self, context: Context) -> None:
        traced, warnings = trace(
            context.scene, context.view_layer, self.point[:], self.chosen(context, ShotOptions)
        )
        context.window_manager.clipspace_result = as_json(traced)
        self.tell(traced.verdict, warnings)


class CLIPSPACE_OT_cursor_to_pixel(CameraAction, Operator):
    """Put the 3D cursor on the point that has this pixel and depth"""

    bl_idname, bl_label = "clipspace.cursor_to_pixel", "Cursor to Pixel"
    bl_options = {"INTERNAL", "UNDO"}

    def act(self, context: Context) -> None:
        shown, group = current(context), context.scene.clipspace.trace
        distance = group.depth / shown.convention.unit_scale
        if group.depth_kind == "nonlinear":
            distance = distance_of_depth(shown.camera, shown.convention, group.depth)
        elif distance <= 0:
            raise ClipspaceError(
                f"A distance of {group.depth:g} is not in front of the camera. Give one above 0."
            )
        context.scene.cursor.location = point_at_pixel(
            shown.camera, group.pixel[0], group.pixel[1], distance
        )
        group.source = "cursor"


def _coordinates(shown: Current, point: TracedPoint, traced: Trace) -> dict[str, list[float]]:
    """The point in each space that it reaches. Behind the camera, that ends at clip space."""
    rows = {}
    if point.local is not None:
        rows["object"] = [*transform_points(shown.convention.mesh_from_blender, point.local), 1]
    rows |= {"world": [*traced.world, 1], "eye": [*traced.eye, 1], "clip": [*traced.clip]}
    if traced.ndc is not None and traced.pixel is not None and traced.depth is not None:
        rows |= {"ndc": [*traced.ndc, 1], "window": [*traced.pixel, traced.depth]}
    return rows


class CLIPSPACE_OT_copy_stage(CameraAction, Operator):
    """Copy the traced point's coordinates in one space"""

    bl_idname, bl_label = "clipspace.copy_stage", "Copy Coordinates"
    bl_options = {"INTERNAL"}

    stage: EnumProperty(
        name="Space",
        description="The space whose coordinates to copy",
        items=enum_items(*((name, stage.space, stage.sentence) for name, stage in STAGES.items())),
    )

    @classmethod
    def description(cls, _context: Context, properties: Any) -> str:
        return f"{STAGES[properties.stage].sentence}.\nClick to copy the coordinates"

    def act(self, context: Context) -> None:
        shown, point = current(context), traced_point(context)
        rows = _coordinates(shown, point, trace_point(shown.camera, shown.convention, point.world))
        space = STAGES[self.stage].space
        if self.stage not in rows:
            raise ClipspaceError(f"The point does not reach {space}. Trace one that is in view.")
        context.window_manager.clipboard = ", ".join(f"{value:.9g}" for value in rows[self.stage])
        self.tell(f"Copied the point in {space}")


def _draw_step(context: Context, layout: UILayout, name: str) -> None:
    """The step and the space that it leads to. It is a button because a label has no tooltip."""
    for line in wrapped(context, STAGES[name].heading, margin=10):
        row = layout.row()
        row.alignment, row.scale_y = "LEFT", 0.8
        row.operator("clipspace.copy_stage", text=line, emboss=False, translate=False).stage = name


def _draw_stages(context: Context, layout: UILayout, shown: Current, point: TracedPoint) -> None:
    traced = trace_point(shown.camera, shown.convention, point.world)
    digits, column = cell_digits(context), layout.column(align=True)
    header = column.box()
    header.active = False
    grid(header, "xyzw")
    for name, values in _coordinates(shown, point, traced).items():
        box = column.box().column(align=True)
        _draw_step(context, box, name)
        if name != "window":
            grid(box, [[compact(value, digits)] for value in values])
            continue
        x, y, depth = values
        rows = [("Pixel", f"{x:.3f}, {y:.3f}"), ("Depth Buffer", f"{depth:.8f}")]
        facts(box, [*rows, ("Distance", f"{traced.linear:.6g}")])
        if shown.convention.engine_reverses_z:
            paragraph(context, box, "The engine reverses z for its buffer.", margin=10)
    paragraph(context, layout, traced.verdict, "CHECKMARK" if traced.visible else "ERROR")


class CLIPSPACE_PT_trace(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Trace a Point", "CLIPSPACE_PT_tools"

    def body(self, context: Context, layout: UILayout) -> None:
        group, shown = context.scene.clipspace.trace, current(context)
        layout.row().prop(group, "source", expand=True)
        layout.prop(group, "show")
        point = traced_point(context)
        label = point.label
        if group.source == "cursor" and point.owner:
            label += f", in the space of {point.owner!r}"
        paragraph(context, layout, label, "TRACKER")
        if point.caveat:
            paragraph(context, layout, point.caveat, "INFO")
        _draw_stages(context, layout, shown, point)


class CLIPSPACE_PT_pixel(SidebarPanel, Panel):
    bl_label, bl_parent_id = "From a Pixel", "CLIPSPACE_PT_trace"

    def body(self, context: Context, layout: UILayout) -> None:
        draw_properties(layout, context.scene.clipspace.trace, "pixel", "depth", "depth_kind")
        layout.operator("clipspace.cursor_to_pixel", icon="PIVOT_CURSOR")


classes = (
    CLIPSPACE_OT_trace,
    CLIPSPACE_OT_cursor_to_pixel,
    CLIPSPACE_OT_copy_stage,
    CLIPSPACE_PT_trace,
    CLIPSPACE_PT_pixel,
)
