"""Finding an installed Blender, and programs that are not one."""

import os
import sys

import pytest

from clipspace.cli.installed import installed_blenders, named_blender

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="its programs are shell scripts")


def program(path, script=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("system", "place"),
    [
        ("win32", "Program Files/Blender Foundation/Blender {}/blender.exe"),
        ("darwin", "Applications/Blender {}.app/Contents/MacOS/Blender"),
        ("linux", "blender-{}.0-linux-x64/blender"),
    ],
)
def test_the_path_comes_first_and_then_the_newest(tmp_path, monkeypatch, system, place):
    home = tmp_path / "home [1]"
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("ProgramFiles", str(home / "Program Files"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    expected = [program(tmp_path / "bin" / "blender")]
    expected += [program(home / place.format(version)) for version in ("5.10", "5.2", "4.5")]
    assert [path for path in installed_blenders(system) if tmp_path in path.parents] == expected


def test_the_microsoft_stores_alias_is_found(tmp_path, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    alias = program(tmp_path / "Microsoft/WindowsApps/blender-launcher.exe")
    assert alias in list(installed_blenders("win32"))


def test_a_blender_is_named_by_its_program_its_folder_or_its_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    names = {
        "Blender.app": "Blender.app/Contents/MacOS/Blender",
        "unpacked": "unpacked/blender",
        "./unpacked/blender": "unpacked/blender",
        "windows/blender-launcher.exe": "windows/blender.exe",
        "store/blender-launcher.exe": "store/blender-launcher.exe",
        "store": "store/blender-launcher.exe",
        "blender-lts": "bin/blender-lts",
    }
    program(tmp_path / "windows/blender-launcher.exe")
    for name, place in names.items():
        assert program(tmp_path / place) == named_blender(name)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (None, "There is no program at"),
        ("echo hello", "did not start as Blender does (status 0)"),
        ("echo no libfoo >&2; exit 127", "(status 127, 'no libfoo')"),
    ],
)
def test_a_program_that_is_not_blender(command, tmp_path, script, words):
    if script:
        program(tmp_path / "other", script)
    status, out, err = command("export scene.blend -o out.json --blender ./other")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert words in err
    assert not os.path.exists("out.json")
