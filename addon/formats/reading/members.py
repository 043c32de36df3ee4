"""Checked access to a parsed document, so that a malformed one raises only `MalformedError`."""

import re
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from ...core.errors import quoted
from ...core.maths.transforms import Array
from .calibration import Size, k_by_rows, rigid
from .source_errors import MalformedError
from .structure import arranged

# These keys say how a file is stored, and nothing about a camera.
BOOKKEEPING = re.compile(r"(?i)version\w*|_?id|uid|type_id")


def as_array(value: Any) -> Array | None:
    """The numbers of a scalar, nested lists, a text of numbers or an OpenCV matrix, or None."""
    if isinstance(value, dict):
        value = value.get("data", value.get("DATA"))
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]
    if isinstance(value, str):
        value = re.findall(r"[^\s,;\[\]]+", value)
    if value is None or isinstance(value, bool):
        return None
    try:
        numbers = np.asarray(value, float)
    except (TypeError, ValueError, OverflowError):
        return None
    return numbers if numbers.size else None


def checked_numbers(value: Any, name: str, *counts: int) -> Array:
    """A flat array of finite numbers, with one of the `counts` if any are given."""
    numbers = as_array(value)
    if numbers is None:
        raise MalformedError(f"{name} is {'missing' if value is None else 'not made of numbers'}")
    if counts and numbers.size not in counts:
        raise MalformedError(f"{name} has {numbers.size} numbers, and should have {counts[0]}")
    if not (np.abs(numbers) < 1e30).all():
        raise MalformedError(f"{name} has a number that is not finite in float32")
    return numbers.ravel()


def _holds_numbers(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_numbers, value.values() if isinstance(value, dict) else value))
    return as_array(value) is not None


def has_keys(value: Any, *keys: str) -> bool:
    """Whether the value is a dictionary with all these keys, in any letter case."""
    return isinstance(value, dict) and Members(value).has(*keys)


class Members:
    """A document's dictionary. Keys match in any letter case, and null counts as missing."""

    def __init__(self, dictionary: Any) -> None:
        if not isinstance(dictionary, dict):
            raise MalformedError(f"{str(dictionary)[:40]!r} stands where named values should be")
        self.raw: dict[str, Any] = dictionary
        self._values = {key.lower(): v for key, v in dictionary.items() if v is not None}
        self._unread = {key.lower(): key for key in dictionary}
        self._children: list[Self] = []

    def has(self, *keys: str) -> bool:
        return all(key.lower() in self._values for key in keys)

    def skip(self, *keys: str) -> None:
        """Count these keys as read."""
        for key in keys:
            self._unread.pop(key.lower(), None)

    def get(self, key: str, default: Any = None) -> Any:
        self.skip(key)
        return self._values.get(key.lower(), default)

    def numbers(self, key: str, *counts: int) -> Array:
        return checked_numbers(self.get(key), repr(key), *counts)

    def number(self, key: str, default: float | None = None) -> float:
        return float(checked_numbers(self.get(key, default), repr(key), 1)[0])

    def text(self, key: str, default: str = "") -> str:
        value = self.get(key, default)
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    def size(self, *keys: str) -> Size | None:
        """A picture's size from one key for both sides, or a key for each. None if it is absent."""
        if not self.has(*keys):
            return None
        width, height = np.concatenate([self.numbers(key, 2 // len(keys)) for key in keys]).tolist()
        return round(width), round(height)

    def k(self, key: str) -> Array:
        return k_by_rows(self.numbers(key, 9))

    def pose(self, key: str, translation: str = "") -> Array:
        """The 4x4 of a matrix by rows, or of a rotation and a translation."""
        if translation:
            return rigid(self.numbers(key, 9, 3), self.numbers(translation, 3))
        return arranged(self.numbers(key, 16, 12), "rows")

    def any_nonzero(self, *keys: str) -> bool:
        """Whether any of these optional keys has a number other than 0."""
        arrays = [as_array(self.get(key)) for key in keys]
        return any(array is not None and array.any() for array in arrays)

    def child(self, key: str) -> Self:
        self._children.append(type(self)(self.get(key, {})))
        return self._children[-1]

    def children(self, key: str) -> list[Self]:
        if not isinstance(items := self.get(key, []), list):
            raise MalformedError(f"{key!r} is not a list")
        self._children += (children := list(map(type(self), items)))
        return children

    def unread(self) -> list[str]:
        """The keys, here and in the children, that hold numbers and were never asked for."""
        keys = (key for key in self._unread.values() if not BOOKKEEPING.fullmatch(key))
        own = [key for key in keys if _holds_numbers(self.raw[key])]
        return own + [key for child in self._children for key in child.unread()]


def listed(names: Iterable[str]) -> str:
    """Quoted names, with a long numbered run shortened to its first and last."""
    runs: dict[str, list[str]] = {}
    for name in dict.fromkeys(name[:60] for name in names):
        runs.setdefault(re.sub(r"\d+$", "#", name), []).append(name)
    shortened = (run if len(run) < 5 else [f"{run[0]} to {run[-1]}"] for run in runs.values())
    return quoted((name for run in shortened for name in run), 30)
