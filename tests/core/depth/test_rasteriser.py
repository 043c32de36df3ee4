"""The NumPy rasteriser, on worked values."""

import numpy as np
import pytest

from clipspace.core.camera.pinhole import Camera
from clipspace.core.depth.geometry import Geometry, Mesh
from clipspace.core.depth.rasteriser import rasterise


def drawn(corners, orthographic=False):
    """A quad before a camera at the origin, which looks along -Z at 8x8 pixels with fx = 4."""
    camera = Camera(
        view=np.eye(4), width=8, height=8, fx=4, fy=4, cx=4, cy=4, near=0.1, far=100,
        orthographic=orthographic, name="Camera", frame=1,
    )  # fmt: skip
    mesh = Mesh(np.float32(corners), np.array([(0, 1, 2), (0, 2, 3)]))
    geometry = Geometry(((mesh, range(1)),), np.eye(4)[None], ("Quad",), np.arange(1), 1)
    return rasterise(camera, geometry)


@pytest.mark.parametrize(("orthographic", "side"), [(False, 2), (True, 4)])
def test_a_square_in_the_top_right_quarter(orthographic, side):
    linear = drawn([(0, 0, -2), (1.01, 0, -2), (1.01, 1, -2), (0, 1, -2)], orthographic)
    expected = np.full((8, 8), np.inf)
    expected[4 - side : 4, 4 : 4 + side] = 2
    assert linear == pytest.approx(expected)


def test_a_floor_that_reaches_behind_the_camera():
    linear = drawn([(-50, -1, 20), (50, -1, 20), (50, -1, -50), (-50, -1, -50)])
    assert np.isinf(linear[:4]).all()
    # The ray through a row's centre falls by (row - 3.5) / 4 for each unit of distance.
    assert linear[4:, 3] == pytest.approx([8, 8 / 3, 8 / 5, 8 / 7])
