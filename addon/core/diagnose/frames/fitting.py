"""Hypotheses of how an engine made its depth dump, scored and refined on a sample of its pixels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...camera.pinhole import Camera, pixel_rays
from ...maths.transforms import Array, rotate, translate
from .alignment import ALIGNED, Cost, overlap
from .encodings import DumpEncoding
from .residuals import (
    SNAPPING,
    Decoded,
    DepthField,
    EnginePixels,
    closeness,
    distance_of,
    ray_lengths,
)

_FEWEST_SAMPLES = 60
_NUDGE = 1e-6
_MOST_SPOILED = 0.15


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One way in which the dump may come from a frame that Blender rendered.

    `motion` takes the engine's eye space to Blender's, if the two cameras stand apart.
    `other_projection` is the engine's camera, if it has the other type of projection.
    """

    reference: DepthField
    encoding: DumpEncoding
    alignment: Array = field(default_factory=lambda: ALIGNED)
    motion: Array | None = None
    other_projection: Camera | None = None

    def project(self, pixels: EnginePixels) -> tuple[Array, Array, Decoded]:
        """Where the engine's pixels are in Blender's picture, and how close."""
        camera = self.reference.camera
        x = self.alignment[0] * pixels.x + self.alignment[2]
        y = self.alignment[1] * pixels.y + self.alignment[3]
        lengths = ray_lengths(camera, x, y) if self.encoding.basis == "radial" else 1.0
        decoded = pixels.decoded(self.encoding, camera, lengths)
        if self.motion is None and self.other_projection is None:
            return x, y, decoded
        size = np.array([camera.width, camera.height]) / 2
        origins, rays = pixel_rays(
            self.other_projection or camera, (x + 1) * size[0], (y + 1) * size[1]
        )
        # A blank pixel has no point to move, so it ends up outside the picture.
        points = origins + rays * np.where(pixels.blank, np.nan, decoded.distance)[:, None]
        if self.motion is not None:
            points = points @ self.motion[:3, :3].T + self.motion[:3, 3]
        distance = -points[:, 2]
        divisor = 1 if camera.orthographic else np.where(distance > 0, distance, np.nan)
        x = (camera.cx + camera.fx * points[:, 0] / divisor) / size[0] - 1
        y = (camera.cy - camera.fy * points[:, 1] / divisor) / size[1] - 1
        return x, y, replace(decoded, values=closeness(distance, camera), lowest=0.0)


@dataclass(frozen=True, eq=False)
class Score:
    """How well a hypothesis fits.

    `misfit` is the share of the compared samples that differ by more than their tolerance. `loss`
    also counts smaller differences. `edges` is the number of samples that agree at an edge of both.
    `drawn_misfit` is `misfit` without silhouettes and the samples that the engine left blank.
    """

    loss: float
    misfit: float
    edges: int
    drawn_misfit: float


def score(hypothesis: Hypothesis, samples: EnginePixels, slack: float = SNAPPING) -> Score:
    """`slack` is the distance in pixels by which a surface may be off."""
    x, y, decoded = hypothesis.project(samples)
    blender = hypothesis.reference.sample(x, y)
    difference, telling = decoded.difference(blender.values)
    compared = telling & blender.inside
    enough = max(min(_FEWEST_SAMPLES, len(x) / 2), 1)
    if hypothesis.motion is not None or hypothesis.other_projection:
        enough = max(enough, 0.3 * (~samples.blank).sum())
    if compared.sum() < enough or not overlap(hypothesis.alignment) > 0.45:
        return Score(1.0, 1.0, 0, 1.0)
    tolerance = 0.3 * decoded.noise + slack * blender.slope + 1.02 * blender.bend + 1e-30
    beyond_noise = np.maximum(np.abs(difference) - decoded.noise, 0)
    errors = np.nan_to_num(beyond_noise / tolerance, nan=2)[compared]
    assert samples.at_edge is not None
    at_edge = samples.at_edge & (blender.bend > 0.2 * blender.slope + 1e-5 * blender.values)
    edges = int((errors[at_edge[compared]] <= 1).sum())
    # At a silhouette nearly anything is within the tolerance.
    is_smooth = blender.bend <= 0.45 * blender.slope + 0.01 * blender.values
    drawn = errors[(is_smooth & ~samples.blank)[compared]]
    return Score(
        loss=float((np.minimum(errors, 1) ** 2).mean()),
        misfit=float((errors > 1).mean()),
        edges=edges,
        drawn_misfit=float((drawn > 1).mean()) if len(drawn) >= 10 else 1.0,
    )


