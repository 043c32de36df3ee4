"""Clipspace: Blender's camera matrices in your engine's convention.

The names in `__all__` here and in `clipspace.core` are public. Importing this does not import bpy.
"""

from __future__ import annotations

from collections.abc import Generator
from importlib import import_module
from typing import TYPE_CHECKING, Any, Unpack

if TYPE_CHECKING:
    from . import core
    from .core.camera.conventions import Convention
    from .core.errors import ClipspaceError
    from .core.records import DepthView, Export, Objects, View
    from .formats.loading import load
    from .options import keywords

__all__ = [
    "ClipspaceError",
    "Convention",
    "DepthView",
    "Export",
    "Objects",
    "View",
    "capture",
    "capture_depth",
    "core",
    "load",
    "register",
    "unregister",
]

# These are imported on first use, so that the command can take over Ctrl-C before NumPy loads.
_DEFINED_IN = {
    "ClipspaceError": ".core.errors",
    "Convention": ".core.camera.conventions",
    "load": ".formats.loading",
    **dict.fromkeys(("DepthView", "Export", "Objects", "View"), ".core.records"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "core":
            return import_module(".core", __name__)
        if name in _DEFINED_IN:
            return getattr(import_module(_DEFINED_IN[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


def capture(**options: Unpack[keywords.ExportKeywords]) -> Export:
    """What `load` would give for an export of the open scene, with no file.

    The options have the names of the `export` command's flags. The scene is left as it was.
    """
    from .options import ExportOptions, keywords

    chosen = keywords.from_keywords(ExportOptions, keywords.ExportKeywords, options)
    from .api.capture import capture

    return capture(chosen)


def capture_depth(**options: Unpack[keywords.DepthKeywords]) -> Generator[DepthView, None, None]:
    """The open scene's depth, and the other layers that are asked for, view by view.

    The options have the names of the `depth` command's flags. Whenever a view is yielded, the
    scene is as it was.
    """
    from .options import DepthOptions, keywords

    chosen = keywords.from_keywords(DepthOptions, keywords.DepthKeywords, options)
    from .api.capture import capture_depth

    return capture_depth(chosen)


def register() -> None:
    """Add the panel, the operators and the `blender -c clipspace` command to Blender."""
    from . import ui

    ui.register()


def unregister() -> None:
    """Take away all that `register` added."""
    from . import ui

    ui.unregister()
