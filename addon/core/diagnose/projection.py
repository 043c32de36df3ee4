"""A projection taken apart: its shape here, and each group of its parameters in a module."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from ..camera.conventions import forward_sign, projection_matrix, up_sign
from ..maths.transforms import Array
from .causes import FREE, TRANSPOSED, Cause, Explanation, Reference, joined, lightest
from .clip_planes import DepthTerms, depth_explanations
from .digits import Given, Value, nudged, settled, vector, with_noise
from .lens_shift import shift_explanations
from .lens_size import (
    aspect_explanations,
    orthographic_explanations,
    other_type,
    perspective_explanations,
)

_LAST_IS_ONE = Cause(
    "last-row",
    "The last element is 1, and a perspective has 0 there: the builder began with an identity "
    "matrix. Set that element to 0.",
)
# A product of a view and a projection is square to within this cosine. Random numbers are not.
_SQUARE = 0.02
_SIDES = ("left", "right", "bottom", "top")
_INVERTED = Cause(
    "inverted", "This is the inverse of a projection, from clip space to eye space. Invert it."
)
_NEGATED = Cause(
    "last-row",
    "Every element has the wrong sign, so w is negative in front of the camera, and all is "
    "clipped. Negate the whole matrix.",
    1.5,
)
# No lens has a scale and an offset above this in NDC, and no picture has them below it in pixels.
_PIXELS = 10


def _element(given: Given, row: int, column: int, sign: float = 1) -> Value:
    return Value(float(given.matrix[row, column] * sign), float(given.error[row, column]))


def _extras(given: Given, orthographic: bool) -> Iterator[Cause]:
    """What is in the elements that Blender's projections leave at 0."""
    matrix, zero = given.matrix, given.zeros()
    if not zero[0, 1]:
        message = f"The picture is skewed by {matrix[0, 1]:.4g} in the first row. Set that to 0."
        yield Cause("skew", message, FREE)
    if not zero[2, :2].all():
        message = (
            f"The near plane is oblique: the third row starts with {vector(matrix[2, :2], 6)}. "
            "Blender's has zeros there."
        )
        yield Cause("clip-planes", message, FREE)
    if orthographic and not zero[:2, 2].all():
        message = (
            f"The third column starts with {vector(matrix[:2, 2], 6)}, so the rays are slanted. An "
            "orthographic shift belongs in the fourth column."
        )
        yield Cause("skew", message, FREE)
    if not orthographic and not zero[:2, 3].all():
        moved = vector(-matrix[:2, 3] / np.diag(matrix)[:2], 6)
        message = (
            f"The fourth column moves the eye by {moved} along its own x and y. A move belongs in "
            "the view, and a lens shift in the third column."
        )
        yield Cause("position", message, FREE)


def _sides_swapped(reference: Reference, given: Given, orthographic: bool) -> Iterator[Explanation]:
    """A builder that got left, right, bottom and top in another order, and not as a mere flip."""
    right = projection_matrix(reference.camera, reference.convention)
    column = 3 if orthographic else 2
    w = right[3, column] * (-1 if reference.convention.flip_y else 1) ** np.arange(2)
    scales = np.abs(np.diag(right)[:2])
    sides = (((-1, 1) - (right[:2, column] / w)[:, None]) / scales[:, None]).ravel()
    where = (0, 1, 0, 1), (0, 1, column, column)
    for order in permutations(range(4)):
        low, high = sides[list(order)].reshape(2, 2).T
        made = np.append(np.diag(right)[:2] / scales * 2, -w * (high + low)) / np.tile(
            high - low, 2
        )
        fits = (np.abs(made - given.matrix[where]) <= given.error[where]).all()
        if fits and order[0] // 2 != order[1] // 2:
            got = ", ".join(_SIDES[index] for index in order)
            message = f"The builder takes {', '.join(_SIDES)}, and got {got}. Reorder them."
            yield (Cause("swapped-arguments", message, 1.3),)


