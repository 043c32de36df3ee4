"""What a source leaves open is refused or gets a warning, and what it states is followed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clipspace import ClipspaceError
from tests.formats.cameras.sources import (
    C2W,
    EYE,
    PINHOLE,
    RVEC,
    SIZE,
    W2C,
    K,
    R,
    T,
    assert_camera,
    codes,
    dumps,
    eyes,
    flat,
    read,
    said,
    write,
)


def with_lens(members, **hints):
    return read(dumps({**SIZE, **PINHOLE, **members}), **hints)


@pytest.mark.parametrize(
    "members",
    [
        {"extrinsic_c2w": C2W},
        {"extrinsics_cam2world": C2W},
        {"ExtrinsicCameraToWorld": C2W},
        {"view_c2w": C2W},
        {"extrinsic_inv": C2W},
        {"cam_to_base": C2W},
        {"c2ws": [C2W]},
        {"pose_w2c": W2C},
        {"T_cam2_world": W2C},
        {"T_cam2world": C2W},
        {"extrinsics": {"c2w": C2W, "w2c": W2C}},
        {"c2w": {"extrinsic": C2W}},
        {"extrinsics": {"camera_to_world": {"rotation": R.T, "translation": EYE}}},
        {"extrinsic": C2W, "convention": "camera-to-world"},
    ],
    ids=lambda members: " ".join(members),
)
def test_a_stated_direction_wins(members):
    imported = with_lens(members)
    assert_camera(*imported.cameras)
    assert codes(imported) <= {"camera-axes"}


@pytest.mark.parametrize(
    "members",
    [
        {"T": W2C},
        {"transform": W2C},
        {"front_extrinsic": W2C},
        {"rotation": R, "translation": T},
        {"rotation": R.T, "position": EYE},
        {"pose": {"R": R.T, "t": EYE}},
    ],
    ids=lambda members: " ".join(members),
)
def test_an_open_direction_gets_a_warning_that_names_the_flag(members):
    imported = with_lens(members)
    assert_camera(*imported.cameras)
    (warning,) = (warning for warning in imported.warnings if warning.code == "pose-direction")
    assert (warning.option, "--pose" in warning.text) == ("pose", True)
    assert "pose-direction" not in codes(with_lens(members, pose="world-to-camera"))


def test_a_4x4_named_t_beside_a_padded_k_is_the_pose():
    imported = read(dumps({**SIZE, "p": K @ np.eye(4)[:3], "t": W2C}))
    assert_camera(*imported.cameras)
    assert codes(imported) == {"pose-direction"}


@pytest.mark.parametrize(
    "rotation",
    [
        {"rotation_euler_angles": [0, 90, 0]},
        {"euler": [0.1, 0.2, 0.3]},
        {"rpy": [0.1, 0.2, 0.3]},
        {"rotation_deg": [1, 2, 3]},
        {"rotation": {"angles": [0.1, 0.2, 0.3]}},
        {"rotation": [0, 90, 0]},
    ],
    ids=range(6),
)
def test_euler_angles_are_refused(rotation):
    with pytest.raises(ClipspaceError, match="Euler angles, whose order and unit are unknown"):
        with_lens({**rotation, "translation": T})


def test_a_rotation_matrix_comes_before_three_numbers_of_an_open_kind():
    assert_camera(*with_lens({"rotation": [10, 20, 30], "R": R, "t": T}).cameras)


def test_a_pasted_view_alone_asks_for_its_projection():
    with pytest.raises(ClipspaceError, match="paste the projection or K"):
        read(flat(W2C))


def test_three_numbers_of_an_open_kind_get_a_warning():
    imported = with_lens({"R": RVEC, "t": T})
    assert_camera(*imported.cameras)
    assert codes(imported) == {"rotation-kind"}
    assert not with_lens({"rvec": RVEC, "t": T}).warnings
    assert codes(with_lens({"rvec": [0, 90, 0], "t": T})) == {"rotation-unit"}


@pytest.mark.parametrize(
    ("eye", "target"), [("eye", "center"), ("position", "look_at"), ("camera_pos", "camera_target")]
)
def test_a_look_at(eye, target):
    imported = with_lens({target: [0, 0, 0.5], eye: EYE, "up": [0, 0, 1]})
    assert_camera(*imported.cameras)
    assert not imported.warnings
    assert "assumed to be level" in said(with_lens({target: [0, 0, 0.5], eye: EYE}))
    with_flag = with_lens({target: [0, 0, 0.5], eye: EYE, "up": [0, 0, 1]}, pose="camera-to-world")
    assert_camera(*with_flag.cameras)
    assert "--pose has no effect" in said(with_flag)


@pytest.mark.parametrize(
    "pose",
    [
        {"extrinsics": {"yaw": 10, "pitch": 2, "roll": 0.5, "x": 1, "y": 2, "z": 1.5}},
        {"qw": 1, "qx": 0, "qy": 0, "qz": 0, "tx": 1, "ty": 2, "tz": 3},
        {"matrix": C2W},
        {"lidar_to_cam": W2C},
    ],
    ids=lambda pose: next(iter(pose)),
)
def test_a_pose_in_another_form_is_named_and_the_lenses_are_kept(pose):
    rig = {name: {**pose, "intrinsics": {**PINHOLE, **SIZE}} for name in ("FRONT", "REAR")}
    imported = read(dumps(rig))
    assert [(camera.name, camera.fx) for camera in imported.cameras] == [
        ("Camera FRONT", 700),
        ("Camera REAR", 700),
    ]
    assert codes(imported) == {"pose-not-read"}


def test_poses_find_their_lenses_by_the_cameras_name(tmp_path):
    lenses = {"a": {"K": K}, "b": {"K": K * [[2], [2], [1]]}}
    poses = {"b": {"R": R, "t": -R @ (EYE + 1)}, "a": {"R": R, "t": T}}
    files = {"intrinsics.json": dumps(lenses), "extrinsics.json": dumps(poses)}
    for source in (write(tmp_path, files), dumps({"lenses": lenses, "rig": poses})):
        imported = read(source)
        placed = sorted(
            zip((camera.fx for camera in imported.cameras), eyes(imported)[:, 0], strict=True)
        )
        assert_allclose(placed, [(700, 2), (1400, 3)])


def test_a_lens_serves_its_camera_in_each_session():
    lenses = {"541": {"K": K}, "550": {"K": K * [[2], [2], [1]]}}
    sessions = {
        f"S{x}": {name: {"R": R, "t": -R @ (x, y, 0)} for y, name in enumerate(lenses)}
        for x in (1, 2)
    }
    imported = read(dumps({"intrinsics": lenses, "extrinsics": sessions}))
    assert_allclose([camera.fx for camera in imported.cameras], (700, 1400) * 2)
    assert_allclose(eyes(imported), [(1, 0, 0), (1, 1, 0), (2, 0, 0), (2, 1, 0)], atol=1e-9)


def test_a_views_own_lens_comes_before_the_one_above_it():
    views = [{**PINHOLE, "fx": 900, "w2c": W2C}, {"w2c": W2C}]
    imported = read(dumps({"K": K, "images": views}))
    assert_allclose([camera.fx for camera in imported.cameras], (900, 700))


def test_each_repeated_block_of_a_text_has_its_own_lens():
    blocks = (
        f"A: {flat(K * [[zoom], [zoom], [1]])}\nR: {flat(R)}\nt: {flat(T)}\n" for zoom in (1, 2)
    )
    assert_allclose([camera.fx for camera in read("".join(blocks)).cameras], (700, 1400))


def test_a_document_in_markdown_fences():
    assert_camera(*read(f"```json\n{dumps({'a': {'K': K}, 'b': {'w2c': W2C}})}\n```\n").cameras)


def test_all_cameras_without_a_size_share_one_guess():
    other = K + np.outer((81, -53, 0), (0, 0, 1))
    imported = read(dumps({"K1": K, "K2": other, "R": np.eye(3), "T": [-0.1, 0, 0]}))
    assert [(camera.width, camera.height) for camera in imported.cameras] == [(640, 480)] * 2
    (warning,) = imported.warnings
    assert "640x480 is guessed" in warning.text


@pytest.mark.parametrize("language", ["kitti", "json"])
def test_matrices_of_zeros_are_named_and_left_out(language):
    matrices = {f"P{i}": K @ W2C[:3] if i == 2 else np.zeros((3, 4)) for i in range(4)}
    lines = "".join(f"{name}: {flat(matrix)}\n" for name, matrix in matrices.items())
    imported = read(lines if language == "kitti" else dumps(matrices))
    assert_camera(*imported.cameras)
    assert "all their numbers are 0: 'P0', 'P1', 'P3'" in said(imported)


def test_yaml_anchors_and_merge_keys(tmp_path):
    text = f"""
