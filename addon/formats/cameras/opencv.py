"""Writing for `cv2.FileStorage`: world to camera, and the first pixel's centre at (0, 0)."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from ...core.camera.conventions import Convention
from ...core.camera.pinhole import Camera
from ...core.maths.transforms import Array, quaternion_from_rotation
from ...core.records import View
from ..labelled.intrinsics import intrinsics
from .writing import collecting, cv_from_world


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


def writer(path: Path, convention: Convention) -> AbstractContextManager[Callable[[View], None]]:
    as_json = path.suffix.lower() == ".json"
    return collecting("opencv", path, convention, lambda found: {path: storage_text(found, as_json)})
