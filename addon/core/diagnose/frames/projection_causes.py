"""From a fitted alignment and encoding to the named mistakes in a projection or a viewport."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...camera.conventions import forward_sign, projection_matrix
from ...camera.pinhole import Camera
from ...maths.transforms import Array
from ..causes import Explanation, Reference, lightest, other_units
from ..digits import Given, against, vector
from ..findings import Finding, findings_of
from ..projection import parameter_explanations
from .alignment import FLIPS, about, principal_point
from .encodings import DumpEncoding, buffer_encoding

# Where the first sample of 2x, 4x and 8x MSAA is, from the pixel's centre. Depth resolves take it.
_MSAA_SAMPLES = np.array([(0.25, 0.25), (0.125, 0.375), (0.0625, 0.1875)])
_FLIP_HINTS = {
    "y-flip": "The picture is upside down. If it was read with glReadPixels, it starts with the "
    "bottom row: give --first-row bottom. Otherwise: ",
    "x-flip": "The picture is mirrored, as it also is when the world has the wrong handedness. ",
}


def engine_camera(camera: Camera, alignment: Array) -> Camera:
    """The camera that gives an alignment. A flipped axis has a negative focal length."""
    scale = alignment[:2]
    size = np.array([camera.width, camera.height])
    cx, cy = (((principal_point(camera) - alignment[2:]) / scale + 1) * size / 2).tolist()
    fx, fy = (np.array([camera.fx, camera.fy]) / scale).tolist()
    return replace(camera, fx=fx, fy=fy, cx=cx, cy=cy)


def engine_projection(reference: Reference, alignment: Array, buffer: DumpEncoding | None) -> Array:
    """The projection that gives an alignment and a depth buffer, or else Blender's buffer."""
    camera, convention = reference.camera, reference.convention
    projection = projection_matrix(engine_camera(camera, alignment), convention)
    if buffer:
        lowest = min(convention.ndc_near, convention.ndc_far)
        offset, slope = lowest + buffer.offset * (1 - lowest), buffer.slope * (1 - lowest)
        unit = convention.unit_scale
        along, constant = (slope / unit, offset) if camera.orthographic else (offset, slope * unit)
        projection[2, 2:] = along * forward_sign(convention), constant
    return projection


def least_error(reference: Reference, projection: Array, pixels: float) -> Array:
    """The errors of a projection's elements that move the picture by `pixels`, or are float32's."""
    camera = reference.camera
    error = 2e-6 * np.abs(projection) + 1e-12
    steps = 2 * pixels / np.array([camera.width, camera.height])
    error[(0, 1), (0, 1)] += 2 * steps * np.abs(np.diag(projection)[:2])
    error[:2, 3 if camera.orthographic else 2] += steps
    return np.asarray(error)


def _has_wrong_unit(explanation: Explanation) -> bool:
    return any(cause.name == "fov-units" for cause in explanation)


def projection_findings(reference: Reference, given: Given) -> list[Finding]:
    explanations = list(parameter_explanations(reference, given, reference.camera.orthographic))
    # A fit has few digits, and degrees that are taken for radians give nearly any angle by chance.
    explanations = sorted(lightest(explanations), key=_has_wrong_unit)
    findings = {finding.cause: finding for finding in findings_of(explanations)}
    findings.pop("rounding", None)
    if "fov-units" in findings and findings.keys() & {"fov-axis", "focal-length", "field-of-view"}:
        del findings["fov-units"]
        for name in ("fov-axis", "focal-length", "field-of-view"):
            findings.pop(name, None)
        theirs, ours = 2 * math.atan(1 / abs(given.matrix[1, 1])), reference.camera.fov[1]
        fact = against(round(math.degrees(theirs), 1), math.degrees(ours), "°")
        message = f"The vertical field of view is {fact}. Check its axis and its unit."
        findings["field-of-view"] = Finding("field-of-view", message, ("fov-axis", "fov-units"))
    if _FLIP_HINTS.keys() <= findings.keys():
        message = (
            "The picture is turned by 180°. Negate the up vector, or check for a negative field of "
            "view."
        )
        findings["roll"] = Finding("roll", message, tuple(sorted(_FLIP_HINTS)))
        for name in _FLIP_HINTS:
            del findings[name]
    for name in _FLIP_HINTS.keys() & findings.keys():
        others = ("handedness",) if name == "x-flip" else ()
        findings[name] = Finding(name, _FLIP_HINTS[name] + findings[name].message, others)
    return list(findings.values())


def offset_pixels(camera: Camera, alignment: Array) -> Array | None:
    """How far the engine's picture is moved right and down, if it is moved and nothing else."""
    half = np.array([camera.width, camera.height]) / 2
    return -alignment[2:] * half if (np.abs(alignment[:2] - 1) * half < 0.3).all() else None


def is_msaa_sample(offset: Array) -> bool:
    return bool((np.abs(np.abs(offset) - _MSAA_SAMPLES) < 0.07).all(axis=1).any())


def viewport_finding(
    camera: Camera, alignment: Array, error: float, blank_outside: bool
) -> Finding | None:
    """A picture that fills another rectangle than the framebuffer. `error` is in pixels.

    That is so if the engine drew nothing outside it, or if it is scaled about a corner.
    """
    size = np.array([camera.width, camera.height])
    start, end = np.sort(
        ((np.array([[-1], [1]]) - alignment[2:]) / alignment[:2] + 1) * size / 2, 0
    )
    fixed_start, fixed_end = np.abs(start) <= error, np.abs(end - size) <= error
    at_corner = (fixed_start | fixed_end).all() and not (fixed_start & fixed_end).all()
    if not (blank_outside or at_corner) or (alignment[:2] < 0).any():
        return None
    width, height = np.rint(end - start).astype(int).tolist()
    message = (
        f"Blender's picture covers {width}x{height} px from {vector(start, 0)}, counted from the "
        f"top left corner of the {camera.width}x{camera.height} framebuffer. Set the viewport to "
        "the whole framebuffer, and check the display scale on a high-DPI screen."
    )
    return Finding("viewport", message)


