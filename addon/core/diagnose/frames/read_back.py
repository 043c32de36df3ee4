"""A right frame whose pixels were read back in the wrong order, or at a lower resolution."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...maths.transforms import Array
from ..findings import Finding
from .encodings import DumpEncoding
from .fitting import Hypothesis, score
from .residuals import DepthField, EnginePixels

_SCREENED_SAMPLES = 300
_MOST_MISFIT, _FEWEST_EDGES = 0.03, 20

# A finding, with the row and the column of Blender's picture that each sample then holds.
Layout = tuple[Finding, Array, Array]


def _other_row_lengths(
    field: DepthField, engine: Array, rows: Array, columns: Array, dump_width: int
) -> Iterator[Layout]:
    """Memory that was written with one length of row and read with another. The best of all."""
    height, width = field.values.shape
    written = np.arange(16, 4 * width + 257)
    read = np.arange(dump_width + 1, 2 * dump_width + 257)
    lengths = np.vstack(
        [
            np.column_stack([written, np.full(len(written), dump_width)]),
            np.column_stack([np.full(len(read), width), read]),
        ]
    )
    lengths = lengths[lengths[:, 0] != lengths[:, 1]]
    few = slice(_SCREENED_SAMPLES)
    row, column = np.divmod(rows[few] * lengths[:, 1:] + columns[few], lengths[:, :1])
    inside = (row < height) & (column < width)
    blender = field.values[row * inside, column * inside]
    agrees = inside & (np.abs(blender - engine[few]) <= 0.002 * engine[few])
    best_written, best_read = lengths[agrees.sum(axis=1).argmax()].tolist()
    message = (
        f"The rows are {best_written} pixels apart in memory, and were read as {best_read} apart. "
        "Check the row pitch, the pack alignment, and the width and the height of the read-back."
    )
    row, column = np.divmod(rows * best_read + columns, best_written)
    yield Finding("viewport", message, ("skew",)), row, column


def _transposed(
    field: DepthField, rows: Array, columns: Array, dump_width: int
) -> Iterator[Layout]:
    height, width = field.values.shape
    finding = Finding(
        "transposed",
        "The dump has its rows and columns swapped. Store it row by row, as (height, width).",
    )
    places = rows * dump_width + columns
    yield finding, places % height, places // height
    places = columns * (field.values.size // dump_width) + rows
    yield finding, places // width, places % width
    if dump_width == height:
        message = "The picture is turned by 90°. Check how it is read back and saved."
        yield Finding("roll", message), height - 1 - columns, rows


def _enlarged(rows: Array, columns: Array) -> Iterator[Layout]:
    for factor in (2, 3, 4):
        message = (
            f"The depth has 1/{factor} of the dump's resolution, and was enlarged. Check the size "
            "of the depth target and the render scale, or save it at its own size."
        )
        middle = (factor - 1) / 2
        row, column = (places // factor * factor + middle for places in (rows, columns))
        yield Finding("viewport", message), row, column


def read_back_mistake(
    field: DepthField, samples: EnginePixels, encodings: Sequence[DumpEncoding], loss: float
) -> Finding | None:
    """The layout that gives the samples, with less than a third of the present `loss`.

    `field` has the dump's size, or its width and height swapped.
    """
    (height, width), (dump_height, dump_width) = field.values.shape, samples.dump.values.shape
    rows = np.rint((samples.y + 1) * dump_height / 2 - 0.5).astype(int)
    columns = np.rint((samples.x + 1) * dump_width / 2 - 0.5).astype(int)
    upside_down = DepthField(replace(field.frame, linear=field.frame.linear[::-1]))
    best, best_loss = None, loss / 3
    for encoding in encodings:
        engine = samples.decoded(encoding, field.camera, 1.0).values
        # Memory may start with the bottom row, whichever the file starts with.
        for source, dump_rows in ((field, rows), (upside_down, dump_height - 1 - rows)):
            layouts = [
                *_other_row_lengths(source, engine, dump_rows, columns, dump_width),
                *_transposed(source, dump_rows, columns, dump_width),
                *(_enlarged(dump_rows, columns) if width == dump_width else ()),
            ]
            for finding, row, column in layouts:
                moved = replace(
                    samples, x=(2 * column + 1) / width - 1, y=(2 * row + 1) / height - 1
                )
                result = score(Hypothesis(source, encoding), moved)
                is_credible = result.misfit < _MOST_MISFIT and result.edges >= _FEWEST_EDGES
                if is_credible and result.loss < best_loss:
                    best, best_loss = finding, result.loss
    return best
