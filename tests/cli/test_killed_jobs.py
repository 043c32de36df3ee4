"""A killed job leaves nothing that looks whole and is not, and `--resume` finishes it exactly.

Each job runs over the output of an earlier, different one. A kill leaves a folder as it is at that
moment, so every moment is checked on a copy of the folder, and a seeded one by a real SIGKILL.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli import killing
from tests.datasets import glow_by_position, quick_cycles
from tests.scenes import add_camera, add_cube, add_wall, key

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")

DEPTH = "depth scene.blend -o out --frames 1-2 --no-preview"
DATASET = "export scene.blend -o out --images --all --format"
MESHES = "export scene.blend -o out/shot.npz --meshes out/shot.glb"
# The earlier command, and the one that is killed.
JOBS = {
    "depth": (f"{DEPTH} --normals --camera Other", f"{DEPTH} --radial --color"),
    "colmap": (f"{DATASET} colmap --orbit 3", f"{DATASET} colmap --orbit 2"),
    "nerfstudio": (f"{DATASET} nerfstudio --orbit 3", f"{DATASET} nerfstudio --orbit 2"),
    "meshes": (f"{MESHES} --objects Cube", f"{MESHES} --objects Small"),
}


def all_files(folder):
    """With the hidden ones."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def whole_looking_sets(files):
    """Each file by which a reader takes a set for whole, with all that it would then read."""

    def starting(*prefixes, ending=""):
        names = (name for name in files if name.startswith(prefixes) and name.endswith(ending))
        return {name: files[name] for name in names if "/." not in name}

    sets = {
        "0001.json": starting("0001."),
        "0002.json": starting("0002."),
        "sparse/0/cameras.txt": starting("images/") | starting("sparse/", ending=".txt"),
        "sparse/0/cameras.bin": starting("images/") | starting("sparse/", ending=".bin"),
        "transforms.json": starting("images/", "points3D", "transforms"),
        "shot.npz": starting("shot."),
    }
    return {index: members for index, members in sets.items() if index in files}


@pytest.mark.parametrize("job", JOBS)
def test_a_killed_job(scene, command, tmp_path, job):
    quick_cycles(scene, 16, 12)
    cube = add_cube()
    cube.data.materials.append(glow_by_position())
    key(cube, "location", {1: (0, 0, 0), 2: (0.5, 0, 0)})
    add_wall("Small", 5, 0.5)
    add_camera("Other", location=(0, -7, 0), rotation_euler=(1.6, 0, 0))
    earlier, line = JOBS[job]
    (out := tmp_path / "out").mkdir()
    assert command(line)[0] == 0
    uninterrupted = all_files(out)
    shutil.rmtree(out)
    out.mkdir()
    assert command(earlier)[0] == 0
    copies = tmp_path / "copies"
    with killing.at_each_step(out, lambda step: shutil.copytree(out, copies / str(step))):
        assert command(line)[0] == 0
    moments = [all_files(copies / str(step)) for step in range(len(os.listdir(copies)))]
    assert all_files(out) == uninterrupted
    old, new = whole_looking_sets(moments[0]), whole_looking_sets(uninterrupted)
    assert old.keys() == new.keys() != set()

    def check(files):
        for index, members in whole_looking_sets(files).items():
            assert members in (old[index], new[index]), index

    def restore(step):
        """With the files' times, by which a journal recognises what a killed job left."""
        shutil.rmtree(out)
        shutil.copytree(copies / str(step), out)

    for files in moments:
        check(files)
    changes = [step for step in range(1, len(moments)) if moments[step] != moments[step - 1]]
    incomplete = [
        step for step in changes if whole_looking_sets(moments[step]).keys() != new.keys()
    ]

    def resume():
        assert command(line, *([] if job == "meshes" else ["--resume"]))[0] == 0
        assert all_files(out) == uninterrupted

    chance = random.Random(job)
    restore(chance.choice(changes))
    resume()
    restore(0)
    killer = [sys.executable, killing.__file__, out, str(chance.choice(incomplete)), *line.split()]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    assert subprocess.run(killer, env=environment, timeout=120).returncode == -signal.SIGKILL
    check(all_files(out))
    resume()
