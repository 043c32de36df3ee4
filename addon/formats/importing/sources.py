"""The cameras of any file, folder or pasted text that Import reads."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.errors import ClipspaceError, JobWarning, quoted
from ..cameras import bop, colmap, trajectories
from ..files import reading
from ..reading import markup
from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, intrinsics
from ..reading.members import as_array, checked_numbers
from ..reading.pictures import CAMERA_FILE, Photos, natural_key
from ..reading.records import Hints, Imported
from ..reading.source_errors import UnknownSourceError, parsing_as
from .file_readers import read_file, read_text

_WHAT_IS_READ = (
    "Import reads Clipspace's exports, COLMAP, Nerfstudio, Gaussian splatting, three.js, OpenCV, "
    "ROS, Kalibr, Open3D, LLFF, MVSNet, BOP, KITTI, TUM, Middlebury, Anipose and EasyMocap, and "
    "text with a view and a projection or with K and a pose."
)
_USUAL_FILES = (
    "transforms.json", "transforms_train.json", "poses_bounds.npy", "scene_camera.json",
    "cameras.json", "cameras.npz", "cameras_sphere.npz", "intrinsics.yml", "intri.yml",
    "calibration.toml",
)  # fmt: skip
_MAX_FOLDER_DEPTH, _MAX_FOLDERS_IN_A_LEVEL = 3, 200


def _listing(folder: Path) -> dict[str, Path]:
    """A folder's contents by their names in lower case. Nothing if it cannot be read."""
    with suppress(OSError):
        return {path.name.lower(): path for path in sorted(folder.iterdir())}
    return {}


def _colmap_models(project: Path) -> list[Path]:
    """The models in and below a folder: those under sparse/ first, then the nearest."""
    if colmap.model_kinds(_listing(project)):
        return [project]
    models, level = list[Path](), [project]
    for _ in range(_MAX_FOLDER_DEPTH):
        below = (path for f in level[:_MAX_FOLDERS_IN_A_LEVEL] for path in _listing(f).values())
        level = sorted(filter(Path.is_dir, below), key=lambda path: natural_key(str(path)))
        models += [folder for folder in level if colmap.model_kinds(_listing(folder))]
    return sorted(models, key=lambda model: model.relative_to(project).parts[0].lower() != "sparse")


def _camera_files(folder: Path, builder: CameraBuilder) -> list[Path]:
    """A file of a usual name, or else those of a format with a file for each picture or sensor."""
    files = _listing(folder)
    if usual := next((files[name] for name in _USUAL_FILES if name in files), None):
        text = f"Of the folder's files, {usual.name} is read. Give another file to get that."
        builder.warn("other-sources", text)
        return [usual]
    for inner in (*(files[name] for name in ("cams", "pose", "poses") if name in files), folder):
        for pattern in (bop.SENSOR_FILE, CAMERA_FILE, trajectories.POSE_FILE):
            if matches := [
                file for file in _listing(inner).values() if pattern.fullmatch(file.name)
            ]:
                return matches
    with reading(folder):
        next(folder.iterdir(), None)
    raise UnknownSourceError("There is no COLMAP model or other known file in it")


def _read_folder(folder: Path, builder: CameraBuilder) -> None:
    models = _colmap_models(folder)
    builder.photos = Photos(*models[:1], folder)
    if models:
        colmap.read(_listing(models[0]), builder)
    else:
        for file in _camera_files(folder, builder):
            read_file(file, builder)
    if len(models) > 1:
        first, *others = (model.relative_to(folder).as_posix() for model in models)
        text = f"The model in {first} is read, and not {quoted(others)}."
        builder.warn("other-sources", f"{text} Give another model's folder to get that.")


def read_cameras(path: Path, hints: Hints) -> Imported:
    """The cameras of a file or a folder, with the photos that are found for them."""
    builder = CameraBuilder(hints, Photos(path.parent), file=path)
    is_colmap = re.fullmatch(r"(?i)(cameras|images|points3d|rigs|frames)\.(bin|txt)", path.name)
    try:
        with np.errstate(all="ignore"), parsing_as(path, "a camera file"):
            if path.is_dir():
                _read_folder(path, builder)
            elif is_colmap and colmap.model_kinds(files := _listing(path.parent)):
                colmap.read(files, builder)
            elif is_colmap and path.suffix.lower() == ".bin":
                raise UnknownSourceError("It is not text")
            else:
                read_file(path, builder)
            return builder.finish()
    except UnknownSourceError as error:
        message = f"No camera is found in {builder.file}. {error.cause}. {_WHAT_IS_READ}"
        if is_colmap:
            fix = "Give the folder that holds both cameras and images, as .bin or as .txt."
            message = f"{path.parent} is not a whole COLMAP model. {fix}"
        raise ClipspaceError(message) from None


def read_pasted(text: str, hints: Hints) -> Imported:
    with parsing_as("The text", "a camera"), np.errstate(all="ignore"):
        read_text(text, builder := CameraBuilder(hints))
        return builder.finish()


def read_intrinsics(value: str, hints: Hints) -> tuple[Calibration, list[JobWarning]]:
    """The lens of --intrinsics: fx,fy,cx,cy, a file with those four, or any camera file."""
    path, numbers = Path(value), as_array(value)
    if numbers is None and path.is_file() and path.stat().st_size < 256:
        rows, _ = trajectories.table_of(markup.read_any_text(path, CameraBuilder(hints)))
        numbers = as_array(rows) if sum(map(len, rows)) == 4 else None
    if numbers is not None:
        with parsing_as("--intrinsics", "fx,fy,cx,cy"):
            return Calibration(intrinsics(*checked_numbers(numbers, "it", 4))), []
    imported = read_cameras(path, Hints(hints.convention, size=hints.size, wants_points=False))
    lenses = [(c.fx, c.fy, c.cx - 0.5, c.cy - 0.5) for c in imported.cameras if not c.orthographic]
    if not lenses:
        raise ClipspaceError(f"{path} has no perspective camera. Give --intrinsics another file.")
    first, codes = imported.cameras[0], {warning.code for warning in imported.warnings}
    warnings = [warning for warning in imported.warnings if warning.code in ("distortion", "skew")]
    if not np.allclose(lenses, lenses[0]):
        text = f"{path.name} has several lenses, and --intrinsics takes that of {first.name!r}."
        warnings.append(JobWarning("several-lenses", text, "intrinsics"))
    is_guessed = "size-guessed" in codes and "k-in-fractions" not in codes
    size = None if is_guessed else (first.width, first.height)
    return Calibration(intrinsics(*lenses[0]), size), warnings
