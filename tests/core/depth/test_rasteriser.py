"""The NumPy rasteriser, on worked values."""

import numpy as np
import pytest

from clipspace.core.depth.geometry import Geometry, Mesh
from clipspace.core.depth.rasteriser import Triangles, rasterise

# A camera at the origin that looks along -Z at 8x8 pixels with fx = 4. Depth is 1 - 0.1 / distance.
SCREEN_FROM_WORLD = np.array([(4, 0, -3.5, 0), (0, -4, -3.5, 0), (0, 0, -1, -0.1), (0, 0, -1, 0)])


def drawn(corners):
    """A quad's distance at each pixel, and whether it shows its front."""
    mesh = Mesh(np.float32(corners), np.array([(0, 1, 2), (0, 2, 3)]))
    triangles = Triangles(
        Geometry(((mesh, range(1)),), np.eye(4)[None], ("Quad",), np.arange(1), 1)
    )
    fragments = rasterise(triangles, triangles.transformed(SCREEN_FROM_WORLD[None]), (8, 8))
    distances = np.full(64, np.inf)
    distances[fragments.pixels] = 0.1 / (1 - fragments.depths)
    return distances.reshape(8, 8), set(fragments.is_front.tolist())


@pytest.mark.parametrize("order", [1, -1])
def test_a_square_in_the_top_right_quarter(order):
    distances, is_front = drawn([(0, 0, -2), (1.01, 0, -2), (1.01, 1, -2), (0, 1, -2)][::order])
    expected = np.full((8, 8), np.inf)
    expected[2:4, 4:6] = 2
    assert distances == pytest.approx(expected)
    assert is_front == {order == 1}


def test_a_floor_that_reaches_behind_the_camera():
    distances, is_front = drawn([(-50, -1, 20), (50, -1, 20), (50, -1, -50), (-50, -1, -50)])
    assert np.isinf(distances[:4]).all()
    # The ray through a row's centre falls by (row - 3.5) / 4 for each unit of distance.
    assert distances[4:, 3] == pytest.approx([8, 8 / 3, 8 / 5, 8 / 7])
    assert is_front == {True}
