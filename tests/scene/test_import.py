"""Imported cameras, by their renders."""

import json
import math

import bpy
import numpy as np
import pytest

from tests import oracle
from tests.scenes import (
    HARD,
    ORTHO,
    add_camera,
    key,
    new_scene,
    randomize_camera,
    set_camera,
    snapshot,
)

FILES = {
    "json": "a.json",
    "npz": "a.npz",
    "opencv": "a.yml",
    "colmap": "model",
    "nerfstudio": "transforms.json",
    "gltf": "a.glb",
}


def import_alone(path, **options):
    scene = new_scene()
    bpy.data.objects.remove(scene.camera)
    assert bpy.ops.clipspace.import_(filepath=str(path), **options) == {"FINISHED"}
    oracle.add_room()
    return scene


def error(scene, document, index=0):
    return oracle.pixel_error(
        document["convention"], document["views"][index], oracle.seen_points(scene)
    )


@pytest.mark.parametrize("format", FILES)
def test_every_format_renders_as_its_source(scene, export, tmp_path, format):
    randomize_camera(scene, list(FILES).index(format), plain=True)
    scene.camera.data.type = "PERSP"
    document = export()
    target = "opengl" if format == "gltf" else "unreal"
    bpy.ops.clipspace.export(filepath=str(tmp_path / FILES[format]), format=format, target=target)
    assert error(import_alone(tmp_path / FILES[format]), document) < oracle.PROMISE


@pytest.mark.parametrize("case", [HARD, ORTHO, ({"scale": (-1, 1, 1)}, {"lens": 3}, {})])
def test_a_view_projection_alone(scene, export, tmp_path, case):
    set_camera(scene, *case)
    scene.camera.data.clip_start, scene.camera.data.clip_end = 0.5, 60
    document = export(target="direct3d")
    view = document["views"][0]
    (tmp_path / "a.txt").write_text(str(view["view_projection"]))
    scene = import_alone(
        tmp_path / "a.txt", target="direct3d", resolution=f"{view['width']}x{view['height']}"
    )
    assert error(scene, document) < oracle.PROMISE
    assert scene.camera.data.clip_end - scene.camera.data.clip_start == pytest.approx(59.5)


def test_the_linemod_camera(scene, tmp_path):
    k = np.array([[572.4114, 0, 325.2611], [0, 573.57043, 242.04899], [0, 0, 1]])
    turn, offset = np.array([[0.6, 0.8, 0], [0, 0, -1], [-0.8, 0.6, 0]]), np.array([0.3, -0.2, 5])
    (tmp_path / "a.txt").write_text(f"K = {k!r}\nR = {turn!r}\nt = {offset!r}")
    points, pixels, size = oracle.seen_points(
        import_alone(tmp_path / "a.txt", resolution="640x480")
    )
    landed = (points @ turn.T + offset) @ k.T
    assert size == (640, 480)
    assert np.abs(landed[:, :2] / landed[:, 2:] + 0.5 - pixels).max() < oracle.PROMISE


def test_a_turn_through_180_degrees_takes_the_short_way(scene, export, tmp_path):
    key(
        scene.camera,
        "rotation_euler",
        {1: (math.pi / 2, 0, math.radians(170)), 5: (math.pi / 2, 0, math.radians(190))},
    )
    key(scene.camera.data, "lens", {1: 30, 5: 50})
    between = export(frames="4")
    export(frames="1-5x2")
    scene = import_alone(tmp_path / "export.json")
    assert (scene.frame_start, scene.frame_end) == (1, 5)
    scene.frame_set(4)
    assert error(scene, between) < oracle.PROMISE


def test_cuts_become_markers(scene, export, tmp_path):
    second = add_camera("Second", rotation_euler=(1, 0, 2))
    second.data.type = "ORTHO"
    for frame, camera in ((1, scene.camera), (3, second), (4, scene.camera)):
        scene.timeline_markers.new("", frame=frame).camera = camera
    document = export(frames="1-5")
    scene = import_alone(tmp_path / "export.json")
    assert [(marker.frame, marker.camera.name) for marker in scene.timeline_markers] == [
        (1, "Camera"),
        (3, "Second"),
        (4, "Camera"),
    ]
    scene.frame_set(3)
    assert error(scene, document, 2) < oracle.PROMISE


def test_stereo_eyes_become_two_cameras(scene, export, tmp_path):
    scene.render.use_multiview = True
    document = export()
    scene = import_alone(tmp_path / "export.json")
    scene.camera = scene.objects["Camera_R"]
    assert error(scene, document, 1) < oracle.PROMISE


def test_the_command_writes_a_blend_file_and_says_what_is_lost(scene, command, tmp_path):
    frames = [
        {"transform_matrix": np.eye(4).tolist(), "w": width, "h": 100} for width in (200, 300)
    ]
    (tmp_path / "a.json").write_text(json.dumps({"fl_x": 150, "k1": 0.1, "frames": frames}))
    status, out, err = command("import a.json -o out.blend")
    assert (status, out.startswith("Imported 2 views")) == (0, True)
    assert "lens distortion" in err
    assert "300x100" in err
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"))
    assert (bpy.data.objects.keys(), bpy.context.scene.camera.data.lens) == (["Camera"], 27)
    command("import a.json -o out.blend --into scene.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"))
    assert bpy.data.objects.keys() == ["Camera", "Camera.001"]


def test_a_failed_import_changes_nothing(scene, tmp_path):
    frames = [{"transform_matrix": np.eye(4).tolist(), "w": width, "h": 100} for width in (200, 2)]
    (tmp_path / "a.json").write_text(json.dumps({"fl_x": 150, "frames": frames}))
    before = snapshot()
    with pytest.raises(RuntimeError, match="under 4 pixels"):
        bpy.ops.clipspace.import_(filepath=str(tmp_path / "a.json"))
    assert snapshot() == before
