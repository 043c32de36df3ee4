"""The top of the tab: the target and the camera. And the panel that holds the tools."""

from __future__ import annotations

from bpy.types import Context, Panel, UILayout

from ...core.camera.conventions import describe, hints
from ..current import convention_of, current_or_none
from ..widgets import SidebarPanel, paragraph


class CLIPSPACE_PT_main(SidebarPanel, Panel):
    bl_label = "Clipspace"
    bl_options = set[str]()

    def draw_header_preset(self, _context: Context) -> None:
        self.layout.emboss = "NONE"
        self.layout.popover("CLIPSPACE_PT_help", text="", icon="QUESTION")

    def body(self, context: Context, layout: UILayout) -> None:
        settings, shown = context.scene.clipspace, current_or_none(context)
        column = layout.column()
        column.prop(settings, "target")
        column.prop(settings, "camera", placeholder="Scene Camera", icon="CAMERA_DATA")
        if context.scene.render.use_multiview:
            column.row().prop(settings, "stereo_eye", expand=True)
        convention = shown.convention if shown else convention_of(context.scene)
        paragraph(context, layout, ", ".join(describe(convention)))
        for hint in hints(convention):
            paragraph(context, layout, str(hint), "INFO")


class CLIPSPACE_PT_tools(SidebarPanel, Panel):
    bl_label, bl_order = "Tools", 1


classes = (CLIPSPACE_PT_main, CLIPSPACE_PT_tools)
