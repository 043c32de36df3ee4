"""transforms.json and camera paths: camera to world in Blender's axes, pixel centres at 0.5.

The reader also takes NeRF-synthetic and Instant NGP files, which give angles for focal lengths.
"""

from __future__ import annotations

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.camera.decomposition import BLENDER_FROM_CV, gathered
from ...core.camera.pinhole import Camera
from ...core.errors import JobWarning
from ...core.maths.transforms import Array
from ..paste.names import meaning_of
from ..reading.calibrated import calibrated_camera, distortion_of, distortion_warnings, intrinsics
from ..reading.hints import Hints, Size
from ..reading.imported import Imported, as_sequence
from ..reading.members import Members, as_array, has_keys, left_out
from ..reading.source_errors import MalformedError, panoramic
from ..reading.structure import best, inverse_of_pose, is_k, misfit
from .writing import cv_from_world

_DISTORTION = ("k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2", "distortion_params")
_FOCALS = {axis: (f"fl_{axis}", f"camera_angle_{axis}", f"{axis}_fov") for axis in "xy"}
_MODELS = ("camera_model", "is_fisheye", "ftheta_p0", "latlong", "equirectangular", "orthographic")
_LENS_KEYS = (*_FOCALS["x"], *_FOCALS["y"], "cx", "cy", "w", "h", *_DISTORTION, *_MODELS)
# Datasets that imitate the format give these under their usual names.
_KEY_OF_ROLE = {"width": "w", "height": "h", "fx": "fl_x", "fy": "fl_y"}
_SYNTHETIC_SIZE = (800, 800)
_TWO_LENSES = JobWarning(
    "two-lenses",
    "The file has a lens both at its top and in a frame. The frame's is used, as in Instant NGP. "
    "Nerfstudio would use the one at the top.",
)


def _lens_values(members: Members) -> dict[str, Any]:
    """What the top level or a frame says of the lens, under the format's own keys."""
    values = {key: members.get(key) for key in _LENS_KEYS if key in members}
    for key in members.unread():
        role = meaning_of(key).role
        if role in _KEY_OF_ROLE:
            values.setdefault(_KEY_OF_ROLE[role], members.get(key))
        elif role == "K" and (k := as_array(members.peek(key))) is not None and is_k(k.ravel()):
            (fx, _, cx), (_, fy, cy) = best(members.numbers(key), "K")[:2, :3].tolist()
            values = {"fl_x": fx, "fl_y": fy, "cx": cx, "cy": cy} | values
    return values


def _focal_of_angle(angle: float, side: int) -> float:
    if not 1e-30 < angle < math.pi:
        raise MalformedError(f"a field of view is {angle:g} radians, which no pinhole has")
    return side / 2 / math.tan(angle / 2)


def _focal(lens: Members, axis: str, side: int) -> float | None:
    length, radians, degrees = _FOCALS[axis]
    if length in lens:
        return lens.number(length)
    if radians in lens:
        return _focal_of_angle(lens.number(radians), side)
    return _focal_of_angle(math.radians(lens.number(degrees)), side) if degrees in lens else None


def _pose(values: Array, view: int) -> Array:
    """World to camera in OpenCV's axes."""
    pose = np.vstack([values.reshape(-1, 4)[:3], (0, 0, 0, 1)])
    if len(values) == 16 and values[12:15].any() and not misfit(values.reshape(4, 4).T, "pose"):
        pose = values.reshape(4, 4).T
    return BLENDER_FROM_CV @ inverse_of_pose(pose, view)


def _distortion(lens: Members) -> str:
    model = lens.text("camera_model", "OPENCV_FISHEYE" if lens.get("is_fisheye") else "OPENCV")
    for flag in ("latlong", "equirectangular"):
        if lens.get(flag):
            raise panoramic(flag)
    if lens.get("orthographic") or model.upper() == "ORTHOPHOTO":
        raise MalformedError("its camera is orthographic, and only perspective ones are read")
    model = "F-Theta" if "ftheta_p0" in lens else model.upper()
    return distortion_of(model, lens.any_nonzero(*_DISTORTION))


