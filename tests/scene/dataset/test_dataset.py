"""A dataset's pictures, cameras and points agree, and it says where trainers cannot follow."""

import json

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from clipspace.api.jobs import finish
from clipspace.scene.depth.color import decoded
from tests.datasets import files_in, read_points
from tests.scenes import HARD, add, add_camera, add_cube, assign, key, set_camera

PLY_ROW = [("xyz", "<f4", 3), ("normal", "<f4", 3), ("rgb", "u1", 3)]


def assert_pictures_show_the_cube(folder):
    """A pixel's colour tells its point, which the frame's camera must put on that pixel."""
    document = json.loads((folder / "transforms.json").read_text())
    for frame in document["frames"]:
        lens, picture = document | frame, decoded((folder / frame["file_path"]).read_bytes())
        assert picture.shape == (lens["h"], lens["w"], 3)
        y, x = np.nonzero(picture.any(axis=2))
        pose = np.array(frame["transform_matrix"])
        eye = (picture[y, x] / 255 * 4 - 2 - pose[:3, 3]) @ pose[:3, :3]
        landed = eye[:, :2] / eye[:, 2:] * (-lens["fl_x"], lens["fl_y"]) + (lens["cx"], lens["cy"])
        assert len(x) > 50
        assert_allclose(landed, np.stack([x, y], 1) + 0.5, atol=0.4)
    return document


def test_an_orbit_for_nerfstudio(job, scene, tmp_path):
    set_camera(scene, HARD[0], HARD[1], {"pixel_aspect_x": 1.25})
    scene.timeline_markers.new("Cut", frame=1).camera = scene.camera
    finish(job("set/transforms.json", format="nerfstudio", orbit=5, target="unreal"))
    document = assert_pictures_show_the_cube(tmp_path / "set")
    body = (tmp_path / "set" / document["ply_file_path"]).read_bytes().partition(b"end_header\n")
    rows = np.frombuffer(body[2], PLY_ROW)
    assert_allclose(np.abs(rows["xyz"]).max(axis=1), 1, atol=1e-3)
    assert_allclose(rows["rgb"], (rows["xyz"] / 4 + 0.5) * 255, atol=1)
    in_cube = rows["xyz"] * document["scale"] + document["offset"] - 0.5
    assert 0.2 < np.abs(in_cube).max() <= document["aabb_scale"] / 2


def test_the_scenes_own_frames_cameras_and_eyes(job, scene, tmp_path):
    scene.render.use_multiview = True
    key(scene.camera, "location", {1: (0, -7, 0), 2: (1, -8, 0.5)})
    add_camera("Top", location=(0, 0, 9))
    options = {"format": "nerfstudio", "frames": "1-2", "all_cameras": True}
    finish(job(**options))
    frames = assert_pictures_show_the_cube(tmp_path / "set")["frames"]
    finish(job("alone.json", images=False, **options))
    alone = json.loads((tmp_path / "alone.json").read_text())["frames"]
    assert len(frames) == 8
    assert [frame["file_path"] for frame in frames] == [frame["file_path"] for frame in alone]


def test_colmaps_layout_and_points(job, tmp_path):
    outcome = finish(job(orbit=3))
    model = ["cameras.bin", "cameras.txt", "images.bin", "images.txt"]
    model += ["points3D.bin", "points3D.ply", "points3D.txt"]
    assert sorted(files_in(tmp_path / "set")) == [
        *(f"images/0001.Orbit.00{number}.png" for number in (1, 2, 3)),
        *(f"sparse/0/{name}" for name in model),
    ]
    points, colors = read_points(tmp_path / "set/sparse/0/points3D.txt")
    assert_allclose(colors, (points / 4 + 0.5) * 255, atol=1)
    assert outcome.summary.startswith(f"Wrote 3 pictures and {len(points):,} points")
    assert outcome.warnings == ()


def test_a_shadow_catcher_gets_no_points(job, scene, tmp_path):
    scene.render.film_transparent = True
    add_cube("Floor", location=(0, 0, -2), scale=(9, 9, 1), is_shadow_catcher=True)
    (warning,) = finish(job(orbit=2)).warnings
    assert "have alpha" in warning.text
    assert np.abs(read_points(tmp_path / "set/sparse/0/points3D.txt")[0]).max() < 1.001


def bend(cube):
    cube.shape_key_add()
    shape = cube.shape_key_add()
    shape.data[0].co.x -= 1
    key(shape, "value", {1: 0, 2: 1})


def dim_a_lamp(scene):
    key(add("Lamp", bpy.data.lights.new("Bulb", "POINT")).data, "energy", {1: 1, 2: 2})


LIMITS = {
    "6.4 px off the picture's centre": lambda s, _: assign(s.camera.data, shift_x=0.1),
    "2 different intrinsics": lambda s, _: key(s.camera.data, "lens", {1: 50, 2: 40}),
    "blurs the pictures of 'Camera'": lambda s, _: assign(s.camera.data.dof, use_dof=True),
    "Motion blur": lambda s, _: assign(s.render, use_motion_blur=True),
    "between views, in 'Cube'": lambda _, cube: key(cube, "scale", {1: [1] * 3, 2: [2] * 3}),
    "in 'Cube'. The usual": lambda _, cube: bend(cube),
    "between views, in 'Bulb'": lambda s, _: dim_a_lamp(s),
    "from one place": lambda s, _: s.camera.animation_data_clear(),
    "no starting points": lambda _, cube: assign(cube, location=(0, -20, 0)),
    "within 0.2 units": lambda _, cube: assign(cube, location=(0, -3.85, 0)),
    "such as '0001.Kä": lambda s, _: assign(s.camera, name="Kä") and add_camera("Second"),
}


@pytest.mark.parametrize("message", LIMITS)
def test_each_limit_of_the_trainers_is_told_alone(job, scene, cube, message):
    key(scene.camera, "location", {1: (0, -5, 0), 2: (0.5, -5, 0)})
    key(add("Unseen"), "location", {1: (0, 0, 0), 2: (1, 0, 0)})
    LIMITS[message](scene, cube)
    (warning,) = finish(job(frames="1-2", all_cameras=True)).warnings
    assert message in warning.text
