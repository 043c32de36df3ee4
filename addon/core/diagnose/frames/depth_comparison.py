"""Why an engine's depth dump differs from Blender's depth.

1. Values and picture: `hypotheses` fits the encoding, the alignment, or the camera's pose.
2. Objects: `object_differences` groups what is left over by id.
3. One mistake: `replay.investigation` looks for a single cause that gives all of the dump.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...camera.conventions import Convention, buffer_convention, clear_depth
from ..findings import DEPTH_CAUSES, ONLY_DEPTH, Diagnosis, Finding
from ..replay.investigation import Investigation
from .alignment import ALIGNED
from .encodings import buffer_encoding
from .fitting import Hypothesis
from .hypotheses import HypothesisSearch, known_encodings
from .inputs import BlenderFrame, DepthDump, FrameSource, Steps
from .object_differences import Mark
from .outcomes import Outcome, outcome_of, unless_by_chance
from .pixel_differences import (
    Difference,
    difference,
    moved_outlines,
)
from .residuals import DepthField, EnginePixels, all_pixels, sampled

_NOTHING_DRAWN = Finding(
    "object-missing",
    "The dump has one value everywhere, so nothing was drawn, or it was read too early or from the "
    "wrong attachment. Check that the depth test and depth writes are on, and that the clear value "
    "suits the comparison. The camera may also look away, as when the view matrix is not inverted. "
    "Give an object's MVP as --mvp to check the matrices.",
    (
        "clip-planes", "direction", "handedness", "not-inverted", "position", "reversed-z",
        "transposed",
    ),
)  # fmt: skip
_MASK = Diagnosis(
    unexplained=("depth",),
    summary=(
        "The dump holds only 0 and 1, as a mask does, or depth that was converted to integers. "
        "Save the depth attachment as float32.",
    ),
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


def _summary(outcome: Outcome, gaps: Difference) -> str:
    causes = {finding.cause for finding in outcome.findings}
    if not causes:
        return "The depth matches Blender's, within the precision of its format."
    if causes <= DEPTH_CAUSES and outcome.explanation.error_pixels == 0:
        return ONLY_DEPTH
    if error := outcome.explanation.error_pixels:
        return f"The picture is off by up to {error:,.1f} px."
    wrong = (gaps.wrong | gaps.strictly_farther).mean()
    return f"The depth differs in {max(wrong, 0.001):.1%} of the picture."


def _unchecked_note(outcome: Outcome) -> list[str]:
    gaps = outcome.gaps
    if not gaps or outcome.findings:
        return []
    share = ((gaps.blender > 0) & ~gaps.compared).mean()
    note = (
        f"{share:.0%} of the picture is beyond the range of the dump's values, and was not checked."
    )
    return [note] if share > 0.02 else []


def _is_noise(pixels: EnginePixels) -> bool:
    """Whether neighbouring pixels differ about as much as any two do."""
    values = np.where(pixels.blank, np.nan, pixels.values)
    low, high = np.nanquantile(values, (0.25, 0.75))
    steps = (np.nanmedian(np.abs(np.diff(values, axis=axis))) for axis in (0, 1))
    return any(step > 0.3 * (high - low) + 2 * pixels.dump.step for step in steps)


def _nothing_drawn(pixels: EnginePixels, convention: Convention) -> Finding:
    expected = clear_depth(convention)
    if pixels.clear == 1 - expected:
        message = (
            f"The dump is {pixels.clear:g} everywhere, and the target's depth is cleared to "
            f"{expected:g}, so nothing was drawn, or nothing was read. Check that the clear value "
            "and the depth comparison suit the projection, and the format of the read-back."
        )
        return Finding("object-missing", message, ("reversed-z",))
    return _NOTHING_DRAWN


def _of_blank_dump(
    field: DepthField, pixels: EnginePixels, convention: Convention
) -> DepthComparison:
    gaps = difference(Hypothesis(field, buffer_encoding(field.camera, convention)), pixels)
    if gaps.strictly_farther.any():
        findings = (_nothing_drawn(pixels, convention),)
        diagnosis = Diagnosis(findings, summary=("The engine's frame is empty.",))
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
    pixels = all_pixels(
        dump, field, clear_depth(convention), known_encodings(field, convention, dump.step)
    )
    if pixels.blank.all():
        return _of_blank_dump(field, pixels, convention)
    search = HypothesisSearch(field, convention, sampled(pixels, field))
    if ((dump.values == 0) | (dump.values == 1)).all():
        return DepthComparison(_MASK, frame, difference(search.plain.hypothesis, pixels))
    investigation = Investigation(search, pixels, convention, source)
    if search.plain.score.misfit > 0.5 and pixels.blank.mean() < 0.9 and _is_noise(pixels):
        misread = yield from investigation.misread(1.0)
        diagnosis = Diagnosis((misread,)) if misread else _NOISE
        return DepthComparison(diagnosis, frame, difference(search.plain.hypothesis, pixels))
    outcome = outcome_of(search.run(), pixels, convention)
    outcome = unless_by_chance(outcome, search.plain, pixels, convention)
    is_free = outcome.candidate.freedom >= 2 and outcome.findings
    if outcome.object_findings or is_free or outcome.candidate.score.misfit > 0.15:
        outcome = yield from investigation.run(outcome)
    if not outcome.findings and outcome.gaps and (moved := moved_outlines(outcome.gaps)):
        outcome = yield from investigation.slight_mistake(outcome, moved)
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
        notes=(*explanation.notes, *_unchecked_note(outcome)),
        summary=(_summary(outcome, gaps),),
    )
    return DepthComparison(diagnosis, frame, gaps, marks)
