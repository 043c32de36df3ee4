"""Exporting whenever the .blend file is saved."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Object, Operator, Scene

from ..api.export import export
from ..api.jobs import Outcome, counted, finish
from ..core.errors import ClipspaceError
from ..options import ExportOptions
from ..scene.choosing import default_view_layer
from . import changes, results
from .callbacks import on
from .export_settings import EXTENSIONS, format_name, usable
from .job_settings import keep_objects
from .messages import with_labels
from .option_properties import read_options, resolve
from .running import Action

_POPUP_CHARACTERS = 80


def default_file(scene: Scene) -> str:
    """The file beside the .blend file that is written while File is empty.

    The ending "_clipspace" keeps it from replacing the user's own shot.glb or shot.json.
    """
    parts = [Path(bpy.data.filepath or "untitled").stem]
    if len(bpy.data.scenes) > 1:
        parts.append(bpy.path.clean_name(scene.name))
    extensions = EXTENSIONS[format_name(scene.clipspace.export.format, "")]
    return f"//{'_'.join(parts)}_clipspace{extensions[0] if extensions else ''}"


def uses_selection(group: Any) -> bool:
    return "selected" in (group.object_choice, group.camera_choice)


def _selection(scene: Scene) -> list[Object]:
    layer = scene.view_layers.get(scene.clipspace.export.view_layer) or default_view_layer(scene)
    return list(layer.objects.selected)


def _kept_objects(scene: Scene) -> list[Object]:
    """The objects that stand in for the selection. While none are kept, the selection is."""
    group, in_scene = scene.clipspace.export, set(scene.objects)
    kept = [entry.object for entry in group.kept_objects if entry.object in in_scene]
    # Rewriting the list also releases deleted objects, which its pointers would keep in the file.
    if not kept or len(kept) != len(group.kept_objects):
        kept = kept or _selection(scene)
        keep_objects(group, kept)
    return kept


def _with_kept_objects(options: ExportOptions, scene: Scene) -> ExportOptions:
    group = scene.clipspace.export
    if not uses_selection(group):
        return options
    kept = _kept_objects(scene)
    cameras = tuple(member.name_full for member in kept if member.type == "CAMERA")
    if group.camera_choice == "selected" and cameras:
        options = replace(options, selected_cameras=False, camera=(*options.camera, *cameras))
    if group.object_choice == "selected":
        options = replace(options, objects=tuple(member.name_full for member in kept))
    return options


def _export_scene(scene: Scene) -> Outcome:
    settings = scene.clipspace
    options = read_options(ExportOptions, [settings, settings.export])
    path = resolve(settings.export.filepath or default_file(scene), "file")
    extensions = EXTENSIONS[format_name(options.format, str(path))]
    # The path comes with the .blend file and nobody confirms it, so it cannot name just any file.
    if extensions and path.suffix.lower() not in extensions:
        raise ClipspaceError(
            f"{path.name!r} does not have the format's extension. End it in {extensions[0]}."
        )
    options = usable(_with_kept_objects(options, scene), settings.export, path)
    if options.images:
        raise ClipspaceError("It would render every view at each save. Untick Images.")
    return finish(export(scene, default_view_layer(scene), path, options))


def _show_failure(message: str) -> None:
    """A handler cannot report as an operator does, and the tab may well be closed."""

    def draw(popup: Any, _context: Context) -> None:
        for line in textwrap.wrap(with_labels(message), _POPUP_CHARACTERS):
            popup.layout.label(text=line, translate=False)

    if not bpy.app.background and bpy.context.window:
        title = "Saved, but Clipspace's Export on Save failed"
        bpy.context.window_manager.popup_menu(draw, title=title, icon="ERROR")


def _exporting_scenes() -> list[Scene]:
    return [
        scene for scene in bpy.data.scenes if scene.clipspace.export.on_save and not scene.library
    ]


def _export_on_save(*_: Any) -> None:
    for scene in _exporting_scenes():
        try:
            problems = tuple(map(str, _export_scene(scene).warnings))
        except ClipspaceError as error:
            problems = (f"Export on save failed. {error}",)
            _show_failure(str(error))
        results.of(scene).save_problems = problems
        for problem in problems:
            print(f"clipspace: {problem}", file=sys.stderr)
        changes.redraw()


def _keep_saved_selection(*_: Any) -> None:
    """A file that keeps no objects yet was last exported with the selection that it holds."""
    for scene in _exporting_scenes():
        if uses_selection(scene.clipspace.export):
            _kept_objects(scene)


class CLIPSPACE_OT_keep_selection(Action, Operator):
    """From now on, Export on Save writes the objects that are selected at this moment"""

    bl_idname, bl_label = "clipspace.keep_selection", "Use Selected"
    bl_options = {"INTERNAL", "UNDO"}

    def act(self, context: Context) -> None:
        selection = _selection(context.scene)
        keep_objects(context.scene.clipspace.export, selection)
        self.tell(f"Export on Save writes {counted(len(selection), 'object')}")


classes = (CLIPSPACE_OT_keep_selection,)


@contextmanager
def registered() -> Iterator[None]:
    with on("save_post", _export_on_save), on("load_post", _keep_saved_selection):
        yield
