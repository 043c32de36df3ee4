"""A depsgraph's objects and instances as one table, which is kept from frame to frame."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from itertools import chain, compress
from operator import attrgetter
from typing import Any, TypeVar

import bpy
import numpy as np
from bpy.types import Depsgraph, Object

from ...core.maths.transforms import Array
from ..bulk_reads import read_all
from ..choosing import layer_collections

T = TypeVar("T")
Cache = dict[Hashable, Any]

# An instance's persistent id is its index at each level of nesting, padded with this.
UNUSED = 2**31 - 1
_NESTING_LEVELS = 8
_identity = attrgetter("instance_object", "parent", "object.data")
_structure = attrgetter("source", "instancer", "type", "shown", "visible", "hair", "_materials")


def may_instance(obj: Object) -> bool:
    modifiers = [modifier.type for modifier in obj.modifiers[:]]
    return obj.instance_type != "NONE" or "NODES" in modifiers or "PARTICLE_SYSTEM" in modifiers


def own_box(obj: Object) -> tuple[Any, Any]:
    """The lowest and the highest corner of an object's bounding box, in its own space."""
    return obj.bound_box[0][:], obj.bound_box[6][:]


def _slot_materials(obj: Object) -> tuple[Any, ...]:
    return tuple(slot.material for slot in obj.material_slots)


def _cached(cache: Cache, key: Hashable, compute: Callable[[], T]) -> T:
    if key not in cache:
        cache[key] = compute()
    value: T = cache[key]
    return value


class Prototype:
    """What the rows with the same source object, instancer and geometry have in common.

    An ordinary object is a prototype with one row. `source` and `instancer` are evaluated objects,
    `original` is the source as `bpy.data` has it, and `data` is the evaluated geometry. `shown` is
    false for an instancer that hides itself, `visible` is the visibility to camera rays, and
    `hair` says whether it draws particle hair.
    """

    __slots__ = (
        "_box", "_materials", "cache", "data", "hair", "instancer", "original", "shown", "source",
        "type", "visible",
    )  # fmt: skip

    def __init__(self, item: Any, source: Object | None, instancer: Object | None, data: Any):
        obj = item.object
        self.source: Object = source or obj
        self.original: Object = self.source.original
        self.instancer, self.data = instancer, data
        self.cache: Cache = {}
        self.type: str = obj.type
        self.shown: bool = item.show_self
        self.visible: bool = obj.visible_camera
        self.hair: bool = item.show_particles and any(
            system.settings.type == "HAIR" and system.settings.render_type == "PATH"
            for system in obj.particle_systems
        )
        self._materials: tuple[Any, ...] | None = None
        self._box: tuple[Any, Any] | None = None
        if instancer:
            self.visible &= instancer.visible_camera
            # An instance's `object` is only valid until the iterator moves on.
            self._materials, self._box = _slot_materials(obj), own_box(obj)

    @property
    def seen(self) -> bool:
        return self.shown and self.visible

    @property
    def materials(self) -> tuple[Any, ...]:
        return _slot_materials(self.source) if self._materials is None else self._materials

    @property
    def box(self) -> tuple[Any, Any]:
        self._box = self._box or own_box(self.source)
        return self._box

    @property
    def owner(self) -> Object:
        """The object of the view layer that puts these rows into the scene."""
        return self.instancer or self.source

    @property
    def original_owner(self) -> Object:
        return self.instancer.original if self.instancer else self.original

    def set_geometry(self, data: Any, cache: Cache, box: tuple[Any, Any] | None) -> None:
        self.data, self.cache, self._box = data, cache, box

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """What `compute` makes of `data`. It is shared, and kept until that geometry changes."""
        return _cached(self.cache, key, compute)


