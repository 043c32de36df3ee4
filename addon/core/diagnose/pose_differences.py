"""How one camera's position, direction and roll differ from another's, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..camera.conventions import Convention, forward_sign, up_sign
from ..maths.transforms import Array
from .causes import FREE, Cause
from .digits import against, vector


@dataclass(frozen=True, eq=False)
class Pose:
    """A camera's place in the target's world. `axes` has its x, y and z as unit columns."""

    axes: Array
    eye: Array
    axes_error: float = 0
    eye_error: float = 0

    def heading(self, convention: Convention) -> tuple[Array, Array]:
        """Forward and up, at a right angle even if the axes are not."""
        _, up, z = np.linalg.inv(self.axes)
        forward = z / np.linalg.norm(z) * forward_sign(convention)
        up = up - forward * (up @ forward)
        return forward, up / np.linalg.norm(up) * up_sign(convention)

    @property
    def shear(self) -> float:
        """The largest departure from a right angle between two axes, in radians."""
        return math.asin(min(1, np.abs(self.axes.T @ self.axes - np.eye(3)).max()))


def angle_between(first: Array, second: Array) -> float:
    return math.atan2(np.linalg.norm(np.cross(first, second)), first @ second)


def _decimals(difference: float) -> int:
    return max(3, 1 - math.floor(math.log10(max(difference, 1e-9))))


def position(engine: Pose, blender: Pose) -> Cause:
    distance = float(np.linalg.norm(engine.eye - blender.eye))
    places = min(_decimals(distance), max(0, -math.ceil(math.log10(engine.eye_error + 1e-9))))
    message = (
        f"The eye is at {vector(engine.eye, places)}, where Blender has "
        f"{vector(blender.eye, _decimals(distance))}: {distance:.4g} away."
    )
    return Cause("position", message, FREE)


def _angles(engine: float, blender: float) -> str:
    theirs, ours = (round(math.degrees(angle), 3) + 0.0 for angle in (engine, blender))
    return against(theirs, ours, "°")


def _roll(forward: Array, up: Array, towards: Array) -> float:
    """The angle from `towards` to `up` about `forward`, by the right-hand rule."""
    return math.atan2(np.cross(towards, up) @ forward, towards @ up)


def _level_in(pose: Pose, sky: Array) -> str:
    """A camera's x is usually level, so the world axis that it avoids may be the engine's up."""
    (level,) = np.nonzero(np.abs(pose.axes[:, 0]) <= pose.axes_error)
    if len(level) != 1 or sky[level[0]]:
        return ""
    axis = f"{'+' if pose.axes[level[0], 1] > 0 else '-'}{'XYZ'[level[0]]}"
    return f" It would be level in a world with {axis} up: check the world axes."


def orientation(engine: Pose, blender: Pose, sky: Array, convention: Convention) -> Iterator[Cause]:
    """`sky` is the world's up."""
    (forward, up), (our_forward, our_up) = engine.heading(convention), blender.heading(convention)
    error, turn = 2 * engine.axes_error, angle_between(forward, our_forward)
    if np.linalg.det(engine.axes) * np.linalg.det(blender.axes) < 0:
        message = (
            "Its axes have the other handedness than the target's, so left and right are swapped "
            "in the picture. Check the look-at, or choose the matching target."
        )
        yield Cause("handedness", message, 1.2)
    if turn > error:
        how = (
            "the opposite way" if turn > math.radians(179.5) else f"{math.degrees(turn):.4g}° away"
        )
        places = _decimals(turn)
        message = (
            f"The camera looks {how}: along {vector(forward, places)}, where Blender has "
            f"{vector(our_forward, places)}."
        )
        if engine.eye.any() and angle_between(forward, -engine.eye) < error:
            message += " It looks at the world's origin."
        yield Cause("direction", message, FREE)
    slope = min(math.sin(angle_between(axis, sky)) for axis in (forward, our_forward))
    ups = f"Its up is {vector(up)}, where Blender has {vector(our_up)}."
    if turn <= error:
        if (roll := angle_between(up, our_up)) > error:
            yield Cause("roll", f"The camera is rolled by {math.degrees(roll):.4g}°. {ups}", FREE)
    elif slope > 0.01:
        # Cameras that look different ways have only the horizon in common.
        theirs, ours = _roll(forward, up, sky), _roll(our_forward, our_up, sky)
        if abs(math.remainder(theirs - ours, math.tau)) > (error + 1e-6) / slope:
            tilts = _angles(theirs, ours)
            message = f"The roll against the horizon is {tilts}. {ups}{_level_in(engine, sky)}"
            yield Cause("roll", message, 0.3)
    if abs(engine.shear - blender.shear) > 2 * error:
        degrees = _angles(engine.shear, blender.shear)
        message = (
            f"Its axes are off a right angle by {degrees}. In a look-at, recompute the up axis "
            "from the other two."
        )
        yield Cause("skew", message, FREE)
