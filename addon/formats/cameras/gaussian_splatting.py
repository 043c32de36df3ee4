"""Gaussian splatting's cameras.json: a list of views, camera to world, in OpenCV's camera axes."""

from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, intrinsics, inverse_of_pose
from ..reading.members import Members, as_array, has_keys


def read(root: Members, builder: CameraBuilder) -> None:
    first = next(iter(listed), None) if isinstance(listed := root.get(""), list) else None
    if not has_keys(first, "width", "height", "position", "rotation", "fx", "fy"):
        return
    if (rotation := as_array(Members(first).get("rotation"))) is None or rotation.size != 9:
        return
    for number, view in enumerate(root.children(""), 1):
        width, height = round(view.number("width")), round(view.number("height"))
        # The trainer writes no principal point, as it takes the picture's centre.
        centre = view.number("cx", width / 2), view.number("cy", height / 2)
        k = intrinsics(view.number("fx"), view.number("fy"), *centre)
        pose = inverse_of_pose(view.pose("rotation", "position"), number)
        lens = Calibration(k, (width, height), first_pixel=0.5)
        builder.add(lens, pose, "", view.text("img_name"))