def resolves_the_scene(hypothesis: Hypothesis, samples: EnginePixels) -> bool:
    """Whether the decoded depths rise and fall with Blender's.

    An encoding that squeezes the scene into the dump's noise agrees with any picture.
    """
    x, y, decoded = hypothesis.project(samples)
    blender = hypothesis.reference.sample(x, y)
    both = blender.inside & ~samples.blank & (blender.values > 0)
    if both.sum() < 12:
        return False
    ours, theirs = (
        np.ptp(np.quantile(values[both], (0.02, 0.98)))
        for values in (blender.values, decoded.values)
    )
    return bool(theirs > 0.3 * ours and np.median(decoded.noise[both]) < ours)


def spoils_exact_samples(fitted: Hypothesis, plain: Hypothesis, samples: EnginePixels) -> bool:
    """Whether a fit that hardly moves the picture gives up many samples that agreed exactly.

    A rasteriser may tilt one large triangle, such as a floor, by a fraction of a pixel, and a fit
    then follows it. Another camera or encoding would have changed all surfaces.
    """
    camera, drawn = plain.reference.camera, ~samples.blank
    x, y, _ = fitted.project(samples)
    pixels = np.hypot((x - samples.x) * camera.width, (y - samples.y) * camera.height) / 2
    if not np.quantile(pixels[drawn], 0.9) < 1.5:
        return False

    def is_exact(hypothesis: Hypothesis) -> Array:
        x, y, decoded = hypothesis.project(samples)
        blender = hypothesis.reference.sample(x, y)
        return np.asarray(np.abs(blender.values - decoded.values) <= decoded.noise)[drawn]

    return bool((is_exact(plain) & ~is_exact(fitted)).mean() > _MOST_SPOILED)


def rough_loss(hypothesis: Hypothesis, samples: EnginePixels) -> float:
    """A loss that still tells better from worse where no sample agrees yet."""
    x, y, decoded = hypothesis.project(samples)
    blender = hypothesis.reference.sample(x, y)
    drawn = ~samples.blank
    gaps = np.abs(blender.values - decoded.values)[drawn] / (decoded.values[drawn].std() + 1e-30)
    return float(np.where(blender.inside[drawn], np.sqrt(np.minimum(gaps, 1)), 0.7).mean())


def order_cost(reference: DepthField, samples: EnginePixels, count: int) -> Cost:
    """A cost of alignments that needs no encoding, since every encoding keeps the order of depths.

    The samples are sorted by the engine's value. Under the right alignment Blender's depths at
    those samples are then sorted too, so the sum of their steps is as small as it can be.
    """
    order = np.argsort(np.where(samples.blank, np.inf, samples.values)[:count], kind="stable")
    x, y = (positions[order].astype(np.float32) for positions in (samples.x, samples.y))
    height, width = reference.values.shape
    ranks = reference.ranks.ravel()

    def cost(alignments: Array) -> Array:
        scale_x, scale_y, offset_x, offset_y = alignments.astype(np.float32).T[..., None]
        column = (scale_x * x + offset_x + 1) * np.float32(width / 2)
        row = (scale_y * y + offset_y + 1) * np.float32(height / 2)
        inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        counts = inside.sum(axis=1)
        # The samples inside, of one alignment after another.
        seen = ranks[row[inside].astype(np.int32) * width + column[inside].astype(np.int32)]
        owner = np.repeat(np.arange(len(alignments)), counts)
        steps = np.abs(np.diff(seen)) * (owner[1:] == owner[:-1])
        means = np.bincount(owner, seen, len(counts)) / np.maximum(counts, 1)
        spread = np.bincount(owner, np.abs(seen - means[owner]), len(counts))
        costs = (np.bincount(owner[1:], steps, len(counts)) + 2) / (spread + 1e-9)
        return np.where(counts >= min(30, len(x) / 2), costs, np.inf)

    return cost


