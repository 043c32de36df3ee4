"""The options of import."""

from __future__ import annotations

from dataclasses import dataclass

from .declaring import choices, option
from .pasted import PastedOptions

_POSES = choices(
    ("auto", "Automatic", "Tell the direction from the pose's name"),
    ("world-to-camera", "World to Camera", "The pose is a view matrix, or extrinsics"),
    ("camera-to-world", "Camera to World", "The pose is the camera's own transform"),
)
_CAMERA_AXES = choices(
    ("auto", "Automatic", "Take OpenCV's axes, and say so if the others are plausible"),
    ("opencv", "OpenCV", "Y points down, and the camera looks along +Z"),
    ("opengl", "OpenGL", "Y points up, and the camera looks along -Z, as in Blender"),
)


# These options of import are about what is made, so they apply to any source.
FOR_ANY_SOURCE = ("per_picture", "photos", "points", "recenter")


@dataclass(frozen=True)
class ImportOptions(PastedOptions):
    """What a camera source leaves open, and what is made from it."""

    resolution: str = option(
        str,
        "",
        "Resolution",
        "The picture's size, such as 640x480, if the source gives none",
        metavar="WxH",
    )
    pose: str = option(str, "auto", "Pose", "Which way a pose maps, if no format fixes it", _POSES)
    camera_axes: str = option(
        str, "auto", "Camera Axes", "The axes of a pose that comes with K", _CAMERA_AXES
    )
    per_picture: bool = option(
        bool,
        False,
        "Camera per Picture",
        "Make a camera for each picture, named after it, and not one animated camera",
    )
    photos: bool = option(bool, True, "Photos", "Show the photos that are found as backgrounds")
    points: bool = option(bool, True, "Points", "Add a COLMAP model's points as a point cloud")
    recenter: bool = option(
        bool, False, "Recenter", "Move the middle of the cameras to the origin, and all with it"
    )
    intrinsics: str = option(
        str,
        "",
        "Intrinsics",
        "The lens for a source that has only poses: fx,fy,cx,cy in pixels, or a calibration file",
        metavar="fx,fy,cx,cy|FILE",
    )