cam0: &first
  K: &id001 [{flat(K, ", ")}]
  R: &id002
    - [1, 0, 0]
    - [0, 1, 0]
    - [0, 0, 1]
  t: [0, 0, 1]
cam1: {{K: *id001, R: *id002, t: [1, 0, 1]}}
cam2:
  <<: *first
  t: [2, 0, 1]
"""
    imported = read(write(tmp_path, {"a.yaml": text}))
    assert_allclose([camera.fx for camera in imported.cameras], [700] * 3)
    assert_allclose(eyes(imported), [(0, 0, -1), (-1, 0, -1), (-2, 0, -1)], atol=1e-12)


_FRAMES = {"camera_angle_x": 1, "frames": [{"transform_matrix": np.eye(4)}]}
_BASE64 = "K: !!opencv-matrix\n  rows: 3\n  cols: 3\n  dt: d\n  data: !!binary |\n    MWQgICAg\n"


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.gltf": '{"asset": {"version": "2.0"}, "cameras": []}'}, "Import > glTF 2.0"),
        ({"a.glb": b"glTF\2\0\0\0\x18\0\0\0\4\0\0\0JSON{}  "}, "Import > glTF 2.0"),
        ({"a.fspy": b"fspy\1\0\0\0"}, "fSpy's own importer"),
        ({"a.json": dumps({"cameraTransform": {}, "horizontalFieldOfView": 1})}, "fSpy's own"),
        (
            {"a.xml": "<document><chunk><f>4971</f><cx>27</cx></chunk></document>"},
            "Metashape.*COLMAP",
        ),
        (
            {"a.xml": '<scene version="3.0.0"><sensor type="perspective"/></scene>'},
            "mitsuba-blender",
        ),
        ({"a.yml": _BASE64}, "without the BASE64 flag"),
        ({"a.fbx": b"Kaydara FBX Binary  \0"}, "Blender's own importer"),
        ({"a.json": dumps({"latlong": True, **_FRAMES})}, "panoramic"),
        ({"a.json": dumps({"camera_model": "EQUIRECTANGULAR", **_FRAMES})}, "panoramic"),
        ({"a.json": dumps({"model": "equirectangular", "K": K})}, "panoramic"),
        ({"cameras.txt": "1 EQUIRECTANGULAR 8 4 8 4", "images.txt": "#"}, "panoramic"),
        (
            {"a.yaml": "cam0: {camera_model: omni, intrinsics: [1, 9, 9, 4, 4], rostopic: a}"},
            "omnidir",
        ),
    ],
    ids=range(13),
)
def test_a_file_that_is_recognised_but_not_read_names_the_way_to_go(files, words, tmp_path):
    with pytest.raises(ClipspaceError, match=words):
        read(write(tmp_path, files))
