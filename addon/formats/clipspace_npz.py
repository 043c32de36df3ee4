"""Clipspace's NPZ: the objects of all views end to end, one array a column, with no pickle."""

from __future__ import annotations

import json
import shutil
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core.camera.conventions import Convention
from ..core.maths.transforms import Array
from ..core.records import Export, Objects, View, columns
from .files import reading, spool, writing
from .header import (
    OBJECT_SHAPES,
    VIEW_MATRICES,
    VIEW_OPTIONALS,
    VIEW_SCALARS,
    MemberError,
    make_header,
    parse_json,
    parsing,
    read_header,
    read_optionals,
)
from .outputs import OutputSet, joining

_VIEW_TEXTS = ("camera", "stereo_eye")
# The shape of each row. The other columns hold indices into the array "strings".
_NUMBER_COLUMNS = {"id": (), "winding_flipped": (), **OBJECT_SHAPES}


class _Strings:
    """The table that text columns point into, so that a name is stored once."""

    def __init__(self) -> None:
        self.index = {"": 0}
        self._last: dict[str, tuple[Array, Array]] = {}

    def indices(self, name: str, texts: Array) -> Array:
        if name not in self._last or self._last[name][0] is not texts:
            # Most columns are long runs of one text, which is then looked up once.
            starts = np.ones(len(texts), bool)
            starts[1:] = texts[1:] != texts[:-1]
            runs = [self.index.setdefault(text, len(self.index)) for text in texts[starts]]
            self._last[name] = texts, np.array(runs, np.int32)[starts.cumsum() - 1]
        return self._last[name][1]


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    # A fixed date and system keep the bytes the same for the same input.
    entry = zipfile.ZipInfo(f"{name}.npy", (1980, 1, 1, 0, 0, 0))
    entry.create_system = 0
    return archive.open(entry, "w", force_zip64=True)


@contextmanager
def writer(
    path: Path, convention: Convention, outputs: OutputSet | None = None
) -> Iterator[Callable[[View], None]]:
    with joining(outputs) as output_set, writing(path), ExitStack() as stack:
        spool(path).close()
        strings, offsets = _Strings(), [0]
        names = (*VIEW_SCALARS, *VIEW_MATRICES, *VIEW_OPTIONALS)
        per_view: dict[str, list[Any]] = {name: [] for name in names}
        nulls = {name: np.full(shape, np.nan) for name, shape in VIEW_OPTIONALS.items()}
        fps = None
        # Each column streams to its own file, beside an empty array that has its type and shape.
        streams: dict[str, tuple[IO[bytes], Array]] = {}

        def add(view: View) -> None:
            nonlocal fps
            fps = view.fps
            for name, values in per_view.items():
                value = getattr(view, name)
                values.append(nulls.get(name, "") if value is None else value)
            offsets.append(offsets[-1] + len(view.objects))
            for name, column in columns(view.objects).items():
                rows = strings.indices(name, column) if column.dtype == object else column
                if name not in streams:
                    streams[name] = stack.enter_context(spool(path)), rows[:0].copy()
                streams[name][0].write(rows.tobytes())

        yield add
        small: dict[str, Any] = {"header": json.dumps(make_header(convention, fps=fps)), **per_view}
        small |= {"fps": fps} if fps else {}
        small |= {"offsets": offsets, "strings": list(strings.index)}
        with output_set.creating(path) as file, zipfile.ZipFile(file, "w") as archive:
            for name, values in small.items():
                array = np.array(values)
                if array.dtype.kind == "i":
                    # On Windows, NumPy 1 makes 32-bit integers by default.
                    array = array.astype(np.int64)
                with _member(archive, name) as member:
                    np.save(member, array, allow_pickle=False)
            for name, (stream, empty) in streams.items():
                shape = (offsets[-1], *empty.shape[1:])
                with _member(archive, name) as member:
                    header = {"descr": empty.dtype.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(member, header)
                    stream.seek(0)
                    shutil.copyfileobj(stream, member, 1 << 18)


def _array(
    arrays: Mapping[str, Array], name: str, kinds: str, shape: tuple[int, ...] | None = None
) -> Array:
    """A member whose dtype is of one of NumPy's `kinds`. Without a `shape`, any 1D array."""
    if not isinstance(array := arrays.get(name), np.ndarray):
        raise MemberError(f"{name!r} is missing")
    fits = array.ndim == 1 if shape is None else array.shape == shape
    if array.dtype.kind not in kinds or not fits:
        raise MemberError(f"{name!r} has the wrong type or shape")
    return array


def _object_table(arrays: Mapping[str, Array], count: int) -> dict[str, Array]:
    strings, table = _array(arrays, "strings", "U").astype(object), {}
    for field in fields(Objects):
        if field.name not in arrays and field.default is None:
            continue
        if field.name in _NUMBER_COLUMNS:
            shape = (count, *_NUMBER_COLUMNS[field.name])
            table[field.name] = _array(arrays, field.name, "bif", shape)
            continue
        indices = _array(arrays, field.name, "i", (count,))
        if count and not 0 <= indices.min() <= indices.max() < len(strings):
            raise MemberError(f"{field.name!r} points past the end of 'strings'")
        table[field.name] = strings[indices]
    return table


def _views(arrays: Mapping[str, Array]) -> Iterator[View]:
    offsets = _array(arrays, "offsets", "i")
    if not len(offsets) or offsets[0] or (np.diff(offsets) < 0).any():
        raise MemberError("'offsets' does not rise from 0")
    if not (count := len(offsets) - 1):
        return
    table = _object_table(arrays, int(offsets[-1]))
    scalars = {
        name: _array(arrays, name, "U" if name in _VIEW_TEXTS else "bif", (count,)).tolist()
        for name in VIEW_SCALARS
    }
    matrices = {name: _array(arrays, name, "f", (count, 4, 4)) for name in VIEW_MATRICES}
    optionals = {
        name: _array(arrays, name, "if", (count, *shape))
        for name, shape in VIEW_OPTIONALS.items()
        if name in arrays
    }
    for index in range(count):
        members = {name: values[index] for name, values in (scalars | matrices).items()}
        members["stereo_eye"] = members["stereo_eye"] or None
        members |= read_optionals(
            {name: values[index] for name, values in optionals.items()}, arrays.get("fps")
        )
        rows = slice(offsets[index], offsets[index + 1])
        objects = Objects(**{name: column[rows] for name, column in table.items()})
        yield View(objects=objects, **members)


def _load_arrays(path: Path) -> dict[str, Array]:
    """zipfile and NumPy raise errors of many types for a damaged archive."""
    with reading(path), path.open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                return dict(archive)
        except Exception as error:
            raise MemberError(str(error) or "it is cut short") from None


def read(path: Path) -> Export:
    with parsing(path, "a Clipspace export"):
        arrays = _load_arrays(path)
        convention = read_header(parse_json(_array(arrays, "header", "U", ()).item()))
        return Export(convention, tuple(_views(arrays)))