def read_rows(
    depsgraph: Depsgraph, table: InstanceTable, name: str, size: int, dtype: type
) -> Array:
    """One property of each item of `depsgraph.object_instances`. Matrices come column-major."""
    items = depsgraph.object_instances
    if bpy.app.version >= (5, 0) or not any(proto.instancer for proto in table.prototypes[:2]):
        return read_all(items, name, size, dtype, len(table))
    # Before Blender 5.0, `foreach_get` leaks the instances of the first object.
    values: Iterable[Any] = map(attrgetter(name), items)
    if name == "matrix_world":
        values = chain.from_iterable(matrix.col for matrix in values)
    if size > 1:
        values = chain.from_iterable(values)
    return np.fromiter(values, dtype).reshape(-1, size)


class InstanceTable:
    """A row for each item of `depsgraph.object_instances`: the objects and their instances.

    Row i has the prototype `prototypes[prototype_index[i]]` and the world matrix `matrices[i]`.
    The table stays the same object for as long as it has the same rows.

    Blender lists a text's mesh after the text, and an instance's points after its mesh, each as a
    further instance. `main_row[i]` is the row that row i is such a part of, or else i itself. It
    is -1 for a part whose object is not listed.

    `reshaped` has the index of each prototype whose geometry has changed since the table was built.
    """

    matrices: Array

    def __init__(self, prototypes: list[Prototype], prototype_index: Array) -> None:
        self.prototypes, self.prototype_index = prototypes, prototype_index
        self.is_instance = self.column((proto.instancer is not None for proto in prototypes), bool)
        self.main_row: Array = np.arange(len(self))
        self.persistent_ids: Array = np.zeros((len(self), _NESTING_LEVELS), np.int32)
        self.reshaped: set[int] = set()
        self._row_cache: Cache = {}
        self._surface_cache: Cache = {}

    def __len__(self) -> int:
        return len(self.prototype_index)

    def column(self, values: Iterable[Any], dtype: type) -> Array:
        """A value for each row, from a value for each prototype."""
        return np.asarray(np.array(list(values), dtype)[self.prototype_index])

    @property
    def is_main(self) -> Array:
        return np.asarray(self.main_row == np.arange(len(self)))

    @property
    def part_rows(self) -> Array:
        return np.flatnonzero(~self.is_main & (self.main_row >= 0))

    @cached_property
    def prototypes_by_object(self) -> dict[int, list[int]]:
        """Prototype indices, by the hash of the original of their source and of their instancer."""
        indices: dict[int, list[int]] = {}
        for index, proto in enumerate(self.prototypes):
            indices.setdefault(hash(proto.original), []).append(index)
            if proto.instancer:
                indices.setdefault(hash(proto.instancer.original), []).append(index)
        return indices

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A result that depends only on which objects and instances exist."""
        return _cached(self._row_cache, key, compute)

    def cached_for_surfaces(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A result that also depends on geometry or materials, and is kept until one changes."""
        return _cached(self._surface_cache, key, compute)

    def _find_main_rows(self) -> None:
        sources, instancers, types = (
            self.column((hash(getattr(proto, name)) for proto in self.prototypes), np.int64)
            for name in ("source", "instancer", "type")
        )
        ids, main_row = self.persistent_ids, np.arange(len(self))
        # An instance's part has the source and the matrix of the row before it, and another type.
        alike = (sources[1:] == sources[:-1]) & (instancers[1:] == instancers[:-1])
        rows = np.flatnonzero(alike & (types[1:] != types[:-1])) + 1
        rows = rows[(self.matrices[rows] == self.matrices[rows - 1]).all(axis=(1, 2))]
        parent_id, previous_id = ids[rows, 1:], ids[rows - 1]
        is_child = (parent_id == previous_id[:, :-1]).all(axis=1)
        is_sibling = (parent_id == previous_id[:, 1:]).all(axis=1)
        main_row[rows[is_child | is_sibling]] = 0
        self.main_row = np.maximum.accumulate(main_row)
        # An object's own points or curves are listed as instances of itself.
        own_parts = np.flatnonzero((sources == instancers) & (ids[:, 1] == UNUSED))
        if len(own_parts):
            objects = np.flatnonzero(~self.is_instance)
            row_of = dict(zip(sources[objects].tolist(), objects.tolist(), strict=True))
            self.main_row[own_parts] = [row_of.get(key, -1) for key in sources[own_parts].tolist()]


