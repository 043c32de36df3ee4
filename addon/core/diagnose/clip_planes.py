"""A projection's depth terms: near, far, and the range and direction of NDC z.

NDC z is `offset + slope * g`, where g is the distance in an orthographic projection, and one over
the distance in a perspective.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, product

from ..camera.conventions import Convention
from ..maths.projections import ndc_at_infinity
from .causes import FREE, Cause, Explanation, Reference, other_units, rounded
from .digits import Value, against, typed


@dataclass(frozen=True)
class DepthTerms:
    """The offset and the slope of NDC z, as read from a projection's third row."""

    offset: Value
    slope: Value
    orthographic: bool

    def fit(self, near: float, far: float, convention: Convention) -> bool:
        start, end = float(convention.ndc_near), float(convention.ndc_far)
        if far == math.inf:
            end = ndc_at_infinity(start, end, convention.far_epsilon)
        first, last = (near, far) if self.orthographic else (1 / near, 1 / far)
        if first == last:
            return False
        slope = (end - start) / (last - first)
        return self.slope.fits(slope) and self.offset.fits(start - slope * first)

    def plane(self, ndc: float) -> Value:
        """The distance at which NDC z has a value. It is infinite if it may never have."""
        g = (ndc - self.offset.value) / self.slope.value
        error = (self.offset.error + abs(g) * self.slope.error) / abs(self.slope.value)
        if self.orthographic:
            return Value(g, error)
        return Value(1 / g, error / g / (g + error)) if g > error else Value(math.inf, 0)


def _conventions(target: Convention) -> Iterator[tuple[Convention, Explanation]]:
    """The four ways to lay out depth, starting with the target's."""
    other = "0..1" if target.depth_range == "-1..1" else "-1..1"
    state = "not reversed, and the target's is" if target.reversed_z else "reversed"
    turned = Cause(
        "reversed-z", f"Depth is {state}. Swap near and far in the builder, or switch Reversed Z."
    )
    ranged = Cause(
        "depth-range",
        f"NDC z spans {other}, and the target's {target.depth_range}. Use the builder for "
        f"{target.depth_range}, or choose the matching target.",
    )
    for turn, span in product((False, True), repeat=2):
        depth_range = other if span else target.depth_range
        changed = replace(target, reversed_z=target.reversed_z != turn, depth_range=depth_range)
        yield changed, tuple(compress((turned, ranged), (turn, span)))


def _as_typed(name: str, distance: float) -> Iterator[tuple[float, Explanation]]:
    yield distance, ()
    for short in typed(distance, range(6)) if distance < math.inf else ():
        yield short, (rounded(f"{name} {short:g} is Blender's {distance:.7g}, rounded."),)


def _oddness(terms: DepthTerms, convention: Convention, right_near: float) -> int:
    """How unlikely a depth range is. Both fit any terms, but with different near planes."""
    near = terms.plane(convention.ndc_near)
    # What NDC z has still to go at infinity. A far plane that is left out leaves next to nothing.
    short = (convention.ndc_far - terms.offset.value) * (convention.ndc_far - convention.ndc_near)
    if not terms.orthographic and short > 0.1:
        return 3
    if near.fits(right_near):
        return 0
    # Read as 0..1, an orthographic -1..1 has its near plane halfway to the far one.
    if terms.orthographic and near.value > 0.45 * terms.plane(convention.ndc_far).value > 0:
        return 3
    # People choose planes of one or two digits. Few printed digits make any plane look like one.
    exact = terms.slope.error <= 1e-3 * abs(terms.slope.value)
    return 1 if (exact and near.fits(float(f"{near.value:.2g}"))) or near.fits(0) else 2


def _other_planes(terms: DepthTerms, target: Convention, near: float, far: float) -> Explanation:
    fix = f"Use near {near:g} and {'no far plane' if far == math.inf else f'far {far:g}'}."
    if not terms.slope.value:
        cause = "far is out of all proportion" if terms.orthographic else "near is 0"
        return (Cause("clip-planes", f"All points get one depth, as when {cause}. {fix}", FREE),)
    rising = (terms.slope.value > 0) == terms.orthographic
    readings = [
        (convention, causes)
        for convention, causes in _conventions(target)
        if convention.reversed_z != rising and terms.plane(convention.ndc_near).value < math.inf
    ]
    if not readings:
        message = (
            "Nothing in front of the camera gets a depth between the clip planes. Check the signs "
            f"in the third row, and that near and far are positive. {fix}"
        )
        return (Cause("clip-planes", message, FREE + 2),)
    convention, causes = min(readings, key=lambda reading: _oddness(terms, reading[0], near))
    start, end = terms.plane(convention.ndc_near), terms.plane(convention.ndc_far)
    facts = [] if start.fits(near) else [f"Near is {against(start.shortest(), near)}."]
    if end.value == math.inf:
        if far < math.inf:
            facts.append("There is no far plane, or it is too far for these digits.")
    elif far == math.inf:
        facts.append(f"Far is {end.shortest():.6g}, where the target has no far plane.")
    elif not end.fits(far):
        facts.append(f"Far is {against(end.shortest(), far)}.")
    for rival, _ in readings:
        other = terms.plane(rival.ndc_near)
        likely = rival.depth_range == target.depth_range or other.fits(float(f"{other.value:.1g}"))
        if likely and not other.fits(start.value):
            facts.append(f"If NDC z spans {rival.depth_range}, near is {other.shortest():.6g}.")
    message = " ".join([*(facts or ["The clip planes differ in the last digits."]), fix])
    # Planes that are mostly behind the eye speak for the other handedness.
    return (Cause("clip-planes", message, FREE + 0.5 * (start.value + end.value < 0)), *causes)


def depth_explanations(
    reference: Reference, terms: DepthTerms
) -> Iterator[tuple[float, Explanation]]:
    """Each explanation, after the factor on all lengths that it supposes."""
    camera, target = reference.camera, reference.convention
    endless = target.infinite_far and not terms.orthographic
    near, far = camera.near * target.unit_scale, camera.far * target.unit_scale
    far = math.inf if endless else far
    conventions = list(_conventions(target))
    for ratio, units in other_units(target).items():
        for (start, first), (end, second), (convention, causes) in product(
            _as_typed("Near", near * ratio), _as_typed("Far", far * ratio), conventions
        ):
            if terms.fit(start, end, convention):
                yield ratio, (*units, *causes, *first, *second)
    yield 1, _other_planes(terms, target, near, far)
