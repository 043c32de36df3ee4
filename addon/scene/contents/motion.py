"""Finding what is not the same in all views of a shot."""

from __future__ import annotations

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Scene

from ...core.maths.transforms import Array
from ...core.records import Placements
from ..animation import keyed_curves
from .shapes import NOT_TRIANGLES


def _visible_rows(placements: Placements) -> tuple[Array, Array, Array]:
    """The owner, mesh key and matrix of each row that shows in a picture."""
    labels = placements.labels
    assert labels.mesh is not None
    assert labels.type is not None
    shows = (labels.mesh != "") | np.isin(labels.type, ("LIGHT", *NOT_TRIANGLES))
    owners = np.where(labels.id != 0, labels.instancer, labels.name)[shows]
    return owners, labels.mesh[shows], placements.matrix_world[shows] + 0.0


def _as_set(owners: Array, meshes: Array, matrices: Array) -> set[tuple[str, str, bytes]]:
    return set(zip(owners, meshes, (matrix.tobytes() for matrix in matrices), strict=True))


def moved_objects(first: Placements, second: Placements) -> set[str]:
    """The names of the objects that moved, deformed, appeared or vanished between two views."""
    before, after = _visible_rows(first), _visible_rows(second)
    if all(map(np.array_equal, before, after)):
        return set()
    return {name for name, _, _ in _as_set(*before) ^ _as_set(*after)}


def keyed_looks(scene: Scene, frames: Sequence[int]) -> set[str]:
    """The names of the materials, lights and world whose keys differ between these frames."""
    slots = (slot for obj in scene.objects for slot in obj.material_slots)
    lights = (obj.data for obj in scene.objects if obj.type == "LIGHT")
    blocks = {scene.world, *lights, *(slot.material for slot in slots)} if bpy.data.actions else ()
    return {
        block.name
        for block in filter(None, blocks)
        for curve in keyed_curves(block) + keyed_curves(block.node_tree)
        if not curve.mute and len(set(map(curve.evaluate, frames))) > 1
    }
