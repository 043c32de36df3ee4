"""The integer that stands for each object and instance in an id picture.

It depends on the file alone, so it is the same in every frame and chunk, and it fits the 24 bits
that an EXR's floats hold exactly. Objects count from 1 in the order of their names. Each instancer
has a start among the numbers above theirs, and an instance's index leads on from there.
"""

from __future__ import annotations

from dataclasses import dataclass
from operator import attrgetter

import bpy
import numpy as np
from bpy.types import Object

from ...core.maths.transforms import Array
from ...core.records import Label, Labels
from ..evaluation.identities import library_name, row_labels
from ..evaluation.instances import UNUSED, InstanceTable, may_instance

_IDS = 2**24
# For each level of nesting, a step that spreads its indices evenly over the numbers.
_STEPS = np.array([0, *(np.sqrt([5, 2, 3, 7, 11, 13, 17]) / 2 % 1)])


def _settle(wanted: Array, spare: Array, count: int) -> Array:
    """Distinct numbers under `count`. Of those that want one number, the least `spare` has it."""
    numbers, order = wanted.copy(), np.argsort(spare)
    for attempt in range(1, count):
        kept = np.zeros(len(numbers), bool)
        kept[np.unique(numbers[order], return_index=True)[1]] = True
        if kept.all():
            break
        moved = order[~kept]
        numbers[moved] = (spare[moved] + attempt * 7919) % count
        order = np.concatenate([order[kept], moved])
    return numbers


@dataclass(frozen=True, eq=False)
class IdTable:
    """`values` has each row's id. `instances` are the rows that `instance_labels` describe."""

    values: Array
    objects: list[Label]
    instances: Array
    instance_labels: Labels | None

    def labels(self, picture: Array) -> dict[int, Label]:
        """Who each id in a picture is."""
        flat = picture.ravel()
        shown = np.unique(np.append(flat[1:][flat[1:] != flat[:-1]], flat[0])).tolist()
        labels = {
            value: self.objects[value - 1] for value in shown if 0 < value <= len(self.objects)
        }
        if table := self.instance_labels:
            values = self.values[self.instances]
            rows = np.flatnonzero(np.isin(values, shown))
            columns = (getattr(table, name)[rows].tolist() for name in Label._fields)
            labels.update(zip(values[rows].tolist(), map(Label, *columns), strict=True))
        return dict(sorted(labels.items()))


class Numbering:
    """The numbers of the file's objects. `temporary` objects of the job get none."""

    def __init__(self, temporary: set[Object]) -> None:
        objects = sorted(set(bpy.data.objects) - temporary, key=attrgetter("name_full"))
        self.numbers = {obj: number for number, obj in enumerate(objects, 1)}
        self.instancers = list(filter(may_instance, objects))
        self._labels = [Label(obj.name, library_name(obj)) for obj in objects]

    def _instance_values(self, table: InstanceTable, rows: Array, labels: Labels) -> Array:
        first = len(self.numbers) + 1
        count = _IDS - first
        room = count // max(1, len(self.instancers))
        starts = {obj: number * room for number, obj in enumerate(self.instancers)}
        start = table.column((starts.get(p.original_owner, 0) for p in table.prototypes), np.int64)
        indices = table.persistent_ids[rows].astype(np.int64)
        indices[indices == UNUSED] = 0
        steps = (_STEPS * count).astype(np.int64) | 1
        return first + _settle((start[rows] + indices @ steps) % count, labels.id, count)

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
