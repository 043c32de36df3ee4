"""Clipspace's JSON: written as a stream, one line an object."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from json.encoder import encode_basestring
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ..core.camera.conventions import Convention
from ..core.maths.transforms import Array
from ..core.records import Export, Objects, View, columns
from . import float_text
from .files import read_text
from .header import (
    VIEW_MATRICES,
    VIEW_OPTIONALS,
    VIEW_SCALARS,
    flatten,
    make_header,
    parsing,
    read_header,
    read_optionals,
    unflatten,
)
from .outputs import OutputSet, joining

_OPTIONAL_TEXTS = ("frustum", "type", "mesh")
_TEXTS = ("name", "library", "instancer", "instancer_library", *_OPTIONAL_TEXTS)
_SHAPES = {
    "model": (4, 4),
    "mvp": (4, 4),
    "model_view": (4, 4),
    "normal": (3, 3),
    "pixel_box": (4,),
    "depth_range": (2,),
}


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
    members |= {name: each.tolist() for name, each in members.items() if type(each) is np.ndarray}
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
        return [b"%b%d" % (key, number) if number else b"" for number in values.tolist()]
    if values.dtype == bool:
        texts = (key + b"false", key + b"true")
        return [texts[flag] for flag in values.tolist()]
    rows = flatten(values, layout) if values.ndim == 3 else values
    cells = float_text.lines(rows, key + b"[", b"]")
    for row in np.flatnonzero(np.isnan(rows[:, 0])):
        cells[row] = key + b"null"
    return cells


class _ObjectLines:
    """Formats objects, and keeps the text of every cell that is as it was in the view before."""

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


def _read_objects(rows: list[dict[str, Any]], present: set[str], layout: str) -> Objects:
    table = {
        name: np.array([row.get(name) or "" for row in rows], dtype=object)
        for name in _TEXTS
        if name not in _OPTIONAL_TEXTS or name in present
    }
    table["id"] = np.array([row.get("id", 0) for row in rows], np.int64)
    table["winding_flipped"] = np.array([row.get("winding_flipped", False) for row in rows], bool)
    for name, shape in _SHAPES.items():
        if name in present:
            missing = [np.nan] * int(np.prod(shape))
            numbers = np.array([missing if row[name] is None else row[name] for row in rows], float)
            numbers = numbers.reshape(len(rows), len(missing))
            if len(shape) == 2:
                numbers = unflatten(numbers, layout, shape[0])
            table[name] = numbers.astype(np.float32)
    return Objects(**table)


def read_view(
    members: Mapping[str, Any], layout: str, present: set[str], fps: float | None = None
) -> View:
    numbers = read_optionals(members, fps)
    numbers |= {name: unflatten(members[name], layout).reshape(4, 4) for name in VIEW_MATRICES}
    eye = members.get("stereo_eye")
    return View(
        frame=int(members["frame"]),
        camera=str(members["camera"]),
        stereo_eye=None if eye is None else str(eye),
        width=int(members["width"]),
        height=int(members["height"]),
        near=float(members["near"]),
        far=float(members["far"]),
        orthographic=bool(numbers["projection"][3, 3]),
        objects=_read_objects(members.get("objects", []), present | {"model", "mvp"}, layout),
        **numbers,
    )


def from_document(document: Any) -> Export:
    convention = read_header(document)
    views = document["views"]
    present = {key for view in views for row in view.get("objects", [])[:1] for key in row}
    layout, fps = convention.layout, document.get("fps")
    return Export(convention, tuple(read_view(view, layout, present, fps) for view in views))


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"it holds {constant}, which is no number of JSON")


def read(path: Path) -> Export:
    with parsing(path, "a Clipspace export"):
        return from_document(json.loads(read_text(path), parse_constant=_refuse))
