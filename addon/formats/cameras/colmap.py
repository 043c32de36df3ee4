"""COLMAP's models, as text and in binary: world to camera, and pixel centres at 0.5."""

import re
import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.depth.starting_points import Cloud
from ...core.errors import ClipspaceError, quoted
from ...core.maths.transforms import Array, quaternion_from_rotation, rotation_from_quaternion
from ..files import reading
from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, intrinsics
from ..reading.markup import read_any_text
from ..reading.members import checked_numbers
from ..reading.source_errors import MalformedError, parsing_as
from .writing import cv_from_world

T = TypeVar("T")

# In the order of their numbers in binary files: how many focal lengths, and how many parameters.
_MODELS = {
    "SIMPLE_PINHOLE": (1, 3), "PINHOLE": (2, 4), "SIMPLE_RADIAL": (1, 4), "RADIAL": (1, 5),
    "OPENCV": (2, 8), "OPENCV_FISHEYE": (2, 8), "FULL_OPENCV": (2, 12), "FOV": (2, 5),
    "SIMPLE_RADIAL_FISHEYE": (1, 4), "RADIAL_FISHEYE": (1, 5), "THIN_PRISM_FISHEYE": (2, 12),
    "RAD_TAN_THIN_PRISM_FISHEYE": (2, 16), "SIMPLE_DIVISION": (1, 4), "DIVISION": (2, 5),
    "SIMPLE_FISHEYE": (1, 3), "FISHEYE": (2, 4), "EUCM": (2, 6), "EQUIRECTANGULAR": (0, 2),
}  # fmt: skip
_POINT = np.dtype([("id", "<u8"), ("xyz", "<f8", 3), ("rgb", "u1", 3), ("error", "<f8")])
_FEATURE_BYTES, _TRACK_BYTES = 24, 8


class CameraRow(NamedTuple):
    number: int
    model: str
    width: int
    height: int
    parameters: tuple[float, ...]


class ImageRow(NamedTuple):
    name: str
    lens: int
    pose: tuple[float, ...]  # The quaternion w, x, y, z, and then the translation.


