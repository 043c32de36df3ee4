"""A view's time, pose and lens, and an object's type and mesh: worked values, and both files."""

import json
from dataclasses import replace
from math import radians, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

import clipspace
from clipspace import core
from clipspace.core.camera.conventions import TARGETS, make_convention
from clipspace.core.maths.transforms import rotation_from_quaternion
from clipspace.core.records import Labels, Placements
from clipspace.core.target_views import make_view, sign_keeper
from clipspace.formats.export_formats import FORMATS
from tests.cameras import camera, random_pose

OPENGL = make_convention()
# At (1, -5, 2), looking along Blender's +Y.
LEVEL = core.translate((1, -5, 2)) @ core.rotate(radians(90), (1, 0, 0))
HALF = sqrt(0.5)


@pytest.mark.parametrize(
    ("target", "position", "rotation"),
    [
        ("threejs", (1, 2, 5), (0, 0, 0, 1)),
        ("blender", (1, -5, 2), (HALF, 0, 0, HALF)),
        ("direct3d", (1, 2, -5), (0, 0, 0, 1)),
        ("unity", (-1, 2, 5), (0, 1, 0, 0)),
        ("unreal", (100, 500, 200), (0, 0, -HALF, HALF)),
    ],
)
def test_worked_poses(target, position, rotation):
    view = make_view(camera(LEVEL), make_convention(target))
    assert_allclose(view.position, position)
    assert abs(view.rotation_xyzw @ rotation) == pytest.approx(1)


@pytest.mark.parametrize("target", TARGETS)
def test_the_camera_object_sees_what_the_matrices_do(target):
    """Right, up and forward of each engine's camera object, as its manual has them."""
    axes = np.diag([1, 1, 1 if target in ("unity", "babylon", "direct3d") else -1])
    axes = np.eye(3)[[1, 2, 0]] if target == "unreal" else axes
    axes = np.diag([1, -1, 1]) if target == "opencv" else axes
    source = camera(random_pose(np.random.default_rng(1)), shift_x=0.1, shift_y=0.05)
    view = make_view(source, make_convention(target))
    turn = rotation_from_quaternion(np.roll(view.rotation_xyzw, 1))[:3, :3]
    clip = view.view_projection @ [*(view.position + turn @ ((1, 2, 10) @ axes)), 1]
    down = 1 if target in ("vulkan", "opencv") else -1
    pixel = (1 + clip[:2] / clip[3] * (1, down)) * (960, 540)
    assert_allclose(pixel, (768 + 266.6667, 636 - 533.3333), atol=1e-3)


def test_worked_lenses():
    view = make_view(camera(shift_x=0.1, shift_y=0.05), OPENGL)
    assert_allclose(np.degrees([view.fov_x, view.fov_y]), (39.598, 22.895), atol=1e-3)
    assert_allclose(view.intrinsics, (2666.667, 2666.667, 768, 636), atol=1e-3)
    ortho = make_view(camera(orthographic=True), make_convention("unreal"))
    assert (ortho.fov_x, ortho.fov_y, ortho.intrinsics.fx) == (None, None, 1920 / 600)


def test_each_camera_keeps_its_sign_through_full_turns():
    keep_sign, rotations = sign_keeper(), {"A": [], "B": []}
    for degrees in range(0, 800, 40):
        for name, way in (("A", 1), ("B", -1)):
            pose = core.rotate(radians(degrees * way), (0, 0, 1)) @ LEVEL
            view = keep_sign(make_view(camera(pose, name=name), OPENGL))
            rotations[name].append(view.rotation_xyzw)
    halves = np.radians(range(0, 400, 20))
    for name, way in (("A", 1), ("B", -1)):
        expected = np.stack([0 * halves, way * np.sin(halves), 0 * halves, np.cos(halves)], 1)
        assert_allclose(rotations[name], expected, atol=1e-12)


@pytest.mark.parametrize("format", ["json", "npz"])
def test_files_hold_the_fields(tmp_path, format):
    texts = (["Cube", "Pivot"], ["", ""], ["", ""], ["", ""], ["MESH", "EMPTY"], ["a1", ""])
    *names, types, meshes = (np.array(column, object) for column in texts)
    labels = Labels(*names, np.zeros(2, np.int64), types, meshes)
    placements = Placements(labels, np.stack([np.eye(4)] * 2))
    sheared = np.eye(4) + np.eye(4, k=1) * 0.2
    sources = camera(LEVEL), camera(core.scale((-1, 1, 1)), orthographic=True), camera(sheared)
    path = tmp_path / f"a.{format}"
    with FORMATS[format].writer(path, OPENGL) as add:
        for frame, source in enumerate(sources):
            add(make_view(replace(source, frame=frame, fps=25), OPENGL, placements))
    export = clipspace.load(path)
    level, mirrored, _ = export.views
    assert (export.fps, [view.time for view in export.views]) == (25, [0, 0.04, 0.08])
    assert [view.rotation_xyzw is None for view in export.views] == [False, True, True]
    assert_allclose([*level.position, *level.rotation_xyzw], (1, 2, 5, 0, 0, 0, 1), atol=1e-12)
    assert (level.fov_x, mirrored.fov_x) == (pytest.approx(0.691111), None)
    assert mirrored.intrinsics == (320, 320, 960, 540)
    assert level.objects.type.tolist() == ["MESH", "EMPTY"]
    assert level.objects.mesh.tolist() == ["a1", ""]
    if format == "json":
        view = json.loads(path.read_text())["views"][1]
        assert view["intrinsics"] == {"fx": 320, "fy": 320, "cx": 960, "cy": 540}
        assert view["rotation_xyzw"] is view["fov_y"] is view["objects"][1]["mesh"] is None


def test_time_follows_the_frame_rate_with_its_base(scene, command):
    scene.render.fps, scene.render.fps_base = 30, 1.001
    command("export scene.blend -o a.json --frames 0,30")
    export = clipspace.load("a.json")
    assert export.fps == pytest.approx(29.97003)
    assert [view.time for view in export.views] == [0, pytest.approx(1.001)]


@pytest.mark.parametrize("word", ["NaN", "Infinity"])
def test_a_frame_rate_that_is_not_finite_is_refused(tmp_path, word):
    path = tmp_path / "a.json"
    with FORMATS["json"].writer(path, OPENGL) as add:
        add(make_view(replace(camera(), fps=25), OPENGL))
    path.write_text(path.read_text().replace('"fps": 25', f'"fps": {word}'))
    with pytest.raises(clipspace.ClipspaceError, match=f"it holds {word}"):
        clipspace.load(path)
