"""Meshes as a binary glTF file, written as a stream.

Each mesh has a node of the same name at the origin. Vertices are in glTF's axes, as Blender's own
exporter writes them: Blender's (x, y, z) becomes (x, z, -y).
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core.errors import ClipspaceError
from ..core.maths.transforms import Array
from .files import spool, writing
from .gltf.container import MAX_BYTES, opening_bytes
from .outputs import OutputSet, joining

_POINTS, _TRIANGLES = 0, 4
_FLOAT, _UNSIGNED_INT = 5126, 5125
_VERTEX_BUFFER, _INDEX_BUFFER = 34962, 34963


def _in_gltf_axes(vectors: Array) -> Array:
    return np.ascontiguousarray(vectors[:, [0, 2, 1]] * np.array([1, 1, -1], "f4") + 0, "<f4")


def _unit(normals: Array) -> Array:
    """glTF wants unit normals, and Blender gives a vertex of a collapsed face none."""
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    usable = np.isfinite(lengths) & (lengths > 0)
    return np.where(usable, normals / np.where(usable, lengths, 1), np.array([0, 0, 1], "f4"))


class MeshFile:
    """The meshes so far. Their numbers are on the disk, and only their descriptions in memory."""

    def __init__(self, path: Path, stream: IO[bytes]) -> None:
        self._path, self._stream = path, stream
        self._meshes: dict[str, dict[str, Any]] = {}
        self._accessors: list[dict[str, Any]] = []
        self._buffer_views: list[dict[str, int]] = []

    def __contains__(self, key: str) -> bool:
        return key in self._meshes

    def __len__(self) -> int:
        return len(self._meshes)

    def add(
        self, key: str, vertices: Array, triangles: Array, normals: Array | None = None
    ) -> None:
        """Add vertices (n, 3) in Blender's axes, with triangles (m, 3) and normals (n, 3).

        Without triangles they are points. A key that is there already is passed over, and so is a
        mesh with no vertices, which glTF cannot hold.
        """
        if key in self or not len(vertices):
            return
        if not np.isfinite(vertices).all():
            raise ClipspaceError(
                f"Mesh {key} has a vertex that is not finite, which {self._path.name} cannot hold. "
                "Check its object's modifiers, or leave it out."
            )
        positions = _in_gltf_axes(vertices)
        bounds = {"min": positions.min(axis=0).tolist(), "max": positions.max(axis=0).tolist()}
        attributes = {"POSITION": self._accessor(positions, **bounds)}
        if normals is not None:
            attributes["NORMAL"] = self._accessor(_in_gltf_axes(_unit(normals)))
        primitive = {"attributes": attributes, "mode": _TRIANGLES if len(triangles) else _POINTS}
        if len(triangles):
            primitive["indices"] = self._accessor(np.ascontiguousarray(triangles, "<u4").ravel())
        self._meshes[key] = {"name": key, "primitives": [primitive]}

    def _accessor(self, values: Array, **more: Any) -> int:
        """Store vectors (n, 3) or indices (n,). Both keep the four-byte alignment of glTF."""
        index, start, vectors = len(self._accessors), self._stream.tell(), values.ndim == 2
        if start + values.nbytes > MAX_BYTES:
            raise self._too_large()
        with writing(self._path):
            self._stream.write(values.data)
        target = _VERTEX_BUFFER if vectors else _INDEX_BUFFER
        self._buffer_views.append(
            {"buffer": 0, "byteOffset": start, "byteLength": values.nbytes, "target": target}
        )
        component, kind = (_FLOAT, "VEC3") if vectors else (_UNSIGNED_INT, "SCALAR")
        accessor = {"bufferView": index, "componentType": component, "type": kind}
        self._accessors.append({**accessor, "count": len(values), **more})
        return index

    def _too_large(self) -> ClipspaceError:
        return ClipspaceError(
            f"{self._path.name} would pass 4 GB, the limit of a GLB file. Geometry that "
            "deforms is stored for each frame, so export fewer frames or objects at a time."
        )

    def _document(self, size: int) -> dict[str, Any]:
        document = {"asset": {"version": "2.0", "generator": "Clipspace"}, "scene": 0}
        if not self._meshes:
            # glTF allows no empty list.
            return document | {"scenes": [{}]}
        return document | {
            "scenes": [{"nodes": list(range(len(self)))}],
            "nodes": [{"name": key, "mesh": index} for index, key in enumerate(self._meshes)],
            "meshes": list(self._meshes.values()),
            "accessors": self._accessors,
            "bufferViews": self._buffer_views,
            "buffers": [{"byteLength": size}],
        }

    def _save(self, outputs: OutputSet) -> None:
        size = self._stream.tell()
        opening = opening_bytes(self._document(size), size)
        if opening is None:
            raise self._too_large()
        with outputs.creating(self._path) as file:
            file.write(opening)
            self._stream.seek(0)
            shutil.copyfileobj(self._stream, file, 1 << 20)


@contextmanager
def writer(path: Path, outputs: OutputSet | None = None) -> Iterator[MeshFile]:
    """A `MeshFile` to add to. The file appears when the block ends well."""
    with writing(path):
        stream = spool(path)
    with stream, joining(outputs) as output_set:
        meshes = MeshFile(path, stream)
        yield meshes
        meshes._save(output_set)
