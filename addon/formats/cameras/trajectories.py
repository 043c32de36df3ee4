"""Trajectories: files with one camera-to-world pose on each line, in OpenCV's camera axes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError
from ...core.maths.transforms import quaternion_from_rotation
from .writing import cv_from_world


def tum_text(cameras: Iterable[Camera]) -> str:
    """TUM's trajectory format, with the time in seconds. It holds no lens."""
    lines: dict[int, str] = {}
    for camera in cameras:
        if camera.frame in lines:
            raise ClipspaceError(
                f"Frame {camera.frame} has several views, and the tum format holds one pose for "
                "each time. Export one camera and one stereo eye at a time."
            )
        pose = np.linalg.inv(cv_from_world(camera))
        numbers = np.append(pose[:3, 3], np.roll(quaternion_from_rotation(pose), -1)) + 0.0
        time = camera.frame / (camera.fps or 1)
        lines[camera.frame] = f"{time:.9f} {' '.join(f'{value:.15g}' for value in numbers)}\n"
    return "# timestamp tx ty tz qx qy qz qw\n" + "".join(lines[frame] for frame in sorted(lines))
