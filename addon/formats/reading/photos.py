"""Finding the photos that a camera file names, and their sizes."""

from __future__ import annotations

import os
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import IO

from .hints import Size
from .imported import PICTURE, base_name, without_extension

_FOLDERS = ("", "images", "input", "rgb", "image", "color", "images_2", "images_4", "images_8")
# A camera file in one of these is below its project's folder.
_INNER = re.compile(r"(?i)\d+|sparse.*|colmap.*|cams?(_\d)?|te?xt|model|poses?")
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def _jpeg_size(file: IO[bytes]) -> Size:
    file.seek(2)
    while True:
        mark, kind, length = struct.unpack(">BBH", file.read(4))
        if mark != 0xFF or length < 2:
            raise ValueError("no JPEG")
        if kind in _JPEG_FRAMES:
            height, width = struct.unpack(">xHH", file.read(5))
            return width, height
        file.seek(length - 2, os.SEEK_CUR)


class Photos:
    """The photos near a folder, in any letter case, and also if converted to another type."""

    def __init__(self, folder: Path, project: Path | None = None) -> None:
        tops = [folder]
        while _INNER.fullmatch(tops[-1].name):
            tops.append(tops[-1].parent)
        tops += [project] if project else []
        self._roots = [top / name for top in tops for name in _FOLDERS]
        self._roots.append(tops[-1].parent / "images")
        self._listings: dict[str, dict[str, str]] = {}

    def _listing(self, folder: str) -> dict[str, str]:
        if folder not in self._listings:
            names: list[str] = []
            with suppress(OSError, ValueError):
                names = sorted(filter(PICTURE.search, os.listdir(folder)))
            stems = {without_extension(name).lower(): name for name in names}
            self._listings[folder] = stems | {key: n for n in names for key in (n.lower(), n)}
        return self._listings[folder]

    def find(self, picture: str) -> Path | None:
        name = base_name(picture)
        keys = name, name.lower(), without_extension(name).lower()
        # A path from another machine may lead nowhere, so the bare name is tried as well.
        for inner in dict.fromkeys((picture.removesuffix(name).replace("\\", "/"), "")):
            for root in self._roots if name else ():
                folder = os.path.join(root, inner)
                listing = self._listing(folder)
                if photo := next((listing[key] for key in keys if key in listing), None):
                    return Path(os.path.normpath(folder), photo)
        return None

    def in_order(self, count: int) -> list[str]:
        """For a file that names no pictures: those of the first folder that has as many."""
        listings = (sorted(set(self._listing(str(root)).values())) for root in self._roots)
        return next((names for names in listings if len(names) == count), [])

    def size(self, picture: str) -> Size | None:
        """The size of a PNG or JPEG photo."""
        photo = self.find(picture)
        if photo and photo.is_file():
            with suppress(OSError, ValueError, struct.error), photo.open("rb") as file:
                mark, width, height = struct.unpack(">4s12xII", file.read(24))
                if mark == b"\x89PNG":
                    return width, height
                if mark.startswith(b"\xff\xd8"):
                    return _jpeg_size(file)
        return None
