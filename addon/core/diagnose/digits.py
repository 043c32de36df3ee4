"""Numbers that were printed or typed: how exact they are, and how to write them back."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..maths.transforms import Array

_FLOAT32_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Given:
    """A matrix as it was printed. `error` bounds each element's rounding."""

    matrix: Array
    error: Array

    def transposed(self) -> Given:
        return Given(self.matrix.T, self.error.T)

    def zeros(self) -> Array:
        """Which elements cannot be told from 0."""
        return np.asarray(np.abs(self.matrix) <= self.error)


@dataclass(frozen=True)
class Value:
    """A number that is known to within `error`."""

    value: float
    error: float

    def fits(self, other: float, slack: float = 0) -> bool:
        return abs(self.value - other) <= self.error + slack

    def mapped(self, function: Callable[[float], float]) -> Value:
        middle = function(self.value)
        ends = (function(self.value + side * self.error) for side in (1, -1))
        return Value(middle, max(abs(end - middle) for end in ends))

    def shortest(self) -> float:
        """The number with the fewest digits that fits: 1000 for 1001 give or take 5."""
        options = (0.0, *(float(f"{self.value:.{digits}g}") for digits in range(1, 8)))
        return next(filter(self.fits, options), self.value)


def with_noise(given: Given) -> Given:
    """With the error of an engine's float32 arithmetic added to that of printing."""
    size = np.abs(given.matrix)
    noise = _FLOAT32_NOISE * np.maximum(size, min(1, size[:3, :3].max()))
    if size[3, 3]:
        # The noise of a sum is in proportion to its terms, not to its result.
        noise[:3, 3] += _FLOAT32_NOISE * np.linalg.norm(size[:3, 3])
        noise[3, :3] += _FLOAT32_NOISE * np.linalg.norm(size[3, :3])
    return Given(given.matrix, given.error + noise)


def short_decimals(given: Given) -> int | None:
    """2 or 3, if the numbers have that many decimals at most and were taken to be more exact."""
    places = next((n for n in (1, 2, 3) if np.array_equal(given.matrix.round(n), given.matrix)), 1)
    return places if places > 1 and given.error.min() < 0.4 * 10**-places else None


def nudged(given: Given) -> Array:
    """The matrix, then 16 copies that each have one element off by its error."""
    steps = np.vstack([np.zeros(16), np.diag(given.error.ravel())])
    return np.asarray(given.matrix + steps.reshape(17, 4, 4))


def settled(results: Array) -> tuple[Array, Array]:
    """From what was computed of each `nudged` matrix, the result and a bound on its error."""
    return results[0], np.abs(results[1:] - results[0]).sum(axis=0) + 1e-12


def typed(value: float, decimals: Iterable[int], cut: bool = False) -> Iterator[float]:
    """What a person would type for a value, with three digits or more. `cut` adds 1.777."""
    seen = {value}
    for places in decimals:
        scaled = abs(value) * 10**places
        # Halves are rounded either way.
        for add in (0.4999, 0.5001, 0.0001) if cut else (0.4999, 0.5001):
            short = math.copysign(math.floor(scaled + add) / 10**places, value)
            if scaled >= 99.5 and short not in seen:
                seen.add(short)
                yield short


def against(engine: float, blender: float, unit: str = "") -> str:
    """Such as "45°, where Blender has 22.9°", with enough digits to tell the two apart."""
    digits = next((n for n in range(4, 12) if f"{engine:.{n}g}" != f"{blender:.{n}g}"), 4)
    ours, theirs = (f"{float(f'{value:.{digits}g}'):.12g}{unit}" for value in (blender, engine))
    return f"{theirs}, where Blender has {ours}"


def vector(values: Iterable[float], decimals: int = 3) -> str:
    return f"({', '.join(f'{round(float(value), decimals) + 0.0:.12g}' for value in values)})"
