"""A camera from an engine's view and projection, which hold no picture size."""

from __future__ import annotations

from ...core.camera.conventions import Convention
from ...core.camera.decomposition import Recovered, from_matrices, gathered
from ...core.errors import JobWarning
from ...core.maths.transforms import Array
from .hints import Size


def engine_camera(
    view: Array | None, projection: Array, convention: Convention, size: Size | None, width: int
) -> Recovered:
    """Without a `size`, the picture has this `width` and pixels that are as square as can be."""
    if size:
        return from_matrices(view, projection, convention, *size)
    square = from_matrices(view, projection, convention, width, width).cameras[0]
    height = min(65536, max(4, round(width * square.fx / square.fy)))
    text = f"No picture size is given, so it is {width}x{height}. Give --resolution if it differs."
    camera = from_matrices(view, projection, convention, width, height)
    return gathered([camera], JobWarning("size-guessed", text, "resolution"))
