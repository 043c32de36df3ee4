"""COLMAP's models, as text and in binary: world to camera, and pixel centres at 0.5."""

from __future__ import annotations

import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.depth.starting_points import Cloud
from ...core.errors import ClipspaceError, JobWarning, quoted
from ...core.maths.transforms import (
    Array,
    quaternion_from_rotation,
    rotation_from_quaternion,
    translate,
)
from ..files import reading
from ..reading.calibrated import distortion_of, distortion_warnings, intrinsics
from ..reading.hints import Hints
from ..reading.imported import Imported, as_sequence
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
_COUNT = struct.Struct("<Q")
_LENS = struct.Struct("<IiQQ")
_IMAGE = struct.Struct("<4x7dI")
_POINT = np.dtype([("id", "<u8"), ("xyz", "<f8", 3), ("rgb", "u1", 3), ("error", "<f8")])
_FEATURE_BYTES, _TRACK_BYTES = 24, 8


class CameraRow(NamedTuple):
    """A row of COLMAP's list of cameras."""

    number: int
    model: str
    width: int
    height: int
    parameters: tuple[float, ...]


class ImageRow(NamedTuple):
    """A row of COLMAP's list of images. `pose` is the quaternion w, x, y, z and the translation."""

    pose: tuple[float, ...]
    lens: int
    name: str


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        line, start = text[start:end].strip(), end
        if line and line[0] != "#":
            yield line


def _text_lenses(text: str) -> Iterator[CameraRow]:
    for line in _lines(text):
        if len(words := line.split()) < 5:
            raise MalformedError(f"the line {line[:40]!r} is too short for a camera")
        number, width, height, *parameters = checked_numbers(
            words[:1] + words[2:], "a camera"
        ).tolist()
        yield CameraRow(
            int(number), words[1].upper(), round(width), round(height), tuple(parameters)
        )


def _is_features(line: str) -> bool:
    """A line of x, y and a point's number follows each image, but is often empty or left out."""
    words = line.split(maxsplit=12)
    return line[-1].isdigit() and len(words) != 10 and not any(map(str.isalpha, line[-8:]))


def _text_images(text: str) -> Iterator[ImageRow]:
    features_next = False
    for line in _lines(text):
        if features_next and _is_features(line):
            features_next = False
            continue
        if len(words := line.split(maxsplit=9)) != 10:
            raise MalformedError(f"the line {line[:40]!r} does not have 10 fields")
        features_next = True
        *pose, lens = checked_numbers(words[1:9], f"the pose of {words[9][:60]!r}").tolist()
        yield ImageRow(tuple(pose), int(lens), words[9])


def _text_points(text: str) -> tuple[Array, Array]:
    """Positions and colours."""
    numbers = array("d")
    for line in _lines(text):
        if len(words := line.split(maxsplit=7)) < 7:
            raise MalformedError(f"the line {line[:40]!r} is too short for a point")
        try:
            numbers.extend(map(float, words[1:7]))
        except ValueError:
            raise MalformedError(f"the line {line[:40]!r} is not made of numbers") from None
    table = np.asarray(numbers).reshape(-1, 6)
    return table[:, :3].copy(), np.nan_to_num(table[:, 3:]).clip(0, 255).astype(np.uint8)


def _unpack(layout: struct.Struct, data: bytes, start: int) -> tuple[Any, ...]:
    if start + layout.size > len(data):
        raise MalformedError("it ends too early")
    return layout.unpack_from(data, start)


def _count(data: bytes, start: int, entry_bytes: int) -> int:
    """The count at `start` of things of at least `entry_bytes` bytes, if the rest can hold them."""
    count: int = _unpack(_COUNT, data, start)[0]
    if count * entry_bytes > len(data) - start - _COUNT.size:
        raise MalformedError(
            f"it counts {count:,} entries, which its {len(data):,} bytes cannot hold"
        )
    return count


def _check_end(data: bytes, place: int) -> None:
    if place != len(data):
        raise MalformedError(
            "it ends too early" if place > len(data) else "it goes on after its end"
        )


def _binary_lenses(data: bytes) -> Iterator[CameraRow]:
    place = _COUNT.size
    for _ in range(_count(data, 0, _LENS.size)):
        number, kind, width, height = _unpack(_LENS, data, place)
        if not 0 <= kind < len(_MODELS):
            raise MalformedError(f"camera model {kind} is not known")
        model, (_, count) = list(_MODELS.items())[kind]
        parameters = _unpack(struct.Struct(f"<{count}d"), data, place + _LENS.size)
        place += _LENS.size + 8 * count
        yield CameraRow(number, model, width, height, parameters)
    _check_end(data, place)


def _binary_images(data: bytes) -> Iterator[ImageRow]:
    place = _COUNT.size
    for _ in range(_count(data, 0, _IMAGE.size + 1 + _COUNT.size)):
        *pose, lens = _unpack(_IMAGE, data, place)
        if (end := data.find(b"\0", place + _IMAGE.size)) < 0:
            raise MalformedError("it ends too early")
        yield ImageRow(tuple(pose), lens, data[place + _IMAGE.size : end].decode(errors="replace"))
        place = end + 1 + _COUNT.size + _FEATURE_BYTES * _count(data, end + 1, _FEATURE_BYTES)
    _check_end(data, place)


