"""An export as a C99 header, for a renderer that has no JSON library. It is valid C++ too.

The structs have the JSON's field names. As in the NPZ, a missing number is NaN and a missing
text is "".
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..core.camera.conventions import TARGETS, Convention, describe
from ..core.errors import ClipspaceError
from ..core.maths.transforms import Array
from ..core.records import Intrinsics, Objects, View, columns
from .header import VIEW_MATRICES, VIEW_OPTIONALS, VIEW_SCALARS, flatten, make_header
from .outputs import OutputSet, joining

# A compiler keeps a syntax node for each value, so its memory grows with this count. At the limit
# the header has about 22 MB, and g++ 12 needs half a gigabyte.
MAX_VALUES = 2_000_000

# A table maps field names to columns. Row i of every column belongs to struct i.
_Table = Mapping[str, Array]

_SPECIAL_FLOATS = {"nanf": "NAN", "inff": "INFINITY", "-inff": "-INFINITY"}
# "?" is left out because it can start a trigraph.
_NEEDS_ESCAPE = re.compile(rb'[^ -~]|["\\?]')
_TEMPLATE = """\
/* Written by Clipspace for {heading}.
 * Matrices are {layout}: clip = projection * view * model * position.
 * Texts are UTF-8. A number that does not apply is NaN, and such a text is "". */
#ifndef CLIPSPACE_{PREFIX}_H
#define CLIPSPACE_{PREFIX}_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define {PREFIX}_VIEW_COUNT {view_count}
#define {PREFIX}_FPS {fps}

#ifdef __GNUC__
#define {PREFIX}_MAYBE_UNUSED __attribute__((unused))
#else
#define {PREFIX}_MAYBE_UNUSED
#endif

/* windows.h defines near and far as empty macros. With it, read z_near and z_far instead. */
#if defined(near) || defined(far)
#define {PREFIX}_RESTORE_MACROS
#pragma push_macro("near")
#pragma push_macro("far")
#undef near
#undef far
#endif

struct {prefix}_convention {{
{convention_fields}
}};

typedef struct {prefix}_object {{
{object_fields}
}} {prefix}_object;

typedef struct {prefix}_view {{
{view_fields}
    int object_count;
    const {prefix}_object *objects;
}} {prefix}_view;

#ifdef {PREFIX}_RESTORE_MACROS
#pragma pop_macro("near")
#pragma pop_macro("far")
#endif

static const struct {prefix}_convention {prefix}_convention {PREFIX}_MAYBE_UNUSED = {{
    {convention}
}};

{object_arrays}\
static const {prefix}_view {prefix}_views[{PREFIX}_VIEW_COUNT] {PREFIX}_MAYBE_UNUSED = {{
{views}
}};

#endif
"""


def identifier_prefix(path: Path) -> str:
    """The file's stem in lower case, as the start of a C identifier."""
    prefix = "_".join(re.findall("[a-z0-9]+", path.stem.lower()))
    if prefix[:1].isalpha():
        return prefix
    return f"shot_{prefix}".rstrip("_")


def _string_literal(text: str) -> str:
    # An octal escape ends after three digits. A hex escape would swallow the letters after it.
    escaped = _NEEDS_ESCAPE.sub(lambda match: b"\\%03o" % match[0][0], text.encode())
    return f'"{escaped.decode()}"'


def _c_type(column: Array) -> str:
    if column.dtype == object:
        return "const char *"
    return {
        "bool": "bool ",
        "int32": "int ",
        "int64": "int64_t ",
        "float32": "float ",
        "float64": "double ",
    }[column.dtype.name]


def _fields(table: _Table) -> str:
    """The member declarations of the struct that holds one row."""
    lines = []
    for name, column in table.items():
        if name == "intrinsics":
            lines.append(f"    struct {{ float {', '.join(Intrinsics._fields)}; }} intrinsics;")
        else:
            length = f"[{column.shape[1]}]" if column.ndim == 2 else ""
            lines.append(f"    {_c_type(column)}{name}{length};")
    return "\n".join(lines)


def _literals(values: Array) -> list[str]:
    """A one-dimensional array as C constants that read back exactly."""
    if values.dtype == object:
        return [_string_literal(text) for text in values]
    if values.dtype == bool:
        return ["true" if flag else "false" for flag in values]
    if values.dtype == np.float32:
        # Most values repeat, and NumPy's shortest formatting is slow.
        distinct, indices = np.unique(values, return_inverse=True)
        texts = [f"{text}f" for text in distinct.astype(str)]
        return list(np.array([_SPECIAL_FLOATS.get(text, text) for text in texts], object)[indices])
    return [repr(number).replace("nan", "NAN") for number in values.tolist()]


