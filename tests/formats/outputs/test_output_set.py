"""A set of files is replaced together, and nothing that somebody else wrote is lost."""

import errno
import json
import os
import subprocess
import sys
from functools import partial
from itertools import count

import pytest

from clipspace import ClipspaceError
from clipspace.formats.depth_folder import DepthFolder
from clipspace.formats.outputs import OutputSet, remove_abandoned_drafts
from clipspace.formats.outputs.locks import FileLock
from clipspace.formats.outputs.ownership import is_own_output
from tests.project import ROOT

OLD, NEW = b"# Written by Clipspace: old", b"# Written by Clipspace: new"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write(folder, content, *names):
    with OutputSet() as outputs:
        for name in names:
            outputs.write(folder / name, content)
    return outputs.warnings


def test_own_files_are_replaced_in_silence(tmp_path):
    write(tmp_path, OLD, "a", "index")
    assert write(tmp_path, NEW, "a", "index") == []
    assert contents(tmp_path) == {"a": NEW, "index": NEW}


def test_a_foreign_file_goes_to_a_backup_name_that_is_not_in_use(tmp_path):
    for content in (b"first", b"second"):
        (tmp_path / "a.json").write_bytes(content)
        (warning,) = write(tmp_path, NEW, "a.json")
    assert str(tmp_path / "a.json.backup2") in warning.text
    backups = {"a.json.backup1": b"first", "a.json.backup2": b"second"}
    assert contents(tmp_path) == {"a.json": NEW, **backups}


@pytest.mark.parametrize("failing_move", range(6))
def test_a_move_that_fails_puts_everything_back(tmp_path, monkeypatch, failing_move):
    write(tmp_path, OLD, "a", "index")
    (tmp_path / "b").write_bytes(b"mine")
    before, calls, replace = contents(tmp_path), count(), os.replace

    def failing(source, target):
        if next(calls) == failing_move:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(ClipspaceError, match="Free some space"):
        write(tmp_path, NEW, "a", "b", "index")
    assert contents(tmp_path) == before


def test_only_the_drafts_of_dead_jobs_are_removed(tmp_path):
    old, recent = (tmp_path / f".clipspace-00000000{job}-0.npy" for job in ("aaaaaaaa", "bbbbbbbb"))
    for draft_of_another_machine in (old, recent):
        draft_of_another_machine.touch()
    os.utime(old, (0, 0))
    with OutputSet() as running:
        running.write(tmp_path / "a", NEW)
        remove_abandoned_drafts(tmp_path)
    assert contents(tmp_path) == {"a": NEW, recent.name: b""}


def test_a_lock_ends_with_its_process(tmp_path):
    script = (
        "import pathlib, sys; from clipspace.formats.outputs.locks import FileLock;"
        "lock = FileLock.acquire(pathlib.Path(sys.argv[1])); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "lock"], **pipes) as holder:
        holder.stdout.readline()
        assert FileLock.acquire(tmp_path / "lock") is None
        holder.kill()
    FileLock.acquire(tmp_path / "lock").release()
    assert contents(tmp_path) == {}


def write_view(folder, key, *layers):
    """Every layer holds the key."""
    depth = DepthFolder(folder)
    savers = {f"0001.{name}.npy": lambda path: path.write_text(key) for name in layers}
    depth.write_view("0001", key, {"format": "clipspace-depth"}, savers)
    return depth.warnings()


def die_at_step(step, work):
    """Whether `work` got to its end in a process that vanishes at that change to a folder."""
    if not (child := os.fork()):
        steps = count()

        def count_step(event, _arguments):
            if event in ("open", "os.rename", "os.remove") and next(steps) == step:
                os._exit(1)

        sys.addaudithook(count_step)
        try:
            work()
            os._exit(0)
        finally:
            os._exit(2)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, 1)
    return status == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_job_that_dies_at_any_step_leaves_no_mixed_view(tmp_path):
    (tmp_path / "whole").mkdir()
    write_view(tmp_path / "whole", "new", "linear", "radial")
    states = set()
    for step in count():
        (folder := tmp_path / str(step)).mkdir()
        write_view(folder, "old", "linear", "normal")
        ended = die_at_step(step, partial(write_view, folder, "new", "linear", "radial"))
        layers = {path.name: path.read_text() for path in folder.glob("0001.*.npy")}
        if not (folder / "0001.json").exists():
            states.add("incomplete")
        elif '"old"' in (folder / "0001.json").read_text():
            states.add("old")
            assert layers == {"0001.linear.npy": "old", "0001.normal.npy": "old"}
        else:
            states.add("new")
            assert layers == {"0001.linear.npy": "new", "0001.radial.npy": "new"}
        if not DepthFolder(folder).finished_view("0001", "new"):
            assert write_view(folder, "new", "linear", "radial") == []
        assert contents(folder) == contents(tmp_path / "whole")
        if ended:
            break
    assert states == {"old", "incomplete", "new"}


def test_a_views_json_cannot_claim_files_outside_the_view(tmp_path):
    (folder := tmp_path / "depth").mkdir()
    mine = [tmp_path / "0001.txt", folder / "notes.txt"]
    for path in mine:
        path.write_text("mine")
    (folder / "0001.json").write_text(
        '{"format": "clipspace-depth", "linear": {"file": "../0001.txt"}, '
        '"radial": {"file": "notes.txt"}, "ids": {"file": [1]}}'
    )
    write_view(folder, "new", "linear")
    assert [path.read_text() for path in mine] == ["mine", "mine"]


@pytest.mark.parametrize("name", ["export.json", "export.npz", "opencv.yml", "transforms.json"])
def test_the_files_of_the_first_release_are_own(name):
    assert is_own_output(ROOT / "tests" / "version_1" / name)


def test_a_transforms_file_that_the_user_has_added_to_is_theirs(tmp_path):
    document = json.loads((ROOT / "tests" / "version_1" / "transforms.json").read_text())
    document["frames"][-1]["mask_path"] = "masks/last.png"
    (tmp_path / "transforms.json").write_text(json.dumps(document, indent=2))
    assert not is_own_output(tmp_path / "transforms.json")
