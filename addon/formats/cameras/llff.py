"""LLFF's poses_bounds.npy: a row of 17 numbers for each picture, in the order of their names.

A row is a 3x5 matrix and then the nearest and furthest depth. The matrix's columns are the camera's
axes (down, right, back), its position, and the picture's height, width and focal length.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.maths.transforms import Array
from ..reading.calibrated import intrinsics
from ..reading.hints import Hints
from ..reading.imported import Imported, as_sequence
from ..reading.members import checked_numbers
from ..reading.photos import Photos
from ..reading.structure import inverse_of_pose


def read(table: Array, photos: Photos, hints: Hints) -> Imported | None:
    if table.ndim != 2 or table.shape[1] != 17:
        return None
    pictures, names = [], photos.in_order(len(table)) or [""] * len(table)
    for number, (name, row) in enumerate(zip(names, table, strict=True), 1):
        columns = checked_numbers(row[:15], f"row {number}").reshape(3, 5).T
        down, right, back, position, (height, width, focal) = columns
        size = round(width), round(height)
        hints.size_of(size)
        pose = np.eye(4)
        pose[:3] = np.column_stack([right, down, -back, position])
        k = intrinsics(focal, focal, width / 2, height / 2)
        pictures.append((name, hints.vision_camera(k, inverse_of_pose(pose, number), size)))
    imported, depths = as_sequence(pictures), table[:, 15:] / hints.world.unit_scale
    depths = depths[(depths > 0) & (depths < 1e30)]
    return replace(imported, depths=(depths.min(), depths.max())) if depths.size else imported
