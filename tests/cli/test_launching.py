"""`--blender`, and the command where there is no bpy, against a real Blender."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest

from clipspace.cli import make_verbs
from tests.cli.scripts import NOISY
from tests.project import MANIFEST, ROOT, run

pytestmark = pytest.mark.gui

COMMAND = [sys.executable, "-m", "clipspace"]
# Saved by Blender 4.2, so every Blender opens it.
SCENE = ROOT / "tests" / "version_1" / "settings.blend"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "ä b").mkdir()
    monkeypatch.chdir(tmp_path / "ä b")
    shutil.copy(SCENE, "scene.blend")


def process(line, *more, **settings):
    command = [*COMMAND, *line.split(), *more]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **settings)
    return done.returncode, done.stdout, done.stderr


def in_blender(blender, script, *file):
    start = blender, "--background", "--factory-startup", *file, "--python-exit-code", "1"
    # os.environ lacks what importing bpy has set, such as the wheel's OCIO.
    run(*start, "--python-expr", script, env=os.environ)


def add_script(blender, source):
    path = str(Path("scene.blend").absolute())
    script = (
        f"import bpy; text = bpy.data.texts.new('script.py'); text.write({source!r});"
        "text.use_module = True; bpy.context.preferences.filepaths.save_version = 0;"
        "bpy.ops.wm.save_mainfile()"
    )
    in_blender(blender, script, path)


@pytest.mark.parametrize(
    "line",
    [
        "export scene.blend -o out.json --frames -1-2 --world-axes -x,z,y --objects Cube Nothing",
        "export scene.blend -o out.npz --all --target vulkan --frames -1-2",
        "depth scene.blend -o out --no-preview",
        "targets",
        "diagnose scene.blend",
    ],
)
def test_output_and_status_are_the_wheels(blender, line):
    assert process(line, "--blender", blender) == process(line)


def test_every_verb_takes_the_flag_before_or_after_it(blender):
    for parser in make_verbs(inside_blender=False).parsers.values():
        assert "--blender" in parser.format_help()
    assert process("export scene.blend -o camera.json")[0] == 0
    assert process(f"--blender={blender} import camera.json -o camera.blend")[0] == 0
    bpy.ops.wm.open_mainfile(filepath=os.path.abspath("camera.blend"))
    assert bpy.context.scene.camera.type == "CAMERA"


def test_a_pipe_gets_the_json_alone_and_the_users_files_are_left_alone(blender, tmp_path):
    line = "export scene.blend -o - --all --frames 1-2 --target unity"
    expected = json.loads(process(line)[1])["views"]
    add_script(blender, NOISY)
    (home := tmp_path / "home").mkdir()
    places = "XDG_CONFIG_HOME", "BLENDER_USER_RESOURCES", "TMPDIR"
    environment = os.environ | dict.fromkeys(places, str(home))
    status, out, err = process(line, "--enable-autoexec", "--blender", blender, env=environment)
    assert (status, err, Path("ran").exists()) == (0, "", True)
    # A distribution's sound library makes folders of its own.
    assert [name for name in os.listdir(home) if not name.startswith("pulse")] == []
    for view, wheels in zip(json.loads(out)["views"], expected, strict=True):
        matrices = [[row["mvp"] for row in source["objects"]] for source in (view, wheels)]
        assert np.allclose(*matrices, atol=1e-5)


def test_a_python_without_a_wheel_finds_blender_by_itself(blender):
    # Blender's own Python is one: it has NumPy, and no bpy outside Blender.
    shutil.copytree(ROOT / "addon", "clipspace")
    shutil.copy(ROOT / "blender_manifest.toml", "clipspace")
    script = f"""
import bpy, os, subprocess, sys
os.chdir({os.getcwd()!r})
os.environ["PATH"] = os.path.dirname(bpy.app.binary_path)
with open("said", "w") as said:
    for line in ("--version", "export scene.blend -o out.json --all"):
        subprocess.run([sys.executable, "-m", "clipspace", *line.split()], stdout=said, check=True)
    print(bpy.app.version_string, bpy.app.binary_path, sys.version.split()[0], sep=";", file=said)
"""
    in_blender(blender, script)
    version, wrote, facts = Path("said").read_text("utf-8").splitlines()
    expected = "Clipspace {}, Blender {} ({}), Python {}"
    assert version == expected.format(MANIFEST["version"], *facts.split(";"))
    assert wrote == f"Wrote 1 view of 5 objects to {Path('out.json').absolute()}"


@pytest.mark.parametrize(
    ("name", "to_group", "status"),
    [("SIGINT", True, 130), ("SIGTERM", False, 130), ("SIGKILL", False, -9)],
)
def test_a_stopped_job_ends_blender_and_leaves_the_old_file(blender, name, to_group, status):
    Path("out.json").write_text("old")
    terminal, child = os.openpty()
    line = f"export scene.blend -o out.json --all --frames 1-100000 --blender {blender}"
    # Blender inherits this pipe, so it reads as ended once Blender has.
    ended, held = os.pipe()
    settings = {"stderr": child, "start_new_session": True, "pass_fds": [held]}
    temporary = {"TMPDIR": os.path.dirname(os.getcwd())}
    running = subprocess.Popen([*COMMAND, *line.split()], env=os.environ | temporary, **settings)
    os.close(child)
    os.close(held)
    assert b"0%" in os.read(terminal, 4096)
    (os.killpg if to_group else os.kill)(running.pid, getattr(signal, name))
    assert (running.wait(60), os.read(ended, 1)) == (status, b"")
    os.close(terminal)
    os.close(ended)
    assert (sorted(os.listdir()), Path("out.json").read_text()) == (
        ["out.json", "scene.blend"],
        "old",
    )


@pytest.fixture
def launcher(blender, tmp_path):
    """Like Windows' blender-launcher.exe, it waits for a Blender that gets no stream or signal."""
    path = tmp_path / "blender-launcher.exe"
    path.write_text(f'#!/bin/sh\nPATH=/usr/bin:$PATH setsid -w "{blender}" "$@" >/dev/null 2>&1\n')
    path.chmod(0o755)
    return path


def test_the_launcher_gives_the_same_output_and_status(blender, launcher):
    for line in ("export scene.blend -o - --all", "export scene.blend -o a.json --camera Nope"):
        assert process(line, "--blender", launcher) == process(line, "--blender", blender)


def test_ctrl_c_stops_a_job_behind_the_launcher(launcher):
    terminal, child = os.openpty()
    line = f"export scene.blend -o out.json --all --frames 1-100000 --blender {launcher}"
    running = subprocess.Popen([*COMMAND, *line.split()], stderr=child)
    os.close(child)
    assert b"0%" in os.read(terminal, 4096)
    running.send_signal(signal.SIGINT)
    assert (running.wait(60), os.listdir()) == (130, ["scene.blend"])
    os.close(terminal)


def test_a_crash_is_one_line(blender):
    add_script(blender, "import os; os.kill(os.getpid(), 9)")
    line = f"export scene.blend -o out.json --enable-autoexec --blender {blender}"
    status, out, err = process(line, env=os.environ | {"TMPDIR": os.path.dirname(os.getcwd())})
    assert (status, out, err.count("\n"), "crashed (status -9)" in err) == (1, "", 1, True)
