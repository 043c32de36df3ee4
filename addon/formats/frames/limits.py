"""The sizes of picture that Diagnose takes. They are checked before any pixel is decoded."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import ClipspaceError

MAX_PIXELS = 4096 * 4096
MIN_SIDE, MAX_SIDE = 16, 16384
# Four float32 channels, and room for a header.
MAX_BYTES = 16 * MAX_PIXELS + 2**20


def check_size(path: Path, width: int, height: int) -> None:
    if min(width, height) < MIN_SIDE:
        raise ClipspaceError(
            f"{path} is {width}x{height}, which is too small to compare. Save a picture with at "
            f"least {MIN_SIDE} pixels on each side."
        )
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE:
        raise ClipspaceError(
            f"{path} is {width}x{height}, and the limit is {MAX_PIXELS:,} pixels, with "
            f"{MAX_SIDE:,} on a side. Draw the frame smaller."
        )


def damaged(path: Path, kind: str) -> ClipspaceError:
    return ClipspaceError(f"{path} is a damaged or incomplete {kind} file. Save it again.")
