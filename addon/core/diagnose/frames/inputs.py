"""What a frame comparison is given. Pictures are indexed [row, column], top row first."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from ...camera.blender_camera import Lens
from ...camera.pinhole import Camera
from ...maths.transforms import Array

T = TypeVar("T")

# Work that yields its progress between renders, so that the user can stop it.
Steps = Generator[float, None, T]


@dataclass(frozen=True, eq=False)
class DepthDump:
    """An engine's depth picture, with the precision of the format that it was stored in.

    Integers are scaled to 0..1, and `step` is the difference between two of them. It is 0 for
    floats, which are exact to `relative_step` times their value. `notes` say how the file was read.
    """

    values: Array
    step: float = 0.0
    relative_step: float = 2.0**-23
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class BlenderFrame:
    """One view as Blender renders it.

    `linear` is the distance along the view axis in Blender units, and infinite where nothing was
    hit. `names` has the object's name for each of the `ids`.
    """

    camera: Camera
    lens: Lens
    linear: Array
    ids: Array
    names: Mapping[int, str]


class FrameSource(Protocol):
    """Renders other views of the scene, for an engine that does not show the one asked for."""

    @property
    def frame_range(self) -> range:
        """The frames of the scene's animation. It is empty if nothing is animated."""

    @property
    def camera_names(self) -> Sequence[str]:
        """The cameras that Blender could render with."""

    def render(
        self, frame: int, camera: str | None, size: tuple[int, int], view: Array | None = None
    ) -> Steps[BlenderFrame | None]:
        """Render a camera, or the one that was asked for, at a width and a height.

        `view` replaces the camera's view matrix. The result is None if there is no such view.
        """

    def render_models(
        self, change: Callable[[Array], Array], size: tuple[int, int]
    ) -> Steps[BlenderFrame | None]:
        """Render the view that was asked for, with `change` applied to all world matrices.

        It has no ids. It is None if `change` changes nothing, or if the scene is too large.
        """
