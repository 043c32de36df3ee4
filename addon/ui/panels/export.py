"""Exporting from the panel, the File menu, a script, and on save."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Object, Operator, Panel, UILayout, ViewLayer

from ...api.export import export
from ...api.jobs import Job, Outcome, counted, finish
from ...core.camera.conventions import TARGETS
from ...core.errors import ClipspaceError
from ...formats.export_formats import FORMATS, find_format
from ...options import ExportOptions
from ...scene.choosing import collection_objects, default_view_layer, in_rendered_collections
from .. import results
from ..callbacks import on
from ..option_properties import operator_options, path_property, read_options, resolve, without
from ..running import JobAction, dialog_layout, in_menu
from ..saved_settings import EXPORT_EXTRAS
from ..widgets import SidebarPanel, draw_properties, paragraph, shown_error
from .convention import draw_convention
from .views import draw_views, frames_phrase, layers, view_phrases

_EXTENSIONS = {extension for row in FORMATS.values() for extension in row.extensions}
_DATASETS = ("colmap", "nerfstudio")


def target_label(target: str) -> str:
    return TARGETS[target].label


def draw_plan(context: Context, layout: UILayout, phrases: Iterable[str]) -> None:
    paragraph(context, layout, ", ".join(phrases), "FILE")


def rendering_phrase(layer: ViewLayer, among: Iterable[Object] | None = None) -> str:
    objects = in_rendered_collections(layer)
    chosen = objects if among is None else objects.intersection(among)
    return counted(sum(not each.hide_render for each in chosen), "object")


def _objects_phrase(context: Context, group: Any, count_all: bool) -> str:
    """Empty if the selection is exported and there is none."""
    rendered, selecting = layers(context, group.view_layer)
    if group.all:
        return rendering_phrase(rendered) if count_all else "all objects"
    if not group.collection:
        count = len(selecting.objects.selected)
        return counted(count, "object") if count else ""
    if not count_all:
        return f"collection {group.collection}"
    return rendering_phrase(rendered, collection_objects(context.scene, group.collection))


def _format_name(format: str, path: str) -> str:
    """With no path to go by, "auto" is taken for JSON."""
    row = find_format(format, Path(path or "untitled.json"))
    return next(name for name, each in FORMATS.items() if each is row)


def _unused(format: str) -> tuple[str, ...]:
    """The settings that a format has no place for."""
    extras = () if FORMATS[format].holds_objects else EXPORT_EXTRAS
    return extras if format in _DATASETS else (*extras, "images")


def usable(options: ExportOptions, group: Any, path: Path) -> ExportOptions:
    """The options as a group's controls show them. A bare name for the meshes is beside `path`."""
    if group.meshes and Path(group.meshes).name == group.meshes:
        options = replace(options, meshes=path.parent / group.meshes)
    return without(options, _unused(_format_name(options.format, str(path))))


def export_plan(context: Context, path: str = "") -> tuple[list[str], str]:
    """What an export with the panel's settings will write, as phrases, and any warning.

    The sidebar gives no `path`. It is redrawn often, so it does not walk through all objects.
    """
    settings = context.scene.clipspace
    group, target = settings.export, target_label(settings.target)
    format = _format_name(group.format, path)
    holds_objects = FORMATS[format].holds_objects
    if group.orbit:
        phrases = [frames_phrase(context.scene, group.frames), counted(group.orbit, "orbit view")]
    else:
        phrases = view_phrases(context, group)
    if group.images and format in _DATASETS:
        phrases.append("with images")
    name = target if holds_objects else UILayout.enum_item_name(group, "format", format)
    if not (holds_objects or group.orbit):
        return [*phrases, *["no objects"] * ("with images" not in phrases), name], ""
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


def draw_extras(layout: UILayout, group: Any) -> None:
    draw_properties(layout, group, "model_view", "normal", "bounds", heading="Add")
    layout.prop(group, "cull", text="Only in Frustum")
    layout.prop(group, "meshes", placeholder="meshes.glb")


