"""The Diagnose panel: an engine's frame or matrices, compared with Blender's."""

from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import bpy
from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Operator, Panel, UILayout, Window

from ...api.diagnose import EngineOutput, Report, diagnose
from ...api.diagnose.matrices import read_matrix_file
from ...api.jobs import Job, Outcome, finish
from ...core.errors import ClipspaceError
from ...formats.paste.pasted import read_matrix
from ...options import DiagnoseOptions
from ...scene.images import packed_image
from .. import changes, results
from ..current import current, current_or_none
from ..messages import with_labels
from ..option_properties import enum_items, operator_options, path_property, resolve
from ..running import Action, CameraAction, JobAction
from ..widgets import SidebarPanel, facts, paragraph
from .depth import show_image

_MATRICES = {"view": "View", "projection": "Projection", "mvp": "MVP"}
_FRAMES = ("depth", "screenshot")
_IMAGE = "Clipspace Diagnosis"
# For each report, the `_state` that it was made in.
_states: WeakKeyDictionary[Report, object] = WeakKeyDictionary()


def _state(context: Context) -> object:
    """All that a verdict depends on and that a redraw can afford to read."""
    shown, group = current_or_none(context), context.scene.clipspace.diagnose
    inputs = [
        getattr(group, name) for name in (*_MATRICES, *_FRAMES, "object", "order", "first_row")
    ]
    if not shown:
        return inputs
    camera = vars(shown.camera) | {"view": shown.camera.view.tolist()}
    return inputs, camera, shown.convention, context.scene.frame_current


def _panel_inputs(context: Context) -> EngineOutput:
    group = context.scene.clipspace.diagnose
    paths = group.depth, group.screenshot
    depth, screenshot = (resolve(path, "file") if path else None for path in paths)
    texts = group.view or None, group.projection or None, group.mvp or None
    return EngineOutput(*texts, depth, screenshot)


def _run(operator: Any, context: Context, engine: EngineOutput, output: str = "") -> Job[Outcome]:
    """Diagnose, and keep the report for the panel."""
    scene, view_layer, manager = context.scene, context.view_layer, context.window_manager
    options = operator.chosen(context, DiagnoseOptions)
    if operator.from_ui:
        # The panel hides these where they do not apply.
        options = replace(
            options,
            object=options.object if engine.mvp else "",
            first_row=options.first_row if engine.has_frame else "auto",
        )
    results.of(scene).report = None
    path = resolve(output, "file") if output else None
    reword = None if bpy.app.background else with_labels
    report = yield from diagnose(scene, view_layer, engine, options, path, reword=reword)
    if report.picture is not None and not bpy.app.background:
        packed_image(_IMAGE, report.picture)
    results.of(scene).report = report
    manager.clipspace_result = report.json()
    headings = ", ".join(dict.fromkeys(finding.heading for finding in report.diagnosis.findings))
    return Outcome(
        f"Found: {headings}" if headings else report.diagnosis.summary[0], report.warnings
    )


def _note_state(context: Context) -> Report:
    report = results.of(context.scene).report
    assert report
    _states[report] = _state(context)
    changes.setting_changed()
    return report


def _show_picture_from(window: Window) -> None:
    context, image = bpy.context, bpy.data.images.get((_IMAGE, None))
    if image and window in context.window_manager.windows[:]:
        with context.temp_override(window=window, area=window.screen.areas[0]):
            show_image(context, image)


