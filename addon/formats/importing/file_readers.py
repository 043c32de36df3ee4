"""The cameras of one file or text, from the first reader that recognises its content."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ...core.errors import ClipspaceError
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
from ..plain.fields import POSES, fields_of, has
from ..plain.reader import read_fields, read_free_text
from ..reading import markup
from ..reading.builder import CameraBuilder
from ..reading.members import Members, has_keys
from ..reading.source_errors import MalformedError, UnknownSourceError, parsing_as
from . import clipspace_exports, unsupported

_TEXT_READERS = (
    mvsnet.read, stereo_benchmarks.read_kitti, stereo_benchmarks.read_middlebury_pair,
    stereo_benchmarks.read_middlebury_views, trajectories.read,
)  # fmt: skip
_DOCUMENT_READERS = (
    clipspace_exports.read, clipspace_exports.read_copied, nerfstudio.read_transforms,
    nerfstudio.read_path, gaussian_splatting.read, bop.read, open3d.read, threejs.read,
    opencv.read_export, opencv.read_calibration_sample, motion_capture.read_anipose,
    motion_capture.read_easymocap, robotics.read_ros, robotics.read_kalibr, robotics.read_vins,
    robotics.read_orb_slam,
)  # fmt: skip
_MAX_ARRAY_BYTES = 256 << 20


def _read_document(document: Any, text: str, builder: CameraBuilder) -> None:
    """A document that is no dictionary reaches the named readers under the empty key."""
    members, count = document if isinstance(document, dict) else {"": document}, len(builder.views)
    unsupported.refuse_document(Members(members), text)
    for read in _DOCUMENT_READERS:
        root = Members(members)
        read(root, builder)
        if len(builder.views) > count:
            builder.leave_out(root.unread())
            return
    try:
        read_fields(fields_of(document), builder)
    except UnknownSourceError as error:
        unsupported.refuse_base64(text)
        try:
            read_free_text(text, builder)
        except ClipspaceError:
            raise error from None


def read_text(text: str, builder: CameraBuilder) -> None:
    """A text that only looks like a document, such as a printed dictionary, is read as text."""
    suffix, count = builder.file.suffix.lower(), len(builder.views) + len(builder.left_out)
    for read in _TEXT_READERS:
        read(text, builder)
        if len(builder.views) + len(builder.left_out) > count:
            return
    try:
        document = markup.parse(text, suffix)
    except MalformedError:
        if suffix not in (".json", ".xml", ".yml", ".yaml") and "clipspace" not in text:
            with suppress(UnknownSourceError):
                read_free_text(text, builder)
                return
        raise
    if document is None:
        read_free_text(text, builder)
    else:
        _read_document(document, text, builder)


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


def _read_npz(path: Path, builder: CameraBuilder) -> None:
    with _loading_arrays(), zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "header.npy" in sizes:
        clipspace_exports.add_export(loading.load(path), builder)
        return
    if sum(sizes.values()) > _MAX_ARRAY_BYTES:
        raise MalformedError(f"it holds more than the limit of {_MAX_ARRAY_BYTES:,} bytes")
    with _loading_arrays(), path.open("rb") as file, np.load(file, allow_pickle=False) as npz:
        names = [name for name in npz if f"{name}.npy" in sizes]
        # An array's header gives its type, and O stands for Python objects.
        pickled = [name for name in names if b"'|O'" in npz.zip.open(f"{name}.npy").read(64)]
        arrays = {name: npz[name] for name in names if name not in pickled}
    builder.leave_out(pickled, "pickled")
    read_fields(fields_of(arrays), builder, in_photo_order=True)


def _read_npy(path: Path, builder: CameraBuilder) -> None:
    with _loading_arrays():
        # Mapping checks the shape against the file's size before anything is allocated.
        table = np.array(np.load(path, mmap_mode="r", allow_pickle=False), float)
    if table.shape[1:] == (17,):
        llff.read(table, builder)
    else:
        read_fields(fields_of({path.stem: table}), builder, in_photo_order=True)


def _read_halves(files: list[Path], builder: CameraBuilder) -> None:
    """OpenCV's stereo sample and EasyMocap write lenses and poses as two files."""
    with parsing_as("The pair", "one calibration"):
        texts = (markup.read_any_text(file, builder) for file in files)
        lenses, poses = (markup.parse(text, files[0].suffix.lower()) for text in texts)
        if has(fields_of(lenses), *POSES) or not has(fields_of(poses), *POSES):
            raise MalformedError("it does not divide into lenses and poses")
        if has_keys(lenses, "names") and has_keys(poses):
            _read_document(poses | lenses, "", builder)
        else:
            read_fields(fields_of(lenses) + fields_of(poses), builder)


def _read_text_file(path: Path, builder: CameraBuilder) -> None:
    half = re.fullmatch(r"(in|ex)(tri(?:nsics?)?\..+)", path.name.lower())
    files = {file.name.lower(): file for file in path.parent.iterdir()} if half else {}
    if half and all(kind + half[2] in files for kind in ("in", "ex")):
        halves = [files[kind + half[2]] for kind in ("in", "ex")]
        text = f"{halves[0].name} lies beside {halves[1].name}"
        try:
            _read_halves(halves, CameraBuilder(builder.hints))  # A trial, which changes nothing.
        except ClipspaceError as error:
            builder.warn("two-files", f"{text}, but only {path.name} is read. {error}")
        else:
            builder.warn("two-files", f"{text}, so they are read as one calibration.")
            _read_halves(halves, builder)
            return
    read_text(markup.read_any_text(path, builder), builder)


def read_file(path: Path, builder: CameraBuilder) -> None:
    builder.file = path
    with reading(path), parsing_as(path, "a camera file"), path.open("rb") as file:
        start = file.read(64)
        # A GLB's first chunk is its JSON, whose length stands at byte 12.
        length = min(int.from_bytes(start[12:16], "little"), path.stat().st_size)
        if start.startswith(b"glTF") and b'"clipspace"' in start + file.read(length):
            clipspace_exports.add_export(loading.load(path), builder)
            return
        unsupported.refuse_file(path, start)
        is_utf16 = start.startswith((b"\xff\xfe", b"\xfe\xff"))
        if start.startswith(b"PK\x03\x04"):
            _read_npz(path, builder)
        elif start.startswith(b"\x93NUMPY"):
            _read_npy(path, builder)
        elif is_utf16 or not re.search(rb"[\x01-\x08\x0e-\x19]", start):
            _read_text_file(path, builder)
        else:
            raise UnknownSourceError("It is not text")
