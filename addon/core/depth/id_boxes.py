"""How much of the picture each object really covers, counted in the id layer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..maths.transforms import Array


class Coverage(NamedTuple):
    """The pixels that show one object.

    `pixel_box` is their left, top, right and bottom edges, counted from the picture's top left
    corner. So `picture[top:bottom, left:right]` is the smallest crop that holds them all.
    """

    pixels: int
    pixel_box: tuple[int, int, int, int]


def coverage_by_id(ids: Array) -> dict[int, Coverage]:
    """The coverage of every id in a (height, width) layer, apart from the background's 0."""
    width, flat = ids.shape[1], ids.ravel()
    # Working on horizontal runs of one id leaves far less to sort than working on pixels.
    starts_run = np.empty(flat.size, bool)
    np.not_equal(flat[1:], flat[:-1], out=starts_run[1:])
    starts_run[::width] = True
    starts = np.flatnonzero(starts_run)
    lengths = np.diff(starts, append=flat.size)
    order = np.argsort(flat[starts], kind="stable")
    starts, lengths = starts[order], lengths[order]
    values, first_runs = np.unique(flat[starts], return_index=True)
    rows, lefts = np.divmod(starts, width)
    counts = np.add.reduceat(lengths, first_runs)
    boxes = np.column_stack(
        [
            np.minimum.reduceat(lefts, first_runs),
            np.minimum.reduceat(rows, first_runs),
            np.maximum.reduceat(lefts + lengths, first_runs),
            np.maximum.reduceat(rows + 1, first_runs),
        ]
    )
    return {
        value: Coverage(count, tuple(box))
        for value, count, box in zip(values.tolist(), counts.tolist(), boxes.tolist(), strict=True)
        if value
    }