def _lines(text: str, fields: int, fewest: int) -> Iterator[list[str]]:
    """The words of each line that is no comment. The last of `fields` words holds the rest."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        line, start = text[start:end].strip(), end
        if line and line[0] != "#":
            if len(words := line.split(None, fields - 1)) < fewest:
                raise MalformedError(f"the line {line[:40]!r} is too short")
            yield words


def _text_lenses(text: str) -> Iterator[CameraRow]:
    for number, model, *words in _lines(text, 99, 5):
        key, width, height, *parameters = checked_numbers([number, *words], "a camera").tolist()
        yield CameraRow(int(key), model.upper(), round(width), round(height), tuple(parameters))


def _text_images(text: str) -> Iterator[ImageRow]:
    may_be_features = False
    for words in _lines(text, 10, 1):
        # A line of x, y and a point's number follows each image, but is often empty or left out.
        is_named = len(words) == 10 and re.search(r"^\S++$", words[9][:999])
        if may_be_features and not is_named and re.fullmatch(r"[-+.\d\s]++", words[-1][-8:]):
            may_be_features = False
            continue
        if len(words) != 10:
            raise MalformedError(f"the line {' '.join(words)[:40]!r} does not have 10 fields")
        may_be_features = True
        *pose, lens = checked_numbers(words[1:9], f"the pose of {words[9][:60]!r}").tolist()
        yield ImageRow(words[9], int(lens), tuple(pose))


def _text_points(text: str) -> Iterator[Array]:
    """Positions, and then colours."""
    numbers = array("d")
    for words in _lines(text, 8, 7):
        try:
            numbers.extend(map(float, words[1:7]))
        except ValueError:
            raise MalformedError(f"point {words[0][:40]!r} is not made of numbers") from None
    table = np.asarray(numbers).reshape(-1, 6)
    yield from (table[:, :3], np.nan_to_num(table[:, 3:]).clip(0, 255).astype(np.uint8))


class _Binary:
    """A binary file, read from the front."""

    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, 0

    def unpack(self, layout: str) -> tuple[Any, ...]:
        start, self.place = self.place, self.place + struct.calcsize(layout)
        if self.place > len(self.data):
            raise MalformedError("it ends too early")
        return struct.unpack_from(layout, self.data, start)

    def count(self, entry_bytes: int) -> int:
        """A count of entries of at least this size, if the rest of the file can hold them."""
        if (count := int(self.unpack("<Q")[0])) * entry_bytes > len(self.data) - self.place:
            raise MalformedError(f"it counts {count:,} entries, which it is too short to hold")
        return count

    def skip_list(self, entry_bytes: int) -> None:
        count = self.count(entry_bytes)
        self.place += count * entry_bytes


def _binary_lenses(file: _Binary) -> Iterator[CameraRow]:
    for _ in range(file.count(24)):
        number, kind, width, height = file.unpack("<IiQQ")
        if not 0 <= kind < len(_MODELS):
            raise MalformedError(f"camera model {kind} is not known")
        model, (_, count) = list(_MODELS.items())[kind]
        yield CameraRow(number, model, width, height, file.unpack(f"<{count}d"))


def _binary_images(file: _Binary) -> Iterator[ImageRow]:
    for _ in range(file.count(64)):
        *pose, lens = file.unpack("<4x7dI")
        (name,) = file.unpack(f"{max(0, file.data.find(0, file.place) - file.place)}sx")
        file.skip_list(_FEATURE_BYTES)
        yield ImageRow(name.decode(errors="replace"), lens, tuple(pose))


def _binary_points(file: _Binary) -> Iterator[Array]:
    """Positions, and then colours."""
    starts = array("q")
    for _ in range(file.count(_POINT.itemsize)):
        starts.append(file.place)
        file.place += _POINT.itemsize
        file.skip_list(_TRACK_BYTES)
    # Tracks differ in length, so a point can start at any byte.
    anywhere = np.ndarray(max(0, len(file.data) - _POINT.itemsize), _POINT, file.data, strides=[1])
    yield from (anywhere[field][np.asarray(starts)] for field in ("xyz", "rgb"))


def _parsed(
    path: Path, builder: CameraBuilder, text: Callable[[str], Iterator[T]],
    binary: Callable[[_Binary], Iterator[T]],
) -> list[T]:  # fmt: skip
    with reading(path), parsing_as(path, "a COLMAP file"):
        if path.suffix.lower() == ".txt":
            return list(text(read_any_text(path, builder)))
        rows = list(binary(file := _Binary(path.read_bytes())))
        if file.place < len(file.data):
            raise MalformedError("it goes on after its end")
        return rows


def _model(
    files: dict[str, Path], suffix: str, builder: CameraBuilder
) -> tuple[dict[int, CameraRow], list[ImageRow]]:
    lenses = _parsed(files["cameras" + suffix], builder, _text_lenses, _binary_lenses)
    images = _parsed(files["images" + suffix], builder, _text_images, _binary_images)
    return {lens.number: lens for lens in lenses}, images


def _calibration(lens: CameraRow, builder: CameraBuilder) -> Calibration:
    focals, count = _MODELS.get(lens.model, (0, 0))
    if not focals:
        builder.check_model(lens.model)
        raise MalformedError(f"the camera model {lens.model!r} is not known")
    # Some tools leave out the last distortion terms.
    if not focals + 2 <= len(lens.parameters) <= count:
        raise MalformedError(f"{lens.model} has {count} parameters, not {len(lens.parameters)}")
    fx, fy, cx, cy, *terms = lens.parameters[: 2 - focals] + lens.parameters
    distorts = any(terms[: 1 if lens.model == "EUCM" else None]) or "FISHEYE" in lens.model
    k, size = intrinsics(fx, fy, cx, cy), (lens.width, lens.height)
    return Calibration(k, size, lens.model if distorts else "", distorts, first_pixel=0.5)


def _summary(lenses: dict[int, CameraRow], images: list[ImageRow]) -> Array:
    """All that a model says of its pictures, in the order of their names."""
    values = {key: (lens.width, lens.height, *lens.parameters) for key, lens in lenses.items()}
    return np.array([v for row in sorted(images) for v in (*row.pose, *values.get(row.lens, ()))])


def _is_also_as_text(files: dict[str, Path], summary: Array, builder: CameraBuilder) -> bool:
    with suppress(ClipspaceError):
        other = _summary(*_model(files, ".txt", builder))
        return other.shape == summary.shape and np.allclose(other, summary, rtol=1e-9)
    return False


def model_kinds(names: Iterable[str]) -> list[str]:
    """The suffixes of the models among lower-case file names. Binary is first, as in COLMAP."""
    return [kind for kind in (".bin", ".txt") if {"cameras" + kind, "images" + kind} <= {*names}]


def read(files: dict[str, Path], builder: CameraBuilder) -> None:
    """`files` are those of a folder that has a model, by their names in lower case."""
    kind, *other_kinds = model_kinds(files)
    lenses, images = _model(files, kind, builder)
    calibrations = {key: _calibration(lens, builder) for key, lens in lenses.items()}
    for image in images:
        if image.lens not in lenses:
            raise MalformedError(f"camera {image.lens} is not in cameras{kind}")
        pose = rotation_from_quaternion(image.pose[:4])
        pose[:3, 3] = image.pose[4:]
        builder.add(calibrations[image.lens], pose, "", image.name)
    if other_kinds and not _is_also_as_text(files, _summary(lenses, images), builder):
        text = "The folder has a binary model and a text model that differs. As in COLMAP, the"
        builder.warn("two-models", f"{text} binary one is read: move it away to get the other.")
    if unused := quoted(map(str, sorted(lenses.keys() - {image.lens for image in images}))):
        builder.warn("unused-cameras", f"Cameras that no image uses are left out: {unused}.")
    path = files.get("points3d" + kind)
    if builder.hints.wants_points and path and path.is_file() and path.stat().st_size >= 16:
        points, colors = _parsed(path, builder, _text_points, _binary_points)
        if not (is_finite := (np.abs(points) < 1e30).all(axis=1)).all():
            text = f"Points that are not finite are left out: {(~is_finite).sum():,}."
            builder.warn("points-not-finite", text)
        if is_finite.any():
            blender_from_world = np.linalg.inv(builder.world().world_from_blender)[:3, :3]
            builder.result.points = points[is_finite] @ blender_from_world.T
            builder.result.colors = colors[is_finite]


def _rows(pictures: dict[str, Camera]) -> tuple[list[CameraRow], list[ImageRow]]:
    """One PINHOLE lens for each distinct set of intrinsics, and one image for each picture."""
    lenses: dict[tuple[float, ...], CameraRow] = {}
    images = []
    for name, camera in pictures.items():
        size = camera.width, camera.height
        pinhole = tuple(float(f"{v:.12g}") for v in (camera.fx, camera.fy, camera.cx, camera.cy))
        lens = lenses.setdefault(
            size + pinhole, CameraRow(len(lenses) + 1, "PINHOLE", *size, pinhole)
        )
        pose = cv_from_world(camera)
        numbers = (*quaternion_from_rotation(pose).tolist(), *pose[:3, 3].tolist())
        images.append(ImageRow(name, lens.number, numbers))
    return list(lenses.values()), images


def lens_count(pictures: dict[str, Camera]) -> int:
    return len(_rows(pictures)[0])


def text_model(pictures: dict[str, Camera], cloud: Cloud | None = None) -> dict[str, bytes]:
    """The three text files by name. COLMAP needs points3D.txt even if it is empty."""
    lenses, images = _rows(pictures)
    cameras_text = "# CAMERA_ID MODEL WIDTH HEIGHT fx fy cx cy\n" + "".join(
        f"{number} {model} {' '.join(f'{v:.12g}' for v in (width, height, *parameters))}\n"
        for number, model, width, height, parameters in lenses
    )
    images_text = "# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, then a line of points\n"
    images_text += "".join(
        f"{number} {' '.join(map(repr, image.pose))} {image.lens} {image.name}\n\n"
        for number, image in enumerate(images, 1)
    )
    points = b""
    if cloud:
        points = b"# POINT3D_ID X Y Z R G B ERROR, and no track\n" + b"".join(
            b"%d %.9g %.9g %.9g %d %d %d 0\n" % (number, *point, *color)
            for number, (point, color) in enumerate(zip(cloud.points, cloud.colors, strict=True), 1)
        )
    return {
        "points3D.txt": points,
        "images.txt": images_text.encode(),
        "cameras.txt": cameras_text.encode(),
    }


def binary_model(pictures: dict[str, Camera], cloud: Cloud) -> dict[str, bytes]:
    """The three binary files by name."""
    lenses, images = _rows(pictures)
    points = np.zeros(len(cloud.points), [*_POINT.descr, ("track_length", "<u8")])
    points["id"] = np.arange(len(points)) + 1
    points["xyz"], points["rgb"] = cloud.points, cloud.colors
    # A name ends in a zero byte, and the count of the image's 2D points follows.
    image_rows = (
        struct.pack("<I7dI", number, *image.pose, image.lens) + image.name.encode() + bytes(1 + 8)
        for number, image in enumerate(images, 1)
    )
    lens_rows = (
        struct.pack("<IiQQ4d", number, list(_MODELS).index(model), *size, *parameters)
        for number, model, *size, parameters in lenses
    )
    return {
        "points3D.bin": struct.pack("<Q", len(points)) + points.tobytes(),
        "images.bin": struct.pack("<Q", len(images)) + b"".join(image_rows),
        "cameras.bin": struct.pack("<Q", len(lenses)) + b"".join(lens_rows),
    }