def _initializers(table: _Table) -> list[str]:
    """For each row, the values of its struct without the outer braces."""
    cells = []
    for column in table.values():
        literals = _literals(column.ravel())
        if column.ndim == 2:
            width = column.shape[1]
            starts = range(0, len(literals), width)
            literals = [f"{{{', '.join(literals[start : start + width])}}}" for start in starts]
        cells.append(literals)
    return [", ".join(row) for row in zip(*cells, strict=True)]


def _single_row(value: Any) -> Array:
    """A JSON value as a column of one row, with the type that it has in C."""
    if value is None or isinstance(value, str):
        return np.array([value or ""], object)
    if isinstance(value, bool):
        return np.array([value])
    if isinstance(value, int):
        return np.array([value], np.int32)
    with np.errstate(over="ignore"):
        return np.array([value], np.float32)


def _view_table(view: View, layout: str) -> _Table:
    members = {name: getattr(view, name) for name in VIEW_SCALARS}
    members |= {name: float(members[name]) for name in ("near", "far")}
    members |= {"z_near": members["near"], "z_far": members["far"]}
    for name, shape in VIEW_OPTIONALS.items():
        value = getattr(view, name)
        members[name] = np.full(shape, np.nan) if value is None else value
    members |= {name: flatten(getattr(view, name), layout) for name in VIEW_MATRICES}
    table = {name: _single_row(value) for name, value in members.items()}
    # In a long shot, float32 would round the time by a visible share of a frame.
    return table | {"time": np.array([members["time"]], np.float64)}


def _object_table(objects: Objects, layout: str) -> _Table:
    return {
        name: flatten(column, layout) if column.ndim == 3 else column
        for name, column in columns(objects).items()
    }


class _Header:
    """The text of a header, collected view by view. `MAX_VALUES` bounds its size."""

    def __init__(self, prefix: str, convention: Convention) -> None:
        self._prefix, self._convention = prefix, convention
        self._first_view: View | None = None
        self._views: list[str] = []
        self._object_arrays: list[str] = []
        self._value_count = 0

    def add(self, view: View) -> None:
        self._first_view = self._first_view or view
        layout, prefix = self._convention.layout, self._prefix
        view_table, object_table = _view_table(view, layout), _object_table(view.objects, layout)
        self._value_count += sum(
            column.size for column in (*view_table.values(), *object_table.values())
        )
        if self._value_count > MAX_VALUES:
            raise ClipspaceError(
                f"This shot is too large for a C compiler: it passes the limit of {MAX_VALUES:,} "
                f"values at frame {view.frame}. Export it as .npz, whose arrays are stored "
                "uncompressed, or choose fewer frames or objects."
            )
        # C has no empty arrays.
        array_name = "NULL"
        if len(view.objects):
            array_name = f"{prefix}_objects_{len(self._views)}"
            rows = "".join(f"    {{{row}}},\n" for row in _initializers(object_table))
            self._object_arrays.append(
                f"static const {prefix}_object {array_name}[] = {{\n{rows}}};\n\n"
            )
        [values] = _initializers(view_table)
        self._views.append(f"    {{{values}, {len(view.objects)}, {array_name}}},")

    def text(self) -> str:
        view, convention = self._first_view, self._convention
        if view is None:
            raise ClipspaceError("There is no view to write. Check the frames and the cameras.")
        members = make_header(convention)["convention"]
        members["far_epsilon"] = float(members["far_epsilon"])
        convention_table = {name: _single_row(value) for name, value in members.items()}
        return _TEMPLATE.format(
            prefix=self._prefix,
            PREFIX=self._prefix.upper(),
            heading=f"{TARGETS[convention.target].label}: {', '.join(describe(convention))}",
            layout=convention.layout,
            view_count=len(self._views),
            fps=repr(float(view.fps)) if view.fps else "NAN",
            convention_fields=_fields(convention_table),
            object_fields=_fields(_object_table(view.objects, convention.layout)),
            view_fields=_fields(_view_table(view, convention.layout)),
            convention=_initializers(convention_table)[0],
            object_arrays="".join(self._object_arrays),
            views="\n".join(self._views),
        )


@contextmanager
def writer(
    path: Path, convention: Convention, outputs: OutputSet | None = None
) -> Iterator[Callable[[View], None]]:
    header = _Header(identifier_prefix(path), convention)
    with joining(outputs) as output_set, output_set.creating(path) as stream:
        yield header.add
        stream.write(header.text().encode("ascii"))
