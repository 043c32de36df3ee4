"""A damaged export gets one message, quickly, and a fault of the reader is not called damage."""

import json
import random
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from clipspace import ClipspaceError, load
from clipspace.formats import clipspace_json, clipspace_npz

WRONG_VALUES = (None, True, -1, 0, 10**400, 1e308, "", "text", [], [[]], [1, None], {}, {"fx": 1})


@pytest.fixture
def files(scene, tmp_path):
    import bpy

    from tests.scenes import add_cube

    add_cube()
    paths = {name: tmp_path / f"shot.{name}" for name in ("json", "npz")}
    for path in paths.values():
        bpy.ops.clipspace.export(filepath=str(path), all=True, bounds=True, frames="1-2")
    return paths


def places(value):
    """Every (container, key) in a JSON document, with only the first item of each list."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value[:1])):
            yield value, key
            yield from places(value[key])


def test_any_wrong_json_member_gives_a_message_or_an_export(files):
    document = json.loads(files["json"].read_text())
    refused = 0
    for container, key in list(places(document)):
        right = container[key]
        for container[key] in WRONG_VALUES:
            files["json"].write_text(json.dumps(document))
            try:
                load(files["json"])
            except ClipspaceError:
                refused += 1
        container[key] = right
    assert refused > 400


def test_any_wrong_npz_member_gives_a_message_or_an_export(files):
    with np.load(files["npz"]) as archive:
        arrays = dict(archive)
    for name, array in arrays.items():
        for wrong in (np.array("x"), array[None], np.full(array.shape, 99, np.int32), None):
            changed = arrays | {name: wrong}
            np.savez(files["npz"], **{key: v for key, v in changed.items() if v is not None})
            with suppress(ClipspaceError):
                assert [len(view.objects.mvp) for view in load(files["npz"]).views] == [2, 2]


@pytest.mark.parametrize("format", ["json", "npz"])
def test_a_file_that_is_cut_anywhere_is_refused(files, format):
    content, chance = files[format].read_bytes(), random.Random(0)
    for _ in range(50):
        files[format].write_bytes(content[: chance.randrange(len(content) - 2)])
        with pytest.raises(ClipspaceError, match="Check that it is the right file, and whole"):
            load(files[format])


@pytest.mark.parametrize("filler", ['\\"', "["])
def test_a_long_file_that_is_cut_off_is_refused_at_once(tmp_path, filler):
    """At 700 KB, a reader with quadratic time would take most of an hour."""
    start = '{"format": "clipspace", "views": ' + ("" if filler == "[" else '"')
    (tmp_path / "cut.json").write_text(start + filler * 700_000)
    script = "import clipspace, sys; clipspace.load(sys.argv[1])"
    command = [sys.executable, "-c", script, tmp_path / "cut.json"]
    errors = subprocess.run(command, capture_output=True, text=True, timeout=120).stderr
    assert "cut.json is not a Clipspace export" in errors


@pytest.mark.parametrize(("format", "reader"), [("json", clipspace_json), ("npz", clipspace_npz)])
def test_a_fault_of_the_reader_is_not_blamed_on_the_file(files, monkeypatch, format, reader):
    for kind in (TypeError, ValueError):

        def crash(kind=kind, **_):
            raise kind("a bug")

        monkeypatch.setattr(reader, "View", crash)
        with pytest.raises(kind, match=r"^a bug$"):
            load(files[format])


@pytest.mark.parametrize(("chunk", "cause"), [(b"1234", "not an object"), (b"\xff{} ", "decode")])
def test_a_glb_whose_json_is_no_document(tmp_path, chunk, cause):
    (tmp_path / "a.glb").write_bytes(b"glTF\2\0\0\0\x18\0\0\0\4\0\0\0JSON" + chunk)
    with pytest.raises(ClipspaceError, match=cause):
        load(tmp_path / "a.glb")
