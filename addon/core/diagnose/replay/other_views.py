"""Other views that an engine may have drawn: the scene at another time, or another camera."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...camera.pinhole import Camera
from ...depth.geometry import Geometry
from ...maths.transforms import Array
from ..findings import Finding
from ..frames.inputs import FrameSource, SceneState, Steps
from .scene_matrices import SceneMatrices
from .search import ReplaySearch

_MOST_CAMERAS = 12
_SPREAD_FRAMES = 24
# The share of the search's budget that other times may take.
_SHARE_OF_BUDGET = 0.4
# Between two frames, straight lines stand in for Blender's curves.
_BETWEEN_FRAMES_INEXACTNESS = 0.002
# What may be at another time: the whole scene, only the camera, or only the objects.
_PARTS = ("scene", "camera", "objects")


@dataclass(frozen=True, eq=False)
class OtherView:
    """A view that Blender can render, the finding for it, and its replay's loss."""

    frame: int
    camera: str | None
    finding: Finding
    loss: float


def _time_finding(part: str, time: float, now: int) -> Finding:
    fix = "Check the frame rate, the unit of time, where the engine's time starts, and looping."
    if abs(time - now) == 1:
        fix = "Check for an off-by-one: Blender usually counts frames from 1."
    when = f"frame {time:g}" if time == round(time) else f"about frame {time:.1f}"
    if part == "scene":
        return Finding("frame", f"The dump shows {when}, and not frame {now}. {fix}")
    if part == "camera":
        wrong, right = "camera is", "objects are"
    else:
        wrong, right = "objects are", "camera is"
    message = (
        f"The {wrong} as at {when}, and the {right} as at frame {now}. Update both before drawing, "
        "and check that both are animated."
    )
    return Finding("frame", message)


def _likely_frames(camera: Camera, frames: range) -> list[int]:
    """The neighbours, the ends of the range, and where a wrong rate or unit of time leads."""
    now, fps = camera.frame, camera.fps or 24
    ratios = [ratio for rate in (24, 25, 30, 60) for ratio in (fps / rate, rate / fps)]
    ratios += [2, 0.5, fps, 1 / fps]
    others = [round(start + (now - start) * r) for r in ratios for start in (0, frames[0])]
    others.append(frames[-1] - (now - frames[0]))
    ends = [now - 1, now + 1, frames[0], frames[-1], now - 2, now + 2, 0]
    return ends + [frame for frame in others if frame in frames]


def _between(first: SceneState, second: SceneState, share: float) -> SceneState | None:
    """By linear interpolation. None if the two do not have the same instances and vertices."""

    def mixed(a: Array, b: Array) -> Array:
        return np.asarray(a + (b - a) * share)

    def layout(geometry: Geometry) -> list[tuple[int, range]]:
        return [(len(mesh.vertices), rows) for mesh, rows in geometry.runs]

    ours, theirs = first.geometry, second.geometry
    if layout(ours) != layout(theirs):
        return None
    runs = tuple(
        (
            mesh if mesh is other else replace(mesh, vertices=mixed(mesh.vertices, other.vertices)),
            rows,
        )
        for (mesh, rows), (other, _) in zip(ours.runs, theirs.runs, strict=True)
    )
    geometry = replace(ours, runs=runs, matrices=mixed(ours.matrices, theirs.matrices))
    a, b = first.camera, second.camera
    view = np.linalg.inv(mixed(np.linalg.inv(a.view), np.linalg.inv(b.view)))
    fx, fy = mixed(np.array([a.fx, a.fy]), np.array([b.fx, b.fy])).tolist()
    return replace(first, camera=replace(a, view=view, fx=fx, fy=fy), geometry=geometry)


