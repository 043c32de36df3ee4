"""Colour, normals, ids and points beside the depth."""

from contextlib import contextmanager

import bpy
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import clipspace
from clipspace.scene.depth import cycles_ids
from clipspace.scene.depth.cycles_depth import CyclesDevice
from clipspace.scene.temporary import temporary
from tests import oracle
from tests.scene.conftest import both_devices, driver
from tests.scenes import (
    HARD,
    ORTHO,
    add_collection,
    add_cube,
    add_instancer,
    add_wall,
    assign,
    key,
    set_camera,
    snapshot,
)
from tests.setups import add_material, by_side, instanced, moved_to, with_alpha

CROP = {"use_border": True, "use_crop_to_border": True, "border_min_x": 0.2, "border_max_y": 0.8}


def glowing(obj, color):
    add_material(obj, lambda nodes: nodes("ShaderNodeEmission", {"Color": (*color, 1)})[0])
    return obj


def quick_cycles(scene):
    assign(scene.render, engine="CYCLES", dither_intensity=0)
    assign(scene.cycles, samples=1, filter_width=0.01, use_denoising=False)
    scene.view_settings.view_transform = "Standard"


def add_ball(**settings):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=64, ring_count=32)
    bpy.context.object.data.shade_smooth()
    return assign(bpy.context.object, **settings)


@both_devices
@pytest.mark.parametrize("camera", [HARD, ORTHO], ids=["perspective", "ortho"])
def test_all_layers_line_up_under_shift_crop_and_stereo(scene, camera, device):
    set_camera(scene, *camera)
    quick_cycles(scene)
    assign(scene.render, use_multiview=True, **CROP)
    scene.camera.data.stereo.interocular_distance = 0.1
    glowing(add_cube("Red", scale=(0.6,) * 3), (1, 0, 0))
    glowing(add_wall("Blue", 7, 1.5), (0, 0, 1))
    before = snapshot()
    layers = dict.fromkeys(("color", "normals", "ids", "points"), True)
    views = list(clipspace.capture_depth(device=device, target="blender", **layers))
    assert snapshot() == before
    assert [depth_view.view.stereo_eye for depth_view in views] == ["left", "right"]
    for depth_view, (positions, _) in zip(
        views, map(oracle.render(scene).get, ("_L", "_R")), strict=True
    ):
        hit, id_by_name = (
            np.isfinite(depth_view.linear),
            {label.name: value for value, label in depth_view.labels.items()},
        )
        assert_array_equal(hit, depth_view.ids > 0)
        assert_allclose(np.linalg.norm(depth_view.normals, axis=2), hit, atol=1e-5)
        for name, channel in (("Red", 0), ("Blue", 2)):
            mask = depth_view.ids == id_by_name[name]
            assert mask.sum() > 300
            assert (mask != (depth_view.color[..., channel] > 128)).sum() < 5
        assert (np.linalg.norm(depth_view.points - positions[hit], axis=1) > 1e-3).sum() < 5
        # Each face of the cube is 0.6 from the origin along its normal.
        heights = (depth_view.normals[hit] * depth_view.points).sum(axis=1)
        assert_allclose(heights[depth_view.ids[hit] == id_by_name["Red"]], 0.6, atol=2e-3)


@both_devices
@pytest.mark.parametrize("glass", [False, True], ids=["plain", "behind glass"])
def test_normals_are_smooth_and_in_the_targets_axes(scene, device, glass):
    add_material(add_ball(scale=(-1, 1, 0.5)))
    if glass:
        add_material(add_wall("Glass", 2), with_alpha(0.2))
    (depth_view,) = clipspace.capture_depth(
        device=device, target="unreal", normals=True, points=True
    )
    expected = depth_view.points / (1, 1, 0.25)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    assert_allclose(depth_view.normals[np.isfinite(depth_view.linear)], expected, atol=0.06)


@both_devices
def test_a_back_face_has_its_normal_towards_the_camera(scene, device):
    add_wall("Wall", 5).rotation_euler.z = np.pi
    (depth_view,) = clipspace.capture_depth(device=device, normals=True)
    assert_allclose(
        depth_view.normals, np.broadcast_to((0, 0, 1), depth_view.normals.shape), atol=1e-3
    )


