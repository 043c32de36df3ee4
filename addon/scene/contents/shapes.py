"""A prototype's geometry as arrays, and the key that names it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.depth.geometry import Mesh
from ...core.maths.transforms import Array
from ..bulk_reads import read_all
from .instances import Prototype

# Objects of these types draw something that is not made of triangles.
STROKES = ("GPENCIL", "GREASEPENCIL")
NOT_TRIANGLES = ("VOLUME", "POINTCLOUD", "CURVES", *STROKES)
_NO_TRIANGLES = np.zeros((0, 3), np.int32)


@contextmanager
def mesh_data(proto: Prototype) -> Iterator[Any]:
    # In edit mode the evaluated data is only a wrapper around the edited mesh.
    source = proto.source
    if not ((proto.data.is_editmode or source.mode == "EDIT") and source.data == proto.data):
        yield proto.data
        return
    try:
        yield source.to_mesh()
    finally:
        source.to_mesh_clear()


def _positions(data: Any) -> Array:
    # Attributes are plain arrays in Blender, so each is read as one copy.
    attribute = data.attributes.get("position")
    return read_all(attribute.data, "vector", 3) if attribute else np.zeros((0, 3), np.float32)


def _corners(data: Any) -> Array:
    return read_all(data.attributes[".corner_vert"].data, "value", 1, np.int32)[:, 0]


def read_mesh(data: Any, normals: bool = False) -> Mesh:
    """With normals, a vertex stands once for each corner unless the whole mesh is smooth."""
    if not len(data.polygons):
        return Mesh(np.zeros((0, 3), np.float32), _NO_TRIANGLES)
    vertices, corners = _positions(data), _corners(data)
    loops = read_all(data.loop_triangles, "loops", 3, np.uint32)
    if not normals:
        return Mesh(vertices, corners[loops])
    if data.normals_domain == "POINT":
        return Mesh(vertices, corners[loops], read_all(data.vertex_normals, "vector", 3))
    return Mesh(vertices[corners], loops.view(np.int32), read_all(data.corner_normals, "vector", 3))


def triangle_slots(data: Any) -> Array:
    """Each triangle's material slot."""
    attribute = data.attributes.get("material_index")
    if not attribute:
        return np.zeros(len(data.loop_triangles), np.int32)
    faces = read_all(data.loop_triangle_polygons, "value", 1, np.int32)[:, 0]
    return np.asarray(read_all(attribute.data, "value", 1, np.int32)[faces, 0])


def read_shape(proto: Prototype) -> Mesh:
    """What a mesh file holds of a prototype: its triangles, or a point cloud's points."""
    if proto.type == "POINTCLOUD":
        return Mesh(_positions(proto.data), _NO_TRIANGLES)
    with mesh_data(proto) as data:
        # In glTF a mesh without normals is flat, but Godot then lights all its faces alike.
        return read_mesh(data, normals=True)


def shape_key(proto: Prototype) -> str:
    """A hash of the vertices and faces, or "" if there is nothing that a mesh file could hold."""
    if proto.type == "POINTCLOUD":
        arrays = [_positions(proto.data)]
    elif proto.type == "MESH":
        with mesh_data(proto) as data:
            if not len(data.polygons):
                return ""
            starts = read_all(data.polygons, "loop_start", 1, np.int32)
            arrays = [_positions(data), _corners(data), starts]
    else:
        return ""
    digest = hashlib.sha1(usedforsecurity=False)
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return f"m{digest.hexdigest()[:15]}" if len(arrays[0]) else ""
