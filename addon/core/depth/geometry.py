"""The input and output of a depth render: a scene's triangles, and the surface at each pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..maths.transforms import Array


@dataclass(frozen=True, eq=False)
class Mesh:
    """A triangle mesh: float32 `vertices` (n, 3), and `triangles` (m, 3) that index them.

    Without `normals` (n, 3) it is shaded flat. A `one_sided` mesh has its back faces culled.
    """

    vertices: Array
    triangles: Array
    normals: Array | None = None
    one_sided: bool = False


@dataclass(frozen=True, eq=False)
class Geometry:
    """A scene's meshes, and their instances in Blender's world.

    `matrices`, `names` and `table_rows` have one row for each instance. `runs` pairs each mesh
    with the range of rows that use it. The rows from `first_holdout` on are holdouts: they hide
    what is behind them, and count as background. `table_rows` are rows of the `InstanceTable`.
    """

    runs: tuple[tuple[Mesh, range], ...]
    matrices: Array
    names: tuple[str, ...]
    table_rows: Array
    first_holdout: int

    def same_as(self, other: Geometry) -> bool:
        alike = (self.runs, self.first_holdout) == (other.runs, other.first_holdout)
        return alike and np.array_equal(self.matrices, other.matrices)


@dataclass(frozen=True, eq=False)
class Hits:
    """Images of the nearest surface at each pixel's centre, top row first.

    `linear` is the distance along the view axis, in Blender units. `normals` are in Blender's
    world. Where no surface was hit, `linear` is infinite, and `normals` and `ids` are 0.
    """

    linear: Array
    normals: Array | None = None
    ids: Array | None = None


def unit_or_zero(vectors: Array) -> Array:
    """Normalise the vectors (..., 3). Zero vectors stay zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))
