"""Camera files as other programs write them, and damaged ones."""

import json
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from PIL import Image

import clipspace
from clipspace import ClipspaceError, core
from clipspace.core.camera.conventions import make_convention
from clipspace.core.target_views import make_view
from clipspace.formats.export_formats import FORMATS
from clipspace.formats.importing.sources import read_cameras
from clipspace.formats.reading import yaml_subset
from clipspace.formats.reading.records import Hints
from tests.cameras import camera, random_lens_and_camera

OPENGL = make_convention()
LEVEL = core.translate((0, -5, 0)) @ core.rotate(math.pi / 2, (1, 0, 0))
NAMES = {
    "json": "a.json",
    "npz": "a.npz",
    "opencv": "a.yml",
    "colmap": "model",
    "nerfstudio": "transforms.json",
}

CALIBRATION = """%YAML:1.0
---
calibration_time: "Mon 21 Dec 10:00:00"
image_width: 640
image_height: 480
# flags: +fix_aspectRatio
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 5.7241139999999996e+02, 0., 3.2526110000000000e+02, 0.,
       5.7357042999999999e+02, 2.4204899000000000e+02, 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 5
   cols: 1
   dt: d
   data: [ -2.6e-01, 0., 0., 0., 0. ]
extrinsic_parameters: !!opencv-matrix
   rows: 2
   cols: 6
   dt: f
   data: [ 1.5707963267948966, 0., 0., 0., 0., 5., 0., 0., 0., 1., 2., 3. ]
"""
ROS = """image_width: 640
image_height: 480
camera_name: narrow stereo
camera_matrix:
  rows: 3
  cols: 3
  data: [500, 0, 319.5, 0, 500, 239.5, 0, 0, 1]
distortion_model: plumb_bob
"""


def read(path, size=None):
    return read_cameras(path, Hints(size=size))


def write(format, folder, cameras, convention=OPENGL):
    path = folder / NAMES[format]
    with FORMATS[format].writer(path, convention) as add:
        for recovered in cameras:
            add(make_view(recovered, convention))
    return path


def numbers(recovered):
    return [
        recovered.frame,
        recovered.width,
        recovered.height,
        recovered.fx,
        recovered.fy,
        recovered.cx,
        recovered.cy,
        *recovered.view.ravel(),
    ]


@pytest.fixture
def shot():
    random = np.random.default_rng(1)
    return [
        replace(random_lens_and_camera(random)[1], frame=frame, name='Kä "1"\\')
        for frame in (-2, 9, 10)
    ]


@pytest.mark.parametrize("format", NAMES)
@pytest.mark.parametrize("target", ["opengl", "direct3d", "vulkan"])
def test_every_format_reads_back(format, target, shot, tmp_path):
    imported = read(write(format, tmp_path, shot, make_convention(target)))
    assert_allclose(
        [numbers(recovered) for recovered in imported.cameras],
        [numbers(recovered) for recovered in shot],
        atol=1e-6,
    )
    assert not imported.warnings
    assert format in ("colmap", "nerfstudio") or imported.cameras[0].name == shot[0].name


