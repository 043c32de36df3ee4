"""The bevy target in the real engine, through pybevy."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import oracle
from tests.consumers.players.moving_shot import check_mask
from tests.project import ROOT, load_script

pytestmark = [
    pytest.mark.engines,
    pytest.mark.skipif(sys.version_info < (3, 12), reason="pybevy needs Python 3.12"),
]


def test_bevy_draws_blenders_picture_and_builds_our_projection(shot, scene):
    # Bevy takes its aspect from the viewport, so its pixels are square.
    scene.render.pixel_aspect_x, scene.camera.data.clip_start = 1, 0.7
    [view] = shot.export(target="bevy")["views"]
    meshes = load_script(ROOT / "examples/draw_opengl.py").load_meshes(shot.folder / "scene.glb")
    corners = {name: np.array(mesh, "f4").reshape(-1, 3) for name, mesh in meshes.items()}
    np.savez(shot.folder / "meshes.npz", **corners)
    worker = ROOT / "tests" / "consumers" / "bevy_worker.py"
    command = [sys.executable, worker, "scene.json", "meshes.npz", "result.npz"]
    subprocess.run(command, cwd=shot.folder, check=True, timeout=180)
    with np.load(shot.folder / "result.npz") as result:
        assert_allclose(result["projection"], view["projection"], atol=1e-5)
        check_mask(result["drawn"], np.isfinite(oracle.render(scene)[""][1]))
