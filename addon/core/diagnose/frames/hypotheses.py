"""The search for the simplest hypothesis that explains a dump from one of Blender's frames."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...camera.conventions import Convention
from ...camera.pinhole import Camera
from ...maths.transforms import Array, rotate, translate
from .alignment import (
    ALIGNED,
    about,
    displacement,
    distinct,
    nearest_in_family,
    principal_point,
    refine,
    search,
    simpler_alignments,
)
from .encodings import DumpEncoding, buffer_encoding, free_encodings, usual_encodings
from .fitting import (
    Fit,
    FreeNumbers,
    Hypothesis,
    Score,
    order_cost,
    refined,
    resolves_the_scene,
    rough_loss,
    score,
    spoils_exact_samples,
    with_fitted_encoding,
)
from .projection_causes import usual_alignments
from .residuals import DepthField, EnginePixels, distance_of

# The share of differing samples below which a hypothesis leaves nothing to search for.
SETTLED = 0.02
# The freer a hypothesis is, the less it may leave unexplained: (freedom, share of samples).
_CREDIBLE = ((2.0, 0.4), (3.5, 0.15), (np.inf, 0.04))
# The number of samples near edges that must agree with a hypothesis that moves the picture.
_EDGES = 40
_STRETCHES = 1.02 ** np.arange(-40, 41)
# How much freedom each part of a hypothesis adds.
_USUAL, _FLIP, _USUAL_ALIGNMENT = 0.5, 0.3, 1.0
_FITTED_ENCODING, _FITTED_ALIGNMENT, _FITTED_MOTION = 1.9, 2.0, 2.5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A scored fit. `freedom` ranks it: of those that fit about equally well, the lowest wins."""

    fit: Fit
    score: Score
    freedom: float
    has_fitted_encoding: bool = False

    @property
    def hypothesis(self) -> Hypothesis:
        return self.fit.hypothesis


def known_encodings(field: DepthField, convention: Convention, step: float) -> list[DumpEncoding]:
    camera = field.camera
    return [buffer_encoding(camera, convention), *usual_encodings(camera, convention, step)]


def possible_encodings(
    field: DepthField, convention: Convention, samples: EnginePixels
) -> list[DumpEncoding]:
    """The depth buffer, and the known encodings that put what was drawn between the clip planes."""
    camera, drawn = field.camera, samples.values[~samples.blank]
    buffer, *others = known_encodings(field, convention, samples.dump.step)
    distances = {encoding: encoding.distance(drawn) for encoding in others}
    return [buffer] + [
        encoding
        for encoding, distance in distances.items()
        if ((distance > 0.99 * camera.near) & (distance < camera.far)).mean() > 0.9
    ]


def about_as_good(loss: float, best_loss: float) -> bool:
    return loss <= 1.4 * best_loss + 0.01


