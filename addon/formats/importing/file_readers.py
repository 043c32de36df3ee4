"""The cameras of one file or text, from the first reader that recognises its content."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ...core.camera.decomposition import Recovered
from ...core.errors import ClipspaceError, JobWarning
from .. import loading
from ..cameras import (
    bop,
    gaussian_splatting,
    llff,
    motion_capture,
    mvsnet,
    nerfstudio,
    open3d,
    opencv,
    robotics,
    stereo_benchmarks,
    threejs,
    trajectories,
)
from ..files import reading
from ..plain.fields import LENSES, POSES, fields_of, has
from ..plain.reader import read_fields, read_free_text
from ..reading import markup
from ..reading.hints import Hints
from ..reading.imported import Imported, as_sequence, natural_key
from ..reading.photos import Photos
from ..reading.source_errors import MalformedError, UnknownSourceError, parsing_as
from . import clipspace_exports, unsupported

_TEXT_READERS = (
    mvsnet.read,
    stereo_benchmarks.read_kitti,
    stereo_benchmarks.read_middlebury_pair,
    stereo_benchmarks.read_middlebury_views,
    trajectories.read,
)
_DOCUMENT_READERS = (
    clipspace_exports.read,
    clipspace_exports.read_copied,
    nerfstudio.read_transforms,
    nerfstudio.read_path,
    gaussian_splatting.read,
    bop.read,
    open3d.read,
    threejs.read,
    opencv.read_export,
    opencv.read_calibration_sample,
    motion_capture.read_anipose,
    motion_capture.read_easymocap,
    robotics.read_ros,
    robotics.read_kalibr,
    robotics.read_vins,
    robotics.read_orb_slam,
)
_MAX_ARRAY_BYTES = 256 << 20


def from_text(text: str, suffix: str, hints: Hints) -> Imported:
    """A text that only looks like a document, such as a printed dictionary, is read as text."""
    for read_text in _TEXT_READERS:
        if imported := read_text(text, hints):
            return imported
    try:
        document = markup.parse(text, suffix)
    except MalformedError:
        if suffix not in (".json", ".xml", ".yml", ".yaml") and "clipspace" not in text:
            with suppress(UnknownSourceError):
                return read_free_text(text, hints)
        raise
    if document is None:
        return read_free_text(text, hints)
    unsupported.refuse_document(document, text)
    for read_document in _DOCUMENT_READERS:
        if imported := read_document(document, hints):
            return imported
    try:
        return read_fields(fields_of(document), hints)
    except UnknownSourceError:
        unsupported.refuse_base64(text)
        with suppress(ClipspaceError):
            return read_free_text(text, hints)
        raise


@contextmanager
def _loading_arrays() -> Iterator[None]:
    """Only for calls of zipfile and `numpy.load`, which raise all of these for a damaged file."""
    try:
        yield
    except (
        zipfile.BadZipFile, zlib.error, EOFError, MemoryError, RuntimeError, SyntaxError,
        TokenError, ValueError, TypeError, OverflowError,
    ) as error:  # fmt: skip
        raise MalformedError(str(error)) from None


def _from_arrays(arrays: dict[str, Any], photos: Photos, hints: Hints) -> Imported:
    """Arrays name no pictures. As in DTU, they go with a folder of as many photos, in order."""
    fields = fields_of(arrays)
    imported = read_fields(fields, hints)
    names = photos.in_order(len(imported.cameras))
    if imported.pictures or len(names) < 2:
        return imported
    hints.photo_size = lambda _: photos.size(names[0])
    imported = read_fields(fields, hints)
    cameras = sorted(imported.cameras, key=lambda camera: (camera.frame, natural_key(camera.name)))
    views = [(name, Recovered((camera,))) for name, camera in zip(names, cameras, strict=True)]
    return replace(as_sequence(views, *imported.warnings), has_clip_range=imported.has_clip_range)


def _from_npz(path: Path, photos: Photos, hints: Hints) -> Imported:
    with _loading_arrays(), zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "header.npy" in sizes:
        return clipspace_exports.from_export(loading.load(path), hints)
    if sum(sizes.values()) > _MAX_ARRAY_BYTES:
        raise MalformedError(f"it holds more than the limit of {_MAX_ARRAY_BYTES:,} bytes")
    with _loading_arrays(), path.open("rb") as file, np.load(file, allow_pickle=False) as npz:
        arrays = {name: npz[name] for name in npz if f"{name}.npy" in sizes}
    return _from_arrays(arrays, photos, hints)


def _from_npy(path: Path, photos: Photos, hints: Hints) -> Imported:
    with _loading_arrays():
        # Mapping checks the shape against the file's size before anything is allocated.
        table = np.array(np.load(path, mmap_mode="r", allow_pickle=False), float)
    return llff.read(table, photos, hints) or _from_arrays({path.stem: table}, photos, hints)


def _with_other_half(path: Path, text: str, hints: Hints) -> Imported | None:
    """OpenCV's stereo sample and EasyMocap write lenses and poses as two files."""
    if not (half := re.match(r"(?i)(in|ex)tri(nsics?)?\.", path.name)):
        return None
    is_lenses = half[1].lower() == "in"
    wanted = ("ex" if is_lenses else "in") + path.name[2:].lower()
    other = next((file for file in path.parent.iterdir() if file.name.lower() == wanted), None)
    if not other:
        return None
    message = f"{other.name} lies beside {path.name}, so they are read as one calibration."
    warnings, suffix = [JobWarning("two-files", message)], path.suffix.lower()
    own = markup.parse(text, suffix)
    try:
        with parsing_as(other, "a camera file"):
            partner = markup.parse(markup.read_any_text(other, warnings), suffix)
        lenses, poses = (own, partner) if is_lenses else (partner, own)
        lens_fields, pose_fields = fields_of(lenses), fields_of(poses)
        if has(lens_fields, POSES) or not has(pose_fields, POSES):
            return None
        if has(pose_fields, LENSES):
            names = {(field.name, field.owner) for field in lens_fields}
            pose_fields = [field for field in pose_fields if (field.name, field.owner) not in names]
        merged = {**poses, **lenses} if isinstance(lenses, dict) and isinstance(poses, dict) else {}
        imported = motion_capture.read_easymocap(merged, hints)
        return (imported or read_fields(lens_fields + pose_fields, hints)).warned(*warnings)
    except ClipspaceError as error:
        message = f"{other.name} lies beside {path.name}, but is left out. {error}"
        return from_text(text, suffix, hints).warned(JobWarning("two-files", message))


