"""Poses without a lens: camera to world, in OpenCV's camera axes.

A trajectory has one pose on each line. TUM's has a time, a position and a quaternion x y z w.
KITTI's has the upper three rows of a 4x4, and Replica's all four. 7-Scenes and ScanNet have one
file with a 4x4 for each picture.
"""

import re
from collections.abc import Iterable

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError
from ...core.frames import LAST_FRAME
from ...core.maths.transforms import Array, quaternion_from_rotation, rotation_from_quaternion
from ..reading.builder import CameraBuilder
from ..reading.calibration import TO_WORLD, rigid
from ..reading.source_errors import MalformedError, UnknownSourceError
from ..reading.structure import arranged, best, is_pose, misfit, out_of_square
from .writing import cv_from_world

POSE_FILE = re.compile(r"(?i)(frame-\d+)\.pose\.txt|([a-z_-]*+\d++)(?:[._-]pose)?\.txt")
_HEADER = re.compile(r"(?i)#|[a-z\"'][^\d\n]*+$")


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


def _add_single_pose(pose: Array, builder: CameraBuilder) -> None:
    lens, name = builder.given_lens("The source has a pose"), POSE_FILE.fullmatch(builder.file.name)
    picture = (name[2] or f"{name[1]}.color") if name else ""
    # ScanNet fills the matrix with -inf where the tracking was lost.
    if not np.isfinite(pose).all():
        builder.leave_out([picture], "lost-poses")
        return
    builder.add(lens, pose, TO_WORLD, picture)
    is_dataset = name and "pose" in "/".join(builder.file.absolute().parts[-2:]).lower()
    if not is_dataset and not builder.asked("pose"):
        text = "The pose is assumed to be camera-to-world in OpenCV's camera axes, as in ScanNet."
        fix = "Give --pose world-to-camera or --camera-axes opengl if it is not."
        builder.warn("pose-direction", f"{text} {fix}", "pose")


def _frame_rate(times: Array, builder: CameraBuilder) -> float | None:
    """Each pose is one frame, so this is the poses' average rate."""
    step = (times[-1] - times[0]) / (len(times) - 1)
    fps = float(f"{1 / step:.5g}") if 1e-3 <= step <= 100 else None
    if not fps or np.abs(times - np.linspace(times[0], times[-1], len(times))).max() >= step / 2:
        text = "The timestamps are not even steps in seconds. Each pose still becomes one frame."
        builder.warn("uneven-times", text)
    return fps


def _pose_of_row(row: Array, header: str) -> Array | None:
    if len(row) == 8 and abs(np.linalg.norm(row[4:]) - 1) < 0.02:
        # EuRoC's CSV files have the same columns with w first, and say so in their header.
        is_w_first = re.search(r"(?i)q\w{0,4}w\b.{1,9}q\w{0,4}x\b", header)
        rotation = rotation_from_quaternion(row[4:] if is_w_first else row[[7, 4, 5, 6]])
        return rigid(rotation[:3, :3], row[1:4])
    if len(row) in (12, 16) and misfit(pose := arranged(row, "rows"), "pose") < 1e-3:
        return pose if out_of_square(pose) < 0.02 else None
    return None


def read(text: str, builder: CameraBuilder) -> None:
    rows, header = table_of(text)
    lengths, is_tum = {len(row) for row in rows}, bool(rows) and len(rows[0]) == 8
    # A title such as `# extrinsic` is a name for the generic reader.
    if not rows or (not is_tum and re.search(r"(?i)w2c|world.?(to|2).?cam|extrinsic|view", header)):
        return
    if len(rows) > 3 and len(lengths) == 1 and len(rows[0]) in (6, 7, 13, 17):
        raise UnknownSourceError(
            f"Its lines have {len(rows[0])} numbers. A trajectory's have 8 (a time, a position and "
            "a quaternion), or the 12 or 16 of a matrix"
        )
    if not is_tum and sum(map(len, rows)) <= 16:
        # One matrix may also be a pasted view, for which the generic reader has better advice.
        values = np.concatenate(rows)
        is_meant = builder.hints.intrinsics or POSE_FILE.fullmatch(builder.file.name)
        if is_meant and (is_pose(values) or (len(values) == 16 and np.isinf(values).all())):
            _add_single_pose(best(values, "pose"), builder)
        return
    # A few lines may also be a pose with a projection or K.
    telling = rows[:1] if is_tum or len(rows) > 4 else rows
    if any(_pose_of_row(np.array(row), header) is None for row in telling):
        return
    if len(rows) > LAST_FRAME:
        raise MalformedError(f"it has more poses than Blender's {LAST_FRAME:,} frames")
    lens, times = builder.given_lens("The trajectory has poses"), np.array([row[0] for row in rows])
    fps = _frame_rate(times, builder) if is_tum and len(rows) > 1 else None
    for number, row in enumerate(rows, 1):
        is_sound = len(row) == len(rows[0]) and (np.abs(row) < 1e30).all()
        if not is_sound or (pose := _pose_of_row(np.array(row), header)) is None:
            raise MalformedError(f"pose {number} is not {len(rows[0])} numbers with a rotation")
        builder.add(lens, pose, TO_WORLD).fps = fps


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
