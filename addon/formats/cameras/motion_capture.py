"""Camera rigs for motion capture. Poses are OpenCV's: a Rodrigues vector and t, world to camera.

Anipose and Pose2Sim write one TOML table for each camera. EasyMocap lists the cameras under
`names`, with their lenses in intri.yml and their poses in extri.yml.
"""

from __future__ import annotations

from typing import Any

from ..reading.calibrated import TO_CAMERA, calibrated_camera, distortion_of, k_by_rows, rigid
from ..reading.hints import Calibration, Hints
from ..reading.imported import Imported, as_rig
from ..reading.members import Members, has_keys, left_out


def read_anipose(document: Any, hints: Hints) -> Imported | None:
    if not has_keys(document):
        return None
    root, cameras = Members(document), {}
    keys = [key for key in document if has_keys(document[key], "matrix", "distortions", "size")]
    tables = {key: Members(root.get(key)) for key in keys}
    if not tables or not all("rotation" in table for table in tables.values()):
        return None
    for key, table in tables.items():
        model = "fisheye" if table.get("fisheye") else ""
        distortion = distortion_of(model, table.any_nonzero("distortions"))
        lens = Calibration(k_by_rows(table.numbers("matrix", 9)), table.size("size"), distortion)
        pose = rigid(table.numbers("rotation", 3, 9), table.numbers("translation", 3))
        name = table.text("name")
        cameras[name if name and name not in cameras else key] = calibrated_camera(
            hints, lens, pose, TO_CAMERA
        )
    root.get("metadata")  # The calibration's error, and whether it was bundle-adjusted.
    return as_rig(cameras, *left_out(root, *tables.values()), prefix="")


def read_easymocap(document: Any, hints: Hints) -> Imported | None:
    """`document` has the members of intri.yml, and those of extri.yml if that exists."""
    root, cameras = Members(document if has_keys(document) else {}), {}
    listed = root.get("names")
    names = [Members({"": name}).text("") for name in listed] if isinstance(listed, list) else []
    if not names or not all(f"K_{name}" in root for name in names):
        return None
    for name in names:
        size = root.size(f"W_{name}", f"H_{name}")
        distortion = distortion_of("", root.any_nonzero(f"dist_{name}", f"D_{name}"))
        k, pose = k_by_rows(root.numbers(f"K_{name}", 9)), None
        if f"T_{name}" in root:
            # EasyMocap reads the vector in R. Rot is the same rotation as a matrix.
            root.get(f"Rot_{name}")
            rotation = root.numbers(f"R_{name}" if f"R_{name}" in root else f"Rot_{name}", 3, 9)
            pose = rigid(rotation, root.numbers(f"T_{name}", 3))
        lens = Calibration(k, size if size and min(size) > 0 else None, distortion)
        cameras[name] = calibrated_camera(hints, lens, pose, TO_CAMERA)
    return as_rig(cameras, *left_out(root))