def _is_own_gltf(path: Path, start: bytes) -> bool:
    """A GLB's first chunk is its JSON, whose length stands at byte 12."""
    with path.open("rb") as file:
        length = min(20 + int.from_bytes(start[12:16], "little"), path.stat().st_size)
        return start.startswith(b"glTF") and b'"clipspace"' in file.read(length)


def from_file(path: Path, photos: Photos, hints: Hints) -> Imported:
    with reading(path), parsing_as(path, "a camera file"):
        with path.open("rb") as file:
            start = file.read(64)
        if _is_own_gltf(path, start):
            return clipspace_exports.from_export(loading.load(path), hints)
        unsupported.refuse_file(path, start)
        if start.startswith(b"PK\x03\x04"):
            return _from_npz(path, photos, hints)
        if start.startswith(b"\x93NUMPY"):
            return _from_npy(path, photos, hints)
        is_utf16 = start.startswith((b"\xff\xfe", b"\xfe\xff"))
        if re.search(rb"[\x01-\x08\x0e-\x19]", start) and not is_utf16:
            raise UnknownSourceError("It is not text")
        warnings: list[JobWarning] = []
        text = markup.read_any_text(path, warnings)
        imported = _with_other_half(path, text, hints) or from_text(
            text, path.suffix.lower(), hints
        )
    return imported.warned(*warnings)
