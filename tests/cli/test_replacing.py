"""What the verbs do with the files that are already there, and with flags that cannot apply."""

import errno
import json
import os
import shutil
from pathlib import Path

import bpy
import pytest

from clipspace.api import export
from clipspace.formats import clipspace_npz
from tests.datasets import files_in, quick_cycles
from tests.scenes import add_camera, add_cube, add_wall

DEPTH = "depth scene.blend -o out --format npy --no-preview"
VIEW = ["0001.json", "0001.linear.npy", "0001.nonlinear.npy"]


@pytest.fixture(autouse=True)
def cube(scene):
    quick_cycles(scene, 16, 12)
    add_camera("B", location=(0, -7, 0), rotation_euler=(1.6, 0, 0))
    made = add_cube()
    made.select_set(True)
    return made


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("-o a.json", "a.json"),
        ("-o a.npz", "a.npz"),
        ("-o a.h", "a.h"),
        ("-o a.glb", "a.glb"),
        ("-o a.json --meshes a.glb", "a.glb"),
        ("-o a.yml", "a.yml"),
        ("-o a.json --format opencv", "a.json"),
        ("-o a.json --format nerfstudio --all-cameras", "a.json"),
        ("-o a.txt --format tum", "a.txt"),
        ("-o . --format colmap", "images.txt"),
    ],
)
def test_a_foreign_file_is_kept_and_an_own_one_is_replaced_in_silence(command, words, name):
    Path(name).write_text("mine")
    status, _, errors = command(f"export scene.blend {words}")
    assert (status, f"{name}.backup1" in errors) == (0, True)
    before = sorted(os.listdir())
    assert command(f"export scene.blend {words}")[::2] == (0, "")
    assert (sorted(os.listdir()), Path(f"{name}.backup1").read_text()) == (before, "mine")


def test_a_disk_that_fills_after_the_meshes_leaves_the_old_pair(command, monkeypatch, tmp_path):
    add_wall("Small", 5)
    line = "export scene.blend -o shot.npz --meshes shot.glb --objects"
    assert command(line, "Cube")[0] == 0
    before = files_in(tmp_path)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(clipspace_npz, "_member", full)
    status, _, errors = command(line, "Small")
    assert (status, "shot.npz: No space left" in errors) == (1, True)
    assert (files_in(tmp_path), len(os.listdir())) == (before, 3)


def test_a_views_old_layers_go_with_it_and_another_camera_is_named(command):
    command(f"{DEPTH} --normals --preview")
    Path("out/0001.notes.txt").write_text("mine")
    status, _, errors = command(f"{DEPTH} --camera B")
    assert (status, "another camera, 'Camera'" in errors) == (0, True)
    assert sorted(os.listdir("out")) == [*VIEW, "0001.notes.txt"]
    assert command(f"{DEPTH} --camera B")[2] == ""


def test_a_view_of_an_older_release_goes_whole_too(command):
    command(f"{DEPTH} --normals --preview")
    document = json.loads(Path("out/0001.json").read_text())
    del document["written"]
    Path("out/0001.json").write_text(json.dumps(document))
    assert command(f"{DEPTH} --resume")[::2] == (0, "")
    assert sorted(os.listdir("out")) == VIEW


def test_a_layer_that_the_user_has_changed_is_kept(command):
    command(f"{DEPTH} --normals")
    Path("out/0001.normal.npy").write_text("retouched")
    assert "0001.normal.npy.backup1" in command(DEPTH)[2]
    assert Path("out/0001.normal.npy.backup1").read_text() == "retouched"


