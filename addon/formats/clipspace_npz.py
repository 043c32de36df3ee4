"""Clipspace's NPZ: the objects of all views end to end, one array a column, with no pickle."""

from __future__ import annotations

import json
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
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
    VIEW_MATRICES,
    VIEW_OPTIONALS,
    VIEW_SCALARS,
    make_header,
    parsing,
    read_header,
    read_optionals,
)
from .outputs import OutputSet, joining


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
            found = [self.index.setdefault(text, len(self.index)) for text in texts[starts]]
            self._last[name] = texts, np.array(found, np.int32)[starts.cumsum() - 1]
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
                with _member(archive, name) as member:
                    np.save(member, np.array(values), allow_pickle=False)
            for name, (stream, empty) in streams.items():
                shape = (offsets[-1], *empty.shape[1:])
                with _member(archive, name) as member:
                    header = {"descr": empty.dtype.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(member, header)
                    stream.seek(0)
                    shutil.copyfileobj(stream, member, 1 << 18)


def read(path: Path) -> Export:
    damaged = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, MemoryError)
    with reading(path), parsing(path, "a Clipspace export", *damaged):
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        convention = read_header(json.loads(arrays["header"].item()))
        strings, offsets = arrays["strings"].astype(object), arrays["offsets"]
        table = {each.name: arrays[each.name] for each in fields(Objects) if each.name in arrays}
        table = {
            name: strings[rows] if rows.dtype == np.int32 else rows for name, rows in table.items()
        }
        views = []
        for index in range(len(offsets) - 1):
            members = {name: arrays[name][index].item() for name in VIEW_SCALARS}
            members |= {name: arrays[name][index].reshape(4, 4) for name in VIEW_MATRICES}
            members["stereo_eye"] = members["stereo_eye"] or None
            optionals = {name: arrays[name][index] for name in VIEW_OPTIONALS if name in arrays}
            members |= read_optionals(optionals, arrays.get("fps"))
            rows = slice(offsets[index], offsets[index + 1])
            objects = Objects(**{name: column[rows] for name, column in table.items()})
            views.append(View(objects=objects, **members))
        return Export(convention, tuple(views))