def _binary_points(data: bytes) -> tuple[Array, Array]:
    """Positions and colours."""
    fixed, place, starts = _POINT.itemsize, _COUNT.size, array("q")
    for _ in range(_count(data, 0, fixed + _COUNT.size)):
        if place + fixed + _COUNT.size > len(data):
            raise MalformedError("it ends too early")
        starts.append(place)
        place += fixed + _COUNT.size + _TRACK_BYTES * _COUNT.unpack_from(data, place + fixed)[0]
    _check_end(data, place)
    # Tracks differ in length, so a point can start at any byte.
    anywhere = np.ndarray((max(0, len(data) - fixed),), _POINT, data, strides=(1,))
    points = anywhere[np.asarray(starts)]
    return points["xyz"].copy(), points["rgb"].copy()


def _pinhole(lens: CameraRow) -> tuple[Array, str]:
    """K, and the name of the distortion model if the lens distorts."""
    distortion_of(lens.model, False)
    focals, count = _MODELS.get(lens.model, (0, 0))
    if not focals:
        raise MalformedError(f"the camera model {lens.model!r} is not known")
    # Some tools leave out the last distortion terms.
    if not focals + 2 <= len(lens.parameters) <= count:
        raise MalformedError(f"{lens.model} has {count} parameters, not {len(lens.parameters)}")
    fx, fy, cx, cy, *terms = lens.parameters[: 2 - focals] + lens.parameters
    distorts = any(terms[: 1 if lens.model == "EUCM" else None]) or "FISHEYE" in lens.model
    return intrinsics(fx, fy, cx, cy), lens.model if distorts else ""


def _parsed(
    path: Path, warnings: list[JobWarning], text: Callable[[str], T], binary: Callable[[bytes], T]
) -> T:
    if path.suffix.lower() == ".txt":
        return text(read_any_text(path, warnings))
    with reading(path):
        return binary(path.read_bytes())


def _with_points(imported: Imported, path: Path, hints: Hints) -> Imported:
    with parsing_as(path, "COLMAP's list of points"):
        points, colors = _parsed(path, [], _text_points, _binary_points)
    is_finite = (np.abs(points) < 1e30).all(axis=1)
    if not is_finite.all():
        text = f"Points that are not finite are left out: {(~is_finite).sum():,}."
        imported = imported.warned(JobWarning("points-not-finite", text))
        points, colors = points[is_finite], colors[is_finite]
    points = points @ np.linalg.inv(hints.vision_world())[:3, :3].T
    return replace(imported, points=points, colors=colors) if len(points) else imported


def _summary(lenses: Iterable[CameraRow], images: Iterable[ImageRow]) -> Array:
    """All that a model says of its pictures, in the order of their names."""
    values = {lens.number: (lens.width, lens.height, *lens.parameters) for lens in lenses}
    ordered = sorted(images, key=lambda image: image.name)
    return np.array([v for image in ordered for v in (*image.pose, *values.get(image.lens, ()))])


def _is_also_as_text(files: dict[str, Path], summary: Array) -> bool:
    with suppress(ClipspaceError):
        lenses = _text_lenses(read_any_text(files["cameras.txt"], []))
        other = _summary(lenses, _text_images(read_any_text(files["images.txt"], [])))
        return other.shape == summary.shape and np.allclose(other, summary, rtol=1e-9)
    return False


def model_kinds(names: Iterable[str]) -> list[str]:
    """The suffixes of the models among lower-case file names. Binary is first, as in COLMAP."""
    return [kind for kind in (".bin", ".txt") if {"cameras" + kind, "images" + kind} <= {*names}]


def read(files: dict[str, Path], hints: Hints) -> Imported:
    """`files` are those of a folder that has a model, by their names in lower case."""
    kinds, warnings, pictures = model_kinds(files), list[JobWarning](), []
    cameras_file, images_file = files["cameras" + kinds[0]], files["images" + kinds[0]]
    with parsing_as(cameras_file, "COLMAP's list of cameras"):
        lenses = {
            lens.number: lens
            for lens in _parsed(cameras_file, warnings, _text_lenses, _binary_lenses)
        }
        pinholes = {number: _pinhole(lens) for number, lens in lenses.items()}
    with parsing_as(images_file, "COLMAP's list of images"):
        images = list(_parsed(images_file, warnings, _text_images, _binary_images))
        for image in images:
            if image.lens not in lenses:
                raise MalformedError(f"camera {image.lens} is not in {cameras_file.name}")
            (k, distortion), size = pinholes[image.lens], lenses[image.lens][2:4]
            hints.size_of(size)
            pose = translate(image.pose[4:]) @ rotation_from_quaternion(image.pose[:4])
            pictures.append((image.name, hints.vision_camera(k, pose, size)))
            warnings += distortion_warnings(distortion)
        imported = as_sequence(pictures, *warnings)
    if len(kinds) > 1 and not _is_also_as_text(files, _summary(lenses.values(), images)):
        text = (
            "The folder has a binary model and a text model that differs. As in COLMAP, the binary "
            "one is read: move it away to get the other."
        )
        imported = imported.warned(JobWarning("two-models", text))
    if unused := sorted(lenses.keys() - {image.lens for image in images}):
        text = f"Cameras that no image uses are left out: {quoted(map(str, unused))}."
        imported = imported.warned(JobWarning("unused-cameras", text))
    points = files.get("points3d" + kinds[0])
    if hints.wants_points and points and points.is_file() and points.stat().st_size >= 16:
        return _with_points(imported, points, hints)
    return imported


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
        images.append(ImageRow(numbers, lens.number, name))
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
