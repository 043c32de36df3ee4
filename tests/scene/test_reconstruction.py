"""What an imported reconstruction becomes: frames, cameras, photos, points and a clip range."""

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from numpy.testing import assert_allclose
from PIL import Image

from tests import oracle
from tests.formats.cameras.sources import (
    AHEAD,
    C2W,
    EYE,
    POSE_SOURCES,
    SIZE,
    SOURCES,
    W2C,
    K,
    colmap_text,
    dumps,
    write,
)
from tests.scenes import add_cube

POINTS = [(0, 0, 0.5), (1, 2, 3), (-1, 0, 0)]
FAR_OUT = np.array([500_000, 5_400_000, 100])


@pytest.fixture
def imported(command, tmp_path):
    """Import a COLMAP project with the command, and give the saved scene and the warnings."""

    def run(eyes, flags="", points=(), photos=()):
        write(tmp_path / "project/sparse/0", colmap_text(eyes, points))
        for name in photos:
            (tmp_path / "project/images" / name).parent.mkdir(parents=True, exist_ok=True)
            Image.new("RGB", (640, 480)).save(tmp_path / "project/images" / name)
        status, _, errors = command(f"import project -o out.blend {flags}")
        assert status == 0, errors
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"))
        return bpy.context.scene, errors

    return run


def in_a_row(names):
    return {name: np.add(EYE, (index, 0, 0)) for index, name in enumerate(names)}


def eye_at(scene, frame):
    scene.frame_set(frame)
    return np.array(scene.camera.matrix_world.translation)


def shown(camera):
    (background,) = camera.data.background_images
    assert camera.data.show_background_images
    return background


@pytest.mark.parametrize(
    "frames",
    [
        {"frame_00001.png": 1, "frame_00002.png": 2, "frame_00007.png": 7, "frame_00008.png": 8},
        {"DSC_0431.JPG": 431, "DSC_0398.JPG": 398, "DSC_0412.JPG": 412},
        {"r_0.png": 1, "r_1.png": 2, "r_2.png": 3},
        {"take2_9.jpg": 9, "take2_10.jpg": 10},
        {"back.jpg": 1, "front door.jpg": 2},
        {"IMG_20240131_174502.jpg": 1, "IMG_20240131_174731.jpg": 2},
        {"2024-01-31 at 17.45.02.png": 1, "2024-01-31 at 17.45.09.png": 2},
        {"DJI_20240131174502_0004.JPG": 4, "DJI_20240131174507_0006.JPG": 6},
        {"1403636579763555584.png": 1, "1403636579813555456.png": 2},
    ],
    ids=lambda frames: next(iter(frames)),
)
def test_the_number_in_a_name_is_the_frame_and_a_marker_keeps_the_name(frames, imported):
    eyes = in_a_row(frames)
    scene, errors = imported(eyes)
    assert errors == ""
    assert {marker.name: marker.frame for marker in scene.timeline_markers} == frames
    assert (scene.frame_start, scene.frame_end) == (min(frames.values()), max(frames.values()))
    for name, frame in frames.items():
        assert_allclose(eye_at(scene, frame), eyes[name], atol=1e-5)


@pytest.mark.parametrize("names", [("front.jpg", "side.jpg"), ("left/1.jpg", "right/1.jpg")])
def test_a_camera_for_each_picture_has_its_name_and_its_photo(names, imported, tmp_path):
    eyes = in_a_row(names)
    scene, errors = imported(eyes, "--per-picture", photos=names)
    assert errors == ""
    assert bpy.data.collections["Cameras"].objects.keys() == list(names)
    for frame, name in enumerate(names, 1):
        assert_allclose(eye_at(scene, frame), eyes[name], atol=1e-5)
        assert (scene.camera.name, scene.camera.animation_data) == (name, None)
        photo = bpy.path.abspath(shown(scene.camera).image.filepath)
        assert (tmp_path / "project/images" / name).samefile(photo)


@pytest.mark.parametrize("numbers", [(0, 1, 2), (3, 4, 9)])
def test_one_camera_shows_numbered_photos_on_their_frames(numbers, imported):
    names = [f"shot_{number:03}.png" for number in numbers]
    scene, errors = imported(in_a_row(names), photos=names)
    assert errors == ""
    background = shown(scene.camera)
    for marker in scene.timeline_markers:
        background.image_user.frame_current = (
            marker.frame - background.image_user.frame_start + 1
        ) + background.image_user.frame_offset
        path = background.image.filepath_from_user(image_user=background.image_user)
        assert path.endswith(marker.name)
    assert background.image_user.frame_duration == numbers[-1] - numbers[0] + 1