@pytest.mark.filterwarnings("ignore:The GPU ignores")
@both_devices
@pytest.mark.parametrize("glass", [False, True], ids=["plain", "behind glass"])
def test_ids_tell_instances_apart_in_every_frame_and_chunk(scene, device, glass):
    assign(scene.render, use_multiview=glass, **CROP)
    row = add_instancer("Row", add_cube(hide_render=True, scale=(0.3,) * 3), 4, drop_per_frame=1)
    assign(row, location=(-0.9, 0, 0), scale=(0.7, 0.2, 0.2))
    instanced(instanced(add_cube("Deep", location=(0, 0, -0.7), scale=(0.1,) * 3), name="Inner"))
    if glass:
        add_material(add_wall("Glass", 2), with_alpha(0.2))
    views = list(clipspace.capture_depth(device=device, ids=True, points=True, frames="1-3"))
    alone = next(clipspace.capture_depth(device=device, ids=True, frames=3))
    first, last = views[0], views[-2 if glass else -1]
    assert_array_equal(last.ids, alone.ids)
    assert sorted(label.name for label in first.labels.values()) == ["Cube"] * 4 + ["Deep"]
    assert len(last.labels) == 3
    assert last.labels.items() <= first.labels.items()
    objects = clipspace.capture(all=True, frames=1).views[0].objects
    for value, label in first.labels.items():
        points = first.points[first.ids[first.ids > 0] == value]
        (model,) = objects.model[objects.id == label.id]
        assert np.abs(oracle.apply(np.linalg.inv(model), points)).max(axis=1) == pytest.approx(
            1, abs=0.01
        )


def test_an_instance_behind_glass_keeps_its_id_while_the_camera_moves(scene):
    """Each view has its own depth texture, and Cycles must not reuse an earlier view's."""
    assign(scene.render, resolution_percentage=15, use_multiview=True)
    key(scene.camera, "location", {1: (0, -5, 0), 12: (0, -6, 0)})
    instanced(add_cube(scale=(0.3,) * 3))
    add_material(add_wall("Glass", 2), with_alpha(0.2))
    views = clipspace.capture_depth(ids=True, frames="1-12")
    instancers = [[label.instancer for label in view.labels.values()] for view in views]
    assert instancers == [["Instancer"]] * 24


def test_nothing_is_removed_while_the_renders_depsgraph_has_it(scene, monkeypatch):
    """Blender would write to the freed data-block, and crash at some later time."""
    instanced(add_cube(scale=(0.3,) * 3))
    add_material(add_wall("Glass", 2), with_alpha(0.2))
    render, was_in_depsgraph = CyclesDevice.render, {}

    def watched_render(self, evaluation, table):
        @contextmanager
        def watched_temporary(block):
            with temporary(block):
                yield block
                originals = [evaluated.original for evaluated in evaluation.depsgraph.ids]
                was_in_depsgraph[block.id_type] = block in originals

        monkeypatch.setattr(cycles_ids, "temporary", watched_temporary)
        return render(self, evaluation, table)

    monkeypatch.setattr(CyclesDevice, "render", watched_render)
    list(clipspace.capture_depth(ids=True, resolution="64x36"))
    assert was_in_depsgraph == {"MATERIAL": False, "IMAGE": False}


def test_ids_follow_an_alpha_that_varies(scene):
    leaf = add_wall("Leaf", 5, 1)
    add_material(leaf, lambda nodes: with_alpha(by_side(nodes, 0.2, 0.8))(nodes))
    instanced(leaf)
    instanced(add_wall("Wall", 9), name="Backdrop")
    (depth_view,) = clipspace.capture_depth(ids=True)
    labels = [depth_view.labels[value] for value in depth_view.ids[90, [150, 170]]]
    assert [(label.name, label.instancer) for label in labels] == [
        ("Wall", "Backdrop"),
        ("Leaf", "Instancer"),
    ]


def test_many_instances_have_distinct_ids_that_an_exr_holds(scene, depth):
    set_camera(scene, lens={"type": "ORTHO", "ortho_scale": 320})
    row = add_instancer("Row", add_cube(hide_render=True), 320)
    placing = row.modifiers[0].node_group.nodes["Instance on Points"]
    placing.inputs["Scale"].default_value = 0.4, 0.4, 0.4
    column = assign(add_instancer("Column", row, 90), location=(-159.5, 0, -44.5))
    column.modifiers[0].node_group.nodes["Mesh Line"].inputs["Offset"].default_value = 0, 0, 1
    moved_to(add_collection("Parts", linked=False), row)
    read = depth(ids=True, format="exr")
    ids, labels = read("0001.id.exr"), read("0001.json")["ids"]["labels"]
    assert [label["value"] for label in labels] == np.unique(ids)[1:].tolist()
    assert len({label["id"] for label in labels}) == 320 * 90


