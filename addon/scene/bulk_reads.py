"""Bulk reads of Blender's collections, which are far quicker than a Python loop."""

from __future__ import annotations

from collections.abc import Collection
from itertools import compress
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ..core.maths.transforms import Array


def read_all(
    collection: Any, name: str, size: int = 1, dtype: type = np.float32, count: int | None = None
) -> Array:
    """One property of every item of a collection, as rows. A known `count` saves counting them."""
    values: Array = np.empty((len(collection) if count is None else count) * size, dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, size)


def read_boxes(objects: Collection[Object]) -> tuple[list[Object], Array, Array]:
    """The viewport's objects, in the order of their matrices (n, 4, 4) and boxes (n, 2, 3)."""
    wanted, everything = set(objects), bpy.data.objects
    mask = [obj in wanted for obj in everything]
    matrices = read_all(everything, "matrix_world", 16)[mask].reshape(-1, 4, 4).swapaxes(1, 2)
    boxes = read_all(everything, "bound_box", 24)[mask].reshape(-1, 8, 3)[:, [0, 6]]
    return list(compress(everything, mask)), matrices.astype(float), boxes.astype(float)
