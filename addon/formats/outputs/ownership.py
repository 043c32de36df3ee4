"""Which files Clipspace wrote, and where the others go when they are in the way.

A file is recognised by its content, so the answer is the same after a copy or a checkout, and for
the files of older releases. Depth layers and a dataset's pictures are not recognised here: their
checksums are in the depth view's JSON, and in the dataset folder's list.
"""

from __future__ import annotations

import hashlib
import os
import re
import struct
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import IO

from ...core.errors import ClipspaceError, quoted
from ..files import when_free, writing

_HEAD_BYTES = 2048
# How the files of each format begin.
_SIGNATURES = re.compile(
    b"|".join(
        (
            rb'\{\s*"format": "clipspace(?:-depth)?",',
            # NPZ: the first member is the JSON header, as a NumPy string.
            rb"PK.{28}header\.npy.{,256}" + re.escape('{"format": "clipspace"'.encode("utf-32-le")),
            rb'glTF.{,1024}"generator": ?"[^"]{,100}Clipspace',
            # A text format with comments says so in its first line.
            rb"(?:#|//|/\*)[^\n]{,200}(?i:written|generated) by Clipspace",
            # PNG: a text chunk straight after the header.
            rb"\x89PNG.{33}tEXtSoftware\0Clipspace",
            # OpenCV's FileStorage, as YAML and as JSON.
            rb'%YAML:1\.0\n---\nframe: -?\d+\ncamera: "[^\n]*\nstereo_eye: ',
            rb'\{\n  "frame": -?\d+,\n  "camera": "[^\n]*\n  "stereo_eye": ',
            # COLMAP's cameras.txt and images.txt. COLMAP itself writes other comments.
            rb"# CAMERA_ID MODEL WIDTH HEIGHT fx fy cx cy\n",
            rb"# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, then a line of points\n",
        )
    ),
    re.DOTALL,
)
# A transforms.json has no room for a mark, and people add to it. So it counts as ours only if it
# has just the keys and the picture names that our export without images writes.
_TRANSFORMS_START = b'{\n  "camera_model": "OPENCV",\n'
_TRANSFORMS_MEMBER = re.compile(
    rb' *"(?:(?:camera_model|w|h|fl_x|fl_y|cx|cy|frames|transform_matrix)": '
    rb'|file_path": "images/-?\d{4,7}\.(?:[^"]*\.)?png",)'
)
# A seal is a checksum appended to a .blend file that `import` wrote. It has the form of a skippable
# Zstandard frame, so that a compressed file stays valid.
_SEAL_TEXT = b"Written by Clipspace, SHA-1 "
_SEAL_START = struct.pack("<II", 0x184D2A50, len(_SEAL_TEXT) + 40) + _SEAL_TEXT
_SEAL_BYTES = len(_SEAL_START) + 40


def digest(content: bytes) -> str:
    return hashlib.sha1(content, usedforsecurity=False).hexdigest()


def _digest_of_start(file: IO[bytes], size: int) -> str:
    checksum = hashlib.sha1(usedforsecurity=False)
    file.seek(0)
    while size and (block := file.read(min(size, 1 << 20))):
        checksum.update(block)
        size -= len(block)
    return checksum.hexdigest()


def file_digest(path: Path) -> str | None:
    """The digest of a file's content, or None if there is no such file or it cannot be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return _digest_of_start(file, file.seek(0, os.SEEK_END))
    except OSError:
        return None


def seal_blend(path: Path) -> None:
    """Append the file's digest. Blender ignores it, and drops it when the user saves the file."""
    with path.open("r+b") as file:
        checksum = _digest_of_start(file, file.seek(0, os.SEEK_END))
        file.write(_SEAL_START + checksum.encode())


def _is_sealed(file: IO[bytes]) -> bool:
    size = file.seek(0, os.SEEK_END) - _SEAL_BYTES
    file.seek(max(size, 0))
    seal = file.read()
    return seal.startswith(_SEAL_START) and seal.endswith(_digest_of_start(file, size).encode())


def is_own_output(path: Path) -> bool:
    """Whether replacing the file loses nothing, because Clipspace wrote it or it is empty."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            # Git and editors on Windows change the line ends of text.
            text = head.replace(b"\r\n", b"\n")
            if text.startswith(_TRANSFORMS_START):
                file.seek(0)
                return all(_TRANSFORMS_MEMBER.match(line) for line in file if b'"' in line)
            signed = _SIGNATURES.match(head) or _SIGNATURES.match(text)
            return bool(not head or signed or _is_sealed(file))
    except OSError:
        return False


def backup_name(path: Path) -> Path:
    """A name beside `path` that is not in use.

    A .blend file keeps its extension, so that Blender lists it. Other files lose theirs, because
    tools such as Instant NGP read every .json file in a folder.
    """
    is_blend = path.suffix.lower() == ".blend"
    stem, suffix = (path.stem, path.suffix) if is_blend else (path.name, "")
    names = (path.with_name(f"{stem}.backup{number}{suffix}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def move_to_backup(path: Path) -> Path:
    """Rename a file to `backup_name`, and return that name."""
    backup = backup_name(path)
    with writing(path):
        when_free(lambda: path.replace(backup))
    return backup


def refuse_to_mix(folder: Path, paths: Sequence[Path], what: str) -> None:
    """Refuse a folder in which readers would take these files together with the new ones."""
    if paths:
        names = quoted(path.relative_to(folder).as_posix() for path in paths)
        raise ClipspaceError(
            f"{folder} holds {what}: {names}. Choose another folder, or clear this one."
        )
