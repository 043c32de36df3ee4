"""Export and depth have what the render has, where the viewport has something else."""

import os
import subprocess
import sys

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import clipspace
from tests.project import NO_DRIVER
from tests.scene.conftest import both_devices, driver, linear
from tests.scenes import add, add_camera, add_collection, add_cube, add_wall, assign, key, snapshot
from tests.setups import add_nodes, instanced, into_set, moved_to


@pytest.fixture
def cube(scene):
    """Its front is 4 away, before a wall at 10."""
    add_wall("Wall", 10)
    return add_cube()


def drawn(**options):
    """For each view, the exported rows that draw something, but for the wall."""
    views = clipspace.capture(all=True, bounds=True, target="blender", **options).views
    return [
        [
            {
                "name": objects.name[row],
                "place": objects.model[row, :3, 3],
                "box": objects.pixel_box[row],
            }
            for row in range(len(objects))
            if objects.mesh[row] and objects.name[row] != "Wall"
        ]
        for objects in (view.objects for view in views)
    ]


def names(**options):
    return [[row["name"] for row in view] for view in drawn(**options)]


def nested(*members):
    return instanced(instanced(*members, name="Inner"))


PLACES = pytest.mark.parametrize("place", [lambda *_: None, instanced, nested, into_set])


@PLACES
def test_a_proxy_gives_way_to_the_real_object(cube, place):
    cube.hide_viewport = True
    place(cube, add_cube("Proxy", hide_render=True, scale=(2, 2, 2)))
    assert names() == [["Cube"]]
    assert linear().min() == pytest.approx(4)


@PLACES
@pytest.mark.parametrize("hidden", ["object", "modifier"])
def test_boxes_have_the_renders_modifiers(cube, place, hidden):
    assign(cube, location=(-5, 0, 0), hide_viewport=hidden == "object")
    assign(cube.modifiers.new("Row", "ARRAY"), count=3, show_viewport=hidden == "object")
    place(cube)
    # The row ends at x = 0, in the middle of the picture.
    ((row,),) = drawn(cull=True)
    assert row["box"][2] == pytest.approx(160)


@PLACES
@both_devices
def test_keyed_visibility(cube, place, device):
    key(cube, "hide_render", {1: False, 2: True, 3: False})
    place(cube)
    assert names(frames="1-3") == [["Cube"], [], ["Cube"]]
    views = clipspace.capture_depth(frames="1-3", device=device)
    assert [view.linear.min() for view in views] == pytest.approx([4, 10, 4], rel=1e-5)


def test_the_view_layer_is_one_that_renders_or_the_named_one(scene, cube, command):
    moved_to(add_collection("Props"), cube)
    first, _ = scene.view_layers[0], scene.view_layers.new("Final")
    first.layer_collection.children["Props"].exclude = True
    assert (names(), names(view_layer="Final")) == ([[]], [["Cube"]])
    first.use = False
    assert (names(), names(view_layer=first.name)) == ([["Cube"]], [[]])
    assert [linear().min(), linear(view_layer=first.name).min()] == pytest.approx([4, 10])
    status, _, err = command("depth scene.blend -o out --view-layer final")
    assert (status, "Did you mean 'Final'?" in err) == (1, True)


def test_a_named_object_that_does_not_render_has_its_modifiers_and_a_warning(cube):
    key(cube, "location", {1: (0, 0, 0), 3: (2, 0, 0)})
    assign(cube, hide_render=True, hide_viewport=True)
    with pytest.warns(UserWarning, match="Disabled in renders, but exported as asked: 'Cube'"):
        (view,) = clipspace.capture(objects="Cube", frames=2).views
    assert_allclose(view.objects.model[0, :3, 3], (1, 0, 0))


def follow_by_driver(cube, path):
    driver = cube.driver_add("location", 1).driver
    variable = assign(driver.variables.new(), type="CONTEXT_PROP")
    variable.targets[0].data_path = path
    driver.expression = variable.name
    return driver


def follow_the_scenes_own(cube, path):
    variable = assign(follow_by_driver(cube, path).variables[0], type="SINGLE_PROP")
    assign(variable.targets[0], id_type="SCENE", id=bpy.context.scene, data_path=path)


def follow_by_nodes(cube, _):
    def build(nodes, geometry):
        camera = nodes("GeometryNodeObjectInfo", {0: nodes("GeometryNodeInputActiveCamera")[0]})
        height = nodes("ShaderNodeSeparateXYZ", {0: camera["Location"]})["Z"]
        offset = nodes("ShaderNodeCombineXYZ", {"Y": height})[0]
        return nodes("GeometryNodeSetPosition", {"Geometry": geometry, "Offset": offset})[0]

    add_nodes(cube, build)


@both_devices
@pytest.mark.parametrize("follow", [follow_by_driver, follow_the_scenes_own, follow_by_nodes])
def test_what_follows_the_camera_sees_each_views_own(scene, cube, follow, device):
    scene.camera.location.z = 0.25
    add_camera("Other", location=(0, -5, 0.75), rotation_euler=scene.camera.rotation_euler)
    follow(cube, "camera.location[2]")
    before = snapshot()
    for options, fronts in (
        ({}, [4.25]),
        ({"camera": "Other"}, [4.75]),
        ({"all_cameras": True}, [4.25, 4.75]),
    ):
        views = clipspace.capture(objects="Cube", bounds=True, **options).views
        assert [view.objects.depth_range[0, 0] for view in views] == pytest.approx(fronts)
        depths = clipspace.capture_depth(device=device, **options)
        assert [depth.linear.min() for depth in depths] == pytest.approx(fronts, rel=1e-5)
    assert snapshot() == before
    for frame, name in ((1, "Camera"), (2, "Other")):
        scene.timeline_markers.new(name, frame=frame).camera = scene.objects[name]
    depths = clipspace.capture_depth(device=device, frames="1-2")
    assert [depth.linear.min() for depth in depths] == pytest.approx([4.25, 4.75], rel=1e-5)


