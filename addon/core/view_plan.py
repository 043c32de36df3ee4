"""The first stage of a job: which views it is about, decided before anything is evaluated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from .errors import ClipspaceError
from .maths.transforms import Array

MAX_MATRICES = 1_000_000_000


@dataclass(frozen=True, eq=False)
class PlannedView:
    """One camera at one frame. With stereoscopy it has a picture for each eye.

    `camera` is the full name of a camera object, or None for whichever camera the scene renders
    that frame with. A view with a `pose` (camera to world) belongs to no object of the scene. It
    is seen through the evaluator's free camera, and `camera` is only its name.
    """

    frame: int
    camera: str | None = None
    pose: Array | None = None


@dataclass(frozen=True)
class ViewPlan:
    """Every camera at every frame, frame by frame. The views are made as they are iterated."""

    frames: Sequence[int]
    cameras: Sequence[tuple[str | None, Array | None]]

    def __len__(self) -> int:
        return len(self.frames) * len(self.cameras)

    def __iter__(self) -> Iterator[PlannedView]:
        for frame in self.frames:
            for name, pose in self.cameras:
                yield PlannedView(frame, name, pose)


# A whole plan, or some views picked from one.
Views = ViewPlan | Sequence[PlannedView]


def cameras_of(views: Views) -> Sequence[tuple[str | None, Array | None]]:
    """The camera and the pose of the views, without going through every frame of a plan."""
    if isinstance(views, ViewPlan):
        return views.cameras
    return [(view.camera, view.pose) for view in views]


def plan_views(frames: Sequence[int], cameras: Iterable[str] = ()) -> ViewPlan:
    """The views of these camera objects, or of the scene's own camera if none is named."""
    return ViewPlan(frames, [(name, None) for name in cameras] or [(None, None)])


def plan_orbit(frames: Sequence[int], poses: Mapping[str, Array]) -> ViewPlan:
    """The views from these poses, by name."""
    return ViewPlan(frames, list(poses.items()))


def check_size(views: int, matrices_for_objects: int = 0) -> None:
    """Refuse an export that no machine would finish. Each view has three matrices of its own."""
    matrices = views * (3 + matrices_for_objects)
    if matrices > MAX_MATRICES:
        raise ClipspaceError(
            f"This export would hold {matrices:,} matrices in {views:,} views, and the limit is "
            f"{MAX_MATRICES:,}. Export fewer frames, cameras or objects at a time."
        )
