"""Depth dumps and screenshots from files, which are told apart by their content."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.diagnose.frames.inputs import DepthDump
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..files import reading
from . import arrays, exr
from .limits import MAX_BYTES, MIN_SIDE, check_size, damaged
from .rounding import with_true_precision

# From an image file's bytes to RGBA (height, width, 4), top row first, without colour management.
# The result is None if they cannot be decoded.
ImageDecoder = Callable[[bytes], Array | None]

_PNG, _JPEG, _BMP = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"BM"
_PNG_END = b"IEND"
_NOT_DEPTH = {
    _JPEG: "a JPEG, which is too lossy for depth. Give it as --screenshot, or save an EXR or a PNG",
    b"DDS ": "a DDS texture. Save it as EXR instead",
    b"RDOC": "a RenderDoc capture. Open it, and save the depth target as EXR",
    b"II*\0": "a TIFF. Save it as EXR, PNG or NPY instead",
    b"PK\3\4": "a zip or NPZ archive. Save the one array with numpy.save",
    b"BLENDER": "a .blend file. Give the depth that your engine saved",
}
_TEXT = re.compile(rb"[\t\n\r -~]*")


def _content(path: Path) -> bytes:
    with reading(path), path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if not content:
        raise ClipspaceError(f"{path} is empty. Check that it is the right file, and whole.")
    if len(content) > MAX_BYTES:
        raise ClipspaceError(
            f"{path} is larger than the limit of {MAX_BYTES:,} bytes. Draw the frame smaller."
        )
    return content


def _decoded(path: Path, content: bytes, kind: str, decode: ImageDecoder) -> Array:
    pixels = decode(content)
    if pixels is None:
        raise damaged(path, kind)
    return pixels


def _png(path: Path, content: bytes, decode: ImageDecoder) -> tuple[Array, int]:
    """The pixels, and the number of bits in a channel."""
    if len(content) < 33 or _PNG_END not in content:
        raise damaged(path, "PNG")
    width, height, bits = struct.unpack_from(">IIB", content, 16)
    check_size(path, width, height)
    return _decoded(path, content, "PNG", decode), 16 if bits == 16 else 8


def _depth(path: Path, content: bytes, size: tuple[int, int], decode: ImageDecoder) -> DepthDump:
    if content.startswith(exr.SIGNATURE):
        header = exr.read_header(path, content)
        channel, precision = exr.depth_channel(path, header)
        gray = exr.with_channel_as_gray(path, content, header, channel)
        values = _decoded(path, gray, "EXR", decode)[..., 0]
        return DepthDump(values, 0, precision, (f"channel {channel!r}",))
    if content.startswith(_PNG):
        pixels, bits = _png(path, content, decode)
        largest = 2**bits - 1
        values = np.rint(arrays.first_channel(path, pixels).astype(float) * largest) / largest
        return DepthDump(values, 1 / largest, 0, (f"{bits}-bit integers",))
    if content.startswith(arrays.NPY_SIGNATURE):
        return arrays.read_npy(path, content)
    if arrays.PFM_HEADER.match(content):
        return arrays.read_pfm(path, content)
    # Raw depth may begin with any bytes, so a file that has the size for it is not refused.
    if len(content) != 4 * size[0] * size[1]:
        for signature, what in _NOT_DEPTH.items():
            if content.startswith(signature):
                raise ClipspaceError(f"{path} is {what}.")
        if _TEXT.fullmatch(content):
            raise ClipspaceError(
                f"{path} is text, not a depth picture. Give a matrix as --view, --projection or "
                "--mvp, or save the depth as binary float32."
            )
    return arrays.read_raw(path, content, size)


def read_depth(
    path: Path, first_row: str, size: tuple[int, int], decode: ImageDecoder
) -> DepthDump:
    """`first_row` is "top", "bottom" or "auto". `size` is the scene's, for a raw file."""
    content = _content(path)
    with np.errstate(all="ignore"):
        dump = with_true_precision(_depth(path, content, size, decode))
    if first_row == "auto":
        first_row = "bottom" if arrays.PFM_HEADER.match(content) else "top"
    values = dump.values[::-1] if first_row == "bottom" else dump.values
    height, width = values.shape
    note = f"The depth dump was read as {width}x{height}, {dump.notes[0]}, {first_row} row first."
    return replace(dump, values=values, notes=(note,))


def is_frame(path: Path) -> bool:
    """Whether a file is a depth dump or a screenshot rather than text, by its first bytes."""
    with reading(path), path.open("rb") as file:
        start = file.read(4096)
    if start.startswith((exr.SIGNATURE, _PNG, _JPEG, arrays.NPY_SIGNATURE)):
        return True
    # Text in a legacy encoding has a few bytes that are no UTF-8, and raw depth has many.
    undecodable = start.decode("utf-8", "replace").count("\N{REPLACEMENT CHARACTER}")
    return len(start) >= 2 * MIN_SIDE**2 and undecodable > 0.1 * len(start)


def _jpeg_size(content: bytes) -> tuple[int, int]:
    """From the start-of-frame segment, whose marker is C0 to C2."""
    at = 2
    while content[at + 1] not in (0xC0, 0xC1, 0xC2):
        at += 2 + struct.unpack_from(">H", content, at + 2)[0]
    height, width = struct.unpack_from(">HH", content, at + 5)
    return width, height


def read_screenshot(path: Path, first_row: str, decode: ImageDecoder) -> Array:
    """The picture's colours (height, width, 3) from 0 to 1, top row first."""
    content = _content(path)
    if content.startswith(_PNG):
        pixels, _ = _png(path, content, decode)
    elif content.startswith((_JPEG, _BMP)):
        kind = "JPEG" if content.startswith(_JPEG) else "BMP"
        try:
            size = _jpeg_size(content) if kind == "JPEG" else struct.unpack_from("<ii", content, 18)
        except (IndexError, struct.error):
            raise damaged(path, kind) from None
        # A BMP that is stored top row first has a negative height.
        check_size(path, size[0], abs(size[1]))
        pixels = _decoded(path, content, kind, decode)
    else:
        raise ClipspaceError(
            f"{path} is not a PNG, JPEG or BMP picture. Save the screenshot as PNG, or give a "
            "depth dump as --depth."
        )
    colors = np.clip(pixels[..., :3], 0, 1)
    return colors[::-1] if first_row == "bottom" else colors
