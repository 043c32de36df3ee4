"""The triangles that a camera could see, from an instance table, for drawing on the GPU."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np
from bpy.types import ID, Depsgraph, Material, Object

from ...core.depth.geometry import Geometry, Mesh
from ...core.errors import ClipspaceError, JobWarning
from ..choosing import in_rendered_collections
from ..contents.instances import InstanceReader, InstanceTable, Prototype
from ..contents.materials import effect_of, effective_override
from ..contents.shapes import mesh_data, read_mesh, triangle_slots
from ..evaluation.viewport_rules import also_renders
from .caveats import Caveats

# Rows and triangle numbers pass through the GPU as float32, which counts exactly up to here.
MAX_PLACINGS = MAX_MESH_TRIANGLES = 2**24
# How many sides of a material's faces are drawn.
_NONE, _FRONT, _BOTH = range(3)
_is_seen = attrgetter("seen")


def _meshes(proto: Prototype, sides: tuple[int, ...], normals: bool) -> list[Mesh]:
    """A mesh for the faces that show both sides, and one for those that show their front."""
    with mesh_data(proto) as data:
        count = len(data.loops) - 2 * len(data.polygons)
        if count > MAX_MESH_TRIANGLES:
            raise ClipspaceError(
                f"Object {proto.source.name!r} has {count:,} triangles, and the GPU device takes "
                f"{MAX_MESH_TRIANGLES:,} in one mesh. Use the CPU device."
            )
        whole = read_mesh(data, normals and data.normals_domain != "FACE")
        parts = {sides[0]: whole.triangles}
        if len(sides) > 1:
            of_triangles = np.take(sides, triangle_slots(data), mode="clip")
            parts = {side: whole.triangles[of_triangles == side] for side in (_FRONT, _BOTH)}
    return [
        replace(whole, triangles=triangles, one_sided=side == _FRONT)
        for side, triangles in parts.items()
        if side != _NONE and len(triangles)
    ]


def _arrange(
    table: InstanceTable, depsgraph: Depsgraph, is_drawn: Callable[[Prototype], bool],
    override: Material | None, threshold: float, normals: bool,
) -> Geometry:  # fmt: skip
    """The geometry without its matrices. Faces whose alpha is under the threshold are left out."""
    layer = depsgraph.view_layer_eval

    def material_sides(material: Any) -> int:
        effect = effect_of(material, depsgraph.scene)
        if effect.alpha is not None and (effect.alpha < threshold or not effect.alpha):
            return _NONE
        return _FRONT if effect.one_sided else _BOTH

    @cache
    def slot_sides(materials: tuple[Any, ...]) -> tuple[int, ...]:
        sides = tuple(map(material_sides, materials or (None,)))
        return sides if len(set(sides)) > 1 else sides[:1]

    def meshes_of(proto: Prototype) -> list[Mesh]:
        sides = slot_sides((override.evaluated_get(depsgraph),) if override else proto.materials)
        return proto.cached((sides, normals), lambda: _meshes(proto, sides, normals))

    order = np.argsort(table.prototype_index, kind="stable").tolist()
    ends = np.bincount(table.prototype_index, minlength=len(table.prototypes)).cumsum().tolist()
    drawn, held_out = dict[Mesh, list[int]](), dict[Mesh, list[int]]()
    for proto, start, end in zip(table.prototypes, [0, *ends], ends, strict=False):
        if proto.type == "MESH" and is_drawn(proto):
            group = held_out if proto.owner.holdout_get(view_layer=layer) else drawn
            for mesh in meshes_of(proto):
                group.setdefault(mesh, []).extend(order[start:end])
    runs, rows = [], list[int]()
    for mesh, mesh_rows in (*drawn.items(), *held_out.items()):
        runs.append((mesh, range(len(rows), len(rows) + len(mesh_rows))))
        rows += mesh_rows
    if len(rows) >= MAX_PLACINGS:
        raise ClipspaceError(
            f"The scene has {len(rows):,} objects and instances, and the GPU device takes "
            f"{MAX_PLACINGS:,}. Use the CPU device."
        )
    names = table.column((proto.original.name_full for proto in table.prototypes), object)
    index, first_holdout = np.array(rows, np.intp), sum(map(len, drawn.values()))
    return Geometry(tuple(runs), table.matrices[:0], tuple(names[index]), index, first_holdout)


def read_geometry(
    table: InstanceTable, depsgraph: Depsgraph, override: Material | None, threshold: float,
    normals: bool = False, is_drawn: Callable[[Prototype], bool] = _is_seen,
) -> Geometry:  # fmt: skip
    """A mesh stays the same `Mesh` object until Blender changes it, so the GPU can keep it."""
    settings = is_drawn, override, threshold, normals
    geometry = table.cached_for_surfaces(settings, lambda: _arrange(table, depsgraph, *settings))
    return replace(geometry, matrices=table.matrices[geometry.table_rows])


class SurfaceReader:
    """Reads the viewport's meshes, and keeps each until `forget` names an object that uses it.

    `limits` say where what was last read is not what a render shows.
    """

    def __init__(self) -> None:
        self._instances = InstanceReader()
        self.limits: list[JobWarning] = []

    def forget(self, changed: Iterable[ID]) -> None:
        self._instances.invalidate(changed)

    def read(self, depsgraph: Depsgraph, only: set[Object] | None = None) -> Geometry:
        """What a render would show, or `only` some objects with their instances."""
        scene, layer = depsgraph.scene, depsgraph.view_layer
        self._instances.invalidate()
        table = self._instances.read(depsgraph)
        override = effective_override(scene, layer.material_override)
        if only is None:
            in_render = in_rendered_collections(layer)
            drawn = {proto for proto in table.prototypes if also_renders(proto, in_render)}
            caveats = Caveats(scene, on_gpu=True)
            caveats.note(drawn, override)
            self.limits = caveats.warnings()
        else:
            drawn = {proto for proto in table.prototypes if proto.original_owner in only}
        threshold = layer.pass_alpha_threshold if only is None else 0
        return read_geometry(table, depsgraph, override, threshold, is_drawn=drawn.__contains__)
