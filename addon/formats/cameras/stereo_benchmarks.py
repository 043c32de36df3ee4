"""The calibration files of the KITTI and Middlebury benchmarks, all in OpenCV's conventions."""

from __future__ import annotations

import re

import numpy as np

from ...core.errors import JobWarning, quoted
from ...core.maths.transforms import translate
from ..reading.calibrated import (
    TO_CAMERA,
    calibrated_camera,
    distortion_of,
    k_by_rows,
    rigid,
    split_projection,
)
from ..reading.hints import Calibration, Hints
from ..reading.imported import Imported, as_rig, as_sequence
from ..reading.members import Members, checked_numbers, left_out
from ..reading.source_errors import MalformedError

_KITTI_LINE = re.compile(
    r"(?i)(P\d|[SKDRT]_\d\d|[SRP]_rect(?:_\d\d)?|R0(?:_rect)?|Tr\w*|calib_time|corner_dist):(.*)"
)
_MIDDLEBURY_LINE = re.compile(r"(\w++) ?=(.*)")
_MIDDLEBURY_VIEW = re.compile(r"(\S+?\.\w{3,4})((?:[ \t]++[-+.\deE]++){21})")


def _lines(text: str, pattern: re.Pattern[str]) -> dict[str, str]:
    """The two groups of each line, or nothing unless all lines match."""
    lines = {}
    for line in re.finditer(r"\S[^\n]*+", text):
        if not (match := pattern.fullmatch(line[0].rstrip())) or match[1] in lines:
            return {}
        lines[match[1]] = match[2]
    return lines


def read_kitti(text: str, hints: Hints) -> Imported | None:
    """P0 to P3 and P_rect_00 are rectified cameras. K_00, R_00 and T_00 are a raw one."""
    lines = _lines(text, _KITTI_LINE)
    members, cameras, empty = Members(lines), {}, []
    keys = [key for key in lines if key.upper().startswith(("P", "K"))]
    for key in keys:
        suffix, is_raw = key[1:], key[0] in "Kk"
        numbers = members.numbers(key, 9 if is_raw else 12)
        if not numbers.any():
            empty.append(key)
            continue
        if is_raw:
            k, pose = k_by_rows(numbers), None
            if f"T{suffix}" in members:
                pose = rigid(members.numbers(f"R{suffix}", 9, 3), members.numbers(f"T{suffix}", 3))
        else:
            k, pose = split_projection(numbers.reshape(3, 4))
        distortion = distortion_of("", members.any_nonzero(f"D{suffix}"))
        lens = Calibration(k, members.size(f"S{suffix}"), distortion)
        name = suffix.replace("_", " ").strip().lower()
        cameras[name] = calibrated_camera(hints, lens, pose, TO_CAMERA if is_raw else "")
    if not empty:
        return as_rig(cameras, *left_out(members)) if keys else None
    if not cameras:
        raise MalformedError(f"{quoted(empty, 8)} hold only zeros")
    warning = JobWarning(
        "empty-matrices", f"Left out, as all their numbers are 0: {quoted(empty, 8)}."
    )
    return as_rig(cameras, warning, *left_out(members))


def read_middlebury_pair(text: str, hints: Hints) -> Imported | None:
    """calib.txt of a rectified pair: cam1 stands `baseline` millimetres to the right of cam0."""
    members, cameras = Members(_lines(text, _MIDDLEBURY_LINE)), {}
    if not all(key in members for key in ("cam0", "cam1", "baseline")):
        return None
    members.get("doffs")  # The difference of the two principal points, which the Ks hold.
    for name, x in (("cam0", 0), ("cam1", members.number("baseline"))):
        lens = Calibration(k_by_rows(members.numbers(name, 9)), members.size("width", "height"))
        cameras[name] = calibrated_camera(hints, lens, translate((-x, 0, 0)))
    return as_rig(cameras, *hints.millimetre_warnings("Middlebury"), *left_out(members))


def read_middlebury_views(text: str, hints: Hints) -> Imported | None:
    """NAME_par.txt of the multi-view sets: a count, then a line with a picture, K, R and t each."""
    count = re.match(r"\s*+(\d{1,9})[ \t]*+\n", text)
    if not count or not (lines := _lines(text[count.end() :], _MIDDLEBURY_VIEW)):
        return None
    if len(lines) != int(count[1]):
        raise MalformedError(f"it counts {count[1]} views, and has {len(lines)}")
    pictures = []
    for name, line in lines.items():
        k, rotation, t = np.split(checked_numbers(line, f"the line of {name!r}"), (9, 18))
        lens = Calibration(k_by_rows(k))
        pictures.append((name, calibrated_camera(hints, lens, rigid(rotation, t), TO_CAMERA, name)))
    return as_sequence(pictures)
