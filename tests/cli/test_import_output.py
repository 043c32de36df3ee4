"""`import` never destroys a .blend file that holds somebody's work."""

import os
from pathlib import Path

import bpy
import pytest

from tests.scenes import add_cube


@pytest.fixture
def work(command):
    """The bytes of scene.blend, which has a cube, beside an export of its camera."""
    add_cube()
    assert command("export scene.blend -o cams.json --all")[0] == 0
    return Path("scene.blend").read_bytes()


def objects_in(name):
    bpy.ops.wm.open_mainfile(filepath=os.path.abspath(name))
    return sorted(bpy.data.objects.keys())


def test_forgetting_into_keeps_the_scene_however_often(command, work):
    Path("scene.blend1").write_bytes(b"older")
    status, _, errors = command("import cams.json -o scene.blend")
    assert (status, "scene.backup1.blend" in errors, "--into" in errors) == (0, True, True)
    assert command("import cams.json -o scene.blend")[::2] == (0, "")
    assert Path("scene.backup1.blend").read_bytes() == work
    assert Path("scene.blend1").read_bytes() == b"older"
    assert len(os.listdir()) == 4
    assert objects_in("scene.blend") == ["Camera"]


def test_an_import_that_the_user_has_saved_since_is_theirs(command, work):
    command("import cams.json -o cams.blend")
    objects_in("cams.blend")
    add_cube()
    bpy.ops.wm.save_mainfile()
    assert "cams.backup1.blend" in command("import cams.json -o cams.blend")[2]
    assert objects_in("cams.backup1.blend") == ["Camera", "Cube"]


def test_into_the_output_adds_the_cameras_and_keeps_a_backup(command, work):
    status, out, errors = command("import cams.json --into scene.blend -o scene.blend")
    assert (status, "scene.backup1.blend" in out, errors) == (0, True, "")
    assert Path("scene.backup1.blend").read_bytes() == work
    assert objects_in("scene.blend") == ["Camera", "Camera.001", "Cube"]
    # The result holds the user's cube, so it is not Clipspace's to replace.
    assert "scene.backup2.blend" in command("import cams.json -o scene.blend")[2]


def test_a_library_of_the_file_is_refused_as_that(command, work):
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(os.path.abspath("scene.blend"), link=True) as (_, linked):
        linked.objects = ["Cube"]
    bpy.context.scene.collection.objects.link(linked.objects[0])
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("shot.blend"))
    status, _, errors = command("import cams.json --into shot.blend -o scene.blend")
    assert (status, "'shot.blend' links data from it, as a library" in errors) == (1, True)
    assert Path("scene.blend").read_bytes() == work
