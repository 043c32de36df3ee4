"""OpenCV's `cv::FileStorage`: world to camera, and the first pixel's centre at (0, 0).

FileStorage fixes no names. The readers here are for Clipspace's own files and for OpenCV's
calibration sample, and any other such file goes to the generic reader.
"""

import json
import math
from typing import Any

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.maths.transforms import Array, quaternion_from_rotation
from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, intrinsics, rigid
from ..reading.members import Members, has_keys
from .writing import cv_from_world


def read_export(root: Members, builder: CameraBuilder) -> None:
    """Clipspace's own file lists its views, and repeats the first one at the top."""
    if not root.has("frame", "views", "K", "R", "t"):
        return
    for members in root.children("views"):
        k = members.k("K") + np.outer((0.5, 0.5, 0), (0, 0, 1))
        size = round(members.number("width")), round(members.number("height"))
        lens = Calibration(k, size, "", members.any_nonzero("dist"), first_pixel=0.5)
        view = builder.add(lens, members.pose("R", "t"))
        view.name, view.frame = members.text("camera"), int(members.number("frame"))
        view.stereo_eye = members.text("stereo_eye") or None
        unit = builder.world().unit_scale
        view.clip = members.number("near") / unit, members.number("far") / unit
        members.skip("rvec")
        root.skip(*members.raw)


def read_calibration_sample(root: Members, builder: CameraBuilder) -> None:
    """`extrinsic_parameters` has a Rodrigues vector and t for each picture of the board."""
    matrix = root.get("extrinsic_parameters")
    shape = Members(matrix if root.has("camera_matrix") and has_keys(matrix) else {})
    if shape.text("cols") != "6":
        return
    model = "fisheye" if root.any_nonzero("fisheye_model") else ""
    size = root.size("image_width", "image_height")
    distorts = root.any_nonzero("distortion_coefficients")
    lens = Calibration(root.k("camera_matrix"), size, model, distorts)
    for row in root.numbers("extrinsic_parameters", 6 * round(shape.number("rows"))).reshape(-1, 6):
        builder.add(lens, rigid(row[:3], row[3:]))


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


def _yaml(members: dict[str, Any], indent: str = "") -> str:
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
