"""Matrices as glTF's translation, rotation and scale. Every function works on a batch."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from ...core.maths.transforms import Array
from .recording import hold_over_gaps

GLTF_FROM_BLENDER = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
# Relative to the largest scale. Less than this is float32 rounding in a chain of parents.
_SHEAR_TOLERANCE = 1e-4
_SIGNED_PERMUTATIONS = np.array(
    [
        np.eye(3)[list(order)] * signs
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
)
# The 24 rotations that map the axes onto each other.
_QUARTER_TURNS = _SIGNED_PERMUTATIONS[np.linalg.det(_SIGNED_PERMUTATIONS) > 0]


def in_gltf_axes(matrices: Array) -> Array:
    """Transforms of Blender's space as the same transforms of glTF's Y-up space."""
    return np.asarray(GLTF_FROM_BLENDER @ matrices @ GLTF_FROM_BLENDER.T)


def quaternions(rotations: Array) -> Array:
    """The quaternions xyzw (n, 4) of rotations (n, 3, 3), each with the sign nearer to the last."""
    trace = np.trace(rotations, axis1=1, axis2=2)
    transposed = rotations.swapaxes(1, 2)
    # This is 4 q q^T. Its row with the largest diagonal element loses no digits.
    outer = np.empty((len(rotations), 4, 4))
    outer[:, :3, :3] = rotations + transposed + (1 - trace)[:, None, None] * np.eye(3)
    outer[:, 3, :3] = outer[:, :3, 3] = (rotations - transposed)[:, [2, 0, 1], [1, 2, 0]]
    outer[:, 3, 3] = 1 + trace
    rows = outer[np.arange(len(outer)), outer.diagonal(axis1=1, axis2=2).argmax(axis=1)]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    flips = np.append(rows[0, 3], (rows[1:] * rows[:-1]).sum(axis=1)) < 0
    return np.asarray(rows * np.cumprod(np.where(flips, -1, 1))[:, None])


@dataclass(frozen=True, eq=False)
class Decomposed:
    """The polar decomposition of matrices: translation, after rotation, after stretch.

    `rotation` holds quaternions xyzw. `stretch` (n, 3, 3) is diagonal unless there is shear, and
    flips x where the matrix is `mirrored`.
    """

    translation: Array
    rotation: Array
    stretch: Array
    mirrored: Array

    @property
    def scale(self) -> Array:
        return self.stretch.diagonal(axis1=1, axis2=2)

    @property
    def sheared(self) -> Array:
        """For each matrix, whether `scale` alone fails to describe its stretch."""
        sizes = np.abs(self.stretch)
        shear = (sizes * (1 - np.eye(3))).max(axis=(1, 2))
        return np.asarray(shear > _SHEAR_TOLERANCE * sizes.max(axis=(1, 2)))

    def row(self, index: int) -> Decomposed:
        rows = slice(index, index + 1)
        return Decomposed(*(values[rows] for values in vars(self).values()))


def decompose(matrices: Array) -> Decomposed:
    linear = matrices[:, :3, :3]
    mirrored, unmirrored = np.linalg.det(linear) < 0, linear.copy()
    unmirrored[mirrored, :, 0] *= -1
    left, sizes, right = np.linalg.svd(unmirrored)
    # A flattened matrix leaves the sign of its last singular vector open.
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    # A matrix that is scaled to a point has no rotation of its own.
    rotations = hold_over_gaps(left @ right, sizes[:, 0] > 0)
    stretch = rotations.swapaxes(1, 2) @ linear
    return Decomposed(matrices[:, :3, 3], quaternions(rotations), stretch, mirrored)


def split_shear(pose: Decomposed) -> tuple[Array, Array, Array]:
    """The stretches of consecutive frames as a rotation, after a scale, after a rotation."""
    mirror = np.ones((len(pose.stretch), 1, 3))
    mirror[pose.mirrored, 0, 0] = -1
    symmetric = pose.stretch * mirror
    axes = np.linalg.eigh(symmetric)[1]
    axes *= np.sign(np.linalg.det(axes))[:, None, None]
    # Eigenvectors have no fixed order or sign. Keys blend only if each frame keeps the last one's.
    previous = np.eye(3)
    for frame in range(len(axes)):
        candidates = axes[frame] @ _QUARTER_TURNS
        previous = axes[frame] = candidates[(candidates * previous).sum(axis=(1, 2)).argmax()]
    inverse = axes.swapaxes(1, 2)
    scale = (inverse @ symmetric @ axes).diagonal(axis1=1, axis2=2) * mirror[:, 0]
    return quaternions(axes), scale, quaternions(mirror.swapaxes(1, 2) * inverse * mirror)