@pytest.mark.parametrize("format", ["json", "opencv", "colmap", "nerfstudio"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_marks_and_line_ends_change_nothing(format, encoding, shot, tmp_path):
    path = write(format, tmp_path, shot)
    clean = [numbers(recovered) for recovered in read(path).cameras]
    for file in path.iterdir() if path.is_dir() else [path]:
        file.write_bytes(file.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert [numbers(recovered) for recovered in read(path).cameras] == clean


@pytest.mark.parametrize("format", ["opencv", "colmap", "nerfstudio"])
@pytest.mark.parametrize(
    ("bad", "why"),
    [
        (camera(orthographic=True), "orthographic"),
        (camera(core.scale((-1, 1, 1))), "mirrored"),
        (camera(core.scale((1, 2, 1)) @ core.rotate(0.5, (0, 0, 1))), "sheared"),
    ],
)
def test_a_camera_that_the_format_cannot_hold_is_refused(format, bad, why, tmp_path):
    with pytest.raises(ClipspaceError, match=f"is {why} at frame 1, which the {format}"):
        write(format, tmp_path, [camera(), bad])
    assert not list(tmp_path.iterdir())


def test_colmap_does_not_overwrite_a_reconstruction(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "points3D.txt").write_text("1 0 0 0 9 9 9 0.1\n")
    with pytest.raises(ClipspaceError, match="another COLMAP model"):
        write("colmap", tmp_path, [camera()])


def test_nerfstudio_has_intrinsics_at_the_top_only_if_all_share_them(shot, tmp_path):
    alike = json.loads(
        write("nerfstudio", tmp_path, [camera(LEVEL, shift_x=0.1, shift_y=0.05)]).read_text()
    )
    assert_allclose(
        [alike[key] for key in ("fl_x", "fl_y", "cx", "cy")],
        (2666.67, 2666.67, 768, 636),
        atol=0.01,
    )
    assert_allclose(alike["frames"][0]["transform_matrix"], LEVEL, atol=1e-12)
    zooming = json.loads(write("nerfstudio", tmp_path, shot).read_text())
    assert "fl_x" not in zooming
    assert all("fl_x" in frame for frame in zooming["frames"])


def test_opencvs_calibration_sample(tmp_path):
    (tmp_path / "out.yml").write_text(CALIBRATION)
    imported = read(tmp_path / "out.yml")
    assert_allclose(
        numbers(imported.cameras[0]),
        [1, 640, 480, 572.4114, 573.57043, 325.7611, 242.54899, *np.linalg.inv(LEVEL).ravel()],
        atol=1e-9,
    )
    assert len(imported.cameras) == 2
    assert "lens distortion" in imported.warnings[0].text


def test_ros_calibration(tmp_path):
    (tmp_path / "left.yaml").write_text(ROS)
    imported = read(tmp_path / "left.yaml")
    assert numbers(imported.cameras[0])[1:7] == [640, 480, 500, 500, 320, 240]
    assert "no pose" in imported.warnings[0].text


def test_colmap_with_points_spaces_and_distortion(tmp_path):
    (tmp_path / "cameras.txt").write_text(
        "# Camera list\n7 SIMPLE_RADIAL 800 600 700 400 300 0.02\n"
    )
    half = 0.5**0.5
    (tmp_path / "images.txt").write_text(
        f"# Image list\n5 1 0 0 0 0 0 0 7 my photo 10.jpg\n{'1.5 2.5 -1 ' * 4}\n"
        f"2 {half} {half} 0 0 0 0 5 7 my photo 9.jpg\n\n3 1 0 0 0 0 0 1 7 my photo 11.jpg"
    )
    imported = read(tmp_path / "images.txt")
    (first,) = (recovered for recovered in imported.cameras if recovered.frame == 9)
    assert_allclose(
        numbers(first), [9, 800, 600, 700, 700, 400, 300, *np.linalg.inv(LEVEL).ravel()], atol=1e-9
    )
    assert len(imported.cameras) == 3
    assert "SIMPLE_RADIAL" in imported.warnings[0].text


def test_nerf_synthetic_takes_its_size_from_the_pictures(tmp_path):
    path = tmp_path / "transforms_train.json"
    frames = [{"file_path": "./r_0", "rotation": 0.01, "transform_matrix": LEVEL.tolist()}]
    path.write_text(json.dumps({"camera_angle_x": 0.6911112070083618, "frames": frames}))
    assert_allclose(
        numbers(read(path).cameras[0])[1:7], (800, 800, 1111.111, 1111.111, 400, 400), atol=1e-3
    )
    assert "800x800" in read(path).warnings[0].text
    Image.new("RGB", (400, 300)).save(tmp_path / "r_0.png")
    assert_allclose(
        numbers(read(path).cameras[0])[1:7], (400, 300, 555.556, 555.556, 200, 150), atol=1e-3
    )


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.json", '{"format": "clipspace", "version": 2}', "Update Clipspace"),
        ("a.json", '{"frames": [' * 100000, "nested too deeply"),
        ("a.json", '{"frames": []}', "no camera pose"),
        ("a.yml", "K: " + "[" * 100, "nested more than 32"),
        ("a.yml", "K: !!opencv-matrix\n   rows: 3\n\tcols: 3", "indented with tabs"),
        ("a.yml", "a: 1", "no camera matrix"),
        ("a.npz", "PK\x03\x04", "not a zip file"),
        ("cameras.bin", "", "not a whole COLMAP model"),
    ],
    ids=range(8),
)
def test_bad_files(name, content, words, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(ClipspaceError, match=words):
        read(tmp_path / name)


def test_yaml_subset():
    text = "a:\n- 1\n- b: 'x y'\n  c: [1, {d: .5}]  # note\ne:\nf: 12:30, later\n"
    assert yaml_subset.parse(text) == {
        "a": [1, {"b": "x y", "c": [1, {"d": 0.5}]}],
        "e": None,
        "f": "12:30",
    }


damage = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 12),
        st.sampled_from(
            [b"", b"0", b"-", b"1e999", b"null", b"[]", b'"', b"\n", b"{", b":", b"\xff", b"NaN"]
        ),
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", NAMES)
@given(damage, st.booleans())
def test_any_damage_gives_a_result_or_a_message(format, shot, tmp_path, edits, first):
    path = write(format, tmp_path, shot[:1])
    file = path / ("cameras.txt" if first else "images.txt") if path.is_dir() else path
    data = file.read_bytes()
    for place, length, insert in edits:
        start = int(place * len(data))
        data = data[:start] + insert + data[start + length :]
    file.write_bytes(data)
    with suppress(ClipspaceError):
        assert np.isfinite([numbers(recovered) for recovered in read(path).cameras]).all()
    with suppress(ClipspaceError):
        assert all(view.view.shape == (4, 4) for view in clipspace.load(file).views)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "is empty"),
        ('// from the farm\n{"frames": [} ', "line 2 column 13"),
        ('{"format": "clipspace", "version": "1"}', "'version' has the wrong type"),
        ('{"format": "clipspace", "version": 2}', "Update Clipspace"),
    ],
)
def test_the_message_names_what_is_wrong_with_a_json_file(tmp_path, text, cause):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(ClipspaceError, match=cause):
        read(tmp_path / "a.json")


def test_null_in_a_transforms_file_is_not_given(tmp_path):
    frame = {"fl_x": 500, "transform_matrix": LEVEL.tolist()}
    document = {"camera_model": None, "fl_x": None, "w": 64, "h": 48, "frames": [frame]}
    (tmp_path / "a.json").write_text(json.dumps(document))
    (recovered,) = read(tmp_path / "a.json").cameras
    assert (recovered.fx, recovered.cx) == pytest.approx((500, 32))


def test_quoted_numbers_in_a_splatting_file(tmp_path):
    view = {"width": "640", "height": "480", "fx": "700", "fy": "710", "position": ["1", "2", "3"]}
    view["rotation"] = np.eye(3).astype(str).tolist()
    (tmp_path / "cameras.json").write_text(json.dumps([view]))
    (recovered,) = read_cameras(tmp_path / "cameras.json", Hints()).cameras
    assert (recovered.width, recovered.fx, recovered.fy, recovered.cy) == (640, 700, 710, 240)
    assert_allclose(np.linalg.inv(recovered.view)[:3, 3], (1, 2, 3))
