"""Where the objects of an orbit are, and what stands between them and the dome."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache
from itertools import product

import numpy as np
from bpy.types import Object, Scene
from mathutils.bvhtree import BVHTree

from ...core.camera.dome import Ball, ball_round
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from .instances import InstanceTable, Prototype
from .materials import effect_of
from .shapes import NOT_TRIANGLES, mesh_data, read_mesh

_CORNERS = np.array(list(product((0, 1), repeat=3)))
# In radii of the ball. A smaller thing hides little, and one that reaches no further from the
# centre belongs to what is shown, as clothes do.
_SMALL, _CLOSE = 0.25, 1.5


def _draws(proto: Prototype) -> bool:
    """Curves and text have a further row for their mesh."""
    if proto.type != "MESH":
        return proto.seen and proto.type in NOT_TRIANGLES and proto.box[0] != proto.box[1]
    if not proto.seen:
        return False
    with mesh_data(proto) as data:
        return len(data.polygons) > 0


def _boxes(table: InstanceTable, wanted: list[bool]) -> tuple[Array, Array, Array]:
    """The wanted prototypes' rows, local boxes (n, 2, 3) and world corners (n, 8, 3)."""
    rows = np.flatnonzero(table.column(wanted, bool))
    boxes = table.column((proto.box for proto in table.prototypes), float).reshape(-1, 2, 3)[rows]
    matrices = table.matrices[rows]
    corners = boxes[:, _CORNERS, range(3)] @ matrices[:, :3, :3].swapaxes(1, 2)
    return rows, boxes, corners + matrices[:, None, :3, 3]


def ball_of(table: InstanceTable, chosen: Collection[Object]) -> Ball | None:
    """A ball round all that these objects draw, or None if that is nothing."""
    wanted = [proto.original_owner in chosen and _draws(proto) for proto in table.prototypes]
    rows, _, corners = _boxes(table, wanted)
    if not (finite := np.isfinite(corners).all(axis=(1, 2))).all():
        name = table.prototypes[table.prototype_index[rows[finite.argmin()]]].source.name
        raise ClipspaceError(
            f"Object {name!r} has a transform that is not finite, so no orbit can go round it. "
            "Check its location, scale and drivers, or leave it out."
        )
    corners = corners[np.ptp(corners, axis=1).any(axis=1)]
    return ball_round(corners.reshape(-1, 3)) if len(corners) else None


class Obstacles:
    """The large opaque meshes that are not chosen. It is valid for one evaluation.

    `blockers` gathers the names of those that were found in the way.
    """

    def __init__(
        self,
        scene: Scene,
        table: InstanceTable,
        chosen: Collection[Object],
        ball: Ball,
        reach: float,
    ) -> None:
        alpha = cache(lambda material: effect_of(material, scene).alpha)

        def may_hide(proto: Prototype) -> bool:
            if proto.type != "MESH" or proto.original_owner in chosen or not _draws(proto):
                return False
            alphas = map(alpha, proto.materials or [None])
            return any(value is None or value > 0.5 for value in alphas)

        rows, boxes, corners = _boxes(table, list(map(may_hide, table.prototypes)))
        matrices = table.matrices[rows].astype(float)
        large = np.linalg.norm(np.ptp(corners, axis=1), axis=1) / 2 > _SMALL * ball.radius
        apart = np.linalg.norm(corners - ball.centre, axis=2).max(axis=1) > _CLOSE * ball.radius
        kept = large & apart & (np.abs(np.linalg.det(matrices)) > 0)
        self._prototypes = [table.prototypes[i] for i in table.prototype_index[rows[kept]]]
        self._boxes, self._local_from_world = boxes[kept], np.linalg.inv(matrices[kept])
        self._ball, self._reach = ball, reach
        self._trees: dict[Prototype, BVHTree] = {}
        self.blockers: set[str] = set()

    def _tree(self, proto: Prototype) -> BVHTree:
        if proto not in self._trees:
            with mesh_data(proto) as data:
                mesh = read_mesh(data)
            corners, triangles = mesh.vertices.tolist(), mesh.triangles.tolist()
            self._trees[proto] = BVHTree.FromPolygons(corners, triangles, all_triangles=True)
        return self._trees[proto]

    def is_clear(self, direction: Array) -> bool:
        """Whether a camera in that direction sees the ball's centre."""
        # It starts off the centre, where a flat thing may lie on the floor.
        gap = self._ball.radius / 20
        starts = (self._local_from_world @ (*self._ball.centre + direction * gap, 1))[:, :3]
        steps = self._local_from_world[:, :3, :3] @ (direction * (self._reach - gap))
        times = (self._boxes - starts[:, None]) / np.where(steps == 0, 1e-30, steps)[:, None]
        enters, leaves = times.min(axis=1).max(axis=1), times.max(axis=1).min(axis=1)
        for row in np.flatnonzero(np.maximum(enters, 0) <= np.minimum(leaves, 1)):
            proto, length = self._prototypes[row], float(np.linalg.norm(steps[row]))
            if self._tree(proto).ray_cast(starts[row], steps[row] / length, length)[0] is not None:
                self.blockers.add(proto.owner.name)
                return False
        return True