def keeps_the_order(field: DepthField, samples: EnginePixels) -> bool:
    """Whether the dump's values are some rising or falling function of Blender's distances."""
    blender = field.sample(samples.x, samples.y)
    is_smooth = blender.bend <= 0.45 * blender.slope + 0.01 * blender.values
    used = is_smooth & ((blender.values > 0) | ~samples.blank)
    assert samples.at_edge is not None
    if (used & samples.at_edge).sum() < _FEWEST_SAMPLES or not np.ptp(samples.values[used]):
        return False
    ours, theirs = (
        np.searchsorted(np.sort(values), values) + np.searchsorted(np.sort(values), values, "right")
        for values in (blender.values[used], samples.values[used])
    )
    gaps = min(np.abs(ours - theirs), np.abs(ours + theirs - 2 * used.sum()), key=np.sum)
    is_off = (gaps > 0.08 * used.sum()) | samples.blank[used] | (blender.values[used] == 0)
    return bool(is_off.mean() < 0.03)


def with_fitted_encoding(hypothesis: Hypothesis, samples: EnginePixels) -> Hypothesis | None:
    """Fit the encoding by RANSAC: the line through two samples that suits most others."""
    reference, encoding = hypothesis.reference, hypothesis.encoding
    x, y, _ = hypothesis.project(samples)
    blender = reference.sample(x, y)
    smooth = blender.bend <= 0.2 * blender.slope + 1e-5 * blender.values
    usable = blender.inside & ~samples.blank & (blender.values > 0) & smooth
    if usable.sum() < 12:
        return None
    distance = distance_of(blender.values[usable], reference.camera)
    basis = encoding.basis_at(distance, ray_lengths(reference.camera, x, y)[usable])[:500]
    values = encoding.straightened(samples.values[usable])[:500]
    first, second = np.random.default_rng(0).integers(len(basis), size=(2, 120))
    apart = np.abs(basis[first] - basis[second]) > max(0.1 * basis.std(), 1e-4 * abs(basis.mean()))
    slopes = (values[first] - values[second]) / (basis[first] - basis[second])
    offsets = values[first] - slopes * basis[first]
    errors = np.abs((values - offsets[:, None]) / slopes[:, None] - basis)
    # The logarithm rewards a line that many samples are exactly on, however far off the rest are.
    costs = np.log(errors + 1e-3 * basis.std()).mean(axis=1)
    costs = np.where(apart & np.isfinite(costs), costs, np.inf)
    if not np.isfinite(costs.min()):
        return None
    best = costs.argmin()
    fitted = replace(encoding, offset=float(offsets[best]), slope=float(slopes[best]))
    return replace(hypothesis, encoding=fitted)


@dataclass(frozen=True, eq=False)
class FreeNumbers:
    """What a fit may change.

    Each row of `alignment` (n, 4) is a direction in which the alignment may move. Each row of
    `motion` (n, 6) is a turn about the eye and a move, the latter in units of the median depth.
    """

    alignment: Array = field(default_factory=lambda: np.zeros((0, 4)))
    motion: Array = field(default_factory=lambda: np.zeros((0, 6)))
    encoding: bool = False

    @property
    def count(self) -> int:
        return len(self.alignment) + len(self.motion) + 2 * self.encoding


