"""The hypothesis that fits a depth dump best, put into findings and notes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...camera.conventions import axes_matrix, eye_axes_flip
from ...camera.pinhole import Camera
from ...maths.transforms import Array
from ..causes import Reference
from ..digits import Given, vector
from ..findings import Finding, findings_of
from ..pose_differences import Pose, orientation, position
from .alignment import ALIGNED, displacement
from .fitting import Hypothesis
from .hypotheses import Candidate
from .projection_causes import (
    engine_camera,
    engine_projection,
    is_msaa_sample,
    least_error,
    linear_findings,
    offset_pixels,
    projection_findings,
    scaled_scene_finding,
    viewport_finding,
)
from .residuals import EnginePixels, distance_of

# No fit is taken to be more exact than this many pixels.
_FIT_PIXELS = 0.12
_BASIS_NAMES = {"reciprocal": "inverse", "log": "logarithmic", "log1p": "logarithmic"}


@dataclass(frozen=True, eq=False)
class CameraFindings:
    """What is wrong with the engine's camera and encoding, apart from single objects."""

    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    error_pixels: float | None = None
    engine: Camera | None = None


def explain_unknown_curve() -> CameraFindings:
    message = (
        "The values rise or fall with Blender's distances, but by no usual formula. Check what is "
        "done to the depth before it is saved, or save the buffer as it is."
    )
    return CameraFindings((Finding("depth-range", message, ("clip-planes",)),), error_pixels=0.0)


def explain_unmatched() -> CameraFindings:
    message = (
        "The camera stands or looks elsewhere, or the whole scene is misplaced. No field of view, "
        "flip, other frame, other camera or usual mistake gives this picture. Give the engine's "
        "view matrix as --view, or an object's MVP as --mvp, to find out why."
    )
    return CameraFindings((Finding("position", message, ("direction", "object-differs")),))


def _pose(reference: Reference, view: Array, axes_error: float = 0, eye_error: float = 0) -> Pose:
    convention = reference.convention
    pose = axes_matrix(convention.world_axes) @ np.linalg.inv(view) @ eye_axes_flip(convention)
    unit = convention.unit_scale
    return Pose(pose[:3, :3], pose[:3, 3] * unit, axes_error, eye_error * unit)


def _moved_camera(reference: Reference, candidate: Candidate) -> CameraFindings:
    camera, convention, motion = reference.camera, reference.convention, candidate.hypothesis.motion
    assert motion is not None
    error = candidate.fit.error(lambda moved: np.asarray(moved.motion))
    values = candidate.hypothesis.reference.values
    distance = float(distance_of(np.median(values[values > 0]), camera))
    pixel = 1 / camera.fx / distance if camera.orthographic else 1 / camera.fx
    axes_error = min(max(error[:3, :3].max(), 0.25 * pixel), 0.02)
    eye_error = min(max(error[:3, 3].max(), 0.25 * pixel * distance), 0.02 * distance)
    engine = replace(camera, view=np.linalg.inv(motion) @ camera.view)
    theirs, ours = (
        _pose(reference, engine.view, axes_error, eye_error),
        _pose(reference, camera.view),
    )
    sky = axes_matrix(convention.world_axes)[:3, 2]
    causes = list(orientation(theirs, ours, sky, convention))
    # A turn about the camera's own x and y tilts the horizon, but is no second mistake.
    if abs(motion[0, 1] - motion[1, 0]) < 4 * axes_error and len(causes) > 1:
        causes = [cause for cause in causes if cause.name != "roll"]
    if np.linalg.norm(motion[:3, 3]) > 2 * eye_error or not causes:
        causes.insert(0, position(theirs, ours))
    findings = findings_of([tuple(causes)])
    last = f"{findings[-1].message} Moving all that is in view would look the same."
    findings[-1] = replace(findings[-1], message=last, alternatives=("object-differs",))
    return CameraFindings(tuple(findings), engine=engine)


