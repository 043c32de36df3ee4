"""The options that all commands on a scene share."""

from __future__ import annotations

from dataclasses import dataclass

from .convention import ConventionOptions
from .declaring import option


@dataclass(frozen=True)
class ShotOptions(ConventionOptions):
    """The options that choose a job's views: the scene, cameras, frames and resolution."""

    scene: str = option(str, "", "Scene", "The scene, if not the active one", metavar="NAME")
    view_layer: str = option(
        str, "", "View Layer",
        "The view layer. The default is the active one if it renders, else the first that does",
        metavar="NAME",
    )  # fmt: skip
    camera: tuple[str, ...] = option(
        tuple,
        (),
        "Camera",
        "A camera to use instead of the scene's and its markers'",
        metavar="NAME",
    )
    selected_cameras: bool = option(bool, False, "Selected Cameras", "Use every selected camera")
    all_cameras: bool = option(bool, False, "All Cameras", "Use every camera of the scene")
    frames: str = option(
        str, "", "Frames",
        "Frames such as 7, 1-250x2 or -10--1, joined by commas, or scene for the scene's range. "
        "The default is the current frame",
        metavar="RANGE",
    )  # fmt: skip
    resolution: str = option(
        str, "", "Resolution",
        "The picture's size in pixels, such as 640x480, in place of the scene's",
        metavar="WxH",
    )  # fmt: skip
