"""The command line, in this process and as a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np
import pytest

import clipspace
from tests.cli.scripts import add_script
from tests.project import NO_DRIVER
from tests.scenes import add, add_cube, add_wall, key

COMMAND = [sys.executable, "-m", "clipspace"]


@pytest.fixture
def saved(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    key(scene.camera, "location", {1: (0, -5, 0), 100: (1, -5, 0)})
    add_wall("Wall", 5)
    for index in range(300):
        add(f"Empty{index}")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))


def process(line, **settings):
    settings |= {"capture_output": True, "text": True, "timeout": 120}
    return subprocess.run([*COMMAND, *line.split()], **settings)


def test_nothing_selected_warns_and_names_the_flag(command):
    status, out, err = command("export scene.blend -o out.json")
    assert (status, out.startswith("Wrote 1 view to")) == (0, True)
    assert "--all" in err


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("export scene.blend -o out.json --camera camra", 1, "Did you mean 'Camera'?"),
        ("export scene.blend -o out.json --objects cube", 1, "Did you mean 'Cube'?"),
        ("export scene.blend -o out.json --collection X", 1, "no collection named 'X'"),
        ("export scene.blend -o out.json --scene X", 1, "Choose from 'Scene'"),
        ("export scene.blend -o out.json --frames 9-1", 1, "runs backwards"),
        ("export scene.blend -o out.json --unit-scale 0", 1, "above 0"),
        ("export scene.blend -o out.xyz", 1, "does not tell the format"),
        ("export scene.blend -o no/out.json", 1, "Create the folder"),
        ("export scene.blend -o . --format json", 1, "it is a folder"),
        ("export scene.blend -o scene.blend --format json", 1, "would overwrite a .blend"),
        ("export missing.blend -o out.json", 1, "No such file"),
        ("depth scene.blend -o scene.blend", 1, "a folder is needed"),
        ("trace scene.blend --point 0 0 0 --frames 1-2", 1, "takes one view"),
        ("import missing.json -o out.blend", 1, "No such file"),
        ("import scene.blend -o out.blend", 1, "It is not text"),
        ("diagnose scene.blend --view missing.txt", 1, "No such file"),
        ("export scene.blend -o out.json --target vulcan", 2, "Did you mean 'vulkan'?"),
        ("export scene.blend", 2, "required"),
        ("trace scene.blend --point 0 0 nan", 2, "not a finite number"),
        ("diagnose scene.blend", 2, "--view or --projection"),
    ],
)
def test_bad_input(scene, command, tmp_path, line, status, words):
    add_cube().select_set(True)
    got, out, err = command(line)
    assert (got, out) == (status, "")
    assert words in err
    assert status == 2 or err.count("\n") == 1
    assert os.listdir(tmp_path) == ["scene.blend"]


@pytest.mark.parametrize(
    ("share", "words"), [(0, "not a .blend file"), (0.02, "cut short"), (0.9, "cut short")]
)
def test_a_truncated_file(saved, share, words):
    whole = Path("scene.blend").read_bytes()
    Path("cut.blend").write_bytes(whole[: int(len(whole) * share)])
    done = process("export cut.blend -o out.json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert words in done.stderr


def test_values_that_look_like_flags(command):
    assert command("export scene.blend -o out.json --frames -2--1 --world-axes -x,z,y")[0] == 0
    export = clipspace.load("out.json")
    assert ([view.frame for view in export.views], export.convention.world_axes) == (
        [-2, -1],
        "-x,z,y",
    )


def test_targets(command):
    lines = command("targets")[1].splitlines()
    assert len(lines) == 14
    assert lines[9].split() == [
        "unreal",
        "x,-y,z",
        "left",
        "100",
        "+z",
        "up",
        "1..0",
        "infinite",
        "-",
    ]


def test_trace(command):
    trace = json.loads(command("trace scene.blend --point 0.9 0 -0.45 --json")[1])
    expected = {
        "world": (0.9, -0.45, 0),
        "eye": (0.9, -0.45, -5),
        "pixel": (240, 130),
        "depth": 0.980981,
    }
    for name, values in expected.items():
        assert trace[name] == pytest.approx(values, abs=1e-4)
    assert (trace["visible"], trace["clip"][3], trace["ndc"][0]) == (
        True,
        pytest.approx(5),
        pytest.approx(0.5),
    )
    assert command("trace scene.blend --point 0 -9 0")[1].endswith("Behind the camera\n")
    bpy.ops.clipspace.trace(point=(0.9, 0, -0.45))
    assert json.loads(bpy.context.window_manager.clipspace_result)["pixel"] == pytest.approx(
        trace["pixel"]
    )


def test_diagnose(command, tmp_path):
    Path("view.txt").write_text("1 0 0 0\n0 1 0 0\n0 0 1 -5\n0 0 0 1", "utf-16")
    Path("projection.txt").write_text("2.7778 0 0 0\n0 -4.9383 0 0\n0 0 -1.001 -0.1001\n0 0 -1 0")
    line = "diagnose scene.blend --view view.txt --projection projection.txt"
    status, out, _ = command(line, "--json")
    diagnosis = json.loads(out)
    assert (status, diagnosis["match"]) == (0, False)
    assert [finding["cause"] for finding in diagnosis["findings"]] == ["depth-range", "y-flip"]
    assert diagnosis["error_pixels"] == pytest.approx(180, abs=0.01)
    assert "y-flip: Projection: NDC y points down" in command(line)[1]
    assert json.loads(command(line, "--json", "--target", "vulkan")[1])["match"]
    bpy.ops.clipspace.diagnose(
        view=str(tmp_path / "view.txt"), projection=str(tmp_path / "projection.txt")
    )
    assert json.loads(bpy.context.window_manager.clipspace_result) == diagnosis


def test_embedded_scripts_stay_off_unless_asked_for(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    add_script("open('ran', 'w').close()")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    done = process("trace scene.blend --point 0 0 0 --json")
    assert json.loads(done.stdout)["visible"]
    assert ("--enable-autoexec" in done.stderr, Path("ran").exists()) == (True, False)
    process("trace scene.blend --point 0 0 0 --enable-autoexec")
    assert Path("ran").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="hides the driver through libglvnd")
def test_without_a_graphics_driver(saved, tmp_path):
    bare = os.environ | NO_DRIVER
    done = process("depth scene.blend -o cpu --format npy", env=bare)
    assert (done.returncode, done.stdout, done.stderr) == (
        0,
        f"Wrote the depth of 1 view to {tmp_path / 'cpu'}\n",
        "",
    )
    assert np.allclose(np.load("cpu/0001.linear.npy"), 5)
    assert Path("cpu/0001.preview.png").exists()
    done = process("depth scene.blend -o gpu --device gpu", env=bare)
    assert (done.returncode, done.stderr.count("\n"), Path("gpu").exists()) == (1, 1, False)
    assert "no graphics driver" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_export_leaves_the_old_file_and_nothing_else(saved, name, status):
    Path("out.json").write_text("old")
    terminal, child = os.openpty()
    line = "export scene.blend -o out.json --all --frames 1-5000"
    running = subprocess.Popen([*COMMAND, *line.split()], stderr=child)
    os.close(child)
    shown, deadline = b"", time.monotonic() + 60
    while b" 1%" not in shown and time.monotonic() < deadline:
        shown += os.read(terminal, 4096)
    running.send_signal(getattr(signal, name))
    assert running.wait(60) == status
    os.close(terminal)
    assert (sorted(os.listdir()), Path("out.json").read_text()) == (
        ["out.json", "scene.blend"],
        "old",
    )


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_during_a_render_stops_the_job_and_leaves_whole_views(saved, name):
    add_script(
        "import bpy, signal\n"
        f"bpy.app.handlers.frame_change_pre.append(lambda *_: signal.raise_signal(signal.{name}))"
    )
    bpy.ops.wm.save_mainfile()
    done = process("depth scene.blend -o out --frames 1-3 --no-preview --enable-autoexec")
    assert (done.returncode, done.stderr.count("\n")) == (130, 1)
    assert sorted(os.listdir("out")) == ["0001.json", "0001.linear.exr", "0001.nonlinear.exr"]


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize(
    "line",
    [
        "export scene.blend -o out.json --all --frames 1-9",
        "export scene.blend -o out.npz --all --frames 1-9",
    ],
)
def test_running_out_of_room(saved, line):
    import resource

    name = line.split()[3]
    Path(name).write_text("old")
    done = process(
        line, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"Cannot write {Path(name).absolute()}" in done.stderr
    assert (sorted(os.listdir()), Path(name).read_text()) == ([name, "scene.blend"], "old")
