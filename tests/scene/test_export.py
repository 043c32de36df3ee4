"""Export as a job: its files, its limits, and leaving everything as it was."""

import json
import os
import subprocess
import sys

import bpy
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import clipspace
from clipspace.api.export import export as export_job
from clipspace.options import ExportOptions
from tests.scenes import add, add_camera, add_cube, add_instancer, key, snapshot

EVERYTHING = "--all --frames 1-3 --model-view --normal --bounds --target unreal"


@pytest.fixture
def shot(scene):
    key(scene.camera, "location", {1: (0, -5, 0), 9: (2, -6, 1)})
    key(add_cube("Mover"), "rotation_euler", {1: (0, 0, 0), 9: (1, 2, 3)})
    add_instancer("Scatter", add_cube("Flat", scale=(1, 1, 0)), 4, drop_per_frame=1)
    return scene


@pytest.mark.parametrize("layout", ["column-major", "row-major"])
def test_json_and_npz_load_as_the_same_records(shot, command, layout):
    for name in ("out.json", "out.npz"):
        assert command(f"export scene.blend -o {name} {EVERYTHING} --layout {layout}")[0] == 0
    text, arrays = clipspace.load("out.json"), clipspace.load("out.npz")
    assert text.convention == arrays.convention
    assert [len(view.objects) for view in text.views] == [8, 7, 6]
    for ours, theirs in zip(text.views, arrays.views, strict=True):
        for one, other in ((ours, theirs), (ours.objects, theirs.objects)):
            for name in vars(one).keys() - {"objects"}:
                assert_array_equal(getattr(one, name), getattr(other, name), name)


def test_npz_is_plain_numpy(shot, command, export):
    document = export(all=True, frames="1-3")
    command("export scene.blend -o out.npz --all --frames 1-3")
    with np.load("out.npz", allow_pickle=False) as file:
        assert json.loads(file["header"].item())["convention"] == document["convention"]
        row, last = file["offsets"][2], document["views"][2]["objects"][0]
        assert file["strings"][file["name"][row]] == last["name"]
        assert_array_equal(file["mvp"][row].T.ravel(), np.float32(last["mvp"]))


def test_load_does_not_import_bpy(shot, command):
    command("export scene.blend -o out.npz --all")
    code = (
        "import sys, clipspace; assert clipspace.load('out.npz').views; sys.exit('bpy' in "
        "sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_row_major_is_the_transpose(scene, export):
    columns, rows = (
        export(layout=layout)["views"][0]["view"] for layout in ("column-major", "row-major")
    )
    assert columns[12:15] == [rows[3], rows[7], rows[11]] == pytest.approx([0, 0, -5], abs=1e-6)


@pytest.mark.parametrize("name", ["out.json", "out.npz"])
def test_the_same_input_gives_the_same_bytes(shot, command, tmp_path, name):
    for file_name in (name, f"again.{name}"):
        command(f"export scene.blend -o {file_name} {EVERYTHING}")
    assert (tmp_path / name).read_bytes() == (tmp_path / f"again.{name}").read_bytes()
    assert str(tmp_path).encode() not in (tmp_path / name).read_bytes()


def test_chunks_give_the_same_views_with_an_unbaked_simulation(shot, command, tmp_path):
    bpy.context.view_layer.objects.active = add_cube("Falling")
    bpy.ops.rigidbody.object_add()
    views = {}
    for frames in ("1-8", "1-4", "5-8"):
        command(f"export scene.blend -o out.json --all --frames {frames}")
        views[frames] = json.loads((tmp_path / "out.json").read_text())["views"]
    assert views["1-4"] + views["5-8"] == views["1-8"]
    assert (
        next(entry for entry in views["5-8"][-1]["objects"] if entry["name"] == "Falling")["model"][
            13
        ]
        < -0.3
    )


def test_unit_scale_is_recorded_and_applied_on_request(scene, export):
    scene.unit_settings.scale_length = 0.01
    plain, applied = export(), export(apply_unit_scale=True)
    assert (plain["convention"]["meters_per_unit"], applied["convention"]["meters_per_unit"]) == (
        0.01,
        1,
    )
    assert [document["views"][0]["view"][14] for document in (plain, applied)] == pytest.approx(
        [-5, -0.05]
    )


def test_another_scene(scene, export):
    other = bpy.data.scenes.new("Other")
    other.camera = add_camera("Far", collection=other.collection)
    key(add_cube(collection=other.collection), "location", {1: (0, 0, 0), 3: (2, 0, 0)})
    (view,) = export(scene="Other", frames="2", all=True)["views"]
    assert (view["camera"], view["width"], view["objects"][0]["model"][12]) == ("Far", 1920, 1)
    assert bpy.context.scene == scene


def test_the_scene_is_as_before_even_with_changes_that_have_no_key(shot, export):
    shot.frame_set(4, subframe=0.5)
    shot.camera.location.z = 7
    before = snapshot()
    export(all=True, frames="1-9")
    assert snapshot() == before


@pytest.mark.parametrize("name", ["out.json", "out.npz", "out.yml"])
def test_stopping_restores_the_frame_and_keeps_the_old_file(shot, tmp_path, name):
    (tmp_path / name).write_text("old")
    before = snapshot()
    job = export_job(
        shot, bpy.context.view_layer, tmp_path / name, ExportOptions(all=True, frames="2-9")
    )
    assert [next(job), next(job)] == [0, 1 / 8]
    job.close()
    assert snapshot() == before
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_an_error_in_a_later_frame_loses_nothing(shot, export, tmp_path):
    key(shot.camera, "scale", {1: (1, 1, 1), 5: (0, 0, 0)})
    shot.frame_set(2)
    (tmp_path / "export.json").write_text("old")
    with pytest.raises(RuntimeError, match="scaled to zero"):
        export(frames="1-9")
    assert (shot.frame_current, (tmp_path / "export.json").read_text()) == (2, "old")


def test_an_absurd_job_is_refused_with_the_count(scene, command):
    for index in range(599):
        add(f"Empty{index}")
    status, _, err = command("export scene.blend -o out.npz --all --frames 1-1000000")
    assert status == 1
    assert "1,203,000,000 matrices" in err


def test_a_relative_path_needs_a_saved_file(scene, tmp_path):
    with pytest.raises(RuntimeError, match="not saved yet"):
        bpy.ops.clipspace.export(filepath="//out.json")
    folder = tmp_path / "мои сцены 日本"
    folder.mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "scene.blend"))
    bpy.ops.clipspace.export(filepath="//вид 1.json")
    assert clipspace.load(folder / "вид 1.json").views[0].camera == "Camera"


def test_export_on_save(shot, tmp_path, capsys):
    def save():
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))

    group = shot.clipspace.export
    shot.clipspace.target, group.filepath, group.all = "vulkan", "//watched.json", True
    save()
    assert not (tmp_path / "watched.json").exists()
    group.on_save = True
    save()
    saved_export = clipspace.load(tmp_path / "watched.json")
    assert (saved_export.convention.flip_y, len(saved_export.views[0].objects)) == (True, 8)
    group.format, group.filepath = "json", "//notes.txt"
    save()
    assert "Export on save failed" in capsys.readouterr().err
    assert "notes.txt" not in os.listdir(tmp_path)
