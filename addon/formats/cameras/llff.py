"""LLFF's poses_bounds.npy: a row of 17 numbers for each picture, in the order of their names.

A row is a 3x5 matrix and then the nearest and furthest depth. The matrix's columns are the camera's
axes (down, right, back), its position, and the picture's height, width and focal length.
"""

import numpy as np

from ...core.maths.transforms import Array
from ..reading.builder import CameraBuilder
from ..reading.calibration import Calibration, intrinsics, inverse_of_pose, rigid
from ..reading.members import checked_numbers


def read(table: Array, builder: CameraBuilder) -> None:
    names = builder.photos.in_order(len(table))
    for number, (name, row) in enumerate(zip(names, table, strict=True), 1):
        columns = checked_numbers(row[:15], f"row {number}").reshape(3, 5).T
        down, right, back, position, (height, width, focal) = columns
        pose = inverse_of_pose(rigid(np.column_stack([right, down, -back]), position), number)
        k, size = intrinsics(focal, focal, width / 2, height / 2), (round(width), round(height))
        builder.add(Calibration(k, size, first_pixel=0.5), pose, "", name)
        depths = row[15:] / builder.world().unit_scale
        builder.result.depths += depths[(depths > 0) & (depths < 1e30)].tolist()
