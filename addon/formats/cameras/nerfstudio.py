"""transforms.json and camera paths: camera to world in Blender's axes, pixel centres at 0.5.

The reader also takes NeRF-synthetic and Instant NGP files, which give angles for focal lengths.
"""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.camera.decomposition import BLENDER_FROM_CV
from ...core.camera.pinhole import Camera
from ...core.maths.transforms import Array
from ..paste.names import meaning_of
from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, intrinsics, inverse_of_pose
from ..reading.members import Members, as_array, has_keys
from ..reading.source_errors import MalformedError
from ..reading.structure import arranged, best, is_k, misfit
from .writing import cv_from_world

_DISTORTION = ("k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2", "distortion_params")
_FOCALS = ("fl_x", "camera_angle_x", "x_fov", "fl_y", "camera_angle_y", "y_fov")
# Instant NGP's flags for its camera models.
_FLAGS = ("is_fisheye", "ftheta_p0", "latlong", "equirectangular", "orthographic")
_LENS_KEYS = (*_FOCALS, "cx", "cy", "w", "h", "camera_model", *_DISTORTION, *_FLAGS)
# Datasets that imitate the format give these under their usual names.
_KEY_OF_ROLE = {"width": "w", "height": "h", "fx": "fl_x", "fy": "fl_y"}
_TWO_LENSES = (
    "The file has a lens both at its top and in a frame. The frame's is used, as in Instant NGP. "
    "Nerfstudio would use the one at the top."
)


def _lens_values(members: Members) -> dict[str, Any]:
    """What the top level or a frame says of the lens, under the format's own keys."""
    values: dict[str, Any] = {}
    for key, value in members.raw.items():
        role = meaning_of(key).role
        if key.lower() in _LENS_KEYS and value is not None:
            values[key.lower()] = members.get(key)
        elif role in _KEY_OF_ROLE and as_array(value) is not None:
            values.setdefault(_KEY_OF_ROLE[role], members.get(key))
        elif role == "K" and (k := as_array(value)) is not None and is_k(k.ravel()):
            (fx, _, cx), (_, fy, cy) = best(members.numbers(key), "K")[:2, :3].tolist()
            values = {"fl_x": fx, "fl_y": fy, "cx": cx, "cy": cy} | values
    return values


def _focal(lens: Members, length: str, radians: str, degrees: str, side: int) -> float:
    """The focal length in pixels from whichever of the three keys is there, or else 0."""
    if lens.has(length) or not (lens.has(radians) or lens.has(degrees)):
        return lens.number(length, 0)
    angle = lens.number(radians) if lens.has(radians) else math.radians(lens.number(degrees))
    if not 1e-30 < angle < math.pi:
        raise MalformedError(f"a field of view is {angle:g} radians, which no pinhole has")
    return side / 2 / math.tan(angle / 2)


def _lens(lens: Members, picture: str, builder: CameraBuilder) -> Calibration:
    flags = [flag.removeprefix("is_") for flag in _FLAGS if lens.get(flag)]
    model = flags[0] if flags else lens.text("camera_model").upper()
    if model.lower().startswith("ortho"):
        raise MalformedError("its camera is orthographic, and only perspective ones are read")
    builder.check_model(model, lens.any_nonzero(*_DISTORTION))
    if not any(map(lens.has, _FOCALS)):
        given = builder.given_lens("The file has poses")
        return replace(given, size=lens.size("w", "h") or given.size)
    size = builder.size_of(lens.size("w", "h"), picture)
    if not size and lens.has("cx", "cy"):
        doubled = round(2 * lens.number("cx")), round(2 * lens.number("cy"))
        size = builder.guess_size(doubled, "from cx and cy")
    width, height = size or builder.guess_size((800, 800), "as in NeRF-synthetic")
    fx, fy = _focal(lens, *_FOCALS[:3], width), _focal(lens, *_FOCALS[3:], height)
    k = intrinsics(fx or fy, fy or fx, lens.number("cx", width / 2), lens.number("cy", height / 2))
    return Calibration(k, (width, height), first_pixel=0.5)


def _pose(values: Array, view: int) -> Array:
    """World to camera in OpenCV's axes. Some tools write a 4x4 by columns."""
    by_columns = values[12:15].any() and not misfit(arranged(values, "columns"), "pose")
    pose = arranged(values, "columns") if by_columns else arranged(values[:12], "rows")
    return BLENDER_FROM_CV @ inverse_of_pose(pose, view)


def read_transforms(root: Members, builder: CameraBuilder) -> None:
    if (listed := root.get("frames")) == []:
        raise MalformedError("it has no camera pose")
    if not isinstance(listed, list) or not has_keys(listed[0], "transform_matrix"):
        return
    shared = _lens_values(root)
    for number, frame in enumerate(root.children("frames"), 1):
        own, picture = _lens_values(frame), frame.text("file_path")
        replaced = () if own.keys().isdisjoint(_FOCALS[:3]) else _FOCALS
        values = {key: value for key, value in shared.items() if key not in replaced} | own
        if not own.items() <= shared.items() and not shared.items() <= values.items():
            builder.warn("two-lenses", _TWO_LENSES)
        pose = _pose(frame.numbers("transform_matrix", 16, 12), number)
        builder.add(_lens(Members(values), picture, builder), pose, "", picture)


def read_path(root: Members, builder: CameraBuilder) -> None:
    """A path from the viewer: a camera for each frame, with a vertical angle in degrees."""
    if not root.has("camera_path", "render_width", "render_height"):
        return
    if not (steps := root.children("camera_path")):
        raise MalformedError("its camera_path is empty, and keyframes alone are not read")
    shared = {"w": root.number("render_width"), "h": root.number("render_height")}
    for frame, step in enumerate(steps, 1):
        values = shared | {"y_fov": step.number("fov"), "camera_model": root.get("camera_type")}
        pose = _pose(step.numbers("camera_to_world", 16, 12), frame)
        view = builder.add(_lens(Members(values), "", builder), pose, "")
        view.frame, view.fps = frame, root.number("fps", 0) or None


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