class HypothesisSearch:
    """Tries ever freer hypotheses, and stops as soon as one leaves nothing to explain."""

    def __init__(self, field: DepthField, convention: Convention, samples: EnginePixels) -> None:
        self._field, self._convention, self.samples = field, convention, samples
        camera = field.camera
        self._size = camera.width, camera.height
        self._known = known_encodings(field, convention, samples.dump.step)
        self.within_one = bool(np.abs(samples.values).max() <= 1)
        self._free = free_encodings(camera.orthographic, samples.dump.step, self.within_one)
        self._candidates: list[Candidate] = []
        # These may leave much unexplained that Blender's camera does not see.
        self.moved_cameras: list[Candidate] = []
        for encoding in self._known:
            self._add(Fit(Hypothesis(field, encoding)), 0)
        self.plain = self.best
        plausible = self._plausible_encodings()
        self.likely_encodings = list(dict.fromkeys([self._known[0], *plausible]))

    @property
    def best(self) -> Candidate:
        least = min(candidate.score.loss for candidate in self._candidates)
        good = (c for c in self._candidates if about_as_good(c.score.loss, least))
        return min(good, key=lambda candidate: (candidate.freedom, candidate.score.loss))

    def _add(self, fit: Fit, freedom: float, fitted: bool = False, edges: int = 0) -> None:
        """Keep a fit if it is credible. A flat surface fits any other, so some need `edges`."""
        hypothesis = fit.hypothesis
        result = score(hypothesis, self.samples)
        credible = next(misfit for limit, misfit in _CREDIBLE if freedom < limit)
        if freedom and (result.drawn_misfit > credible or result.edges < edges):
            return
        if fitted and not resolves_the_scene(hypothesis, self.samples):
            return
        # A fit that squeezes the picture onto a line or a point makes any two surfaces agree.
        scales = np.abs(hypothesis.alignment[:2])
        if freedom >= _FITTED_ALIGNMENT and not ((scales > 0.12) & (scales < 8)).all():
            return
        if freedom >= _FITTED_ENCODING and spoils_exact_samples(
            hypothesis, self.plain.hypothesis, self.samples
        ):
            return
        if hypothesis.encoding.description:
            freedom += _USUAL
        # A symmetric scene fits mirrored too.
        freedom += _FLIP * int((hypothesis.alignment[:2] < 0).sum())
        self._candidates.append(Candidate(fit, result, freedom, fitted))

    def _likeliest_known(self, hypothesis: Hypothesis, slack: float) -> Hypothesis:
        """With the known encoding that suits it best, preferring the depth buffer."""
        options = [replace(hypothesis, encoding=encoding) for encoding in self.likely_encodings]
        losses = np.array([score(option, self.samples, slack).loss for option in options])
        losses[0] -= 0.05
        return options[int(losses.argmin())]

    def _with_fitted_encodings(self, hypothesis: Hypothesis, slack: float) -> list[Hypothesis]:
        """With the kinds of encoding that fit best, the likelier first among equals."""
        fitted = (
            with_fitted_encoding(replace(hypothesis, encoding=kind), self.samples)
            for kind in self._free
        )
        starts = [start for start in fitted if start]
        return sorted(starts, key=lambda start: round(10 * score(start, self.samples, slack).loss))

    def _kind_freedom(self, encoding: DumpEncoding) -> float:
        kinds = [(kind.basis, kind.curve) for kind in self._free]
        return _FITTED_ENCODING + kinds.index((encoding.basis, encoding.curve)) / 100

    def _fit_alignment(self, start: Hypothesis, fitted: bool, edges: int) -> None:
        """Fit all four numbers, and then see whether fewer of them do as well."""
        freedom = _FITTED_ALIGNMENT + (self._kind_freedom(start.encoding) if fitted else 0)
        fit = refined(start, self.samples, FreeNumbers(np.eye(4), encoding=fitted))
        whole = fit.hypothesis
        if displacement(whole.alignment, ALIGNED, self._size) < 0.15:
            return
        self._add(fit, freedom + 0.4, fitted, edges)
        if score(whole, self.samples, 0.5).misfit > 0.5:
            return
        for origin, directions in simpler_alignments(self._field.camera, whole.alignment):
            nearest = nearest_in_family(whole.alignment, origin, directions)
            simpler = replace(whole, alignment=nearest)
            if displacement(simpler.alignment, whole.alignment, self._size) < 0.1 * self._size[0]:
                fit = refined(simpler, self.samples, FreeNumbers(directions, encoding=fitted))
                if displacement(fit.hypothesis.alignment, ALIGNED, self._size) > 0.15:
                    self._add(fit, freedom + 0.1 * len(directions), fitted, edges)

    def _is_settled(self) -> bool:
        """Whether all that the engine drew is explained. What it left blank is then missing."""
        best = self.best.score
        return best.drawn_misfit < SETTLED and best.loss - best.misfit < 0.1

    def _is_promising(self, start: Hypothesis, misfit: float = 0.5) -> bool:
        """Whether a rough hypothesis is worth refining. It may be off by 1% of the picture."""
        slack = max(2.0, 0.008 * self._size[0])
        return score(start, self.samples, slack).drawn_misfit < misfit

    def _search_alignments(self) -> None:
        camera, samples = self._field.camera, self.samples
        for alignment in usual_alignments(camera):
            exact = self._likeliest_known(replace(self.plain.hypothesis, alignment=alignment), 0.1)
            # A few of Blender's pixels, enlarged, can only stand for one smooth surface.
            closeness = exact.project(samples)[2].values
            if abs(alignment[0]) > 0.05 or np.ptp(closeness) < 0.05 * closeness.max():
                self._add(Fit(exact), _USUAL_ALIGNMENT)
        if self._is_settled():
            return
        rough = search(order_cost(self._field, samples, 600), camera)
        cost = order_cost(self._field, samples, len(samples.values))
        fine, costs = refine(cost, rough, 0.01, 0.5 / camera.width)
        unflipped_first = np.argsort(costs * 1.5 ** (fine[:, :2] < 0).sum(axis=1))
        for alignment in distinct(fine[unflipped_first], 0.01, 4):
            start = self._likeliest_known(replace(self.plain.hypothesis, alignment=alignment), 2)
            if self._is_promising(start):
                self._fit_alignment(start, fitted=False, edges=_EDGES)
            if self._is_settled():
                return
            for fitted in self._with_fitted_encodings(start, 1.5)[:2]:
                if not self._is_settled() and self._is_promising(fitted, 0.2):
                    self._fit_alignment(fitted, fitted=True, edges=_EDGES)
            if self._is_settled():
                return

    def _search_stretches(self) -> None:
        """Step through the scales of each axis alone and of both.

        A floor that fills most of the picture keeps its order of depths under any of them, so
        the search by that order can miss the one that also lines the objects up.
        """
        principal, few = principal_point(self._field.camera), self.samples.first(500)
        slack = 0.01 * self._size[0]
        for axes in ((1, 0), (0, 1), (1, 1)):
            alignments = about(_STRETCHES[:, None] ** np.array(axes), principal, principal)
            starts = [replace(self.plain.hypothesis, alignment=row) for row in alignments]
            best = min(starts, key=lambda start: score(start, few, slack).loss)
            if self._is_promising(best, 0.1):
                self._fit_alignment(best, fitted=False, edges=_EDGES)

    def _plausible_encodings(self) -> list[DumpEncoding]:
        """The known encodings under which the dump's distances are like Blender's."""
        camera, samples, values = self._field.camera, self.samples, self._field.values
        if not values.any() or samples.blank.all():
            return []
        typical = distance_of(np.median(values[values > 0]), camera)
        engine = np.median(samples.values[~samples.blank])
        gaps = [abs(np.log(encoding.distance(engine) / typical)) for encoding in self._known]
        return [known for known, gap in zip(self._known, gaps, strict=True) if gap < 1.2]

    def _add_motion(self, start: Hypothesis, directions: Array) -> Hypothesis:
        fit = refined(start, self.samples, FreeNumbers(motion=directions), 20)
        x, y, _ = fit.hypothesis.project(self.samples)
        moves = np.hypot((x - self.samples.x) * self._size[0], (y - self.samples.y) * self._size[1])
        # A move has to explain what was drawn. It must not be a way to ignore blank pixels.
        result = score(fit.hypothesis, self.samples)
        if (moves / 2 > 0.3).mean() < 0.05:
            return fit.hypothesis
        self.moved_cameras.append(Candidate(fit, result, _FITTED_MOTION))
        if result.drawn_misfit < 0.5 * self.plain.score.drawn_misfit:
            self._add(fit, _FITTED_MOTION + 0.02 * len(directions), edges=_EDGES)
        return fit.hypothesis

    def _fit_alignment_like(self, moved: Hypothesis) -> None:
        """A turn that nearly fits is a good start for the shift that fits exactly."""
        samples = self.samples
        x, y, _ = moved.project(samples)
        shifts = np.column_stack([x - samples.x, y - samples.y])[np.isfinite(x + y)]
        if len(shifts):
            alignment = np.append((1, 1), np.median(shifts, axis=0))
            self._fit_alignment(replace(moved, motion=None, alignment=alignment), False, _EDGES)

    def _search_motions(self) -> None:
        """A camera that stands or looks elsewhere, but sees some of the same surfaces."""
        samples, every = self.samples, np.eye(6)
        plausible = self._plausible_encodings()
        for encoding in plausible[:1] if self._known[0] in plausible else plausible[:2]:
            still = Hypothesis(self._field, encoding, motion=np.eye(4))
            distance = float(encoding.distance(np.median(samples.values[~samples.blank])))
            starts = [replace(still, motion=m) for m in _motion_grid(self._field.camera, distance)]
            few = samples.first(500)
            starts.sort(key=lambda start: rough_loss(start, few))
            coarse = [
                refined(start, few, FreeNumbers(motion=every), 15).hypothesis
                for start in (still, *starts[:4])
            ]
            best = min(coarse, key=lambda moved: score(moved, samples, 1).loss)
            if not self._is_promising(best, 0.7):
                continue
            moved = self._add_motion(best, every)
            self._fit_alignment_like(moved)
            motion = moved.motion
            assert motion is not None
            turn = motion.copy()
            turn[:3, 3] = 0
            self._add_motion(replace(still, motion=turn), every[:3])
            self._add_motion(replace(still, motion=translate(motion[:3, 3])), every[3:])

    def _search_other_projection(self) -> None:
        """A perspective for an orthographic camera or the reverse, with the same clip planes."""
        camera, few = self._field.camera, self.samples.first(500)
        other = replace(camera, orthographic=not camera.orthographic)
        encoding = buffer_encoding(other, self._convention)
        starts = []
        # The picture's height in units, or at a distance of 1.
        for height in (1.1 ** np.arange(-24, 60 if other.orthographic else 14)).tolist():
            focal = camera.height / height
            other_projection = replace(other, fx=focal * camera.fx / camera.fy, fy=focal)
            starts.append(Hypothesis(self._field, encoding, other_projection=other_projection))
        best = min(starts, key=lambda start: rough_loss(start, few))
        zoom = FreeNumbers(np.array([(1.0, 1, 0, 0)]))
        self._add(refined(best, self.samples, zoom), _FITTED_MOTION, edges=_EDGES // 2)

    def run(self) -> Candidate:
        plain = self.plain.hypothesis
        # A shift of less than a pixel hides within the tolerances, so it is always looked for.
        self._fit_alignment(plain, fitted=False, edges=0)
        if self.plain.score.loss > 0.03:
            for start in self._with_fitted_encodings(plain, 0.3)[:3]:
                fit = refined(start, self.samples, FreeNumbers(encoding=True))
                self._add(fit, self._kind_freedom(start.encoding), fitted=True)
        if not self._is_settled():
            self._search_alignments()
        if not self._is_settled():
            self._search_stretches()
        # A small turn or move of the camera looks much like a shift of the picture.
        if not self._is_settled() or self.best.freedom > _FITTED_ALIGNMENT + 0.15:
            self._search_motions()
        if not self._is_settled():
            self._search_other_projection()
        return self.best


def _motion_grid(camera: Camera, distance: float) -> list[Array]:
    """Rolls, turns and moves from which a local fit reaches those in between."""
    reach = 0.3 if camera.orthographic else min(camera.fov)
    steps = [step for step in product(np.linspace(-0.6, 0.6, 7) * reach, repeat=2) if any(step)]
    # An orbit goes round the world's vertical, through the origin or through what is looked at.
    up, pivots = camera.view[:3, 2], (camera.view[:3, 3], np.array([0, 0, -distance]))
    yaws = np.radians([*range(-90, 0, 10), *range(10, 100, 10)])
    return [
        *(rotate(roll, (0, 0, 1)) for roll in np.radians(np.arange(10, 360, 10))),
        *(rotate(yaw, (0, 1, 0)) @ rotate(pitch, (1, 0, 0)) for yaw, pitch in steps),
        *(translate((x * distance, y * distance, 0)) for x, y in steps),
        *(translate((0, 0, z * distance)) for z in (-0.6, -0.3, -0.15, 0.15, 0.3, 0.6, 1)),
        *(translate(z * distance * up) for z in (-0.4, -0.2, -0.1, 0.1, 0.2, 0.4)),
        *(
            translate(pivot) @ rotate(yaw, up) @ translate(-pivot)
            for pivot in pivots
            for yaw in yaws
        ),
    ]
