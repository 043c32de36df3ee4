"""transforms.json and camera paths: camera to world in Blender's axes, pixel centres at 0.5.

The reader also takes NeRF-synthetic and Instant NGP files, which give angles for focal lengths.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.camera.decomposition import BLENDER_FROM_CV, gathered
from ...core.camera.pinhole import Camera
from ...core.maths.transforms import Array
from ..labelled.documents import unread
from ..labelled.entries import left_out
from ..labelled.hints import Hints, Size
from ..labelled.intrinsics import distortion_note, intrinsics
from ..labelled.labels import label_of
from ..labelled.sequences import Imported, as_sequence
from ..labelled.structure import best, inverse_of_pose, is_k, misfit
from .writing import cv_from_world

_DISTORTION = ("k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2")
_FOCALS = {axis: (f"fl_{axis}", f"camera_angle_{axis}", f"{axis}_fov") for axis in "xy"}
_LENS = {*_FOCALS["x"], *_FOCALS["y"], "cx", "cy", "w", "h", *_DISTORTION, "distortion_params"}
_KNOWN = {*_LENS, "frames", "transform_matrix", "file_path"}
_SYNTHETIC_SIZE = (800, 800)


def _given(members: Mapping[str, Any]) -> dict[str, Any]:
    """The members that have a value, under this format's own names."""
    given: dict[str, Any] = {}
    for key, value in members.items():
        role = label_of(key).role
        if role == "K" and isinstance(value, list) and is_k(k := np.ravel(value).astype(float)):
            (fx, _, cx), (_, fy, cy) = best(k, "K")[:2, :3]
            given = {"fl_x": fx, "fl_y": fy, "cx": cx, "cy": cy} | given
        elif value is not None:
            names = {"width": "w", "height": "h", "fx": "fl_x", "fy": "fl_y"}
            given[names.get(role, key)] = value
    return given


def _focal(given: Mapping[str, Any], axis: str, side: int) -> float | None:
    length, radians, degrees = _FOCALS[axis]
    if length in given:
        return float(given[length])
    if radians not in given and degrees not in given:
        return None
    angle = float(given[radians]) if radians in given else math.radians(float(given[degrees]))
    if not 0 < angle < math.pi:
        raise ValueError(f"{radians} is {angle:g}, which is no field of view in radians")
    return side / 2 / math.tan(angle / 2)


def _cv_from_world(numbers: Any, view: int) -> Array:
    values = np.array(numbers, float).ravel()
    if len(values) not in (12, 16):
        raise ValueError(f"a pose has {len(values)} numbers")
    pose = np.vstack([values.reshape(-1, 4)[:3], (0, 0, 0, 1)])
    if len(values) == 16 and values[12:15].any() and not misfit(values.reshape(4, 4).T, "pose"):
        pose = values.reshape(4, 4).T
    return BLENDER_FROM_CV @ inverse_of_pose(pose, view)


def _lens(given: Mapping[str, Any], hints: Hints, notes: list[str]) -> tuple[Array, Size]:
    model = given.get("camera_model", "OPENCV_FISHEYE" if given.get("is_fisheye") else "OPENCV")
    model = model.upper()
    if model in ("EQUIRECTANGULAR", "ORTHOPHOTO") or model.startswith(("OMNI", "VR180")):
        raise ValueError(f"{model!r} is not a perspective camera model")
    terms = [given.get(key, 0) for key in _DISTORTION] + list(given.get("distortion_params", ()))
    if "FISHEYE" in model or any(map(float, terms)):
        notes.append(distortion_note(model))
    stated = (round(float(given["w"])), round(float(given["h"]))) if "w" in given else None
    size = hints.size_of(stated, str(given.get("file_path", "")))
    if not size:
        centred = "cx" in given and "cy" in given
        size = (round(2 * given["cx"]), round(2 * given["cy"])) if centred else _SYNTHETIC_SIZE
        notes.append(
            f"The file gives no picture size, so {size[0]}x{size[1]} is used, "
            f"{'to fit cx and cy' if centred else 'as in NeRF-synthetic'}. Give the resolution if "
            "it differs."
        )
    fx, fy = _focal(given, "x", size[0]), _focal(given, "y", size[1])
    if fx is None and fy is None:
        raise ValueError("it has neither fl_x nor camera_angle_x")
    cx, cy = float(given.get("cx", size[0] / 2)), float(given.get("cy", size[1] / 2))
    return intrinsics(fx or fy or 0, fy or fx or 0, cx, cy), size


