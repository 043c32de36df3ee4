"""Which names are exact, and what becomes of numbers under any other."""

import numpy as np
import pytest

from clipspace import ClipspaceError, core
from tests.formats.cameras.sources import (
    EYE,
    GL_C2W,
    W2C,
    WXYZ,
    Y_UP,
    K,
    P,
    R,
    T,
    assert_camera,
    codes,
    dumps,
    flat,
    read,
    rows,
    said,
)
from tests.formats.cameras.test_names import FIFTY, LANGUAGES, PROJECTION, SIZE

SPELLINGS = {
    "snake_case": lambda words: "_".join(words),
    "camelCase": lambda words: words[0] + "".join(map(str.title, words[1:])),
    "UPPER_CASE": lambda words: "_".join(words).upper(),
    "a heading": lambda words: " ".join(words).capitalize(),
}
EXACT_NAMES = [
    {"camera intrinsic matrix": K, "world to camera matrix": W2C},
    {"camera matrix left": K, "camera matrix world inverse": W2C},
    {"k color": K, "extrinsic rotation": R, "extrinsic translation": T},
    {"cam k": K, "cam r w2c": R, "cam t w2c": T},
    {"m intrinsics": K, "rot quat wxyz": WXYZ, "translation vec": T},
    {"mtx": K, "rotation mtx": R, "camera center world": EYE},
    {"focal length x": 700, "focal length y": 700, "u0": 319.5, "v0": 239.5, "extrinsic 4x4": W2C},
    {"k": K, "Tw2c": W2C},
    {"center camera matrix": K, "center rotation": R, "center translation": T},
    {"k": K, "cv extrinsic": W2C},
]


@pytest.mark.parametrize("members", EXACT_NAMES, ids=", ".join)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_exact_name_in_any_spelling(members, spelling):
    spelled = {SPELLINGS[spelling](name.split()): value for name, value in members.items()}
    for language in ("txt", "json"):
        imported = read(LANGUAGES[language](width=640, height=480, **spelled))
        assert_camera(*imported.cameras)
        assert codes(imported) <= {"pose-direction"}


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"K_event": K, "w2c": W2C}, "the lens: 'K_event'"),
        ({"left_eye_intrinsics": K, "w2c": W2C}, "the lens: 'left_eye_intrinsics'"),
        ({"A": K, "w2c": W2C}, "the lens: 'A'"),
        ({"K": K, "best_extrinsic": W2C}, "the pose: 'best_extrinsic'"),
        ({"K": K, "R": R, "stereo_translation": T}, "the pose: 'stereo_translation'"),
    ],
    ids=range(5),
)
def test_an_inexact_name_is_read_with_a_warning(members, words):
    imported = read(dumps(members), size=SIZE)
    assert_camera(*imported.cameras)
    (warning,) = (warning for warning in imported.warnings if warning.code == "inexact-names")
    assert words in warning.text


def test_a_section_with_a_short_name_is_no_distortion():
    lenses = {"d1": {"cam0": K, "width": 660, "height": 500, "ndisp": 180}}
    imported = read(dumps(lenses))
    assert [(camera.width, camera.height) for camera in imported.cameras] == [(660, 500)]
    assert "distortion" not in codes(imported)
    assert "does not read it: 'ndisp'" in said(imported)


def test_distortion_gets_its_warning_whoever_it_belongs_to():
    imported = read(dumps({"cam_a": K, "cam_b": K, "distortion_left": [-0.3, 0, 0, 0]}))
    assert "distortion" in codes(imported)
    assert "left-out" not in codes(imported)


def test_as_many_words_as_numbers_are_no_table_header():
    text = f"K: {flat(K)}\nrotation at frame 3:\n{rows(R)}\ntranslation at frame 3:\n{flat(T)}"
    assert_camera(*read(text, size=SIZE).cameras)


def test_an_identity_named_t_is_a_pose_beside_others():
    first, second = read(dumps({"K": K, "a": {"T": np.eye(4)}, "b": {"T": W2C}})).cameras
    assert_camera(first, np.diag([1, -1, -1, 1]))
    assert_camera(second)


def test_a_unit_in_a_name():
    pair = {"K_left": K, "K_right": K, "rotation": R, "translation_mm": T}
    imported = read(dumps({"camera_height_m": 1.5, "width": 640, "height": 480, **pair}))
    assert_camera(imported.cameras[1])
    assert "'translation_mm' has lengths in millimetres" in said(imported)
    assert "does not read it: 'camera_height_m'" in said(imported)


def test_a_world_mat_without_k_in_it_is_a_pose(tmp_path):
    np.savez(tmp_path / "cameras.npz", camera_mat_0=np.diag([3.7, 3.7, 1, 1]), world_mat_0=W2C)
    with pytest.raises(ClipspaceError, match="has a pose or a view matrix, but no lens"):
        read(tmp_path)


def test_a_matrix_in_text_under_an_unknown_name_is_read_with_a_warning():
    imported = read(f"view:\n{rows(np.linalg.inv(Y_UP @ GL_C2W))}\nLinse:\n{rows(PROJECTION)}")
    assert_camera(*imported.cameras, lens=FIFTY)
    assert "assumed to give the lens: 'Linse'" in said(imported)


def test_another_sensors_model_is_not_the_cameras():
    imported = read(dumps({"K": K, "w2c": W2C, "lidar": {"model": "spherical"}}), size=SIZE)
    assert_camera(*imported.cameras)
    assert not imported.warnings


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (dumps({"K": K, "R": R, "Verschiebung": T}), "Verschiebung"),
        (dumps({"projection": PROJECTION, "Kamera": W2C}), "Kamera"),
    ],
    ids=range(2),
)
def test_what_may_be_the_missing_pose_is_named_as_such(text, name):
    (warning,) = (warning for warning in read(text).warnings if warning.code == "pose-not-read")
    assert name in warning.text


def test_unnamed_projections_on_a_line_each():
    moved = P @ core.translate((-1, 0, 0))
    first, second = read(f"{flat(P)}\n{flat(moved)}\n", size=SIZE).cameras
    assert_camera(first)
    assert_camera(second, core.translate((1, 0, 0)) @ GL_C2W)


def test_a_resolution_that_was_asked_for_replaces_a_named_size_with_a_warning():
    imported = read(dumps({"K": K, "w2c": W2C, "frame_width": 64, "frame_height": 48}), size=SIZE)
    assert_camera(*imported.cameras)
    assert codes(imported) == {"size-replaced"}
