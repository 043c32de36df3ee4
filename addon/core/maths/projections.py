"""Projection matrices, and the conversion of points to pixels and back.

The builders follow classic OpenGL unless told otherwise: the view looks along -Z, NDC y is up, and
the near and far planes land on NDC z -1 and 1. `ndc_near` and `ndc_far` give the other depth
ranges: 0 and 1 for Direct3D, Vulkan, Metal and WebGPU, and 1 and 0 for reversed Z.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ClipspaceError
from .transforms import Array, transform_points


def depth_terms(
    near: float, far: float, ndc_near: float, ndc_far: float, *, orthographic: bool
) -> tuple[float, float]:
    """The terms (a, b) of NDC z at distance d: `a + b / d`, or `a + b * d` if orthographic."""
    if not near < far:
        raise ClipspaceError(
            f"Near ({near:g}) is not below far ({far:g}). Lower near or raise far."
        )
    if orthographic:
        if math.isinf(far):
            raise ClipspaceError(
                "An orthographic projection cannot have an infinite far plane. Give a finite one."
            )
        slope = (ndc_far - ndc_near) / (far - near)
        return ndc_near - slope * near, slope
    if near <= 0:
        raise ClipspaceError(f"Near is {near:g}. A perspective projection needs it above 0.")
    if math.isinf(far):
        return ndc_far, (ndc_near - ndc_far) * near
    span = far - near
    return (ndc_far * far - ndc_near * near) / span, (ndc_near - ndc_far) * near * far / span


def _ndc_from_window(left: float, right: float, bottom: float, top: float) -> Array:
    """The matrix that maps a rectangle in x and y to -1..1."""
    width, height = right - left, top - bottom
    if not (0 < abs(width) < math.inf and 0 < abs(height) < math.inf):
        raise ClipspaceError(
            "The view has no area. Left must differ from right, and bottom from top."
        )
    matrix = np.diag([2 / width, 2 / height, 1, 1])
    matrix[:2, 3] = -(right + left) / width, -(top + bottom) / height
    return matrix


def frustum(
    left: float,
    right: float,
    bottom: float,
    top: float,
    near: float,
    far: float,
    *,
    ndc_near: float = -1,
    ndc_far: float = 1,
) -> Array:
    """A perspective projection from its window on the near plane, as `glFrustum`.

    `far` may be `math.inf`.
    """
    a, b = depth_terms(near, far, ndc_near, ndc_far, orthographic=False)
    onto_near_plane = np.array([[near, 0, 0, 0], [0, near, 0, 0], [0, 0, -a, b], [0, 0, -1, 0]])
    # Adding 0.0 turns -0.0 into 0.0.
    return np.asarray(_ndc_from_window(left, right, bottom, top) @ onto_near_plane + 0.0)


def ortho(
    left: float,
    right: float,
    bottom: float,
    top: float,
    near: float,
    far: float,
    *,
    ndc_near: float = -1,
    ndc_far: float = 1,
) -> Array:
    """An orthographic projection, as `glOrtho`."""
    a, b = depth_terms(near, far, ndc_near, ndc_far, orthographic=True)
    matrix = _ndc_from_window(left, right, bottom, top)
    matrix[2, 2:] = -b, a
    return matrix + 0.0


def perspective(
    fovy: float, aspect: float, near: float, far: float, *, ndc_near: float = -1, ndc_far: float = 1
) -> Array:
    """A centred perspective projection, as `gluPerspective`, with `fovy` in radians."""
    if not 0 < fovy < math.pi:
        raise ClipspaceError(f"fovy is {fovy:g}. Give it in radians, between 0 and pi.")
    top = near * math.tan(fovy / 2)
    right = top * aspect
    return frustum(-right, right, -top, top, near, far, ndc_near=ndc_near, ndc_far=ndc_far)


def infinite_perspective(
    fovy: float,
    aspect: float,
    near: float,
    *,
    ndc_near: float = -1,
    ndc_far: float = 1,
    far_epsilon: float = 0,
) -> Array:
    """`perspective` with no far plane. Infinity lands `far_epsilon` inside the NDC range."""
    limit = ndc_at_infinity(ndc_near, ndc_far, far_epsilon)
    return perspective(fovy, aspect, near, math.inf, ndc_near=ndc_near, ndc_far=limit)


def ndc_at_infinity(ndc_near: float, ndc_far: float, far_epsilon: float) -> float:
    """`ndc_far`, moved towards `ndc_near` by the epsilon."""
    return ndc_far - math.copysign(far_epsilon, ndc_far - ndc_near)


def fovx_from_fovy(fovy: float, aspect: float) -> float:
    """The horizontal field of view of a centred camera. `aspect` is width over height."""
    return 2 * math.atan(math.tan(fovy / 2) * aspect)


def fovy_from_fovx(fovx: float, aspect: float) -> float:
    """The vertical field of view of a centred camera. `aspect` is width over height."""
    return fovx_from_fovy(fovx, 1 / aspect)


def pixel_from_ndc(width: float, height: float, flip_y: bool = False) -> Array:
    """The matrix from NDC to pixels, counted from the top left corner. It does not change z."""
    matrix = np.diag([width / 2, height / 2 if flip_y else -height / 2, 1, 1])
    matrix[:2, 3] = width / 2, height / 2
    return matrix


def project(
    points: ArrayLike, matrix: ArrayLike, width: float, height: float, *, flip_y: bool = False
) -> Array:
    """Send points (..., 3) through a view-projection or MVP matrix to (pixel x, pixel y, NDC z).

    Pixels count from the top left corner, with centres at 0.5. Set `flip_y` for a matrix whose
    NDC y points down.
    """
    return transform_points(pixel_from_ndc(width, height, flip_y) @ np.asarray(matrix), points)


def unproject(
    pixels: ArrayLike, matrix: ArrayLike, width: float, height: float, *, flip_y: bool = False
) -> Array:
    """The inverse of `project`: (pixel x, pixel y, NDC z) back to points."""
    try:
        inverse = np.linalg.inv(pixel_from_ndc(width, height, flip_y) @ np.asarray(matrix))
    except np.linalg.LinAlgError:
        raise ClipspaceError("The matrix has no inverse. Check it for a scale of zero.") from None
    return transform_points(inverse, pixels)
