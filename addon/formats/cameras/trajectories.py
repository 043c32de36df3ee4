"""Poses without a lens: camera to world, in OpenCV's camera axes.

A trajectory has one pose on each line. TUM's has a time, a position and a quaternion x y z w.
KITTI's has the upper three rows of a 4x4, and Replica's all four. 7-Scenes and ScanNet have one
file with a 4x4 for each picture.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError, JobWarning
from ...core.frames import LAST_FRAME
from ...core.maths.transforms import (
    Array,
    quaternion_from_rotation,
    rotation_from_quaternion,
    translate,
)
from ..reading.calibrated import TO_WORLD, calibrated_camera
from ..reading.hints import Hints
from ..reading.imported import Imported, as_sequence
from ..reading.members import listed
from ..reading.source_errors import MalformedError, UnknownSourceError
from ..reading.structure import arranged, best, is_pose, misfit, out_of_square
from .writing import cv_from_world

_HEADER = re.compile(r"(?i)#|[a-z\"'][^\d\n]*+$")
_NAMED_DIRECTION = re.compile(r"(?i)w2c|world.?(to|2).?cam|extrinsic|view")
_ASSUMED_DIRECTION = JobWarning(
    "pose-direction",
    "The pose is assumed to be camera-to-world in OpenCV's camera axes, as in ScanNet. "
    "Give --pose world-to-camera or --camera-axes opengl if it is not.",
    "pose",
)


def table_of(text: str) -> tuple[list[list[float]], str]:
    """The rows of a text that has only numbers, and the last comment or title above them."""
    rows, header = list[list[float]](), ""
    for line in re.finditer(r"\S[^\n]*+", text):
        try:
            rows.append([float(word) for word in re.findall(r"[^\s,;]++", line[0])])
        except ValueError:
            if line[0][0] != "#" and (rows or not _HEADER.match(line[0])):
                return [], ""
            header = header if rows else line[0]
    return [row for row in rows if row], header


def single_pose(rows: list[list[float]]) -> Array | None:
    """The matrix of a pose file. ScanNet fills it with -inf where the tracking was lost."""
    if len(rows) not in (3, 4) or any(len(row) != 4 for row in rows):
        return None
    values = np.ravel(rows)
    return best(values, "pose") if is_pose(values) or not np.isfinite(values).any() else None


def read_pose_files(poses: dict[str, Array], is_dataset: bool, hints: Hints) -> Imported:
    """`is_dataset` if the files are named as in 7-Scenes or ScanNet, which fixes the direction."""
    lens = hints.lens(f"The source has {'poses' if len(poses) > 1 else 'a pose'}")
    lost = {name: None for name, pose in poses.items() if not np.isfinite(pose).all()}
    warnings = [] if is_dataset or hints.asked("pose") else [_ASSUMED_DIRECTION]
    if lost:
        warnings.append(
            JobWarning("lost-poses", f"Left out, as tracking was lost: {listed(lost)}.")
        )
    views = [
        (name, calibrated_camera(hints, lens, pose, TO_WORLD, name))
        for name, pose in poses.items()
        if name not in lost
    ]
    return as_sequence(views, *warnings)


def _timed(imported: Imported, times: Array) -> Imported:
    """Each pose is one frame, and the frame rate is the poses' average rate."""
    if len(times) < 2:
        return imported
    step = (times[-1] - times[0]) / (len(times) - 1)
    fps = float(f"{1 / step:.5g}") if 1e-3 <= step <= 100 else None
    imported = replace(imported, cameras=tuple(replace(c, fps=fps) for c in imported.cameras))
    if fps and np.abs(times - times[0] - step * np.arange(len(times))).max() < step / 2:
        return imported
    text = "The timestamps are not even steps in seconds. Each pose still becomes one frame."
    return imported.warned(JobWarning("uneven-times", text))


def _pose_of_row(row: Array, header: str) -> Array | None:
    if len(row) == 8 and abs(np.linalg.norm(row[4:]) - 1) < 0.02:
        # EuRoC's CSV files have the same columns with w first, and say so in their header.
        is_w_first = re.search(r"(?i)q\w{0,4}w\b.{1,9}q\w{0,4}x\b", header)
        return translate(row[1:4]) @ rotation_from_quaternion(
            np.roll(row[4:], 0 if is_w_first else 1)
        )
    if len(row) in (12, 16) and misfit(pose := arranged(row, "rows"), "pose") < 1e-3:
        return pose if out_of_square(pose) < 0.02 else None
    return None


def read(text: str, hints: Hints) -> Imported | None:
    rows, header = table_of(text)
    is_tum = bool(rows) and len(rows[0]) == 8
    # A title such as `# extrinsic` is a name for the generic reader.
    if not rows or (not is_tum and _NAMED_DIRECTION.search(header)):
        return None
    # One matrix may also be a pasted view, for which the generic reader has better advice.
    if not hints.intrinsics and not is_tum and sum(map(len, rows)) <= 16:
        return None
    if (pose := single_pose(rows)) is not None:
        return read_pose_files({"": pose}, False, hints)
    if len(rows) > 3 and all(len(row) == 7 for row in rows):
        raise UnknownSourceError("Its lines have 7 numbers, and a TUM trajectory has a time first")
    # A few lines may also be a pose with a projection or K.
    telling = (
        [row for row in rows[:4] if not is_tum or len(row) == 8] if len(rows) < 5 else rows[:1]
    )
    if any(_pose_of_row(np.array(row), header) is None for row in telling):
        return None
    if len(rows) > LAST_FRAME:
        raise MalformedError(f"it has more poses than Blender's {LAST_FRAME:,} frames")
    lens, views = hints.lens("The trajectory has poses"), []
    for number, row in enumerate(rows, 1):
        is_sound = len(row) == len(rows[0]) and (np.abs(row) < 1e30).all()
        if not is_sound or (pose := _pose_of_row(np.array(row), header)) is None:
            raise MalformedError(f"pose {number} is not {len(rows[0])} numbers with a rotation")
        views.append(("", calibrated_camera(hints, lens, pose, TO_WORLD)))
    imported = as_sequence(views)
    if is_tum:
        return _timed(imported, np.array([row[0] for row in rows]))
    return imported if len(rows) > 1 or hints.asked("pose") else imported.warned(_ASSUMED_DIRECTION)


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
