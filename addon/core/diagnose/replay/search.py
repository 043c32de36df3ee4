"""Ranks mistakes by how near their pictures come to a dump, and confirms the best."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...camera.conventions import Convention
from ...camera.pinhole import Camera
from ...depth.geometry import Geometry
from ...depth.rasteriser import MAX_FRAGMENTS, Fragments, Triangles
from ...errors import quoted
from ...maths.transforms import Array, determinants
from ..causes import HEADINGS
from ..findings import Finding
from ..frames.encodings import DumpEncoding
from ..frames.fitting import Hypothesis
from ..frames.inputs import FrameSource, SceneState, Steps
from ..frames.residuals import EnginePixels
from .drawing import Grid, Picture, Window
from .mistakes import usual_mistakes
from .scene_matrices import NAMES, Mistake, SceneMatrices

_COARSE_PIXELS, _FINE_PIXELS = 2500, 50_000
_CONFIRMED = 5
# A mistake must give at least this many pixels that differed, and may miss this share of them.
_FEWEST_EXPLAINED, _MOST_MISFIT = 16, 0.1
# The work that a search may take, in triangles drawn, and what a mesh and an instance count as.
_BUDGET, _PER_MESH, _PER_INSTANCE = 160_000_000, 400, 30
# GPUs clip triangles inexactly that a wrong last row stretches far past the screen.
_PROJECTIVE_INEXACTNESS = 0.02
_FIT_INEXACTNESS = 0.003

_STATE_FINDINGS = {
    "cull front": Finding(
        "object-differs",
        f"The engine draws the back faces of {NAMES}, and culls the front faces. Check the winding "
        "order and the culling mode.",
    ),
    "cull back": Finding(
        "object-missing",
        f"The engine leaves out the faces of {NAMES} that look away from the camera, and Blender "
        "shows both sides. Turn culling off for them, or flip their normals.",
    ),
    "cull none": Finding(
        "object-extra",
        f"The engine draws the back faces of {NAMES}, which Blender leaves out because of Backface "
        "Culling. Cull them in the engine too, or turn that setting off.",
    ),
    "cull mirrored": Finding(
        "object-differs",
        f"The engine draws the back faces of {NAMES}. A negative scale reverses the winding order, "
        "so swap the front face for such objects.",
    ),
    "farthest": Finding(
        "reversed-z",
        "The farthest surface wins at each pixel. Make the depth comparison and the clear value "
        "suit the projection: less and 1, or greater and 0 for reversed Z.",
        ("object-differs",),
    ),
}


@dataclass(frozen=True, eq=False)
class Replay:
    """A mistake as it was drawn: in which of `_faces`' states, and for which of the encodings.

    `loss` falls as the picture comes nearer to the dump, also while little of it agrees.
    `overdraw` is the number of fragments for each pixel.
    """

    mistake: Mistake
    state: str
    encoding: int
    loss: float
    overdraw: float


@dataclass(frozen=True, eq=False)
class Confirmed:
    """A mistake that gives the dump."""

    finding: Finding
    encoding: DumpEncoding
    misfit: float
    camera: Camera | None


@dataclass(frozen=True, eq=False)
class _Baseline:
    """The right picture on a grid, and where the dump has any surface of the right scene."""

    grid: Grid
    picture: Picture
    is_right_surface: Array


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The numbers of a grid's pixels that speak for and against a mistake.

    `explained` and `missed` each count all such pixels, and then those near edges. `spoiled` pixels
    agree only without the mistake. `instances` has the row of each one that is seen to be at fault.
    """

    explained: Array
    missed: Array
    spoiled: int
    instances: Array


def _faces(fragments: Fragments, geometry: Geometry, state: str) -> Array:
    """The fragments that a state of the pipeline draws, in an order in which the last one wins.

    The empty state culls as Blender does.
    """
    is_front = fragments.is_front != (determinants(geometry.matrices) < 0)[fragments.instances]
    if state == "cull none":
        return np.arange(len(is_front))
    if state == "cull mirrored":
        return np.flatnonzero(fragments.is_front)
    if state in ("cull back", "cull front"):
        return np.flatnonzero(is_front == (state == "cull back"))
    is_one_sided = np.repeat(
        np.array([mesh.one_sided for mesh, _ in geometry.runs], bool),
        [len(rows) for _, rows in geometry.runs],
    )
    drawn = np.flatnonzero(is_front | ~is_one_sided[fragments.instances])
    return drawn[::-1] if state == "farthest" else drawn


