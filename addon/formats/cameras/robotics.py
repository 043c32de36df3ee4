"""The calibrations of ROS, Kalibr, EuRoC, VINS and ORB-SLAM, in OpenCV's camera axes.

Beside an IMU, the world is the IMU's. Otherwise it is the first camera's.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.camera.decomposition import Recovered, gathered
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..paste.names import names_a_pose
from ..reading.calibrated import (
    RECTIFIED,
    TO_CAMERA,
    TO_WORLD,
    calibrated_camera,
    distortion_of,
    intrinsics,
    k_by_rows,
    rectified_pose,
    rigid,
)
from ..reading.hints import Calibration, Hints
from ..reading.imported import Imported, as_rig, natural_key
from ..reading.members import Members, as_array, has_keys, left_out
from ..reading.structure import arranged

_COEFFICIENTS = ("k1", "k2", "k3", "k4", "k5", "p1", "p2")
_KALIBR_SIGNS = ("T_cn_cnm1", "T_cam_imu", "T_imu_cam", "T_BS", "rostopic")
# The keys of K, D, R, P and the size in a ROS calibration file, and in a CameraInfo message.
_ROS_KEYS = (
    ("camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix",
     "image_width", "image_height"),
    ("K", "D", "R", "P", "width", "height"),
)  # fmt: skip


def _pose(members: Members, key: str) -> Array:
    return arranged(members.numbers(key, 16, 12), "rows")


def _omnidirectional(model: str) -> ClipspaceError:
    return ClipspaceError(
        f"The camera model {model!r} is omnidirectional, and has no pinhole focal length. "
        "Calibrate with a pinhole model, or undistort the pictures and import their camera."
    )


def _unrectified(members: Members, keys: tuple[str, ...], hints: Hints) -> Recovered:
    """The raw camera of K and D, in the rectified world that R and P place it in."""
    k, d, r, p, *size = keys
    distortion = distortion_of(members.text("distortion_model"), members.any_nonzero(d))
    lens = Calibration(k_by_rows(members.numbers(k, 9)), members.size(*size), distortion)
    pose = rectified_pose(members.numbers(r, 9), members.numbers(p, 12).reshape(3, 4))
    camera = calibrated_camera(hints, lens, pose)
    return camera if pose is None else gathered([camera], RECTIFIED)


def read_ros(document: Any, hints: Hints) -> Imported | None:
    keys = next((keys for keys in _ROS_KEYS if has_keys(document, *keys)), None)
    # Beside a translation, R is not a rectification, and this is not ROS's file.
    if not keys or names_a_pose(list(document)):
        return None
    members = Members(document)
    return as_rig({"": _unrectified(members, keys, hints)}, *left_out(members))


def _is_kalibr_camera(value: Any) -> bool:
    numbers = as_array(Members(value).get("intrinsics")) if has_keys(value) else None
    return numbers is not None and 4 <= numbers.size <= 6


def read_kalibr(document: Any, hints: Hints) -> Imported | None:
    """A chain cam0, cam1 and so on, or EuRoC's sensor.yaml, which has one such camera."""
    chain = {"": document} if _is_kalibr_camera(document) else document
    names = [name for name in chain if _is_kalibr_camera(chain[name])] if has_keys(chain) else []
    if not any(has_keys(chain[name], key) for name in names for key in _KALIBR_SIGNS):
        return None
    root, cameras = Members(chain), dict[str, Recovered]()
    previous: Array = np.eye(4)
    entries = {name: Members(root.get(name)) for name in sorted(names, key=natural_key)}
    for name, entry in entries.items():
        if (model := entry.text("camera_model").lower()) in ("omni", "ds", "eucm"):
            raise _omnidirectional(model)
        distorts = entry.any_nonzero("distortion_coeffs", "distortion_coefficients")
        distortion = distortion_of(entry.text("distortion_model"), distorts)
        k = intrinsics(*entry.numbers("intrinsics", 4))
        pose, direction = None, TO_CAMERA
        if "T_cn_cnm1" in entry:
            # This leads to the camera from the one before it.
            pose = _pose(entry, "T_cn_cnm1") @ previous
        for key, way in (("T_BS", TO_WORLD), ("T_imu_cam", TO_WORLD), ("T_cam_imu", TO_CAMERA)):
            if key in entry:
                pose, direction = _pose(entry, key), way
        if pose is None and names_a_pose(entry.unread()):
            return None
        if pose is None and not cameras and len(entries) > 1:
            pose = previous
        lens = Calibration(k, entry.size("resolution"), distortion)
        cameras[name] = calibrated_camera(hints, lens, pose, direction)
        if pose is not None:
            previous = np.linalg.inv(pose) if direction == TO_WORLD else pose
        entry.get("cam_overlaps")
    return as_rig(cameras, *left_out(root, *entries.values()))


