"""The GLB container: a header, a JSON chunk and a binary chunk."""

from __future__ import annotations

import json
import struct
from pathlib import Path
from typing import IO, Any

from ...core.errors import ClipspaceError
from ...core.records import Export
from .. import clipspace_json
from ..files import reading
from ..header import MemberError, parse_json, parsing

MAGIC = b"glTF"
# The header states the file's length in 32 bits.
MAX_BYTES = 2**32 - 1
_HEADER, _CHUNK = struct.Struct("<4sII"), struct.Struct("<I4s")


def opening_bytes(document: dict[str, Any], binary_size: int) -> bytes | None:
    """All of a GLB that comes before its binary data, or None if the file would be too large.

    `binary_size` must be a multiple of 4.
    """
    text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    text += b" " * (-len(text) % 4)
    total = _HEADER.size + _CHUNK.size + len(text)
    if binary_size:
        total += _CHUNK.size + binary_size
    if total > MAX_BYTES:
        return None
    opening = _HEADER.pack(MAGIC, 2, total) + _CHUNK.pack(len(text), b"JSON") + text
    return opening + _CHUNK.pack(binary_size, b"BIN") if binary_size else opening


def _read_exactly(file: IO[bytes], length: int) -> bytes:
    data = file.read(length)
    if len(data) < length:
        raise MemberError("it is cut short")
    return data


def _read_chunk(file: IO[bytes]) -> bytes:
    length, _ = _CHUNK.unpack(_read_exactly(file, _CHUNK.size))
    return _read_exactly(file, length)


def _read_json(file: IO[bytes]) -> dict[str, Any]:
    magic, version, _ = _HEADER.unpack(_read_exactly(file, _HEADER.size))
    if (magic, version) != (MAGIC, 2):
        raise MemberError("it is not binary glTF 2.0")
    if not isinstance(document := parse_json(_read_chunk(file)), dict):
        raise MemberError("its JSON is not an object")
    return document


def read_glb(path: Path) -> tuple[dict[str, Any], bytes]:
    """The JSON document and the binary chunk of a GLB."""
    with reading(path), parsing(path, "a GLB file"), path.open("rb") as file:
        document = _read_json(file)
        return document, _read_chunk(file) if document.get("buffers") else b""


def read_export(path: Path) -> Export:
    """The views that `export -o shot.glb` stores in `extras.clipspace`. They have no objects."""
    with reading(path), parsing(path, "a Clipspace export"), path.open("rb") as file:
        extras = _read_json(file).get("extras")
        if not isinstance(extras, dict) or "clipspace" not in extras:
            raise ClipspaceError(
                f"{path} is a glTF file without Clipspace's camera data. Write one with "
                "`clipspace export -o shot.glb`, or open this one with File > Import > glTF 2.0."
            )
        return clipspace_json.from_document(extras["clipspace"])
