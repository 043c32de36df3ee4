"""Assigns the integer that identifies each object and instance in an id image.

An id depends only on the .blend file, so it is the same in every frame and every frame range. It
fits in 24 bits, which an EXR's float32 holds exactly. Objects are numbered from 1 in the order of
their names. The larger numbers are for instances: each instancer has its own starting number, and
an instance adds an offset that is computed from its `persistent_id`.
"""

from __future__ import annotations

from dataclasses import dataclass
from operator import attrgetter

import bpy
import numpy as np
from bpy.types import Object

from ...core.maths.transforms import Array
from ...core.records import Label, Labels
from ..contents.identities import library_name, row_labels
from ..contents.instances import UNUSED, InstanceTable, may_instance

_ID_LIMIT = 2**24
# One step for each level of nesting, as a fraction of the id range. Multiples of an irrational
# step spread evenly over the range, so few instances collide.
_NESTING_STEPS = np.array([0, *(np.sqrt([5, 2, 3, 7, 11, 13, 17]) / 2 % 1)])


def _resolve_collisions(preferred: Array, tie_breakers: Array, count: int) -> Array:
    """Distinct numbers below `count`, equal to `preferred` where possible.

    If several rows prefer one number, the row with the lowest tie-breaker keeps it.
    """
    numbers, order = preferred.copy(), np.argsort(tie_breakers)
    for attempt in range(1, count):
        kept = np.zeros(len(numbers), bool)
        kept[np.unique(numbers[order], return_index=True)[1]] = True
        if kept.all():
            break
        moved = order[~kept]
        numbers[moved] = (tie_breakers[moved] + attempt * 7919) % count
        order = np.concatenate([order[kept], moved])
    return numbers


@dataclass(frozen=True, eq=False)
class IdTable:
    """The ids of the rows of an `InstanceTable`, with the labels that name them.

    `values` has each row's id. `instances` are the rows that `instance_labels` describe.
    """

    values: Array
    objects: list[Label]
    instances: Array
    instance_labels: Labels | None

    def labels(self, picture: Array) -> dict[int, Label]:
        """The label of each id that occurs in an id image."""
        pixels = picture.ravel()
        visible_ids = np.unique(
            np.append(pixels[1:][pixels[1:] != pixels[:-1]], pixels[0])
        ).tolist()
        labels = {
            value: self.objects[value - 1]
            for value in visible_ids
            if 0 < value <= len(self.objects)
        }
        if table := self.instance_labels:
            values = self.values[self.instances]
            rows = np.flatnonzero(np.isin(values, visible_ids))
            columns = (getattr(table, name)[rows].tolist() for name in Label._fields)
            labels.update(zip(values[rows].tolist(), map(Label, *columns), strict=True))
        return dict(sorted(labels.items()))


class Numbering:
    """The assignment of ids for one job. The job's own `temporary` objects get no id."""

    def __init__(self, temporary: set[Object]) -> None:
        objects = sorted(set(bpy.data.objects) - temporary, key=attrgetter("name_full"))
        self.numbers = {obj: number for number, obj in enumerate(objects, 1)}
        self.instancers = list(filter(may_instance, objects))
        self._labels = [Label(obj.name, library_name(obj)) for obj in objects]

    def _instance_values(self, table: InstanceTable, rows: Array, labels: Labels) -> Array:
        first_id = len(self.numbers) + 1
        count = _ID_LIMIT - first_id
        ids_per_instancer = count // max(1, len(self.instancers))
        starts = {obj: number * ids_per_instancer for number, obj in enumerate(self.instancers)}
        start = table.column((starts.get(p.original_owner, 0) for p in table.prototypes), np.int64)
        indices = table.persistent_ids[rows].astype(np.int64)
        indices[indices == UNUSED] = 0
        steps = (_NESTING_STEPS * count).astype(np.int64) | 1
        return first_id + _resolve_collisions(
            (start[rows] + indices @ steps) % count, labels.id, count
        )

    def _make_ids(self, table: InstanceTable) -> IdTable:
        owners = (self.numbers.get(proto.original_owner, 0) for proto in table.prototypes)
        values, labels = table.column(owners, np.int32), None
        rows = np.flatnonzero(table.is_instance & table.is_main)
        if len(rows):
            labels = row_labels(table, rows)
            values[rows] = self._instance_values(table, rows, labels)
            values = np.where(table.main_row < 0, values, values[table.main_row])
        return IdTable(values, self._labels, rows, labels)

    def ids_of(self, table: InstanceTable) -> IdTable:
        return table.cached(self, lambda: self._make_ids(table))