@pytest.mark.parametrize("engine", ["CYCLES", pytest.param("BLENDER_WORKBENCH", marks=driver)])
def test_colour_is_the_scenes_own_render(scene, depth, tmp_path, engine):
    glowing(add_cube(rotation_euler=(0.3, 0.4, 0.5)), (0.9, 0.3, 0.1))
    assign(scene.render, engine=engine, film_transparent=True, filepath=str(tmp_path / "own.png"))
    assign(scene.cycles, samples=3, use_denoising=False)
    assign(scene.view_settings, view_transform="Filmic", exposure=1)
    ours = depth(color=True, frames="1-2")("0002.color.png")
    scene.frame_set(2)
    bpy.ops.render.render(write_still=True)
    assert_array_equal(ours, np.array(Image.open(tmp_path / "own.png")))
    assert_array_equal(next(clipspace.capture_depth(color=True)).color, ours)
    assert str(tmp_path).encode() not in (tmp_path / "depth" / "0002.color.png").read_bytes()


@pytest.mark.parametrize("format", ["npy", "exr"])
def test_the_files_hold_what_capture_gives(scene, depth, tmp_path, format):
    quick_cycles(scene)
    glowing(add_cube(rotation_euler=(0.3, 0.4, 0.5)), (0, 1, 0))
    layers = dict.fromkeys(("color", "normals", "ids", "points"), True)
    read, (depth_view,) = depth(format=format, **layers), clipspace.capture_depth(**layers)
    sidecar, folder = read("0001.json"), tmp_path / "depth"
    names = [sidecar[name]["file"] for name in layers]
    assert names == [
        "0001.color.png",
        f"0001.normal.{format}",
        f"0001.id.{format}",
        "0001.points.ply",
    ]
    (label,) = sidecar["ids"]["labels"]
    assert (label["value"], label["name"]) == (depth_view.ids.max(), "Cube")
    assert_array_equal(read(names[2]), depth_view.ids)
    channels = oracle.channels(folder / names[1]) if format == "exr" else None
    assert_array_equal(
        np.dstack([channels[c] for c in "RGB"]) if channels else read(names[1]), depth_view.normals
    )
    cloud = trimesh.load(folder / names[3], process=False)
    assert_array_equal(cloud.vertices, depth_view.points)
    assert_array_equal(np.median(cloud.colors, axis=0), (0, 255, 0, 255))


def decode_rgb24(pixels):
    return pixels.astype(np.int64) @ (65536, 256, 1)


def test_rgb24_decodes_from_its_sidecar(scene, depth):
    instanced(add_cube(location=(0, 6, 0), rotation_euler=(0.5, 0.2, 0.7)))
    (truth,), read = clipspace.capture_depth(ids=True), depth(format="rgb24", ids=True)
    for name, tolerance in (("linear", 2e-7), ("nonlinear", 1e-7), ("ids", 0)):
        layer, hit = read("0001.json")[name], np.isfinite(truth.linear)
        stored = decode_rgb24(read(layer["file"]))
        assert_array_equal(stored == layer["background"], ~hit)
        decoded = layer["offset"] + layer["scale"] * stored
        assert_allclose(decoded[hit], getattr(truth, name)[hit], atol=tolerance, rtol=0)


def test_a_fixed_scale_gives_millimetres_and_what_does_not_fit_is_background(scene, command):
    add_wall("Near", 1.2344, 0.1)
    add_wall("Far", 70, 7)
    status, _, err = command("depth scene.blend -o . --format png --png-scale 0.001 --no-preview")
    stored = np.array(Image.open("0001.linear.png"))
    assert (status, stored[90, 160], stored[90, 200], stored[0, 0]) == (0, 1234, 0, 0)
    assert f"{88 * 88 - 72 * 72:,} pixels are written as background" in err
    assert command("depth scene.blend -o . --format rgb24 --png-scale 0.001 --no-preview")[2] == ""
    assert decode_rgb24(np.array(Image.open("0001.linear.png")))[90, [160, 200]].tolist() == [
        1234,
        70000,
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--format png --normals", "a normal has three"),
        ("--format rgb24 --normals", "a normal has three"),
        ("--format png --ids", "cannot hold the ids of the instances of 'Instancer'"),
        ("--png-scale 0.001", "does not apply to the format exr"),
        ("--format png --png-scale 0", "Give the distance of one step"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(scene, command, tmp_path, flags, message):
    instanced(add_cube())
    status, _, err = command(f"depth scene.blend -o out {flags}")
    assert (status, message in err, (tmp_path / "out").exists()) == (1, True, False)
