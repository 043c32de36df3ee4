"""Why an engine's depth dump differs from Blender's depth.

1. Values and picture: `hypotheses` fits the encoding, the alignment, or the camera's pose.
2. View: if something is left over, `other_views` tries other frames and cameras.
3. Objects: `object_differences` groups the rest by id.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...camera.conventions import Convention, buffer_convention, clear_depth
from ..causes import Reference
from ..findings import DEPTH_CAUSES, ONLY_DEPTH, Diagnosis, Finding
from .alignment import ALIGNED
from .encodings import buffer_encoding
from .explanation import CameraFindings, explain, explain_unmatched
from .fitting import Hypothesis, score
from .hypotheses import SETTLED, Candidate, HypothesisSearch
from .inputs import BlenderFrame, DepthDump, FrameSource, Steps
from .model_mistakes import model_mistake
from .object_differences import Mark, ObjectDifferences
from .other_views import (
    ViewMatch,
    ViewTrials,
    camera_views,
    frame_views,
    frames_along_path,
    misbuilt_views,
)
from .pixel_differences import (
    Difference,
    confirms_camera,
    cut_off_finding,
    difference,
    shared_silhouettes,
)
from .residuals import DepthField, EnginePixels, all_pixels, sampled

_NOTHING_DRAWN = Finding(
    "object-missing",
    "The dump has one value everywhere, so nothing was drawn, or it was read too early or from the "
    "wrong attachment. Check that the depth test and depth writes are on, and that the clear value "
    "suits the comparison. Give an object's MVP as --mvp to check the matrices.",
    ("clip-planes", "direction", "handedness", "position", "reversed-z", "transposed"),
)
_NOISE = Diagnosis(
    unexplained=("depth",),
    summary=(
        "The dump looks like noise, and not like depth. Check its width and its format, and that "
        "it was saved after the last draw call, before the buffer was discarded.",
    ),
)


@dataclass(frozen=True, eq=False)
class DepthComparison:
    """A diagnosis, with what its picture shows.

    `difference` is that from the frame as it was asked for, with the engine's values decoded.
    """

    diagnosis: Diagnosis
    frame: BlenderFrame
    difference: Difference
    marks: tuple[Mark, ...] = ()


@dataclass(frozen=True, eq=False)
class _Outcome:
    """A candidate in words, with the objects that it leaves unexplained."""

    candidate: Candidate
    explanation: CameraFindings
    gaps: Difference | None = None
    object_findings: tuple[Finding, ...] = ()
    marks: tuple[Mark, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self.explanation.findings, *self.object_findings)


def _outcome(candidate: Candidate, pixels: EnginePixels, convention: Convention) -> _Outcome:
    hypothesis = candidate.hypothesis
    frame = hypothesis.reference.frame
    explanation = explain(Reference(frame.lens, frame.camera, convention), candidate, pixels)
    if hypothesis.motion is not None or hypothesis.other_projection:
        return _Outcome(candidate, explanation)
    gaps = difference(hypothesis, pixels)
    if cut_off := cut_off_finding(gaps, frame, convention.unit_scale):
        is_new = cut_off.cause not in {finding.cause for finding in explanation.findings}
        return _Outcome(candidate, explanation, gaps, (cut_off,) if is_new else ())
    if not (gaps.strictly_farther.any() or gaps.nearer.any()):
        return _Outcome(candidate, explanation, gaps)
    objects = ObjectDifferences(gaps, frame)
    return _Outcome(candidate, explanation, gaps, tuple(objects.findings()), tuple(objects.marks()))


def _camera_is_lost(outcome: _Outcome) -> bool:
    """Whether too little agrees to blame the objects rather than the camera."""
    misfit = outcome.candidate.score.misfit
    if outcome.gaps is None or outcome.candidate.freedom >= 1 or misfit < 0.15:
        return False
    if outcome.findings and not any(f.cause.startswith("object-") for f in outcome.findings):
        return False
    if shared_silhouettes(outcome.gaps) > 0.1 or confirms_camera(outcome.gaps):
        return False
    # A floor agrees with itself wherever the camera stands above it.
    return misfit > 0.85 or sum(len(finding.objects) for finding in outcome.findings) > 2


def _unless_by_chance(
    outcome: _Outcome, plain: Candidate, pixels: EnginePixels, convention: Convention
) -> _Outcome:
    """A floor fits under many alignments. One that leaves objects over must line up silhouettes."""
    is_aligned = np.array_equal(outcome.candidate.hypothesis.alignment, ALIGNED)
    if is_aligned or not outcome.gaps or not outcome.object_findings:
        return outcome
    fallback = _outcome(plain, pixels, convention)
    assert fallback.gaps
    least = max(0.2, shared_silhouettes(fallback.gaps))
    return outcome if shared_silhouettes(outcome.gaps) > least else fallback


def _in_other_view(match: ViewMatch, pixels: EnginePixels, convention: Convention) -> _Outcome:
    field = match.hypothesis.reference
    candidate = HypothesisSearch(field, convention, sampled(pixels, field)).run()
    outcome = _outcome(candidate, pixels, convention)
    findings = (match.view.finding, *outcome.explanation.findings)
    explanation = replace(outcome.explanation, findings=findings, error_pixels=None)
    return replace(outcome, explanation=replace(explanation, engine=field.camera))


def _between_frames(outcome: _Outcome, frame: int, frames: float) -> _Outcome:
    message = (
        f"The camera is where Blender's is at about frame {frame + frames:.2f}, and not at frame "
        f"{frame}. Check the frame rate, where the engine's time starts, and the interpolation."
    )
    findings = (Finding("frame", message, ("position",)),)
    return replace(outcome, explanation=replace(outcome.explanation, findings=findings))


def _try_other_views(
    outcome: _Outcome, plain: Candidate, pixels: EnginePixels, convention: Convention,
    source: FrameSource,
) -> Steps[_Outcome]:  # fmt: skip
    field = plain.hypothesis.reference
    camera, is_lost = field.camera, _camera_is_lost(outcome)
    focus = None
    if outcome.gaps and outcome.gaps.stride == 1 and outcome.object_findings and not is_lost:
        # A small object that moved must not be missed by the samples.
        focus = outcome.gaps.wrong if outcome.gaps.wrong.any() else outcome.gaps.strictly_farther
    samples = sampled(pixels, field, focus)
    encoding = outcome.candidate.hypothesis.encoding
    # Another view has to beat free numbers only narrowly, as it has none.
    misfit = score(outcome.candidate.hypothesis, samples).misfit
    if outcome.candidate.freedom >= 2:
        misfit = 2 * misfit + SETTLED
    trials = ViewTrials(source, convention, samples, (camera.width, camera.height), encoding)
    frames = frame_views(camera, source.frame_range, [])
    match = yield from trials.best_of(frames[:2], misfit)
    along = None
    if outcome.candidate.hypothesis.motion is not None and outcome.explanation.engine:
        along = frames_along_path(camera, outcome.explanation.engine.view, trials.cameras)
    if not match or match.score.misfit > SETTLED / 4:
        nearby = [round(camera.frame + along[0]) + step for step in (0, -1, 1)] if along else []
        views = frame_views(camera, source.frame_range, nearby if along and along[1] < 0.6 else [])
        better = yield from trials.best_of(views[2:], 2 * match.score.misfit if match else misfit)
        match = better or match
    if not match and plain.score.misfit > 0.15:
        match = yield from trials.best_of(camera_views(camera, list(source.camera_names)), misfit)
    is_moved = outcome.candidate.hypothesis.motion is not None
    if not match and (
        is_lost or ((is_moved or outcome.object_findings) and plain.score.misfit > 0.5)
    ):
        match = yield from trials.best_of(misbuilt_views(camera, convention), misfit)
    if match:
        return _in_other_view(match, pixels, convention)
    if along and along[1] < 0.15:
        return _between_frames(outcome, camera.frame, along[0])
    if not is_lost:
        return outcome
    if finding := (yield from model_mistake(source, convention, plain.hypothesis, samples)):
        return _Outcome(plain, CameraFindings((finding,)))
    return _Outcome(plain, explain_unmatched())


def _summary(outcome: _Outcome, gaps: Difference) -> str:
    causes = {finding.cause for finding in outcome.findings}
    if not causes:
        return "The depth matches Blender's, within the precision of its format."
    if causes <= DEPTH_CAUSES:
        return ONLY_DEPTH
    if error := outcome.explanation.error_pixels:
        return f"The picture is off by up to {error:,.1f} px."
    wrong = (gaps.wrong | gaps.strictly_farther).mean()
    return f"The depth differs in {max(wrong, 0.001):.1%} of the picture."


def _is_noise(pixels: EnginePixels) -> bool:
    """Whether neighbouring pixels differ about as much as any two do."""
    values = np.where(pixels.blank, np.nan, pixels.values)
    low, high = np.nanquantile(values, (0.25, 0.75))
    steps = (np.nanmedian(np.abs(np.diff(values, axis=axis))) for axis in (0, 1))
    return any(step > 0.3 * (high - low) + 2 * pixels.dump.step for step in steps)


def _of_blank_dump(
    field: DepthField, pixels: EnginePixels, convention: Convention
) -> DepthComparison:
    gaps = difference(Hypothesis(field, buffer_encoding(field.camera, convention)), pixels)
    if gaps.strictly_farther.any():
        diagnosis = Diagnosis((_NOTHING_DRAWN,), summary=("The engine's frame is empty.",))
    elif field.values.any():
        line = (
            "The dump has one value everywhere, as Blender's depth would in so coarse a format. "
            "Save it as float32."
        )
        diagnosis = Diagnosis(unexplained=("depth",), summary=(line,))
    else:
        diagnosis = Diagnosis(summary=("Both frames are empty.",))
    return DepthComparison(diagnosis, field.frame, gaps)


def compare_depth(
    dump: DepthDump, frame: BlenderFrame, convention: Convention, source: FrameSource
) -> Steps[DepthComparison]:
    """`frame` is Blender's at the dump's size, and `convention` is the target's."""
    steps = _compare_depth(dump, frame, buffer_convention(convention), source)
    while True:
        # NumPy's error state must not stay changed while the job is suspended.
        with np.errstate(all="ignore"):
            try:
                progress = next(steps)
            except StopIteration as stop:
                comparison: DepthComparison = stop.value
                return comparison
        yield progress


