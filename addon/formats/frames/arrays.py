"""Depth as a plain array of numbers: NPY, PFM, or raw bytes as a graphics API returns them."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.diagnose.frames.inputs import DepthDump
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from .limits import MIN_SIDE, check_size, damaged

NPY_SIGNATURE = b"\x93NUMPY"
PFM_HEADER = re.compile(rb"P([fF])\s+(\d{1,9})\s+(\d{1,9})\s+([-+]?[\d.]{1,30}(?:e[-+]?\d+)?)\r?\s")
_SIZE_IN_NAME = re.compile(r"(?<!\d)(\d{2,5})x(\d{2,5})(?!\d)")
_MAX_24_BIT = 2**24 - 1
# WebGPU and Direct3D 12 start each row of a copied texture at a multiple of this many bytes.
_ROW_ALIGNMENT = 256


def first_channel(path: Path, pixels: Array) -> Array:
    """The depth in (height, width, channels): gray, or red with the other colours unused."""
    red = pixels[..., 0]
    for channel in np.moveaxis(pixels[..., 1:3], -1, 0) if pixels.shape[2] > 2 else ():
        # RenderDoc puts the stencil in green, so a channel of a few values counts as unused.
        if not np.array_equal(channel, red, equal_nan=True) and len(np.unique(channel)) > 3:
            raise ClipspaceError(
                f"{path} is a colour picture, and depth is one value a pixel. Give it as "
                "--screenshot, or save the depth in gray or in the red channel."
            )
    return red


def _from_words(words: Array, may_be_float: bool) -> DepthDump:
    """Depth from 32-bit words, which may be floats or 24-bit depth packed with a stencil."""
    floats = words.view("<f4")
    sizes = np.abs(floats[np.isfinite(floats) & (floats != 0)])
    # Depth in the high bits, read as floats, spans dozens of orders of magnitude or is huge.
    plausible = len(sizes) == 0 or ((sizes > 1e-12) & (sizes < 2e10)).mean() > 0.99
    largest = sizes == np.finfo("f4").max
    if may_be_float and (plausible or largest.any()) and np.isnan(floats).mean() < 0.001:
        return DepthDump(floats, notes=("float32",))
    layouts = {
        "24-bit depth above 8 bits of stencil": words >> 8,
        "24-bit depth below 8 bits of stencil": words & _MAX_24_BIT,
    }
    # A stencil has a few values, and the lowest byte of depth has nearly all. The highest byte
    # proves nothing, as it is the same for all distant surfaces.
    is_stencil_low = len(np.unique(words & 255)) <= 16 and words.max() != _MAX_24_BIT
    name = list(layouts)[0 if is_stencil_low else 1]
    return DepthDump(layouts[name] / _MAX_24_BIT, 1 / _MAX_24_BIT, 0, (name,))


def _from_array(path: Path, array: Array) -> DepthDump:
    if array.ndim == 3:
        array = first_channel(path, array)
    if array.dtype.kind == "f":
        precision = max(float(np.finfo(array.dtype).eps), 2.0**-23)
        return DepthDump(array, 0, precision, (array.dtype.name,))
    if array.dtype.itemsize == 4:
        return _from_words(array.astype("<u4"), may_be_float=False)
    largest = np.iinfo(array.dtype).max
    return DepthDump(array / largest, 1 / largest, 0, (f"{8 * array.itemsize}-bit integers",))


def read_npy(path: Path, content: bytes) -> DepthDump:
    """Not `numpy.load`, which allocates whatever the header asks for before it reads."""
    start = 10 if content[6:7] == b"\1" else 12
    end = start + min(int.from_bytes(content[8:start], "little"), 4096)
    try:
        header = ast.literal_eval(content[start:end].decode("ascii").replace("\\", "").strip())
        kind, order = str(header["descr"]), "F" if header["fortran_order"] else "C"
        shape = [int(side) for side in header["shape"]]
    except (ValueError, SyntaxError, LookupError, TypeError, RecursionError, OverflowError):
        raise damaged(path, "NPY") from None
    if not re.fullmatch(r"[<>|=](f[248]|u[124])", kind):
        raise ClipspaceError(
            f"{path} holds values of type {kind[:40]!r}. Save floats, or unsigned integers of 8, "
            "16 or 32 bits."
        )
    sides = [side for side in shape if side != 1]
    if not (len(sides) == 2 or (len(sides) == 3 and 0 < sides[2] <= 4)):
        raise ClipspaceError(
            f"{path} has the shape {tuple(shape[:6])}. Save one picture, as (height, width)."
        )
    check_size(path, sides[1], sides[0])
    if len(content) - end < math.prod(sides) * int(kind[2]):
        raise damaged(path, "NPY")
    array = np.frombuffer(content, kind, math.prod(sides), end)
    return _from_array(path, array.reshape(sides, order="F" if order == "F" else "C"))


def read_pfm(path: Path, content: bytes) -> DepthDump:
    """The rows stay in the file's order. A negative scale in the header means little-endian."""
    header = PFM_HEADER.match(content)
    assert header
    channels, width, height = 3 if header[1] == b"F" else 1, int(header[2]), int(header[3])
    check_size(path, width, height)
    count = width * height * channels
    if len(content) - header.end() < 4 * count:
        raise damaged(path, "PFM")
    array = np.frombuffer(content, "<f4" if header[4][:1] == b"-" else ">f4", count, header.end())
    return _from_array(path, array.reshape(height, width, channels))


def _sizes_in_name(path: Path) -> list[tuple[int, int]]:
    return [(int(width), int(height)) for width, height in _SIZE_IN_NAME.findall(path.name)]


def _raw_layouts(path: Path, length: int, size: tuple[int, int]) -> Iterator[tuple[int, int, int]]:
    """The widths, heights and bytes a pixel to try, likeliest first."""
    for width, height in [*_sizes_in_name(path), size]:
        for pixel_bytes in (4, 2, 8):
            yield width, height, pixel_bytes
    # A window that has the scene's shape.
    height = round(math.sqrt(length / 4 * size[1] / size[0]))
    if height * size[0] % size[1] == 0:
        yield height * size[0] // size[1], height, 4


def read_raw(path: Path, content: bytes, size: tuple[int, int]) -> DepthDump:
    """Raw bytes do not say their size. It is in the file's name, or else it is the scene's."""
    for width, height, pixel_bytes in _raw_layouts(path, len(content), size):
        row = width * pixel_bytes
        for pitch in (row, -(-row // _ROW_ALIGNMENT) * _ROW_ALIGNMENT):
            if min(width, height) >= MIN_SIDE and len(content) == pitch * height:
                check_size(path, width, height)
                rows = np.frombuffer(content, "u1").reshape(height, pitch)[:, :row].copy()
                if pixel_bytes == 2:
                    return _from_array(path, rows.view("<u2"))
                if pixel_bytes == 8:
                    floats = rows.view("<f4")[:, ::2]
                    return DepthDump(floats, notes=("float32 with 32 bits for stencil",))
                return _from_words(rows.view("<u4"), may_be_float=True)
    if named := _sizes_in_name(path):
        width, height = named[0]
        fix = "Check the size in its name, and that the file was written to its end."
    else:
        width, height = size
        fix = "Give its size with --resolution, or in its name, as in depth_640x480.bin."
    raise ClipspaceError(
        f"{path} is not an EXR, PNG, NPY or PFM file. As raw depth of {width}x{height} it would "
        f"have {4 * width * height:,} bytes, and it has {len(content):,}. {fix}"
    )
