"""The chosen objects and their instances in one evaluation, as the rows of an export."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Object

from ...core.depth.geometry import Mesh
from ...core.maths.transforms import Array
from ...core.records import Labels, Placements, columns, object_labels
from .identities import library_name, row_labels
from .instances import InstanceTable, Prototype, own_box
from .materials import effect_of
from .shapes import NOT_TRIANGLES, read_shape, shape_key

# These only describe their geometry, which Blender lists as a part of them.
_OUTLINES = ("CURVE", "FONT", "SURFACE", "META")


def _concatenated(first: Labels, second: Labels) -> Labels:
    top, bottom = columns(first), columns(second)
    return Labels(**{name: np.concatenate([top[name], bottom[name]]) for name in top})


def with_instances_of(first: Placements, second: Placements) -> Placements:
    """`first`, and then the instances of `second` as rows that draw nothing."""
    rows = second.labels.id != 0
    table = {name: column[rows] for name, column in columns(second.labels).items()}
    labels = Labels(**table | {"mesh": np.full(rows.sum(), "", object)})
    boxes = None
    if first.boxes is not None and second.boxes is not None:
        boxes = np.concatenate([first.boxes, second.boxes[rows]])
    matrices = np.concatenate([first.matrix_world, second.matrix_world[rows]])
    return Placements(_concatenated(first.labels, labels), matrices, boxes)


def _boxes(table: InstanceTable) -> Array:
    """Each row's lowest and highest corner (n, 2, 3), enlarged to hold the row's parts."""
    boxes = table.column((proto.box for proto in table.prototypes), float).reshape(-1, 2, 3)
    parts = table.part_rows
    mains = table.main_row[parts]
    outlines = table.column((proto.type in _OUTLINES for proto in table.prototypes), bool)[mains]
    boxes[mains[outlines]] = boxes[parts[outlines]]
    np.minimum.at(boxes[:, 0], mains, boxes[parts, 0])
    np.maximum.at(boxes[:, 1], mains, boxes[parts, 1])
    return boxes


@dataclass(frozen=True, eq=False)
class _Selection:
    """The chosen objects in name order, and the table's row of those that the depsgraph lists.

    `drawn` has the indices of the chosen prototypes that show a surface.
    """

    objects: list[Object]
    row_of: dict[Object, int]
    unlisted: list[Object]
    instance_rows: Array
    drawn: list[int]


@dataclass(frozen=True, eq=False)
class _Layout:
    """An export's rows: their labels, and their rows in the table or else their objects."""

    labels: Labels
    rows: Array
    unlisted: dict[int, Object]


