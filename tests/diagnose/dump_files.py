"""Depth in each format that Diagnose reads, written by other libraries or by its specification."""

import numpy as np
import OpenEXR
from PIL import Image


def write_exr(path, channels, compression=OpenEXR.ZIP_COMPRESSION):
    header = {"compression": compression, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header, {k: np.ascontiguousarray(v) for k, v in channels.items()}).write(str(path))


def write(stem, depth, kind):
    """Write depth that has the top row first, and give the file's path."""
    depth = np.float32(depth)
    height, width = depth.shape
    suffix = {"png16": "png", "png8": "png", "exr": "exr", "npy": "npy", "pfm": "pfm"}
    path = stem.with_name(f"{stem.name}.{suffix.get(kind, 'bin')}")
    if kind == "raw":
        depth.tofile(path)
    elif kind in ("d24s8", "s8d24"):
        words = np.rint(np.float64(depth) * (2**24 - 1)).astype("<u4")
        stencil = np.uint32(depth < depth.max())
        (words << 8 | stencil if kind == "d24s8" else words | stencil << 24).tofile(path)
    elif kind == "exr":
        write_exr(path, {"Z": depth})
    elif kind == "npy":
        np.save(path, depth)
    elif kind == "pfm":
        path.write_bytes(f"Pf\n{width} {height}\n-1.0\n".encode() + depth[::-1].tobytes())
    else:
        integer = np.uint16 if kind == "png16" else np.uint8
        Image.fromarray(np.rint(np.float64(depth) * np.iinfo(integer).max).astype(integer)).save(
            path
        )
    return path
