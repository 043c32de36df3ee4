"""The usual mistakes in a view matrix, as what they do to a camera's axes and eye.

A camera's axes are the columns of a 3x3 in the target's world. A mistake about the world
multiplies them and the eye from the left, and one about eye space multiplies them from the right.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..camera.conventions import WORLD_AXES, Convention, axes_handedness, axes_matrix, forward_sign
from ..maths.transforms import Array, quaternion_from_rotation, rotate, rotation_from_quaternion
from .causes import Cause, Explanation, rounded

# How far an axis moves when angles are typed with one decimal.
TYPED_TURN = math.radians(0.15)

OPPOSITE = Cause(
    "direction",
    "The camera looks the opposite way: it is turned by 180° about its up axis. Negate the "
    "forward vector, or use the look-at of the target's handedness.",
    0.95,
)
_UPSIDE_DOWN = Cause(
    "roll", "The camera is upside down: it is rolled by 180°. Negate the up vector.", 0.95
)
_Y_DOWN = Cause("y-flip", "Eye space has y down, as in OpenCV. Negate the view's second row.")
_Y_UP = Cause("y-flip", "Eye space has y up, as in OpenGL. Negate the view's second row.")
_X_LEFT = Cause(
    "x-flip",
    "Eye space has x to the left. Negate the view's first row, or swap the operands of the cross "
    "product that makes the right vector.",
)
_NOT_INVERTED = Cause(
    "not-inverted",
    "This is the camera's transform, from eye to world. The view matrix is its inverse: invert it.",
)
_TURNED_BACK = Cause(
    "transposed",
    "Rows and columns of the rotation are swapped, which turns it the other way. Transpose the "
    "upper 3x3.",
)
_OWN_AXES = Cause(
    "world-axes",
    "The change from Z up to Y up was applied to the camera's own axes too. A Blender camera "
    "already looks along -Z with Y up: convert only the world.",
)


@dataclass(frozen=True)
class Build:
    """A way to fill a view matrix: how its 3x3 gives the axes, and its last column the eye."""

    inverted: bool
    transposed: bool
    rotated: bool
    sign: int
    causes: Explanation = ()


def _translation(wrong: str, fix: str) -> Cause:
    message = f"The translation is {wrong}, and must be -R eye, where R is the upper 3x3. {fix}"
    return Cause("translation", message, 1.1)


_UNROTATED = _translation("-eye", "Rotate it too: the view is rotation times translation.")
BUILDS = (
    Build(True, False, True, -1),
    Build(False, False, False, 1, (_NOT_INVERTED,)),
    Build(True, True, True, -1, (_TURNED_BACK,)),
    Build(True, False, False, -1, (_UNROTATED,)),
    Build(True, False, False, 1, (_translation("the eye", "Negate it and rotate it."),)),
    Build(True, False, True, 1, (_translation("+R eye", "Negate it."),)),
    Build(True, True, False, -1, (_UNROTATED, _TURNED_BACK)),
)


def worlds(convention: Convention) -> Iterator[tuple[str, Array, Explanation]]:
    """Every choice of world axes and the change to it, starting with the target's own."""
    right = convention.world_axes
    for axes in sorted(WORLD_AXES, key=right.__ne__):
        change = (axes_matrix(axes) @ axes_matrix(right).T)[:3, :3]
        other = Cause(
            "world-axes",
            f"It is for a world in which Blender's x,y,z is {axes}, and the target's is {right}. "
            f"Convert the camera as you do the meshes, or set the world axes to {axes}.",
        )
        if axes_handedness(axes) == convention.handedness:
            yield axes, change, () if axes == right else (other,)
            continue
        one_axis = np.trace(change) == 1 and np.diag(change).all()
        how = f", with {'xyz'[int(np.diag(change).argmin())]} negated" if one_axis else ""
        hand = Cause(
            "handedness",
            f"It is for a {axes_handedness(axes)}-handed world{how}, and the target's is "
            f"{convention.handedness}-handed. Convert the meshes likewise, or choose the matching "
            "target.",
            1.1,
        )
        yield axes, change, (hand,) if one_axis else (other, hand)


def other_z(convention: Convention) -> Cause:
    return Cause(
        "handedness",
        f"The camera looks along {'+Z' if forward_sign(convention) < 0 else '-Z'}, and the "
        f"target's along {convention.view_forward.upper()}. Negate the view's third row, or choose "
        "the matching target.",
    )


def eye_spaces(convention: Convention) -> Iterator[tuple[Array, Explanation]]:
    """Every mistake about the camera's own axes, after none."""
    backwards = other_z(convention)
    other_y = _Y_DOWN if convention.view_up == "+y" else _Y_UP
    flips: dict[tuple[int, int, int], Explanation] = {
        (1, 1, 1): (),
        (1, 1, -1): (backwards,),
        (1, -1, 1): (other_y,),
        (-1, 1, 1): (_X_LEFT,),
        (1, -1, -1): (backwards, other_y),
        (-1, 1, -1): (OPPOSITE,),
        (-1, -1, 1): (_UPSIDE_DOWN,),
        (-1, -1, -1): (backwards, _UPSIDE_DOWN),
    }
    for quarters, (signs, causes) in product((0, 1, -1), flips.items()):
        turn = rotate(quarters * math.pi / 2, (1, 0, 0))[:3, :3].round()
        yield turn * signs, (_OWN_AXES, *causes) if quarters else causes


def together(axes: str, world: Explanation, eye_space: Explanation) -> Explanation | None:
    """The causes of a mistake about the world with one about eye space, if that is plausible."""
    first, second = ({cause.name for cause in causes} for causes in (world, eye_space))
    if "handedness" in first and second & {"x-flip", "y-flip"} and "handedness" not in second:
        # Two reflections make a rotation: a look-at whose arguments are in the other world.
        message = (
            f"The eye and the target of the look-at have Blender's x,y,z as {axes}, and the "
            "target's world has another order or sign. Convert them as you do the meshes."
        )
        return (Cause("world-axes", message, 1.3),) if eye_space == (_X_LEFT,) else None
    # A world and a view of the other hand are one mistake.
    free = first & {"handedness"}
    return (*world, *(replace(c, weight=0) if c.name in free else c for c in eye_space))


def typed_rotations(axes: Array) -> Iterator[tuple[Array, Explanation]]:
    """A rotation in Blender's world, then as it is after typing it in one of the usual forms."""
    yield axes, ()
    x, y, z = np.eye(3)
    euler = np.array(
        [
            math.atan2(axes[2, 1], axes[2, 2]),
            math.atan2(-axes[2, 0], math.hypot(*axes[:2, 0])),
            math.atan2(axes[1, 0], axes[0, 0]),
        ]
    )
    angles = [np.radians(np.degrees(euler).round(places)) for places in (1, 2, 3, 4)]
    options = [
        ("Euler angles", rotate(c, z) @ rotate(b, y) @ rotate(a, x))
        for a, b, c in (*angles, euler.round(3), euler.round(4))
    ]
    for places in (3, 4):
        quaternion = quaternion_from_rotation(axes).round(places)
        options.append(("quaternion", rotation_from_quaternion(quaternion)))
        back = axes[:, 2].round(places)
        level = np.column_stack([np.cross(z, back), np.cross(back, np.cross(z, back)), back])
        options.append(("forward vector", level / np.linalg.norm(level, axis=0)))
    for form, option in options:
        if np.abs(option[:3, :3] - axes).max() < TYPED_TURN:
            yield option[:3, :3], (rounded(f"The rotation comes from Blender's {form}, rounded."),)
