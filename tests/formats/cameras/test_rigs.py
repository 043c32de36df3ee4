"""Formats with several cameras, and three.js's cameras."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from clipspace import core
from clipspace.core.camera.conventions import make_convention
from tests.formats.cameras.sources import (
    BOP_POSE,
    C2W,
    EYE,
    GL_C2W,
    PINHOLE,
    SOURCES,
    THREEJS_CAMERA,
    Y_UP,
    K,
    R,
    assert_camera,
    codes,
    cv_yaml,
    dumps,
    eyes,
    read,
    said,
    threejs,
    write,
)


def test_a_middlebury_pair_stands_a_baseline_apart():
    imported = read(
        "cam0=[1000 0 320; 0 1000 240; 0 0 1]\ncam1=[1000 0 340; 0 1000 240; 0 0 1]\n"
        "doffs=20\nbaseline=100\nwidth=640\nheight=480\nndisp=90\n"
    )
    assert_allclose(eyes(imported), [(0, 0, 0), (100, 0, 0)])
    assert_allclose([camera.cx for camera in imported.cameras], (320.5, 340.5))
    assert codes(imported) == {"millimetres", "left-out"}


def test_anipose_gives_named_cameras_and_warns_of_distortion(tmp_path):
    table = SOURCES["anipose"]["calibration.toml"].partition("\n\n")[0] + "\n"
    second = table.replace("cam_0", "cam_1").replace("top", "side").replace("[ 0.0,", "[ -0.3,")
    imported = read(write(tmp_path, {"rig.toml": table + second}))
    assert [(camera.name, camera.frame) for camera in imported.cameras] == [("top", 1), ("side", 1)]
    assert codes(imported) == {"distortion"}


@pytest.mark.parametrize("opened", ["intri.yml", "extri.yml", ""])
def test_easymocap_is_read_from_either_file_or_the_folder(opened, tmp_path):
    names = [str(number) for number in range(1, 11)]
    lenses, poses = {f"K_{name}": K for name in names}, {}
    for name in names[1:]:
        poses |= {
            f"R_{name}": np.zeros(3),
            f"Rot_{name}": np.eye(3),
            f"T_{name}": [int(name), 0, 4],
        }
    files = {"intri.yml": cv_yaml(**lenses), "extri.yml": cv_yaml(**poses)}
    write(tmp_path, {name: f"{text}names: {names}\n" for name, text in files.items()})
    imported = read(tmp_path / opened)
    assert [camera.name for camera in imported.cameras] == [f"Camera {name}" for name in names]
    assert_allclose(eyes(imported)[1:], [(-int(name), 0, -4) for name in names[1:]])
    assert "no pose for '1'" in said(imported)


def test_each_of_bops_sensors_is_a_camera_with_its_own_photos(tmp_path):
    for sensor, kind, shift in (("cam1", "rgb", 0), ("photoneo", "gray", 1)):
        view = {"cam_K": K.ravel(), **BOP_POSE, "cam_t_w2c": -R @ (EYE + shift)}
        write(tmp_path, {f"scene_camera_{sensor}.json": dumps({"0": view, "2": view})})
        (tmp_path / f"{kind}_{sensor}").mkdir()
        Image.new("L", (660, 500)).save(tmp_path / f"{kind}_{sensor}" / "000000.png")
        Image.new("L", (660, 500)).save(tmp_path / f"{kind}_{sensor}" / "000002.png")
    imported = read(tmp_path)
    assert [(camera.name, camera.frame, camera.width) for camera in imported.cameras] == [
        (sensor, frame, 660) for sensor in ("cam1", "photoneo") for frame in (0, 2)
    ]
    assert_allclose(eyes(imported), [EYE, EYE, EYE + 1, EYE + 1])
    assert imported.photos[3] == tmp_path / "gray_photoneo/000002.png"


def test_orb_slams_second_camera_is_placed_from_the_first(tmp_path):
    settings = {f"Camera{i}.{name}": value for i in (1, 2) for name, value in PINHOLE.items()}
    settings |= {"IMU.T_b_c1": C2W, "Stereo.T_c1_c2": core.translate((0.11, 0, 0))}
    text = cv_yaml(**settings, **{"ORBextractor.nFeatures": 1200})
    first, second = read(write(tmp_path, {"EuRoC.yaml": text})).cameras
    assert_camera(first)
    assert_camera(second, GL_C2W @ core.translate((0.11, 0, 0)))


def test_a_threejs_camera():
    imported = read(dumps(threejs(THREEJS_CAMERA)), "unity", usual_width=640)
    (camera,) = imported.cameras
    assert_camera(camera)
    assert_allclose((camera.near, camera.far), (0.1, 500))
    assert imported.has_clip_range


def test_a_threejs_project_has_cameras_under_scaled_parents():
    parent = core.translate((1, 2, 3)) @ core.scale(2)
    child = THREEJS_CAMERA | {
        "name": "Shot",
        "matrix": (np.linalg.inv(parent) @ Y_UP @ GL_C2W @ core.scale(2)).T.ravel(),
    }
    scene = {"type": "Scene", "children": [{"matrix": parent.T.ravel(), "children": [child]}]}
    project = {"metadata": {}, "camera": threejs(THREEJS_CAMERA), "scene": threejs(scene)}
    editor, shot = read(dumps(project), size=(640, 480)).cameras
    assert (editor.name, shot.name, shot.far) == ("Camera", "Shot", pytest.approx(500))
    assert_camera(shot)


def test_a_threejs_camera_with_no_field_of_view_is_left_out():
    placeholder = THREEJS_CAMERA | {"name": "Dummy", "fov": 0}
    scene = {"type": "Scene", "children": [placeholder, THREEJS_CAMERA]}
    imported = read(dumps(threejs(scene)), size=(640, 480))
    assert_camera(*imported.cameras)
    assert "the field of view is 0: 'Dummy'" in said(imported)


def test_bop_with_only_lenses_keeps_its_pictures_numbers_as_frames():
    view = {"cam_K": K.ravel(), "view_level": 1}
    assert [camera.frame for camera in read(dumps({"0": view, "1": view})).cameras] == [0, 1]


def test_threejs_with_z_up_and_in_centimetres():
    document = threejs(THREEJS_CAMERA | {"matrix": GL_C2W.T.ravel()})
    world = make_convention("blender", world_axes="x,y,z", unit_scale=100)
    assert_allclose(eyes(read(dumps(document), world=world, has_world_axes=True)), [EYE / 100])


_TILE = {"enabled": True, "fullWidth": 1280, "fullHeight": 960, "width": 640, "height": 480}
_ORTHOGRAPHIC = {
    "type": "OrthographicCamera",
    "fov": None,
    "left": -4,
    "right": 4,
    "top": 3,
    "bottom": -3,
}


@pytest.mark.parametrize(
    ("change", "lens"),
    [
        ({"zoom": 2}, (1400, 1400, 320, 240)),
        # 3.5 mm on a film of 35 mm move the window by a tenth of the distance.
        ({"filmGauge": 35, "filmOffset": 3.5}, (700, 700, 250, 240)),
        ({"view": _TILE | {"offsetX": 640, "offsetY": 100}}, (1400, 1400, 0, 380)),
        (_ORTHOGRAPHIC | {"zoom": 2}, (160, 160, 320, 240)),
    ],
    ids=["zoom", "film offset", "view offset", "orthographic"],
)
def test_threejs_lenses(change, lens):
    (camera,) = read(dumps(threejs(THREEJS_CAMERA | change)), size=(640, 480)).cameras
    assert_camera(camera, lens=(640, 480, *lens))
