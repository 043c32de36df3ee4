"""Clipspace's JSON: written as a stream, one line an object."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from json.encoder import encode_basestring
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np

from ..core.camera.conventions import Convention
from ..core.maths.transforms import Array
from ..core.records import Export, Objects, View, columns
from . import float_text
from .files import read_text
from .header import (
    OBJECT_SHAPES,
    VIEW_MATRICES,
    VIEW_OPTIONALS,
    VIEW_SCALARS,
    MemberError,
    as_numbers,
    flatten,
    make_header,
    matrix,
    member,
    number,
    parse_json,
    parsing,
    read_header,
    read_optionals,
    unflatten,
)
from .outputs import OutputSet, joining

_OPTIONAL_TEXTS = ("frustum", "type", "mesh")
_TEXTS = ("name", "library", "instancer", "instancer_library", *_OPTIONAL_TEXTS)


def _members(members: Mapping[str, Any], indent: str) -> str:
    return ",\n".join(
        f'{indent}"{key}": {{\n{_members(value, indent + "  ")}\n{indent}}}'
        if isinstance(value, dict)
        else f'{indent}"{key}": {json.dumps(value, ensure_ascii=False, allow_nan=False)}'
        for key, value in members.items()
    )


def dumps(document: Mapping[str, Any]) -> str:
    """Strict JSON with one line a member, so that a matrix stays on its line."""
    return f"{{\n{_members(document, '  ')}\n}}\n"


def view_members(view: View, layout: str) -> dict[str, Any]:
    """A view's members, but for its objects."""
    members = {name: getattr(view, name) for name in (*VIEW_SCALARS, *VIEW_OPTIONALS)}
    members |= {
        name: value.tolist() for name, value in members.items() if type(value) is np.ndarray
    }
    members["intrinsics"] = view.intrinsics and view.intrinsics._asdict()
    return members | {name: flatten(getattr(view, name), layout).tolist() for name in VIEW_MATRICES}


def _cells(name: str, values: Array, layout: str) -> list[bytes]:
    """One column as the text that each row contributes to its line."""
    if name == "name":
        return [f'\n      {{"name": {encode_basestring(text)}'.encode() for text in values]
    key = f', "{name}": '.encode()
    if name in _TEXTS:
        absent = key + b"null" if name == "mesh" else b""
        known = {text: key + encode_basestring(text).encode() for text in set(values) if text}
        return [known.get(text, absent) for text in values]
    if name == "id":
        return [b"%b%d" % (key, value) if value else b"" for value in values.tolist()]
    if values.dtype == bool:
        texts = (key + b"false", key + b"true")
        return [texts[flag] for flag in values.tolist()]
    rows = flatten(values, layout) if values.ndim == 3 else values
    cells = float_text.lines(rows, key + b"[", b"]")
    for row in np.flatnonzero(np.isnan(rows[:, 0])):
        cells[row] = key + b"null"
    return cells


class _ObjectLines:
    """A formatter for the objects of each view, with a cache of the text of unchanged values."""

    def __init__(self, layout: str) -> None:
        self._layout = layout
        self._last: dict[str, Array] = {}
        self._cells = np.empty((0, 0), object)

    def text(self, objects: Objects) -> bytes:
        if not len(objects):
            return b"[]"
        table = columns(objects)
        if len(objects) != len(self._cells):
            self._last, self._cells = {}, np.empty((len(objects), len(table) + 1), object)
            self._cells[:, -1], self._cells[-1, -1] = b"},", b"}\n    ]"
        for cells, (name, values) in zip(self._cells.T, table.items(), strict=False):
            before = self._last.get(name)
            if before is None:
                cells[:] = np.array(_cells(name, values, self._layout), object)
            elif before is not values:
                changed = (before != values).reshape(len(values), -1).any(axis=1)
                cells[changed] = np.array(_cells(name, values[changed], self._layout), object)
        self._last = table
        return b"".join([b"[", *filter(None, self._cells.ravel().tolist())])


def _opening(convention: Convention, fps: float | None) -> str:
    return f'{{\n{_members(make_header(convention, fps=fps), "  ")},\n  "views": ['


@contextmanager
def writer(
    path: Path, convention: Convention, outputs: OutputSet | None = None
) -> Iterator[Callable[[View], None]]:
    lines, started = _ObjectLines(convention.layout), False
    with joining(outputs) as output_set, output_set.creating(path) as stream:

        def add(view: View) -> None:
            nonlocal started
            # The header waits for the first view, which brings the frame rate.
            before, started = ", " if started else _opening(convention, view.fps), True
            members = _members(view_members(view, convention.layout), "    ")
            stream.write(f'{before}{{\n{members},\n    "objects": '.encode())
            stream.write(lines.text(view.objects))
            stream.write(b"\n  }")

        yield add
        if not started:
            stream.write(_opening(convention, None).encode())
        stream.write(b"]\n}\n")


def _read_objects(rows: list[Any], present: set[str], layout: str) -> Objects:
    table = {
        name: np.array([member(row, name, str, NoneType) or "" for row in rows], dtype=object)
        for name in _TEXTS
        if name not in _OPTIONAL_TEXTS or name in present
    }
    for name, dtype in (("id", np.int64), ("winding_flipped", bool)):
        table[name] = as_numbers([row.get(name, 0) for row in rows], (len(rows),), name, dtype)
    for name, shape in OBJECT_SHAPES.items():
        if name in present:
            if not all(name in row for row in rows):
                raise MemberError(f"an object's {name!r} is missing")
            nulls = [np.nan] * math.prod(shape)
            cells = [nulls if row[name] is None else row[name] for row in rows]
            numbers = as_numbers(cells, (len(rows), len(nulls)), name)
            if len(shape) == 2:
                numbers = unflatten(numbers, layout, shape[0])
            with np.errstate(over="ignore"):
                table[name] = numbers.astype(np.float32)
    return Objects(**table)


def _object_rows(view: Any) -> list[Any]:
    return member(view, "objects", list, NoneType) or []


def read_view(
    members: Mapping[str, Any], layout: str, present: set[str], fps: float | None = None
) -> View:
    """A view from its members. `present` names the optional members that its objects have."""
    numbers: dict[str, Any] = {name: matrix(members, name, layout) for name in VIEW_MATRICES}
    numbers |= read_optionals(members, fps)
    return View(
        frame=int(number(members, "frame")),
        camera=member(members, "camera", str),
        stereo_eye=member(members, "stereo_eye", str, NoneType),
        width=int(number(members, "width")),
        height=int(number(members, "height")),
        near=number(members, "near"),
        far=number(members, "far"),
        orthographic=bool(numbers["projection"][3, 3]),
        objects=_read_objects(_object_rows(members), present | {"model", "mvp"}, layout),
        **numbers,
    )


def from_document(document: Any) -> Export:
    convention = read_header(document)
    views = member(document, "views", list)
    first_rows = [row for view in views for row in _object_rows(view)[:1] if isinstance(row, dict)]
    present = {name for name in (*_TEXTS, *OBJECT_SHAPES) if any(name in row for row in first_rows)}
    layout, fps = convention.layout, document.get("fps")
    return Export(convention, tuple(read_view(view, layout, present, fps) for view in views))


def read(path: Path) -> Export:
    with parsing(path, "a Clipspace export"):
        return from_document(parse_json(read_text(path)))
