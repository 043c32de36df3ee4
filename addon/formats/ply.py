"""Points as a binary PLY file."""

from __future__ import annotations

import numpy as np

from ..core.maths.transforms import Array
from ..core.records import DepthView

_TYPES = {"<f4": "float", "u1": "uchar"}


def encode(points: Array, normals: Array | None = None, colors: Array | None = None) -> bytes:
    """Each array is (n, 3), and colours are 0 to 255."""
    groups = (
        (("x", "y", "z"), "<f4", points),
        (("nx", "ny", "nz"), "<f4", normals),
        (("red", "green", "blue"), "u1", colors),
    )
    columns = [
        (name, kind, values[:, axis])
        for names, kind, values in groups
        if values is not None
        for axis, name in enumerate(names)
    ]
    rows = np.empty(len(points), [(name, kind) for name, kind, _ in columns])
    lines = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    for name, kind, values in columns:
        rows[name] = values
        lines.append(f"property {_TYPES[kind]} {name}")
    return "\n".join([*lines, "end_header\n"]).encode() + rows.tobytes()


def of_view(depth_view: DepthView) -> bytes:
    """A view's points, with the normals and colours that it has."""
    assert depth_view.points is not None
    hit = np.isfinite(depth_view.linear)
    layers = depth_view.normals, depth_view.color
    return encode(depth_view.points, *(None if layer is None else layer[hit] for layer in layers))