def _other_projection(camera: Camera) -> CameraFindings:
    kinds = ["a perspective", "an orthographic"]
    theirs, ours = kinds if camera.orthographic else kinds[::-1]
    message = f"The engine draws with {theirs} projection, and Blender's camera has {ours} one."
    return CameraFindings((Finding("projection-type", message),))


def _is_stretched(hypothesis: Hypothesis, pixels: EnginePixels) -> bool:
    """Whether the values were scaled for display, so that the nearest surface is at 0 or 1."""
    field, encoding = hypothesis.reference, hypothesis.encoding
    # A depth field's values rise towards the camera.
    nearest = encoding.basis_at(distance_of(field.values.max(), field.camera), 1)
    value = float(encoding.offset + encoding.slope * nearest)
    drawn = pixels.values[~pixels.blank]
    end = float(value > np.median(drawn))
    reaches_end = np.abs(drawn - end).min() <= pixels.dump.step
    return bool(reaches_end and abs(value - end) < 0.02 * np.ptp(drawn) + 2 * pixels.dump.step)


def _is_blank_outside(hypothesis: Hypothesis, pixels: EnginePixels) -> bool:
    """Whether the engine drew nothing beyond Blender's picture, though surfaces lead out of it."""
    field, (scale_x, scale_y, offset_x, offset_y) = hypothesis.reference, hypothesis.alignment
    height, width = field.values.shape
    x, y = scale_x * pixels.x[0] + offset_x, scale_y * pixels.y[:, 0] + offset_y
    sides = (
        (pixels.blank[:, x < -1 - 2 / width], field.values[:, 0]),
        (pixels.blank[:, x > 1 + 2 / width], field.values[:, -1]),
        (pixels.blank[y < -1 - 2 / height], field.values[0]),
        (pixels.blank[y > 1 + 2 / height], field.values[-1]),
    )
    leads_out = any(blank.size and (border > 0).mean() > 0.05 for blank, border in sides)
    return leads_out and all(blank.all() for blank, _ in sides)


def _explain_precision(
    hypothesis: Hypothesis, pixels: EnginePixels, unit: float
) -> tuple[list[Finding], list[str]]:
    """Says so if the values are too coarse for a match to mean much."""
    dump, drawn = pixels.dump, pixels.values[::4, ::4][~pixels.blank[::4, ::4]]
    middle = float(np.median(drawn)) if len(drawn) else pixels.clear or 0.0
    step = dump.step + dump.relative_step * abs(middle)
    near, far = np.sort(hypothesis.encoding.distance(np.array([middle - step, middle + step])))
    rounded = [f"The values have been rounded to {dump.rounded_to}."] if dump.rounded_to else []
    if not far - near > 0.02 * near:
        return [], rounded
    fact = f"too coarse to tell a distance of {near * unit:.3g} from {far * unit:.3g}"
    # A depth buffer may well have 16 bits.
    if rounded and dump.rounded_to != "16 bits":
        message = f"{rounded[0]} That is {fact}. Read the depth back through float32 throughout."
        return [Finding("rounding", message)], []
    return [], [
        f"The dump's format is {fact}, so smaller differences go unseen. Save float32 if you can."
    ]


def _clear_value_finding(
    hypothesis: Hypothesis, pixels: EnginePixels, unit: float
) -> Finding | None:
    """A depth buffer whose background is nearer than the far plane."""
    field, encoding = hypothesis.reference, hypothesis.encoding
    is_in_place = hypothesis.motion is None and np.array_equal(hypothesis.alignment, ALIGNED)
    if pixels.clear in (None, 0, 1) or encoding.description or not is_in_place:
        return None
    distance = float(encoding.distance(np.array(pixels.clear)))
    if not field.camera.near < distance < 0.98 * field.camera.far:
        return None
    fact = f"The background is {pixels.clear:.7g}, which is a distance of {distance * unit:.4g}."
    if (field.values[pixels.blank] > 0).mean() > 0.02:
        return Finding("clip-planes", f"{fact} Nothing beyond it is drawn. Clear to the far plane.")
    return Finding(
        "object-extra", f"{fact} Check the clear value, and for a sky that writes depth."
    )


