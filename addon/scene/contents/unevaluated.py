"""What an exporter may read in place of evaluated data: local transforms, and base meshes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...core.depth.geometry import Geometry
from ...core.diagnose.frames.inputs import Hierarchy
from ...core.maths.transforms import Array
from .instances import InstanceTable
from .shapes import read_mesh


def read_hierarchy(table: InstanceTable, rows: Array, camera: Object) -> Hierarchy:
    """The nodes of these rows, then of their ancestors, then of the evaluated `camera`.

    An instance counts as a child of its instancer.
    """
    ancestors: list[Object] = []
    node_of: dict[Object, int] = {}

    def node(obj: Object | None) -> int:
        if obj is None:
            return -1
        if obj not in node_of:
            node_of[obj] = len(rows) + len(ancestors)
            ancestors.append(obj)
        return node_of[obj]

    def stacked(objects: list[Object], name: str) -> Array:
        return np.array([getattr(obj, name) for obj in objects], float).reshape(-1, 4, 4)

    used, prototype_of_row = np.unique(table.prototype_index[rows], return_inverse=True)
    prototypes = [table.prototypes[index] for index in used]
    parents = np.array([node(p.instancer or p.source.parent) for p in prototypes], np.intp)
    camera_parent = node(camera.parent)
    # The list grows while it is walked, until it has the roots.
    further = [node(ancestor.parent) for ancestor in ancestors]
    sources, others = [proto.source for proto in prototypes], [*ancestors, camera]
    basis, parent_inverse = (
        np.concatenate([stacked(sources, name)[prototype_of_row], stacked(others, name)])
        for name in ("matrix_basis", "matrix_parent_inverse")
    )
    world = np.concatenate([table.matrices[rows], stacked(others, "matrix_world")])
    parents = np.concatenate([parents[prototype_of_row], [*further, camera_parent]])
    instances = np.flatnonzero(table.is_instance[rows])
    basis[instances] = np.linalg.pinv(np.nan_to_num(world[parents[instances]])) @ world[instances]
    # A cleared parent leaves its inverse behind, which Blender then ignores.
    parent_inverse[instances] = parent_inverse[parents < 0] = np.eye(4)
    world, basis, parent_inverse = np.nan_to_num([world, basis, parent_inverse])
    return Hierarchy(world, basis, parent_inverse, parents)


def with_base_meshes(table: InstanceTable, geometry: Geometry) -> Geometry:
    """The geometry with each object's own mesh, before modifiers and shape keys."""
    runs = []
    for mesh, rows in geometry.runs:
        obj = table.prototypes[table.prototype_index[geometry.table_rows[rows.start]]].original
        is_readable = obj.type == "MESH" and not obj.data.is_editmode
        is_changed = is_readable and (obj.modifiers or obj.data.shape_keys)
        base = replace(read_mesh(obj.data), one_sided=mesh.one_sided) if is_changed else mesh
        runs.append((base, rows))
    return replace(geometry, runs=tuple(runs))
