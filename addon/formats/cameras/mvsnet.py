"""MVSNet's file for one picture: the world-to-camera matrix, K, and a line of depths."""

import re

from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, k_by_rows
from ..reading.members import checked_numbers

_NUMBER = r"\s++[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?"
_FILE = re.compile(
    rf"(?i)\s*+extrinsic((?:{_NUMBER}){{16}})\s++intrinsic((?:{_NUMBER}){{9}})"
    rf"((?:{_NUMBER}){{2,4}})?\s*+"
)
_USUAL_PLANES = 192


def read(text: str, builder: CameraBuilder) -> None:
    # MVSNet writes K by rows.
    if not (match := _FILE.fullmatch(text)) or (k := checked_numbers(match[2], "K"))[6]:
        return
    builder.add(Calibration(k_by_rows(k)), checked_numbers(match[1], "the pose").reshape(4, 4))
    if match[3]:
        # After the nearest depth comes the furthest, or a step with an optional count and furthest.
        nearest, step, *rest = map(float, match[3].split())
        furthest = rest[1] if len(rest) == 2 else nearest + step * (rest or [_USUAL_PLANES])[0]
        furthest = step if step > nearest and not rest else furthest
        if 0 < nearest < furthest < 1e30:
            builder.result.depths += [d / builder.world().unit_scale for d in (nearest, furthest)]
        else:
            builder.leave_out(["the line of depths"])
