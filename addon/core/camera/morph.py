"""The way from a frustum to its NDC box, as one projective map, so that lines stay straight."""

from __future__ import annotations

import numpy as np

from ..maths.transforms import Array, scale, transform_points, translate
from .conventions import Convention, eye_from_blender_eye, projection_matrix
from .frustum_shape import sections
from .pinhole import Camera


def clip_from_world(camera: Camera, convention: Convention) -> Array:
    """From Blender's world to the target's clip space."""
    eye = eye_from_blender_eye(convention) @ camera.view
    return np.asarray(projection_matrix(camera, convention) @ eye)


def box_from_ndc(camera: Camera, distance: float) -> Array:
    """Stands the NDC box in Blender's world, between the camera and what is at `distance`."""
    size = distance * 0.2
    placed = translate((0, 0, -distance * 0.45)) @ scale((size, size, -size))
    return np.asarray(np.linalg.inv(camera.view) @ placed)


def morph_matrix(camera: Camera, convention: Convention, distance: float, amount: float) -> Array:
    """From the world to the world: nothing moves at 0, and at 1 the frustum is the box.

    The perspective divide is mixed in evenly for the points at `distance`.
    """
    w_at_distance = 1 if camera.orthographic else distance * convention.unit_scale
    boxed = box_from_ndc(camera, distance) @ clip_from_world(camera, convention) / w_at_distance
    return np.asarray((1 - amount) * np.eye(4) + amount * boxed)


def morphed_corners(
    camera: Camera, convention: Convention, distance: float, amount: float
) -> Array:
    """The frustum's eight corners, where `morph_matrix` puts them."""
    corners = sections(camera, convention, (camera.near, camera.far)).reshape(-1, 3)
    return transform_points(morph_matrix(camera, convention, distance, amount), corners)
