"""Formats numbers and lengths as short text for labels and messages."""

from __future__ import annotations

import math

# Each row is (the shortest length that uses the unit, the unit's size, its symbol), in metres.
_METRIC_UNITS = (
    (1e4, 1e3, "km"),
    (0.1, 1.0, "m"),
    (1e-3, 1e-3, "mm"),
    (1e-6, 1e-6, "µm"),
    (0, 1e-9, "nm"),
)


def compact(value: float, width: int = 6) -> str:
    """The value with as many digits as fit in `width` characters, not counting the sign."""
    if abs(value) >= 10**width - 0.5:
        return f"{value:.{max(0, width - 5)}e}".replace("e+0", "e").replace("e+", "e")
    integer_digits = len(f"{abs(value):.0f}")
    text = f"{value:.{max(0, width - integer_digits - 1)}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def length(meters: float, digits: int = 3) -> str:
    """A length with the metric prefix that suits it."""
    rounded = float(f"{meters:.{digits}g}")
    _, size, unit = next(row for row in _METRIC_UNITS if (abs(rounded) or 1) >= row[0])
    return f"{rounded / size:.9g} {unit}"


def telling_apart(low: float, high: float) -> int:
    """The number of significant digits that labels between `low` and `high` need to differ."""
    span, size = abs(high - low), max(abs(low), abs(high))
    return 4 if not span else min(9, max(3, 3 + math.floor(math.log10(size / span))))
