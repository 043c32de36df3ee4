"""The cameras.json that Gaussian splatting writes: camera to world, in OpenCV's camera axes.

It holds no principal point, as the trainer takes the picture's centre.
"""

from __future__ import annotations

from typing import Any

from ..reading.calibrated import intrinsics, rigid
from ..reading.hints import Hints
from ..reading.imported import Imported, as_sequence
from ..reading.members import Members, as_array, has_keys, left_out
from ..reading.structure import inverse_of_pose


def read(document: Any, hints: Hints) -> Imported | None:
    first = document[0] if isinstance(document, list) and document else None
    if not has_keys(first, "width", "height", "position", "rotation", "fx", "fy"):
        return None
    if (rotation := as_array(Members(first).get("rotation"))) is None or rotation.size != 9:
        return None
    views, pictures = [Members(view) for view in document], []
    for number, view in enumerate(views, 1):
        width, height = round(view.number("width")), round(view.number("height"))
        hints.size_of((width, height))
        centre = view.number("cx", width / 2), view.number("cy", height / 2)
        k = intrinsics(view.number("fx"), view.number("fy"), *centre)
        pose = rigid(view.numbers("rotation", 9), view.numbers("position", 3))
        camera = hints.vision_camera(k, inverse_of_pose(pose, number), (width, height))
        pictures.append((view.text("img_name"), camera))
    return as_sequence(pictures, *left_out(*views))