def _explain_values(
    reference: Reference, candidate: Candidate, pixels: EnginePixels
) -> tuple[list[Finding], list[str], bool]:
    """The findings and notes about the values, and whether they are another projection's buffer."""
    hypothesis = candidate.hypothesis
    encoding = hypothesis.encoding
    notes: list[str] = []
    if not candidate.has_fitted_encoding:
        if encoding.description:
            notes.append(f"The dump holds {encoding.description}.")
        cleared = _clear_value_finding(hypothesis, pixels, reference.convention.unit_scale)
        return [cleared] if cleared else [], notes, False
    if encoding.curve == "srgb":
        notes.insert(0, "The dump was saved through sRGB.")
    within_one = bool(np.abs(pixels.values).max() <= 1)
    buffer_basis = "linear" if reference.camera.orthographic else "reciprocal"
    is_buffer = encoding.basis == buffer_basis and encoding.curve != "inverse" and within_one
    if is_buffer and _is_stretched(hypothesis, pixels):
        return [], ["The values are scaled for display, so near and far are not checked."], False
    if is_buffer:
        error = candidate.fit.error(lambda h: np.array([h.encoding.offset, h.encoding.slope]))
        scaled = scaled_scene_finding(reference, encoding, error + 2e-6)
        return [scaled] if scaled else [], notes, not scaled
    if encoding.curve != "inverse":
        kind = _BASIS_NAMES.get(encoding.basis, encoding.basis)
        notes.insert(0, f"The dump holds {kind} depth in a scale of its own.")
    if encoding.basis == "reciprocal" and not encoding.curve:
        return [], notes, False
    return linear_findings(reference, encoding, within_one), notes, False


def explain(reference: Reference, candidate: Candidate, pixels: EnginePixels) -> CameraFindings:
    camera, hypothesis = reference.camera, candidate.hypothesis
    if hypothesis.other_projection:
        return _other_projection(camera)
    findings, notes, is_other_buffer = _explain_values(reference, candidate, pixels)
    coarse, precision_notes = _explain_precision(
        hypothesis, pixels, reference.convention.unit_scale
    )
    findings, notes = findings + coarse, notes + precision_notes
    if hypothesis.motion is not None:
        return replace(_moved_camera(reference, candidate), notes=tuple(notes))
    alignment, size = hypothesis.alignment, (camera.width, camera.height)
    error_pixels = displacement(alignment, ALIGNED, size)
    offset = offset_pixels(camera, alignment)
    blames_projection = error_pixels > 0
    if offset is not None and is_msaa_sample(offset):
        notes.append(f"The picture is moved by {vector(offset, 2)} px, as an MSAA sample is.")
        blames_projection, error_pixels = False, 0.0
    elif error_pixels > 1:
        blank_outside = _is_blank_outside(hypothesis, pixels)
        if viewport := viewport_finding(camera, alignment, 0.6, blank_outside):
            findings.append(viewport)
            blames_projection = False

    def projection(fitted: Hypothesis) -> Array:
        buffer = fitted.encoding if is_other_buffer else None
        return engine_projection(
            reference, fitted.alignment if blames_projection else ALIGNED, buffer
        )

    if blames_projection or is_other_buffer:
        matrix = projection(hypothesis)
        error = candidate.fit.error(projection) + least_error(reference, matrix, _FIT_PIXELS)
        findings += projection_findings(reference, Given(matrix, error))
    if offset is not None and np.abs(offset).max() < 0.6:
        hint = " The jitter of temporal anti-aliasing does that too, and so may a tiny move."
        findings = [
            replace(finding, message=finding.message + hint)
            if finding.cause == "shift"
            else finding
            for finding in findings
        ]
    engine = engine_camera(camera, alignment) if (alignment[:2] > 0).all() else None
    return CameraFindings(tuple(findings), tuple(notes), error_pixels, engine)
