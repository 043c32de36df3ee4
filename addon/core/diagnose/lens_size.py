"""A projection's two scales: the field of view or the orthographic size, and the aspect."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

from .causes import FREE, Cause, Explanation, Reference, joined, rounded
from .digits import Value, against, typed

Scales = tuple[Value, Value]

_SIDES = ("horizontal", "vertical")
# Degrees that programs pass when they pay no heed to Blender's camera.
_STOCK_ANGLES = range(20, 125, 5)


def _degrees(scale: Value) -> Value:
    return scale.mapped(lambda value: math.degrees(2 * math.atan2(1, value)))


def _gives(angle: float, scale: Value, sign: int) -> bool:
    """Whether a builder makes this scale of an angle in radians, which it holds in float32."""
    sine, cosine = math.sin(angle / 2), math.cos(angle / 2)
    return bool(sine) and scale.fits(sign * cosine / sine, 2e-7 * angle / sine**2)


def _aspect_of(scales: Scales) -> Value:
    x, y = scales
    aspect = y.value / x.value
    return Value(aspect, aspect * (x.error / x.value + y.error / y.value))


def aspect_explanations(reference: Reference, scales: Scales) -> Iterator[Explanation]:
    camera, aspect = reference.camera, _aspect_of(scales)
    if aspect.fits(camera.aspect):
        yield ()
    for short in filter(aspect.fits, typed(camera.aspect, (2, 3, 4, 5), cut=True)):
        yield (rounded(f"The aspect {short:g} is Blender's {camera.aspect:.7g}, rounded."),)
    fact = f"The aspect is {against(aspect.shortest(), camera.aspect)}."
    for value, fix in (
        (1 / camera.aspect, "Width and height are swapped: divide width by height."),
        (1, "Divide width by height as floats."),
        (camera.width / camera.height, "Multiply it by the pixel aspect."),
    ):
        if any(map(aspect.fits, (value, *typed(value, (2, 3, 4))))):
            yield (Cause("aspect", f"{fact} {fix}"),)
    fix = f"Draw at {camera.width}x{camera.height}, or pass {camera.aspect:.6g}."
    yield (Cause("aspect", f"{fact} {fix}", FREE),)


def _as_typed(angle: float) -> Iterator[tuple[float, Explanation]]:
    """An angle in radians, then as it is after typing it in degrees or in radians."""
    yield angle, ()
    degrees = math.degrees(angle)
    for short in typed(degrees, (1, 2, 3, 4)):
        yield math.radians(short), (rounded(f"{short:g}° is Blender's {degrees:.7g}°, rounded."),)
    for short in typed(angle, (3, 4, 5)):
        yield short, (rounded(f"{short:g} radians is Blender's {angle:.7g}, rounded."),)


def _angle_sources(reference: Reference) -> Iterator[tuple[int, float, str, str]]:
    """The angles that get passed to a builder: as which side's, the radians, and the mistake."""
    lens, (across, upright) = reference.lens, reference.camera.fov
    yield 1, upright, "", ""
    yield 0, across, "", ""
    yield 1, across, "fov-axis", "The horizontal field of view is used as the vertical one."
    yield 0, upright, "fov-axis", "The vertical field of view is used as the horizontal one."
    for sensor, what in (
        (lens.sensor_height, "Blender's angle_y is used, which ignores the picture's shape."),
        (lens.sensor_width, "Blender's angle is used as the vertical field of view."),
    ):
        yield 1, 2 * math.atan(sensor / 2 / lens.lens), "fov-axis", what
    for axis in (1, 0):
        what = f"The focal length, {lens.lens:.5g} mm, is used as degrees."
        yield axis, math.radians(lens.lens), "focal-length", what


def _in_units(reference: Reference, axis: int, angle: float) -> Iterator[tuple[float, Explanation]]:
    """What a builder takes an angle for: itself, or the same number in the other unit."""
    right = reference.camera.fov[axis]
    yield angle, ()
    for taken, used, expected, fix in (
        (math.degrees(angle), "degrees", "radians", right),
        (math.radians(angle), "radians", "degrees", math.degrees(right)),
    ):
        message = f"The field of view is in {used} where {expected} are expected. Pass {fix:.6g}."
        yield taken, (Cause("fov-units", message),)


def _angle_fact(reference: Reference, axis: int, degrees: float) -> str:
    right = math.degrees(reference.camera.fov[axis])
    return f"The {_SIDES[axis]} field of view is {against(degrees, right, '°')}."


def _hint(reference: Reference, degrees: float) -> str:
    """What a vertical angle resembles, where too few digits agree to call it the cause."""
    across, upright = map(math.degrees, reference.camera.fov)
    for angle, slack, what in (
        (upright, 0.5, ""),
        (across, 0.5, " That is close to Blender's horizontal one."),
        (upright / 2, 0.03, " That is half: the angle may be halved once too often."),
        (upright * 2, 0.1, " That is double: the tangent takes half of the angle."),
    ):
        if abs(degrees - angle) <= slack:
            return what
    return ""