def _compare_depth(
    dump: DepthDump, frame: BlenderFrame, convention: Convention, source: FrameSource
) -> Steps[DepthComparison]:
    field = DepthField(frame)
    pixels = all_pixels(dump, field, clear_depth(convention))
    if pixels.blank.all():
        return _of_blank_dump(field, pixels, convention)
    search = HypothesisSearch(field, convention, sampled(pixels, field))
    if search.plain.score.misfit > 0.5 and _is_noise(pixels):
        return DepthComparison(_NOISE, frame, difference(search.plain.hypothesis, pixels))
    outcome = _outcome(search.run(), pixels, convention)
    outcome = _unless_by_chance(outcome, search.plain, pixels, convention)
    is_free = outcome.candidate.freedom >= 2 and outcome.findings
    if outcome.object_findings or is_free or _camera_is_lost(outcome):
        outcome = yield from _try_other_views(outcome, search.plain, pixels, convention, source)
    hypothesis, gaps, marks = outcome.candidate.hypothesis, outcome.gaps, outcome.marks
    is_aligned = np.array_equal(hypothesis.alignment, ALIGNED) and hypothesis.reference is field
    if gaps is None or (outcome.explanation.findings and not is_aligned):
        gaps = difference(Hypothesis(field, hypothesis.encoding), pixels)
    if not is_aligned:
        # The picture shows the difference before the alignment, where labels would only add noise.
        marks = ()
    explanation = outcome.explanation
    diagnosis = Diagnosis(
        findings=outcome.findings,
        error_pixels=explanation.error_pixels,
        engine=explanation.engine,
        notes=explanation.notes,
        summary=(_summary(outcome, gaps),),
    )
    return DepthComparison(diagnosis, frame, gaps, marks)
