"""A glTF document that is being extended."""

from __future__ import annotations

from typing import IO, Any

import numpy as np

from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from .container import opening_bytes

Json = dict[str, Any]

_FLOAT = 5126
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}


class Document:
    """A glTF's JSON and its binary buffer, with methods that append to both."""

    def __init__(self, root: Json, binary: bytes) -> None:
        self.root = root
        self._binary = binary + bytes(-len(binary) % 4)
        self._floats = bytearray()
        self._accessor_of: dict[tuple[bytes, int, bool], int] = {}

    def add(self, array_name: str, item: Json) -> int:
        """Append to a top-level array such as "nodes", and return the item's index."""
        items = self.root.setdefault(array_name, [])
        items.append(item)
        return len(items) - 1

    def use_extension(self, name: str) -> None:
        used = self.root.setdefault("extensionsUsed", [])
        if name not in used:
            used.append(name)

    def add_floats(self, values: Array, *, with_bounds: bool = False) -> int:
        """The accessor for float rows (count, 1, 3 or 4). Equal data is stored once."""
        values = np.ascontiguousarray(values, "<f4")
        key = values.tobytes(), values.shape[1], with_bounds
        if key not in self._accessor_of:
            # All of them share one buffer view, which `write` appends to the existing ones.
            accessor = {
                "bufferView": len(self.root.get("bufferViews", ())),
                "byteOffset": len(self._floats),
                "componentType": _FLOAT,
                "count": len(values),
                "type": _TYPES[values.shape[1]],
            }
            if with_bounds:
                accessor |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
            self._floats += key[0]
            self._accessor_of[key] = self.add("accessors", accessor)
        return self._accessor_of[key]

    def read_matrices(self, accessor_index: int) -> Array:
        """The matrices (count, 4, 4) of an existing MAT4 accessor, indexed [row, column]."""
        accessor = self.root["accessors"][accessor_index]
        view = self.root["bufferViews"][accessor["bufferView"]]
        start = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        numbers = np.frombuffer(self._binary, "<f4", accessor["count"] * 16, start)
        return numbers.reshape(-1, 4, 4).swapaxes(1, 2).astype(float)

    def write(self, stream: IO[bytes]) -> None:
        """Write the document as a GLB."""
        start, size = len(self._binary), len(self._binary) + len(self._floats)
        root = self.root | {"buffers": [{"byteLength": size}] if size else []}
        if self._floats:
            view = {"buffer": 0, "byteOffset": start, "byteLength": len(self._floats)}
            root["bufferViews"] = [*root.get("bufferViews", ()), view]
        # glTF allows no empty array.
        opening = opening_bytes({key: value for key, value in root.items() if value != []}, size)
        if opening is None:
            raise ClipspaceError(
                "The shot would pass 4 GB, the limit of a GLB file. "
                "Export fewer frames or objects at a time."
            )
        for data in (opening, self._binary, self._floats):
            stream.write(data)