class PlacementReader:
    """Reads objects in Blender's name order, and then their instances.

    `choose` gives the objects, and is asked again whenever the scene's objects change. An object
    is left out of the frames in which it does not render, unless it is among `forced`: then it is
    in `hidden`. `on_shape` gets each geometry when its key first occurs. `not_meshes` and
    `fog` gather the names of the objects that draw something that has no mesh key.
    """

    def __init__(
        self, choose: Callable[[], Collection[Object]], forced: Collection[Object] = (), *,
        boxes: bool = False, on_shape: Callable[[str, Mesh], None] | None = None,
    ) -> None:  # fmt: skip
        self._choose, self._forced = choose, set(forced)
        self._with_boxes, self._on_shape = boxes, on_shape
        self._stored_keys: set[str] = set()
        self.not_meshes: set[str] = set()
        self.fog: set[str] = set()
        self.hidden: list[Object] = []
        self.draws_anything = False

    def _select(self, table: InstanceTable, depsgraph: Depsgraph) -> _Selection:
        chosen, prototypes = self._choose(), table.prototypes
        is_fog = cache(lambda material: effect_of(material, depsgraph.scene).fog)
        file_has_fog = any(map(is_fog, bpy.data.materials))
        wanted = [proto.original_owner in chosen for proto in prototypes]
        drawn = []
        for index in np.flatnonzero(wanted).tolist():
            proto = prototypes[index]
            if proto.hair:
                self.not_meshes.add(proto.original.name)
            if not proto.seen:
                continue
            if file_has_fog and proto.materials and all(map(is_fog, proto.materials)):
                self.fog.add(proto.original.name)
            elif proto.type == "MESH" or proto.type in NOT_TRIANGLES:
                drawn.append(index)
        rows = np.flatnonzero(~table.is_instance)
        listed = (prototypes[index].original for index in table.prototype_index[rows].tolist())
        row_of = dict(zip(listed, rows.tolist(), strict=True))
        objects = [obj for obj in bpy.data.objects[:] if obj in chosen]
        instances = table.is_instance & table.is_main & table.column(wanted, bool)
        unlisted = [obj for obj in objects if obj not in row_of]
        return _Selection(objects, row_of, unlisted, np.flatnonzero(instances), drawn)

    def _lay_out(
        self, table: InstanceTable, selection: _Selection, left_out: frozenset[Object]
    ) -> _Layout:
        objects = [obj for obj in selection.objects if obj not in left_out]
        rows = np.array([selection.row_of.get(obj, -1) for obj in objects], np.intp)
        libraries = list(map(library_name, objects)) if bpy.data.libraries else [""] * len(objects)
        names, types = [obj.name for obj in objects], [obj.type for obj in objects]
        labels = object_labels(names, libraries, types)
        if len(selection.instance_rows):
            labels = _concatenated(labels, row_labels(table, selection.instance_rows))
        unlisted = {row: objects[row] for row in np.flatnonzero(rows < 0).tolist()}
        return _Layout(labels, np.concatenate([rows, selection.instance_rows]), unlisted)

    def _mesh_key(self, proto: Prototype) -> str:
        key = proto.cached("mesh key", partial(shape_key, proto))
        if not key and proto.type in NOT_TRIANGLES:
            self.not_meshes.add(proto.original.name)
        if key and self._on_shape and key not in self._stored_keys:
            self._stored_keys.add(key)
            self._on_shape(key, read_shape(proto))
        return key

    def _with_mesh_keys(self, table: InstanceTable, drawn: list[int], layout: _Layout) -> Labels:
        """Each row has its own key, or else that of the first of its parts to have one."""
        prototypes = table.prototypes

        def first_keys() -> Array:
            keys = np.full(len(prototypes), "", object)
            keys[drawn] = [self._mesh_key(prototypes[index]) for index in drawn]
            return keys

        by_prototype = table.cached((self, "mesh keys"), first_keys)
        for index in sorted(table.reshaped.intersection(drawn)):
            by_prototype[index] = self._mesh_key(prototypes[index])
        keys = np.append(by_prototype[table.prototype_index], "")
        parts = table.part_rows
        for part, main in zip(parts.tolist(), table.main_row[parts].tolist(), strict=True):
            if keys[main] and keys[part]:
                self.not_meshes.add(prototypes[table.prototype_index[main]].original.name)
            keys[main] = keys[main] or keys[part]
        self.draws_anything = self.draws_anything or bool(self.not_meshes or self.fog or any(keys))
        return replace(layout.labels, mesh=keys[layout.rows])

    def read(self, table: InstanceTable, depsgraph: Depsgraph) -> Placements:
        selection = table.cached(self, lambda: self._select(table, depsgraph))
        disabled = [obj for obj in selection.unlisted if obj.evaluated_get(depsgraph).hide_render]
        self.hidden = [obj for obj in disabled if obj in self._forced]
        left_out = frozenset(disabled).difference(self._forced)
        layout = table.cached((self, left_out), lambda: self._lay_out(table, selection, left_out))
        labels = table.cached_for_surfaces(
            layout, lambda: self._with_mesh_keys(table, selection.drawn, layout)
        )

        def pick(values: Array, read: Callable[[Object], Any]) -> Array:
            if not len(values):
                values = np.zeros((1, *values.shape[1:]), values.dtype)
            picked = values[layout.rows]
            for row, obj in layout.unlisted.items():
                picked[row] = read(obj.evaluated_get(depsgraph))
            return np.asarray(picked)

        boxes = None
        if self._with_boxes:
            boxes = pick(table.cached_for_surfaces("boxes", lambda: _boxes(table)), own_box)
        matrices = pick(table.matrices, lambda obj: np.array(obj.matrix_world))
        return Placements(labels, matrices, boxes)