def test_photos_that_cannot_be_shown_are_named(imported):
    eyes = in_a_row(["back.png", "front.png", "lost.png"])
    scene, errors = imported(eyes, photos=["BACK.jpg", "front.png"])
    assert not scene.camera.data.background_images
    assert "--per-picture" in errors
    assert "No photo is found for 'lost.png'." in errors


def test_photos_and_points_can_be_left_out(imported):
    scene, _ = imported({"a.png": EYE}, "--no-photos --no-points", POINTS, ["a.png"])
    assert (scene.objects.keys(), len(bpy.data.images)) == (["Camera"], 0)


def test_the_points_are_a_coloured_cloud_that_renders_leave_out(imported):
    scene, _ = imported({"a.png": EYE}, points=POINTS)
    graph = bpy.context.evaluated_depsgraph_get()
    (cloud,) = (
        [(*p.co, *c.color) for p, c in zip(data.points, data.attributes["Color"].data, strict=True)]
        for instance in graph.object_instances
        if isinstance(data := instance.object.data, bpy.types.PointCloud)
    )
    # 128 in sRGB is 0.21586.
    assert_allclose(cloud, [(*point, 1, 0.21586, 0, 1) for point in POINTS], atol=1e-5)
    assert scene.objects["Points"].hide_render


def test_axes_and_unit_turn_and_scale_cameras_and_points_together(imported):
    scene, _ = imported({"a.png": EYE}, "--world-axes x,-z,y --unit-scale 10", POINTS)
    assert_allclose(eye_at(scene, 1), (0.2, 0.25, 0.7), atol=1e-6)
    ahead = -np.array(scene.camera.matrix_world)[:3, 2]
    assert_allclose(ahead, AHEAD[[0, 2, 1]] * (1, 1, -1), atol=1e-6)
    assert_allclose(scene.objects["Points"].data.vertices[1].co, (0.1, 0.3, -0.2), atol=1e-6)


@pytest.mark.parametrize("unit", [0.001, 1000])
@pytest.mark.parametrize("points", [(), POINTS], ids=["cameras alone", "points"])
def test_the_clip_range_shows_the_subject_at_any_scale(unit, points, imported):
    scene, _ = imported({"a.png": EYE * unit}, points=np.multiply(points, unit))
    add_cube(scale=(unit,) * 3)
    scene.render.resolution_percentage = 10
    seen, _, _ = oracle.seen_points(scene)
    assert_allclose(np.abs(seen).max(axis=1), unit, rtol=1e-3)


def test_map_coordinates_get_a_warning_with_the_error_and_can_be_recentred(imported):
    eyes = {f"{i}.png": np.add(FAR_OUT, (0, 0.13 * i, 0)) for i in (1, 2, 3)}
    scene, errors = imported(eyes, points=FAR_OUT + POINTS)
    worst = max(np.linalg.norm(eye_at(scene, i) - eyes[f"{i}.png"]) for i in (1, 2, 3))
    assert f"off by up to {worst:.2g} units. Give --recenter" in errors

    scene, errors = imported(eyes, "--recenter", FAR_OUT + POINTS)
    assert errors == ""
    origin = np.array(scene.camera["clipspace_origin"])
    for frame in (1, 2, 3):
        assert_allclose(eye_at(scene, frame), eyes[f"{frame}.png"] - origin, atol=1e-4)
    point = scene.objects["Points"].data.vertices[1].co
    assert_allclose(point, FAR_OUT + POINTS[1] - origin, atol=1e-4)


