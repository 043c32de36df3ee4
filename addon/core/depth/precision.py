"""What a depth buffer stores for a distance, and the smallest gap that it can tell apart."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..camera.conventions import (
    Convention,
    buffer_convention,
    clear_depth,
    depth_from_ndc,
    forward_sign,
    ndc_z_at,
    projection_matrix,
)
from ..camera.pinhole import Camera, pixel_rays
from ..maths.transforms import Array

# The largest integer of each format; a float buffer has none.
_LARGEST = {"unorm16": 2**16 - 1, "unorm24": 2**24 - 1, "float32": None}
# Room for rounding, and for surfaces that slope away between pixel centres.
_FIT_MARGIN = 0.005


def _spacing(values: Array) -> Array:
    """The gap to the next float32 towards zero, as nothing in a depth buffer lies above 1."""
    size = np.abs(values).astype(np.float32)
    return np.asarray(size - np.nextafter(size, np.float32(-1)), dtype=float)


@dataclass(frozen=True)
class DepthBuffer:
    """An engine's depth buffer behind a camera. Distances are in Blender units.

    Hardware has NDC z in float32, maps it to 0..1 in float32, and an integer format then rounds
    that to the nearest of its steps.

    Pass the target's convention. `convention` then holds that of the real buffer, which differs
    for Godot and Unity.
    """

    camera: Camera
    convention: Convention
    format: str = "float32"

    def __post_init__(self) -> None:
        object.__setattr__(self, "convention", buffer_convention(self.convention))

    def _ndc(self, distance: ArrayLike) -> Array:
        scaled = np.multiply(distance, self.convention.unit_scale, dtype=float)
        return ndc_z_at(scaled, projection_matrix(self.camera, self.convention), self.convention)

    @property
    def largest(self) -> int | None:
        """The integer that stands for 1, or None in a float buffer."""
        return _LARGEST[self.format]

    def exact(self, distance: ArrayLike) -> Array:
        """The buffer value before any rounding."""
        return depth_from_ndc(self._ndc(distance), self.convention)

    def stored(self, distance: ArrayLike) -> Array:
        """The value in the buffer, as float32. An infinite distance gives the clear value."""
        value = np.clip(self._ndc(distance).astype(np.float32), -1, 1)
        value = np.maximum(value, 0) if self.convention.depth_range == "0..1" else value * 0.5 + 0.5
        if largest := self.largest:
            value = np.rint(value.astype(float) * largest) / largest
        return np.where(np.isinf(distance), clear_depth(self.convention), value).astype(np.float32)

    def step(self, distance: ArrayLike) -> Array:
        """The length of one step of the buffer at each distance: the coarsest stage decides."""
        distance, convention = np.asarray(distance, dtype=float), self.convention
        ndc, span = self._ndc(distance), abs(convention.ndc_far - convention.ndc_near)
        quantum = np.maximum(_spacing(ndc) / span, _spacing(depth_from_ndc(ndc, convention)))
        if largest := self.largest:
            quantum = np.maximum(quantum, 1 / largest)
        (a, b), (c, d) = projection_matrix(self.camera, convention)[2:, 2:]
        w = c * forward_sign(convention) * distance * convention.unit_scale + d
        slope = abs(a * d - b * c) / w**2 * convention.unit_scale / span
        # The distance itself is a float32 on its way through the pipeline.
        return np.asarray(np.maximum(quantum / slope, _spacing(distance)))


def visible_range(linear: Array) -> tuple[float, float] | None:
    """The nearest and farthest distance of a depth picture, or None if nothing was hit."""
    nearest = float(linear.min())
    if np.isinf(nearest):
        return None
    return nearest, float(linear.max(where=np.isfinite(linear), initial=nearest))


def fitted(camera: Camera, nearest: float, farthest: float) -> Camera:
    """The camera with its clip range narrowed to the visible distances."""
    near = max(camera.near, float(f"{nearest * (1 - _FIT_MARGIN):.4g}"))
    return replace(
        camera, near=near, far=min(camera.far, float(f"{farthest * (1 + _FIT_MARGIN):.4g}"))
    )


def compare_steps(buffer: DepthBuffer, nearest: float, farthest: float) -> dict[str, float]:
    """The step at the farthest visible point: now, after fitting, and with reversed float Z."""
    best = replace(buffer.convention, reversed_z=True, depth_range="0..1")
    buffers = {
        "Now": buffer,
        "After Fitting": replace(buffer, camera=fitted(buffer.camera, nearest, farthest)),
        "Reversed Float": DepthBuffer(buffer.camera, best, "float32"),
    }
    return {name: float(option.step(farthest)) for name, option in buffers.items()}


def radial_from_linear(camera: Camera, linear: Array) -> Array:
    """Distances along each pixel's ray. In ortho the rays are parallel, so nothing changes."""
    _, rays = pixel_rays(
        camera, np.arange(camera.width) + 0.5, np.arange(camera.height)[:, None] + 0.5
    )
    in_world = rays @ np.linalg.inv(camera.view)[:3, :3].T
    return np.asarray(linear * np.linalg.norm(in_world, axis=-1), dtype=np.float32)