def _layer_switches(depsgraph: Depsgraph) -> list[tuple[bool, bool, bool]]:
    collections = layer_collections(depsgraph.view_layer_eval)
    return list(map(attrgetter("indirect_only", "holdout", "exclude"), collections))


class InstanceReader:
    """Reads one depsgraph after each evaluation, and redoes only what its updates require.

    With `from_originals`, matrices are read from `bpy.data.objects`, which is quicker. That is
    right only for the viewport's depsgraph, which writes them back, and without instances.
    """

    def __init__(self, *, visibility_may_change: bool = False, from_originals: bool = False):
        self._visibility_may_change, self._from_originals = visibility_may_change, from_originals
        self._table: InstanceTable | None = None
        self._layer_switches: list[tuple[bool, bool, bool]] = []
        self._has_indirect_only = False
        # Objects are noted by the hash of their original, as they may be deleted before a read.
        self._reshaped: set[int] = set()
        self._touched: set[int] = set()
        self._rebuild = self._rows_may_differ = self._materials_changed = False

    def invalidate(self, reshaped: Iterable[Any] = ()) -> None:
        """Build a new table at the next read. The geometry of these objects has changed."""
        self._rebuild = True
        self._reshaped.update(hash(block.original) for block in reshaped)

    def note_updates(self, depsgraph: Depsgraph) -> None:
        """Call this after every evaluation, while `depsgraph.updates` lists its changes."""
        if self._table is None:
            return
        for change in depsgraph.updates:
            block = change.id
            id_type = block.id_type
            if id_type == "OBJECT" and change.is_updated_geometry and block.type != "CAMERA":
                key, instances = hash(block.original), may_instance(block)
                self._reshaped.add(key)
                self._rows_may_differ |= instances
                if instances or self._visibility_may_change:
                    self._rebuild |= key not in self._table.prototypes_by_object
            elif id_type == "OBJECT" and self._visibility_may_change:
                self._touched.add(hash(block.original))
            elif id_type in ("MATERIAL", "NODETREE"):
                self._materials_changed = True
            elif id_type == "COLLECTION":
                self._rebuild |= self._visibility_may_change

    def _make_prototype(self, depsgraph: Depsgraph, item: Any, identity: Any) -> Prototype:
        proto = Prototype(item, *identity)
        if self._has_indirect_only:
            layer, owner = depsgraph.view_layer_eval, proto.owner
            if owner.indirect_only_get(view_layer=layer):
                proto.visible &= owner.holdout_get(view_layer=layer)
        return proto

    def _build(self, depsgraph: Depsgraph) -> InstanceTable:
        self._layer_switches = _layer_switches(depsgraph)
        self._has_indirect_only = any(indirect for indirect, _, _ in self._layer_switches)
        prototypes, prototype_index, index_of = list[Prototype](), [], dict[Hashable, int]()
        for item in depsgraph.object_instances:
            identity = _identity(item)
            index = index_of.get(identity)
            if index is None:
                index = len(prototypes)
                prototypes.append(self._make_prototype(depsgraph, item, identity))
                if identity[1] is not None:
                    index_of[identity] = index
            prototype_index.append(index)
        self._share_caches(prototypes, self._table.prototypes if self._table else ())
        table = InstanceTable(prototypes, np.array(prototype_index, np.intp))
        self._read_matrices(depsgraph, table)
        if table.is_instance.any():
            table.persistent_ids = self._read_ids(depsgraph, table)
            table._find_main_rows()
        return table

    def _share_caches(self, prototypes: Iterable[Prototype], old: Iterable[Prototype]) -> None:
        """Give the prototypes with the same geometry one cache, which is an old one if valid.

        An address alone does not identify a geometry, as Blender reuses those that it has freed.
        """
        valid = {
            (hash(proto.original), hash(proto.data)): proto.cache
            for proto in old
            if hash(proto.original) not in self._reshaped
        }
        by_address: dict[int, Cache] = {}
        for proto in prototypes:
            address = hash(proto.data)
            cache = valid.get((hash(proto.original), address), {})
            proto.cache = by_address.setdefault(address, cache)

    def _read_ids(self, depsgraph: Depsgraph, table: InstanceTable) -> Array:
        return read_rows(depsgraph, table, "persistent_id", _NESTING_LEVELS, np.int32)

    def _read_matrices(self, depsgraph: Depsgraph, table: InstanceTable) -> None:
        def original_rows() -> Array:
            row_of = {obj: row for row, obj in enumerate(bpy.data.objects[:])}
            return table.column((row_of[proto.original] for proto in table.prototypes), int)

        if self._from_originals:
            rows = table.cached("original rows", original_rows)
            values = read_all(bpy.data.objects, "matrix_world", 16).take(rows, axis=0)
        else:
            values = read_rows(depsgraph, table, "matrix_world", 16, np.float32)
        table.matrices = values.reshape(-1, 4, 4).swapaxes(1, 2)

    def _reread(
        self, depsgraph: Depsgraph, table: InstanceTable, indices: set[int]
    ) -> dict[int, Prototype] | None:
        """New prototypes for these indices, or None if the depsgraph's rows are no longer ours."""
        switches_differ = self._visibility_may_change and (
            _layer_switches(depsgraph) != self._layer_switches
        )
        if switches_differ or len(depsgraph.object_instances) != len(table):
            return None
        is_stale = np.isin(table.prototype_index, list(indices))
        items = compress(depsgraph.object_instances, is_stale.tolist())
        fresh, identities = dict[int, Prototype](), dict[int, Any]()
        for item, index in zip(items, table.prototype_index[is_stale].tolist(), strict=True):
            identity = _identity(item)
            if index not in fresh:
                identities[index] = identity
                fresh[index] = self._make_prototype(depsgraph, item, identity)
                if _structure(fresh[index]) != _structure(table.prototypes[index]):
                    return None
            elif identity != identities[index]:
                return None
        if (is_stale & table.is_instance).any():
            ids = self._read_ids(depsgraph, table)
            return fresh if np.array_equal(ids, table.persistent_ids) else None
        return fresh

    def _refresh(self, depsgraph: Depsgraph, table: InstanceTable) -> bool:
        """Bring the table up to date in place. False if it has to be built again."""
        if self._reshaped or self._visibility_may_change:
            by_object = table.prototypes_by_object
            stale = {i for key in self._reshaped | self._touched for i in by_object.get(key, ())}
            instancers = filter(None, (table.prototypes[index].instancer for index in stale))
            for key in {hash(instancer.original) for instancer in instancers}:
                stale.update(by_object[key])
                self._rows_may_differ = True
            if self._rows_may_differ or self._visibility_may_change:
                if (fresh := self._reread(depsgraph, table, stale)) is None:
                    return False
                self._share_caches(fresh.values(), (table.prototypes[index] for index in fresh))
                for index, proto in fresh.items():
                    table.prototypes[index].set_geometry(proto.data, proto.cache, proto._box)
            else:
                # A mesh that only deforms needs no pass over the depsgraph's items.
                caches: dict[int, Cache] = {}
                for proto in (table.prototypes[index] for index in stale):
                    data = proto.source.data
                    proto.set_geometry(data, caches.setdefault(hash(data), {}), None)
            table.reshaped |= stale
        if self._reshaped or self._materials_changed:
            table._surface_cache.clear()
        self._read_matrices(depsgraph, table)
        return True

    def read(self, depsgraph: Depsgraph) -> InstanceTable:
        if self._table is None or self._rebuild or not self._refresh(depsgraph, self._table):
            self._table = self._build(depsgraph)
        self._reshaped, self._touched = set(), set()
        self._rebuild = self._rows_may_differ = self._materials_changed = False
        return self._table
