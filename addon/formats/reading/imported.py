"""The result of a reader: cameras as a rig or a sequence, with the pictures that they took."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.camera.decomposition import Recovered, gathered
from ...core.errors import JobWarning, quoted
from ...core.frames import LAST_FRAME
from ...core.maths.transforms import Array
from .source_errors import MalformedError

# As Clipspace names its pictures: 0012.png, or 0012.Camera.png.
_OWN_NAME = re.compile(r"(-?\d{4,6})(?:\.(.+))?\.\w+")
# As phones name them: IMG_20240131_174502.jpg, or 2024-01-31 at 17.45.02.png.
_DATE_AND_TIME = re.compile(
    r"(?<!\d)(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d\D{0,4}[0-2]\d[-_.:h]?[0-5]\d[-_.:m]?[0-5]\d"
)
PICTURE = re.compile(
    r"\.(png|jpe?g|tiff?|bmp|exr|webp|tga|hdr|jp2|p[pg]m|heic|dng)$", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Imported(Recovered):
    """The contents of a camera source, in Blender's world.

    `pictures` and `photos` are empty, or have a name and a file for each camera. `points` is
    (n, 3) and `colors` (n, 3) in sRGB bytes. `depths` are distances at which the source says that
    there is something to see.
    """

    pictures: tuple[str, ...] = ()
    photos: tuple[Path | None, ...] = ()
    points: Array | None = None
    colors: Array | None = None
    depths: tuple[float, ...] = ()
    has_clip_range: bool = False

    def warned(self, *warnings: JobWarning) -> Imported:
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))


def base_name(picture: str) -> str:
    return re.split(r"[/\\]", picture)[-1]


def without_extension(picture: str) -> str:
    return PICTURE.sub("", picture)


def natural_key(name: str) -> list[str]:
    """Sorts 9 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def numbers_in(names: list[str]) -> list[int] | None:
    """Each name's number, if the names are one stem and a number that can be a frame."""
    stems = (_DATE_AND_TIME.sub("", without_extension(base_name(name))) for name in names)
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


def _places(names: list[str]) -> list[tuple[str, int]]:
    """A camera's name and a frame for each of the sorted names."""
    matches = [_OWN_NAME.fullmatch(base_name(name)) for name in names]
    places = [(match[2] or "Camera", int(match[1])) for match in matches if match]
    if len(set(places)) == len(names):
        return places
    frames = numbers_in(names) or list(range(1, len(names) + 1))
    # Blender's first frame is 1, so a whole run from 0 starts there.
    shift = sorted(frames) == list(range(len(names)))
    return [("Camera", frame + shift) for frame in frames]


def as_sequence(pictures: list[tuple[str, Recovered]], *warnings: JobWarning) -> Imported:
    """Give each picture's camera a frame: the number in its name, or else its place by name."""
    if not pictures:
        raise MalformedError("it has no camera pose")
    pictures = sorted(pictures, key=lambda picture: natural_key(picture[0]))
    places = _places([name for name, _ in pictures])
    ordered = sorted(zip(places, pictures, strict=True), key=lambda pair: pair[0][1])
    sequence = gathered([view.named(*place) for place, (_, view) in ordered], *warnings)
    names = tuple(name for _, (name, _) in ordered)
    return Imported(sequence.cameras, sequence.warnings, names if any(names) else ())


def as_rig(views: dict[str, Recovered], *warnings: JobWarning, prefix: str = "Camera ") -> Imported:
    """Cameras that exist side by side, each named by its key. A single one is called Camera."""
    if len(views) == 1 and prefix:
        views, prefix = dict.fromkeys([""], *views.values()), "Camera"
    unposed = [key for key, view in views.items() if "no-pose" in {w.code for w in view.warnings}]
    if 0 < len(unposed) < len(views):
        views = {key: view.without("no-pose") for key, view in views.items()}
        text = f"Import found no pose for {quoted(unposed)}. Such a camera is at the origin."
        warnings += (JobWarning("no-pose", text),)
    rig = gathered([view.named(f"{prefix}{key}".strip(), 1) for key, view in views.items()])
    return Imported(rig.cameras, rig.warnings).warned(*warnings)
