"""The pictures that a camera file names: their frame numbers, their files and their sizes."""

import os
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import IO

from ...core.frames import LAST_FRAME
from .calibration import Size

PICTURE = re.compile(r"(?i)\.(png|jpe?g|tiff?|bmp|exr|webp|tga|hdr|jp2|p[pg]m|heic|dng)$")
# MVSNet and DTU have a camera file for each picture. The group is the picture's name.
CAMERA_FILE = re.compile(r"(?i)(\d+(?=_cam)|pos_\d+)(?:_cam)?\.txt")
# As Clipspace names its pictures: 0012.png, or 0012.Camera.png.
_OWN_NAME = re.compile(r"(-?\d{4,6})(?:\.(.+))?\.\w+")
# As phones name them: IMG_20240131_174502.jpg, or 2024-01-31 at 17.45.02.png.
_DATE_AND_TIME = re.compile(
    r"(?<!\d)(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d\D{0,4}[0-2]\d[-_.:h]?[0-5]\d[-_.:m]?[0-5]\d"
)
_FOLDERS = ("", "images", "input", "rgb", "image", "color", "images_2", "images_4", "images_8")
# A camera file in one of these is below its project's folder.
_INNER = re.compile(r"(?i)\d+|sparse.*|colmap.*|cams?(_\d)?|te?xt|model|poses?")
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def base_name(picture: str) -> str:
    return re.split(r"[/\\]", picture)[-1]


def natural_key(name: str) -> list[str]:
    """Sorts 9 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _numbers_in(names: list[str]) -> list[int] | None:
    """Each name's number, if the names are one stem and a number that can be a frame."""
    stems = (_DATE_AND_TIME.sub("", PICTURE.sub("", base_name(name))) for name in names)
    split = [re.split(r"([0-9]+)", stem) for stem in stems]
    if len({len(parts) for parts in split}) > 1 or len(split[0]) == 1:
        return None
    columns = list(zip(*split, strict=True))
    varying = [index for index, column in enumerate(columns) if len(set(column)) > 1]
    index, *others = varying or [len(columns) - 2]
    if others or not index % 2 or max(map(len, columns[index])) > 20:
        return None
    numbers = [int(word) for word in columns[index]]
    return numbers if len(set(numbers)) == len(names) and max(numbers) <= LAST_FRAME else None


def cameras_and_frames(names: list[str]) -> list[tuple[str, int]]:
    """A camera's name and a frame for each sorted name: its number, or else its place."""
    matches = [_OWN_NAME.fullmatch(base_name(name)) for name in names]
    places = [(match[2] or "Camera", int(match[1])) for match in matches if match]
    if len(set(places)) == len(names):
        return places
    frames = _numbers_in(names) or list(range(1, len(names) + 1))
    # Blender's first frame is 1, so a whole run from 0 starts there.
    shift = 1 if sorted(frames) == list(range(len(names))) else 0
    return [("Camera", frame + shift) for frame in frames]


def _jpeg_size(file: IO[bytes]) -> Size | None:
    file.seek(2)
    while True:
        mark, kind, length = struct.unpack(">BBH", file.read(4))
        if mark != 0xFF or length < 2:
            return None
        if kind in _JPEG_FRAMES:
            height, width = struct.unpack(">xHH", file.read(5))
            return width, height
        file.seek(length - 2, os.SEEK_CUR)


class Photos:
    """The photos near some folders, in any letter case, and also if converted to another type."""

    def __init__(self, *folders: Path) -> None:
        tops = list(folders[:1])
        while tops and _INNER.fullmatch(tops[-1].name):
            tops.append(tops[-1].parent)
        tops += folders[1:]
        self._roots = [top / name for top in tops for name in _FOLDERS]
        self._roots += [top.parent / "images" for top in tops[-1:]]
        self._listings: dict[tuple[Path, str], dict[str, Path]] = {}

    def _listing(self, root: Path, inner: str = "") -> dict[str, Path]:
        """A folder's photos by their names, by those in lower case, and by lower-case stems."""
        if (root, inner) not in self._listings:
            folder, names = Path(os.path.normpath(root / inner)), list[str]()
            with suppress(OSError, ValueError):
                names = sorted(filter(PICTURE.search, os.listdir(root / inner)))
            keys = {PICTURE.sub("", name).lower(): name for name in names}
            keys |= {key: name for name in names for key in (name.lower(), name)}
            self._listings[root, inner] = {key: folder / name for key, name in keys.items()}
        return self._listings[root, inner]

    def find(self, picture: str) -> Path | None:
        name = base_name(picture)
        keys = name, name.lower(), PICTURE.sub("", name).lower()
        # A path from another machine may lead nowhere, so the bare name is tried as well.
        inner_folders = (picture.removesuffix(name).replace("\\", "/"), "") if name else ()
        listings = (self._listing(root, inner) for inner in inner_folders for root in self._roots)
        return next((listing[key] for listing in listings for key in keys if key in listing), None)

    def in_order(self, count: int) -> list[str]:
        """For a file that names no pictures: those of the first folder that has as many."""
        listings = ({path.name for path in self._listing(root).values()} for root in self._roots)
        return next((sorted(names) for names in listings if len(names) == count), [""] * count)

    def size(self, picture: str) -> Size | None:
        """The size of a PNG or JPEG photo."""
        if (photo := self.find(picture)) and photo.is_file():
            with suppress(OSError, struct.error), photo.open("rb") as file:
                mark, width, height = struct.unpack(">4s12xII", file.read(24))
                if mark == b"\x89PNG":
                    return width, height
                if mark.startswith(b"\xff\xd8"):
                    return _jpeg_size(file)
        return None
