"""What an export holds, whatever its file format. Matrices are indexed [row, column]."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .camera.conventions import Convention
from .maths.transforms import Array


@dataclass(frozen=True, eq=False)
class Objects:
    """The objects of one view, as columns: row i of every array belongs to the same object.

    The columns carry the names of the JSON fields. Text that an entry does not have is "", an id
    is 0, and numbers are NaN. A column that was not asked for is None.
    """

    name: Array
    library: Array
    instancer: Array
    instancer_library: Array
    id: Array
    model: Array
    mvp: Array
    winding_flipped: Array
    model_view: Array | None = None
    normal: Array | None = None
    frustum: Array | None = None
    pixel_box: Array | None = None
    depth_range: Array | None = None
    type: Array | None = None
    mesh: Array | None = None

    def __len__(self) -> int:
        return len(self.name)


class Intrinsics(NamedTuple):
    """A pinhole camera's focal lengths and principal point.

    They are in pixels from the top left corner, with pixel centres at 0.5. In an orthographic
    view `fx` and `fy` are pixels per target unit.
    """

    fx: float
    fy: float
    cx: float
    cy: float


@dataclass(frozen=True, eq=False)
class View:
    """One frame as one camera and stereo eye see it, in the export's convention.

    What the JSON has as null, or an older file does not have, is None.
    """

    frame: int
    camera: str
    stereo_eye: str | None
    width: int
    height: int
    near: float
    far: float
    orthographic: bool
    view: Array
    projection: Array
    view_projection: Array
    objects: Objects
    fps: float | None = None
    time: float | None = None
    position: Array | None = None
    rotation_xyzw: Array | None = None
    fov_x: float | None = None
    fov_y: float | None = None
    intrinsics: Intrinsics | None = None


@dataclass(frozen=True, eq=False)
class Export:
    """The views of an exported file or of a capture, and the convention that they are in."""

    convention: Convention
    views: tuple[View, ...]

    @property
    def fps(self) -> float | None:
        """Frames in a second, or None if the file does not say."""
        return self.views[0].fps if self.views else None


class Label(NamedTuple):
    """The identity of one object or instance, with the values that it has in `Objects`."""

    name: str
    library: str = ""
    instancer: str = ""
    instancer_library: str = ""
    id: int = 0


@dataclass(frozen=True, eq=False)
class DepthView:
    """One view's pictures, top row first, in the target's units and world axes.

    What was not asked for is None. Where nothing was hit, distances are infinite, `nonlinear` has
    the clear value, and `normals` and `ids` are 0. `labels` names the object of each id.
    `points` (n, 3) has a row for each pixel that hit, in the order of `isfinite(linear)`.
    `z_fighting` is 1 where surfaces fight, and 2 where they are coplanar.
    """

    view: View
    linear: Array
    nonlinear: Array
    radial: Array | None = None
    color: Array | None = None
    normals: Array | None = None
    ids: Array | None = None
    labels: Mapping[int, Label] | None = None
    points: Array | None = None
    z_fighting: Array | None = None


@dataclass(frozen=True, eq=False)
class Labels:
    """The columns of `Objects` that identify each row's object.

    Frames with the same rows share one `Labels`, so writers can tell by identity that nothing
    changed.
    """

    name: Array
    library: Array
    instancer: Array
    instancer_library: Array
    id: Array
    type: Array | None = None
    mesh: Array | None = None


@dataclass(frozen=True, eq=False)
class Placements:
    """Objects in Blender's world. `boxes` (n, 2, 3) are their own lowest and highest corners."""

    labels: Labels
    matrix_world: Array
    boxes: Array | None = None


def object_labels(
    names: list[str], libraries: list[str],
    types: list[str] | None = None, meshes: list[str] | None = None,
) -> Labels:  # fmt: skip
    """The labels of objects that are not instances."""
    name, library = np.array(names, object), np.array(libraries, object)
    type = None if types is None else np.array(types, object)
    mesh = None if meshes is None else np.array(meshes, object)
    blank = np.full(len(names), "", dtype=object)
    return Labels(name, library, blank, blank, np.zeros(len(names), np.int64), type, mesh)


def columns(table: Objects | Labels) -> dict[str, Array]:
    """The columns that are not None, by name."""
    return {name: column for name, column in vars(table).items() if column is not None}


NO_PLACEMENTS = Placements(object_labels([], [], [], []), np.zeros((0, 4, 4)), np.zeros((0, 2, 3)))
