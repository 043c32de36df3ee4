"""BOP's scene_camera.json: OpenCV's K, R and t for each picture's number, in millimetres.

A scene with several sensors has one scene_camera_SENSOR.json for each, with the pictures in
rgb_SENSOR/ or gray_SENSOR/. Newer datasets have `cam_model` in place of `cam_K`.
"""

from __future__ import annotations

import re
from typing import Any

from ..paste.names import names_a_pose
from ..reading.calibrated import (
    TO_CAMERA,
    calibrated_camera,
    distortion_of,
    intrinsics,
    k_by_rows,
    rigid,
)
from ..reading.hints import Calibration, Hints
from ..reading.imported import Imported, as_sequence
from ..reading.members import Members, has_keys, left_out

SENSOR_FILE = re.compile(r"(?i)scene_camera_(.+)\.json")


def _lens(view: Members) -> Calibration:
    if "cam_K" in view:
        return Calibration(k_by_rows(view.numbers("cam_K", 9)), view.size("width", "height"))
    model = Members(view.get("cam_model"))
    kind = model.text("projection_model_type").rpartition(".")[2]
    numbers = model.numbers("projection_params", *range(4, 17)).tolist()
    if kind == "FISHEYE624" and len(numbers) == 15:
        numbers.insert(0, numbers[0])  # Aria's glasses have one focal length.
    size = model.size("image_width", "image_height")
    return Calibration(intrinsics(*numbers[:4]), size, distortion_of(kind, any(numbers[4:])))


def _is_view(key: str, view: Any) -> bool:
    return bool(re.fullmatch("[0-9]{1,18}", key)) and (
        has_keys(view, "cam_K") or has_keys(view, "cam_model")
    )


def read(document: Any, hints: Hints, folder: str = "") -> Imported | None:
    """`folder` is that of a sensor's pictures, with a slash at its end."""
    if not (has_keys(document) and document and all(_is_view(*item) for item in document.items())):
        return None
    views, pictures, warnings = {key: Members(v) for key, v in document.items()}, [], []
    for key, view in views.items():
        name, pose = f"{folder}{int(key):06}.png", None
        if "cam_R_w2c" in view or "cam_t_w2c" in view:
            pose = rigid(view.numbers("cam_R_w2c", 9), view.numbers("cam_t_w2c", 3))
            warnings = hints.millimetre_warnings("BOP")
        elif names_a_pose(list(document[key])):
            return None
        pictures.append((name, calibrated_camera(hints, _lens(view), pose, TO_CAMERA, name)))
    return as_sequence(pictures, *warnings).warned(*left_out(*views.values()))
