"""Checked access to a parsed document, so that a malformed one raises only `MalformedError`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import JobWarning, quoted
from ...core.maths.transforms import Array
from .hints import Size
from .source_errors import MalformedError

# These keys say how a file is stored, and nothing about a camera.
BOOKKEEPING = re.compile(r"(?i)version\w*|_?id|uid|type_id")
_LONGEST_NAME = 60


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
    return isinstance(value, dict) and all(map(Members(value).__contains__, keys))


class Members:
    """A document's dictionary. Keys match in any letter case, and null counts as missing."""

    def __init__(self, dictionary: Any) -> None:
        if not isinstance(dictionary, dict):
            raise MalformedError(f"{str(dictionary)[:40]!r} stands where named values should be")
        self._values = {key.lower(): v for key, v in dictionary.items() if v is not None}
        self._unread = {key.lower(): key for key in dictionary}

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._values

    def peek(self, key: str) -> Any:
        """The value, which still counts as unread."""
        return self._values.get(key.lower())

    def get(self, key: str, default: Any = None) -> Any:
        self._unread.pop(key.lower(), None)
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
        if not all(key in self for key in keys):
            return None
        width, height = np.concatenate([self.numbers(key, 2 // len(keys)) for key in keys]).tolist()
        return round(width), round(height)

    def any_nonzero(self, *keys: str) -> bool:
        """Whether any of these optional keys has a number other than 0."""
        arrays = [as_array(self.get(key)) for key in keys]
        return any(array is not None and array.any() for array in arrays)

    def children(self, key: str) -> list[Members]:
        if not isinstance(items := self.get(key, []), list):
            raise MalformedError(f"{key!r} is not a list")
        return [Members(item) for item in items]

    def unread(self) -> list[str]:
        """The keys that hold numbers and were never asked for."""
        return [
            name
            for key, name in self._unread.items()
            if not BOOKKEEPING.fullmatch(key) and _holds_numbers(self._values.get(key))
        ]


def listed(names: Iterable[str]) -> str:
    """Quoted names, with a long numbered run shortened to its first and last."""
    runs: dict[str, list[str]] = {}
    for name in dict.fromkeys(name[:_LONGEST_NAME] for name in names):
        runs.setdefault(re.sub(r"\d+$", "#", name), []).append(name)
    shortened = (run if len(run) < 5 else [f"{run[0]} to {run[-1]}"] for run in runs.values())
    return quoted((name for run in shortened for name in run), 30)


def left_out(*sources: Members | str) -> list[JobWarning]:
    """The warning that names what was not read: the given names, and dictionaries' unread keys."""
    names = listed(
        name
        for source in sources
        for name in ([source] if isinstance(source, str) else source.unread())
    )
    return (
        [JobWarning("left-out", f"Left out, as Import does not read it: {names}.")] if names else []
    )
