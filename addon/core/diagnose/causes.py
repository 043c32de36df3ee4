"""The causes that a finding can have, and how competing explanations are ranked.

An explanation is a set of causes that gives the engine's numbers, and the one with the least weight
is reported. A named mistake weighs about 1, so it beats a parameter that merely has another value.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, product

from ..camera.blender_camera import Lens
from ..camera.conventions import Convention
from ..camera.pinhole import Camera

# The ids are in the JSON, and never change.
HEADINGS = {
    "transposed": "Rows and Columns Swapped",
    "not-inverted": "View Not Inverted",
    "world-axes": "Other World Axes",
    "handedness": "Other Handedness",
    "y-flip": "Y Flipped",
    "x-flip": "X Flipped",
    "depth-range": "Other Depth Range",
    "reversed-z": "Near and Far Swapped",
    "fov-axis": "Field of View on the Wrong Axis",
    "fov-units": "Degrees and Radians Mixed Up",
    "focal-length": "Focal Length Used as an Angle",
    "field-of-view": "Other Field of View",
    "aspect": "Other Aspect Ratio",
    "missing-shift": "Lens Shift Missing",
    "shift-sign": "Lens Shift the Wrong Way",
    "shift": "Other Lens Shift",
    "half-pixel": "Half a Pixel Off",
    "ortho-extent": "Other Orthographic Size",
    "projection-type": "Other Projection Type",
    "clip-planes": "Other Clip Planes",
    "unit-scale": "Other Units",
    "camera-scale": "Scale in the View",
    "translation": "Translation Built Wrongly",
    "position": "Other Position",
    "direction": "Other Direction",
    "roll": "Other Roll",
    "skew": "Skewed Axes",
    "last-row": "Wrong Last Row",
    "swapped-arguments": "Arguments Swapped",
    "view-projection": "View and Projection Combined",
    "inverted": "Projection Inverted",
    "pixel-units": "Projection in Pixels",
    "identity": "Matrix Never Set",
    "rounding": "Values Rounded Too Far",
    "frame": "Other Frame",
    "camera": "Other Camera",
    "viewport": "Other Viewport",
    "multiplication-order": "Multiplied in the Wrong Order",
    "object-missing": "Objects Missing",
    "object-extra": "Extra Objects",
    "object-differs": "Objects Differ",
}

# A free value fits anything, so it weighs more than two named mistakes.
FREE = 2.2
# Explanations whose weights are this close are reported as alternatives.
_TIE = 0.09
# From one of metres, centimetres, millimetres, inches and feet to another.
_UNIT_RATIOS = (100.0, 1000.0, 1 / 0.0254, 1 / 0.3048, 2.54)


@dataclass(frozen=True, eq=False)
class Reference:
    """What the engine's matrices are compared with."""

    lens: Lens
    camera: Camera
    convention: Convention


@dataclass(frozen=True)
class Cause:
    """One mistake: its id in `HEADINGS`, what to tell the user, and how unlikely it is."""

    name: str
    message: str
    weight: float = 1


Explanation = tuple[Cause, ...]

TRANSPOSED = Cause(
    "transposed",
    "Rows and columns are swapped. Transpose the matrix, or set the layout that your engine "
    "stores.",
)


def weight(explanation: Explanation) -> float:
    return sum(cause.weight for cause in explanation)


def lightest(explanations: Iterable[Explanation]) -> list[Explanation]:
    """The lightest explanation, then those that weigh about the same."""
    weighed = sorted(explanations, key=lambda explanation: round(weight(explanation), 6))
    return [
        explanation for explanation in weighed if weight(explanation) <= weight(weighed[0]) + _TIE
    ]


def joined(*parts: Iterable[Explanation]) -> list[Explanation]:
    """The explanations of a whole, from those of its independent parts."""
    return [tuple(chain(*explanation)) for explanation in product(*map(lightest, parts))]


def rounded(message: str) -> Cause:
    """No mistake, but a value as a person types it. An explanation without one is lighter."""
    return Cause("rounding", message, 0.1)


def other_units(convention: Convention, *more: float) -> dict[float, Explanation]:
    """The factors by which lengths are usually off, starting with 1."""
    ratios = {*_UNIT_RATIOS, *more, convention.unit_scale, convention.blender_unit_scale} - {1.0}
    by_ratio: dict[float, Explanation] = {1.0: ()}
    for ratio in sorted({float(f"{ratio**power:.12g}") for ratio in ratios for power in (1, -1)}):
        message = (
            f"Lengths are {ratio:g} times the target's. Use one unit on both sides, or export with "
            "that unit scale."
        )
        by_ratio[ratio] = (Cause("unit-scale", message),)
    return by_ratio