def parameter_explanations(
    reference: Reference, given: Given, orthographic: bool
) -> Iterator[Explanation]:
    """The explanations of a projection whose last row is the target's."""
    convention, ahead = reference.convention, forward_sign(reference.convention)
    up = np.array([1, -1 if convention.flip_y else 1])
    signs = np.sign(np.diag(given.matrix)[:2])
    scales = _element(given, 0, 0, signs[0]), _element(given, 1, 1, signs[1])
    along, constant = _element(given, 2, 2, ahead), _element(given, 2, 3)
    terms = (
        DepthTerms(constant, along, True) if orthographic else DepthTerms(along, constant, False)
    )
    column, towards = (3, 1) if orthographic else (2, ahead)
    depths = list(depth_explanations(reference, terms))
    any_depth = [explanation for _, explanation in depths]

    def shifts(sign: int) -> list[Explanation]:
        x, y = (signs * up * (1, up_sign(convention)) * sign < 0).tolist()
        offset = given.matrix[:2, column] * towards * up
        return lightest(shift_explanations(reference, offset, given.error[:2, column], (x, y)))

    if orthographic != reference.camera.orthographic:
        kind = [(other_type(reference, scales),)]
        yield from joined(kind, aspect_explanations(reference, scales), any_depth, shifts(1))
        return
    yield from joined(_sides_swapped(reference, given, orthographic), any_depth)
    if orthographic:
        centred = shifts(1)
        for ratio, depth in depths:
            sizes = orthographic_explanations(reference, scales, convention.unit_scale * ratio)
            yield from joined(sizes, [depth], centred)
    else:
        for sign in (1, -1):
            if angles := perspective_explanations(reference, scales, sign):
                yield from joined(angles, any_depth, shifts(sign))


def _as_it_stands(reference: Reference, given: Given) -> Iterator[Explanation]:
    matrix, zero = given.matrix, given.zeros()
    orthographic = bool(zero[3, 2])
    w = _element(given, 3, 3) if orthographic else _element(given, 3, 2, np.sign(matrix[3, 2]))
    shaped = zero[3, :2].all() and zero[1, 0] and abs(matrix[0, 1]) < abs(matrix[0, 0])
    if not shaped or not matrix[1, 1] or w.value <= w.error:
        return
    shape = list(_extras(given, orthographic))
    if not (orthographic or zero[3, 3]):
        if not (w.fits(1) and _element(given, 3, 3).fits(1)):
            return
        shape.append(_LAST_IS_ONE)
    if not w.fits(1):
        message = (
            f"The last row is {w.value:.6g} times what it must be, which divides x, y and depth "
            "by that. Make its one number 1 in size."
        )
        shape.append(Cause("last-row", message, FREE + 2))
        error = given.error + np.abs(matrix) * w.error / w.value
        given = Given(matrix / w.value, error / w.value)
    ahead = forward_sign(reference.convention)
    handedness = Cause(
        "handedness",
        f"The projection is for a view along {'+Z' if ahead < 0 else '-Z'}, and the target's looks "
        f"along {reference.convention.view_forward.upper()}. Negate the third column, or use the "
        "other hand's builder.",
    )
    # An orthographic projection does not show which way it looks.
    for sign in (1, -1) if orthographic else (np.sign(matrix[3, 2]) * ahead,):
        turned = Given(given.matrix * (1, 1, sign, 1), given.error)
        for explanation in parameter_explanations(reference, turned, orthographic):
            yield (*explanation, handedness, *shape) if sign < 0 else (*explanation, *shape)


def _in_pixels(reference: Reference, given: Given) -> Iterator[Explanation]:
    """A vision library's K, padded to 4x4."""
    camera, k = reference.camera, np.abs(given.matrix[(0, 1, 0, 1), (0, 1, 2, 2)])
    if (k > _PIXELS).all() and given.zeros()[(1, 2, 2, 3, 3), (0, 0, 1, 0, 1)].all():
        message = (
            f"It is in pixels, as a K is: fx, fy, cx and cy are {vector(k, 2)}, where Blender has "
            f"{vector((camera.fx, camera.fy, camera.cx, camera.cy), 2)}. A projection maps to NDC, "
            "so its scales are 2 fx / width and 2 fy / height."
        )
        yield (Cause("pixel-units", message, 1.5),)