def read_vins(document: Any, hints: Hints) -> Imported | None:
    """What VINS-Mono calls extrinsic leads from the camera to the IMU."""
    is_posed = has_keys(document, "estimate_extrinsic", "extrinsicRotation", "extrinsicTranslation")
    is_lens = has_keys(document, "model_type", "projection_parameters")
    if not is_posed and not (is_lens and not has_keys(document, "body_T_cam0")):
        return None
    root, pose = Members(document), None
    if (model := root.text("model_type")).upper() in ("MEI", "SCARAMUZZA"):
        raise _omnidirectional(model)
    pinhole = Members(root.get("projection_parameters")) if is_lens else root
    keys = ("mu", "mv", "u0", "v0") if "mu" in pinhole else ("fx", "fy", "cx", "cy")
    distorts = Members(root.get("distortion_parameters", {})).any_nonzero(*_COEFFICIENTS)
    distortion = distortion_of("" if model.upper() == "PINHOLE" else model, distorts)
    if keys[0] in pinhole or "K" in root:
        k = (
            k_by_rows(root.numbers("K", 9))
            if "K" in root
            else intrinsics(*map(pinhole.number, keys))
        )
        lens = Calibration(k, root.size("image_width", "image_height"), distortion)
    else:
        lens = hints.lens("The VINS configuration has a pose")
    if is_posed:
        pose = rigid(root.numbers("extrinsicRotation", 9), root.numbers("extrinsicTranslation", 3))
    return as_rig({"": calibrated_camera(hints, lens, pose, TO_WORLD)}, *left_out(root))


def read_orb_slam(document: Any, hints: Hints) -> Imported | None:
    """ORB-SLAM 2 and 3, whose poses lead from a camera to the body or to the left camera."""
    if not has_keys(document, "ORBextractor.nFeatures"):
        return None
    root, cameras = Members(document), {}
    poses = [_pose(root, key) for key in ("Tbc", "IMU.T_b_c1") if key in root]
    steps = [_pose(root, key) for key in ("Tlr", "Stereo.T_c1_c2") if key in root]
    first = poses[0] if poses else np.eye(4) if steps else None
    second = first @ steps[0] if steps else None
    for name, pose in (("", first), ("1", first), ("2", second)):
        if f"Camera{name}.fx" in root:
            k = intrinsics(
                *(root.number(f"Camera{name}.{key}") for key in ("fx", "fy", "cx", "cy"))
            )
            distorts = root.any_nonzero(*(f"Camera{name}.{key}" for key in _COEFFICIENTS))
            model = root.text("Camera.type")
            distortion = distortion_of("" if model.lower() == "pinhole" else model, distorts)
            lens = Calibration(k, root.size("Camera.width", "Camera.height"), distortion)
            cameras[name] = calibrated_camera(hints, lens, pose, TO_WORLD)
    for side in ("left", "right"):
        if f"{side}.K" in root:
            cameras[side] = _unrectified(
                root, tuple(f"{side}.{key}" for key in _ROS_KEYS[1]), hints
            )
    return as_rig(cameras, *left_out(root)) if cameras else None