@operator_options(DiagnoseOptions)
class CLIPSPACE_OT_diagnose(JobAction, Operator):
    """Say why the engine's depth, picture or matrices differ from Blender's"""

    bl_idname, bl_label = "clipspace.diagnose", "Diagnose"
    settings_group = "diagnose"

    view: path_property("View", "A text file with the view matrix", remembered=False)
    projection: path_property(
        "Projection", "A text file with the projection matrix", remembered=False
    )
    mvp: path_property("MVP", "A text file with one object's MVP matrix", remembered=False)
    depth: path_property("Depth Dump", "The engine's depth buffer", remembered=False)
    screenshot: path_property("Screenshot", "The engine's picture", remembered=False)
    filepath: path_property("File", "A PNG file to write the comparison to", remembered=False)
    check: BoolProperty(
        name="Check",
        description="Report an error unless it matches",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def job(self, context: Context) -> Job[Outcome]:
        given = self.properties
        paths = {
            name: resolve(path, "file")
            for name in (*_MATRICES, *_FRAMES)
            if (path := getattr(given, name))
        }
        texts = {role: read_matrix_file(paths.pop(role)) for role in _MATRICES if role in paths}
        inputs: dict[str, Any] = {**texts, **paths}
        engine = EngineOutput(**inputs) if inputs else _panel_inputs(context)
        return _run(self, context, engine, given.filepath)

    def finished(self, context: Context) -> None:
        report = _note_state(context)
        if self.from_ui and report.picture is not None and context.window:
            # If the context's window changes under a modal operator, Blender does not end it.
            bpy.app.timers.register(partial(_show_picture_from, context.window))
        if self.properties.check and not report.diagnosis.match:
            raise ClipspaceError(f"It does not match. {' '.join(report.diagnosis.summary)}")


class CLIPSPACE_OT_paste_matrix(CameraAction, Operator):
    """Take this matrix from the clipboard, and diagnose the matrices"""

    bl_idname, bl_label = "clipspace.paste_matrix", "Paste Matrix"
    bl_options = {"INTERNAL", "UNDO"}
    settings_group = "diagnose"

    matrix: EnumProperty(
        name="Matrix", description="Which matrix the clipboard holds",
        items=enum_items(*((role, name, f"The {role} matrix") for role, name in _MATRICES.items())),
    )  # fmt: skip

    def act(self, context: Context) -> None:
        text, group = context.window_manager.clipboard, context.scene.clipspace.diagnose
        if not text.strip():
            raise ClipspaceError("The clipboard holds no text. Copy the matrix first.")
        read_matrix(text, self.matrix, current(context).convention, group.order)
        setattr(group, self.matrix, text)
        # Frames take renders to compare, so they wait for the Diagnose button.
        engine = EngineOutput(group.view or None, group.projection or None, group.mvp or None)
        outcome = finish(_run(self, context, engine))
        _note_state(context)
        self.tell(outcome.summary, outcome.warnings)


class CLIPSPACE_OT_show_diagnosis(Action, Operator):
    """Show Blender's frame, the engine's and their difference in an Image Editor"""

    bl_idname, bl_label = "clipspace.show_diagnosis", "Show Picture"
    bl_options = {"INTERNAL"}

    def act(self, context: Context) -> None:
        report = results.of(context.scene).report
        if not report or report.picture is None:
            raise ClipspaceError("There is no picture yet. Diagnose a depth dump or a screenshot.")
        show_image(context, packed_image(_IMAGE, report.picture))


def _draw_inputs(context: Context, layout: UILayout) -> None:
    group = context.scene.clipspace.diagnose
    frames = layout.column()
    for name in _FRAMES:
        frames.prop(group, name)
    if group.depth or group.screenshot:
        frames.prop(group, "first_row")
    matrices = layout.column()
    for role in _MATRICES:
        row = matrices.row(align=True)
        row.prop(group, role, placeholder="Engine's matrix")
        row.operator("clipspace.paste_matrix", text="", icon="PASTEDOWN").matrix = role
    if group.mvp:
        matrices.prop_search(group, "object", context.scene, "objects")
    if any(getattr(group, role) for role in _MATRICES):
        matrices.prop(group, "order")


def _draw_report(context: Context, layout: UILayout, report: Report) -> None:
    diagnosis = report.diagnosis
    for finding in diagnosis.findings:
        box = layout.box()
        paragraph(context, box, finding.heading, "ERROR", margin=10)
        paragraph(context, box, finding.message, margin=10)
    for line in diagnosis.summary:
        paragraph(context, layout, line, "CHECKMARK" if diagnosis.match else "INFO")
    if report.picture is not None:
        layout.operator("clipspace.show_diagnosis", icon="IMAGE_DATA")
    if {"view", "projection"} & {*diagnosis.unexplained}:
        for name, ours, theirs in diagnosis.values:
            if ours != theirs:
                layout.label(text=name)
                facts(layout, [("Blender", ours), ("Engine", theirs)], 0.28)
    notes = layout.column()
    notes.active = False
    paragraph(context, notes, " ".join(diagnosis.notes))


def _is_out_of_date(context: Context, report: Report) -> bool:
    return _states.get(report) != _state(context)


class CLIPSPACE_PT_diagnose(SidebarPanel, Panel):
    bl_label, bl_parent_id = "Diagnose", "CLIPSPACE_PT_tools"

    def body(self, context: Context, layout: UILayout) -> None:
        _draw_inputs(context, layout)
        layout.operator("clipspace.diagnose", icon="VIEWZOOM")
        if not (report := results.of(context.scene).report):
            return
        if _is_out_of_date(context, report):
            text = "The camera, the frame or a setting has changed. Diagnose again."
            paragraph(context, layout, text, "FILE_REFRESH")
        else:
            _draw_report(context, layout, report)
        if report.diagnosis.engine:
            layout.prop(context.scene.clipspace.diagnose, "show", text="Both Frustums")


classes = (
    CLIPSPACE_OT_diagnose,
    CLIPSPACE_OT_paste_matrix,
    CLIPSPACE_OT_show_diagnosis,
    CLIPSPACE_PT_diagnose,
)