class OtherViews:
    """Gives a search the other times and cameras."""

    def __init__(self, search: ReplaySearch, source: FrameSource) -> None:
        self._search, self._source = search, source
        self._scene = search.matrices.scene
        self._now = self._scene.camera.frame
        self._losses: dict[tuple[str, float], float] = {}
        self._visited = {self._now}
        self._views: list[OtherView] = []
        self.cameras: dict[int, Camera] = {}

    def _attempt_time(self, state: SceneState, time: float, part: str) -> None:
        scene = self._scene if part == "camera" else state
        camera = self._scene.camera if part == "objects" else state.camera
        finding = _time_finding(part, time, self._now)
        mistake = SceneMatrices(scene, self._search.convention).seen_by(camera, finding)
        if time != round(time):
            mistake = replace(mistake, inexactness=_BETWEEN_FRAMES_INEXACTNESS)
        if replay := self._search.attempt(mistake):
            self._losses[part, time] = replay.loss
            if part == "scene" and time == round(time):
                self._views.append(OtherView(round(time), None, finding, replay.loss))

    def _attempt_frames(self, frames: list[int]) -> Steps[None]:
        for frame in frames:
            if frame in self._visited or self._search.has_spent(_SHARE_OF_BUDGET):
                continue
            self._visited.add(frame)
            if state := (yield from self._source.state(frame)):
                self.cameras[frame] = state.camera
                for part in _PARTS:
                    self._attempt_time(state, frame, part)

    def _nearest(self) -> tuple[str, float]:
        return min(self._losses, key=lambda key: round(self._losses[key], 5))

    def attempt_neighbours(self) -> Steps[None]:
        if self._source.frame_range:
            yield from self._attempt_frames([self._now - 1, self._now + 1])

    def attempt_likely_frames(self) -> Steps[None]:
        if frames := self._source.frame_range:
            yield from self._attempt_frames(_likely_frames(self._scene.camera, frames))

    def _moves(self) -> bool:
        """Whether any frame so far has given another picture."""
        plain = self._search.plain
        return bool(plain and any(loss != plain.loss for loss in self._losses.values()))

    def attempt_all_times(self) -> Steps[None]:
        """Frames all over the range, ever closer round the best, and then between frames."""
        frames = self._source.frame_range
        if not self._moves():
            return
        step = 1 if self._source.is_simulated else -(-len(frames) // _SPREAD_FRAMES)
        if not self._source.is_simulated:
            yield from self._attempt_frames(list(frames[::step]))
        for _ in range(step.bit_length() + 2):
            step, best = -(-step // 2), round(self._nearest()[1])
            yield from self._attempt_frames([best - step, best + step])
        part, best = self._nearest()[0], round(self._nearest()[1])
        for frame in dict.fromkeys((best - 1, best, self._now - 1, self._now)):
            if not self._search.has_spent(1.5 * _SHARE_OF_BUDGET):
                yield from self._attempt_between(frame, part)

    def _attempt_between(self, frame: int, part: str) -> Steps[None]:
        first = yield from self._source.state(frame)
        second = yield from self._source.state(frame + 1)
        if not (first and second):
            return
        best = 0.5
        losses: dict[float, float] = {}
        for step in (0.25, 0.125, 0.06, 0.03, 0.015):
            for share in {best - step, best, best + step} - losses.keys():
                if not (state := _between(first, second, share)):
                    return
                self._attempt_time(state, frame + share, part)
                losses[share] = self._losses.get((part, frame + share), np.inf)
            best = min(losses, key=losses.__getitem__)

    def nearest_view(self) -> OtherView | None:
        """A view that Blender can render, and that is much nearer to the dump than its own."""
        view, plain = min(self._views, key=lambda view: view.loss, default=None), self._search.plain
        return view if view and plain and view.loss < 0.6 * plain.loss else None

    def attempt_cameras(self) -> Steps[None]:
        own = self._scene.camera
        names = [name for name in self._source.camera_names if name != own.name]
        for name in names[:_MOST_CAMERAS]:
            if state := (yield from self._source.state(self._now, name)):
                message = (
                    f"The dump shows camera {name!r}, and not {own.name!r}. Use that camera in the "
                    "engine, or give the engine's with --camera."
                )
                finding = Finding("camera", message)
                # An engine may take the other camera's clip planes and lens, or only its place.
                for camera in (
                    state.camera,
                    replace(state.camera, near=own.near, far=own.far),
                    replace(own, view=state.camera.view),
                ):
                    mistake = self._search.matrices.seen_by(camera, finding)
                    if replay := self._search.attempt(mistake):
                        self._views.append(OtherView(self._now, name, finding, replay.loss))


def frames_along_path(
    camera: Camera, engine_view: Array, neighbours: dict[int, Camera]
) -> tuple[float, float] | None:
    """How many frames the camera needs to reach `engine_view` at its present speed.

    The second number is the share of the way that is left over, sideways to the camera's path.
    """
    pose = np.linalg.inv(camera.view)
    # Positions are weighed against axes by the scene's scale.
    weights = np.array([1, 1, 1, 1 / max(float(np.linalg.norm(pose[:3, 3])), 1.0)])
    way = ((np.linalg.inv(engine_view) - pose) * weights).ravel()
    estimates = []
    for side in (-1, 1):
        if neighbour := neighbours.get(camera.frame + side):
            velocity = side * ((np.linalg.inv(neighbour.view) - pose) * weights).ravel()
            if velocity.any():
                frames = float(way @ velocity / (velocity @ velocity))
                rest = float(np.linalg.norm(way - frames * velocity) / np.linalg.norm(way))
                estimates.append((frames, rest))
    return min(estimates, key=lambda estimate: estimate[1], default=None)
