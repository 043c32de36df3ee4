"""COLMAP's models: world to camera, quaternions as w x y z, and pixel centres at 0.5."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.depth.starting_points import Cloud
from ...core.errors import ClipspaceError, quoted
from ...core.maths.transforms import Array, quaternion_from_rotation, rotation_from_quaternion, translate
from ..files import reading
from ..header import parsing
from ..labelled.hints import Hints
from ..labelled.intrinsics import distortion_note, intrinsics
from ..labelled.markup import read_any_text
from ..labelled.sequences import Imported, as_sequence, natural_key
from . import colmap_files
from .writing import cv_from_world

T = TypeVar("T")

_PARTS = ("cameras", "images", "points3d")
FILES = tuple(part + suffix for part in (*_PARTS, "rigs", "frames") for suffix in (".bin", ".txt"))
_DEEPEST = 3
_WIDEST = 200


def _files(folder: Path) -> dict[str, Path]:
    with suppress(OSError):
        return {each.name.lower(): each for each in folder.iterdir() if each.name.lower() in FILES}
    return {}


def _kinds(folder: Path) -> list[str]:
    """The kinds of model in a folder. As in COLMAP, the binary one comes first."""
    files = _files(folder).keys()
    return [kind for kind in (".bin", ".txt") if {"cameras" + kind, "images" + kind} <= files]


def is_model(folder: Path) -> bool:
    return bool(_kinds(folder))


def models_in(project: Path) -> list[Path]:
    """The models in and below a folder: those under sparse/ first, then the nearest."""
    if is_model(project):
        return [project]
    found, level = list[Path](), [project]
    for _ in range(_DEEPEST):
        below = []
        for folder in level[:_WIDEST]:
            with suppress(OSError):
                below += [each for each in folder.iterdir() if each.is_dir()]
        level = sorted(below, key=lambda each: natural_key(str(each)))
        found += filter(is_model, level)
    return sorted(found, key=lambda each: each.relative_to(project).parts[0].lower() != "sparse")


def _lens(lens: colmap_files.Lens) -> tuple[Array, list[str]]:
    focals, count = colmap_files.MODELS.get(lens.model, (0, 0))
    if not focals:
        raise ValueError(f"{lens.model!r} is not a perspective camera model")
    # Some tools leave out the last distortion terms.
    if not focals + 2 <= len(lens.parameters) <= count:
        raise ValueError(f"{lens.model} has {count} parameters, not {len(lens.parameters)}")
    fx, fy, cx, cy, *distortion = lens.parameters[: 2 - focals] + lens.parameters
    distorts = any(distortion[: 1 if lens.model == "EUCM" else None]) or "FISHEYE" in lens.model
    return intrinsics(fx, fy, cx, cy), [distortion_note(lens.model)] * distorts


def _part(
    path: Path, notes: list[str], text: Callable[[str], T], binary: Callable[[bytes], T]
) -> T:
    if path.suffix.lower() == ".txt":
        return text(read_any_text(path, notes))
    with reading(path):
        data = path.read_bytes()
    return binary(data)


def _points(path: Path | None, hints: Hints, notes: list[str]) -> tuple[Array, Array] | None:
    if not path or not path.is_file() or path.stat().st_size < 16:
        return None
    with parsing(path, "COLMAP's list of points"):
        points, colors = _part(path, notes, colmap_files.text_points, colmap_files.binary_points)
    sound = (np.abs(points) < 1e30).all(axis=1)
    if not sound.all():
        notes.append(f"Points that are not finite are left out: {(~sound).sum():,}.")
        points, colors = points[sound], colors[sound]
    points = points @ np.linalg.inv(hints.vision_world())[:3, :3].T
    return (points, colors) if len(points) else None


def _numbers(lenses: Iterable[colmap_files.Lens], images: Iterable[colmap_files.Image]) -> Array:
    """All that a model says of its pictures, in the order of their names."""
    sizes = {each.number: (each.width, each.height, *each.parameters) for each in lenses}
    ordered = sorted(images, key=lambda each: each.name)
    return np.array([value for each in ordered for value in (*each.pose, *sizes[each.lens])])


def _is_also_as_text(files: dict[str, Path], numbers: Array) -> bool:
    with suppress(ClipspaceError, ValueError, KeyError, OverflowError):
        lenses = colmap_files.text_lenses(read_any_text(files["cameras.txt"], []))
        images = colmap_files.text_images(read_any_text(files["images.txt"], []))
        text = _numbers(lenses, images)
        return text.shape == numbers.shape and np.allclose(text, numbers, rtol=1e-9)
    return False


def read(folder: Path, hints: Hints) -> Imported:
    kinds, files = _kinds(folder), _files(folder)
    if not kinds:
        raise ClipspaceError(
            f"{folder} is not a whole COLMAP model. Give the folder that holds both cameras and "
            "images, as .bin or as .txt."
        )
    cameras, images, points = (files.get(part + kinds[0]) for part in _PARTS)
    assert cameras
    assert images
    notes: list[str] = []
    with parsing(cameras, "COLMAP's list of cameras"):
        rows = list(_part(cameras, notes, colmap_files.text_lenses, colmap_files.binary_lenses))
        lenses = {
            lens.number: (hints.size_of((lens.width, lens.height)), *_lens(lens)) for lens in rows
        }
    with parsing(images, "COLMAP's list of images"):
        pictures, unused = [], set(lenses)
        posed = list(_part(images, notes, colmap_files.text_images, colmap_files.binary_images))
        for image in posed:
            if image.lens not in lenses:
                raise ValueError(f"camera {image.lens} is not in {cameras.name}")
            size, k, lens_notes = lenses[image.lens]
            assert size
            pose = translate(image.pose[4:]) @ rotation_from_quaternion(image.pose[:4])
            pictures.append((image.name, hints.vision_camera(k, pose, size)))
            notes += lens_notes
            unused.discard(image.lens)
        if len(kinds) > 1 and not _is_also_as_text(files, _numbers(rows, posed)):
            notes.append(
                "The folder has a binary model and a text model that differs. As in COLMAP, the "
                "binary one is read: move it away to get the other."
            )
        if unused:
            notes.append(
                f"Cameras that no image uses are left out: {quoted(map(str, sorted(unused)))}."
            )
        cloud = _points(points, hints, notes) if hints.wants_points else None
        found = as_sequence(pictures, *notes)
    return replace(found, points=cloud[0], colors=cloud[1]) if cloud else found


def _rows(pictures: dict[str, Camera]) -> tuple[list[colmap_files.Lens], list[colmap_files.Image]]:
    """One PINHOLE lens for each distinct set of intrinsics, and one image for each picture."""
    lenses: dict[tuple[float, ...], colmap_files.Lens] = {}
    images = []
    for name, camera in pictures.items():
        size = camera.width, camera.height
        pinhole = tuple(float(f"{v:.12g}") for v in (camera.fx, camera.fy, camera.cx, camera.cy))
        lens = lenses.setdefault(
            size + pinhole, colmap_files.Lens(len(lenses) + 1, "PINHOLE", *size, pinhole)
        )
        pose = cv_from_world(camera)
        numbers = (*quaternion_from_rotation(pose).tolist(), *pose[:3, 3].tolist())
        images.append(colmap_files.Image(numbers, lens.number, name))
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
    point = [("id", "<u8"), ("xyz", "<f8", 3), ("rgb", "u1", 3), ("error", "<f8"), ("track", "<u8")]
    points = np.zeros(len(cloud.points), point)
    points["id"] = np.arange(len(points)) + 1
    points["xyz"], points["rgb"] = cloud.points, cloud.colors
    # A name ends in a zero byte, and the count of the image's 2D points follows.
    image_rows = (
        struct.pack("<I7dI", number, *image.pose, image.lens) + image.name.encode() + bytes(1 + 8)
        for number, image in enumerate(images, 1)
    )
    lens_rows = (
        struct.pack("<IiQQ4d", number, list(colmap_files.MODELS).index(model), *size, *parameters)
        for number, model, *size, parameters in lenses
    )
    return {
        "points3D.bin": struct.pack("<Q", len(points)) + points.tobytes(),
        "images.bin": struct.pack("<Q", len(images)) + b"".join(image_rows),
        "cameras.bin": struct.pack("<Q", len(lenses)) + b"".join(lens_rows),
    }
