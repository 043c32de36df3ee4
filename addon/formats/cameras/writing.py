"""What the writers of computer vision formats share: the cameras they hold, and pictures' names.

They are always in Blender's world and units, whatever the target.
"""

from itertools import groupby

import numpy as np

from ...core.camera.decomposition import BLENDER_FROM_CV
from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..depth_files import view_stems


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


def by_picture(cameras: list[Camera]) -> dict[str, Camera]:
    """A shot's cameras, in order, by the names of their pictures."""
    names = [
        f"{stem}.png"
        for _, views in groupby(cameras, lambda camera: camera.frame)
        for stem in view_stems([(view.frame, view.name, view.stereo_eye) for view in views])
    ]
    return dict(zip(names, cameras, strict=True))


def cv_from_world(camera: Camera) -> Array:
    """World to camera with x right, y down and z forward, with an exact rotation."""
    pose = np.linalg.inv(BLENDER_FROM_CV @ camera.view)
    left, _, right = np.linalg.svd(pose[:3, :3])
    pose[:3, :3] = left @ right
    return np.asarray(np.linalg.inv(pose) + 0.0)
