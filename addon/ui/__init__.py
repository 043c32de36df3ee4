"""Blender's UI: the sidebar panels, the viewport overlay, and the settings that they share.

This module registers the `classes` of each module, and enters its `registered` context manager.
"""

from __future__ import annotations

import atexit
import sys
from contextlib import ExitStack

import bpy

from ..cli import run
from . import callbacks, export_on_save, job_settings, overlay_colors, running, saved_settings
from .panels import (
    camera_model,
    clip_range,
    collection_exporter,
    convention,
    depth,
    diagnose,
    export,
    frustum,
    help,
    import_,
    main_panel,
    matrices,
    trace,
)
from .viewport import clip_gizmos, live_gizmo, switching

# A panel's place among its siblings is its place here.
_MODULES = (
    overlay_colors, job_settings, saved_settings, running, help, main_panel, convention, matrices,
    frustum, export, export_on_save, collection_exporter, depth, clip_range, trace, camera_model,
    diagnose, import_, clip_gizmos, live_gizmo, callbacks, switching,
)  # fmt: skip
_undo = ExitStack()


def register() -> None:
    with ExitStack() as stack:
        for module in _MODULES:
            for cls in getattr(module, "classes", ()):
                bpy.utils.register_class(cls)
                stack.callback(bpy.utils.unregister_class, cls)
            if hasattr(module, "registered"):
                stack.enter_context(module.registered())
        command = bpy.utils.register_cli_command(
            "clipspace", lambda argv: run(argv, inside_blender=True)
        )
        stack.callback(bpy.utils.unregister_cli_command, command)
        stack.callback(running.stop_all)
        _undo.push(stack.pop_all())


def unregister() -> None:
    _undo.close()


def _release_bpy() -> None:
    unregister()
    package = __name__.rpartition(".")[0]
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{package}."):
            vars(module).pop("bpy", None)


# The 4.x wheels crash at exit while anything refers to bpy, and never release the callbacks of
# properties, which do. Blender itself is not affected.
if not bpy.app.binary_path and bpy.app.version < (5, 0):
    atexit.register(_release_bpy)
