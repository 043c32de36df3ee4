"""A convention as three small pictures: the axes of its world, its camera and its NDC box.

All three are seen from behind the camera, above it and to its right. The world is seen as
Blender's front view has it. Pixels are premultiplied RGBA, top row first.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..camera.conventions import Convention, axes_matrix, forward_sign, up_sign
from ..camera.frustum_shape import joining, outlines
from ..maths.transforms import Array

SIZE = 192
Colors = Mapping[str, Sequence[float]]

# Where one unit to the right, one ahead and one up go in a picture that spans -1 to 1.
_OBLIQUE = np.array([(1, 0), (0.62, 0.5), (0, 1)])
_SQUARE = np.array([(-1, 0, -1), (1, 0, -1), (1, 0, 1), (-1, 0, 1)])
_AHEAD = np.array((0, 1, 0))
_LETTERS = {
    "x": ((-1, -1), (1, 1), (-1, 1), (1, -1)),
    "y": ((-1, 1), (0, 0), (1, 1), (0, 0), (0, 0), (0, -1)),
    "z": ((-1, 1), (1, 1), (1, 1), (-1, -1), (-1, -1), (1, -1)),
}
_BOX_LENGTH = 0.84
_ARM, _THIN, _THICK = 0.6, 0.016, 0.028


def _stroke(pixels: Array, ends: ArrayLike, color: Sequence[float], radius: float) -> None:
    """Lines with round ends, from points (x, y) in pairs."""
    centres = ((np.arange(SIZE) + 0.5) * 2 / SIZE - 1).astype(np.float32)
    distance = np.full((SIZE, SIZE), np.inf, np.float32)
    for (x0, y0), (x1, y1) in np.reshape(ends, (-1, 2, 2)).tolist():
        x, y, across, up = centres - x0, -centres[:, None] - y0, x1 - x0, y1 - y0
        along = ((x * across + y * up) / (across**2 + up**2)).clip(0, 1)
        np.minimum(distance, np.hypot(x - along * across, y - along * up), out=distance)
    coverage = ((radius - distance) * SIZE / 2 + 0.5).clip(0, 1)
    pixels += (np.array((*color, 1)) - pixels) * coverage[..., None]


def _picture(
    shapes: Sequence[tuple[Array, Sequence[float]]], axes: ArrayLike, colors: Colors
) -> Array:
    """`axes` says how far right, ahead and up x, y and z lead from the picture's centre."""
    pixels = np.zeros((SIZE, SIZE, 4), np.float32)
    for lines, color in shapes:
        _stroke(pixels, lines @ _OBLIQUE, color, _THIN)
    for letter, axis in zip("xyz", np.asarray(axes) @ _OBLIQUE, strict=True):
        way = axis / np.linalg.norm(axis)
        tip, side = way * _ARM, np.array((-way[1], way[0]))
        left, right = (tip - way * 0.14 + side * offset for offset in (0.08, -0.08))
        name = np.multiply(_LETTERS[letter], (0.085, 0.11)) + way * (_ARM + 0.23)
        _stroke(
            pixels, np.vstack([(0, 0), tip, tip, left, tip, right, name]), colors[letter], _THICK
        )
    return pixels


def axes_pictures(convention: Convention, colors: Colors) -> dict[str, Array]:
    """`colors` has x, y, z, near, far and lines."""
    lines = colors["lines"]
    floor = _SQUARE[:, [0, 2, 1]] * 0.5
    frame = _SQUARE * (0.36, 0, 0.24) + _AHEAD * 0.9
    # The axes meet where NDC z is 0: in the box's middle for -1..1, and on one face for 0..1.
    z_ahead = convention.ndc_far - convention.ndc_near
    near, far = (
        _SQUARE * 0.36 + _AHEAD * _BOX_LENGTH * z / z_ahead
        for z in (convention.ndc_near, convention.ndc_far)
    )
    box = [(outlines(far), colors["far"]), (joining(near, far), lines)]
    return {
        "world": _picture(
            [(outlines(floor), lines)], axes_matrix(convention.world_axes)[:3, :3], colors
        ),
        "view": _picture(
            [(np.vstack([outlines(frame), joining(np.zeros(3), frame)]), lines)],
            [(1, 0, 0), (0, 0, up_sign(convention)), (0, forward_sign(convention), 0)],
            colors,
        ),
        "ndc": _picture(
            [*box, (outlines(near), colors["near"])],
            [(1, 0, 0), (0, 0, -1 if convention.flip_y else 1), (0, z_ahead, 0)],
            colors,
        ),
    }
