"""Names decide what numbers are, and each number is used or named."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clipspace import ClipspaceError, core
from clipspace.core.camera.conventions import make_convention
from clipspace.formats.paste.pasted import read_matrix
from tests.formats.cameras.sources import (
    C2W,
    EYE,
    GL_C2W,
    RVEC,
    W2C,
    WXYZ,
    Y_UP,
    K,
    P,
    R,
    T,
    assert_camera,
    cv_xml,
    cv_yaml,
    dumps,
    flat,
    read,
    rows,
    said,
    write,
)

SIZE = 640, 480
# A 50 mm lens at 1920x1080, from 0.1 to 100.
PROJECTION = np.array(
    [[25 / 9, 0, 0, 0], [0, 400 / 81, 0, 0], [0, 0, -1001 / 999, -200 / 999], [0, 0, -1, 0]]
)
FIFTY = 1920, 1080, 8000 / 3, 8000 / 3, 960, 540
LANGUAGES = {
    "txt": lambda **members: "".join(f"{name}:\n{rows(v)}\n" for name, v in members.items()),
    "json": lambda **members: dumps(members),
    "yml": cv_yaml,
    "xml": cv_xml,
}
TO_CAMERA = "view extrinsic Extrinsics w2c world_to_camera worldToCameraMatrix Tcw T_cam_world RT"
TO_WORLD = (
    "pose c2w C2W camera_to_world cam2world camtoworlds matrixWorld Twc T_world_cam body_T_cam"
)
MEMBERS = [
    *({"K": K, name: W2C} for name in TO_CAMERA.split()),
    *({"K": K, name: C2W} for name in TO_WORLD.split()),
    {"K": K, "c2w": C2W[:3]},
    {"cameraMatrix": K, "rvec": RVEC, "tvec": T},
    {"intrinsics": K, "R": R, "C": EYE},
    {"K": K, "rotation": R, "camera_center": EYE},
    {"K": K, "R_c2w": R.T, "t_c2w": EYE},
    {"K": K, "qvec": WXYZ, "tvec": T},
    {"K": K, "quaternion_xyzw": np.roll(WXYZ, -1), "translation": T},
    {"K": np.pad(K, (0, 1)) + np.diag([0, 0, 0, 1]), "extrinsic": W2C},
    {"fx": 700, "fy": 700, "cx": 319.5, "cy": 239.5, "R": R, "t": T},
    {"f_x": 700, "f_y": 700, "c_x": 319.5, "c_y": 239.5, "R_t": W2C},
    {"IntrinsicMatrix": K.T, "RotationMatrix": R.T, "TranslationVector": T},
    {"P": P},
]


@pytest.mark.parametrize("members", MEMBERS, ids=" ".join)
def test_one_table_of_names_serves_every_language(members, tmp_path):
    for suffix, language in LANGUAGES.items():
        imported = read(
            write(tmp_path, {f"a.{suffix}": language(width=640, height=480, **members)})
        )
        assert_camera(*imported.cameras)
        assert "Left out" not in said(imported)
        assert "guessed" not in said(imported)


@pytest.mark.parametrize(
    ("text", "target"),
    [
        (f"camera to world\n{rows(Y_UP @ GL_C2W)}\nprojection\n{rows(PROJECTION)}", "opengl"),
        (
            f"camera.matrixWorld: [{flat((Y_UP @ GL_C2W).T, ', ')}]\n"
            f"camera.projectionMatrix: [{flat(PROJECTION.T, ', ')}]",
            "threejs",
        ),
    ],
    ids=["words", "three.js"],
)
def test_an_engines_camera_to_world(text, target):
    assert_camera(*read(text, target).cameras, lens=FIFTY)


def test_a_padded_product_is_no_engines_matrix():
    imported = read(rows(np.vstack([P, (0, 0, 0, 1)])))
    assert_camera(*imported.cameras)
    assert "P = K [R t]" in said(imported)


def test_k_in_fractions():
    text = f"K\n1.09375 0 0.5\n0 1.4583333 0.5\n0 0 1\nR\n{rows(R)}\nt\n{flat(T)}"
    imported = read(text, size=SIZE)
    assert_camera(*imported.cameras)
    assert "fractions of the picture" in said(imported)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("dist: [-0.3 0.1 0 0 0]", "lens distortion"),
        ("dist_event: [-0.3 0.1 0 0 0]", "lens distortion"),
        ("max_dist: 3", "does not read it: 'max_dist'"),
        (f"Kc:\n{rows(K)}", "does not read it: 'Kc'"),
        (f"Essential matrix (E):\n{rows(R)}", "does not read it: 'Essential matrix'"),
        ("k1 = 0.2", "lens distortion"),
        ("pixel_size: 0.003 0.003", "does not read it: 'pixel_size'"),
        ("eye_height: 1.7", "does not read it: 'eye_height'"),
        ("exposure: 0.5", "does not read it: 'exposure'"),
    ],
)
def test_no_number_vanishes(more, words):
    imported = read(f"camera_matrix:\n{rows(K)}\n{more}\nR:\n{rows(R)}\nt:\n{flat(T)}", size=SIZE)
    assert_camera(*imported.cameras)
    assert [words in warning.text for warning in imported.warnings] == [True]


def test_the_other_plausible_reading_is_named_and_its_flag_gives_it():
    text = f"K\n{rows(K)}\ntransform\n{rows(GL_C2W)}"
    assert "--pose camera-to-world" in said(read(text))
    assert "--camera-axes opengl" in said(read(text, pose="camera-to-world"))
    imported = read(text, size=SIZE, pose="camera-to-world", camera_axes="opengl")
    assert_camera(*imported.cameras)
    assert not imported.warnings


@pytest.mark.parametrize(
    "text",
    [
        "3 14 15 9 26 5 35 8 9 79 3 23 8 46 26 4",
        "1 2 3 4 5 6 7 8 9 10 11 13",
        f"K {rows(K)} R 1 2 3 4 5 6 7 8 10 t 1 2 3",
        f"K {rows(K)} c2w {rows(C2W @ core.scale((1, 2, 1)))}",
    ],
    ids=range(4),
)
def test_numbers_that_are_no_camera(text):
    with pytest.raises(ClipspaceError, match="do not describe a camera"):
        read(text)


@pytest.mark.parametrize(
    ("centre", "size"),
    [
        ((325.26, 242.05), (640, 480)),
        ((823.2, 619.1), (1600, 1200)),
        ((530.3, 951.7), (1080, 1920)),
        ((624, 192), (1248, 384)),
        ((320, 240), (640, 480)),
        ((431.6, 257.8), (864, 516)),
        ((329.5, 249.5), (660, 500)),
        ((500.3, 500.4), (1002, 1002)),
    ],
)
def test_a_size_guessed_from_k(centre, size):
    imported = read("fx 900 fy 900 cx {} cy {}".format(*centre))
    assert (imported.cameras[0].width, imported.cameras[0].height) == size
    assert "{}x{} is guessed".format(*size) in said(imported)


@pytest.mark.parametrize(
    "size", ["IMAGE SIZE (width x height):\n660 500", "frame_width: 660\nframe_height: 500"]
)
def test_a_size_after_the_distortion_is_no_coefficient(size):
    (camera,) = read(f"K:\n{rows(K)}\nDistortion:\n0.1 0 0 0 0\n{size}").cameras
    assert (camera.width, camera.height) == (660, 500)


def cells(matrix):
    return rows(matrix, ", ", "],\n        [")


NOTATIONS = {
    "cv::Mat": lambda m: "[" + rows(m, ", ", ";\n ") + "]",
    "matlab": lambda m: f"M = [{rows(m, ' ', '; ')}];",
    "matlab's factor": lambda m: (
        "ans =\n\n   1.0e+03 *\n\n" + "\n".join(" ".join(f"{v:.10f}" for v in r) for r in m / 1000)
    ),
    "hlsl braces": lambda m: f"float4x4 m = {{ {flat(m, ', ')} }};",
    "torch": lambda m: (
        f"tensor([[{cells(m)}]], device='cuda:0', dtype=torch.float64, grad_fn=<MmBackward0>)"
    ),
    "typed array": lambda m: (
        f"Float32Array(16) [{flat(m.T, ', ')}, buffer: ArrayBuffer(64), byteLength: 64, "
        "byteOffset: 0, length: 16, Symbol(Symbol.toStringTag): 'Float32Array']"
    ),
}


@pytest.mark.parametrize("notation", NOTATIONS)
def test_digits_in_decoration_are_no_data(notation):
    view, text = np.linalg.inv(Y_UP @ GL_C2W), NOTATIONS[notation]
    for role, matrix in (("view", view), ("projection", PROJECTION)):
        assert_allclose(
            read_matrix(text(matrix), role, make_convention()).matrix, matrix, atol=1e-6
        )
    imported = read(f"view:\n{text(view)}\nprojection:\n{text(PROJECTION)}")
    assert_camera(*imported.cameras, lens=FIFTY)


ROS_1 = f"""header:
  seq: 512
  stamp:
    secs: 1700000000
    nsecs: 123456789
  frame_id: "camera_2_optical"
height: 480
width: 640
distortion_model: "plumb_bob"
D: [0.1, 0.0, 0.0, 0.0, 0.0]
K: [{flat(K, ", ")}]
R: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
P: [690.0, 0.0, 319.5, 0.0, 0.0, 690.0, 239.5, 0.0, 0.0, 0.0, 1.0, 0.0]
binning_x: 0
roi:
  x_offset: 0
  height: 0
  width: 0
  do_rectify: False
---
"""
ROS_2 = ROS_1.lower().replace(" [", "\n- ").replace(", ", "\n- ").replace("]", "")


@pytest.mark.parametrize("text", [ROS_1, ROS_2, ROS_1 * 2], ids=["1", "2", "two messages"])
def test_ros_echo(text):
    imported = read(text)
    assert_camera(imported.cameras[0], np.diag([1, -1, -1, 1]))
    assert "distortion (plumb_bob)" in said(imported)
