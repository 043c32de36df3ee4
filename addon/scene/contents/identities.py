"""The names of an instance table's rows, and instance ids that are the same in every frame."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.maths.transforms import Array
from ...core.records import Labels
from .instances import UNUSED, InstanceTable

_ID_BITS = 53  # JavaScript reads integers exactly up to here.


def library_name(obj: Object) -> str:
    # A library's name is its file's, without the folder.
    return obj.library.name if obj.library else ""


def _name_hash(obj: Object) -> int:
    return int.from_bytes(hashlib.blake2b(obj.name_full.encode(), digest_size=8).digest(), "little")


def _ids(seeds: Array, persistent_ids: Array) -> Array:
    """Mix each instancer's seed with the instance's persistent id, by the steps of SplitMix64."""
    state = seeds.copy()
    for level in persistent_ids.T:
        used = level != UNUSED
        if not used.any():
            break
        mixed = state + (level.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
        state = np.where(used, mixed, state)
    return np.asarray(np.maximum((state >> np.uint64(64 - _ID_BITS)).astype(np.int64), 1))


def _distinct(ids: Array) -> Array:
    """Tell apart, by their order, instances to which geometry nodes gave one id."""
    if np.diff(np.sort(ids)).all():
        return ids
    order = np.argsort(ids, kind="stable")
    first = np.append(True, np.diff(ids[order]) != 0)
    positions = np.arange(len(ids))
    ids[order] += positions - np.maximum.accumulate(np.where(first, positions, 0))
    return ids


def row_labels(table: InstanceTable, rows: Array) -> Labels:
    """The labels of these rows, without mesh keys. No row may be a part of another."""
    used, index = np.unique(table.prototype_index[rows], return_inverse=True)
    prototypes = [table.prototypes[number] for number in used.tolist()]
    sources = [proto.original for proto in prototypes]
    instancers = [proto.instancer and proto.instancer.original for proto in prototypes]

    def column(read: Callable[[Any], object], blocks: list[Any], blank: object = "") -> Array:
        values = [read(block) if block else blank for block in blocks]
        return np.asarray(np.array(values, object if blank == "" else np.uint64)[index])

    seeds = column(_name_hash, instancers, 0)
    ids, instanced = np.zeros(len(rows), np.int64), seeds != 0
    ids[instanced] = _distinct(_ids(seeds[instanced], table.persistent_ids[rows[instanced]]))
    return Labels(
        name=column(attrgetter("name"), sources),
        library=column(library_name, sources),
        instancer=column(attrgetter("name"), instancers),
        instancer_library=column(library_name, instancers),
        id=ids,
        type=column(attrgetter("type"), prototypes),
    )
