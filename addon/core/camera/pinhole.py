"""The camera of one picture, independent of any engine's convention."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..maths.transforms import Array


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole or orthographic camera at one frame, for one stereo eye.

    `view` takes Blender's world to eye space (x right, y up, looking along -Z), and lengths are in
    Blender units. `fx`, `fy`, `cx` and `cy` are in pixels, from the top left corner with centres
    at 0.5. In an orthographic camera `fx` and `fy` are pixels per unit. `fps` is the frame
    rate of the scene that it comes from.
    """

    view: Array
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    near: float
    far: float
    orthographic: bool = False
    name: str = "Camera"
    frame: int = 1
    stereo_eye: str | None = None
    fps: float | None = None

    @property
    def window(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top of the picture in eye space, at distance 1."""
        return (
            -self.cx / self.fx,
            (self.width - self.cx) / self.fx,
            (self.cy - self.height) / self.fy,
            self.cy / self.fy,
        )

    @property
    def aspect(self) -> float:
        """The displayed width divided by the displayed height. It includes the pixel aspect."""
        return (self.width / self.fx) / (self.height / self.fy)

    @property
    def fov(self) -> tuple[float, float]:
        """The horizontal and vertical field of view in radians, without lens shift."""
        return 2 * math.atan(self.width / 2 / self.fx), 2 * math.atan(self.height / 2 / self.fy)

    def resized(self, width: int, height: int) -> Camera:
        """A camera with the same frustum and another resolution."""
        scale_x, scale_y = width / self.width, height / self.height
        return replace(
            self,
            width=width,
            height=height,
            fx=self.fx * scale_x,
            fy=self.fy * scale_y,
            cx=self.cx * scale_x,
            cy=self.cy * scale_y,
        )

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.view[:3, :3]) < 0)

    @property
    def sheared(self) -> bool:
        """Whether the axes differ from orthonormal by more than float32 rounding."""
        axes = self.view[:3, :3]
        return bool(np.abs(axes @ axes.T - np.eye(3)).max() > 4e-6)


def pixel_rays(camera: Camera, x: Array, y: Array) -> tuple[Array, Array]:
    """The eye-space origins and directions of the rays through these pixel positions.

    The directions have z = -1, so a ray's parameter is the distance along the view axis.
    """
    on_image_plane = np.stack(
        np.broadcast_arrays((x - camera.cx) / camera.fx, (camera.cy - y) / camera.fy, 0.0), -1
    )
    forward = np.array([0.0, 0.0, -1.0])
    if camera.orthographic:
        return on_image_plane, np.broadcast_to(forward, on_image_plane.shape)
    return np.zeros_like(on_image_plane), on_image_plane + forward
