"""Finding z-fighting, and fitting the clip range against it."""

import bpy
import pytest
from numpy.testing import assert_allclose

from tests.scene.conftest import both_devices, driver
from tests.scenes import (
    add_cube,
    add_wall,
    key,
)


@pytest.fixture
def walls(scene):
    scene.camera.data.clip_end = 1e6
    add_wall("Front", 1000, 100)
    return add_wall("Back", 1000.1, 200)


@driver
def test_walls_fight_in_24_bits_and_not_in_reversed_float(walls, depth):
    read = depth(z_fighting=True, depth_buffer="unorm24", device="gpu")
    report = read("0001.json")["z_fighting"]
    assert report["pairs"] == [{"objects": ["Back", "Front"], "pixels": 88 * 88}]
    assert (report["pixels"], report["coplanar"]["pixels"]) == (88 * 88, 0)
    assert read(report["file"]).any(axis=2).sum() == 88 * 88
    report = depth(z_fighting=True, target="webgpu", reversed_z=True)("0001.json")["z_fighting"]
    assert (report["pixels"], report["pairs"], report["coplanar"]["pixels"]) == (0, [], 0)


@driver
@pytest.mark.parametrize("target", ["godot", "unity"])
def test_an_engine_that_reverses_z_separates_the_walls(walls, depth, target):
    def fighting_pixels(**options):
        read = depth(z_fighting=True, target=target, device="gpu", **options)
        return read("0001.json")["z_fighting"]["pixels"]

    assert fighting_pixels() == 0
    assert fighting_pixels(reversed_z=False) == 88 * 88


@driver
def test_coplanar_faces_are_kept_apart(walls, depth):
    walls.location = bpy.data.objects["Front"].location
    report = depth(z_fighting=True, target="bevy", device="gpu", preview=True)("0001.json")[
        "z_fighting"
    ]
    assert (report["pixels"], report["coplanar"]["pairs"][0]["objects"]) == (0, ["Back", "Front"])


@driver
def test_a_clean_scene_reports_next_to_nothing(scene, depth):
    bpy.ops.mesh.primitive_monkey_add(rotation=(0.2, 0, 0.4))
    bpy.ops.mesh.primitive_uv_sphere_add(location=(1, 1, 0))
    add_cube(location=(0, 0, -1.7), scale=(9, 9, 1))
    add_cube(location=(-1.5, 1, -0.2), scale=(0.5, 0.5, 0.5))
    report = depth(z_fighting=True, depth_buffer="unorm24", device="gpu")("0001.json")["z_fighting"]
    assert report["pixels"] + report["coplanar"]["pixels"] <= 5


@both_devices
def test_fit_clip_range_loses_nothing_over_the_range(scene, depth, device):
    key(add_wall("Mover", 4, 0.5), "location", {1: (0, -1, 0), 3: (0, -3, 0)})
    add_wall("Wall", 20)
    lens = scene.camera.data
    before = depth(frames="3")("0003.linear.npy")
    bpy.ops.clipspace.fit_clip_range(frames="1-3", device=device)
    assert 1.98 <= lens.clip_start < 2 < 20 < lens.clip_end <= 20.2
    assert_allclose(depth(frames="3")("0003.linear.npy"), before, rtol=1e-5)
    bpy.ops.clipspace.fit_clip_range(device=device)
    assert 3.96 <= lens.clip_start < 4


def test_fit_clip_range_refuses_what_it_cannot_change(scene, tmp_path):
    with pytest.raises(RuntimeError, match="sees nothing"):
        bpy.ops.clipspace.fit_clip_range()
    bpy.data.libraries.write(str(tmp_path / "rig.blend"), {scene.camera})
    key(scene.camera.data, "clip_end", {1: 50, 2: 60})
    with pytest.raises(RuntimeError, match="is animated"):
        bpy.ops.clipspace.fit_clip_range()
    with bpy.data.libraries.load(str(tmp_path / "rig.blend"), link=True) as (_, wanted):
        wanted.objects = ["Camera"]
    scene.camera = wanted.objects[0]
    with pytest.raises(RuntimeError, match="linked from another file"):
        bpy.ops.clipspace.fit_clip_range()
