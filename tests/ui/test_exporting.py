"""What the Export panel promises, and what its settings and a collection's exporter write."""

import json

import bpy
import pytest

from clipspace import ClipspaceError
from clipspace.ui.panels.depth import depth_plan
from clipspace.ui.panels.export import export_plan
from tests.scenes import add, add_cube


@pytest.fixture
def props(scene):
    """A collection of two cubes, of which one renders, beside a third cube that is selected."""
    collection = bpy.data.collections.new("Props")
    scene.collection.children.link(collection)
    for name in ("Shown", "Hidden"):
        collection.objects.link(add_cube(name))
    bpy.data.objects["Hidden"].hide_render = True
    add_cube("Other")
    for obj in scene.objects:
        obj.select_set(obj.name == "Other")
    return collection


def saved(scene, folder, name="out.json"):
    scene.clipspace.export.on_save, scene.clipspace.export.filepath = True, f"//{name}"
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "scene.blend"))
    return (folder / name).read_text("utf-8")


@pytest.mark.parametrize("group", ["export", "depth"])
def test_the_choice_of_frames_is_a_view_of_their_text(scene, group):
    group, scene.frame_end = getattr(scene.clipspace, group), 24
    for choice, text in (("scene", "scene"), ("custom", "1-24"), ("current", "")):
        group.frame_choice = choice
        assert (group.frames, group.frame_choice) == (text, choice)
    group.frames = "3,7"
    assert group.frame_choice == "custom"
    group.frame_choice = "custom"
    assert group.frames == "3,7"


@pytest.mark.parametrize(
    ("settings", "plan", "views", "objects"),
    [
        ({}, "1 frame, 1 selected object", 1, 1),
        ({"frames": "1-9x2,3", "all": True}, "5 frames, 4 objects", 5, 4),
        ({"collection": "Props", "all_cameras": True}, "1 frame, 2 cameras, 1 object", 2, 1),
        ({"resolution": "64x48"}, "1 frame, 64 \u00d7 48, 1 selected object", 1, 1),
        ({"view_layer": "Second"}, "1 frame, 2 selected objects", 1, 2),
        ({"orbit": 3, "images": True}, "1 frame, 3 orbit views, 1 selected object", 3, 1),
    ],
)
def test_the_plan_is_what_is_written(scene, props, tmp_path, settings, plan, views, objects):
    add("Side", bpy.data.cameras.new("Side")).select_set(False)
    second = scene.view_layers.new("Second")
    for obj in scene.objects:
        obj.select_set(obj.name in ("Shown", "Other"), view_layer=second)
    for name, value in settings.items():
        setattr(scene.clipspace.export, name, value)
    assert export_plan(bpy.context, "out.json") == ([*plan.split(", "), "OpenGL"], "")
    written = json.loads(saved(scene, tmp_path))["views"]
    assert [len(view["objects"]) for view in written] == [objects] * views


def test_depths_plan_names_the_layers_that_its_format_holds(scene):
    group = scene.clipspace.depth
    assert depth_plan(bpy.context) == ["1 frame", "depth + preview", "OpenEXR", "OpenGL"]
    group.preview, group.color, group.normals, group.ids, group.points = False, *[True] * 4
    assert depth_plan(bpy.context)[1] == "depth + color + normals + ids + points"
    group.format = "png"
    assert depth_plan(bpy.context)[1:3] == ["depth + color + ids + points", "PNG"]


def test_only_formats_with_objects_miss_a_selection(scene):
    assert "Nothing selected" in export_plan(bpy.context, "out.npz")[1]
    assert export_plan(bpy.context, "out.yml") == (["1 frame", "no objects", "OpenCV"], "")


def test_an_orbit_needs_neither_a_camera_nor_a_selection(scene):
    group = scene.clipspace.export
    group.format, group.images, group.orbit, scene.camera = "colmap", True, 40, None
    phrases, warning = export_plan(bpy.context)
    assert phrases == ["1 frame", "40 orbit views", "with images", "COLMAP"]
    assert "whole scene" in warning


def saved_names(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path.with_name("scene.blend")))
    return [entry["name"] for entry in json.loads(path.read_text("utf-8"))["views"][0]["objects"]]