def test_resume_keeps_matching_views_and_redoes_the_others(command, cube):
    command(f"{DEPTH} --frames 1-4")
    whole, kept = files_in(Path("out")), Path("out/0001.linear.npy").stat().st_ino
    Path("out/0002.linear.npy").unlink()
    Path("out/0003.json").write_text('{"format": "clipspace-depth", "ver')
    shutil.copy("scene.blend", "copy.blend")
    _, out, _ = command(f"{DEPTH.replace('scene', 'copy')} --frames 1-4 --resume")
    assert ("depth of 2 views" in out, "kept 2 finished views" in out) == (True, True)
    assert files_in(Path("out")).items() >= whole.items()
    assert Path("out/0001.linear.npy").stat().st_ino == kept
    for other in ("--target unreal", "--camera B", "--resolution 8x8"):
        command(f"{DEPTH} --frames 1")
        assert "kept 0 finished views" in command(f"{DEPTH} --frames 1 --resume {other}")[1]
    command(f"{DEPTH} --frames 1")
    bpy.data.objects["Cube"].location.y = 1
    bpy.ops.wm.save_mainfile()
    assert "kept 0 finished views" in command(f"{DEPTH} --frames 1 --resume")[1]


def test_a_script_resumes_by_the_scene_as_it_is_now(scene, cube, tmp_path):
    def written():
        bpy.ops.clipspace.depth(filepath=str(tmp_path), format="npy", frames="2", resume=True)
        return (tmp_path / "0002.linear.npy").stat().st_ino

    first = written()
    assert written() == first
    cube.location.y = 1
    assert written() != first


@pytest.mark.parametrize(
    ("words", "flags"),
    [
        ("-o m --format colmap --objects Nope --cull --target unity", "--objects --cull --target"),
        (
            "-o a.yml --all --bounds --reversed-z --unit-scale 2",
            "--all --bounds --reversed-z --unit-scale",
        ),
        ("-o a.tum --orbit 1 --objects Cube --normal", "--normal"),
        ("-o set --format nerfstudio --images --layout row-major", "--layout"),
        ("-o a.json --all --collection Nope --resume", "--collection --resume"),
        ("-o a.glb --all --objects Cube --cull", "--objects --cull"),
        ("-o a.json --objects Cube --cull --target unity", ""),
    ],
)
def test_a_flag_that_has_no_effect_is_named(command, words, flags):
    status, _, errors = command(f"export scene.blend {words}")
    subjects = [
        line.partition(" no effect")[0] for line in errors.splitlines() if "no effect" in line
    ]
    named = {word for line in subjects for word in line.replace(",", "").split() if word[0] == "-"}
    assert (status, named) == (0, set(flags.split()))


def test_mesh_axes_have_no_effect_on_depth(command):
    assert "--mesh-axes has no effect" in command(f"{DEPTH} --mesh-axes gltf")[2]


@pytest.mark.parametrize("words", ["-o a.json", "-o set --format colmap --images"])
def test_an_impossible_plan_is_refused_before_any_frame(command, words):
    frames = []
    handler = bpy.app.handlers.persistent(lambda *_: frames.append(1))
    bpy.app.handlers.frame_change_pre.append(handler)
    try:
        status, _, errors = command(f"export scene.blend {words} --orbit 10000 --frames 1-1000000")
    finally:
        bpy.app.handlers.frame_change_pre.remove(handler)
    assert (status, "10,000,000,000 views" in errors, frames) == (1, True, [])
    assert os.listdir() == ["scene.blend"]


def test_a_large_file_gets_a_warning_that_names_the_smaller_formats(command, monkeypatch):
    monkeypatch.setattr(export, "LARGE_FILE_BYTES", 500)
    json_warning, meshes_warning = command("export scene.blend -o a.json --meshes a.glb")[
        2
    ].splitlines()
    assert all(word in json_warning for word in ("a.json", "NPZ", "glTF"))
    assert all(word in meshes_warning for word in ("a.glb", "glTF"))
    assert command("export scene.blend -o a.npz")[2] == ""


@pytest.mark.driver
def test_depth_prints_the_pairs_that_fight_also_for_kept_views(scene, command):
    assert "No z-fighting" in command(f"{DEPTH} --z-fighting")[1]
    bpy.data.objects["Cube"].hide_render = True
    add_wall("Wall", 50), add_wall("Poster", 50)
    bpy.ops.wm.save_mainfile()
    for more in ([], ["--resume"]):
        line = command(f"{DEPTH} --z-fighting", *more)[1].splitlines()[-1]
        assert all(word in line for word in ("'Wall'", "'Poster'", "coplanar", "192 pixels"))
