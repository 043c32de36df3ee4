"""Clipspace among a collection's exporters. Each exporter saves its own settings."""

from dataclasses import asdict, replace

from bpy.props import EnumProperty
from bpy.types import Context, FileHandler, Operator

from ...api.export import export
from ...api.jobs import Job, Outcome
from ...core.camera.conventions import TARGETS
from ...options import ConventionOptions, ExportOptions, declared
from ..export_settings import shown_format, unused_settings, usable
from ..job_settings import EXPORT_EXTRAS, frame_choice
from ..job_views import draw_frames_and_layer, frames_phrase, layers
from ..option_properties import path_property, read_options, resolve, with_options
from ..running import JobAction, dialog_layout
from ..widgets import shown_error
from .convention import convention_label
from .export import draw_object_data, draw_plan, rendering_phrase

# Targets are numbered from 0, and files store the number.
_PANEL = ("panel", "As in the Sidebar", "The target and convention of the Clipspace tab", 1000)
_TARGET = declared(ConventionOptions)["target"]


@with_options(
    ExportOptions, ("collection", "camera", "frames", "view_layer", "resolution", *EXPORT_EXTRAS)
)
class CLIPSPACE_OT_export_collection(JobAction, Operator):
    """Write the matrices of the camera and a collection's objects"""

    bl_idname, bl_label = "clipspace.export_collection", "Clipspace Matrices"
    bl_options = {"INTERNAL"}

    filepath: path_property(
        "File Path", "The file to write. Its extension chooses the format: .json, .npz, .glb or .h"
    )
    target: EnumProperty(
        name=_TARGET.label,
        description=_TARGET.help,
        items=[
            _PANEL,
            *((row.name, row.label, row.help, row.number) for row in _TARGET.choices),
        ],
        default=_PANEL[0],
    )
    frame_choice: frame_choice()

    def draw(self, context: Context) -> None:
        layout, own, scene = dialog_layout(self), self.properties, context.scene
        with shown_error(context, layout):
            phrases = [
                frames_phrase(scene, own.frames),
                rendering_phrase(
                    layers(context, own.view_layer)[0], context.collection.all_objects
                ),
                convention_label(scene.clipspace)
                if own.target == _PANEL[0]
                else TARGETS[own.target].label,
            ]
            draw_plan(context, layout, phrases)
        layout.prop(own, "target")
        layout.prop_search(own, "camera", scene, "objects", icon="CAMERA_DATA")
        draw_frames_and_layer(context, layout, own)
        unused = unused_settings(shown_format("auto", own.filepath))
        draw_object_data(layout, own, unused)

    def job(self, context: Context) -> Job[Outcome]:
        path, own = resolve(self.filepath, "file"), self.properties
        options = read_options(ExportOptions, [own])
        if self.target == _PANEL[0]:
            convention = read_options(ConventionOptions, [context.scene.clipspace])
            options = replace(options, **asdict(convention))
        return export(context.scene, context.view_layer, path, usable(options, own, path))


class CLIPSPACE_FH_matrices(FileHandler):
    bl_label, bl_export_operator = "Clipspace Matrices", "clipspace.export_collection"
    bl_file_extensions = ".json;.npz;.glb;.h"


classes = (CLIPSPACE_OT_export_collection, CLIPSPACE_FH_matrices)
