"""MVSNet's file for one picture: the world-to-camera matrix, K, and a line of depths."""

from __future__ import annotations

import re
from dataclasses import replace

from ..reading.calibrated import TO_CAMERA, calibrated_camera, k_by_rows
from ..reading.hints import Calibration, Hints
from ..reading.imported import Imported, as_rig
from ..reading.members import checked_numbers, left_out

_NUMBER = r"\s++[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?"
_FILE = re.compile(
    rf"(?i)\s*+extrinsic((?:{_NUMBER}){{16}})\s++intrinsic((?:{_NUMBER}){{9}})"
    rf"((?:{_NUMBER}){{2,4}})?\s*+"
)
_USUAL_PLANES = 192


def _depths(nearest: float, step: float, *rest: float) -> tuple[float, float]:
    """After the nearest depth comes the furthest, or a step with an optional count and furthest."""
    if len(rest) == 2:
        return nearest, rest[1]
    if not rest and step > nearest:
        return nearest, step
    return nearest, nearest + step * (rest or [_USUAL_PLANES])[0]


def read(text: str, hints: Hints) -> Imported | None:
    if not (match := _FILE.fullmatch(text)):
        return None
    pose = checked_numbers(match[1], "the extrinsic matrix").reshape(4, 4)
    k = checked_numbers(match[2], "the intrinsic matrix")
    if k[6]:
        return None  # MVSNet writes by rows.
    lens = Calibration(k_by_rows(k))
    imported = as_rig({"": calibrated_camera(hints, lens, pose, TO_CAMERA)})
    if not match[3]:
        return imported
    nearest, furthest = _depths(*map(float, match[3].split()))
    if not 0 < nearest < furthest < 1e30:
        return imported.warned(*left_out("the line of depths"))
    unit = hints.world.unit_scale
    return replace(imported, depths=(nearest / unit, furthest / unit))
