"""Files that are recognised but not read. Each message names another way to get the cameras."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ...core.errors import ClipspaceError
from ..reading.members import has_keys

_GLTF = (
    "This is a glTF file, and Import reads only the .glb files that Clipspace exports. Use "
    "Blender's File > Import > glTF 2.0, which brings the cameras too."
)
_FSPY = (
    "This is a camera from fSpy, which Import does not read. Open the .fspy project with fSpy's "
    "own importer for Blender, the fSpy-Blender add-on."
)
_METASHAPE = (
    "This is Metashape's camera XML, which Import does not read. In Metashape, choose File > "
    "Export > Export Cameras with the COLMAP format, and import that folder."
)
_MITSUBA = (
    "This is a Mitsuba scene, which Import does not read. Use the mitsuba-blender add-on, which "
    "imports its sensors as cameras."
)
_BASE64 = (
    "OpenCV wrote this file's matrices in base64, which Import does not read. Save it again with "
    "cv::FileStorage, without the BASE64 flag."
)
_SCENE_FORMATS = (".fbx", ".abc", ".usd", ".usda", ".usdc", ".usdz")


def refuse_file(path: Path, start: bytes) -> None:
    """`start` is the first bytes of a file that is not Clipspace's own."""
    if start.startswith(b"glTF"):
        raise ClipspaceError(_GLTF)
    if start.startswith(b"fspy"):
        raise ClipspaceError(_FSPY)
    if path.suffix.lower() in _SCENE_FORMATS:
        raise ClipspaceError(
            f"Import does not read {path.suffix} files. Use Blender's own importer under File > "
            "Import, which brings the cameras too."
        )


def refuse_document(document: Any, text: str) -> None:
    if has_keys(document, "asset") and has_keys(document.get("asset"), "version"):
        raise ClipspaceError(_GLTF)
    if has_keys(document, "cameraTransform", "horizontalFieldOfView"):
        raise ClipspaceError(_FSPY)
    if has_keys(document, "chunk") and text.lstrip().startswith("<"):
        raise ClipspaceError(_METASHAPE)
    if has_keys(document, "sensor") and re.search(r"<scene\s++version", text[:4096]):
        raise ClipspaceError(_MITSUBA)


def refuse_base64(text: str) -> None:
    if re.search(r'!!binary|\$base64\$|type_id="binary"', text):
        raise ClipspaceError(_BASE64)
