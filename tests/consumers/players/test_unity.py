"""Unity cannot run here. Its player is compiled and run on a stand-in, and FBX is Blender's."""

import json
import subprocess
from pathlib import Path

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyglm import glm

from tests import oracle
from tests.consumers.players.manual import follow
from tests.consumers.players.moving_shot import FRAMES, SIZE, TIMES
from tests.project import ROOT, code_blocks
from tests.scenes import add, mesh

engines = pytest.mark.engines


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unity")
    [lines] = code_blocks("docs/targets.md", "csharp")
    (folder / "Manual.cs").write_text(
        "using UnityEngine; static class Manual {"
        f"public static void LookThrough(Camera camera, ManualsView view) {{ {lines} }} }}"
    )
    sources = (
        ROOT / "examples/unity/ClipspacePlayer.cs",
        Path(__file__).with_name("unity_stand_in.cs"),
        folder / "Manual.cs",
    )
    libraries, program = ("-r:System.Web.Extensions", "-r:System.Numerics"), folder / "player.exe"
    subprocess.run(["mcs", "-warnaserror", f"-out:{program}", *libraries, *sources], check=True)
    return lambda *words: subprocess.run(
        ["mono", program, *map(str, words)], capture_output=True, text=True
    )


def check_camera(state, pixels, points, orthographic):
    pose = glm.translate(state["position"]) * glm.mat4_cast(glm.quat(*state["wxyz"]))
    # A Unity camera looks along its object's +Z, and its matrices along -Z.
    view = glm.scale((1, 1, -1)) * glm.inverse(pose)
    matrix = np.array(getattr(glm, state["builder"])(*state["planes"]) * view)
    ndc = oracle.apply(matrix, points[:, [0, 2, 1]] * (-1, 1, -1))
    assert_allclose((ndc[:, :2] * (1, -1) + 1) / 2 * SIZE, pixels, atol=oracle.PROMISE)
    lens = state["lens"]
    assert (lens["nearClipPlane"], lens["farClipPlane"]) == pytest.approx((0.1, 100))
    assert lens["orthographic"] == orthographic


@engines
def test_the_player_puts_blenders_points_on_their_pixels(moving, play, tmp_path):
    (tmp_path / "Assets").mkdir()
    assert follow("shot-in-an-engine.md", "Unity", tmp_path, moving.blend) == []
    lines = play(tmp_path / "Assets" / "shot.json", SIZE[0] / SIZE[1], *TIMES).stdout.splitlines()
    states = [json.loads(line) for line in lines]
    for frame, state, sample in zip(FRAMES, states, moving.samples(), strict=True):
        check_camera(state, *sample, frame >= 5)
    assert states[4]["lens"]["fieldOfView"] == pytest.approx(22.895, abs=1e-3)
    assert states[5]["lens"]["orthographicSize"] == pytest.approx(3.5 * 9 / 16)


@engines
def test_the_lines_in_the_reference(moving, play, tmp_path):
    lines = play(moving.export(tmp_path, "--target", "unity")).stdout.splitlines()
    samples = dict(zip(FRAMES, moving.samples(), strict=True))
    for frame in (1, 4, 6):
        check_camera(json.loads(lines[frame - 1]), *samples[frame], frame >= 5)


@engines
def test_the_player_names_the_right_target(moving, play, tmp_path):
    done = play(moving.export(tmp_path), 1)
    assert (done.returncode, "--target unity" in done.stderr) == (1, True)


def member(element, *names):
    for name in names:
        element = next(child for child in element.elems if name in (child.id, *child.props[:1]))
    return element


@pytest.mark.parametrize("unit", [1, 0.5])
@pytest.mark.parametrize(
    ("mesh_axes", "scaling"), [("unity-fbx", "FBX_SCALE_NONE"), ("unity-blend", "FBX_SCALE_ALL")]
)
def test_model_takes_the_vertices_of_an_fbx(scene, export, tmp_path, mesh_axes, scaling, unit):
    """Unity negates x, and takes the file's unit, given in centimetres, to metres."""
    from io_scene_fbx import parse_fbx

    scene.unit_settings.scale_length = unit
    add("Shape", mesh([(1, 2, 3), (0, 1, 0), (0, 0, 1)], [(0, 1, 2)]), location=(10, 20, 30))
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "a.fbx"), apply_scale_options=scaling)
    root, _ = parse_fbx.parse(str(tmp_path / "a.fbx"))
    meters = member(root, b"GlobalSettings", b"Properties70", b"UnitScaleFactor").props[-1] / 100
    stored = member(root, b"Objects", b"Geometry", b"Vertices").props[0][:3]
    document = export(target="unity", mesh_axes=mesh_axes, all=True, apply_unit_scale=True)
    entry = next(entry for entry in document["views"][0]["objects"] if entry["name"] == "Shape")
    placed = oracle.apply(oracle.matrix(entry["model"]), np.array([stored]) * (-1, 1, 1) * meters)
    assert_allclose(placed[0], np.array([-11, 33, -22]) * unit, rtol=1e-5)
