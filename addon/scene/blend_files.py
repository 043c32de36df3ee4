"""Opening .blend files."""

from __future__ import annotations

import io
import os
import re
from contextlib import redirect_stdout, suppress
from pathlib import Path

import bpy

from ..core.errors import ClipspaceError, JobWarning
from ..formats.files import is_blend, reading
from . import fluids

_REPORT = re.compile(r"^(?:Error|Warning): (.+)", re.MULTILINE)
# Reports that have a warning of their own here.
_HAS_OWN_WARNING = re.compile("newer Blender|data-blocks are missing|Unable to open")
_USE_NEWER = "install that Blender or a later one, and give its path with --blender"


def _load(path: Path, enable_autoexec: bool) -> tuple[bool, list[str]]:
    """Whether the file is open, and Blender's reports. It also raises errors that it gets past."""
    failed, printed = [], io.StringIO()
    handler = bpy.app.handlers.persistent(lambda *_: failed.append(True))
    bpy.app.handlers.load_post_fail.append(handler)
    try:
        with redirect_stdout(printed), suppress(RuntimeError):
            bpy.ops.wm.open_mainfile(filepath=str(path.absolute()), use_scripts=enable_autoexec)
    finally:
        with suppress(ValueError):  # A script of the file may have cleared the list.
            bpy.app.handlers.load_post_fail.remove(handler)
    reports = [report.rstrip(". ") for report in _REPORT.findall(printed.getvalue())]
    others = dict.fromkeys(report for report in reports if not _HAS_OWN_WARNING.search(report))
    return bool(bpy.data.filepath and not failed), list(others)


def _instead(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(64).startswith(b"version https://git-lfs"):
            return "It is Git LFS's pointer to one. Fetch it with: git lfs pull"
    return "Give a file that Blender saved."


def open_blend(path: Path, enable_autoexec: bool = False) -> list[JobWarning]:
    """Open a file, and give the warnings about its loading."""
    with reading(path):
        if not is_blend(path):
            raise ClipspaceError(f"{path} is not a .blend file. {_instead(path)}")
    loaded, reports = _load(path, enable_autoexec)
    here = f"Blender {bpy.app.version_string}"
    if not loaded:
        raise ClipspaceError(
            f"{here} cannot open {path}: it is cut short, damaged or from a newer Blender. Copy it "
            f"again, or {_USE_NEWER}."
        )
    warnings = []
    if reports:
        more = f" (and {len(reports) - 1} more)" if reports[1:] else ""
        text = f"Blender opened the file, but reports: {reports[0]}{more}. Check it in Blender."
        warnings.append(JobWarning("load-report", text))
    if bpy.data.version[:2] > bpy.app.version[:2]:
        major, minor = bpy.data.version[:2]
        text = (
            f"The file is from Blender {major}.{minor}, and {here} leaves out what it does not "
            f"know. To be exact, {_USE_NEWER}."
        )
        warnings.append(JobWarning("newer-file", text, "blender"))
    return warnings


def open_to_read(path: Path, enable_autoexec: bool = False) -> list[JobWarning]:
    """As `open_blend`, for a file that is never saved."""
    with fluids.switched_off_at_loading() as about_fluids:
        return open_blend(path, enable_autoexec) + about_fluids


def start_empty_file() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def file_warnings() -> list[JobWarning]:
    """What makes the open file evaluate differently here than where it was made."""
    warnings = []
    if bpy.app.autoexec_fail:
        text = (
            "The file's scripts and Python drivers are off, so what they drive stands still. "
            "If you trust the file, allow them (--enable-autoexec)."
        )
        warnings.append(JobWarning("scripts-off", text, "enable_autoexec"))
    for library in bpy.data.libraries:
        if library.is_missing:
            path = os.path.normpath(bpy.path.abspath(library.filepath))
            text = (
                f"The linked file {path!r} is missing, so what it holds is left out. Put it back "
                "there, or relocate the library in Blender's Outliner."
            )
            warnings.append(JobWarning("missing-library", text))
    return warnings
