"""Where a projection puts the view axis in the picture, and which way its x and y point."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..camera.conventions import projection_matrix
from ..maths.transforms import Array
from .causes import FREE, Cause, Explanation, Reference, rounded
from .digits import vector

_HALF_PIXEL = Cause(
    "half-pixel",
    "The picture is half a pixel off. Pixel centres are at 0.5 here and at 0 in OpenCV: add 0.5 "
    "to cx and cy, or drop the Direct3D 9 offset.",
)
_SIGNS = tuple(product((1, -1), repeat=2))


def _flips(reference: Reference, axis: int, flipped: bool) -> list[tuple[int, Explanation]]:
    """For one row: the sign that a flip gives to its shift, and the cause."""
    if not flipped:
        return [(1, ())]
    if axis:
        down = reference.convention.flip_y
        fact = (
            f"NDC y points {'up' if down else 'down'}, and the target's {'down' if down else 'up'}"
        )
        name, row, switch = "y-flip", "second", ", or switch Flip Y"
    else:
        fact = "NDC x points left, and the target's right"
        name, row, switch = "x-flip", "first", ", or swap left and right in the builder"
    partly = f"{fact}. Only one element of the {row} row was negated: negate all of it or none."
    return [
        (-1, (Cause(name, f"{fact}. Negate the whole {row} row{switch}."),)),
        (1, (Cause(name, partly),)),
    ]


def _shifts(reference: Reference, right: Array, fix: str) -> Iterator[tuple[Array, Explanation]]:
    """The offsets in NDC that programs make of Blender's lens shift, before any wrong sign."""
    camera, lens = reference.camera, reference.lens
    shift, size = np.array([lens.shift_x, lens.shift_y]), np.array([camera.width, camera.height])
    yield right, ()
    for places in (3, 4):
        short = shift.round(places)
        note = rounded(f"The shift {vector(short, 4)} is Blender's {vector(shift, 6)}, rounded.")
        yield right * np.divide(short, shift, out=np.ones(2), where=shift != 0), (note,)
    for places in (1, 2):
        short = np.round((camera.cx, camera.cy), places)
        note = rounded(f"The principal point {vector(short)} is Blender's, rounded.")
        yield (2 * short / size - 1) * (1, -1), (note,)
    column, name = (3, "fourth") if camera.orthographic else (2, "third")
    elements = vector(projection_matrix(camera, reference.convention)[:2, column], 6)
    for kept, which in (((0, 0), ""), ((0, 1), " in x"), ((1, 0), " in y")):
        message = f"Lens shift{which} is left out. {fix} Start the {name} column with {elements}."
        yield right * kept, (Cause("missing-shift", message),)
    if shift.any():
        message = (
            "Lens shift is taken as a share of each side, and Blender measures both against the "
            f"fitted side. {fix}"
        )
        yield -2 * shift, (Cause("missing-shift", message),)
    message = f"Lens shift is half of what it must be, since NDC is 2 wide. {fix}"
    yield right / 2, (Cause("shift", message),)
    message = f"The lens shifts in x and y are swapped. {fix}"
    yield (right * size)[::-1] / size, (Cause("swapped-arguments", message, 1.1),)


def shift_explanations(
    reference: Reference, offset: Array, error: Array, flipped: tuple[bool, bool]
) -> Iterator[Explanation]:
    """`offset` is the view axis in NDC with y up. `flipped` tells which scales are negated."""
    camera = reference.camera
    size, centre = np.array([camera.width, camera.height]), (camera.cx, camera.cy)
    right = (2 * np.array(centre) / size - 1) * (1, -1)
    flips = list(product(*(_flips(reference, axis, flipped[axis]) for axis in (0, 1))))
    landed = (offset * [sign for sign, _ in flips[0]] * (1, -1) + 1) * size / 2
    fix = (
        f"The principal point is at {vector(landed, 2)} px from the top left corner, where "
        f"Blender has {vector(centre, 2)}."
    )
    halves = np.array([(0, 0), *_SIGNS]) / size
    for (shift, causes), signs in product(_shifts(reference, right, fix), _SIGNS):
        wrong = " and ".join(name for name, sign in zip("xy", signs, strict=True) if sign < 0)
        advice = "A positive shift in Blender moves the frustum right and up."
        if reference.convention.flip_y and wrong == "y":
            advice = "To flip y, negate the whole second row, not its scale alone."
        turned = Cause("shift-sign", f"Lens shift has the wrong sign in {wrong}. {fix} {advice}")
        for (x, x_flip), (y, y_flip) in flips:
            fitting = (np.abs((shift * signs + halves) * (x, y) - offset) <= error).all(axis=1)
            if fitting.any():
                half = [] if fitting[0] else [_HALF_PIXEL]
                sign_causes = [turned] if wrong else []
                yield (*causes, *sign_causes, *half, *x_flip, *y_flip)
    (_, x_flip), (_, y_flip) = flips[0]
    yield (Cause("shift", f"{fix} Check the frustum's four sides.", FREE), *x_flip, *y_flip)
