"""How the values of a depth dump stand for distances.

Every usual encoding is `offset + slope * basis(distance)`, where the basis is the reciprocal of the
distance (a perspective depth buffer), the distance itself, or its logarithm.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...camera.conventions import Convention, depth_from_ndc, forward_sign, projection_matrix
from ...camera.pinhole import Camera
from ...maths.transforms import Array

# What a rasteriser's float32 arithmetic adds to a buffer value near 1.
_RASTER_NOISE = 5e-7
# What each logarithm adds to the distance first.
_LOGARITHMS = {"log": 0, "log1p": 1}
# The powers that undo a curve.
_POWERS = {"gamma": 2.2, "inverse gamma": 1 / 2.2}


@dataclass(frozen=True)
class DumpEncoding:
    """A map from the distance in Blender units to a dump's value.

    `basis` is "reciprocal", "linear", "radial" (the distance from the eye), or one of
    `_LOGARITHMS`. `curve` is what was done to the value afterwards: nothing, "srgb", one of
    `_POWERS`, or "inverse", which is what linearising a depth buffer does. `description` is set for
    a usual encoding that is no fault.
    """

    basis: str
    offset: float
    slope: float
    curve: str = ""
    description: str = ""

    def straightened(self, values: Array) -> Array:
        """The values without the `curve`, so that they are affine in the basis."""
        if self.curve == "srgb":
            curved = ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4
            return np.where(values <= 0.04045, values / 12.92, curved)
        if self.curve in _POWERS:
            return np.asarray(np.maximum(values, 0) ** _POWERS[self.curve])
        return 1 / values if self.curve == "inverse" else values

    def basis_at(self, distance: Array, ray_length: Array | float) -> Array:
        """`ray_length` is the length of a pixel's ray per unit of distance along the view axis."""
        if self.basis == "reciprocal":
            return 1 / distance
        if self.basis in _LOGARITHMS:
            return np.asarray(np.log(distance + _LOGARITHMS[self.basis]))
        return distance * ray_length if self.basis == "radial" else distance

    def distance(self, values: Array, ray_length: Array | float = 1.0) -> Array:
        """The distance along the view axis. It is infinite for a value beyond the horizon."""
        basis = (self.straightened(values) - self.offset) / self.slope
        if self.basis == "reciprocal":
            return np.asarray(1 / np.maximum(basis, 0))
        if self.basis in _LOGARITHMS:
            return np.asarray(np.exp(basis) - _LOGARITHMS[self.basis])
        return basis / ray_length if self.basis == "radial" else basis

    def noise(self, values: Array) -> Array:
        """How far float32 arithmetic may have moved the values."""
        # A buffer that came through NDC -1..1 is as noisy near 0 as near 1.
        is_buffer = self.basis == "reciprocal" and self.curve != "inverse"
        return np.asarray(_RASTER_NOISE * np.maximum(np.abs(values), 0.3 if is_buffer else 0))


def buffer_encoding(camera: Camera, convention: Convention) -> DumpEncoding:
    """The depth buffer that the convention's projection fills."""
    projection = projection_matrix(camera, convention)
    along, constant = projection[2, 2] * forward_sign(convention), projection[2, 3]
    if camera.orthographic:
        basis, offset, slope = "linear", constant, along * convention.unit_scale
    else:
        basis, offset, slope = "reciprocal", along, constant / convention.unit_scale
    start, end = depth_from_ndc([offset, offset + slope], convention).tolist()
    return DumpEncoding(basis, start, end - start)


def usual_encodings(camera: Camera, convention: Convention, step: float) -> Iterator[DumpEncoding]:
    """The other ways in which a correct engine writes depth. `step` is the dump's."""
    unit, near, far = convention.unit_scale, camera.near, camera.far
    buffer = buffer_encoding(camera, convention)
    scales = [
        (0.0, unit, "in the target's units"),
        (0.0, -unit, "negated, as view-space z"),
        (0.0, 1 / far, "divided by far"),
        (-near / (far - near), 1 / (far - near), "from 0 at near to 1 at far"),
    ]
    if camera.orthographic:
        # That is what its buffer holds, so the wrong direction must remain a finding.
        scales.pop()
    if step:
        scales.append((0.0, 1000 * convention.blender_unit_scale * step, "in millimetres"))
    for basis in ("linear",) if camera.orthographic else ("linear", "radial"):
        for offset, slope, how in scales:
            yield DumpEncoding(basis, offset, slope, description=f"{basis} depth, {how}")
    if not camera.orthographic:
        yield DumpEncoding("log1p", 0.0, 1 / math.log1p(far), description="logarithmic depth")
        span = math.log(far / near)
        description = "logarithmic depth, from 0 at near to 1 at far"
        yield DumpEncoding("log", -math.log(near) / span, 1 / span, description=description)
    if convention.depth_range == "-1..1":
        yield DumpEncoding(
            buffer.basis, 2 * buffer.offset - 1, 2 * buffer.slope, description="NDC z"
        )
    if not camera.orthographic:
        along, constant = projection_matrix(camera, convention)[2, 2:].tolist()
        slope = along * forward_sign(convention) * unit
        # With reversed Z it hardly depends on the distance.
        if abs(slope) > 0.5 * unit:
            yield DumpEncoding("linear", constant, slope, description="clip-space z")
    for curve, how in (
        ("srgb", "sRGB"),
        ("gamma", "a gamma of 2.2"),
        ("inverse gamma", "a gamma of 1/2.2"),
    ):
        yield replace(buffer, curve=curve, description=f"the depth buffer, saved through {how}")


def free_encodings(orthographic: bool, step: float, within_one: bool) -> list[DumpEncoding]:
    """The kinds of encoding to fit, likeliest first. A depth buffer stays `within_one`."""
    if orthographic:
        kinds = [("linear", ""), ("reciprocal", "inverse")]
    else:
        kinds = [
            ("linear", ""),
            ("radial", ""),
            ("reciprocal", "inverse"),
            ("log1p", ""),
            ("log", ""),
        ]
        kinds.insert(0 if within_one else 2, ("reciprocal", ""))
    if step:
        kinds += [(basis, "srgb") for basis, curve in kinds[:2] if not curve]
    return [DumpEncoding(basis, 0.0, 1.0, curve) for basis, curve in kinds]
