"""Files that are recognised but not read. Each message names another way to get the cameras."""

import re
from pathlib import Path

from ...core.errors import ClipspaceError
from ..reading.members import Members, has_keys

_GLTF = "a glTF file from another program", "Use Blender's File > Import > glTF 2.0"
_SCENE = "an FBX, Alembic or USD file", "Use Blender's own importer under File > Import"
_FSPY = "a camera from fSpy", "Open its project with fSpy's own importer, the fSpy-Blender add-on"
_METASHAPE = "Metashape's camera XML", "In Metashape, export the cameras in COLMAP's format"
_MITSUBA = "a Mitsuba scene", "Use the mitsuba-blender add-on, which imports its sensors as cameras"
_BASE64 = "OpenCV's base64", "Save it again with cv::FileStorage, without the BASE64 flag"


def _refuse_if(has_signature: object, kind: str, way: str) -> None:
    if has_signature:
        raise ClipspaceError(f"This is {kind}, which Import does not read. {way}.")


def refuse_file(path: Path, start: bytes) -> None:
    """`start` is the first bytes of a file that is not Clipspace's own."""
    _refuse_if(start.startswith(b"glTF"), *_GLTF)
    _refuse_if(start.startswith(b"fspy"), *_FSPY)
    _refuse_if(re.fullmatch(r"(?i)\.(fbx|abc|usd[acz]?)", path.suffix), *_SCENE)


def refuse_document(root: Members, text: str) -> None:
    _refuse_if(has_keys(root.get("asset"), "version"), *_GLTF)
    _refuse_if(root.has("cameraTransform", "horizontalFieldOfView"), *_FSPY)
    _refuse_if(root.has("chunk") and text.lstrip().startswith("<"), *_METASHAPE)
    _refuse_if(root.has("sensor") and re.search(r"<scene\s++version", text[:4096]), *_MITSUBA)


def refuse_base64(text: str) -> None:
    _refuse_if(re.search(r'!!binary|\$base64\$|type_id="binary"', text), *_BASE64)
