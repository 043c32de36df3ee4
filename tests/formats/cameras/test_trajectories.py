"""Sources that have poses and no lens."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from clipspace import ClipspaceError, core
from clipspace.formats.cameras.trajectories import tum_text
from clipspace.formats.importing.sources import read_intrinsics
from clipspace.formats.reading.calibration import Calibration
from clipspace.formats.reading.records import Hints
from tests.formats.cameras.sources import (
    C2W,
    EYE,
    LENS,
    POSE_SOURCES,
    SOURCES,
    W2C,
    K,
    assert_camera,
    codes,
    cv_yaml,
    eyes,
    flat,
    read,
    rows,
    said,
    write,
)

ALONG_Y = "".join(f"1305031102.{10 + 4 * x} {x} -5 1 -0.7071068 0 0 0.7071068\n" for x in range(3))


@pytest.mark.parametrize("source", POSE_SOURCES)
def test_the_worked_pose_needs_intrinsics(source, tmp_path):
    path = write(tmp_path, POSE_SOURCES[source])
    with pytest.raises(ClipspaceError, match="Give --intrinsics"):
        read(path)
    imported = read(path, intrinsics=LENS)
    assert_camera(imported.cameras[-1])
    assert codes(imported) <= {"camera-axes"}


def test_each_line_of_a_tum_trajectory_is_a_frame_at_its_rate():
    imported = read(ALONG_Y, intrinsics=LENS)
    assert [(camera.frame, camera.fps) for camera in imported.cameras] == [
        (1, 25),
        (2, 25),
        (3, 25),
    ]
    assert_allclose(eyes(imported), [(x, -5, 1) for x in range(3)], atol=1e-12)
    assert_allclose(np.linalg.inv(imported.cameras[0].view)[:3, 2], (0, -1, 0), atol=1e-6)
    assert not imported.warnings
    assert codes(read(ALONG_Y + "1305031109 0 0 0 0 0 0 1", intrinsics=LENS)) == {"uneven-times"}


def test_a_trajectory_may_be_longer_than_pasted_text(tmp_path):
    path = write(tmp_path, {"00.txt": f"{flat(C2W[:3])}\n" * 600})
    assert path.stat().st_size > 65536
    assert read(path, intrinsics=LENS).cameras[-1].frame == 600


def test_a_bad_line_is_named():
    with pytest.raises(ClipspaceError, match="pose 4 is not 8 numbers"):
        read(ALONG_Y + "1305031102.22 3 -5", intrinsics=LENS)


def test_lines_of_another_length_are_named():
    with pytest.raises(ClipspaceError, match="lines have 13 numbers"):
        read(f"0.1 {flat(C2W[:3])}\n" * 5, intrinsics=LENS)


def test_an_exported_trajectory_reads_back():
    first = read(ALONG_Y, intrinsics=LENS).cameras
    again = read(tum_text(first), intrinsics=LENS).cameras
    assert_allclose(
        [camera.view for camera in again], [camera.view for camera in first], atol=1e-12
    )
    assert again[0].fps == 25
    with pytest.raises(ClipspaceError, match="Frame 1 has several views"):
        tum_text([first[0], replace(first[0], stereo_eye="right")])


def test_a_pose_in_an_unknown_file_gets_a_warning_and_the_flag_turns_it():
    assert codes(read(rows(C2W), intrinsics=LENS)) == {"pose-direction"}
    imported = read(rows(W2C), intrinsics=LENS, pose="world-to-camera")
    assert_camera(*imported.cameras)
    assert not imported.warnings


@pytest.mark.parametrize(
    ("pose", "photo"),
    [("frame-{:06}.pose.txt", "frame-{:06}.color.png"), ("pose/{}.txt", "color/{}.jpg")],
    ids=["7-Scenes", "ScanNet"],
)
def test_a_folder_of_poses_with_photos_and_a_lost_frame(pose, photo, tmp_path):
    poses = {9: C2W, 10: np.full((4, 4), -np.inf), 11: core.translate((1, 0, 0)) @ C2W}
    write(tmp_path, {pose.format(frame): rows(matrix) for frame, matrix in poses.items()})
    for frame in poses:
        (tmp_path / photo).parent.mkdir(exist_ok=True)
        Image.new("L", (660, 500)).save(tmp_path / photo.format(frame))
    for folder in {tmp_path, (tmp_path / pose).parent}:
        imported = read(folder, intrinsics=Calibration(K))
        assert [(camera.frame, camera.width) for camera in imported.cameras] == [
            (9, 660),
            (11, 660),
        ]
        assert_allclose(eyes(imported)[:, 0], (EYE[0], EYE[0] + 1))
        assert imported.photos[1] == tmp_path / photo.format(11)
        assert (codes(imported), "10" in said(imported)) == ({"lost-poses"}, True)


@pytest.mark.parametrize(
    ("files", "size"),
    [
        ({"a.txt": "700 700 319.5 239.5\n"}, None),
        ({"intrinsic_color.txt": rows(np.pad(K, (0, 1)) + np.diag([0, 0, 0, 1]))}, None),
        (SOURCES["kitti"], None),
        (SOURCES["colmap text"], (640, 480)),
    ],
    ids=range(4),
)
def test_intrinsics_from_a_file(files, size, tmp_path):
    lens, warnings = read_intrinsics(str(write(tmp_path, files)), Hints())
    assert_allclose(lens.k, K, atol=1e-6)
    assert (lens.size, warnings) == (size, [])


def test_intrinsics_keep_the_files_warnings_about_the_lens(tmp_path):
    text = cv_yaml(K1=K, D1=np.ones(5), K2=K * [[2], [2], [1]])
    _, warnings = read_intrinsics(str(write(tmp_path, {"a.yml": text})), Hints())
    assert [warning.code for warning in warnings] == ["distortion", "several-lenses"]


@pytest.mark.parametrize(
    ("value", "words"),
    [("700,700,320", "has 3 numbers"), ("0,1,2,3", "not above 0"), ("lost.yml", "Cannot read")],
)
def test_bad_intrinsics(value, words):
    with pytest.raises(ClipspaceError, match=words):
        read_intrinsics(value, Hints())
