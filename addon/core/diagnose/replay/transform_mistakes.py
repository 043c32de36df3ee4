"""The usual mistakes in building a transform from its parts, and in composing it with its parents.

Each applies to objects and to cameras alike. Matrices come in batches (n, 4, 4).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...maths.transforms import Array, determinants
from ..frames.inputs import Hierarchy

_AXES = "XYZ"


@dataclass(frozen=True, eq=False)
class WrongTransforms:
    """What a mistake makes of a batch.

    `text` completes "The transform of the object ...". `cause` is empty if no id says more than
    that the transform differs.
    """

    matrices: Array
    text: str
    cause: str = ""


def _affine(linear: Array, translation: Array | float = 0.0) -> Array:
    matrices = np.tile(np.eye(4), (len(linear), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = linear, translation
    return matrices


def _about_axis(axis: int, angles: Array) -> Array:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    rotations = np.tile(np.eye(3), (len(angles), 1, 1))
    rotations[:, first, first] = rotations[:, second, second] = np.cos(angles)
    rotations[:, second, first], rotations[:, first, second] = np.sin(angles), -np.sin(angles)
    return rotations


def _from_euler(angles: Array, order: tuple[int, ...] = (0, 1, 2)) -> Array:
    first, second, third = (_about_axis(axis, angles[:, axis]) for axis in order)
    return np.asarray(third @ second @ first)


def _euler(rotations: Array) -> Array:
    """Blender's XYZ angles. Of the two sets that give a rotation, it is the smaller."""
    r = rotations.transpose(1, 2, 0)
    cosine = np.hypot(r[0, 0], r[1, 0])
    is_locked = cosine < 2e-6
    x = np.where(is_locked, np.arctan2(-r[1, 2], r[1, 1]), np.arctan2(r[2, 1], r[2, 2]))
    z = np.where(is_locked, 0, np.arctan2(r[1, 0], r[0, 0]))
    angles = np.column_stack([x, np.arctan2(-r[2, 0], cosine), z])
    other = (angles * (1, -1, 1)) % (2 * np.pi) - np.pi
    is_smaller = np.abs(other).sum(axis=1) < np.abs(angles).sum(axis=1) - 1e-6
    return np.where(is_smaller[:, None], other, angles)


def _quaternions(rotations: Array) -> Array:
    """As (w, x, y, z), by the method of `quaternion_from_rotation`."""
    r, trace = rotations, np.trace(rotations, axis1=1, axis2=2)
    outer = np.empty((len(r), 4, 4))
    outer[:, 0, 0] = 1 + trace
    outer[:, 0, 1:] = outer[:, 1:, 0] = (r - r.swapaxes(1, 2))[:, (2, 0, 1), (1, 2, 0)]
    outer[:, 1:, 1:] = r + r.swapaxes(1, 2) + (1 - trace)[:, None, None] * np.eye(3)
    rows = outer[np.arange(len(r)), np.diagonal(outer, 0, 1, 2).argmax(axis=1)]
    return np.asarray(rows / np.copysign(np.linalg.norm(rows, axis=1), rows[:, 0] + 0.0)[:, None])


def _from_quaternions(quaternions: Array) -> Array:
    w, cross = quaternions[:, 0, None, None], np.cross(np.eye(3), quaternions[:, None, 1:])
    return np.asarray(np.eye(3) + 2 * w * cross + 2 * cross @ cross)


def _rotation_mistakes(rotations: Array) -> Iterator[WrongTransforms]:
    text = "has its rotation transposed, or its quaternion conjugated, which turns it the other way"
    yield WrongTransforms(rotations.swapaxes(1, 2), text, "transposed")
    yield WrongTransforms(np.broadcast_to(np.eye(3), rotations.shape), "has no rotation")
    quaternions, angles = _quaternions(rotations), _euler(rotations)
    for step, text in (
        (1, "x, y, z, w is read as w, x, y, z"),
        (-1, "w, x, y, z is read as x, y, z, w"),
    ):
        turned = _from_quaternions(np.roll(quaternions, -step, axis=1))
        yield WrongTransforms(turned, f"has its quaternion in the wrong order: {text}")
    for order in list(permutations(range(3)))[:0:-1]:
        text = f"applies its Euler angles in the order {''.join(_AXES[a] for a in order)}, not XYZ"
        yield WrongTransforms(_from_euler(angles, order), text)
    for wrong, text in (
        (np.degrees(angles), "has its angles in degrees where radians are expected"),
        (np.radians(angles), "has its angles in radians where degrees are expected"),
        (-angles, "has its Euler angles negated"),
        (angles[:, (0, 2, 1)], "has its Euler angles about Y and Z swapped"),
    ):
        yield WrongTransforms(_from_euler(wrong), text)
    for axis, name in enumerate(_AXES):
        text = f"has its angle about {name} negated"
        yield WrongTransforms(_from_euler(angles * (1 - 2 * np.eye(3)[axis])), text)
    text = (
        "turns twice as far: the rotation is applied twice, or a quaternion's angle is not halved"
    )
    yield WrongTransforms(rotations @ rotations, text)


