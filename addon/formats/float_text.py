"""Float32 numbers as decimal text that reads back exactly, a whole array at a time.

Each number gets a slot of 20 bytes, filled from tables: a comma, its sign, whole part and point,
and then three groups of four decimals. What a number does not need is NUL, and is dropped at the
end. This is several times faster than Python's own formatting.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ..core.maths.transforms import Array

_GROUP, _DECIMALS = 10_000, 12
_SLOT = np.dtype([("whole", "<u8"), ("first", "<u4"), ("second", "<u4"), ("third", "<u4")])
# Numbers from 2**-13 to 2**13 fit a slot. Python formats the rare others.
_SMALLEST, _LARGEST = 2.0**-13, 2.0**13


@cache
def _tables() -> tuple[Array, Array, Array, Array]:
    """Whole parts, groups of decimals, and by a float's exponent the factors that round it."""
    wholes = [f",{sign}{n}{dot}" for dot in (".", "") for sign in ("", "-") for n in range(_GROUP)]
    groups = [f"{n:04}" for n in range(_GROUP)]
    groups += [group.rstrip("0") for group in groups]
    # A decimal place finer than half the gap between floats leads back to the same float.
    gaps = 2.0 ** (np.arange(256) - 127 - 23)
    decimals = np.clip(np.ceil(-np.log10(gaps / 2)), 0, _DECIMALS).astype(np.int64)
    return (
        np.array(wholes, "S8").view("<u8"),
        np.array(groups, "S4").view("<u4"),
        10.0**decimals,
        10 ** (_DECIMALS - decimals),
    )


def _slots(values: Array) -> Array:
    wholes, groups, scales, paddings = _tables()
    sizes = np.abs(values)
    outliers = np.flatnonzero(~(sizes < _LARGEST) | ((sizes < _SMALLEST) & (sizes != 0)))
    sizes[outliers] = 0
    exponents = (sizes.view(np.int32) >> 23).astype(np.intp)
    digits = np.rint(sizes * scales.take(exponents)).astype(np.int64) * paddings.take(exponents)
    slots, nothing_follows = np.empty(len(values), _SLOT), np.ones(len(values), bool)
    for name in ("third", "second", "first"):
        rest = digits // _GROUP
        group, digits = digits - rest * _GROUP, rest
        slots[name] = groups.take(group + nothing_follows * _GROUP)
        nothing_follows &= group == 0
    slots["whole"] = wholes.take(digits + (values < 0) * _GROUP + nothing_follows * (2 * _GROUP))
    slots.view("S20")[outliers] = [b",%.9g" % value for value in values[outliers].tolist()]
    return slots


def lines(rows: Array, before: bytes, after: bytes) -> list[bytes]:
    """Each row of a float32 array as its numbers with commas, between `before` and `after`."""
    texts: list[bytes] = []
    start, end = np.frombuffer(before, np.uint8), np.frombuffer(after + b"\n", np.uint8)
    # In blocks that stay in the processor's cache.
    for block in np.split(rows, range(1024, len(rows), 1024)) if len(rows) else ():
        numbers = _slots(block.ravel()).view(np.uint8).reshape(len(block), -1)[:, 1:]
        text = np.hstack([np.tile(start, (len(block), 1)), numbers, np.tile(end, (len(block), 1))])
        texts += text.tobytes().translate(None, b"\0").split(b"\n")[:-1]
    return texts
