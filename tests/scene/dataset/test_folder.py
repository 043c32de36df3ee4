"""A dataset's folder never looks complete when it is not, and never mixes two datasets."""

import json

import pytest

from clipspace import ClipspaceError
from clipspace.api.jobs import finish
from tests.datasets import files_in
from tests.scenes import assign, key, snapshot

FORMATS = ["colmap", "nerfstudio"]


def pictures(count):
    return [f"images/0001.Orbit.{number:03}.png" for number in range(1, count + 1)]


@pytest.mark.parametrize("format", FORMATS)
def test_a_stopped_job_keeps_its_pictures_and_leaves_no_model(job, tmp_path, format):
    folder, before = tmp_path / "set", snapshot()
    finish(job(format=format, orbit=4))
    older, running, progress = files_in(folder), job(format=format, orbit=3), []
    while files_in(folder) == older:
        progress.append(next(running))
    running.close()
    assert list(files_in(folder)) == pictures(1)
    assert progress == sorted(progress)
    assert 0.3 < progress[-1] < 0.6
    assert snapshot() == before
    assert "in place of 1 older picture" in finish(job(format=format, orbit=2)).summary
    finish(job("fresh", format=format, orbit=2))
    assert files_in(folder) == files_in(tmp_path / "fresh")


def run_until(running, path):
    while not path.exists():
        next(running)


def test_resume_keeps_the_pictures_that_match(job, cube, tmp_path):
    finish(job("whole", orbit=3))
    running = job(orbit=3)
    run_until(running, tmp_path / "set" / pictures(2)[-1])
    running.close()
    assert "kept 2 finished pictures" in finish(job(orbit=3, resume=True)).summary
    assert files_in(tmp_path / "set") == files_in(tmp_path / "whole")
    assert "kept 0 finished pictures" in finish(job(orbit=2, resume=True)).summary
    cube.data.materials.clear()
    assert "kept 0 finished pictures" in finish(job(orbit=2, resume=True)).summary


def test_a_second_job_in_a_running_jobs_folder_is_refused(job, tmp_path):
    running = job(orbit=2)
    run_until(running, tmp_path / "set" / pictures(1)[0])
    with pytest.raises(ClipspaceError, match="in use by another Clipspace job"):
        next(job())
    finish(running)
    assert len(list((tmp_path / "set/images").iterdir())) == 2


def test_the_transforms_of_a_project_with_its_own_photos_are_kept(job, tmp_path):
    (tmp_path / "set/rgb").mkdir(parents=True)
    mine = b'{"frames": [{"file_path": "rgb/a.jpg"}]}'
    (tmp_path / "set/transforms.json").write_bytes(mine)
    for warned in (True, False):
        warnings = finish(job(format="nerfstudio")).warnings
        assert any("transforms.json.backup1" in warning.text for warning in warnings) == warned
    assert [path.read_bytes() for path in (tmp_path / "set").glob("*.backup*")] == [mine]


@pytest.mark.parametrize(("transparent", "aabb_scale"), [(False, 16), (True, 1)])
def test_instant_ngp_gets_room_for_an_opaque_sky(job, scene, tmp_path, transparent, aabb_scale):
    scene.render.film_transparent = transparent
    finish(job(format="nerfstudio", orbit=3))
    assert json.loads((tmp_path / "set/transforms.json").read_text())["aabb_scale"] == aabb_scale


@pytest.mark.parametrize(
    ("word", "path", "values"),
    [
        ("orthographic", "data.type", {1: "PERSP", 3: "ORTHO"}),
        ("mirrored", "scale", {2: (1, 1, 1), 3: (-1, 1, 1)}),
        ("sheared", "parent.scale", {2: (1, 1, 1), 3: (1, 1, 2)}),
    ],
)
def test_a_bad_camera_at_the_last_frame_is_refused_first(
    job, scene, cube, tmp_path, word, path, values
):
    camera = assign(scene.camera, parent=cube, rotation_euler=(1, 0.2, 0.3))
    owner, _, name = path.rpartition(".")
    key(getattr(camera, owner, camera), name, values)
    with pytest.raises(ClipspaceError, match=f"{word} at frame 3"):
        finish(job(frames="1-3"))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "name",
    [
        "images/photo.JPG",
        "images/0001.png",
        "sparse/0/points3D.bin",
        "sparse/0/points3D.ply",
        "sparse/0/rigs.bin",
        "sparse/cameras.txt",
        "transforms_train.json",
    ],
)
def test_files_of_others_are_neither_lost_nor_mixed_in(job, tmp_path, name):
    file = tmp_path / "set" / name
    file.parent.mkdir(parents=True)
    file.write_bytes(b'"file_path"')
    with pytest.raises(ClipspaceError, match=f"'{name}'. Choose another folder"):
        finish(job())
    assert files_in(tmp_path / "set") == {name: b'"file_path"'}


def test_a_model_that_was_changed_or_is_of_the_other_format_stays(job, tmp_path):
    finish(job())
    with pytest.raises(ClipspaceError, match="another model"):
        finish(job(format="nerfstudio"))
    (tmp_path / "set/sparse/0/images.bin").write_bytes(b"refined")
    before = files_in(tmp_path / "set")
    with pytest.raises(ClipspaceError, match=r"changed since: 'sparse/0/images\.bin'"):
        finish(job())
    assert files_in(tmp_path / "set") == before


def test_cameras_alone_are_replaced_and_reduced_copies_are_named(job, tmp_path):
    finish(job("set/sparse/0", images=False))
    (tmp_path / "set/images_2").mkdir()
    (tmp_path / "set/notes.txt").write_text("mine")
    assert "older pictures from 'images_2'" in finish(job()).warnings[-1].text
    assert (tmp_path / "set/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o a.json", "Choose the format colmap or nerfstudio"),
        ("-o -", "cannot go to standard output"),
        ("-o set --format colmap --meshes a.glb", "holds no objects"),
        ("-o scene.blend --format nerfstudio", ".blend file"),
    ],
)
def test_refusals(cube, command, tmp_path, words, message):
    status, _, errors = command(f"export scene.blend --images {words}")
    assert (status, message in errors) == (1, True)
    assert [path.name for path in tmp_path.iterdir()] == ["scene.blend"]
