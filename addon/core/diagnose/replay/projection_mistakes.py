"""Mistakes in the projection, in the viewport, and in multiplying the three matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from ...camera.conventions import projection_matrix
from ...maths.transforms import scale, translate
from ..findings import Finding
from .scene_matrices import Mistake, SceneMatrices

_STOCK_SIZES = (640, 480), (800, 600), (1024, 768), (1280, 720), (1920, 1080)


def misbuilt_projections(right: SceneMatrices) -> Iterator[Mistake]:
    """Flips and reversals are here for what they do to culling and to the depth test."""
    projection, camera, convention = right.projection, right.scene.camera, right.convention
    other_direction = replace(convention, reversed_z=not convention.reversed_z)
    mistakes = [
        (projection.T, "transposed", "is transposed. Check the layout in which it is uploaded"),
        (np.eye(4), "identity", "is the identity. Check that it is set, and in the product"),
        (
            projection @ scale((1, 1, -1)),
            "handedness",
            "is for the other handedness, so it shows what is behind the eye",
        ),
        (np.linalg.inv(projection), "inverted", "is inverted"),
        (
            projection_matrix(camera, other_direction),
            "reversed-z",
            "has near and far swapped, so that the farthest surfaces win the depth test",
        ),
        (
            scale((1, -1, 1)) @ projection,
            "y-flip",
            "has y flipped, which also reverses the winding order",
        ),
        (
            scale((-1, 1, 1)) @ projection,
            "x-flip",
            "has x flipped, which also reverses the winding order",
        ),
    ]
    if not camera.orthographic:
        swapped, last_is_one, undivided = projection.copy(), projection.copy(), projection.copy()
        swapped[2:, 2:] = projection[2:, 2:].T
        last_is_one[3, 3] = 1
        undivided[3] = 0, 0, 0, 1
        mistakes += [
            (swapped, "transposed", "has its elements [2][3] and [3][2] swapped"),
            (
                last_is_one,
                "last-row",
                "has 1 as its last element, as an identity has. Set it to 0",
            ),
            (
                undivided,
                "last-row",
                "has no perspective divide, as w is 1. Keep the clip space w",
            ),
        ]
    for wrong, cause, text in mistakes:
        yield right.with_projection(wrong, cause, f"The projection {text}.")


def wrong_angles(right: SceneMatrices) -> Iterator[Mistake]:
    """For a picture that has too little in common with Blender's to fit a zoom to."""
    camera = right.scene.camera
    angle, aspect = camera.fov[1], camera.aspect

    def built(taken: float, taken_aspect: float, cause: str, text: str) -> Mistake:
        wrong, zoom = right.projection.copy(), math.tan(angle / 2) / math.tan(taken / 2)
        wrong[(0, 1), (0, 1)] *= zoom * aspect / taken_aspect, zoom
        message = f"The field of view {text}. Blender's is {math.degrees(angle):.4g}° vertically."
        return right.with_projection(wrong, cause, message)

    yield built(
        math.degrees(angle), aspect, "fov-units", "is in degrees where radians are expected"
    )
    yield built(
        math.radians(angle), aspect, "fov-units", "is in radians where degrees are expected"
    )
    for pair in ((aspect, angle), (math.radians(aspect), math.degrees(angle))):
        yield built(*pair, "swapped-arguments", "and the aspect have changed places")
    near = camera.near * right.convention.unit_scale
    text = "is off by the factor near. Give the frustum's sides at the near plane"
    yield built(2 * math.atan(math.tan(angle / 2) / near), aspect, "field-of-view", text)
    for taken in (angle / 2, angle * 2, *np.radians([45, 50, 60, 70, 75, 90])):
        yield built(taken, aspect, "field-of-view", f"is {math.degrees(taken):.4g}°")


def larger_viewports(right: SceneMatrices) -> Iterator[Mistake]:
    camera = right.scene.camera
    for width, height in _STOCK_SIZES:
        x, y = width / camera.width, height / camera.height
        message = (
            f"The viewport is {width}x{height} px, and the framebuffer {camera.width}x"
            f"{camera.height}. Set the viewport whenever the size changes."
        )
        if min(x, y) < 1:
            continue
        # The viewport starts at the bottom or at the top.
        for corner in (1, -1):
            viewport = translate((x - 1, corner * (y - 1), 0)) @ scale((x, y, 1))
            yield right.with_projection(viewport @ right.projection, "viewport", message)


def wrong_products(right: SceneMatrices) -> Iterator[Mistake]:
    factors = {"projection": right.projection, "view": right.view, "model": right.models}
    for a, b, c in list(permutations(factors))[1:]:
        message = (
            f"The MVP is {a} * {b} * {c}. With column vectors it must be projection * view * model."
        )
        mvps = factors[a] @ factors[b] @ factors[c]
        yield Mistake(Finding("multiplication-order", message), right.scene, mvps)
    message = "The MVP is transposed, or the shader multiplies the position from the left."
    mvps = (right.projection @ right.view @ right.models).swapaxes(1, 2)
    yield Mistake(Finding("transposed", message), right.scene, mvps)
    message = "All three matrices are transposed. Check the layout in which they are uploaded."
    mvps = right.projection.T @ right.view.T @ right.models.swapaxes(1, 2)
    yield Mistake(Finding("transposed", message), right.scene, mvps)