def part_mistakes(matrices: Array, axes: Array, units: list[float]) -> Iterator[WrongTransforms]:
    """`axes` (3, 3) changes Blender's axes to the target's. `units` are wrong factors."""
    translation = matrices[:, :3, 3]
    sizes = np.linalg.norm(matrices[:, :3, :3], axis=1).clip(1e-20)
    sizes *= np.where(determinants(matrices) < 0, -1, 1)[:, None]
    rotations = matrices[:, :3, :3] / sizes[:, None]

    def built(
        at: Array | float = translation, turn: Array = rotations, size: Array = sizes
    ) -> Array:
        return _affine(turn * size[:, None], at)

    text = "is transposed. Check the layout in which it is uploaded"
    yield WrongTransforms(matrices.swapaxes(1, 2), text, "transposed")
    yield WrongTransforms(built(size=np.ones_like(sizes)), "has no scale")
    yield WrongTransforms(built(at=0), "has no translation, as when a position's w is 0")
    yield WrongTransforms(
        np.tile(np.eye(4), (len(matrices), 1, 1)), "is the identity. Check that it is set"
    )
    for wrong in _rotation_mistakes(rotations):
        yield WrongTransforms(built(turn=wrong.matrices), wrong.text, wrong.cause)
    identity = np.broadcast_to(np.eye(3), rotations.shape)
    parts = {"T": _affine(identity, translation), "R": _affine(rotations), "S": built(0, identity)}
    for a, b, c in list(permutations("TRS"))[:0:-1]:
        text = f"is {a} {b} {c}. With column vectors it must be T R S"
        yield WrongTransforms(parts[a] @ parts[b] @ parts[c], text, "multiplication-order")
    for wrong_matrices, text in (
        (matrices @ matrices, "is applied twice, as when it is baked into the vertices too"),
        (built(size=sizes**2), "has its scale applied twice"),
        (built(at=2 * translation), "has its translation applied twice"),
        (built(at=-translation), "has its translation negated"),
        (built(at=np.trunc(translation)), "has its translation cut to whole numbers"),
        (built(size=np.abs(sizes)), "has lost the sign of its scale"),
        (built(size=sizes[:, (0, 0, 0)]), "uses its X scale on all axes"),
    ):
        yield WrongTransforms(wrong_matrices, text)
    yield WrongTransforms(np.linalg.pinv(matrices), "is inverted")
    for change in (axes.T, axes):
        for wrong_matrices, part in (
            (built(at=translation @ change.T), "translation"),
            (built(turn=change @ rotations @ change.T), "rotation"),
            (built(turn=change @ rotations), "rotation"),
            (built(size=sizes @ np.abs(change).T), "scale"),
        ):
            text = f"has its {part} in other axes than the rest. Convert every part once"
            yield WrongTransforms(wrong_matrices, text, "world-axes")
    for axis, name in enumerate(_AXES):
        mirror = 1 - 2 * np.eye(3)[axis]
        text = f"has {name} negated in its translation, as for the other handedness"
        yield WrongTransforms(built(at=translation * mirror), text, "handedness")
    for unit in units:
        text = f"has a translation {unit:g} times too large. Use one unit"
        yield WrongTransforms(built(at=unit * translation), text, "unit-scale")


def relative_to_parents(hierarchy: Hierarchy, world: Array) -> Array:
    return np.asarray(np.linalg.pinv(hierarchy.of_parents(world)) @ world)


def hierarchy_mistakes(hierarchy: Hierarchy) -> Iterator[WrongTransforms]:
    """As world matrices in Blender's axes."""
    world, basis = hierarchy.world, hierarchy.basis
    local, parents = relative_to_parents(hierarchy, world), hierarchy.of_parents(world)
    for own in (local, basis):
        yield WrongTransforms(own, "leaves out its parent's. Multiply by the parent's world matrix")
    unconstrained = hierarchy.composed(hierarchy.parent_inverse @ basis)
    yield WrongTransforms(unconstrained, "leaves out constraints. Use the evaluated world matrix")
    for own in (np.linalg.pinv(hierarchy.parent_inverse) @ local, basis):
        text = "leaves out Blender's `matrix_parent_inverse`. Use `matrix_local` or `matrix_world`"
        yield WrongTransforms(hierarchy.composed(own), text)
    for own in (local, basis):
        text = "is child * parent. With column vectors it must be parent * child"
        swapped = hierarchy.composed(own.swapaxes(1, 2)).swapaxes(1, 2)
        yield WrongTransforms(swapped, text, "multiplication-order")
    text = "has its parent's applied twice, as when a world matrix is taken for a local one"
    yield WrongTransforms(hierarchy.composed(world), text)
    yield WrongTransforms(parents @ world, text)
    text = "has its parent's local transform, and not those further up"
    yield WrongTransforms(hierarchy.of_parents(local) @ local, text)
    unscaled = parents[:, :3, :3] / np.linalg.norm(parents[:, :3, :3], axis=1)[:, None].clip(1e-20)
    for linear, what in (
        (unscaled, "scale"),
        (np.broadcast_to(np.eye(3), unscaled.shape), "rotation and scale"),
    ):
        inherited = _affine(linear, parents[:, :3, 3])
        yield WrongTransforms(inherited @ local, f"does not inherit its parent's {what}")
