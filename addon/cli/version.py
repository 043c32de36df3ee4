"""`clipspace --version`."""

from __future__ import annotations

import platform
import tomllib
from argparse import Namespace
from pathlib import Path
from typing import Any

from .arguments import has_bpy, require_blender

PACKAGE = Path(__file__).resolve().parent.parent


def manifest_path() -> Path:
    """The manifest is inside the package in the zip and the wheel, and next to it in a checkout."""
    path = PACKAGE / "blender_manifest.toml"
    return path if path.exists() else PACKAGE.with_name(path.name)


def manifest() -> dict[str, Any]:
    return tomllib.loads(manifest_path().read_text("utf-8"))


def print_versions(_arguments: Namespace) -> None:
    blender = "no Blender"
    try:
        if has_bpy():
            require_blender()
            import bpy

            blender = f"Blender {bpy.app.version_string} ({bpy.app.binary_path or 'bpy package'})"
    finally:
        print(f"Clipspace {manifest()['version']}, {blender}, Python {platform.python_version()}")
