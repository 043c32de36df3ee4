"""From the export's controls to its options: what the chosen format has a place for."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..api.gltf_export import is_gltf
from ..core.errors import ClipspaceError
from ..formats.export_formats import FORMATS, find_format
from ..options import ConventionOptions, ExportOptions, declared
from .job_settings import EXPORT_EXTRAS
from .option_properties import without

DATASETS = ("colmap", "nerfstudio")
# glTF has no row in FORMATS, because Blender's own exporter writes it. A folder has no extension.
EXTENSIONS = {name: row.extensions for name, row in FORMATS.items()} | {"gltf": (".glb",)}
WITH_OBJECTS = {name for name, row in FORMATS.items() if row.holds_objects} | {"gltf"}


def format_name(format: str, path: str) -> str:
    """The format that will be written. With no path to go by, "auto" is taken for JSON."""
    file = Path(path or "untitled.json")
    if is_gltf(file, ExportOptions(format=format)):
        return "gltf"
    row = find_format(format, file)
    return next(name for name, candidate in FORMATS.items() if candidate is row)


def shown_format(format: str, path: str) -> str:
    """The format whose controls are shown, also while the path's extension names none."""
    try:
        return format_name(format, path)
    except ClipspaceError:
        return "json"


def unused_settings(format: str) -> tuple[str, ...]:
    """The settings that a format has no place for."""
    extras = () if format in WITH_OBJECTS and format != "gltf" else EXPORT_EXTRAS
    return extras if format in DATASETS else (*extras, "images", "resume")


def usable(options: ExportOptions, group: Any, path: Path) -> ExportOptions:
    """The options as a group's controls show them. A bare name for the meshes is beside `path`."""
    if group.meshes and Path(group.meshes).name == group.meshes:
        options = replace(options, meshes=path.parent / group.meshes)
    if not options.images:
        options = replace(options, resume=False)
    format = format_name(options.format, str(path))
    unused = [*unused_settings(format)]
    if options.all:
        unused.append("collection")
    if format not in WITH_OBJECTS:
        # The computer vision formats have a convention of their own.
        unused += declared(ConventionOptions)
        if not options.orbit:
            unused += "objects", "collection", "all"
    return without(options, unused)
