"""The opencv target, against OpenCV itself and the pixels of Blender's render."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clipspace
from tests import oracle
from tests.project import code_blocks
from tests.scenes import HARD, add_cube, set_camera

pytestmark = pytest.mark.engines


@pytest.fixture
def seen(scene, tmp_path):
    """The view, and the points of a cube that the render shows: in its own axes, and as pixels."""
    set_camera(scene, *HARD)
    cube = add_cube(location=(0.4, 0.5, 0.3), rotation_euler=(0.3, 0.5, 0.2))
    path = tmp_path / "pose.json"
    bpy.ops.clipspace.export(filepath=str(path), target="opencv", all=True, model_view=True)
    points, pixels, _ = oracle.seen_points(scene)
    in_cube = oracle.apply(np.linalg.inv(cube.matrix_world), points)
    # OpenCV puts the first pixel's centre at 0.
    return clipspace.load(path).views[0], in_cube[::20].copy(), pixels[::20] - 0.5


def run_manuals_lines(view, points):
    [snippet] = [block for block in code_blocks("docs/targets.md", "py") if "cv2" in block]
    names = {"view": view, "points": points, "row": list(view.objects.name).index("Cube")}
    exec(snippet, names)
    return names


def test_project_points_gives_blenders_pixels(seen):
    view, points, pixels = seen
    assert np.abs(run_manuals_lines(view, points)["pixels"][:, 0] - pixels).max() < oracle.PROMISE


def test_solve_pnp_finds_the_model_view(seen):
    import cv2

    view, points, pixels = seen
    names = run_manuals_lines(view, points)
    solved, rvec, tvec = cv2.solvePnP(points, pixels, names["K"], None)
    assert solved
    assert_allclose(np.hstack([cv2.Rodrigues(rvec)[0], tvec]), names["pose"][:3], atol=1e-4)