def _draw_options(context: Context, layout: UILayout) -> None:
    group = context.scene.clipspace.export
    format = _format_name(group.format, "")
    draw_properties(layout, group, "format", "images", unused=_unused(format))
    draw_views(context, layout, group)
    layout.prop(group, "orbit", text="Orbit Views")
    objects = layout.column()
    objects.active = FORMATS[format].holds_objects or group.orbit > 0
    objects.column(heading="Objects").prop(group, "all", text="All")
    row = objects.row()
    row.active = not group.all
    row.prop_search(group, "collection", bpy.data, "collections")
    extras = layout.column()
    extras.active = FORMATS[format].holds_objects
    draw_extras(extras, group)


@operator_options(ExportOptions)
class CLIPSPACE_OT_export(JobAction, Operator):
    """Write the matrices of the camera and the selected objects"""

    bl_idname, bl_label = "clipspace.export", "Export Matrices"
    settings_group = "export"

    filepath: path_property("File Path", "The file to write")
    filter_glob: StringProperty(
        default=";".join(f"*{each}" for each in sorted(_EXTENSIONS)), options={"HIDDEN"}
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
        allowed = (
            [".json", *_EXTENSIONS] if format == "auto" else [*FORMATS[format].extensions] or [""]
        )
        extension = Path(before).suffix.lower()
        if extension not in allowed and not before.endswith(("/", "\\")):
            self.filepath = (
                before[: len(before) - len(extension) * (extension in _EXTENSIONS)] + allowed[0]
            )
        return bool(self.filepath != before)

    def draw(self, context: Context) -> None:
        layout = dialog_layout(self)
        _draw_plan(context, layout.box(), self.filepath)
        layout.prop(context.scene.clipspace, "target")
        _draw_options(context, layout)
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


def _export_scene(scene: bpy.types.Scene) -> Outcome:
    settings = scene.clipspace
    options = read_options(ExportOptions, [settings, settings.export])
    path = resolve(settings.export.filepath, "file to export on save")
    extensions = find_format(options.format, path).extensions
    # The path comes with the .blend file and nobody confirms it, so it cannot name just any file.
    if extensions and path.suffix.lower() not in extensions:
        raise ClipspaceError(
            f"{path.name!r} does not have the format's extension. End it in {extensions[0]}."
        )
    options = usable(options, settings.export, path)
    if options.images:
        raise ClipspaceError("It would render every view at each save. Untick Images.")
    return finish(export(scene, default_view_layer(scene), path, options))


def _export_on_save(*_: Any) -> None:
    for scene in bpy.data.scenes:
        if scene.clipspace.export.on_save and not scene.library:
            try:
                problems = tuple(map(str, _export_scene(scene).warnings))
            except ClipspaceError as error:
                problems = (f"Export on save failed. {error}",)
            results.of(scene).save_problems = problems
            for problem in problems:
                print(f"clipspace: {problem}", file=sys.stderr)


class CLIPSPACE_PT_export(SidebarPanel, Panel):
    bl_label = "Export"
    bl_options = set[str]()

    def body(self, context: Context, layout: UILayout) -> None:
        _draw_plan(context, layout)
        layout.operator("clipspace.export", text="Export...", icon="EXPORT")
        if context.scene.clipspace.export.on_save:
            for problem in results.of(context.scene).save_problems:
                paragraph(context, layout, problem, "ERROR")


class CLIPSPACE_PT_export_options(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Options", "CLIPSPACE_PT_export"

    def body(self, context: Context, layout: UILayout) -> None:
        _draw_options(context, layout)
        group = context.scene.clipspace.export
        layout.prop(group, "on_save")
        if group.on_save:
            layout.prop(group, "filepath")


classes = (CLIPSPACE_OT_export, CLIPSPACE_PT_export, CLIPSPACE_PT_export_options)


@contextmanager
def registered() -> Iterator[None]:
    menu = bpy.types.TOPBAR_MT_file_export
    with (
        in_menu(menu, "clipspace.export", "Clipspace Matrices (.json, .npz)"),
        on("save_post", _export_on_save),
    ):
        yield
