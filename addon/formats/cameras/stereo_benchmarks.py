"""The calibration files of the KITTI and Middlebury benchmarks, all in OpenCV's conventions."""

import re

import numpy as np

from ...core.maths.transforms import translate
from ..reading.builder import CameraBuilder
from ..reading.calibration import TO_CAMERA, Calibration, k_by_rows, rigid, split_projection
from ..reading.members import Members, checked_numbers
from ..reading.source_errors import MalformedError

_KITTI_KEY = r"P\d|[SKDRT]_\d\d|[SRP]_rect(?:_\d\d)?|R0(?:_rect)?|Tr\w*|calib_time|corner_dist"


def _lines(text: str, pattern: str) -> dict[str, str]:
    """The two groups of each line, or nothing unless all lines match."""
    lines = {}
    for line in re.finditer(r"\S[^\n]*+", text):
        if not (match := re.fullmatch(pattern, line[0].rstrip())) or match[1] in lines:
            return {}
        lines[match[1]] = match[2]
    return lines


def read_kitti(text: str, builder: CameraBuilder) -> None:
    """P0 to P3 and P_rect_00 are rectified cameras. K_00, R_00 and T_00 are a raw one."""
    root = Members(_lines(text, rf"(?i)({_KITTI_KEY}):(.*)"))
    keys = [key for key in root.raw if key[0] in "PpKk"]
    for key in keys:
        suffix, is_raw = key[1:], key[0] in "Kk"
        if not (numbers := root.numbers(key, 9 if is_raw else 12)).any():
            builder.leave_out([key], "empty-matrices")
            continue
        k, pose = (k_by_rows(numbers), None) if is_raw else split_projection(numbers.reshape(3, 4))
        if is_raw and root.has(f"T{suffix}"):
            pose = root.pose(f"R{suffix}", f"T{suffix}")
        lens = Calibration(k, root.size(f"S{suffix}"), "", root.any_nonzero(f"D{suffix}"))
        view = builder.add(lens, pose, TO_CAMERA if is_raw else "")
        view.rig_id = suffix.replace("_", " ").strip().lower()
    builder.leave_out(root.unread() if keys else [])


def read_middlebury_pair(text: str, builder: CameraBuilder) -> None:
    """calib.txt of a rectified pair: cam1 stands `baseline` millimetres to the right of cam0."""
    root = Members(_lines(text, r"(\w++) ?=(.*)"))
    if root.has("cam0", "cam1", "baseline"):
        for name, x in (("cam0", 0), ("cam1", root.number("baseline"))):
            lens = Calibration(root.k(name), root.size("width", "height"))
            builder.add(lens, translate((-x, 0, 0)), "").rig_id = name
        root.skip("doffs")  # The difference of the two principal points, which the Ks hold.
        builder.warn_of_millimetres("Middlebury")
        builder.leave_out(root.unread())


def read_middlebury_views(text: str, builder: CameraBuilder) -> None:
    """NAME_par.txt of the multi-view sets: a count, then a line with a picture, K, R and t each."""
    if not (count := re.match(r"\s*+(\d{1,9})[ \t]*+\n", text)):
        return
    lines = _lines(text[count.end() :], r"(\S+?\.\w{3,4})((?:[ \t]++[-+.\deE]++){21})")
    if lines and len(lines) != int(count[1]):
        raise MalformedError(f"it counts {count[1]} views, and has {len(lines)}")
    for name, line in lines.items():
        k, rotation, t = np.split(checked_numbers(line, f"the line of {name!r}"), (9, 18))
        builder.add(Calibration(k_by_rows(k)), rigid(rotation, t), picture=name)
