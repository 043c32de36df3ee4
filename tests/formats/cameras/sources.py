"""One worked camera, and its file in each format, written from the format's description."""

import io
import json
import struct

import numpy as np
from numpy.testing import assert_allclose

from clipspace.core.camera.conventions import make_convention
from clipspace.formats.importing.sources import read_cameras, read_pasted
from clipspace.formats.reading.calibration import Calibration
from clipspace.formats.reading.records import Hints

# It stands at EYE and looks at (0, 0, 0.5), level, in a world with Z up.
EYE = np.array([2, -7, 2.5])
AHEAD = np.array([-2, 7, -2]) / 57**0.5
RIGHT = np.array([7, 2, 0]) / 53**0.5
DOWN = np.cross(AHEAD, RIGHT)
K = np.array([[700, 0, 319.5], [0, 700, 239.5], [0, 0, 1]])
R = np.array([RIGHT, DOWN, AHEAD])
T = -R @ EYE
W2C = np.vstack([np.column_stack([R, T]), (0, 0, 0, 1)])
C2W = np.linalg.inv(W2C)
GL_C2W = C2W @ np.diag([1, -1, -1, 1])
P = K @ W2C[:3]
_W = (1 + np.trace(R)) ** 0.5 / 2
WXYZ = np.array([4 * _W**2, R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]]) / (4 * _W)
RVEC = WXYZ[1:] / np.linalg.norm(WXYZ[1:]) * 2 * np.arccos(_W)


def rows(matrix, between=" ", end="\n"):
    lines = (between.join(f"{v:.12g}" for v in row) for row in np.atleast_2d(matrix))
    return end.join(lines)


def flat(matrix, between=" "):
    return rows(np.ravel(matrix), between)


def dumps(document):
    return json.dumps(document, default=np.ndarray.tolist, indent=1)


def cv_yaml(**members):
    text = "%YAML:1.0\n---\n"
    for name, value in members.items():
        if np.ndim(value):
            height, width = np.atleast_2d(value).shape
            value = f"!!opencv-matrix\n  rows: {height}\n  cols: {width}\n  dt: d\n  data: [ {flat(value, ', ')} ]"  # noqa: E501
        text += f"{name}: {value}\n"
    return text


def cv_xml(**members):
    text = '<?xml version="1.0"?>\n<opencv_storage>\n'
    for name, value in members.items():
        kind = ' type_id="opencv-matrix"' * bool(np.ndim(value))
        if kind:
            height, width = np.atleast_2d(value).shape
            value = f"<rows>{height}</rows><cols>{width}</cols><dt>d</dt><data>{rows(value)}</data>"
        text += f"<{name}{kind}>{value}</{name}>\n"
    return text + "</opencv_storage>\n"


def colmap_text(eyes, points=()):
    """`eyes` has a place for each picture's name."""
    images = (
        f"{number} {flat(WXYZ)} {flat(-R @ eye)} 1 {name}\n1.5 2.5 -1\n"
        for number, (name, eye) in enumerate(eyes.items(), 1)
    )
    return {
        "cameras.txt": "# Camera list\n1 PINHOLE 640 480 700 700 320 240\n",
        "images.txt": "# Image list\n" + "".join(images),
        "points3D.txt": "".join(f"{i} {flat(p)} 255 128 0 0.5 1 0\n" for i, p in enumerate(points)),
    }


def colmap_binary(eyes, points=()):
    images = (
        struct.pack("<I7dI", number, *WXYZ, *-R @ eye, 1)
        + f"{name}\0".encode()
        + struct.pack("<Q2dq", 1, 1.5, 2.5, -1)
        for number, (name, eye) in enumerate(eyes.items(), 1)
    )
    tracks = (
        struct.pack("<Q3d3BdQ", i, *p, 255, 128, 0, 0.5, i % 3) + bytes(8 * (i % 3))
        for i, p in enumerate(points)
    )
    return {
        "cameras.bin": struct.pack("<QIiQQ4d", 1, 1, 1, 640, 480, 700, 700, 320, 240),
        "images.bin": struct.pack("<Q", len(eyes)) + b"".join(images),
        "points3D.bin": struct.pack("<Q", len(points)) + b"".join(tracks),
    }


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