def _angle_explanations(reference: Reference, scales: Scales, sign: int) -> Iterator[Explanation]:
    camera = reference.camera
    for axis, source, name, what in _angle_sources(reference):
        for angle, typing in _as_typed(source):
            for taken, units in _in_units(reference, axis, angle):
                if _gives(taken, scales[axis], sign):
                    fact = _angle_fact(reference, axis, math.degrees(angle))
                    yield (*([Cause(name, f"{what} {fact}")] if name else []), *units, *typing)
    fix = f"Pass {math.degrees(camera.fov[1]):.6g}°, which is {camera.fov[1]:.6g} radians."
    for stock in _STOCK_ANGLES:
        for taken, units in _in_units(reference, 1, math.radians(stock)):
            # With few digits, one of so many angles in the wrong unit would fit by chance.
            is_telling = not units or scales[1].error < 1e-3 * scales[1].value or sign < 0
            if is_telling and _gives(taken, scales[1], sign):
                fact = _angle_fact(reference, 1, stock)
                message = f"{fact}{_hint(reference, stock)}" + ("" if units else f" {fix}")
                yield (Cause("field-of-view", message, 1.1 if units else 1.5), *units)
    if sign < 0:
        return
    for scale, focal, side in zip(
        scales, (camera.fx, camera.fy), (camera.width, camera.height), strict=True
    ):
        for short in typed(focal, (0, 1, 2)):
            if scale.fits(2 * short / side):
                yield (rounded(f"The focal length {short:g} px is {focal:.7g} px, rounded."),)
    across, upright = map(_degrees, scales)
    message = (
        f"{_angle_fact(reference, 1, upright.shortest())}{_hint(reference, upright.value)} {fix}"
    )
    if not across.fits(math.degrees(camera.fov[0])):
        message += f" {_angle_fact(reference, 0, across.shortest())}"
    yield (Cause("field-of-view", message, FREE),)


def _swapped_explanations(reference: Reference, scales: Scales, sign: int) -> Iterator[Explanation]:
    """A builder that got the aspect as its angle, and the angle as its aspect."""
    camera, angle = reference.camera, _aspect_of(scales)
    swapped = Cause(
        "swapped-arguments",
        f"The field of view and the aspect are swapped: the builder got {camera.aspect:.4g} as "
        f"the angle, and {angle.shortest():.4g} as the aspect. Check the order of its arguments.",
    )
    aspects = camera.aspect, *typed(camera.aspect, (2, 3, 4), cut=True)
    for aspect, to_radians in product(aspects, (1, math.pi / 180)):
        if _gives(aspect * to_radians, scales[1], sign):
            for right, typing in _as_typed(camera.fov[1]):
                if angle.fits(right) or angle.fits(math.degrees(right)):
                    yield (swapped, *typing)
            degrees = angle if angle.value > math.pi else angle.mapped(math.degrees)
            fact = _angle_fact(reference, 1, degrees.shortest())
            yield swapped, Cause("field-of-view", fact, 1.5)


def perspective_explanations(reference: Reference, scales: Scales, sign: int) -> list[Explanation]:
    """`scales` are P00 and P11 without signs. With a `sign` of -1 the angle must negate both."""
    return [
        *joined(
            _angle_explanations(reference, scales, sign), aspect_explanations(reference, scales)
        ),
        *_swapped_explanations(reference, scales, sign),
    ]


def orthographic_explanations(
    reference: Reference, scales: Scales, unit: float
) -> list[Explanation]:
    """`unit` is the engine's length of a Blender unit."""
    camera = reference.camera
    halves = camera.width / camera.fx * unit / 2, camera.height / camera.fy * unit / 2
    fix = (
        f"The half extents are {halves[0]:.6g} by {halves[1]:.6g}: Orthographic Scale is the whole "
        "of the fitted side."
    )

    def sized(factor: float, weight: float) -> Explanation:
        message = f"The view is {factor:.5g} times as large as Blender's. {fix}"
        return (Cause("ortho-extent", message, weight),)

    sizes = [sized(1 / (scales[1].value * halves[1]), FREE)]
    for scale, half in zip(scales, halves, strict=True):
        for whole, other in product((1, 2, 0.5), (1, camera.aspect, 1 / camera.aspect)):
            if scale.fits(1 / (half * whole * other)):
                sizes.append(() if whole * other == 1 else sized(whole * other, 1))
        for parts in (1, 2):
            sizes += [
                (rounded(f"The extent {short:g} is Blender's {half * parts:.7g}, rounded."),)
                for short in typed(half * parts, range(5))
                if scale.fits(parts / short)
            ]
    explanations = joined(sizes, aspect_explanations(reference, scales))
    if all(scale.fits(1 / max(halves)) for scale in scales):
        explanations.insert(0, (Cause("ortho-extent", f"The view is square. {fix}"),))
    return explanations


def other_type(reference: Reference, scales: Scales) -> Cause:
    """For a perspective projection where Blender's is orthographic, or the reverse."""
    camera = reference.camera
    if camera.orthographic:
        height = camera.height / camera.fy * reference.convention.unit_scale
        message = (
            f"It is a perspective of {_degrees(scales[1]).shortest():.4g}° vertically, and "
            f"Blender's camera is orthographic, {height:.6g} high. Use an orthographic builder."
        )
    else:
        height = scales[1].mapped(lambda scale: 2 / max(scale, 1e-30)).shortest()
        message = (
            f"It is orthographic, {height:.6g} high, and Blender's camera has a "
            f"perspective of {math.degrees(camera.fov[1]):.5g}° vertically. Use a perspective "
            "builder, or check the last row."
        )
    return Cause("projection-type", message, FREE)
