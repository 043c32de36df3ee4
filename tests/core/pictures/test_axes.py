"""The pictures of a convention, against what each engine documents."""

import numpy as np
import pytest

from clipspace.core.camera.conventions import make_convention
from clipspace.core.pictures.axes import SIZE, axes_pictures

COLORS = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
COLORS |= dict.fromkeys(("near", "far", "lines"), (0.5, 0.5, 0.5))
WAYS = {0: "right", 1: "ahead", 2: "up", 4: "left", 5: "back", 6: "down"}


def way(picture, color):
    rows, columns = np.nonzero((picture[..., :3] == color).all(axis=2))
    angle = np.arctan2(SIZE / 2 - rows.mean(), columns.mean() - SIZE / 2)
    return WAYS[round(angle / (np.pi / 4)) % 8]


@pytest.mark.parametrize(
    ("target", "world", "view", "ndc"),
    [
        ("opengl", "right up back", "right up back", "right up ahead"),
        ("vulkan", "right up back", "right up back", "right down ahead"),
        ("direct3d", "right up ahead", "right up ahead", "right up ahead"),
        ("unreal", "right back up", "right up ahead", "right up back"),
        ("blender", "right ahead up", "right up back", "right up ahead"),
    ],
)
def test_where_the_axes_point(target, world, view, ndc):
    pictures = axes_pictures(make_convention(target), COLORS).values()
    directions = [" ".join(way(picture, COLORS[axis]) for axis in "xyz") for picture in pictures]
    assert directions == [world, view, ndc]


@pytest.mark.parametrize(
    ("target", "near_z", "far_z"), [("opengl", -0.5, 0.5), ("vulkan", 0, 1), ("bevy", -1, 0)]
)
def test_the_ndc_axes_start_where_z_is_zero(target, near_z, far_z):
    colors = COLORS | {"near": (1, 1, 0), "far": (0, 1, 1)}
    picture = axes_pictures(make_convention(target), colors)["ndc"]
    centres = []
    for plane in ("near", "far"):
        columns = np.nonzero((picture[..., :3] == colors[plane]).all(axis=2))[1]
        centres.append((columns.min() + columns.max() + 1 - SIZE) / 2)
    assert np.divide(centres, centres[1] - centres[0]) == pytest.approx((near_z, far_z), abs=0.03)
