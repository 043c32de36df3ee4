"""What a shot's objects do over its frames, as plain data in Blender's axes.

Frames are counted from 0 within the shot. An asset is a mesh or a light that Blender's exporter
writes once, and is referred to by its number.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.maths.transforms import Array
from ...core.records import Label

# In place of an asset's number: an empty, and an object that does not render in a frame.
NO_ASSET, HIDDEN = -1, -2


@dataclass(frozen=True, eq=False)
class Track:
    """One object or instance, for as long as it shows one asset.

    `matrices` (frames, 4, 4) are its world matrices, and `visible` (frames,) says where it renders.
    Both have a single row if they never change.
    """

    label: Label
    asset: int
    matrices: Array
    visible: Array


@dataclass(frozen=True, eq=False)
class Deformation:
    """How an armature and shape keys deform a mesh asset.

    A skinned asset's vertices are in the armature's space, where `armature_from_mesh` has put them.
    `bones` holds for each bone the matrices (frames, 4, 4) from the rest pose to the current pose,
    in that space. `weights` (frames, targets) are those of the morph targets.
    """

    armature: str
    armature_from_mesh: Array
    bones: dict[str, Array]
    weights: Array


@dataclass(frozen=True, eq=False)
class LightLevels:
    """A light asset's `power` (frames,) relative to the asset's own, and `tint` (frames, 3)."""

    power: Array
    tint: Array


def hold_over_gaps(values: Array, known: Array) -> Array:
    """`values` with each unknown row replaced by the last known one, or else the first known."""
    source = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return np.asarray(values[source])


class MotionLog:
    """The world matrix and the asset of numbered objects in each frame.

    Only changes are kept, so a still object's memory does not grow with the frames.
    """

    def __init__(self) -> None:
        self.frame_count = 0
        self._matrices = np.zeros((0, 4, 4), np.float32)
        self._assets = np.zeros(0, int)
        # For each frame: the objects that changed, and their new matrices and assets.
        self._changes: list[tuple[Array, Array, Array]] = []

    def add_frame(self, objects: Array, matrices: Array, assets: Array) -> None:
        """Log the objects that render in the next frame. All others are hidden in it."""
        missing = int(objects.max(initial=-1)) + 1 - len(self._assets)
        if missing > 0:
            self._matrices = np.concatenate([self._matrices, np.zeros((missing, 4, 4), np.float32)])
            self._assets = np.append(self._assets, np.full(missing, HIDDEN))
        shown = np.full_like(self._assets, HIDDEN)
        shown[objects] = assets
        changed = shown != self._assets
        changed[objects] |= (self._matrices[objects] != matrices).any(axis=(1, 2))
        self._matrices[objects], self._assets = matrices, shown
        self._changes.append((np.flatnonzero(changed), self._matrices[changed], shown[changed]))
        self.frame_count += 1

    def histories(self) -> Iterator[tuple[int, Array, Array]]:
        """Each object's number, matrices and assets: a row a frame, or one if nothing changes."""
        objects, matrices, assets = map(np.concatenate, zip(*self._changes, strict=True))
        every_frame = np.arange(self.frame_count)
        frames = np.repeat(every_frame, [len(changed) for changed, _, _ in self._changes])
        order = np.argsort(objects, kind="stable")
        numbers, starts = np.unique(objects[order], return_index=True)
        for number, rows in zip(numbers.tolist(), np.split(order, starts[1:]), strict=False):
            if len(rows) == 1 and frames[rows[0]] == 0:
                yield number, matrices[rows], assets[rows]
                continue
            latest = np.searchsorted(frames[rows], every_frame, side="right") - 1
            sources = rows[np.maximum(latest, 0)]
            yield number, matrices[sources], np.where(latest < 0, HIDDEN, assets[sources])
