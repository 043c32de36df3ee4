"""Open3D's PinholeCameraParameters and PinholeCameraTrajectory: world to camera, by columns."""

from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, k_by_rows
from ..reading.members import Members
from ..reading.structure import arranged, best, order_shown


def read(root: Members, builder: CameraBuilder) -> None:
    if not root.text("class_name").lower().endswith(("cameraparameters", "cameratrajectory")):
        return
    for view in root.children("parameters") or [root]:
        intrinsic = view.child("intrinsic")
        k = k_by_rows(best(intrinsic.numbers("intrinsic_matrix", 9), "K").ravel())
        lens = Calibration(k, intrinsic.size("width", "height"))
        # An old trajectory has one lens, and all its poses in one list.
        count = max(1, len(view.numbers("extrinsic")) // 16)
        for values in view.numbers("extrinsic", 16 * count).reshape(count, 16):
            # Scripts that imitate the format often write by rows.
            builder.add(lens, arranged(values, order_shown(values, "pose") or "columns"))
