"""Depth from the panel: the side-by-side image, the files and the shader decoder."""

from typing import Any

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Event, Image, Operator, Panel, UILayout

from ...api.depth import depth
from ...api.jobs import Job, Outcome
from ...api.pictures import single_depth
from ...api.shots import Shot
from ...core.depth.precision import visible_range
from ...core.shaders.depth_decoder import decoder_source
from ...formats.depth_files import Encoding
from ...options import ConventionOptions, DepthOptions, declared
from ...scene.images import packed_image
from .. import changes, results
from ..current import current
from ..job_settings import DEPTH_LAYERS
from ..job_views import draw_views, view_phrases
from ..option_properties import operator_options, path_property, resolve, without
from ..running import Action, CameraAction, JobAction, can, dialog_layout
from ..viewport import live_depth
from ..widgets import (
    SidebarPanel,
    draw_properties,
    is_narrow,
    labelled_search,
    paragraph,
    section,
    shown_error,
    side_by_side,
)
from .convention import convention_label
from .export import draw_plan

_LISTED_PAIRS = 6


def _unused(format: str) -> tuple[str, ...]:
    """The settings that a format has no place for."""
    return ("normals",) if Encoding(format).largest else ("png_scale",)


def depth_plan(context: Context) -> list[str]:
    """What Export Depth will write with the panel's settings, as phrases."""
    settings = context.scene.clipspace
    group, known = settings.depth, declared(DepthOptions)
    added = [
        known[name].label.lower()
        for name in DEPTH_LAYERS
        if getattr(group, name) and name not in _unused(group.format)
    ]
    format = UILayout.enum_item_name(group, "format", group.format)
    return [
        *view_phrases(context, group),
        " + ".join(["depth", *added]),
        format,
        convention_label(settings),
    ]


def show_image(context: Context, image: Image) -> None:
    """In an Image Editor that has it or has nothing, or else in a new window."""
    editors = [
        (window, area)
        for window in context.window_manager.windows
        for area in window.screen.areas
        if area.ui_type == "IMAGE_EDITOR" and area.spaces.active.image in (image, None)
    ]
    if not editors:
        bpy.ops.wm.window_new()
        window = context.window_manager.windows[-1]
        editors = [(window, window.screen.areas[0])]
        window.screen.areas[0].ui_type = "IMAGE_EDITOR"
    window, area = editors[0]
    area.spaces.active.image = image
    region = next(region for region in area.regions if region.type == "WINDOW")
    with context.temp_override(window=window, area=area, region=region):
        bpy.ops.image.view_all(fit_view=True)
    area.tag_redraw()


@operator_options(
    DepthOptions,
    *declared(ConventionOptions),
    *("scene", "view_layer", "camera", "device", "depth_buffer", "z_fighting"),
)
class CLIPSPACE_OT_preview_depth(Action, Operator):
    """Render this frame's depth, and open an image with linear depth, the buffer and charts"""

    bl_idname, bl_label = "clipspace.preview_depth", "Render Depth"
    settings_group = "depth"

    @classmethod
    def description(cls, _context: Context, properties: Any) -> str:
        if properties.z_fighting:
            return (
                "Render this frame's depth, and mark and list the surfaces that are too close "
                "together for the depth buffer"
            )
        return str(cls.__doc__)

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bpy.app.background or can(cls, lambda: current(context))

    def act(self, context: Context) -> None:
        options, settings = self.chosen(context, DepthOptions), context.scene.clipspace
        # These saved settings belong to Export Depth.
        options = without(options, ("frames", "all_cameras", "selected_cameras", "resolution"))
        with Shot(context.scene, context.view_layer, options) as shot:
            rendered = single_depth(shot, options, "The preview", settings.stereo_eye)
        camera = rendered.buffer.camera
        scene_results = results.of(shot.scene)
        scene_results.visible_range = visible_range(rendered.linear)
        scene_results.z_fighting = rendered.z_fighting.pairs if rendered.z_fighting else None
        ends = live_depth.shown_range(settings.depth, camera, scene_results.visible_range)
        picture = rendered.picture(settings.depth.colors, ends, settings.depth.stretch)
        image = packed_image("Clipspace Depth", picture)
        if not bpy.app.background:
            show_image(context, image)
        changes.redraw()
        self.tell(f"The depth of {camera.name!r} is in the image {image.name!r}", shot.warnings)