SIZE = {"image_width": 640, "image_height": 480}
OPEN3D_LENS = {"width": 640, "height": 480, "intrinsic_matrix": K.T.ravel()}
OPEN3D = {"extrinsic": W2C.T.ravel(), "intrinsic": OPEN3D_LENS, "version_major": 1}
_SPLAT = {"width": 640, "height": 480, "position": EYE, "rotation": R.T, "fx": 700, "fy": 700}
_FRAME = {"file_path": "images/a.png", "transform_matrix": GL_C2W}
_STEP = {"camera_to_world": GL_C2W.ravel(), "fov": np.degrees(2 * np.arctan(240 / 700))}
_LLFF = np.column_stack([DOWN, RIGHT, -AHEAD, EYE, (480, 640, 700)])
_RECTIFIED = {
    "camera": K,
    "rectification": R.T,
    "projection": K @ np.column_stack([np.eye(3), -EYE]),
}
PINHOLE = {"fx": 700, "fy": 700, "cx": 319.5, "cy": 239.5}
BOP_POSE = {"cam_R_w2c": R.ravel(), "cam_t_w2c": T}
_BOP_MODEL = {
    **SIZE,
    "projection_model_type": "CameraModelType.LINEAR",
    "projection_params": list(PINHOLE.values()),
}
_POINTS = [(0, 0, 0), (1, 2, 3), (0, 1, 0)]

# The files of each source. The first is the one to open.
SOURCES = {
    "colmap text": colmap_text({"a.png": EYE}, _POINTS),
    "colmap binary": colmap_binary({"a.png": EYE}, _POINTS),
    "opencv yaml": {"a.yml": cv_yaml(**SIZE, camera_matrix=K, extrinsic_matrix=W2C)},
    "opencv xml": {"a.xml": cv_xml(**SIZE, camera_matrix=K, rvec=RVEC, tvec=T)},
    "json with comments": {
        "a.json": "// Calibrated\n"
        + dumps({"width": 640, "height": 480, "K": K, "w2c": W2C}).replace("{", "{ /* 2 */")
    },
    "kalibr": {
        "a.yaml": "cam0:\n  T_imu_cam:\n"
        + "".join(f"  - [{flat(row, ', ')}]\n" for row in C2W)
        + "  intrinsics: [700, 700, 319.5, 239.5]\n  resolution: [640, 480]\n"
    },
    "euroc": {
        "sensor.yaml": cv_yaml(T_BS=C2W)
        + "resolution: [640, 480]\nintrinsics: [700, 700, 319.5, 239.5] #fu, fv, cu, cv\n"
    },
    "vins": {
        "a.yaml": cv_yaml(
            **SIZE, estimate_extrinsic=0, extrinsicRotation=R.T, extrinsicTranslation=EYE
        )
        + "model_type: PINHOLE\nprojection_parameters:\n"
        + "".join(f"   {name}: {value}\n" for name, value in PINHOLE.items())
    },
    "orb-slam": {
        "a.yaml": cv_yaml(
            **{f"Camera1.{name}": value for name, value in PINHOLE.items()},
            **{"Camera.width": 640, "Camera.height": 480, "ORBextractor.nFeatures": 1000},
            **{"IMU.T_b_c1": C2W},
        )
    },
    "anipose": {
        "calibration.toml": f'[cam_0]\nname = "top"\nsize = [ 640, 480,]\nmatrix = {K.tolist()}\n'
        f"distortions = [ 0.0, 0.0,]\nrotation = {RVEC.tolist()}\ntranslation = {T.tolist()}\n"
        "\n[metadata]\nerror = 0.3\n"
    },
    "easymocap": {
        "extri.yml": cv_yaml(R_01=RVEC, Rot_01=R, T_01=T) + 'names:\n  - "01"\n',
        "intri.yml": cv_yaml(K_01=K, dist_01=np.zeros(5), H_01=480, W_01=640) + 'names: ["01"]\n',
    },
    "middlebury views": {"temple_par.txt": f"1\ntemple0001.png {flat(K)} {flat(R)} {flat(T)}\n"},
    "bop with a camera model": {
        "scene_camera_gray1.json": dumps({"3": {"cam_model": _BOP_MODEL, **BOP_POSE}})
    },
    "ros": {
        "a.yaml": "image_width: 640\nimage_height: 480\nnote: |\n  It's: [the right\n\n  one\n"
        + "".join(
            f"{name}_matrix:\n  rows: 3\n  data: [{flat(value, ', ')}]\n"
            for name, value in _RECTIFIED.items()
        )
    },
    "kitti": {"calib.txt": f"P2: {flat(P)}\n"},
    "kitti raw": {
        "calib_cam_to_cam.txt": f"calib_time: 09-Jan-2012 13:57:47\nS_01: 640 480\nK_01: {flat(K)}"
        f"\nD_01: 0 0 0 0 0\nR_01: {flat(R)}\nT_01: {flat(T)}\n"
    },
    "dtu": {"pos_001.txt": rows(-3 * P) + "\n"},
    "dtu arrays": {"cameras.npz": saved(np.savez, world_mat_0=np.vstack([P, (0, 0, 0, 1)]))},
    "gaussian splatting": {"cameras.json": dumps([{"id": 0, "img_name": "front", **_SPLAT}])},
    "open3d": {"a.json": dumps({"class_name": "PinholeCameraParameters", **OPEN3D})},
    "open3d trajectory": {
        "a.json": dumps({"class_name": "PinholeCameraTrajectory", "parameters": [OPEN3D, OPEN3D]})
    },
    "llff": {"poses_bounds.npy": saved(np.save, [[*_LLFF.ravel(), 2, 12]])},
    "mvsnet": {"00000000_cam.txt": f"extrinsic\n{rows(W2C)}\n\nintrinsic\n{rows(K)}\n\n425 2.5\n"},
    "bop": {
        "scene_camera.json": dumps(
            {"3": {"cam_K": K.ravel(), "cam_R_w2c": R.ravel(), "cam_t_w2c": T, "depth_scale": 0.1}}
        )
    },
    "nerfstudio": {"transforms.json": dumps({"fl_x": 700, "w": 640, "h": 480, "frames": [_FRAME]})},
    "nerfstudio path": {
        "a.json": dumps({"render_width": 640, "render_height": 480, "camera_path": [_STEP]})
    },
}


