"""The search for one mistake that gives a dump, where a fit is very free or leaves a rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...camera.conventions import Convention
from ...errors import quoted
from ..causes import Reference
from ..findings import Finding
from ..frames.explanation import CameraFindings, explain, explain_unknown_curve, explain_unmatched
from ..frames.fitting import Fit, Hypothesis, keeps_the_order
from ..frames.hypotheses import HypothesisSearch, possible_encodings
from ..frames.inputs import FrameSource, SceneState, Steps
from ..frames.outcomes import Outcome, camera_is_lost, outcome_of
from ..frames.pixel_differences import confirms_camera, difference
from ..frames.read_back import read_back_mistake
from ..frames.residuals import DepthField, EnginePixels, sampled
from .bounds import lies_within_objects
from .other_views import OtherView, OtherViews, frames_along_path
from .search import Confirmed, ReplaySearch


def _says_less(confirmed: Confirmed, outcome: Outcome) -> bool:
    """Whether the fit has the same cause, and also names the objects that the replay misses."""
    causes = {finding.cause for finding in outcome.explanation.findings}
    has_same_cause = confirmed.finding.cause in causes
    return has_same_cause and bool(outcome.object_findings) and confirmed.misfit > 0.005


class Investigation:
    """Goes on where the `fits` to Blender's own frame have ended."""

    def __init__(
        self, fits: HypothesisSearch, pixels: EnginePixels, convention: Convention,
        source: FrameSource,
    ) -> None:  # fmt: skip
        self._fits, self._pixels, self._convention, self._source = fits, pixels, convention, source
        self._field = fits.plain.hypothesis.reference

    def misread(self, loss: float) -> Steps[Finding | None]:
        """A mistake in the read-back that fits far better than `loss`."""
        fields, samples = [self._field], self._fits.samples
        if turned := (yield from self._source.render_turned()):
            fields.append(DepthField(turned))
        for field in fields:
            if finding := read_back_mistake(field, samples, self._fits.likely_encodings, loss):
                return finding
        return None

    def _search(self, scene: SceneState, outcome: Outcome) -> ReplaySearch:
        encoding = outcome.candidate.hypothesis.encoding
        possible = possible_encodings(self._field, self._convention, self._fits.samples)
        gaps = difference(Hypothesis(self._field, encoding), self._pixels)
        differs = gaps.wrong if gaps.wrong.any() else gaps.strictly_farther
        encodings = list(dict.fromkeys([*possible, encoding]))
        return ReplaySearch(scene, self._convention, self._pixels, encodings, differs)

    def _outcome_of_mistake(self, confirmed: Confirmed, before: Outcome) -> Outcome:
        """If the mistake was found with fitted clip planes, those are a finding too."""
        fitted, plain, frame = before.candidate, self._fits.plain, self._field.frame
        is_fitted = fitted.has_fitted_encoding and confirmed.encoding == fitted.hypothesis.encoding
        hypothesis = Hypothesis(self._field, confirmed.encoding)
        fit = Fit(hypothesis, fitted.fit.neighbours if is_fitted else ())
        candidate = replace(plain, fit=fit, has_fitted_encoding=is_fitted)
        values = explain(
            Reference(frame.lens, frame.camera, self._convention), candidate, self._pixels
        )
        findings = (confirmed.finding, *values.findings) if is_fitted else (confirmed.finding,)
        cause, objects = confirmed.finding.cause, confirmed.finding.objects
        marks = tuple(replace(mark, cause=cause) for mark in before.marks if mark.text in objects)
        explanation = CameraFindings(findings, values.notes, engine=confirmed.camera)
        return Outcome(candidate, explanation, marks=marks)

    def _in_other_view(self, view: OtherView) -> Steps[Outcome | None]:
        """A view that gives most of the dump, with the objects that are missing or extra in it."""
        field = DepthField((yield from self._source.render(view.frame, view.camera)))
        candidate = HypothesisSearch(field, self._convention, sampled(self._pixels, field)).run()
        if candidate.score.misfit > 0.15 or candidate.freedom >= 2:
            return None
        outcome = outcome_of(candidate, self._pixels, self._convention)
        if any(finding.cause == "object-differs" for finding in outcome.findings):
            return None
        findings = (view.finding, *outcome.explanation.findings)
        explanation = CameraFindings(findings, outcome.explanation.notes, engine=field.camera)
        return replace(outcome, explanation=explanation)

    def _along_the_cameras_path(self, outcome: Outcome, others: OtherViews) -> Outcome:
        """A camera that stands elsewhere may be where Blender's is at another time."""
        camera, engine = self._field.camera, outcome.explanation.engine
        estimate = frames_along_path(camera, engine.view, others.cameras) if engine else None
        if not estimate:
            return outcome
        frames, sideways = estimate
        if sideways > 0.15:
            return outcome
        message = (
            f"The camera is where Blender's is at about frame {camera.frame + frames:.2f}, and "
            f"not at frame {camera.frame}. Check the frame rate, where the engine's time starts, "
            "and the interpolation."
        )
        findings = (Finding("frame", message, ("position",)),)
        return replace(outcome, explanation=replace(outcome.explanation, findings=findings))

    def _as_missing(self, search: ReplaySearch, outcome: Outcome) -> Confirmed | None:
        """What is behind a missing object may have its outline, and pass for its back faces."""
        findings = outcome.object_findings
        if outcome.explanation.findings or all(f.cause != "object-differs" for f in findings):
            return None
        search.attempt(search.matrices.without({name for f in findings for name in f.objects}))
        return search.best()

    def _replay(self, scene: SceneState, outcome: Outcome) -> Steps[Outcome | None]:
        """Draw the scene at other times, through other cameras and with the usual mistakes."""
        search = self._search(scene, outcome)
        others = OtherViews(search, self._source)
        is_open = bool(outcome.object_findings) or camera_is_lost(outcome)
        # Where one cause in the projection gives the whole dump, only another lens can say more.
        if is_open or not outcome.gaps or len(outcome.findings) > 1:
            stages: list[Callable[[], Steps[None]]] = [
                search.attempt_states,
                partial(search.attempt_base_meshes, self._source),
                others.attempt_likely_frames,
                others.attempt_cameras,
                search.attempt_usual,
            ]
        else:
            stages = [others.attempt_likely_frames, others.attempt_cameras]
        for stage in (*stages, others.attempt_all_times):
            yield from stage()
            if confirmed := search.best():
                if _says_less(confirmed, outcome):
                    return outcome
                return self._outcome_of_mistake(confirmed, outcome)
        # A frame that merely lacks an object cannot be told from a missing object.
        is_only_missing = is_open and outcome.gaps and not outcome.gaps.nearer.any()
        if is_only_missing and (confirmed := self._as_missing(search, outcome)):
            return self._outcome_of_mistake(confirmed, outcome)
        view = None if is_only_missing else others.nearest_view()
        if view and (in_view := (yield from self._in_other_view(view))):
            return in_view
        if is_open:
            for candidate in reversed(self._fits.moved_cameras):
                if search.confirms_motion(candidate.hypothesis):
                    outcome = outcome_of(candidate, self._pixels, self._convention)
                    break
        if outcome.candidate.hypothesis.motion is None:
            return None
        return self._along_the_cameras_path(outcome, others)

    def slight_mistake(self, outcome: Outcome, moved_ids: list[int]) -> Steps[Outcome]:
        """A dump that is within all tolerances may still be another frame's, or another pose's."""
        if scene := (yield from self._source.state(self._field.camera.frame)):
            search = self._search(scene, outcome)
            yield from search.attempt_base_meshes(self._source)
            yield from OtherViews(search, self._source).attempt_neighbours()
            if confirmed := search.best():
                return self._outcome_of_mistake(confirmed, outcome)
        names = dict.fromkeys(self._field.frame.names.get(value, "") for value in moved_ids)
        note = f"The outline of {quoted(names)} is off by about a pixel, which is tolerated."
        notes = (*outcome.explanation.notes, note)
        return replace(outcome, explanation=replace(outcome.explanation, notes=notes))

    def run(self, outcome: Outcome) -> Steps[Outcome]:
        """A better outcome than that of the best fit, or else that one."""
        plain, samples, candidate = self._fits.plain, self._fits.samples, outcome.candidate
        if finding := (yield from self.misread(candidate.score.loss)):
            return Outcome(plain, CameraFindings((finding,)))
        is_lost = camera_is_lost(outcome)
        if not (outcome.findings or is_lost):
            return outcome
        scene = yield from self._source.state(self._field.camera.frame)
        if scene and (replayed := (yield from self._replay(scene, outcome))):
            return replayed
        is_right_in_part = outcome.gaps and confirms_camera(outcome.gaps)
        is_poor = candidate.has_fitted_encoding or (
            candidate.score.misfit > 0.3 and not is_right_in_part
        )
        if (is_lost or (outcome.object_findings and is_poor)) and keeps_the_order(
            self._field, samples
        ):
            return Outcome(plain, explain_unknown_curve())
        if is_lost and scene and outcome.findings:
            is_lost = not lies_within_objects(scene, candidate.hypothesis, samples)
        return Outcome(plain, explain_unmatched()) if is_lost else outcome