@both_devices
def test_a_driver_sees_the_real_resolution(cube, device):
    follow_by_driver(cube, "render.resolution_x").expression += " / 160"
    assert drawn()[0][0]["place"][1] == 2
    assert linear(device=device).min() == pytest.approx(6, rel=1e-5)


def cloth(cube):
    cube.modifiers.new("Cloth", "CLOTH")


def sinking_nodes(cube):
    def build(nodes, geometry):
        start, end = (
            nodes.tree.nodes.new(f"GeometryNodeSimulation{e}") for e in ("Input", "Output")
        )
        start.pair_with_output(end)
        nodes.feed(start.inputs["Geometry"], geometry)
        inputs = {"Geometry": start.outputs["Geometry"], "Offset": (0, 0, -0.05)}
        nodes.feed(end.inputs["Geometry"], nodes("GeometryNodeSetPosition", inputs)[0])
        return end.outputs["Geometry"]

    add_nodes(cube, build)


def rigid_body(cube):
    bpy.context.view_layer.objects.active = cube
    bpy.ops.rigidbody.object_add()


def disabled(cube):
    cube.hide_viewport = True


@pytest.mark.parametrize("simulate", [cloth, sinking_nodes, rigid_body])
@pytest.mark.parametrize("place", [instanced, into_set, disabled])
def test_a_frame_is_the_same_in_every_chunk(cube, simulate, place, tmp_path):
    simulate(assign(cube, scale=(0.5,) * 3))
    place(cube)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))

    def last(capture, frames):
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
        return list(capture(frames=frames))[-1]

    alone, in_range = (last(drawn, frames)[0]["box"] for frames in ("8", "1-8"))
    assert_array_equal(alone, in_range)
    depths = [last(clipspace.capture_depth, frames).linear for frames in ("8", "6-8")]
    assert_array_equal(*depths)
    top = np.flatnonzero((depths[0] < 9).any(axis=1))[0]
    assert top == pytest.approx(max(alone[1], 0), abs=1)
    # Blender runs simulation nodes only on objects that the viewport evaluates.
    falls = (simulate, place) != (sinking_nodes, disabled)
    assert (alone[1] > last(drawn, "1")[0]["box"][1] + 5) == falls


def clutter(scene):
    """What a scene copy would carry into a render."""
    add("Reference", empty_display_type="IMAGE").data = bpy.data.images.new("Plan", 8, 8)
    strokes = getattr(
        bpy.ops.object, "grease_pencil_add" if bpy.app.version >= (4, 3) else "gpencil_add"
    )
    strokes(type="STROKE", location=(0, 2, 1))
    settings = scene.render.image_settings
    if hasattr(settings, "media_type"):
        settings.media_type = "VIDEO"
    settings.file_format = "FFMPEG"
    assign(scene.render, resolution_x=33, resolution_y=17)
    add_cube("Unseen", hide_viewport=True, location=(0, 1, 0))


@driver
def test_video_strokes_and_reference_images_break_no_job(scene, cube):
    clutter(scene)
    assert names() == [["Cube", "Unseen"]]
    with pytest.warns(UserWarning, match="leaves out the Grease Pencil strokes of 'Stroke'"):
        assert linear(device="gpu").min() == pytest.approx(4, rel=1e-5)


def test_nor_do_they_without_a_graphics_driver(scene, cube, tmp_path):
    clutter(scene)
    key(bpy.data.objects["Stroke"], "hide_render", {2: False, 1: True})
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))

    def run(*words):
        return subprocess.run(
            [sys.executable, "-m", "clipspace", "depth", "scene.blend", "-o", "out", *words],
            env=os.environ | NO_DRIVER,
            cwd=tmp_path, capture_output=True, text=True,
        )  # fmt: skip

    done = run("--format", "npy", "--frames", "1-2")
    assert (done.returncode, "Grease Pencil" in done.stderr) == (0, True)
    assert np.load(tmp_path / "out" / "0002.linear.npy").min() == pytest.approx(4)
    refused = run("--color")
    assert refused.returncode == 1
    assert "EEVEE, needs a graphics driver to render colour" in refused.stderr


@both_devices
def test_far_from_the_origin_gets_a_warning(scene, cube, device):
    for obj in (cube, scene.camera):
        obj.location.x += 500_000
    for job in (lambda: linear(device=device), drawn):
        with pytest.warns(UserWarning, match="Float32 is too coarse for 'Cube'"):
            job()


def test_a_long_export_survives_its_renders(scene, cube):
    """A thread that runs beside the render operator crashes Blender on Python 3.11."""
    assign(scene.render, resolution_x=16, resolution_y=16)
    cube.hide_viewport = True
    assert names(frames="1-1000") == [["Cube"]] * 1000