LENS = Calibration(K, (640, 480))
_TUM_LINE = f"{flat(EYE)} {flat(np.roll(WXYZ * (1, -1, -1, -1), -1))}\n"
# Sources that have no lens.
POSE_SOURCES = {
    "tum": {"a.txt": f"# timestamp tx ty tz qx qy qz qw\n0.5 {_TUM_LINE}0.6 {_TUM_LINE}"},
    "euroc": {
        "data.csv": "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],"
        f"q_RS_y [],q_RS_z []\n1403636580838555648,{flat([*EYE, *WXYZ * (1, -1, -1, -1)], ',')}\n"
    },
    "kitti odometry": {"00.txt": f"{flat(C2W[:3])}\n" * 2},
    "replica": {"traj.txt": f"{flat(C2W)}\n" * 2},
    "7-scenes": {"frame-000000.pose.txt": rows(C2W, "\t", "\t\n")},
    "scannet": {"pose/0.txt": rows(C2W)},
    "named poses": {"a.json": dumps({"frames": [{"c2w": C2W}, {"c2w": C2W}]})},
    "nerfstudio": {"transforms.json": dumps({"frames": [_FRAME]})},
}
# In three.js's world, Blender's (x, y, z) is (x, z, -y).
Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
THREEJS_CAMERA = {
    "type": "PerspectiveCamera",
    "matrix": (Y_UP @ GL_C2W).T.ravel(),
    "fov": _STEP["fov"],
    "aspect": 4 / 3,
    "near": 0.1,
    "far": 500,
    "zoom": 1,
}


def threejs(root):
    return {"metadata": {"version": 4.7, "type": "Object"}, "object": root}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def read(source, target="opengl", **hints):
    """A path, or pasted text."""
    reader = read_pasted if isinstance(source, str) else read_cameras
    return reader(source, Hints(make_convention(target), **hints))


def assert_camera(camera, pose=GL_C2W, lens=(640, 480, 700, 700, 320, 240)):
    actual = camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy
    assert_allclose(actual, lens, atol=0.01)
    assert_allclose(np.linalg.inv(camera.view), pose, atol=2e-5)


def said(imported):
    return "\n".join(map(str, imported.warnings))


def codes(imported):
    return {warning.code for warning in imported.warnings}


def eyes(imported):
    return np.array([np.linalg.inv(camera.view)[:3, 3] for camera in imported.cameras])
