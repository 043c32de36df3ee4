"""Exporting from the panel, the File menu and scripts."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Object, Operator, Panel, UILayout, ViewLayer

from ...api.export import export
from ...api.jobs import Job, Outcome, counted
from ...core.errors import quoted
from ...options import ExportOptions
from ...scene.choosing import collection_objects, in_rendered_collections
from .. import results
from ..export_on_save import default_file, uses_selection
from ..export_settings import (
    DATASETS,
    EXTENSIONS,
    WITH_OBJECTS,
    format_name,
    shown_format,
    unused_settings,
    usable,
)
from ..job_views import draw_views, frames_phrase, layers, view_phrases
from ..option_properties import operator_options, path_property, resolve
from ..running import JobAction, dialog_layout, in_menu
from ..widgets import (
    SidebarPanel,
    draw_properties,
    labelled,
    labelled_search,
    paragraph,
    section,
    shown_error,
)
from .convention import convention_label, draw_convention

_ANY_EXTENSION = sorted({extension for row in EXTENSIONS.values() for extension in row})


def draw_plan(context: Context, layout: UILayout, phrases: Iterable[str]) -> None:
    paragraph(context, layout, ", ".join(phrases), "FILE")


def rendering_phrase(layer: ViewLayer, among: Iterable[Object] | None = None) -> str:
    objects = in_rendered_collections(layer)
    chosen = objects if among is None else objects.intersection(among)
    return counted(sum(not member.hide_render for member in chosen), "object")


def _objects_phrase(context: Context, group: Any, count_all: bool) -> str:
    """Empty if the selection is exported and there is none."""
    rendered, selecting = layers(context, group.view_layer)
    if group.all:
        return rendering_phrase(rendered) if count_all else "all objects"
    if not group.collection:
        count = len(selecting.objects.selected)
        return counted(count, "selected object") if count else ""
    if not count_all:
        return f"collection {group.collection}"
    return rendering_phrase(rendered, collection_objects(context.scene, group.collection))


def export_plan(context: Context, path: str = "") -> tuple[list[str], str]:
    """What an export with the panel's settings will write, as phrases, and any warning.

    The sidebar gives no `path`. It is redrawn often, so it does not walk through all objects.
    """
    settings = context.scene.clipspace
    group, target = settings.export, convention_label(settings)
    format = format_name(group.format, path)
    holds_objects = format in WITH_OBJECTS
    if group.orbit:
        phrases = [frames_phrase(context.scene, group.frames), counted(group.orbit, "orbit view")]
    else:
        phrases = view_phrases(context, group)
    if group.images and format in DATASETS:
        phrases.append("with images")
    name = (
        target
        if holds_objects and format != "gltf"
        else UILayout.enum_item_name(group, "format", format)
    )
    if not (holds_objects or group.orbit):
        if "with images" not in phrases:
            phrases.append("no objects")
        return [*phrases, name], ""
    if objects := _objects_phrase(context, group, bool(path)):
        return [*phrases, objects, name], ""
    if group.orbit:
        return [*phrases, name], "Nothing selected: the orbit goes round the whole scene"
    return [*phrases, "no objects", name], "Nothing selected: camera only"


def _draw_plan(context: Context, layout: UILayout, path: str = "") -> None:
    with shown_error(context, layout):
        phrases, warning = export_plan(context, path)
        draw_plan(context, layout, phrases)
        if warning:
            paragraph(context, layout, warning, "ERROR")


def draw_object_data(layout: UILayout, group: Any, unused: tuple[str, ...]) -> None:
    """Which objects are left out and what is written about the others, if the format has that."""
    if "meshes" in unused:
        return
    layout.prop(group, "cull")
    column = draw_properties(
        section(layout, "For Each Object"), group, "model_view", "normal", "bounds"
    )
    labelled(column, group, "meshes", placeholder="meshes.glb")


def _draw_options(context: Context, layout: UILayout, path: str = "") -> None:
    group = context.scene.clipspace.export
    format = shown_format(group.format, path)
    unused = unused_settings(format)
    column = draw_properties(section(layout, "File"), group, "format")
    if format in DATASETS:
        column.prop(group, "images")
        draw_properties(column, group, "resume", unused=() if group.images else ("resume",))
    draw_views(context, layout, group).prop(group, "orbit")
    objects = section(layout, "Objects")
    objects.active = format in WITH_OBJECTS or group.orbit > 0
    labelled(objects, group, "object_choice", text="Include")
    if group.object_choice == "collection":
        labelled_search(objects, group, "collection", bpy.data, "collections", icon="GROUP")
    draw_object_data(objects, group, unused)


@operator_options(ExportOptions)
class CLIPSPACE_OT_export(JobAction, Operator):
    """Write the matrices of the camera and the selected objects"""

    bl_idname, bl_label = "clipspace.export", "Export Matrices"
    settings_group = "export"

    filepath: path_property("File Path", "The file to write")
    filter_glob: StringProperty(
        default=";".join(f"*{extension}" for extension in _ANY_EXTENSION), options={"HIDDEN"}
    )
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    def invoke(self, context: Context, _event: Event) -> set[str]:
        self.from_ui = True
        usual = Path(bpy.data.filepath or "untitled").with_suffix(".json")
        self.filepath = bpy.path.abspath(context.scene.clipspace.export.filepath) or str(usual)
        self.check(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: Context) -> bool:
        """Keep the file's extension one of the format's."""
        given = self.properties.is_property_set("format")
        format, before = (self if given else context.scene.clipspace.export).format, self.filepath
        allowed = [".json", *_ANY_EXTENSION] if format == "auto" else [*EXTENSIONS[format]] or [""]
        extension = Path(before).suffix.lower()
        if extension not in allowed and not before.endswith(("/", "\\")):
            stem = before[: -len(extension)] if extension in _ANY_EXTENSION else before
            self.filepath = stem + allowed[0]
        return bool(self.filepath != before)

    def draw(self, context: Context) -> None:
        layout = dialog_layout(self)
        _draw_plan(context, layout.box(), self.filepath)
        layout.prop(context.scene.clipspace, "target")
        _draw_options(context, layout, self.filepath)
        header, body = layout.panel("clipspace_convention", default_closed=True)
        header.label(text="Convention")
        if body:
            draw_convention(context, body)

    def job(self, context: Context) -> Job[Outcome]:
        path, options = resolve(self.filepath, "file"), self.chosen(context, ExportOptions)
        if self.from_ui:
            options = usable(options, context.scene.clipspace.export, path)
        return export(context.scene, context.view_layer, path, options)

    def finished(self, context: Context) -> None:
        group = context.scene.clipspace.export
        if self.from_ui and not group.on_save and not context.scene.library:
            group.filepath = self.filepath
            selected = layers(context, group.view_layer)[1].objects.selected
            results.of(context.scene).exported_selection = frozenset(
                member.session_uid for member in selected
            )


class CLIPSPACE_PT_export(SidebarPanel, Panel):
    bl_label = "Export"
    bl_options = set[str]()

    def body(self, context: Context, layout: UILayout) -> None:
        column = layout.column()
        _draw_plan(context, column)
        column.operator("clipspace.export", text="Export...", icon="EXPORT")
        if context.scene.clipspace.export.on_save:
            for problem in results.of(context.scene).save_problems:
                paragraph(context, layout, problem, "ERROR")


class CLIPSPACE_PT_export_options(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Options", "CLIPSPACE_PT_export"

    def body(self, context: Context, layout: UILayout) -> None:
        _draw_options(context, layout)


class CLIPSPACE_PT_export_on_save(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Export on Save", "CLIPSPACE_PT_export_options"
    bl_options = set[str]()

    def draw_header(self, context: Context) -> None:
        self.layout.prop(context.scene.clipspace.export, "on_save", text="")

    def body(self, context: Context, layout: UILayout) -> None:
        group = context.scene.clipspace.export
        layout.active = group.on_save
        layout.prop(group, "filepath", text="", placeholder=default_file(context.scene))
        if not (group.on_save and uses_selection(group)):
            return
        if names := [entry.object.name for entry in group.kept_objects if entry.object]:
            text = f"Writes {quoted(names)}, whatever is selected."
        else:
            text = "No objects are chosen yet. The next save takes the selected ones."
        paragraph(context, layout, text, "OBJECT_DATA")
        layout.operator("clipspace.keep_selection", icon="RESTRICT_SELECT_OFF")


classes = (
    CLIPSPACE_OT_export,
    CLIPSPACE_PT_export,
    CLIPSPACE_PT_export_options,
    CLIPSPACE_PT_export_on_save,
)


def registered() -> AbstractContextManager[None]:
    return in_menu(
        bpy.types.TOPBAR_MT_file_export,
        "clipspace.export",
        "Clipspace Matrices (.json, .npz, .glb, .h)",
    )