def _window(differs: Array) -> Window:
    rows, columns = (np.flatnonzero(differs.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return 0, differs.shape[0], 0, differs.shape[1]
    return int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1


class ReplaySearch:
    """Tries mistakes on a coarse grid over the pixels that `differ`, until its budget is spent."""

    def __init__(
        self, scene: SceneState, convention: Convention, pixels: EnginePixels,
        encodings: Sequence[DumpEncoding], differs: Array,
    ) -> None:  # fmt: skip
        self.convention, self._pixels, self._encodings = convention, pixels, encodings
        self.matrices = SceneMatrices(scene, convention)
        self._window, self._spent = _window(differs), 0
        self._triangles = [(scene.geometry.runs, Triangles(scene.geometry))]
        self._coarse = self._grid(self._window, _COARSE_PIXELS, encodings)
        self._right = self.matrices.with_view(self.matrices.view, "", "")
        self._tried: dict[object, Replay | None] = {}
        self._replays: list[Replay] = []
        self._fine: dict[tuple[int, int], list[_Baseline]] = {}
        self._loss_as_blender = 0.0
        self.plain = self.attempt(self._right)
        self._replays.clear()

    def _grid(self, window: Window, count: int, encodings: Sequence[DumpEncoding]) -> Grid:
        camera = self.matrices.scene.camera
        return Grid(self._pixels, camera, self.convention, encodings, window, count)

    def has_spent(self, share: float) -> bool:
        return self._spent > share * _BUDGET

    def _triangles_of(self, geometry: Geometry) -> Triangles:
        """Those of the scene that was asked for are kept, and those of the last other one."""
        for runs, triangles in self._triangles:
            if runs == geometry.runs:
                return triangles
        triangles = Triangles(geometry)
        self._triangles[1:] = [(geometry.runs, triangles)]
        # Blender has had to evaluate these meshes too.
        self._spent += 8 * len(triangles.instances)
        return triangles

    def _fragments(self, grid: Grid, mistake: Mistake) -> Fragments | None:
        geometry = mistake.scene.geometry
        triangles = self._triangles_of(geometry)
        self._spent += len(triangles.instances) + _PER_MESH * len(geometry.runs)
        return grid.fragments(triangles, mistake.mvps)

    def _is_projective(self, mistake: Mistake) -> bool:
        model_views = np.linalg.inv(self.matrices.projection) @ mistake.mvps
        return bool(np.abs(model_views[:, 3, :3]).max(initial=0) > 1e-6)

    def _drawn(self, mistake: Mistake, states: Iterable[str]) -> Iterator[Replay]:
        if fragments := self._fragments(self._coarse, mistake):
            self._spent += 10 * len(fragments.pixels)
            overdraw = len(fragments.pixels) / _COARSE_PIXELS
            for state in states:
                faces = _faces(fragments, mistake.scene.geometry, state)
                losses = self._coarse.losses(self._coarse.picture(fragments, faces))
                yield Replay(mistake, state, int(losses.argmin()), float(losses.min()), overdraw)

    def _winding(self, mistake: Mistake) -> set[bool]:
        mirrored = determinants(mistake.scene.geometry.matrices) < 0
        return set(((np.linalg.det(mistake.mvps) < 0) != mirrored).tolist())

    def attempt(self, mistake: Mistake) -> Replay | None:
        """Draw a mistake with and without culling, as the engine's state is not known."""
        self._spent += _PER_INSTANCE * len(mistake.mvps)
        if not np.isfinite(mistake.mvps).all():
            return None
        # Many mistakes come to the same in a given scene.
        rounded = np.round(np.arcsinh(mistake.mvps), 4) + 0.0
        key = mistake.scene.geometry.runs, hash(rounded.tobytes())
        if key not in self._tried:
            states = ["", "cull back"]
            if any(mesh.one_sided for mesh, _ in mistake.scene.geometry.runs):
                states.append("cull none")
            # An engine may or may not make up for a mirroring by swapping the front face.
            if self._winding(mistake) != self._winding(self._right):
                states.append("cull front")
            replays = self._drawn(mistake, states)
            self._tried[key] = min(replays, key=lambda replay: replay.loss, default=None)
        elif self._tried[key] is self.plain:
            return self.plain
        if replay := self._tried[key]:
            self._replays.append(replay := replace(replay, mistake=mistake))
        return replay

    def attempt_states(self) -> Steps[None]:
        """The right matrices, with the wrong culling or depth test."""
        yield 0.9
        for replay in self._drawn(self._right, ["", *_STATE_FINDINGS]):
            if replay.state:
                mistake = replace(self._right, finding=_STATE_FINDINGS[replay.state])
                self._replays.append(replace(replay, mistake=mistake))
            else:
                self._loss_as_blender = replay.loss

    def attempt_base_meshes(self, source: FrameSource) -> Steps[None]:
        if geometry := (yield from source.base_meshes()):
            message = (
                f"The engine draws {NAMES} without modifiers, skinning and shape keys. Export the "
                "evaluated meshes, or apply the skin."
            )
            self.attempt(self.matrices.with_meshes(geometry, message))

    def attempt_usual(self) -> Steps[None]:
        for number, mistake in enumerate(usual_mistakes(self.matrices)):
            if self.has_spent(1):
                return
            self.attempt(mistake)
            if number % 50 == 0:
                yield 0.9

    def _baselines(self, encoding: int, count: int) -> list[_Baseline]:
        """On `count` pixels over the differences, and on a coarse grid over the whole picture."""
        if (encoding, count) not in self._fine:
            camera, encodings = self.matrices.scene.camera, [self._encodings[encoding]]
            grids = [self._grid(self._window, count, encodings)]
            if (whole := (0, camera.height, 0, camera.width)) != self._window:
                grids.append(self._grid(whole, _COARSE_PIXELS, encodings))
            self._fine[encoding, count] = [
                _Baseline(
                    grid,
                    grid.picture(fragments, _faces(fragments, self._right.scene.geometry, "")),
                    grid.shows_any_of(fragments),
                )
                for grid in grids
                if (fragments := self._fragments(grid, self._right))
            ]
        return self._fine[encoding, count]

    def _changed_instances(self, mistake: Mistake) -> Array:
        """Whether a mistake moves or reshapes each instance of the scene that was asked for."""
        right = self._right
        if mistake.mvps is right.mvps:
            return np.ones(len(right.mvps), bool)
        changed: Array = np.logical_not(
            np.isclose(mistake.mvps, right.mvps, rtol=1e-4, atol=1e-4).all(axis=(1, 2))
        )
        for (mesh, rows), (other, _) in zip(
            right.scene.geometry.runs, mistake.scene.geometry.runs, strict=True
        ):
            changed[rows] |= mesh is not other
        return changed

    def _evidence(self, replay: Replay, baseline: _Baseline) -> _Evidence | None:
        """How a mistake's picture compares with the right one on a grid.

        To take an object away explains nothing, as that is how any missing object looks.
        """
        mistake, grid, right = replay.mistake, baseline.grid, baseline.picture
        if not (fragments := self._fragments(grid, mistake)):
            return None
        picture = grid.picture(fragments, _faces(fragments, mistake.scene.geometry, replay.state))
        inexactness = mistake.inexactness
        if self._is_projective(mistake):
            inexactness = _PROJECTIVE_INEXACTNESS
        agrees = grid.errors(picture, inexactness)[0] <= 1
        agreed = grid.errors(right)[0] <= 1
        gained = agrees & ~agreed
        if mistake.mvps is not self._right.mvps:
            is_telling, at_fault = ~baseline.is_right_surface, [right, picture]
        elif replay.state == "cull none":
            is_telling, at_fault = gained, [picture]
        else:
            # Only an object's own far side tells a wrong state from that object being missing.
            is_lost = np.isin(fragments.instances, right.instances[gained & ~grid.at_silhouette[0]])
            without_lost = grid.picture(fragments, np.flatnonzero(~is_lost))
            is_telling, at_fault = grid.errors(without_lost)[0] > 1, [right]
        explained = gained
        if mistake.finding.cause != "object-missing":
            explained = gained & is_telling & grid.is_drawn[0] & (picture.instances >= 0)
        missed = ~agrees & ~grid.at_silhouette[0]
        near_edge, inner = grid.near_edge[0], gained & ~grid.at_silhouette[0]
        instances = np.concatenate([shown.instances[inner] for shown in at_fault])
        return _Evidence(
            explained=np.array([explained.sum(), (explained & near_edge).sum()]),
            missed=np.array([missed.sum(), (missed & near_edge).sum()]),
            spoiled=int((agreed & ~agrees).sum()),
            instances=instances[instances >= 0],
        )

    def _with_names(self, mistake: Mistake, instances: Array) -> Finding | None:
        """The finding with the objects that the mistake changes, those with most pixels first."""
        finding = mistake.finding
        if NAMES not in finding.message:
            return finding
        sizes = np.bincount(instances, minlength=len(mistake.mvps))
        sizes *= self._changed_instances(mistake) & (sizes >= min(4, sizes.max()))
        rows = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        objects = tuple(dict.fromkeys(mistake.scene.geometry.names[row] for row in rows))
        if not objects:
            return None
        message = finding.message.replace(NAMES, quoted(objects, 4), 1)
        return replace(finding, message=message, objects=objects)

    def _confirm(self, replay: Replay) -> Confirmed | None:
        """A mistake must give the surfaces that differ, and the edges among them.

        A floor without its edges looks the same from many places.
        """
        mistake, count = replay.mistake, _FINE_PIXELS
        if replay.overdraw * _FINE_PIXELS >= MAX_FRAGMENTS / 3 or self._is_projective(mistake):
            count = _COARSE_PIXELS
        parts = []
        for baseline in self._baselines(replay.encoding, count):
            if not (evidence := self._evidence(replay, baseline)):
                return None
            parts.append(evidence)
        if not parts:
            return None
        explained = np.sum([part.explained for part in parts], axis=0)
        missed = np.sum([part.missed for part in parts], axis=0)
        spoiled = sum(part.spoiled for part in parts)
        misfit = float((missed / np.maximum(explained + missed, 1)).max())
        # Silhouettes do not count as missed, but a tiny move must not just trade some for others.
        if explained[0] < max(_FEWEST_EXPLAINED, 3 * spoiled) or misfit > _MOST_MISFIT:
            return None
        finding = self._with_names(mistake, np.concatenate([part.instances for part in parts]))
        if not finding:
            return None
        return Confirmed(finding, self._encodings[replay.encoding], misfit, mistake.camera)

    def confirms_motion(self, hypothesis: Hypothesis) -> bool:
        """Whether a fitted camera gives the dump, with the surfaces that Blender's does not see."""
        assert hypothesis.motion is not None
        camera = self.matrices.scene.camera
        moved = replace(camera, view=np.linalg.inv(hypothesis.motion) @ camera.view)
        mistake = self.matrices.seen_by(moved, Finding("position", ""))
        self.attempt(replace(mistake, inexactness=_FIT_INEXACTNESS))
        return self.best() is not None

    def best(self) -> Confirmed | None:
        """The first of the mistakes tried since the last call that gives the dump, if any does."""
        replays, self._replays = self._replays, []
        if not replays or not self.plain:
            return None
        least = min(replay.loss for replay in replays)
        # `plain` has the culling that fits best, so a mistake in the culling cannot beat it.
        is_state = all(replay.mistake.mvps is self._right.mvps for replay in replays)
        to_beat = self._loss_as_blender if is_state else self.plain.loss
        limit = min(1.3 * least + 0.02 * to_beat, 0.7 * to_beat)
        close = [replay for replay in replays if replay.loss <= limit]
        # Mistakes with the same loss have the same picture, so one of each cause will do.
        distinct: dict[tuple[float, str], Replay] = {}
        for replay in close:
            distinct.setdefault((round(replay.loss, 4), replay.mistake.finding.cause), replay)
        chosen = [distinct[key] for key in sorted(distinct, key=lambda key: key[0])[:_CONFIRMED]]
        verdicts = (self._confirm(replay) for replay in sorted(chosen, key=close.index))
        confirmed = [verdict for verdict in verdicts if verdict]
        if not confirmed:
            return None
        least = min(option.misfit for option in confirmed)
        tied = [option for option in confirmed if option.misfit <= 1.5 * least + 0.005]
        first = tied[0]
        if first.finding.objects:
            # Whichever mistake in the objects it is, it is true that they differ.
            differing = (option for option in tied if option.finding.cause == "object-differs")
            first = next(differing, first)
        finding = first.finding
        if others := sorted({option.finding.cause for option in tied} - {finding.cause}):
            headings = ", ".join(HEADINGS[other] for other in others)
            message = f"{finding.message} The same picture would come from: {headings}."
            finding = replace(finding, message=message, alternatives=tuple(others))
        return replace(first, finding=finding)
