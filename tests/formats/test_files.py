"""Files are written whole or not at all, on every kind of disk, and never over a .blend file."""

import errno
import gzip
import os
import sys

import pytest

from clipspace import ClipspaceError
from clipspace.formats import files
from clipspace.formats.outputs import OutputSet

OLD = b"# Written by Clipspace"


@pytest.fixture(params=["nameless", "draft"])
def path(request, tmp_path, monkeypatch):
    """An old file, on a disk with links and on one without, as FAT is."""
    if request.param == "draft":
        monkeypatch.setattr(os, "link", failing(os.link, errno.EPERM, 1000))
    (tmp_path / "out.json").write_bytes(OLD)
    return tmp_path / "out.json"


def failing(function, number, times):
    """`function`, but for the first few calls, which end in that error."""
    errors = [OSError(number, os.strerror(number))] * times

    def call(*arguments, **keywords):
        if errors:
            raise errors.pop()
        return function(*arguments, **keywords)

    return call


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write(path, error=None):
    with OutputSet() as outputs, outputs.creating(path) as stream:
        stream.write(b"new")
        if error:
            raise error


def test_the_stream_itself_becomes_the_file(path):
    path.chmod(0o640)
    mode = path.stat().st_mode
    with OutputSet() as outputs, outputs.creating(path) as stream:
        stream.write(b"new")
        written = os.fstat(stream.fileno())
        assert path.read_bytes() == OLD
    assert contents(path.parent) == {"out.json": b"new"}
    assert (path.stat().st_ino, path.stat().st_mode) == (written.st_ino, mode)


def test_a_new_file_has_the_usual_permissions(path):
    write(path.with_name("new.json"))
    assert path.with_name("new.json").stat().st_mode == path.stat().st_mode


def test_a_stopped_write_leaves_the_old_file_and_nothing_else(path):
    with pytest.raises(KeyboardInterrupt):
        write(path, KeyboardInterrupt)
    assert contents(path.parent) == {"out.json": OLD}


def test_standard_output(capsysbinary):
    write(files.STDOUT)
    assert capsysbinary.readouterr().out == b"new"


def test_a_file_that_is_open_elsewhere_for_a_moment_is_replaced(path, monkeypatch):
    # Python on Windows reports a sharing violation as EACCES.
    monkeypatch.setattr(os, "replace", failing(os.replace, errno.EACCES, 2))
    write(path)
    assert contents(path.parent) == {"out.json": b"new"}


def test_a_file_that_stays_open_elsewhere_is_said_to_be_in_use(path, monkeypatch):
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    monkeypatch.setattr(os, "replace", failing(os.replace, errno.EACCES, 1000))
    with pytest.raises(ClipspaceError, match=r"out\.json: it is in use by another program\. Close"):
        write(path)
    assert contents(path.parent) == {"out.json": OLD}


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    # On Windows os.access says yes to any folder, and tempfile then tries name after name.
    monkeypatch.setattr(os, "open", failing(os.open, errno.EACCES, 1))
    with pytest.raises(ClipspaceError, match="Permission denied"), files.output_folder(tmp_path):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_no_name_leads_to_a_blend_file(tmp_path, link, pack):
    (tmp_path / "scene.blend").write_bytes(pack(b"BLENDER-v402"))
    link(tmp_path / "scene.blend", tmp_path / "out.json")
    before = contents(tmp_path)
    for name in before:
        with pytest.raises(ClipspaceError, match=r"would overwrite a \.blend file"):
            write(tmp_path / name)
    assert contents(tmp_path) == before
