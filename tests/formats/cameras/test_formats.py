"""Each format gives the worked camera, however it is saved."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from clipspace import ClipspaceError, core
from clipspace.core.camera.conventions import make_convention
from tests.formats.cameras.sources import (
    EYE,
    GL_C2W,
    SIZE,
    SOURCES,
    W2C,
    K,
    P,
    R,
    T,
    assert_camera,
    colmap_binary,
    colmap_text,
    cv_xml,
    cv_yaml,
    dumps,
    flat,
    read,
    said,
    saved,
    write,
)

TEXTS = [name for name, files in SOURCES.items() if isinstance(next(iter(files.values())), str)]
AT_THE_ORIGIN = np.diag([1, -1, -1, 1])
SAVINGS = {
    "mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no last line end": str.rstrip,
    "no-break spaces": lambda text: text.replace(": ", ":\u00a0").replace(" =", "\u00a0="),
    "colour codes": lambda text: f"\x1b[1;32m{text}\x1b[0m",
    "upper case": str.upper,
    "lower case": str.lower,
}


@pytest.mark.parametrize("source", SOURCES)
def test_the_worked_camera(source, tmp_path):
    assert_camera(read(write(tmp_path, SOURCES[source])).cameras[-1])


@pytest.mark.parametrize("source", TEXTS)
@pytest.mark.parametrize("saving", SAVINGS)
def test_as_people_save_it(source, saving, tmp_path):
    files = {name: SAVINGS[saving](text) for name, text in SOURCES[source].items()}
    assert_camera(read(write(tmp_path, files)).cameras[-1])


@pytest.mark.parametrize("source", SOURCES)
def test_axes_and_unit_apply(source, tmp_path):
    world = make_convention("blender", world_axes="x,-z,y", unit_scale=10)
    imported = read(write(tmp_path, SOURCES[source]), world=world)
    # The file's y is Blender's -z, and its z is Blender's y.
    pose = np.array([GL_C2W[0], GL_C2W[2], -GL_C2W[1], GL_C2W[3]])
    pose[:3, 3] /= 10
    assert_camera(imported.cameras[-1], pose)


def test_names_in_a_code_page(tmp_path):
    files = {name: text.encode("cp1252") for name, text in colmap_text({"Tür.png": EYE}).items()}
    imported = read(write(tmp_path, files))
    assert imported.pictures == ("Tür.png",)
    assert "Windows-1252" in said(imported)


def test_a_calibration_with_no_pose(tmp_path):
    imported = read(write(tmp_path, {"a.xml": cv_xml(**SIZE, camera_matrix=K, dist=np.zeros(5))}))
    assert_camera(imported.cameras[0], AT_THE_ORIGIN)
    assert ["no pose" in warning.text for warning in imported.warnings] == [True]


K2 = K + np.diag([20, 20, 0])
BETWEEN = {"R": np.eye(3), "T": np.array([-0.12, 0, 0])}
RECTIFIED = {"R1": R, "R2": R, "P1": K @ np.eye(4)[:3], "P2": K @ core.translate((-1, 0, 0))[:3]}


@pytest.mark.parametrize(
    "files",
    [
        {"a.yml": cv_yaml(**SIZE, K1=K, D1=np.zeros(5), K2=K2, D2=np.zeros(5), **BETWEEN)},
        {"a.xml": cv_xml(cameraMatrix2=K2, cameraMatrix1=K, **BETWEEN, **RECTIFIED)},
        {"a.json": dumps({"mtx_right": K2, "mtx_left": K, **BETWEEN, **RECTIFIED})},
        {"a.json": dumps({"left": {"K": K}, "right": {"K": K2}, "stereo": BETWEEN})},
        {"intrinsics.yml": cv_yaml(M1=K, M2=K2), "extrinsics.yml": cv_yaml(**BETWEEN, **RECTIFIED)},
        {"Extrinsics.yml": cv_yaml(**BETWEEN, **RECTIFIED), "Intrinsics.yml": cv_yaml(M1=K, M2=K2)},
    ],
    ids=range(6),
)
def test_a_stereo_calibration_is_two_cameras(files, tmp_path):
    first, second = read(write(tmp_path, files)).cameras
    assert_camera(first, AT_THE_ORIGIN)
    assert_camera(
        second, core.translate((0.12, 0, 0)) @ AT_THE_ORIGIN, (640, 480, 720, 720, 320, 240)
    )
    assert first.name != second.name


def test_a_rectified_pair_stands_apart(tmp_path):
    members = {}
    for side, turn, x in (("LEFT", R, 0), ("RIGHT", R.T, 0.12)):
        p = K2 @ core.translate((-x, 0, 0))[:3]
        members |= {f"{side}.K": K, f"{side}.R": turn, f"{side}.P": p}
    imported = read(write(tmp_path, {"a.yaml": cv_yaml(**members)}))
    for camera, turn, x in zip(imported.cameras, (R, R.T), (0, 0.12), strict=True):
        pose = core.translate((x, 0, 0))
        pose[:3, :3] = turn
        assert_camera(camera, pose @ AT_THE_ORIGIN)
    assert "rectified left camera" in said(imported)


def test_each_camera_of_a_kalibr_chain_follows_the_one_before(tmp_path):
    lens = {"camera_model": "pinhole", "intrinsics": [700, 700, 319.5, 239.5]}
    lens |= {"distortion_model": "equidistant", "resolution": [640, 480]}
    steps = {"cam1": W2C, "cam2": core.translate((-0.2, 0, 0))}
    chain = {name: {"T_cn_cnm1": step, **lens} for name, step in steps.items()} | {"cam0": lens}
    imported = read(write(tmp_path, {"camchain.yaml": dumps(chain)}))
    cameras = {camera.name[-1]: camera for camera in imported.cameras}
    assert_camera(cameras["0"], AT_THE_ORIGIN)
    assert_camera(cameras["1"])
    assert_camera(cameras["2"], GL_C2W @ core.translate((0.2, 0, 0)))
    assert ["distortion (equidistant)" in warning.text for warning in imported.warnings] == [True]


@pytest.mark.parametrize("fisheye", [0, 1])
def test_opencvs_fisheye_flag(fisheye, tmp_path):
    text = cv_xml(**SIZE, fisheye_model=fisheye, camera_matrix=K, extrinsic=W2C)
    notes = read(write(tmp_path, {"a.xml": text})).warnings
    assert ["distortion (fisheye)" in warning.text for warning in notes] == [True] * fisheye


@pytest.mark.parametrize(
    ("line", "furthest"),
    [("425 2.5", 905), ("425 935", 935), ("425 2.5 100", 675), ("425 2.5 192 902.5", 902.5)],
)
def test_an_mvsnet_folder_has_depths_and_one_size(line, furthest, tmp_path):
    lenses = {0: K, 1: K + np.outer((0.5, -4, 0), (0, 0, 1))}
    files = {
        f"cams/{number:08}_cam.txt": f"extrinsic\n{flat(W2C)}\nintrinsic\n{flat(k)}\n{line}"
        for number, k in lenses.items()
    }
    imported = read(write(tmp_path, files).parent.parent)
    assert (min(imported.depths), max(imported.depths)) == (425, furthest)
    assert [(camera.width, camera.height) for camera in imported.cameras] == [(640, 480)] * 2
    assert "Left out" not in said(imported)


def test_a_pose_that_is_no_rotation_is_refused_by_its_number(tmp_path):
    bent = GL_C2W.copy()
    bent[:3, 1] += bent[:3, 0] / 2
    splat = {"width": 640, "height": 480, "position": EYE, "fx": 700, "fy": 700}
    documents = (
        lambda poses: {"fl_x": 700, "frames": [{"transform_matrix": pose} for pose in poses]},
        lambda poses: {"render_width": 640, "render_height": 480, "camera_path": [
            {"camera_to_world": pose, "fov": 50} for pose in poses
        ]},
        lambda poses: [{**splat, "rotation": pose[:3, :3]} for pose in poses],
        lambda poses: [{"K": K, "c2w": pose} for pose in poses],
    )  # fmt: skip
    for document in documents:
        with pytest.raises(ClipspaceError, match=r"(?i)view 2 .*not a rotation"):
            read(write(tmp_path, {"a.json": dumps(document([GL_C2W, bent]))}))


def test_kittis_cameras_and_what_is_left_out(tmp_path):
    text = "".join(f"P{i}: {flat(K @ core.translate((-i, 0, 0))[:3])}\n" for i in range(4))
    text += f"R0_rect: {flat(R)}\nTr_velo_to_cam: {flat(W2C[:3])}\n"
    imported = read(write(tmp_path, {"000000.txt": text}))
    assert len(imported.cameras) == 4
    assert_camera(imported.cameras[3], core.translate((3, 0, 0)) @ AT_THE_ORIGIN)
    assert "'R0_rect', 'Tr_velo_to_cam'" in said(imported)


def test_a_frames_own_lens_wins_with_a_warning(tmp_path):
    frames = [{"transform_matrix": GL_C2W}, {"transform_matrix": GL_C2W, "fl_x": 1400}]
    document = {"fl_x": 700, "fl_y": 700, "w": 640, "h": 480, "frames": frames}
    imported = read(write(tmp_path, {"transforms.json": dumps(document)}))
    assert_allclose(
        [(camera.fx, camera.fy) for camera in imported.cameras], [(700, 700), (1400, 1400)]
    )
    assert "both at its top and in a frame" in said(imported)


def test_bop_says_that_it_is_in_millimetres(tmp_path):
    view = {"cam_K": K.ravel(), "cam_R_w2c": R.ravel(), "cam_t_w2c": T * 1000}
    imported = read(write(tmp_path, {"scene_camera.json": dumps({"3": view, "10": view})}))
    assert_allclose(np.linalg.inv(imported.cameras[0].view)[:3, 3], EYE * 1000)
    assert [camera.frame for camera in imported.cameras] == [3, 10]
    assert "millimetres" in said(imported)


def test_arrays_go_with_a_folder_of_as_many_photos(tmp_path):
    moved = {f"world_mat_{i}": P @ core.translate((-i, 0, 0)) for i in (2, 0, 1)}
    moved |= {f"scale_mat_{i}": np.eye(4) for i in range(7)}
    write(tmp_path, {"cameras.npz": saved(np.savez, **moved)})
    (tmp_path / "image").mkdir()
    for name in "abc":
        Image.new("L", (660, 500)).save(tmp_path / "image" / f"{name}.jpg")
    imported = read(tmp_path)
    assert [photo.name for photo in imported.photos] == ["a.jpg", "b.jpg", "c.jpg"]
    assert "'scale_mat_0 to scale_mat_6'" in said(imported)
    lens = 660, 500, 700, 700, 320, 240
    assert_camera(imported.cameras[2], core.translate((2, 0, 0)) @ GL_C2W, lens)


def test_pickled_objects_are_left_out_and_never_loaded(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return (tmp_path / "loaded").mkdir, ()

    np.savez(tmp_path / "a.npz", K=K, w2c=W2C, notes=np.array([MakesAFolder()]))
    imported = read(tmp_path / "a.npz")
    assert_camera(*imported.cameras)
    assert "could run code: 'notes'" in said(imported)
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize("files", [colmap_text, colmap_binary])
def test_colmaps_points(files, tmp_path):
    points = np.arange(21.0).reshape(7, 3)
    imported = read(write(tmp_path, files({"a.png": EYE}, points)))
    assert_allclose(imported.points, points)
    assert imported.colors.tolist() == [[255, 128, 0]] * 7


def test_the_binary_model_wins_over_a_stale_text_model(tmp_path):
    imported = read(
        write(tmp_path, colmap_text({"a.png": EYE + 1}) | colmap_binary({"a.png": EYE}))
    )
    assert_camera(imported.cameras[0])
    assert "the binary one is read" in said(imported)


@pytest.mark.parametrize(
    ("change", "is_stale"),
    [
        ({}, False),
        ({"images.txt": "1 2 3"}, True),
        ({"cameras.txt": "1 PINHOLE 9 9 1 1"}, True),
    ],
)
def test_a_text_model_is_only_mentioned_if_it_differs(change, is_stale, tmp_path):
    places = {"a.png": EYE, "b.png": EYE + 1}
    files = colmap_text(dict(reversed(places.items()))) | colmap_binary(places) | change
    assert ("text model" in said(read(write(tmp_path, files)))) == is_stale


def test_the_positions_of_points_are_no_cameras(tmp_path):
    document = {"K": K, "extrinsic": [W2C, W2C], "points": {"position": np.ones((5, 3))}}
    imported = read(write(tmp_path, {"a.json": dumps(document)}))
    assert [camera.frame for camera in imported.cameras] == [1, 2]
    assert_camera(imported.cameras[1])
    assert "does not read it: 'position'" in said(imported)


def test_a_project_gives_its_first_model_and_names_the_others(tmp_path):
    for folder, eye in (("dense/sparse", EYE + 1), ("sparse/0", EYE), ("sparse/1", EYE + 2)):
        write(tmp_path / folder, colmap_binary({"a.png": eye}))
    imported = read(tmp_path)
    assert_camera(imported.cameras[0])
    assert "not 'sparse/1', 'dense/sparse'" in said(imported)
