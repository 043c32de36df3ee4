"""The cameras of any file, folder or pasted text that Import reads."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.camera.decomposition import Recovered, gathered
from ...core.errors import ClipspaceError, JobWarning, quoted
from ..cameras import bop, colmap, trajectories
from ..files import reading
from ..reading import markup
from ..reading.calibrated import intrinsics
from ..reading.hints import Calibration, Hints
from ..reading.imported import Imported, as_sequence, natural_key
from ..reading.members import as_array, checked_numbers
from ..reading.photos import Photos
from ..reading.source_errors import UnknownSourceError, parsing_as
from .file_readers import from_file, from_text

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
_COLMAP_FILE = re.compile(r"(?i)(cameras|images|points3d|rigs|frames)\.(bin|txt)")
# MVSNet and DTU have a camera file for each picture, and 7-Scenes and ScanNet a pose file.
_CAMERA_FILE = re.compile(r"(?i)(\d+)_cam\.txt|(pos_\d+)\.txt")
_POSE_FILE = re.compile(r"(?i)(frame-\d+)\.pose\.txt|([a-z_-]*+\d++)(?:[._-]pose)?\.txt")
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


def _from_camera_files(files: list[Path], photos: Photos, hints: Hints) -> Imported:
    pictures, depths = list[tuple[str, Recovered]](), list[float]()
    for file in files:
        name = re.sub(r"(?i)(_cam)?\.txt$", "", file.name)
        size = photos.size(name)
        hints.photo_size = {"": size}.get
        imported = from_file(file, photos, hints)
        if len(imported.cameras) > 1:
            raise ClipspaceError(f"{file} holds several cameras. Import it alone.")
        pictures.append((name, imported))
        depths += imported.depths
    return replace(as_sequence(pictures), depths=tuple(depths))


def _from_pose_files(files: list[Path], hints: Hints) -> Imported | None:
    """None unless the first file holds only a pose."""
    poses = {}
    for file in files:
        name = _POSE_FILE.fullmatch(file.name)
        assert name
        rows, _ = trajectories.table_of(markup.read_any_text(file, []))
        if (pose := trajectories.single_pose(rows)) is not None:
            poses[f"{name[1]}.color" if name[1] else name[2]] = pose
        elif poses:
            raise ClipspaceError(f"{file} does not hold a 4x4 pose. Repair it, or move it away.")
        else:
            return None
    is_dataset = "pose" in f"{files[0].absolute().parent.name}/{files[0].name}".lower()
    with parsing_as(files[0], "a pose file"):
        return trajectories.read_pose_files(poses, is_dataset, hints)


def _from_bop_sensors(files: list[Path], hints: Hints) -> Imported | None:
    """One animated camera for each sensor. None unless all the files are BOP's."""
    views, pictures = list[Recovered](), list[str]()
    for file in files:
        sensor = bop.SENSOR_FILE.sub(r"\1", file.name)
        kind = "gray" if (file.parent / f"gray_{sensor}").is_dir() else "rgb"
        with parsing_as(file, "a camera file"):
            document = markup.parse(markup.read_any_text(file, []), ".json")
            if not (imported := bop.read(document, hints, f"{kind}_{sensor}/")):
                return None
        cameras = tuple(replace(camera, name=sensor) for camera in imported.cameras)
        views.append(Recovered(cameras, imported.warnings))
        pictures += imported.pictures
    rig = gathered(views)
    return Imported(rig.cameras, rig.warnings, tuple(pictures))


def _from_file_set(files: list[Path], photos: Photos, hints: Hints) -> Imported | None:
    """From the formats that have a file for each picture or sensor, which are known by name."""
    sensors, cameras, poses = (
        [file for file in files if pattern.fullmatch(file.name)]
        for pattern in (bop.SENSOR_FILE, _CAMERA_FILE, _POSE_FILE)
    )
    if sensors:
        return _from_bop_sensors(sensors, hints)
    if cameras:
        return _from_camera_files(cameras, photos, hints)
    return _from_pose_files(poses, hints) if poses else None


def _from_folder(folder: Path, hints: Hints) -> tuple[Imported, Photos]:
    if models := _colmap_models(folder):
        imported = colmap.read(_listing(models[0]), hints)
        first, *others = (model.relative_to(folder).as_posix() for model in models)
        if others:
            text = (
                f"The model in {first} is read, and not {quoted(others)}. Give another model's "
                "folder to get that."
            )
            imported = imported.warned(JobWarning("other-sources", text))
        return imported, Photos(models[0], folder)
    photos, files = Photos(folder), _listing(folder)
    hints.photo_size = photos.size
    if usual := next((files[name] for name in _USUAL_FILES if name in files), None):
        text = f"Of the folder's files, {usual.name} is read. Give another file to get that."
        return from_file(usual, photos, hints).warned(JobWarning("other-sources", text)), photos
    for inner in (*(files[name] for name in ("cams", "pose", "poses") if name in files), folder):
        if from_set := _from_file_set(list(_listing(inner).values()), photos, hints):
            return from_set, photos
    with reading(folder):
        next(folder.iterdir(), None)
    raise UnknownSourceError("There is no COLMAP model or other known file in it")


def _from_path(path: Path, hints: Hints) -> tuple[Imported, Photos]:
    if path.is_dir():
        return _from_folder(path, hints)
    photos, is_colmap = Photos(path.parent), _COLMAP_FILE.fullmatch(path.name)
    hints.photo_size = photos.size
    if is_colmap and colmap.model_kinds(files := _listing(path.parent)):
        return colmap.read(files, hints), photos
    try:
        return _from_file_set([path], photos, hints) or from_file(path, photos, hints), photos
    except ClipspaceError as error:
        if is_colmap and (isinstance(error, UnknownSourceError) or path.suffix.lower() == ".bin"):
            raise ClipspaceError(
                f"{path.parent} is not a whole COLMAP model. Give the folder that holds both "
                "cameras and images, as .bin or as .txt."
            ) from None
        raise


def read_cameras(path: Path, hints: Hints) -> Imported:
    """The cameras of a file or a folder, with the photos that are found for them."""
    try:
        with np.errstate(all="ignore"):
            imported, photos = _from_path(path, hints)
    except UnknownSourceError as error:
        raise ClipspaceError(
            f"No camera is found in {path}. {error.cause}. {_WHAT_IS_READ}"
        ) from None
    return replace(imported, photos=tuple(map(photos.find, imported.pictures)))


def read_pasted(text: str, hints: Hints) -> Imported:
    with parsing_as("The text", "a camera"), np.errstate(all="ignore"):
        return from_text(text, "", hints)


def read_intrinsics(value: str, hints: Hints) -> tuple[Calibration, list[JobWarning]]:
    """The lens of --intrinsics: fx,fy,cx,cy, a file with those four, or any camera file."""
    path, numbers = Path(value), as_array(value)
    if numbers is None and path.is_file() and path.stat().st_size < 256:
        rows, _ = trajectories.table_of(markup.read_any_text(path, []))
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
