"""Other views that an engine may have drawn: another frame, another camera, or a misbuilt view."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...camera.conventions import Convention, axes_matrix, eye_from_blender_eye, view_matrix
from ...camera.pinhole import Camera
from ...maths.transforms import Array, rotate, translate
from ..findings import Finding
from .encodings import DumpEncoding
from .fitting import Hypothesis, Score, score
from .hypotheses import known_encodings
from .inputs import FrameSource, Steps
from .residuals import DepthField, EnginePixels

_PREVIEW_WIDTH = 360
_MOST_CAMERAS = 12


@dataclass(frozen=True, eq=False)
class OtherView:
    """A view to try, with the finding to report if the dump shows it."""

    frame: int
    camera: str | None
    finding: Finding
    view: Array | None = None


def _frame_view(camera: Camera, frame: int) -> OtherView:
    if abs(frame - camera.frame) == 1:
        fix = "Check for an off-by-one: Blender usually counts frames from 1."
    else:
        fix = "Check the frame rate, and where the engine's time starts."
    message = f"The dump shows frame {frame}, and not frame {camera.frame}. {fix}"
    return OtherView(frame, None, Finding("frame", message))


def frame_views(camera: Camera, frames: range, motion_frames: list[int]) -> list[OtherView]:
    """The neighbours, the ends of the range, and the frames that another frame rate leads to."""
    if not frames:
        return []
    now, fps = camera.frame, camera.fps or 24
    at_other_rates = [
        round(now * ratio) for rate in (24, 30, 60) for ratio in (fps / rate, rate / fps)
    ]
    wanted = [now - 1, now + 1, *motion_frames, frames[0], now - 2, now + 2]
    wanted += [frame for frame in at_other_rates if frame in frames]
    return [_frame_view(camera, frame) for frame in dict.fromkeys(wanted) if frame != now]


def camera_views(camera: Camera, names: list[str]) -> list[OtherView]:
    views = []
    for name in [name for name in names if name != camera.name][:_MOST_CAMERAS]:
        message = (
            f"The dump shows camera {name!r}, and not {camera.name!r}. Use that camera in the "
            "engine, or give the engine's with --camera."
        )
        views.append(OtherView(camera.frame, name, Finding("camera", message)))
    return views


def _misbuilt(camera: Camera, convention: Convention) -> Iterator[tuple[str, str, Array]]:
    """The usual wrong view matrices in the target's convention, with their causes and messages."""
    view = view_matrix(camera, convention)
    pose, rotation = np.linalg.inv(view), view.copy()
    rotation[:3, 3] = 0
    eye = pose[:3, 3]
    yield "not-inverted", "The camera's transform is used as the view matrix. Invert it.", pose
    message = "The view's rotation is transposed, which turns the camera the other way."
    yield "transposed", message, rotation.T @ translate(-eye)
    yield "transposed", message, translate(view[:3, 3]) @ rotation.T
    message = "The view's translation is {}, and must be -R eye, where R is its upper 3x3."
    yield "translation", message.format("-eye"), translate(-eye) @ rotation
    yield "translation", message.format("+R eye"), rotation @ translate(eye)
    yield "translation", message.format("0"), rotation
    yield "identity", "The view matrix is the identity. Check that it is set.", np.eye(4)
    message = "The camera looks the opposite way. Negate its forward vector."
    yield "direction", message, rotate(np.pi, (0, 1, 0)) @ view
    axes = axes_matrix(convention.world_axes)
    if not np.array_equal(axes, np.eye(4)):
        message = (
            "The camera and the meshes are in different world axes. In the target's world, "
            f"Blender's x,y,z is {convention.world_axes}: convert each of them once."
        )
        for change in (axes, axes.T, axes @ axes):
            yield "world-axes", message, view @ change
        message = "The change of world axes was applied to the camera's own axes too."
        yield "world-axes", message, axes @ view
        message = "The eye is in Blender's axes, and the rotation in the target's. Convert it too."
        yield "world-axes", message, rotation @ translate(-axes[:3, :3].T @ eye)
    message = "The camera and the meshes differ in handedness: one of them has z negated."
    yield "handedness", message, view @ np.diag([1, 1, -1, 1])


def misbuilt_views(camera: Camera, convention: Convention) -> list[OtherView]:
    views, blender_from_eye = [], np.linalg.inv(eye_from_blender_eye(convention))
    for cause, message, view in _misbuilt(camera, convention):
        in_blender = blender_from_eye @ view @ convention.world_from_blender
        if not np.allclose(in_blender, camera.view, atol=1e-5):
            views.append(OtherView(camera.frame, None, Finding(cause, message), in_blender))
    return views


def _preview_size(width: int, height: int) -> tuple[int, int]:
    """A small size of as nearly the same shape as possible."""
    if width <= 1.4 * _PREVIEW_WIDTH:
        return width, height
    widths = np.arange(_PREVIEW_WIDTH - 60, _PREVIEW_WIDTH + 60)
    heights = widths * height / width
    best = np.abs(heights - heights.round()).round(6).argmin()
    return int(widths[best]), max(4, round(heights[best]))


@dataclass(frozen=True, eq=False)
class ViewMatch:
    """Another view that was rendered, and how well the dump fits it."""

    view: OtherView
    hypothesis: Hypothesis
    score: Score


class ViewTrials:
    """Renders other views small, and the one that fits best at the dump's size."""

    def __init__(
        self, source: FrameSource, convention: Convention, samples: EnginePixels,
        size: tuple[int, int], encoding: DumpEncoding,
    ) -> None:  # fmt: skip
        self._source, self._convention, self._samples = source, convention, samples
        self._size, self._encoding = size, encoding
        self.cameras: dict[int, Camera] = {}

    def _try(self, view: OtherView, size: tuple[int, int]) -> Steps[ViewMatch | None]:
        frame = yield from self._source.render(view.frame, view.camera, size, view.view)
        if frame is None:
            return None
        if view.camera is None and view.view is None:
            self.cameras[view.frame] = frame.camera
        field, samples = DepthField(frame), self._samples
        encodings = [*known_encodings(field, self._convention, samples.dump.step), self._encoding]
        hypotheses = [Hypothesis(field, encoding) for encoding in encodings]
        matches = [ViewMatch(view, option, score(option, samples)) for option in hypotheses]
        return min(matches, key=lambda match: round(match.score.loss, 2))

    def best_of(self, views: list[OtherView], misfit: float) -> Steps[ViewMatch | None]:
        """The view that fits best, if it leaves less than half of `misfit`."""
        preview_size, best = _preview_size(*self._size), None
        for view in views:
            match = yield from self._try(view, preview_size)
            if match and (best is None or match.score.loss < best.score.loss):
                best = match
                if preview_size == self._size and best.score.loss < 0.01:
                    break
        if best and best.score.misfit < misfit / 2 and preview_size != self._size:
            best = yield from self._try(best.view, self._size)
        return best if best and best.score.misfit < min(misfit / 2, 0.15) else None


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
