"""Importing cameras from the File menu, by drag and drop, and from the clipboard."""

from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty
from bpy.types import Context, Event, FileHandler, Operator, Panel, UILayout

from ...api.import_ import import_cameras
from ...core.errors import ClipspaceError
from ...options import ConventionOptions, ImportOptions
from ...options.import_ import FOR_ANY_SOURCE
from .. import results
from ..option_properties import (
    operator_options,
    path_property,
    read_options,
    resolve,
    with_options,
)
from ..running import Action, dialog_layout, in_menu
from ..widgets import SidebarPanel, draw_properties, paragraph

_EXTENSIONS = (
    ".json", ".npz", ".npy", ".yml", ".yaml", ".xml", ".toml", ".txt", ".tum", ".csv", ".bin",
    ".glb",
)  # fmt: skip
# The axes of a computer vision file unless the user turns it. The property's default is OpenGL's.
_AS_IN_THE_FILE = "x,y,z"


def _import(operator: Action, context: Context, source: Path | str) -> None:
    asked = read_options(ImportOptions, [], operator)
    if asked.intrinsics.startswith(("//", "~")):
        asked = replace(asked, intrinsics=str(resolve(asked.intrinsics, "file")))
    engine = operator.chosen(context, ConventionOptions)
    outcome = import_cameras(context.scene, context.view_layer, source, asked, engine)
    results.of(context.scene).imported = outcome
    operator.tell(outcome.summary, outcome.warnings)


def _draw_what_is_made(layout: UILayout, group: Any) -> None:
    draw_properties(layout, group, "photos", "points", heading="Add")
    draw_properties(layout, group, "per_picture", "recenter")


@operator_options(ImportOptions)
class CLIPSPACE_OT_import_(Action, Operator):
    """Make cameras from a COLMAP model, a calibration, a dataset's camera file, or matrices"""

    # `import` is a keyword, which bpy.ops.clipspace.import(...) could not be written with.
    bl_idname, bl_label = "clipspace.import_", "Import Cameras"
    bl_options = {"REGISTER", "UNDO"}

    filepath: path_property("File Path", "The file, or a project's folder", remembered=False)
    filter_glob: StringProperty(
        default=";".join(f"*{extension}" for extension in _EXTENSIONS), options={"HIDDEN"}
    )

    def invoke(self, context: Context, _event: Event) -> set[str]:
        self.from_ui = True
        shown = {name: getattr(context.scene.clipspace.import_, name) for name in FOR_ANY_SOURCE}
        for name, value in (shown | {"world_axes": _AS_IN_THE_FILE}).items():
            if not self.properties.is_property_set(name):
                setattr(self.properties, name, value)
        if self.properties.is_property_set("filepath"):
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, context: Context) -> None:
        layout = dialog_layout(self)
        _draw_what_is_made(layout, self.properties)
        draw_properties(layout, self.properties, "world_axes", "unit_scale")
        header, body = layout.panel("clipspace_import_unstated", default_closed=True)
        header.label(text="If the File Does Not Say")
        if body:
            # Adjust Last Operation undoes first, which would take back a change to the scene.
            if context.area.type == "FILE_BROWSER":
                body.prop(context.scene.clipspace, "target")
            body.prop(self.properties, "resolution", placeholder="640x480")
            body.prop(self.properties, "intrinsics", placeholder="fx,fy,cx,cy or a file")
            draw_properties(body, self.properties, "order", "pose", "camera_axes")

    def act(self, context: Context) -> None:
        unturned = self.from_ui and self.properties.world_axes == _AS_IN_THE_FILE
        if unturned:
            self.properties.property_unset("world_axes")
        try:
            _import(self, context, resolve(self.filepath, "file"))
        finally:
            if unturned:
                self.properties.world_axes = _AS_IN_THE_FILE


@with_options(
    ImportOptions, ("resolution", "order", "pose", "camera_axes", "intrinsics"), flags={"SKIP_SAVE"}
)
class CLIPSPACE_OT_paste_camera(Action, Operator):
    """Make a camera from the clipboard: view and projection, their product, or K and a pose"""

    bl_idname, bl_label = "clipspace.paste_camera", "Paste Camera"
    bl_options = {"REGISTER", "UNDO"}
    from_ui = True

    def act(self, context: Context) -> None:
        if not context.window_manager.clipboard.strip():
            raise ClipspaceError("The clipboard holds no text. Copy the matrices first.")
        _import(self, context, context.window_manager.clipboard)


class CLIPSPACE_FH_cameras(FileHandler):
    bl_label, bl_import_operator = "Clipspace Cameras", "clipspace.import_"
    # A dropped .glb stays with Blender's own glTF importer.
    bl_file_extensions = ";".join(extension for extension in _EXTENSIONS if extension != ".glb")

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(context.area and context.area.type in ("VIEW_3D", "OUTLINER"))


class CLIPSPACE_PT_import(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Import", "CLIPSPACE_PT_tools"

    def body(self, context: Context, layout: UILayout) -> None:
        _draw_what_is_made(layout, context.scene.clipspace.import_)
        row = layout.row(align=True)
        row.operator("clipspace.import_", text="Import...", icon="IMPORT")
        row.operator("clipspace.paste_camera", icon="PASTEDOWN")
        if outcome := results.of(context.scene).imported:
            paragraph(context, layout, outcome.summary, "CHECKMARK")
            for warning in outcome.warnings:
                paragraph(context, layout, str(warning), "INFO")


classes = (
    CLIPSPACE_OT_import_,
    CLIPSPACE_OT_paste_camera,
    CLIPSPACE_FH_cameras,
    CLIPSPACE_PT_import,
)


def registered() -> AbstractContextManager[None]:
    return in_menu(
        bpy.types.TOPBAR_MT_file_import,
        "clipspace.import_",
        "Clipspace Cameras (COLMAP, .json, .yml, .txt)",
    )