def is_transforms(document: Any) -> bool:
    frames = document.get("frames") if isinstance(document, dict) else None
    return isinstance(frames, list) and all(
        isinstance(frame, dict) and "transform_matrix" in frame for frame in frames[:1]
    )


def read_transforms(document: Mapping[str, Any], hints: Hints) -> Imported:
    shared = _given(document)
    pictures, notes, rest = [], list[str](), dict.fromkeys(unread(shared, _KNOWN))
    for number, own in enumerate(map(_given, shared["frames"]), 1):
        has_focal = not own.keys().isdisjoint(_FOCALS["x"])
        replaced = {*_FOCALS["x"], *_FOCALS["y"]} if has_focal else set()
        given = {key: value for key, value in shared.items() if key not in replaced} | own
        if any(key in shared and shared[key] != given.get(key) for key in _LENS) and any(
            shared.get(key) != own[key] for key in _LENS & own.keys()
        ):
            notes.append(
                "The file has a lens both at its top and in a frame. The frame's is used, as in "
                "Instant NGP. Nerfstudio would use the one at the top."
            )
        k, size = _lens(given, hints, notes)
        camera = hints.vision_camera(k, _cv_from_world(own["transform_matrix"], number), size)
        pictures.append((str(own.get("file_path", "")), camera))
        rest |= dict.fromkeys(unread(own, _KNOWN | rest.keys()))
    return as_sequence(pictures, *notes, *left_out(rest))


def is_path(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("camera_path"), list)


def read_path(document: Mapping[str, Any], hints: Hints) -> Imported:
    """A path from the viewer: a camera for each frame, with a vertical angle in degrees."""
    kind = str(document.get("camera_type") or "perspective").lower()
    if kind not in ("perspective", "fisheye"):
        raise ValueError(f"{kind!r} is not a perspective camera model")
    size = round(float(document["render_width"])), round(float(document["render_height"]))
    hints.size_of(size)
    views, fps = [], float(document.get("fps") or 0) or None
    for frame, view in enumerate(document["camera_path"], 1):
        focal = _focal({"y_fov": view["fov"]}, "y", size[1]) or 0
        k = intrinsics(focal, focal, size[0] / 2, size[1] / 2)
        camera = hints.vision_camera(k, _cv_from_world(view["camera_to_world"], frame), size)
        views.append(camera.named("Camera", frame))
    if not views:
        raise ValueError("its camera_path is empty, and keyframes alone are not read")
    known = {"camera_path", "render_width", "render_height", "fps", "camera_to_world", "fov"}
    rest = unread(document, known) + unread(document["camera_path"][0], known)
    found = gathered(views, *[distortion_note(kind)] * (kind == "fisheye"), *left_out(rest))
    return Imported(tuple(replace(each, fps=fps) for each in found.cameras), found.notes)


def _lens_members(camera: Camera) -> dict[str, float]:
    pinhole = {"fl_x": camera.fx, "fl_y": camera.fy, "cx": camera.cx, "cy": camera.cy}
    rounded = {key: float(f"{value:.12g}") for key, value in pinhole.items()}
    return {"w": camera.width, "h": camera.height, **rounded}


def transforms_text(pictures: dict[str, Camera], **more: object) -> str:
    """The text of a transforms.json. `more` are further members at its top level."""
    lenses = [_lens_members(camera) for camera in pictures.values()]
    # In Nerfstudio, top-level values override a frame's, so they are used only if all frames agree.
    shared = lenses[0] if all(lens == lenses[0] for lens in lenses) else {}
    frames = [
        {
            "file_path": f"images/{name}",
            **({} if shared else lens),
            "transform_matrix": (
                np.linalg.inv(cv_from_world(camera)) @ BLENDER_FROM_CV + 0.0
            ).tolist(),
        }
        for (name, camera), lens in zip(pictures.items(), lenses, strict=True)
    ]
    document = {"camera_model": "OPENCV", **shared, **more, "frames": frames}
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