def test_export_on_save_has_a_default_file_and_keeps_its_objects(scene, props, tmp_path):
    scene.clipspace.export.on_save, path = True, tmp_path / "scene_clipspace.json"
    bpy.ops.object.select_all(action="DESELECT")
    assert saved_names(path) == ["Other"]
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.data.objects["Other"].name = "Renamed"
    bpy.data.objects["Shown"].select_set(True)
    assert saved_names(path) == ["Renamed"]
    bpy.data.objects["Renamed"].select_set(True)
    bpy.ops.clipspace.keep_selection()
    bpy.data.objects["Renamed"].select_set(False)
    bpy.ops.object.delete()
    assert saved_names(path) == ["Renamed"]


def test_a_file_that_keeps_no_objects_takes_its_saved_selection(scene, props, tmp_path):
    scene.clipspace.export.on_save = True
    scene.clipspace.export.kept_objects.clear()
    # The objects are kept after the file is written, so this file has none, as one of 1.1 has.
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.object.select_all(action="DESELECT")
    assert saved_names(tmp_path / "scene_clipspace.json") == ["Other"]


@pytest.mark.parametrize(
    ("format", "name", "start"),
    [
        ("gltf", "scene_clipspace.glb", b"glTF"),
        ("c", "scene_clipspace.h", b"/"),
        ("tum", "scene_clipspace.tum", b"#"),
    ],
)
def test_export_on_save_writes_each_format(scene, props, tmp_path, format, name, start):
    group = scene.clipspace.export
    group.on_save, group.format, group.meshes, group.resume = True, format, "shapes.glb", True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_choices_of_objects_and_cameras_are_views_of_the_saved_switches(scene, props):
    group, layer = scene.clipspace.export, bpy.context.view_layer
    layer.active_layer_collection = layer.layer_collection.children["Props"]
    for choice, saved_values in (
        ("collection", ("Props", False)),
        ("all", ("Props", True)),
        ("selected", ("", False)),
    ):
        group.object_choice = choice
        assert (group.collection, group.all, group.object_choice) == (*saved_values, choice)
    for choice in ("all", "selected", "current"):
        group.camera_choice = choice
        assert (group.all_cameras, group.selected_cameras) == (
            choice == "all",
            choice == "selected",
        )


def test_saving_renders_no_images(scene, props, tmp_path, capsys):
    scene.clipspace.export.format, scene.clipspace.export.images = "nerfstudio", True
    with pytest.raises(FileNotFoundError):
        saved(scene, tmp_path)
    assert "Untick Images" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["scene.blend"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("frames", "9-1", "runs backwards"),
        ("selected_cameras", True, "no selected camera"),
        ("view_layer", "Gone", "no view layer"),
        ("collection", "Gone", "no collection"),
    ],
)
def test_the_plan_names_what_would_fail(scene, name, value, cause):
    setattr(scene.clipspace.export, name, value)
    with pytest.raises(ClipspaceError, match=cause):
        export_plan(bpy.context, "out.json")


def test_meshes_go_beside_the_export_if_its_format_places_them(scene, props, tmp_path):
    scene.clipspace.export.meshes = "shapes.glb"
    assert "opencv-matrix" in saved(scene, tmp_path, "out.yml")
    assert not (tmp_path / "shapes.glb").exists()
    saved(scene, tmp_path)
    assert (tmp_path / "shapes.glb").read_bytes()[:4] == b"glTF"


def test_a_collections_exporters_keep_their_own_settings(scene, props, tmp_path):
    scene.clipspace.target, scene.clipspace.reversed_z = "vulkan", True
    with bpy.context.temp_override(collection=props):
        for _ in range(2):
            bpy.ops.collection.exporter_add(name="CLIPSPACE_FH_matrices")
    first, second = (exporter.export_properties for exporter in props.exporters)
    first.filepath, second.filepath = "//first.json", "//second.json"
    second.target, second.frame_choice, scene.frame_end = "unity", "scene", 3
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    assert bpy.ops.wm.collection_export_all() == {"FINISHED"}
    for name, target, near, views in (("first", "vulkan", 1, 1), ("second", "unity", -1, 3)):
        document = json.loads((tmp_path / f"{name}.json").read_text("utf-8"))
        convention = document["convention"]
        assert (convention["target"], convention["ndc_near"]) == (target, near)
        names = [[entry["name"] for entry in view["objects"]] for view in document["views"]]
        assert names == [["Shown"]] * views
