"""Files that Clipspace 1.1.0 wrote open whole. They are never written again.

Their scene is settings.blend, at 25 frames per second. A 50 mm camera with shift x 0.1 at 64x36
looks along +Y, from (0, -5, 0) in frame 1 and from (0, -6, 0) in frame 2. "Cube" has sides of 1 and
is at the origin. "Row" has two instances of it at half the size, at x = 1.25 and 1.75. The front
faces of all three are at y = -0.5. The two exports also have "Prop", an empty that was linked from
props.blend.
"""

import json
import shutil

import bpy
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import clipspace
from tests import oracle
from tests.project import ROOT

FOLDER = ROOT / "tests" / "version_1_1"
EXPORT_FLAGS = "--target vulkan --frames 1-2 --all --model-view --normal --bounds"
DEPTH_FLAGS = {
    "exr": "--radial --color --normals --ids --points",
    "rgb24": "--format rgb24 --png-scale 0.001 --ids",
}
FOCAL_LENGTH = 64 * 50 / 36
# Every saved setting of 1.1, none at its default.
SETTINGS = {
    "": {
        "target": "bevy", "world_axes": "-z,y,-x", "handedness": "left", "view_forward": "+z",
        "unit_scale": 10, "apply_unit_scale": True, "depth_range": "0..1", "flip_y": True,
        "reversed_z": True, "infinite_far": True, "far_epsilon": 0.125, "layout": "row-major",
        "mesh_axes": "unity-blend", "stereo_eye": "right", "language": "json",
        "matrices": {"view", "mvp", "intrinsics"}, "camera_model": "fps", "pivot_distance": 3,
    },
    "frustum": {
        "show": True, "cameras": "selected", "handles": False, "axes": True, "boxes": True,
        "slices": 4, "morph": 0.5,
    },
    "export": {
        "view_layer": "ViewLayer", "frames": "1-2", "frame_choice": "custom",
        "selected_cameras": True, "all_cameras": True, "model_view": True, "normal": True,
        "bounds": True, "cull": True, "meshes": "//meshes.glb", "format": "nerfstudio",
        "collection": "Props", "all": True, "images": True, "orbit": 12, "on_save": True,
        "filepath": "//dataset",
    },
    "depth": {
        "view_layer": "ViewLayer", "frames": "scene", "frame_choice": "scene",
        "selected_cameras": True, "all_cameras": True, "preview": False, "color": True,
        "normals": True, "ids": True, "points": True, "radial": True, "z_fighting": True,
        "format": "rgb24", "png_scale": 0.25, "device": "gpu", "depth_buffer": "unorm16",
        "live": True, "show": "linear", "split": 0.25, "colors": "gray", "range": "clip",
        "stretch": True, "range_near": 2, "range_far": 7,
    },
    "trace": {"show": True, "source": "cursor", "depth": 0.5, "depth_kind": "nonlinear"},
    "import_": {"per_picture": True, "photos": False, "points": False, "recenter": True},
    "diagnose": {"order": "rows", "view": "1 2 3", "projection": "4 5 6", "show": True},
}  # fmt: skip
COLLECTION_EXPORTER = {
    "target": "godot", "camera": "Camera", "frames": "2", "view_layer": "ViewLayer",
    "model_view": True, "normal": True, "bounds": True, "cull": True, "meshes": "//props.glb",
}  # fmt: skip


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def assert_contains(new, old, where="the file"):
    """`new` has every JSON field of `old`, with the same value. It may have more fields."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert name in new, f"{where} has no {name}"
            assert_contains(new[name], value, f"{where}.{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, value in enumerate(old):
            assert_contains(new[index], value, f"{where}[{index}]")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-5, abs=1e-5), where
    else:
        assert new == old, where


@pytest.fixture
def command_on_saved_scene(command, tmp_path):
    """Like `command`, where scene.blend is the file that 1.1 saved."""
    shutil.copy(FOLDER / "settings.blend", tmp_path / "scene.blend")
    return command


@pytest.mark.parametrize("name", ["export.json", "export.npz"])
def test_exports_load_with_their_cameras(name):
    export = clipspace.load(FOLDER / name)
    assert (export.convention.target, export.convention.flip_y, export.fps) == ("vulkan", True, 25)
    assert [view.frame for view in export.views] == [1, 2]
    assert [view.time for view in export.views] == pytest.approx([1 / 25, 2 / 25])
    assert_allclose([view.position for view in export.views], [(0, 0, 5), (0, 0, 6)], atol=1e-6)
    view = export.views[0]
    assert (view.camera, view.stereo_eye, view.width, view.height) == ("Camera", None, 64, 36)
    assert (view.near, view.far, view.orthographic) == (pytest.approx(0.1), 100, False)
    assert_allclose(view.rotation_xyzw, (0, 0, 0, 1), atol=1e-6)
    assert_allclose(np.tan([view.fov_x / 2, view.fov_y / 2]), (0.36, 0.2025), atol=1e-6)
    assert_allclose(view.intrinsics, (FOCAL_LENGTH, FOCAL_LENGTH, 25.6, 18), atol=1e-4)
    assert_allclose(view.projection[:2, :3], [(2.7778, 0, 0.2), (0, -4.9383, 0)], atol=1e-4)
    assert_allclose(view.view_projection, view.projection @ view.view, atol=1e-5)


@pytest.mark.parametrize("name", ["export.json", "export.npz"])
def test_exports_load_with_their_objects(name):
    view = clipspace.load(FOLDER / name).views[0]
    objects, cube, prop, last_instance = view.objects, 1, 3, 5
    assert objects.name.tolist() == ["Camera", "Cube", "Row", "Prop", "Cube", "Cube"]
    assert objects.type.tolist() == ["CAMERA", "MESH", "MESH", "EMPTY", "MESH", "MESH"]
    assert objects.instancer.tolist() == ["", "", "", "", "Row", "Row"]
    assert (objects.library[cube], objects.library[prop]) == ("", "props.blend")
    assert_allclose(objects.model[last_instance, :3, 3], (1.75, 0, 0.25), atol=1e-6)
    assert_allclose(objects.mvp, view.projection @ objects.model_view, atol=1e-5)
    assert_allclose(objects.normal[last_instance], 2 * np.eye(3), atol=1e-6)
    assert not objects.winding_flipped.any()
    assert (objects.frustum[cube], objects.frustum[last_instance]) == ("inside", "crossing")
    half = 0.5 * FOCAL_LENGTH / 4.5
    pixel_box = 25.6 - half, 18 - half, 25.6 + half, 18 + half
    assert_allclose(objects.pixel_box[cube], pixel_box, atol=1e-3)
    assert_allclose(objects.depth_range[cube], (4.5, 5.5), atol=1e-5)
    meshes = trimesh.load(FOLDER / "meshes.glb").geometry
    assert (objects.mesh[prop], objects.mesh[last_instance]) == ("", objects.mesh[cube])
    assert_allclose(meshes[objects.mesh[cube]].bounds, [(-0.5,) * 3, (0.5,) * 3])


@pytest.mark.parametrize("name", ["export.json", "export.npz", "exr/0001.json", "rgb24/0001.json"])
def test_cameras_import(scene, name):
    bpy.ops.clipspace.import_(filepath=str(FOLDER / name))
    lens = scene.camera.data
    assert (scene.render.resolution_x, scene.render.resolution_y) == (64, 36)
    assert (lens.lens / lens.sensor_width, lens.shift_x) == pytest.approx((50 / 36, 0.1))
    scene.frame_set(2)
    y = -6 if name.startswith("export") else -5
    pose = [(1, 0, 0, 0), (0, 0, -1, y), (0, 1, 0, 0), (0, 0, 0, 1)]
    assert_allclose(scene.camera.matrix_world, pose, atol=1e-5)


def test_a_new_export_keeps_the_fields_ids_and_mesh_keys(command_on_saved_scene, tmp_path):
    line = f"export scene.blend -o export.json --meshes meshes.glb {EXPORT_FLAGS}"
    assert command_on_saved_scene(line)[0] == 0
    old = read_json(FOLDER / "export.json")
    for view in old["views"]:
        view["objects"] = [entry for entry in view["objects"] if entry["name"] != "Prop"]
    assert_contains(read_json(tmp_path / "export.json"), old)
    old_meshes = trimesh.load(FOLDER / "meshes.glb").geometry
    new_meshes = trimesh.load(tmp_path / "meshes.glb").geometry
    assert new_meshes.keys() == old_meshes.keys()
    for key, mesh in old_meshes.items():
        assert_allclose(new_meshes[key].bounds, mesh.bounds)


def test_a_new_job_may_replace_the_old_files(command_on_saved_scene, tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    line = "export scene.blend -o export.json --meshes meshes.glb --objects Cube"
    assert command_on_saved_scene(line)[0] == 0
    assert len(clipspace.load(tmp_path / "export.json").views) == 1
    assert command_on_saved_scene("depth scene.blend -o exr --no-preview --target vulkan")[0] == 0
    assert read_json(tmp_path / "exr" / "0001.json")["convention"]["target"] == "vulkan"


def read_layer(path):
    if path.suffix == ".exr":
        channels = oracle.channels(path)
        return np.dstack([channels[name] for name in "RGB" if name in channels])
    if path.suffix == ".ply":
        return trimesh.load(path, process=False).vertices
    return np.array(Image.open(path))


@pytest.mark.parametrize("format", DEPTH_FLAGS)
def test_new_depth_files_keep_the_fields_and_values(command_on_saved_scene, tmp_path, format):
    old_folder, new_folder = FOLDER / format, tmp_path / format
    line = f"depth scene.blend -o {format} --no-preview {DEPTH_FLAGS[format]}"
    assert command_on_saved_scene(line)[0] == 0
    old = read_json(old_folder / "0001.json")
    # This layer needs a graphics driver, so the command above does not ask for it.
    old.pop("z_fighting", None)
    assert_contains(read_json(new_folder / "0001.json"), old)
    for name in old.keys() & {"linear", "nonlinear", "radial", "normals", "ids", "points"}:
        file = old[name]["file"]
        # The last bit of a 24-bit depth depends on the processor's rounding.
        tolerance = 2 if (format, name) == ("rgb24", "nonlinear") else 1e-4
        new_values, old_values = read_layer(new_folder / file), read_layer(old_folder / file)
        assert_allclose(new_values.astype(float), old_values, atol=tolerance, rtol=0, err_msg=file)


def test_the_depth_files_hold_what_the_scene_gives(add_on):
    bpy.ops.wm.open_mainfile(filepath=str(FOLDER / "settings.blend"))
    (depth,) = clipspace.capture_depth(ids=True)
    sidecar = read_json(FOLDER / "exr" / "0001.json")
    layers = {
        name: read_layer(FOLDER / "exr" / sidecar[name]["file"])
        for name in ("linear", "nonlinear", "radial", "normals", "ids", "color")
    }
    on_cube = {name: layer[18, 25] for name, layer in layers.items()}
    assert on_cube["linear"][0] == pytest.approx(4.5) == depth.linear[18, 25]
    assert on_cube["nonlinear"][0] == pytest.approx(100 / 99.9 * (1 - 0.1 / 4.5))
    assert on_cube["radial"][0] == pytest.approx(4.5, abs=1e-3)
    assert_allclose(on_cube["normals"], (0, 0, 1), atol=1e-5)
    assert on_cube["color"][:3].tolist() == [255, 0, 0]
    assert_array_equal(layers["ids"][..., 0], depth.ids)


def test_settings_open(add_on):
    bpy.ops.wm.open_mainfile(filepath=str(FOLDER / "settings.blend"))
    settings = bpy.context.scene.clipspace
    assert (settings.camera.name, tuple(settings.trace.pixel)) == ("Camera", (12.5, 7.5))
    for group, values in SETTINGS.items():
        saved = getattr(settings, group) if group else settings
        assert {name: getattr(saved, name) for name in values} == values


def test_the_settings_of_a_collection_exporter_open(add_on):
    bpy.ops.wm.open_mainfile(filepath=str(FOLDER / "settings.blend"))
    saved = bpy.data.collections["Props"].exporters[0].export_properties
    assert {name: getattr(saved, name) for name in COLLECTION_EXPORTER} == COLLECTION_EXPORTER
