"""Fitting the clip range, and the panel that shows what precision that gains."""

from dataclasses import replace
from typing import Any

import bpy
from bpy.types import Context, Operator, Panel, Scene, UILayout

from ...api.clip_range import fit_clip_range, is_fitted, may_move, restore_range
from ...api.jobs import Job, Outcome
from ...core.depth.precision import DepthBuffer, compare_steps
from ...core.errors import ClipspaceError
from ...options import DepthOptions
from .. import results
from ..current import current, editable_camera_data
from ..option_properties import operator_options, without
from ..running import CameraAction, JobAction, can
from ..widgets import SidebarPanel, facts, paragraph, scene_length


def _shot_frames(scene: Scene) -> str:
    """Every frame that playback shows and the current one, or in a still scene only that."""
    if not may_move(scene):
        return ""
    return f"{scene.frame_start}-{scene.frame_end},{scene.frame_current}"


@operator_options(
    DepthOptions,
    *("scene", "view_layer", "camera", "selected_cameras", "all_cameras", "frames", "device"),
    "resolution",
)
class CLIPSPACE_OT_fit_clip_range(JobAction, Operator):
    """Set the tightest near and far that lose nothing visible, in any frame of an animated shot"""

    bl_idname, bl_label = "clipspace.fit_clip_range", "Fit Clip Range"
    bl_options = {"UNDO"}
    settings_group = "depth"

    @classmethod
    def description(cls, _context: Context, properties: Any) -> str:
        if not properties.is_property_set("frames"):
            return str(cls.__doc__)
        frames = "the scene's frame range" if properties.frames else "the current frame"
        return f"Set the tightest near and far that lose nothing visible in {frames}"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bpy.app.background or can(cls, lambda: editable_camera_data(context))

    def job(self, context: Context) -> Job[Outcome]:
        options = self.chosen(context, DepthOptions)
        if self.from_ui:
            # These saved settings belong to Export Depth.
            options = without(options, ("all_cameras", "selected_cameras", "resolution"))
            if not self.properties.is_property_set("frames"):
                options = replace(options, frames=_shot_frames(context.scene))
        return fit_clip_range(context.scene, context.view_layer, options)

    def finished(self, context: Context) -> None:
        results.of(context.scene).z_fighting = None


class CLIPSPACE_OT_restore_clip_range(CameraAction, Operator):
    """Go back to the near and far that you set before the clip range was fitted"""

    bl_idname, bl_label = "clipspace.restore_clip_range", "Restore Clip Range"
    bl_options = {"INTERNAL", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        def check() -> None:
            if not is_fitted(editable_camera_data(context)):
                raise ClipspaceError("The clip range is your own. It has not been fitted.")

        return can(cls, check)

    def act(self, context: Context) -> None:
        restore_range(editable_camera_data(context))
        results.of(context.scene).z_fighting = None


class CLIPSPACE_PT_precision(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Precision", "CLIPSPACE_PT_depth_options"
    bl_options = set[str]()

    def body(self, context: Context, layout: UILayout) -> None:
        shown, visible = current(context), results.of(context.scene).visible_range
        if visible:
            format = context.scene.clipspace.depth.depth_buffer
            steps = compare_steps(DepthBuffer(shown.camera, shown.convention, format), *visible)
            text = f"Smallest gap at {scene_length(visible[1], 3)}, the farthest surface last seen:"
            paragraph(context, layout, text)
            facts(layout, [(name, scene_length(step, 3)) for name, step in steps.items()], 0.5)
        else:
            paragraph(context, layout, "Click Render Depth to compare precision.", "INFO")
        column = layout.column(align=True)
        column.operator("clipspace.fit_clip_range", text="Fit to This Frame").frames = ""
        column.operator("clipspace.fit_clip_range", text="Fit to All Frames").frames = "scene"
        column.operator("clipspace.restore_clip_range")


classes = (CLIPSPACE_OT_fit_clip_range, CLIPSPACE_OT_restore_clip_range, CLIPSPACE_PT_precision)