def _stepper(
    hypothesis: Hypothesis, samples: EnginePixels, free: FreeNumbers
) -> Callable[[Array], Hypothesis]:
    """A function that changes the free numbers by small steps, which are all of like size."""
    drawn, encoding = ~samples.blank, hypothesis.encoding
    values = encoding.straightened(samples.values[drawn])
    middle, spread = float(np.median(values)), float(values.std())
    distance = float(encoding.distance(np.median(samples.values[drawn])))

    def change(step: Array) -> Hypothesis:
        shift, move, line = np.split(step, np.cumsum([len(free.alignment), len(free.motion)]))
        changed = replace(hypothesis, alignment=hypothesis.alignment + shift @ free.alignment)
        if len(move):
            turn, offset = np.split(move @ free.motion, 2)
            angle = float(np.linalg.norm(turn))
            motion = np.eye(4) if hypothesis.motion is None else hypothesis.motion
            motion = translate(offset * distance) @ motion
            changed = replace(changed, motion=motion @ rotate(angle, turn) if angle else motion)
        if len(line):
            # The line is moved, and turned about the middle of the values.
            factor = float(np.exp(line[1]))
            start = float(middle + line[0] * spread + (encoding.offset - middle) * factor)
            fitted = replace(encoding, offset=start, slope=encoding.slope * factor)
            changed = replace(changed, encoding=fitted)
        return changed

    return change


@dataclass(frozen=True, eq=False)
class Fit:
    """A refined hypothesis, with one for each free direction that the samples fit about as well."""

    hypothesis: Hypothesis
    neighbours: tuple[Hypothesis, ...] = ()

    def error(self, measure: Callable[[Hypothesis], Array]) -> Array:
        """The uncertainty of numbers that are computed from the hypothesis."""
        middle = measure(self.hypothesis)
        squares = [(measure(neighbour) - middle) ** 2 for neighbour in self.neighbours]
        return np.asarray(np.sqrt(sum(squares, np.zeros_like(middle))))


def refined(
    hypothesis: Hypothesis, samples: EnginePixels, free: FreeNumbers, rounds: int = 14
) -> Fit:
    """Robust Gauss-Newton on the free numbers."""
    neighbours: tuple[Hypothesis, ...] = ()
    for _ in range(rounds):
        change, count = _stepper(hypothesis, samples, free), free.count
        x, y, decoded = hypothesis.project(samples)
        blender = hypothesis.reference.sample(x, y)
        difference, telling = decoded.difference(blender.values)
        columns = []
        for nudge in np.eye(count) * _NUDGE:
            new_x, new_y, new = change(nudge).project(samples)
            moved = blender.gradient_x * (new_x - x) + blender.gradient_y * (new_y - y)
            columns.append((moved - (new.values - decoded.values)) / _NUDGE)
        tolerance = decoded.noise + SNAPPING * blender.slope + blender.bend
        jacobian, errors = np.array(columns).T / tolerance[:, None], difference / tolerance
        used = telling & blender.inside & np.isfinite(jacobian.sum(axis=1) + errors)
        if used.sum() < 2 * count:
            break
        jacobian, errors = jacobian[used], errors[used]
        # Cauchy weights, which narrow as the fit improves.
        width = max(1.0, 1.5 * float(np.quantile(np.abs(errors), 0.6)))
        weighted = jacobian / (1 + (errors / width) ** 2)[:, None]
        strengths, directions = np.linalg.eigh(weighted.T @ jacobian)
        # The damping holds still what the scene does not show, such as a move along a floor.
        strengths = np.maximum(strengths, 0) + 100 * width**2
        step = -directions @ (directions.T @ (weighted.T @ errors) / strengths)
        hypothesis = change(step * min(1, 0.2 / (np.abs(step).max() + 1e-30)))
        spreads = directions * 3 / np.sqrt(strengths)
        neighbours = tuple(change(step + spread) for spread in spreads.T)
        if np.abs(jacobian @ step).max() < 0.02:
            break
    return Fit(hypothesis, neighbours)
