"""One point through every space of a convention, and a pixel back to the world."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ClipspaceError
from ..maths.projections import pixel_from_ndc
from ..maths.transforms import Array, to_clip, transform_points
from .conventions import (
    Convention,
    buffer_convention,
    depth_from_ndc,
    forward_sign,
    ndc_z_at,
    projection_matrix,
    view_matrix,
)
from .pinhole import Camera, pixel_rays

SPACES = ("world", "eye", "clip", "ndc", "pixel", "depth", "linear")


@dataclass(frozen=True, eq=False)
class Trace:
    """A point in the target's spaces. Behind a perspective camera it has no NDC, pixel or depth.

    `depth` is the value in the engine's real depth buffer, and `linear` the distance along the view
    axis. `clipped_by` names the planes that the point is beyond: left, right, bottom and top as the
    picture has them, near and far.
    """

    world: Array
    eye: Array
    clip: Array
    ndc: Array | None
    pixel: Array | None
    depth: float | None
    linear: float
    behind: bool
    clipped_by: tuple[str, ...]

    @property
    def visible(self) -> bool:
        return not self.clipped_by

    def spaces(self) -> dict[str, Array]:
        """The values that there are, each as a row."""
        values = {name: getattr(self, name) for name in SPACES}
        return {name: np.ravel(value) for name, value in values.items() if value is not None}

    @property
    def verdict(self) -> str:
        if self.behind:
            return "Behind the camera"
        if self.visible:
            return "Inside the frustum"
        *others, last = self.clipped_by
        planes = f"{', '.join(others)} and {last} planes" if others else f"{last} plane"
        return f"Clipped by the {planes}"


def trace_point(camera: Camera, convention: Convention, point: ArrayLike) -> Trace:
    """Follow a point that is given in Blender's world."""
    if not (np.abs(point) < 1e30).all():
        raise ClipspaceError("The point is too far out for float32. Keep it within 1e30.")
    world = transform_points(convention.world_from_blender, point) + 0.0
    eye = transform_points(view_matrix(camera, convention), world) + 0.0
    clip = to_clip(projection_matrix(camera, convention), eye) + 0.0
    linear = float(eye[2]) * forward_sign(convention) + 0.0
    distance, slack = linear / convention.unit_scale, 1e-9
    endless = convention.infinite_far and not camera.orthographic
    beyond = {}
    ndc = pixel = depth = None
    if clip[3] > 1e-30:
        ndc = clip[:3] / clip[3]
        pixel = transform_points(
            pixel_from_ndc(camera.width, camera.height, convention.flip_y), ndc
        )[:2]
        buffer = buffer_convention(convention)
        buffer_z = ndc_z_at(linear, projection_matrix(camera, buffer), buffer)
        depth = float(depth_from_ndc(buffer_z, buffer))
        x, y = pixel / (camera.width, camera.height)
        beyond = {"left": -x, "right": x - 1, "bottom": y - 1, "top": -y}
    beyond |= {
        "near": 1 - distance / camera.near,
        "far": 0 if endless else distance / camera.far - 1,
    }
    clipped_by = tuple(plane for plane, amount in beyond.items() if amount > slack)
    return Trace(world, eye, clip, ndc, pixel, depth, linear, linear < 0, clipped_by)


def point_at_pixel(camera: Camera, x: float, y: float, distance: float) -> Array:
    """The point of Blender's world under a pixel position, at a distance along the view axis."""
    origin, ray = pixel_rays(camera, np.array(x, float), np.array(y, float))
    return transform_points(np.linalg.inv(camera.view), origin + ray * distance)


def distance_of_depth(camera: Camera, convention: Convention, depth: float) -> float:
    """The distance, in Blender units, for which the depth buffer holds `depth`."""
    convention = buffer_convention(convention)
    low, high = sorted((convention.ndc_near, convention.ndc_far))
    ndc = low + depth * (high - low)
    (a, b), (c, d) = projection_matrix(camera, convention)[2:, 2:]
    divisor = (ndc * c - a) * forward_sign(convention) * convention.unit_scale
    distance = float((b - ndc * d) / divisor) if divisor else -1.0
    if not 0 <= depth <= 1 or distance <= 0:
        raise ClipspaceError(
            f"No point has the buffer value {depth:.9g}. Give one between those of the near and "
            "far planes, which are 0 and 1."
        )
    return distance
