"""The recipes in examples/renderers, drawn by the real libraries against Blender's depth.

CLIPSPACE_RENDERERS_PYTHON names a Python with Open3D, pyrender and Mitsuba, and
CLIPSPACE_PYTORCH3D_PYTHON one with PyTorch3D. `.ci/renderers` installs both.
"""

import os
import shlex
import sys
from functools import cache

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clipspace
from tests import oracle
from tests.project import ROOT, code_blocks, copy_example, run
from tests.scenes import HARD, ORTHO, add_cube, assign, new_scene, set_camera

pytestmark = pytest.mark.renderers
LIBRARIES = "open3d", "pyrender", "mitsuba", "pytorch3d"
SQUARE_PIXELS = {"pixel_aspect_x": 1}
CUTTING_PLANES = {"clip_start": 3.5, "clip_end": 6}
# All are shifted. HARD and ORTHO are portrait pictures with pixels 1.25 times as wide as high.
CAMERAS = {
    "portrait": (*HARD[:2], HARD[2] | SQUARE_PIXELS),
    "landscape": (HARD[0], HARD[1] | CUTTING_PLANES, {"resolution_x": 240, "resolution_y": 136}),
    "pixel aspect": HARD,
    "ortho": ORTHO,
}
# A pixel whose centre is within the rasteriser's sub-pixel step of an edge may fall either way.
EDGES = 5e-4


def run_in_library(library, *arguments, **settings):
    variable = "PYTORCH3D" if library == "pytorch3d" else "RENDERERS"
    python = os.environ.get(f"CLIPSPACE_{variable}_PYTHON", sys.executable)
    # Without a screen, pyrender needs to be told to use EGL.
    environment = os.environ | {"PYOPENGL_PLATFORM": "egl"} | settings.pop("env", {})
    return run(python, *arguments, env=environment, timeout=300, **settings)


def build_scene(camera):
    scene = new_scene()
    set_camera(scene, *camera)
    bpy.ops.mesh.primitive_torus_add(location=(0.5, -1, 1.5), rotation=(0.9, 0.4, 0))
    add_cube("Mirrored", location=(1, 1, 0), rotation_euler=(0.3, 0.5, 0.2), scale=(-1, 0.6, 0.8))
    # It passes behind the camera, so the near plane has to clip it.
    add_cube("Floor", location=(0, -4, -1.5), scale=(2, 7, 0.1))
    return scene


@pytest.fixture(scope="module")
def folders(add_on, tmp_path_factory):
    """For each camera, a folder with its export and with Blender's render."""
    folders = {}
    for name, camera in CAMERAS.items():
        scene, folder = build_scene(camera), tmp_path_factory.mktemp("renderers")
        bpy.ops.clipspace.export(
            filepath=str(folder / "scene.json"), meshes=str(folder / "scene.glb"),
            all=True, target="opencv", mesh_axes="gltf",
        )  # fmt: skip
        positions, depth = oracle.render(scene)[""]
        np.save(folder / "blender.npy", depth)
        np.save(folder / "positions.npy", positions[np.isfinite(depth)])
        if name == "pixel aspect":
            assign(scene.render, resolution_x=225, **SQUARE_PIXELS)
            np.save(folder / "square pixels.npy", oracle.render(scene)[""][1])
        folders[name] = folder
    return folders


@pytest.fixture(scope="module")
def draw(folders, tmp_path_factory):
    """Draws all cameras with a library in one process, because importing it takes seconds."""
    examples = copy_example("renderers", tmp_path_factory.mktemp("examples"))
    (examples / "clipspace").symlink_to(clipspace.__path__[0])
    worker = ROOT / "tests" / "consumers" / "renderer_worker.py"
    paths = {"PYTHONPATH": str(examples)}
    return cache(
        lambda library: run_in_library(library, worker, library, *folders.values(), env=paths)
    )


def mismatch(depth, expected):
    assert depth.shape == expected.shape
    assert 0.1 < np.isfinite(expected).mean() < 0.9
    return (~np.isclose(depth, expected, rtol=1e-3)).mean()


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("library", LIBRARIES)
def test_the_library_draws_blenders_depth(folders, draw, library, camera):
    draw(library)
    resampled = (library, camera) == ("mitsuba", "pixel aspect")
    expected = np.load(folders[camera] / ("square pixels.npy" if resampled else "blender.npy"))
    assert mismatch(np.load(folders[camera] / f"{library}.npy"), expected) < EDGES


@pytest.mark.parametrize("camera", ["portrait", "pixel aspect"])
def test_open3d_turns_blenders_depth_into_blenders_points(folders, draw, camera):
    draw("open3d")
    points, positions = (
        np.load(folders[camera] / name) for name in ("points.npy", "positions.npy")
    )
    assert_allclose(points, positions, atol=2e-4)


def test_the_manuals_steps_with_mitsuba(command, tmp_path):
    expected = oracle.render(build_scene(CAMERAS["landscape"]))[""][1]
    copy_example("renderers", tmp_path)
    for line in code_blocks("docs/python-renderers.md", "sh")[0].splitlines():
        program, *words = shlex.split(line)
        if program == "clipspace":
            assert command("", *words)[0] == 0
        elif program == "python":
            run_in_library("mitsuba", *words, cwd=tmp_path)
    assert mismatch(np.load(tmp_path / "depth.npy"), expected) < EDGES
