"""What the command prints: its versions, JSON for a pipe, and its own faults."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import bpy
import pytest

from clipspace.cli import targets
from tests.cli.scripts import NOISY, add_script
from tests.project import MANIFEST
from tests.scenes import add_cube


def test_the_versions(command):
    versions = MANIFEST["version"], bpy.app.version_string, platform.python_version()
    said = "Clipspace {}, Blender {} (bpy package), Python {}\n".format(*versions)
    assert command("--version") == (0, said, "")
    assert command("")[0] == 2


def test_standard_output_has_the_json_and_nothing_else(scene, command):
    add_cube("Würfel")
    add_script(NOISY)
    assert command("export scene.blend -o out.json --all --frames 1-2")[0] == 0
    line = "export scene.blend -o - --all --frames 1-2 --enable-autoexec"
    done = subprocess.run([sys.executable, "-m", "clipspace", *line.split()], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, Path("out.json").read_bytes(), b"")
    assert Path("ran").exists()
    assert len(json.loads(done.stdout)["views"]) == 2


def test_a_reader_that_leaves_early_ends_the_job_quietly(command):
    command("targets")
    line = "export scene.blend -o - --all --frames 1-100000"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "clipspace", *line.split()], **pipes) as running:
        assert running.stdout.readline() == b"{\n"
        running.stdout.close()
        assert (running.stderr.read(), running.wait(60)) == (b"", 1)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("module", ["numpy", "addon_utils"])
def test_ctrl_c_while_starting_prints_no_traceback(command, module):
    """The signal comes as this module is imported. Blender's own start-up imports the second."""
    command("targets")
    script = (
        "import runpy, signal, sys\n"
        f"sys.addaudithook(lambda event, values: event == 'import' and values[0] == {module!r}"
        " and signal.raise_signal(signal.SIGINT))\n"
        "runpy.run_module('clipspace', run_name='__main__')"
    )
    line = [sys.executable, "-c", script, "export", "scene.blend", "-o", "out.json"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (130, 1)
    assert done.stderr.startswith("clipspace: stopped.")


def test_only_json_goes_to_standard_output(command):
    status, out, err = command("export scene.blend -o - --format npz")
    assert (status, out, "Only json" in err) == (1, "", True)


@pytest.mark.parametrize("traceback", ["", "1"])
def test_an_unexpected_exception_is_owned_up_to(command, monkeypatch, traceback):
    def fail(_rows):
        raise KeyError("first line\nsecond line")

    monkeypatch.setattr(targets, "print_table", fail)
    monkeypatch.setenv("CLIPSPACE_TRACEBACK", traceback)
    status, out, err = command("targets")
    assert (status, out, "Clipspace's fault" in err, "KeyError" in err) == (1, "", True, True)
    if traceback:
        assert "in fail" in err
    else:
        assert (err.count("\n"), "CLIPSPACE_TRACEBACK=1" in err) == (1, True)
