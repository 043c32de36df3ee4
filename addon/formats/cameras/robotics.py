"""The calibrations of ROS, Kalibr, EuRoC, VINS and ORB-SLAM, in OpenCV's camera axes.

Beside an IMU, the world is the IMU's. Otherwise it is the first camera's.
"""

from typing import Any

import numpy as np

from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..paste.names import names_a_pose
from ..reading.builder import CameraBuilder, SourceView
from ..reading.calibration import TO_CAMERA, TO_WORLD, Calibration, intrinsics
from ..reading.members import Members, as_array, has_keys
from ..reading.pictures import natural_key

_PINHOLE, _COEFFICIENTS = ("fx", "fy", "cx", "cy"), ("k1", "k2", "k3", "k4", "k5", "p1", "p2")
_KALIBR_POSES = {"T_BS": TO_WORLD, "T_imu_cam": TO_WORLD, "T_cam_imu": TO_CAMERA}
# The keys of K, D, R, P and the size in a CameraInfo message, and in a ROS calibration file.
_ROS_MESSAGE = ("K", "D", "R", "P", "width", "height")
_ROS_FILE = (
    "camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix",
    "image_width", "image_height",
)  # fmt: skip


def _refuse_omnidirectional(model: str) -> None:
    if model.lower() in ("omni", "ds", "eucm", "mei", "scaramuzza"):
        raise ClipspaceError(
            f"The camera model {model!r} is omnidirectional, and has no pinhole focal length. "
            "Calibrate with a pinhole model, or undistort the pictures and import their camera."
        )


def _add_raw(root: Members, keys: tuple[str, ...], builder: CameraBuilder) -> SourceView:
    k, d, r, p, *size = keys
    model = root.text("distortion_model")
    lens = Calibration(root.k(k), root.size(*size), model, root.any_nonzero(d))
    return builder.add_rectified(lens, root.numbers(r, 9), root.numbers(p, 12).reshape(3, 4))


def read_ros(root: Members, builder: CameraBuilder) -> None:
    keys = _ROS_FILE if root.has(*_ROS_FILE) else _ROS_MESSAGE
    # Beside a translation, R is not a rectification, and this is not ROS's file.
    if root.has(*keys) and not names_a_pose(root.raw):
        _add_raw(root, keys, builder)


def _is_kalibr_camera(value: Any) -> bool:
    numbers = as_array(Members(value).get("intrinsics")) if has_keys(value) else None
    return numbers is not None and 4 <= numbers.size <= 6


def _has_kalibr_signature(chain: list[Members]) -> bool:
    """Kalibr's names for a pose, or else a ROS topic and no pose under any other name."""
    if any(entry.has(key) for entry in chain for key in (*_KALIBR_POSES, "T_cn_cnm1")):
        return True
    return all(entry.has("rostopic") and not names_a_pose(entry.raw) for entry in chain)


def read_kalibr(root: Members, builder: CameraBuilder) -> None:
    """A chain cam0, cam1 and so on, or EuRoC's sensor.yaml, which has one such camera."""
    names = sorted((key for key in root.raw if _is_kalibr_camera(root.raw[key])), key=natural_key)
    chain = {"": root} if _is_kalibr_camera(root.raw) else {key: root.child(key) for key in names}
    if not _has_kalibr_signature(list(chain.values())):
        return
    previous: Array = np.eye(4)
    for name, entry in chain.items():
        _refuse_omnidirectional(entry.text("camera_model"))
        pose, direction = None, TO_CAMERA
        if entry.has("T_cn_cnm1"):
            # This leads to the camera from the one before it.
            pose = entry.pose("T_cn_cnm1") @ previous
        elif len(chain) > 1 and name == names[0]:
            pose = previous
        for key in filter(entry.has, _KALIBR_POSES):
            pose, direction = entry.pose(key), _KALIBR_POSES[key]
        k, model = intrinsics(*entry.numbers("intrinsics", 4)), entry.text("distortion_model")
        distorts = entry.any_nonzero("distortion_coeffs", "distortion_coefficients")
        lens = Calibration(k, entry.size("resolution"), model, distorts)
        builder.add(lens, pose, direction).rig_id = name
        if pose is not None:
            previous = np.linalg.inv(pose) if direction == TO_WORLD else pose
        entry.skip("cam_overlaps")


def read_vins(root: Members, builder: CameraBuilder) -> None:
    """What VINS-Mono calls extrinsic leads from the camera to the IMU."""
    pose_keys = "extrinsicRotation", "extrinsicTranslation"
    is_posed = root.has("estimate_extrinsic", *pose_keys)
    has_lens = root.has("model_type", "projection_parameters")
    if not is_posed and (not has_lens or root.has("body_T_cam0")):
        return
    _refuse_omnidirectional(model := root.text("model_type"))
    pinhole = Members(root.get("projection_parameters")) if has_lens else root
    keys = ("mu", "mv", "u0", "v0") if pinhole.has("mu") else _PINHOLE
    if root.has("K") or pinhole.has(keys[0]):
        k = root.k("K") if root.has("K") else intrinsics(*map(pinhole.number, keys))
        distorts = root.child("distortion_parameters").any_nonzero(*_COEFFICIENTS)
        lens = Calibration(k, root.size("image_width", "image_height"), model, distorts)
    else:
        lens = builder.given_lens("The VINS configuration has a pose")
    builder.add(lens, root.pose(*pose_keys) if is_posed else None, TO_WORLD)


def read_orb_slam(root: Members, builder: CameraBuilder) -> None:
    """ORB-SLAM 2 and 3, whose poses lead from a camera to the body or to the left camera."""
    if not root.has("ORBextractor.nFeatures"):
        return
    poses = [root.pose(key) for key in ("Tbc", "IMU.T_b_c1") if root.has(key)]
    steps = [root.pose(key) for key in ("Tlr", "Stereo.T_c1_c2") if root.has(key)]
    first = poses[0] if poses else np.eye(4) if steps else None
    for name, pose in (("", first), ("1", first), ("2", first @ steps[0] if steps else None)):
        if root.has(f"Camera{name}.fx"):
            k = intrinsics(*(root.number(f"Camera{name}.{key}") for key in _PINHOLE))
            distorts = root.any_nonzero(*(f"Camera{name}.{key}" for key in _COEFFICIENTS))
            size, model = root.size("Camera.width", "Camera.height"), root.text("Camera.type")
            builder.add(Calibration(k, size, model, distorts), pose, TO_WORLD).rig_id = name
    for side in ("left", "right"):
        if root.has(f"{side}.K"):
            _add_raw(root, tuple(f"{side}.{key}" for key in _ROS_MESSAGE), builder).rig_id = side
