"""Open3D's PinholeCameraParameters and PinholeCameraTrajectory: world to camera, by columns."""

from __future__ import annotations

from typing import Any

from ..reading.calibrated import TO_CAMERA, calibrated_camera, k_by_rows
from ..reading.hints import Calibration, Hints
from ..reading.imported import Imported, as_sequence
from ..reading.members import Members, has_keys, left_out
from ..reading.structure import arranged, best, order_shown


def read(document: Any, hints: Hints) -> Imported | None:
    root = Members(document if has_keys(document) else {})
    if root.text("class_name").lower() not in (
        "pinholecameraparameters",
        "pinholecameratrajectory",
    ):
        return None
    views, pictures = root.children("parameters") or [root], []
    for view in views:
        intrinsic = Members(view.get("intrinsic", {}))
        k = k_by_rows(best(intrinsic.numbers("intrinsic_matrix", 9), "K").ravel())
        lens = Calibration(k, intrinsic.size("width", "height"))
        # An old trajectory has one lens, and all its poses in one list.
        numbers = view.numbers("extrinsic")
        for values in (view.numbers("extrinsic", 16) if len(numbers) % 16 else numbers).reshape(
            -1, 16
        ):
            # Scripts that imitate the format often write by rows.
            pose = arranged(values, order_shown(values, "pose") or "columns")
            pictures.append(("", calibrated_camera(hints, lens, pose, TO_CAMERA)))
    return as_sequence(pictures, *left_out(root, *views))