def _turned_over(reference: Reference, given: Given) -> Iterator[Explanation]:
    """A perspective that was negated, or given a quarter turn, after it was built."""
    matrix, zero = given.matrix, given.zeros()
    if not zero[(0, 1, 3), 3].all():
        return
    if matrix[0, 0] < 0 and matrix[3, 2] * forward_sign(reference.convention) < 0:
        yield from joined(_as_it_stands(reference, Given(-matrix, given.error)), [(_NEGATED,)])
    if zero[0, 0] and zero[1, 1]:
        message = (
            "The picture is turned by 90°, as for a phone's display: the first two rows have "
            "changed places. Leave the turn out, unless the display is turned too."
        )
        rows = [1, 0, 2, 3]
        for sign in (1, -1):
            upright = Given(np.diag([sign, -sign, 1, 1]) @ matrix[rows], given.error[rows])
            yield from joined(_as_it_stands(reference, upright), [(Cause("roll", message),)])


def _readings(reference: Reference, given: Given) -> Iterator[Explanation]:
    yield from _as_it_stands(reference, given)
    yield from _turned_over(reference, given)
    yield from _in_pixels(reference, given)
    # Only the inverse of a perspective has a 0 there, with a last row that is not a projection's.
    zero = given.zeros()
    if zero[2, :3].all() and not zero[3, 2:].any() and np.linalg.det(given.matrix):
        inverse = with_noise(Given(*settled(np.linalg.inv(nudged(given)))))
        yield from joined(_as_it_stands(reference, inverse), [(_INVERTED,)])


def projection_explanations(reference: Reference, given: Given) -> list[Explanation]:
    """There are none if the matrix has not the shape of a projection."""
    transposed = _readings(reference, given.transposed())
    return [
        *_readings(reference, given),
        *((*explanation, TRANSPOSED) for explanation in transposed),
    ]


def _unit(rows: Array) -> Array:
    return np.asarray(rows / np.linalg.norm(rows, axis=-1, keepdims=True))


def split(reference: Reference, given: Given) -> tuple[Given, Given] | None:
    """The view and the projection, with the target's signs, whose product a matrix is."""
    convention, batch = reference.convention, nudged(given)
    orthographic = given.zeros()[3, :3].all()
    if orthographic and not _element(given, 3, 3).fits(1):
        return None
    z = _unit(batch[:, 2 if orthographic else 3, :3]) * forward_sign(convention)
    z *= -1 if orthographic and convention.reversed_z else 1
    y_sign = up_sign(convention) * (-1 if convention.flip_y else 1)
    x, y = (
        _unit(row - z * (row * z).sum(axis=1, keepdims=True))
        for row in (batch[:, 0, :3], batch[:, 1, :3] * y_sign)
    )
    depth = given.matrix[2, :3]
    askew = [x[0] @ y[0], np.linalg.norm(np.cross(depth, z[0])) / max(1, math.hypot(*depth))]
    if orthographic:
        askew += list(_unit(given.matrix[:2, :3]) @ z[0])
    if not (np.abs(askew) < _SQUARE).all():
        return None
    views = np.tile(np.eye(4), (len(batch), 1, 1))
    views[:, :3, :3] = np.stack([x, y, z], axis=1)
    # A parallel projection has no eye to find, so it is taken to have Blender's shift and near.
    rows = [0, 1, 2 if orthographic else 3]
    own = projection_matrix(reference.camera, convention)[rows, 3:]
    moves = batch[:, rows, 3:] - own * (orthographic and reference.camera.orthographic)
    views[:, :3, 3:] = views[:, :3, :3] @ np.linalg.solve(batch[:, rows, :3], moves)
    view, projection = (
        with_noise(Given(*settled(part))) for part in (views, batch @ np.linalg.inv(views))
    )
    return view, projection
