"""Diagnose's image files, which Blender decodes and encodes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np

from ...core.errors import ClipspaceError, JobWarning
from ...core.maths.transforms import Array
from ...formats.outputs import OutputSet
from ...formats.png_text import with_own_metadata
from ...scene.images import ImageSaver
from ...scene.temporary import temporary


def decode_image(content: bytes) -> Array | None:
    """An `ImageDecoder`. The bytes are packed into a temporary image, so no file is needed."""
    with temporary(bpy.data.images.new("Clipspace", 1, 1)) as image:
        image.pack(data=content, data_len=len(content))
        image.source = "FILE"
        # Otherwise Blender converts the values to linear colours, and multiplies them by alpha.
        image.colorspace_settings.is_data = True
        image.alpha_mode = "CHANNEL_PACKED"
        width, height = image.size
        if not width or image.channels != 4:
            return None
        pixels = np.empty((height, width, 4), np.float32)
        image.pixels.foreach_get(pixels.ravel())
    return pixels[::-1]


def check_picture_path(path: Path, frames: Sequence[Path]) -> None:
    """`frames` are the engine's files that the picture will compare."""
    if not frames:
        raise ClipspaceError(
            "The comparison picture needs the engine's frame. Give --depth or --screenshot too."
        )
    if path.suffix.lower() != ".png":
        raise ClipspaceError(
            f"The comparison picture is a PNG. End the name {path.name!r} in .png."
        )
    if path.exists() and any(frame.exists() and path.samefile(frame) for frame in frames):
        raise ClipspaceError(
            f"{path} is the engine's own frame. Choose another name for the picture."
        )


def save_picture(path: Path, colors: Array) -> list[JobWarning]:
    with OutputSet() as outputs, outputs.replacing(path) as draft, ImageSaver() as saver:
        saver.save(draft, colors)
        draft.write_bytes(with_own_metadata(draft.read_bytes()))
    return list(outputs.warnings)
