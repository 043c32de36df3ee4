"""Where the usual trainers cannot follow a dataset that is itself exact."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.depth.starting_points import Cloud
from ...core.errors import JobWarning, quoted
from ..cameras.colmap import lens_count

_ORIGINAL = "The original Gaussian splatting trainer"
# Its rasteriser's near plane, in the dataset's units.
_NEAR = 0.2
_LEAST_SHIFT = 0.1


def _share_too_near(cameras: list[Camera], cloud: Cloud) -> float:
    """Of the points in each picture, the largest share that is before the near plane."""
    points, most = cloud.points[:: len(cloud.points) // 1000 + 1], 0.0
    for camera in cameras:
        x, y, z = (points @ camera.view[:3, :3].T + camera.view[:3, 3]).T
        left, right, bottom, top = camera.window
        seen = (x > left * -z) & (x < right * -z) & (y > bottom * -z) & (y < top * -z)
        most = max(most, float((seen & (-z <= _NEAR)).sum() / max(1, seen.sum())))
    return most


def limits(pictures: dict[str, Camera], cloud: Cloud, format: str) -> Iterator[JobWarning]:
    """Warnings about what a trainer will get wrong in this dataset."""
    cameras = list(pictures.values())
    shift = max(np.hypot(view.cx - view.width / 2, view.cy - view.height / 2) for view in cameras)
    if shift >= _LEAST_SHIFT:
        text = (
            f"The principal point is up to {shift:.1f} px off the picture's centre. {_ORIGINAL} "
            "ignores that, while gsplat, nerfstudio and Instant NGP follow it. To centre it, use "
            "no lens shift, cropped render region or off-axis stereo."
        )
        yield JobWarning("off-centre", text)
    if (lenses := lens_count(pictures)) > 1:
        text = (
            f"The views have {lenses:,} different intrinsics. A tool that takes one camera for all "
            "pictures cannot follow that: give it views with one lens."
        )
        yield JobWarning("several-lenses", text)
    places = np.array([np.linalg.inv(camera.view)[:3, 3] for camera in cameras])
    if np.ptp(places, axis=0).max() <= 1e-6 * max(1, np.abs(places).max()):
        text = (
            "All views are from one place, and trainers need many. Use an orbit, several cameras, "
            "or the frames of a moving camera."
        )
        yield JobWarning("one-viewpoint", text)
    if not len(cloud.points):
        text = (
            "The views show no solid surface, so there are no starting points, and splatting "
            "trainers need some. Check where the cameras look, and their clip range."
        )
        yield JobWarning("no-points", text)
    elif _share_too_near(cameras, cloud) > 0.1:
        text = (
            f"{_ORIGINAL} draws nothing within {_NEAR} units of a camera, and surfaces are that "
            "close. Scale the scene up, or move the cameras back."
        )
        yield JobWarning("surfaces-too-near", text)
    if format == "colmap" and (odd := [name for name in pictures if not name.isascii()]):
        text = (
            f"The COLMAP loaders of gsplat 1.5 and nerfstudio may fail on names such as "
            f"{quoted(odd[:1])}. Give the cameras names in ASCII."
        )
        yield JobWarning("non-ascii-names", text)