def test_a_second_pixel_aspect_gets_a_warning_with_the_error(command, tmp_path):
    views = [{"K": K * [[1], [stretch], [1]], "w2c": W2C, **SIZE} for stretch in (1, 1.01, 1.05)]
    for view in views:
        view["K"][1, 2] = 239.5
    _, _, errors = command("import -o out.blend", write(tmp_path, {"a.json": dumps(views)}))
    scene = bpy.context.scene
    scene.frame_set(3)
    # The third view has this point on its top edge.
    point = (C2W @ (0, -240 / 735, 1, 1))[:3]
    row = 480 * (1 - world_to_camera_view(scene, scene.camera, Vector(point)).y)
    assert "2 of the views need another" in errors
    assert f"off by up to {row:.3g} px" in errors


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ("colmap text", "--target unity"),
        ("colmap text", "--resolution 1280x960"),
        ("colmap binary", "--reversed-z"),
        ("nerfstudio", "--pose world-to-camera"),
        ("nerfstudio", "--order columns"),
        ("gaussian splatting", "--camera-axes opengl"),
        ("opencv yaml", "--depth-range 0..1"),
        ("llff", "--handedness left"),
        ("kitti", "--mesh-axes blender"),
        ("kitti", "--intrinsics 700,700,320,240"),
        ("clipspace", "--world-axes x,y,z"),
        ("clipspace", "--unit-scale 100"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(source, flags, command, export, tmp_path):
    export()
    path = write(tmp_path, SOURCES[source]) if source in SOURCES else "export.json"
    status, _, errors = command(f"import -o out.blend {flags}", path)
    assert (status, errors.count("\n")) == (1, 1)
    assert flags.split()[0] in errors
    assert "cannot apply" in errors
    assert not (tmp_path / "out.blend").exists()
    assert command("import -o out.blend", path)[0] == 0


def test_numbers_that_are_no_camera_end_in_status_1(command, tmp_path):
    (tmp_path / "a.txt").write_text("3 14 15 9\n26 5 35 8\n9 79 3 23\n8 46 26 4")
    status, _, errors = command("import a.txt -o out.blend")
    assert (status, "do not describe a camera" in errors) == (1, True)


@pytest.mark.parametrize("lens", ["700,700,319.5,239.5", "lens.json"])
def test_a_trajectory_with_intrinsics_is_an_animated_camera(lens, command, tmp_path):
    write(tmp_path, POSE_SOURCES["tum"] | {"lens.json": dumps({"K": K})})
    status, _, errors = command(
        f"import a.txt -o out.blend --resolution 640x480 --intrinsics {lens}"
    )
    assert (status, errors) == (0, "")
    scene = bpy.context.scene
    assert (scene.frame_end, scene.render.fps) == (2, 10)
    seen = world_to_camera_view(scene, scene.camera, Vector((C2W @ (0.2, 0, 1, 1))[:3]))
    assert_allclose(seen[:2], (460 / 640, 0.5), atol=1e-5)


def test_warnings_that_differ_in_figures_stay_apart_and_many_are_counted(command, tmp_path):
    views = [{"K": K + np.diag([skew, 0], 1), "w2c": W2C, **SIZE} for skew in range(1, 8)]
    _, _, errors = command("import -o out.blend", write(tmp_path, {"a.json": dumps(views)}))
    assert all(f"up to {240 * skew / 700:.2g} px" in errors for skew in range(1, 5))
    assert "Not shown: 3 more warnings" in errors


@pytest.mark.parametrize("suffix", ["obj", "ply"])
@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("", {"forward_axis": "Y", "up_axis": "Z"}),
        (
            "--world-axes x,-z,y --unit-scale 4",
            {"forward_axis": "Z", "up_axis": "NEGATIVE_Y", "global_scale": 0.25},
        ),
    ],
    ids=["as it is", "upright"],
)
def test_the_manuals_settings_put_a_mesh_on_the_points(suffix, flags, settings, imported, tmp_path):
    scene, _ = imported({"a.png": EYE}, flags, POINTS)
    lines = [" ".join(map(str, point)) + "\n" for point in POINTS]
    header = "ply\nformat ascii 1.0\nelement vertex 3\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz") + "end_header\n"
    text = "v " + "v ".join(lines) + "f 1 2 3\n" if suffix == "obj" else header + "".join(lines)
    path = write(tmp_path, {f"mesh.{suffix}": text})
    getattr(bpy.ops.wm, f"{suffix}_import")(filepath=str(path), **settings)
    bpy.context.view_layer.update()
    mesh, points = scene.objects["mesh"], scene.objects["Points"].data.vertices
    placed = [mesh.matrix_world @ vertex.co for vertex in mesh.data.vertices]
    assert_allclose(placed, [point.co for point in points], atol=1e-6)
