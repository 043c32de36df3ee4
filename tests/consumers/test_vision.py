"""OpenCV and COLMAP project what Blender rendered back onto its pixels."""

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from numpy.testing import assert_allclose

from tests import oracle
from tests.formats.cameras import sources
from tests.scenes import HARD, add, key, set_camera

pytestmark = pytest.mark.engines
NAME = 'Kä "1": \\ #[x]'


@pytest.fixture
def seen(scene):
    set_camera(scene, *HARD)
    scene.camera.parent = add("Rig", scale=(1.2, 1.2, 1.2))
    scene.camera.name = NAME
    key(scene.camera.data, "lens", {1: 60, 2: 28})
    key(scene.camera.parent, "location", {1: (3, 3, 3), 2: (0, 0, 0)})
    scene.frame_set(2)
    oracle.add_room()
    return oracle.seen_points(scene)


@pytest.mark.parametrize("name", ["camera.yml", "camera.json"])
def test_opencv(seen, tmp_path, name):
    import cv2

    bpy.ops.clipspace.export(filepath=str(tmp_path / name), format="opencv", frames="1-2")
    file = cv2.FileStorage(str(tmp_path / name), cv2.FILE_STORAGE_READ)
    view = file.getNode("views").at(1)
    k, turn, offset, rvec, dist = (
        view.getNode(key).mat() for key in ("K", "R", "t", "rvec", "dist")
    )
    points, pixels, size = seen
    landed = cv2.projectPoints(points, rvec, offset, k, dist)[0][:, 0]
    assert np.abs(landed + 0.5 - pixels).max() < oracle.PROMISE
    assert_allclose(cv2.Rodrigues(rvec)[0], turn, atol=1e-12)
    assert (view.getNode("width").real(), view.getNode("height").real()) == size
    assert file.getNode("camera").string() == NAME
    assert_allclose(file.getNode("K").mat(), file.getNode("views").at(0).getNode("K").mat())


@pytest.mark.parametrize("name", ["written.yml", "written.json"])
def test_what_opencv_writes_is_imported(scene, tmp_path, name):
    import cv2

    k = np.array([[300.5, 0, 170.25], [0, 280, 110], [0, 0, 1]])
    rvec, offset = np.array([1.2, 0.3, -0.2]), np.array([0.5, 0, 4])
    file = cv2.FileStorage(str(tmp_path / name), cv2.FILE_STORAGE_WRITE)
    for key_, value in {
        "image_width": 320,
        "image_height": 240,
        "cameraMatrix": k,
        "rvec": rvec,
        "tvec": offset,
    }.items():
        file.write(key_, value)
    file.release()
    bpy.ops.clipspace.import_(filepath=str(tmp_path / name))
    oracle.add_room()
    points, pixels, _ = oracle.seen_points(scene)
    assert (
        np.abs(cv2.projectPoints(points, rvec, offset, k, None)[0][:, 0] + 0.5 - pixels).max()
        < oracle.PROMISE
    )


def test_colmap_reads_the_model_and_its_own_is_imported(seen, scene, tmp_path):
    import pycolmap

    def error(points, pixels, _size):
        image = model.find_image_with_name("0002.png")
        return np.abs(image.camera.img_from_cam(image.cam_from_world() * points) - pixels).max()

    bpy.ops.clipspace.export(filepath=str(tmp_path / "model"), format="colmap", frames="1-2")
    model = pycolmap.Reconstruction(tmp_path / "model")
    assert (model.num_images(), model.num_cameras()) == (2, 2)
    assert error(*seen) < oracle.PROMISE
    model.write_text(tmp_path)
    bpy.data.objects.remove(scene.camera)
    bpy.ops.clipspace.import_(filepath=str(tmp_path))
    scene.frame_set(2)
    assert error(*oracle.seen_points(scene)) < oracle.PROMISE


def test_evo_reads_the_tum_trajectory_and_its_own_files_are_imported(seen, scene, tmp_path):
    from evo.tools import file_interface

    for format in ("tum", "nerfstudio"):
        path = tmp_path / {"tum": "shot.txt", "nerfstudio": "lens.json"}[format]
        bpy.ops.clipspace.export(filepath=str(path), format=format, frames="1-2")
    trajectory = file_interface.read_tum_trajectory_file(tmp_path / "shot.txt")
    assert trajectory.check()[0]
    assert_allclose(trajectory.timestamps, np.array([1, 2]) / scene.render.fps, atol=1e-9)
    lens = sources.read(tmp_path / "lens.json").cameras[1]
    points, pixels, (width, height) = seen
    eye_space = (points - trajectory.positions_xyz[1]) @ trajectory.poses_se3[1][:3, :3]
    projected = eye_space[:, :2] / eye_space[:, 2:] * (lens.fx, lens.fy) + (lens.cx, lens.cy)
    assert np.abs(projected - pixels).max() < oracle.PROMISE

    for write in (file_interface.write_tum_trajectory_file, file_interface.write_kitti_poses_file):
        write(tmp_path / "evo.txt", trajectory)
        bpy.ops.clipspace.import_(
            filepath=str(tmp_path / "evo.txt"),
            intrinsics=f"{lens.fx},{lens.fy},{lens.cx - 0.5},{lens.cy - 0.5}",
            resolution=f"{width}x{height}",
        )
        scene.frame_set(2)
        assert np.abs(landed(scene, points) - pixels).max() < oracle.PROMISE


