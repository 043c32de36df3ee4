"""The options of depth."""

from __future__ import annotations

from dataclasses import dataclass

from .declaring import choices, option
from .shot import ShotOptions

_DEPTH_FORMATS = choices(
    ("exr", "OpenEXR", "32-bit floats"),
    ("npy", "NumPy", "32-bit floats for numpy.load"),
    ("png", "PNG", "16-bit integers, decoded with the JSON beside them"),
    ("rgb24", "PNG, 24-Bit RGB", "24-bit integers in an 8-bit PNG, for browsers and game engines"),
)
_DEVICES = choices(
    ("cpu", "CPU", "Render with Cycles, which needs no graphics driver and knows transparency"),
    ("gpu", "GPU", "Draw the meshes on the GPU, which is faster and does not run their shaders"),
)
_DEPTH_BUFFERS = choices(
    ("unorm16", "16-Bit Integer", "A 16-bit normalised depth buffer"),
    ("unorm24", "24-Bit Integer", "A 24-bit normalised depth buffer"),
    ("float32", "32-Bit Float", "A floating-point depth buffer"),
)


@dataclass(frozen=True)
class DepthOptions(ShotOptions):
    """The options of the depth verb."""

    format: str = option(str, "exr", "Format", "The format of the depth files", _DEPTH_FORMATS)
    device: str = option(str, "cpu", "Device", "What renders the depth", _DEVICES)
    depth_buffer: str = option(
        str, "float32", "Depth Buffer", "The engine's depth-buffer format", _DEPTH_BUFFERS
    )
    radial: bool = option(
        bool,
        False,
        "Radial Distance",
        "Also write the distance from the eye along each pixel's ray",
    )
    z_fighting: bool = option(
        bool, False, "Z-Fighting",
        "Find surfaces that are closer together than the depth buffer can separate. Needs the GPU",
    )  # fmt: skip
    preview: bool = option(bool, True, "Preview", "Write the side-by-side picture")
    png_scale: float | None = option(
        float, None, "PNG Scale",
        "The distance of one step in a PNG, such as 0.001 for millimetres. "
        "The default spans what each view sees",
    )  # fmt: skip
    color: bool = option(bool, False, "Color", "Also write the scene's own render of each view")
    normals: bool = option(
        bool, False, "Normals", "Also write the surfaces' unit normals, in the target's world axes"
    )
    ids: bool = option(bool, False, "Ids", "Also write an integer for each object and instance")
    points: bool = option(
        bool,
        False,
        "Points",
        "Also write each view's surface points, as a PLY in the target's world",
    )
    resume: bool = option(
        bool, False, "Resume", "Keep the views that the same job has already finished"
    )
