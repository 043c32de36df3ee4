"""A fitted hypothesis together with the objects that it leaves unexplained."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...camera.conventions import Convention
from ..causes import Reference
from ..findings import Finding
from .alignment import ALIGNED
from .explanation import CameraFindings, explain
from .hypotheses import SETTLED, Candidate
from .object_differences import Mark, ObjectDifferences
from .pixel_differences import (
    Difference,
    clamp_finding,
    confirms_camera,
    cut_off_finding,
    difference,
    shared_silhouettes,
)
from .residuals import EnginePixels


@dataclass(frozen=True, eq=False)
class Outcome:
    """A candidate in words, with the objects that it leaves unexplained."""

    candidate: Candidate
    explanation: CameraFindings
    gaps: Difference | None = None
    object_findings: tuple[Finding, ...] = ()
    marks: tuple[Mark, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self.explanation.findings, *self.object_findings)


def outcome_of(candidate: Candidate, pixels: EnginePixels, convention: Convention) -> Outcome:
    hypothesis = candidate.hypothesis
    frame = hypothesis.reference.frame
    explanation = explain(Reference(frame.lens, frame.camera, convention), candidate, pixels)
    if hypothesis.motion is not None or hypothesis.other_projection:
        return Outcome(candidate, explanation)
    gaps = difference(hypothesis, pixels)
    unit = convention.unit_scale
    if cut_off := cut_off_finding(gaps, frame, unit) or clamp_finding(gaps, frame, unit):
        is_new = cut_off.cause not in {finding.cause for finding in explanation.findings}
        return Outcome(candidate, explanation, gaps, (cut_off,) if is_new else ())
    if not (gaps.strictly_farther.any() or gaps.nearer.any()):
        return Outcome(candidate, explanation, gaps)
    objects = ObjectDifferences(gaps, frame)
    return Outcome(candidate, explanation, gaps, tuple(objects.findings()), tuple(objects.marks()))


def camera_is_lost(outcome: Outcome) -> bool:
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


def unless_by_chance(
    outcome: Outcome, plain: Candidate, pixels: EnginePixels, convention: Convention
) -> Outcome:
    """A floor fits under many alignments. One that leaves objects over must line up silhouettes."""
    hypothesis = outcome.candidate.hypothesis
    if hypothesis.motion is not None and outcome.candidate.score.misfit > SETTLED:
        # Most objects may have moved together, while others show that the camera has not.
        fallback = outcome_of(plain, pixels, convention)
        return fallback if fallback.gaps and confirms_camera(fallback.gaps) else outcome
    if (
        np.array_equal(hypothesis.alignment, ALIGNED)
        or not outcome.gaps
        or not outcome.object_findings
    ):
        return outcome
    fallback = outcome_of(plain, pixels, convention)
    assert fallback.gaps
    least = max(0.2, shared_silhouettes(fallback.gaps))
    return outcome if shared_silhouettes(outcome.gaps) > least else fallback