def _pinhole(
    lens: Members, picture: str, hints: Hints, warnings: list[JobWarning]
) -> tuple[Array, Size]:
    size = hints.size_of(lens.size("w", "h"), picture)
    if not size:
        size, reason = _SYNTHETIC_SIZE, "as in NeRF-synthetic"
        if "cx" in lens and "cy" in lens:
            size, reason = (
                (round(2 * lens.number("cx")), round(2 * lens.number("cy"))),
                "to fit cx and cy",
            )
        text = (
            f"The file gives no picture size, so {size[0]}x{size[1]} is used, {reason}. Give "
            "--resolution if it differs."
        )
        warnings.append(JobWarning("size-guessed", text, "resolution"))
    fx, fy = _focal(lens, "x", size[0]), _focal(lens, "y", size[1])
    cx, cy = lens.number("cx", size[0] / 2), lens.number("cy", size[1] / 2)
    return intrinsics(fx or fy or 0, fy or fx or 0, cx, cy), size


def read_transforms(document: Any, hints: Hints) -> Imported | None:
    root = Members(document if has_keys(document) else {})
    listed = root.get("frames")
    if not isinstance(listed, list) or (listed and not has_keys(listed[0], "transform_matrix")):
        return None
    frames, shared, pictures = root.children("frames"), _lens_values(root), []
    focals, warnings = {*_FOCALS["x"], *_FOCALS["y"]}, list[JobWarning]()
    for number, frame in enumerate(frames, 1):
        own, picture = _lens_values(frame), frame.text("file_path")
        replaced = set() if own.keys().isdisjoint(_FOCALS["x"]) else focals
        values = {key: value for key, value in shared.items() if key not in replaced} | own
        if any(shared.get(key) != value for key, value in own.items()):
            warnings += [_TWO_LENSES for key in shared if shared[key] != values.get(key)][:1]
        lens, pose = Members(values), _pose(frame.numbers("transform_matrix", 16, 12), number)
        warnings += distortion_warnings(_distortion(lens))
        if focals.isdisjoint(values):
            given = hints.lens("The file has poses")
            given = replace(given, size=lens.size("w", "h") or given.size)
            pictures.append((picture, calibrated_camera(hints, given, pose, picture=picture)))
        else:
            k, size = _pinhole(lens, picture, hints, warnings)
            pictures.append((picture, hints.vision_camera(k, pose, size)))
    return as_sequence(pictures, *warnings, *left_out(root, *frames))


def read_path(document: Any, hints: Hints) -> Imported | None:
    """A path from the viewer: a camera for each frame, with a vertical angle in degrees."""
    if not has_keys(document, "camera_path", "render_width", "render_height"):
        return None
    root, views = Members(document), []
    distortion = distortion_of(root.text("camera_type").lower(), False)
    if (kind := root.text("camera_type").lower()) not in ("", "perspective", "fisheye"):
        raise MalformedError(f"{kind!r} is not a perspective camera model")
    width, height = round(root.number("render_width")), round(root.number("render_height"))
    hints.size_of((width, height))
    steps, fps = root.children("camera_path"), root.number("fps", 0) or None
    for frame, step in enumerate(steps, 1):
        focal = _focal_of_angle(math.radians(step.number("fov")), height)
        k = intrinsics(focal, focal, width / 2, height / 2)
        pose = _pose(step.numbers("camera_to_world", 16, 12), frame)
        views.append(hints.vision_camera(k, pose, (width, height)).named("Camera", frame))
    if not views:
        raise MalformedError("its camera_path is empty, and keyframes alone are not read")
    path = gathered(views, *distortion_warnings(distortion), *left_out(root, *steps))
    return Imported(tuple(replace(camera, fps=fps) for camera in path.cameras), path.warnings)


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
