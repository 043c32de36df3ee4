"""The options of export."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from .declaring import choices, option
from .shot import ShotOptions

_EXPORT_FORMATS = choices(
    ("auto", "From Extension", "Choose the format by the file's extension"),
    ("json", "JSON", "Cameras and objects as text"),
    ("npz", "NPZ", "Cameras and objects as NumPy arrays, for large scenes"),
    ("opencv", "OpenCV", "K, R, t and rvec in a file for cv2.FileStorage"),
    ("colmap", "COLMAP", "A COLMAP text model in a folder"),
    ("nerfstudio", "Nerfstudio", "A transforms.json"),
    ("gltf", "glTF", "The whole shot, with its meshes and animation, as one .glb file"),
    ("c", "C Header", "Cameras and objects as arrays in a C99 header"),
    ("tum", "TUM", "The camera's trajectory: a time, a position and a quaternion on each line"),
)


@dataclass(frozen=True)
class ExportOptions(ShotOptions):
    """The options of the export verb."""

    format: str = option(str, "auto", "Format", "The file format", _EXPORT_FORMATS)
    objects: tuple[str, ...] = option(
        tuple, (), "Objects", "Export these objects instead of the selected ones", metavar="NAME"
    )
    collection: str = option(
        str, "", "Collection", "Export this collection's objects instead of the selected ones",
        metavar="NAME",
    )  # fmt: skip
    all: bool = option(bool, False, "All Objects", "Export every object that is enabled in renders")
    model_view: bool = option(bool, False, "Model-View", "Add each object's model-view matrix")
    normal: bool = option(bool, False, "Normal Matrix", "Add each object's eye-space normal matrix")
    bounds: bool = option(
        bool, False, "Bounds",
        "Add whether each object is in the frustum, its box in pixels and its depth range",
    )  # fmt: skip
    cull: bool = option(bool, False, "Cull", "Leave out objects that are outside the frustum")
    meshes: Path | None = option(  # noqa: RUF009
        Path, None, "Meshes", "Also write each geometry once to this .glb file, named by its key",
        metavar="FILE.glb",
    )  # fmt: skip
    images: bool = option(
        bool, False, "Images",
        "Also render each view and add coloured points, for a COLMAP or Nerfstudio dataset",
    )  # fmt: skip
    orbit: int = option(
        int, 0, "Orbit",
        "Use this many views on a dome around the chosen objects, with the camera's lens",
    )  # fmt: skip
    resume: bool = option(
        bool, False, "Resume", "With images, keep the views that the same job has already finished"
    )
