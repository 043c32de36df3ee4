"""Unreal cannot run here. A Cine Camera as its documentation describes it takes the values."""

import ast
import csv
import io
import os
import subprocess
import sys
from math import radians

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import oracle
from tests.consumers.players.manual import follow
from tests.consumers.players.moving_shot import FRAMES, SIZE
from tests.project import ROOT, copy_example
from tests.scenes import key

SCRIPT = ROOT / "examples" / "unreal" / "cine_camera.py"


def numbers(text):
    rows = csv.DictReader(text.splitlines())
    return [{k: float(v or "nan") for k, v in row.items() if k != "camera"} for row in rows]


def table(path):
    done = subprocess.run([sys.executable, SCRIPT, path], capture_output=True, text=True)
    return numbers(done.stdout), done.stderr


def axes(row):
    """Forward, right and up. Yaw turns right, pitch raises the nose, roll lowers the right wing."""

    def turned(one, other, degrees):
        cos, sin = np.cos(radians(degrees)), np.sin(radians(degrees))
        return one * cos + other * sin, other * cos - one * sin

    forward, right, up = np.eye(3)
    forward, right = turned(forward, right, row["yaw"])
    forward, up = turned(forward, up, row["pitch"])
    up, right = turned(up, right, row["roll"])
    return np.array([forward, right, up])


def test_the_values_put_blenders_points_on_their_pixels(moving, tmp_path):
    folder = copy_example("unreal", tmp_path)
    assert follow("shot-in-an-engine.md", "Unreal", folder, moving.blend) == []
    rows = numbers((folder / "shot.csv").read_text())
    samples = dict(zip(FRAMES, moving.samples(), strict=True))
    for frame in (1, 3, 4, 5, 6):
        row, (pixels, points) = rows[frame - 1], samples[frame]
        local = (points * (100, -100, 100) - [row[axis] for axis in "xyz"]) @ axes(row).T
        if frame < 5:
            on_sensor = local[:, 1:] / local[:, :1] * row["current_focal_length"]
        else:
            on_sensor = local[:, 1:] / row["ortho_width"] * row["sensor_width"]
        on_sensor -= row["sensor_horizontal_offset"], row["sensor_vertical_offset"]
        landed = (on_sensor / (row["sensor_width"], -row["sensor_height"]) + 0.5) * SIZE
        assert_allclose(landed, pixels, atol=oracle.PROMISE)
    assert_allclose([rows[0][k] for k in ("current_focal_length", "sensor_height")], (24, 20.25))


def test_angles_go_on_through_a_loop_over_the_top(scene, export, tmp_path):
    key(scene.camera, "rotation_euler", {0: (radians(90), 0, 0), 12: (radians(450), 0, 0)})
    export(target="unreal", frames="0-12", all=True)
    rows, _ = table(tmp_path / "export.json")
    angles = [[row[name] for name in ("roll", "pitch", "yaw")] for row in rows]
    assert_allclose(angles, [(0, 30 * frame, -90) for frame in range(13)], atol=1e-3)


def test_another_target_is_refused(moving, tmp_path):
    rows, errors = table(moving.export(tmp_path))
    assert (rows, "--target unreal" in errors) == ([], True)


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=cmd", "'=cmd"), (" @SUM(A1)", "' @SUM(A1)"), ("カメラ", "カメラ"), ("a\r=b", "a\r=b")],
)
def test_a_name_stays_text_whatever_the_code_page(scene, export, tmp_path, name, cell):
    scene.camera.name = name
    export(target="unreal", all=True)
    command = [sys.executable, SCRIPT, tmp_path / "export.json"]
    done = subprocess.run(
        command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    rows = csv.DictReader(io.StringIO(done.stdout.decode("utf-8"), newline=""))
    assert [row["camera"] for row in rows] == [cell]


def test_it_runs_with_the_syntax_and_the_zip_of_python_3_9(export):
    module = {"__name__": "cine_camera", "zip": lambda *iterables: zip(*iterables, strict=False)}
    exec(compile(ast.parse(SCRIPT.read_text(), feature_version=(3, 9)), SCRIPT, "exec"), module)
    (row,) = module["table"](export(target="unreal", all=True))
    assert_allclose([row[axis] for axis in "xyz"], (0, 500, 0), atol=1e-4)
