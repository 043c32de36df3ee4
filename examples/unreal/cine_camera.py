"""The values of Unreal's Cine Camera for each view of a Clipspace export, as a CSV table.

    clipspace export scene.blend -o shot.json --target unreal --frames scene
    python cine_camera.py shot.json > shot.csv

It needs only Python 3.9 or newer, so an editor script can import `cine_camera` as well. Not run in
Unreal: the values follow its documentation. The sensor offsets need Unreal 5.5.
"""

# zip() has no `strict` in Python 3.9, which older versions of Unreal embed.
# ruff: noqa: B905

import csv
import json
import sys
from math import atan2, degrees, hypot

# An export holds only the ratio of the focal length to the sensor. This is Blender's usual, in mm.
SENSOR_WIDTH = 36.0


def rotator(x, y, z, w):
    """Roll, pitch and yaw in degrees, which are positive clockwise, up and to the right."""
    forward = 1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)
    right = 2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)
    up_z, level = 1 - 2 * (x * x + y * y), hypot(*forward[:2])
    if level < 1e-6:
        # Straight up or down, roll and yaw turn about one axis.
        roll, yaw = 0.0, atan2(-right[0], right[1])
    else:
        roll, yaw = atan2(-right[2], up_z), atan2(forward[1], forward[0])
    return degrees(roll), degrees(atan2(forward[2], level)), degrees(yaw)


def cine_camera(view):
    """One view's values, under the names of Unreal's Python API. Lengths are in cm and mm."""
    if view["rotation_xyzw"] is None:
        raise ValueError(f"{view['camera']} is mirrored or sheared. Scale it evenly.")
    fx, fy, cx, cy = (view["intrinsics"][key] for key in ("fx", "fy", "cx", "cy"))
    width, height = view["width"], view["height"]
    across, down = SENSOR_WIDTH / width, SENSOR_WIDTH / width * fx / fy
    return {
        **{key: view[key] for key in ("frame", "time", "camera")},
        **dict(zip("xyz", view["position"])),
        **dict(zip(("roll", "pitch", "yaw"), rotator(*view["rotation_xyzw"]))),
        "sensor_width": SENSOR_WIDTH,
        "sensor_height": height * down,
        "sensor_horizontal_offset": (width / 2 - cx) * across,
        "sensor_vertical_offset": (cy - height / 2) * down,
        "current_focal_length": None if view["orthographic"] else fx * across,
        "ortho_width": width / fx if view["orthographic"] else None,
        "custom_near_clipping_plane": view["near"],
    }


def table(document):
    """A row for each view. Angles go on past 180, so that keys never turn the long way round."""
    if "fps" not in document or document["convention"]["target"] != "unreal":
        raise ValueError("Export the file with Clipspace 1.1 or newer and --target unreal.")
    last = {}
    for view in document["views"]:
        row = cine_camera(view)
        before = last.get(view["camera"], row)
        # Over the top, the same rotation has a second set of angles, which may be the nearer.
        roll, pitch, yaw = row["roll"], row["pitch"], row["yaw"]
        old = before["roll"], before["pitch"], before["yaw"]
        turns = (
            [(new - was + 180) % 360 - 180 for new, was in zip(angles, old)]
            for angles in ((roll, pitch, yaw), (roll + 180, 180 - pitch, yaw + 180))
        )
        nearest = min(turns, key=lambda turn: hypot(*turn))
        row["roll"], row["pitch"], row["yaw"] = map(sum, zip(old, nearest))
        last[view["camera"]] = row
        yield row


def as_text(name):
    """A spreadsheet takes a cell that starts like this for a formula, unless ' precedes it."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        with open(sys.argv[1], encoding="utf-8-sig") as file:
            rows = list(table(json.load(file)))
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    # On Windows, redirected output would otherwise be in a code page that lacks most characters.
    sys.stdout.reconfigure(encoding="utf-8", newline="")
    # With this line end, csv quotes a name that holds either of its characters.
    output = csv.DictWriter(sys.stdout, rows[0], lineterminator="\r\n")
    output.writeheader()
    output.writerows({**row, "camera": as_text(row["camera"])} for row in rows)
