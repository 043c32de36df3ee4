"""Camera rigs for motion capture. Poses are OpenCV's: a Rodrigues vector and t, world to camera."""

from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration
from ..reading.members import Members, has_keys


def read_anipose(root: Members, builder: CameraBuilder) -> None:
    """Anipose and Pose2Sim write one TOML table for each camera."""
    root.skip("metadata")  # The calibration's error, and whether it was bundle-adjusted.
    for key, members in root.raw.items():
        if has_keys(members, "matrix", "distortions", "size", "rotation"):
            table = root.child(key)
            model = "fisheye" if table.get("fisheye") else ""
            distorts, name = table.any_nonzero("distortions"), table.text("name")
            lens = Calibration(table.k("matrix"), table.size("size"), model, distorts)
            view = builder.add(lens, table.pose("rotation", "translation"))
            view.name = key if name in (other.name for other in builder.views) else name


def read_easymocap(root: Members, builder: CameraBuilder) -> None:
    """`root` has the lenses of intri.yml, and the poses of extri.yml if that exists."""
    listed = root.get("names")
    names = [Members({"": name}).text("") for name in listed] if isinstance(listed, list) else []
    if not root.has(*(f"K_{name}" for name in names)):
        return
    for name in names:
        size, pose = root.size(f"W_{name}", f"H_{name}"), None
        if root.has(f"T_{name}"):
            # EasyMocap reads the vector in R. Rot is the same rotation as a matrix.
            root.skip(f"Rot_{name}")
            pose = root.pose(f"R_{name}" if root.has(f"R_{name}") else f"Rot_{name}", f"T_{name}")
        k, distorts = root.k(f"K_{name}"), root.any_nonzero(f"dist_{name}", f"D_{name}")
        lens = Calibration(k, size if size and min(size) > 0 else None, "", distorts)
        builder.add(lens, pose).rig_id = name
