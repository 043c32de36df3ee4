"""What a frame comparison is given. Pictures are indexed [row, column], top row first."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from ...camera.blender_camera import Lens
from ...camera.pinhole import Camera
from ...depth.geometry import Geometry
from ...maths.transforms import Array

T = TypeVar("T")

# Work that yields its progress between renders, so that the user can stop it.
Steps = Generator[float, None, T]


@dataclass(frozen=True, eq=False)
class DepthDump:
    """An engine's depth picture, with the precision of the format that it was stored in.

    Integers are scaled to 0..1, and `step` is the difference between two of them. It is 0 for
    floats, which are exact to `relative_step` times their value. `notes` say how the file was read.
    `rounded_to` names the precision of values that have less of it than their format.
    """

    values: Array
    step: float = 0.0
    relative_step: float = 2.0**-23
    notes: tuple[str, ...] = ()
    rounded_to: str = ""


@dataclass(frozen=True, eq=False)
class BlenderFrame:
    """One view as Blender renders it.

    `linear` is the distance along the view axis in Blender units, and infinite where nothing was
    hit. `names` has the object's name for each of the `ids`.
    """

    camera: Camera
    lens: Lens
    linear: Array
    ids: Array
    names: Mapping[int, str]


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The transforms (n, 4, 4) of a scene's instances, their ancestors, and last the camera.

    `parents` has each node's parent, or -1. `basis` and `parent_inverse` are Blender's matrices of
    those names. The first nodes are the rows of the scene's `Geometry`.
    """

    world: Array
    basis: Array
    parent_inverse: Array
    parents: Array

    def of_parents(self, matrices: Array) -> Array:
        """Each node's parent's matrix, or the identity."""
        return np.asarray(np.concatenate([matrices, np.eye(4)[None]])[self.parents])

    def composed(self, local: Array) -> Array:
        """The world matrices that local ones give."""
        world, ancestors = local.copy(), self.parents.copy()
        while len(nodes := np.flatnonzero(ancestors >= 0)):
            world[nodes] = local[ancestors[nodes]] @ world[nodes]
            ancestors[nodes] = self.parents[ancestors[nodes]]
        return world


@dataclass(frozen=True, eq=False)
class SceneState:
    """What an engine would draw of one view, in Blender's world."""

    camera: Camera
    geometry: Geometry
    hierarchy: Hierarchy


class FrameSource(Protocol):
    """Gives other views of the scene, for an engine that does not show the one asked for.

    A `camera` of None is the one that was asked for. All views have the dump's size.
    """

    @property
    def frame_range(self) -> range:
        """The frames of the scene's animation. It is empty if nothing is animated."""

    @property
    def is_simulated(self) -> bool:
        """Whether a frame can only be reached by playing those before it."""

    @property
    def camera_names(self) -> Sequence[str]:
        """The cameras that Blender could render with."""

    def render(self, frame: int, camera: str | None) -> Steps[BlenderFrame]:
        """Render a view for which there is a `state`."""

    def render_turned(self) -> Steps[BlenderFrame | None]:
        """The view with the dump's width and height swapped, if that is the scene's shape."""

    def base_meshes(self) -> Steps[Geometry | None]:
        """The geometry of the view that was asked for, before modifiers and shape keys."""

    def state(self, frame: int, camera: str | None = None) -> Steps[SceneState | None]:
        """None if there is no such view, or if the scene is too large."""