def scaled_scene_finding(
    reference: Reference, buffer: DumpEncoding, error: Array
) -> Finding | None:
    """A buffer depends only on distance / near and near / far, so a scale of the scene shows as a
    scale of both planes. `error` is that of the buffer's offset and slope.
    """
    camera = reference.camera
    right = buffer_encoding(camera, reference.convention)
    ratio = (buffer.slope / right.slope) ** (1 if camera.orthographic else -1)
    slack = 3 * error[1] / abs(buffer.slope) + 1e-3
    if abs(buffer.offset - right.offset) > error[0] or ratio < 0 or abs(ratio - 1) < slack:
        return None
    has_far = camera.orthographic or not reference.convention.infinite_far
    fact = (
        f"Distances are {ratio:.4g} times Blender's, or else "
        f"{'near and far are both' if has_far else 'near is'} {1 / ratio:.4g} times Blender's."
    )
    own_scale = float(np.linalg.norm(reference.lens.matrix_world[:3, 2]))
    if math.isclose(ratio * own_scale, 1, rel_tol=slack):
        fix = "That is the camera object's scale: normalise its axes before inverting."
        return Finding("camera-scale", f"{fact} {fix}", ("clip-planes",))
    if any(math.isclose(ratio, unit, rel_tol=slack) for unit in other_units(reference.convention)):
        fix = "Use one unit for the scene, the camera and the clip planes."
        return Finding("unit-scale", f"{fact} {fix}", ("clip-planes",))
    unit = reference.convention.unit_scale
    far = f" and far {camera.far * unit:g}" if has_far else ""
    fix = f"Use near {camera.near * unit:g}{far}, and check for a scale."
    return Finding("clip-planes", f"{fact} {fix}", ("camera-scale", "unit-scale"))


def _wrong_remap(encoding: DumpEncoding, far: float, unit: float) -> Finding | None:
    """A linearisation for the other depth range. 1 / value is `offset + slope / distance`."""
    for slope, offset, text in (
        (0.5, 0.5 / far, "is taken for NDC z, which in OpenGL is 2d - 1"),
        (2.0, -1 / far, "is changed to 2d - 1 for a formula that takes d"),
    ):
        # The values may be in the target's units, or divided by far.
        for scale in (1 / unit, far):
            has_slope = math.isclose(encoding.slope, slope * scale, rel_tol=0.002)
            if has_slope and math.isclose(encoding.offset, offset * scale, rel_tol=0.1):
                message = (
                    f"The values were linearised wrongly: the depth buffer's value d {text}. "
                    "`clipspace shader` prints the formula."
                )
                return Finding("depth-range", message, ("clip-planes",))
    return None


def linear_findings(
    reference: Reference, encoding: DumpEncoding, within_one: bool
) -> list[Finding]:
    """The fault, if any, in depth that is not a depth buffer's, and not in a usual scale."""
    camera, unit = reference.camera, reference.convention.unit_scale
    planes = f"near {camera.near * unit:g} and far {camera.far * unit:g}"
    if encoding.curve == "inverse":
        if finding := _wrong_remap(encoding, camera.far, unit):
            return [finding]
        message = (
            "The values were linearised with other clip planes, another depth range or another "
            f"projection type than they were drawn with. Use {planes}. `clipspace shader` prints "
            "the formula."
        )
        return [Finding("clip-planes", message, ("depth-range",))]
    if within_one or encoding.basis.startswith("log"):
        # Scaled for display.
        return []
    ratio, start = abs(encoding.slope) / unit, -encoding.offset / encoding.slope
    findings = []
    if abs(ratio - 1) > 1e-3:
        message = f"Distances are {ratio:.4g} times the target's. Use one unit on both sides."
        findings.append(Finding("unit-scale", message, ("camera-scale", "clip-planes")))
    elif abs(start - camera.near) > 1e-2 * camera.near:
        message = f"Distances are counted from {start * unit:.4g} in front of Blender's eye."
        findings.append(Finding("position", message, ("clip-planes",)))
    return findings


def usual_alignments(camera: Camera) -> list[Array]:
    """The alignments of the mistakes that have no free number. Some lie beyond the search."""
    principal, shape = principal_point(camera), camera.width / camera.height
    alignments = [np.append(flip, (0, 0)) for flip in FLIPS[1:]]
    if principal.any():
        alignments.append(np.append((1, 1), principal))
    # A viewport at another display scale, or with its width and height swapped.
    scales = np.array([(2, 2), (0.5, 0.5), (shape, 1 / shape)])
    for corner in FLIPS[2:]:
        alignments += list(about(scales, corner, corner))
    # The field of view on the wrong axis, and a square or inverted aspect.
    scales = np.array([(1, 1), (1, 0), (0, 1), (2, 0), (0, 2)])
    for power in (1, -1):
        alignments += list(about(shape ** (power * scales), principal, principal))
    if camera.orthographic:
        return alignments
    # A field of view in the wrong unit.
    for angle in camera.fov:
        for taken in (math.degrees(angle), math.radians(angle)):
            zoom = math.tan(taken / 2) / math.tan(angle / 2)
            alignments.append(np.append((zoom, zoom), principal))
    return alignments