@operator_options(DepthOptions)
class CLIPSPACE_OT_depth(JobAction, Operator):
    """Write linear and non-linear depth, and the side-by-side picture, to a folder"""

    bl_idname, bl_label = "clipspace.depth", "Export Depth"
    settings_group = "depth"

    filepath: path_property("Folder", "The folder to write to")
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def invoke(self, context: Context, _event: Event) -> set[str]:
        self.from_ui = True
        self.filepath = self.filepath or bpy.path.abspath("//depth")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, context: Context) -> None:
        layout, group = dialog_layout(self), context.scene.clipspace.depth
        box = layout.box()
        with shown_error(context, box):
            draw_plan(context, box, depth_plan(context))
        layout.prop(context.scene.clipspace, "target")
        unused = _unused(group.format)
        files = section(layout, "Files")
        draw_properties(files, group, "format", "png_scale", "resume", unused=unused)
        draw_views(context, layout, group)
        draw_properties(section(layout, "Depth"), group, "device", "depth_buffer")
        draw_properties(section(layout, "For Each View"), group, *DEPTH_LAYERS, unused=unused)

    def job(self, context: Context) -> Job[Outcome]:
        folder, options = resolve(self.filepath, "folder"), self.chosen(context, DepthOptions)
        if self.from_ui:
            options = without(options, _unused(options.format))
        return depth(context.scene, context.view_layer, folder, options)


class CLIPSPACE_OT_copy_decoder(CameraAction, Operator):
    """Copy shader functions that turn the target's depth buffer back into a distance and a \
view-space position"""

    bl_idname, bl_label = "clipspace.copy_decoder", "Copy Decoder"
    bl_options = {"INTERNAL"}

    def act(self, context: Context) -> None:
        shown, group = current(context), context.scene.clipspace.depth
        context.window_manager.clipboard = decoder_source(
            shown.convention, group.decoder_language, shown.camera.orthographic
        )
        language = UILayout.enum_item_name(group, "decoder_language", group.decoder_language)
        self.tell(f"Copied as {language}")


def _draw_z_fighting(context: Context, layout: UILayout) -> None:
    pairs = results.of(context.scene).z_fighting
    if pairs == ():
        paragraph(context, layout, "No z-fighting in the last render.", "CHECKMARK")
    if not pairs:
        return
    for pair in pairs[:_LISTED_PAIRS]:
        why = "coplanar, which no buffer fixes" if pair.coplanar else "too close for the buffer"
        text = f"{' and '.join(pair.objects)}: {pair.pixels:,} px, {why}"
        paragraph(context, layout, text, "ERROR")
    if len(pairs) > _LISTED_PAIRS:
        paragraph(context, layout, f"And {len(pairs) - _LISTED_PAIRS:,} more", "BLANK1")


class CLIPSPACE_PT_depth(SidebarPanel, Panel):
    bl_label = "Depth"
    bl_options = set[str]()

    def draw_header_preset(self, context: Context) -> None:
        if not is_narrow(context):
            self.layout.operator("clipspace.depth", text="Export Depth...")
            self.layout.separator()

    def body(self, context: Context, layout: UILayout) -> None:
        group, column = context.scene.clipspace.depth, layout.column(align=True)
        row = side_by_side(context, column)
        row.operator("clipspace.preview_depth")
        row.prop(group, "live", toggle=True)
        row = side_by_side(context, column)
        row.operator("clipspace.fit_clip_range")
        row.operator("clipspace.preview_depth", text="Find Z-Fighting").z_fighting = True
        if is_narrow(context):
            column.operator("clipspace.depth", text="Export Depth...")
        _draw_z_fighting(context, layout)
        for line in live_depth.remarks(context) if group.live else ():
            paragraph(context, layout, line, "INFO")


class CLIPSPACE_PT_depth_options(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Options", "CLIPSPACE_PT_depth"

    def body(self, context: Context, layout: UILayout) -> None:
        scene, group = context.scene, context.scene.clipspace.depth
        column = draw_properties(layout, group, "depth_buffer", "device")
        labelled_search(column, group, "view_layer", scene, "view_layers", icon="RENDERLAYERS")
        row = side_by_side(context, layout)
        row.prop(group, "decoder_language", text="")
        row.operator("clipspace.copy_decoder")
        column = draw_properties(section(layout, "Colors"), group, "colors", "range")
        if group.range == "manual":
            draw_properties(column, group, "range_near", "range_far")
        column.prop(group, "stretch")
        column = draw_properties(section(layout, "Live in Viewport"), group, "show")
        column.active = group.live
        if group.show == "both":
            column.prop(group, "split")
        column.prop(group, "inset_size")


classes = (
    CLIPSPACE_OT_preview_depth, CLIPSPACE_OT_depth,
    CLIPSPACE_OT_copy_decoder, CLIPSPACE_PT_depth, CLIPSPACE_PT_depth_options,
)  # fmt: skip
