"""BOP's scene_camera.json: OpenCV's K, R and t for each picture's number, in millimetres.

A scene with several sensors has one scene_camera_SENSOR.json for each, with the pictures in
rgb_SENSOR/ or gray_SENSOR/. Newer datasets have `cam_model` in place of `cam_K`.
"""

import re

from ..paste.names import names_a_pose
from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, intrinsics
from ..reading.members import Members, has_keys

SENSOR_FILE = re.compile(r"(?i)scene_camera_(.+)\.json")


def _lens(view: Members) -> Calibration:
    if view.has("cam_K"):
        return Calibration(view.k("cam_K"), view.size("width", "height"))
    model = Members(view.get("cam_model"))
    kind = model.text("projection_model_type").rpartition(".")[2]
    numbers = model.numbers("projection_params", *range(4, 17)).tolist()
    if kind == "FISHEYE624" and len(numbers) == 15:
        numbers.insert(0, numbers[0])  # Aria's glasses have one focal length.
    size = model.size("image_width", "image_height")
    return Calibration(intrinsics(*numbers[:4]), size, kind, any(numbers[4:]))


def read(root: Members, builder: CameraBuilder) -> None:
    for key, view in root.raw.items():
        has_lens = has_keys(view, "cam_K") or has_keys(view, "cam_model")
        if not re.fullmatch("[0-9]{1,18}", key) or not has_lens:
            return
        if not has_keys(view, "cam_R_w2c") and names_a_pose(view):
            return
    sensor = match[1] if (match := SENSOR_FILE.fullmatch(builder.file.name)) else ""
    kind = "gray" if (builder.file.parent / f"gray_{sensor}").is_dir() else "rgb"
    for key in root.raw:
        view, pose = root.child(key), None
        if view.has("cam_R_w2c"):
            pose = view.pose("cam_R_w2c", "cam_t_w2c")
            builder.warn_of_millimetres("BOP")
        picture = f"{kind}_{sensor}/{int(key):06}.png" if sensor else f"{int(key):06}.png"
        builder.add(_lens(view), pose, picture=picture).name = sensor
