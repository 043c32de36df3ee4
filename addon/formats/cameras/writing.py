"""What the writers of computer vision formats share: the cameras they hold, and pictures' names.

They are always in Blender's world and units, whatever the target.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import numpy as np

from ...core.camera.conventions import Convention
from ...core.camera.decomposition import BLENDER_FROM_CV
from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError, JobWarning
from ...core.maths.transforms import Array
from ...core.records import View
from ...core.target_views import camera_from_view
from ..depth_files import view_stems
from ..files import spool, write_files, writing


def checked(camera: Camera, format: str) -> Camera:
    for fault, what, fix in (
        (camera.orthographic, "orthographic", "Make it a perspective camera"),
        (camera.mirrored, "mirrored", "Remove the negative scale from it or its parent"),
        (camera.sheared, "sheared", "Give its parents a uniform scale"),
    ):
        if fault:
            raise ClipspaceError(
                f"Camera {camera.name!r} is {what} at frame {camera.frame}, which the {format} "
                f"format cannot hold. {fix}, or export JSON."
            )
    return camera


def unit_warning(convention: Convention) -> list[JobWarning]:
    if convention.unit_scale == 1:
        return []
    text = "This format is always in Blender's units: no unit scale is applied."
    return [JobWarning("unit-scale-ignored", text, "unit_scale")]


def by_picture(cameras: list[Camera]) -> dict[str, Camera]:
    """A shot's cameras, in order, by the names of their pictures."""
    names = [
        f"{stem}.png"
        for _, views in groupby(cameras, lambda each: each.frame)
        for stem in view_stems([(each.frame, each.name, each.stereo_eye) for each in views])
    ]
    return dict(zip(names, cameras, strict=True))


@contextmanager
def collecting(
    format: str,
    path: Path,
    convention: Convention,
    texts: Callable[[dict[str, Camera]], Mapping[Path, str]],
) -> Iterator[Callable[[View], None]]:
    """Gather the views, then write the files that `texts` makes of the cameras by picture name."""
    with writing(path):
        spool(path).close()
    cameras: list[Camera] = []
    yield lambda view: cameras.append(checked(camera_from_view(view, convention), format))
    write_files({file: text.encode() for file, text in texts(by_picture(cameras)).items()})


def cv_from_world(camera: Camera) -> Array:
    """World to camera with x right, y down and z forward, with an exact rotation."""
    pose = np.linalg.inv(BLENDER_FROM_CV @ camera.view)
    left, _, right = np.linalg.svd(pose[:3, :3])
    pose[:3, :3] = left @ right
    return np.asarray(np.linalg.inv(pose) + 0.0)
