"""OpenCV's `cv::FileStorage`: world to camera, and the first pixel's centre at (0, 0).

FileStorage fixes no names. The readers here are for Clipspace's own files and for OpenCV's
calibration sample, and any other such file goes to the generic reader.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.camera.decomposition import gathered
from ...core.camera.pinhole import Camera
from ...core.maths.transforms import Array, quaternion_from_rotation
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
from ..reading.members import Members, as_array, has_keys, left_out
from .writing import cv_from_world


def read_export(document: Any, hints: Hints) -> Imported | None:
    """Clipspace's own file lists its views, and repeats the first one at the top."""
    if not has_keys(document, "frame", "views", "K", "R", "t"):
        return None
    views, cameras = Members(document).children("views"), []
    for view in views:
        view.get("rvec")
        k, size = k_by_rows(view.numbers("K", 9)), view.size("width", "height")
        lens = Calibration(k, size, distortion_of("", view.any_nonzero("dist")))
        pose = rigid(view.numbers("R", 9), view.numbers("t", 3))
        clip = view.number("near"), view.number("far")
        # A scene's camera may have any lens shift.
        camera = calibrated_camera(hints, lens, pose, TO_CAMERA, clip=clip).without(
            "principal-point"
        )
        place = view.text("camera") or "Camera", int(view.number("frame"))
        cameras.append(camera.named(*place, view.text("stereo_eye") or None))
    shot = gathered(cameras, *left_out(*views))
    return Imported(shot.cameras, shot.warnings, has_clip_range=True) if views else None


def read_calibration_sample(document: Any, hints: Hints) -> Imported | None:
    """`extrinsic_parameters` has a Rodrigues vector and t for each picture of the board."""
    if not has_keys(document, "camera_matrix", "extrinsic_parameters"):
        return None
    root = Members(document)
    matrix = root.get("extrinsic_parameters")
    if not has_keys(matrix, "cols") or np.any(as_array(Members(matrix).get("cols")) != 6):
        return None
    model = "fisheye" if root.any_nonzero("fisheye_model") else ""
    lens = Calibration(
        k_by_rows(root.numbers("camera_matrix", 9)),
        root.size("image_width", "image_height"),
        distortion_of(model, root.any_nonzero("distortion_coefficients")),
    )
    rows = root.numbers("extrinsic_parameters", 6 * round(Members(matrix).number("rows")))
    poses = [rigid(row[:3], row[3:]) for row in rows.reshape(-1, 6)]
    views = [("", calibrated_camera(hints, lens, pose, TO_CAMERA)) for pose in poses]
    return as_sequence(views).warned(*left_out(root))


def _matrix(values: Array) -> dict[str, Any]:
    rows, cols = values.shape
    data = [float(f"{value:.15g}") for value in values.ravel() + 0.0]
    return {"type_id": "opencv-matrix", "rows": rows, "cols": cols, "dt": "d", "data": data}


def _members(camera: Camera) -> dict[str, Any]:
    pose = cv_from_world(camera)
    w, *axis = quaternion_from_rotation(pose)
    sine = np.linalg.norm(axis)
    matrices = {
        "K": intrinsics(camera.fx, camera.fy, camera.cx - 0.5, camera.cy - 0.5),
        "dist": np.zeros((1, 5)),
        "R": pose[:3, :3],
        "t": pose[:3, 3:],
        "rvec": np.array(axis)[:, None] * (2 * math.atan2(sine, w) / sine if sine else 0),
    }
    # OpenCV's parsers refuse control characters, even as escapes.
    name = "".join(character if character >= " " else " " for character in camera.name)
    members = {"frame": camera.frame, "camera": name, "stereo_eye": camera.stereo_eye or ""}
    members |= {
        "width": camera.width,
        "height": camera.height,
        "near": camera.near,
        "far": camera.far,
    }
    return members | {name: _matrix(values) for name, values in matrices.items()}


def _yaml(members: Mapping[str, Any], indent: str = "") -> str:
    lines = []
    for key, value in members.items():
        if key == "views":
            lines += ["views:\n", *(f"  -\n{_yaml(view, '    ')}" for view in value)]
        elif isinstance(value, dict):
            lines += [f"{indent}{key}: !!opencv-matrix\n", _yaml(value, indent + "  ")]
        elif key != "type_id":
            lines.append(f"{indent}{key}: {json.dumps(value, ensure_ascii=False)}\n")
    return "".join(lines)


def storage_text(pictures: dict[str, Camera], as_json: bool) -> str:
    views = [_members(camera) for camera in pictures.values()]
    document = {**views[0], "views": views}
    if as_json:
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    return "%YAML:1.0\n---\n" + _yaml(document)