def landed(scene, points):
    """Where Blender's own projection of the scene's camera puts the points, in pixels."""
    size = np.array([scene.render.resolution_x, scene.render.resolution_y])
    seen = np.array([world_to_camera_view(scene, scene.camera, Vector(p))[:2] for p in points])
    return (seen * (1, -1) + (0, 1)) * size


@pytest.mark.parametrize("kind", ["binary", "text"])
def test_colmaps_own_rig_with_its_points_is_imported(kind, scene, tmp_path):
    import pycolmap

    pycolmap.set_random_seed(0)
    model = pycolmap.synthesize_dataset(
        pycolmap.SyntheticDatasetOptions(
            num_rigs=1,
            num_cameras_per_rig=2,
            num_frames_per_rig=3,
            num_points3D=40,
            camera_model_id=pycolmap.CameraModelId.SIMPLE_PINHOLE,
            camera_params=[1280, 500, 400],
        )
    )
    getattr(model, f"write_{kind}")(tmp_path)
    bpy.ops.clipspace.import_(filepath=str(tmp_path), per_picture=True)
    points = np.array([point.co for point in scene.objects["Points"].data.vertices], float)
    theirs = [point.xyz for point in model.points3D.values()]
    assert_allclose(np.sort(points, axis=0), np.sort(theirs, axis=0), atol=1e-6)
    assert model.num_images() == len(bpy.data.collections["Cameras"].objects) == 6
    for image in model.images.values():
        scene.camera = scene.objects[image.name]
        pixels = image.camera.img_from_cam(image.cam_from_world() * points)
        assert np.abs(landed(scene, points) - pixels).max() < oracle.PROMISE


def test_each_of_colmaps_camera_models_has_its_focal_length_and_centre(tmp_path):
    import pycolmap

    for name, kind in pycolmap.CameraModelId.__members__.items():
        if name in ("INVALID", "EQUIRECTANGULAR"):
            continue
        lens = pycolmap.Camera.create_from_model_id(1, kind, 700, 640, 480)
        lens.params = lens.params + np.arange(len(lens.params)) / 8
        model = pycolmap.Reconstruction()
        model.add_camera_with_trivial_rig(lens)
        image = pycolmap.Image(name="a.png", camera_id=1, image_id=1)
        model.add_image_with_trivial_frame(image, pycolmap.Rigid3d())
        for save in (model.write_text, model.write_binary):
            (folder := tmp_path / name / save.__name__).mkdir(parents=True)
            save(folder)
            imported = sources.read(folder)
            (camera,), k = imported.cameras, lens.calibration_matrix()
            assert_allclose(
                [camera.fx, camera.fy, camera.cx, camera.cy], k[(0, 1) * 2, (0, 1, 2, 2)]
            )
            assert (f"distortion ({name})" in sources.said(imported)) != name.endswith("PINHOLE")


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_opencvs_stereo_calibration_and_its_rectification(suffix, scene, tmp_path):
    import cv2

    def save(name, **members):
        file = cv2.FileStorage(str(tmp_path / f"{name}.{suffix}"), cv2.FILE_STORAGE_WRITE)
        file.writeComment("Made in the lab")
        for member in members.items():
            file.write(*member)
        file.release()

    def error(camera, points, pixels):
        scene.camera = camera
        return np.abs(landed(scene, points) - 0.5 - pixels[0][:, 0]).max()

    k1, k2, none = sources.K, sources.K * [[1.03], [1.03], [1]], np.zeros(5)
    rvec, offset = np.array([0.02, -0.1, 0.03]), np.array([[-0.12], [0.01], [0.005]])
    turn = cv2.Rodrigues(rvec)[0]
    r1, r2, p1, p2, q, *_ = cv2.stereoRectify(k1, none, k2, none, (640, 480), turn, offset)
    points = np.random.default_rng(0).uniform((-1, -1, 3), (1, 1, 6), (20, 3))
    left = cv2.projectPoints(points, none[:3], none[:3], k1, None)
    right = cv2.projectPoints(points, rvec, offset, k2, None)

    save("intrinsics", M1=k1, D1=none, M2=k2, D2=none)
    save("extrinsics", R=turn, T=offset, R1=r1, R2=r2, P1=p1, P2=p2, Q=q)
    bpy.ops.clipspace.import_(filepath=str(tmp_path / f"intrinsics.{suffix}"))
    assert error(scene.objects["Camera 1"], points, left) < oracle.PROMISE
    assert error(scene.objects["Camera 2"], points, right) < oracle.PROMISE

    save("right", camera_matrix=k2, rectification_matrix=r2, projection_matrix=p2)
    bpy.ops.clipspace.import_(filepath=str(tmp_path / f"right.{suffix}"))
    assert error(scene.camera, points @ r1.T, right) < oracle.PROMISE
