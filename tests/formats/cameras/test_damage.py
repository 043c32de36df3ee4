"""A damaged or unknown file gets a message, and a bug is never reported as damage."""

import random
import struct

import numpy as np
import pytest

from clipspace import ClipspaceError
from clipspace.core.camera import decomposition
from clipspace.formats.paste import notations
from tests.formats.cameras.sources import (
    LENS,
    POSE_SOURCES,
    SOURCES,
    THREEJS_CAMERA,
    dumps,
    read,
    threejs,
    write,
)


@pytest.mark.parametrize(
    ("name", "place"), [("cameras", 0), ("images", 0), ("images", 78), ("points3D", 0)]
)
@pytest.mark.parametrize("count", [1000, 2**63])
def test_a_count_that_the_file_cannot_hold(name, place, count, tmp_path):
    data = bytearray(SOURCES["colmap binary"][f"{name}.bin"])
    struct.pack_into("<Q", data, place, count)
    with pytest.raises(ClipspaceError, match=f"{name}.bin.*counts {count:,} entries"):
        read(write(tmp_path, SOURCES["colmap binary"] | {f"{name}.bin": data}))


def test_an_array_that_the_file_cannot_hold(tmp_path):
    data = SOURCES["llff"]["poses_bounds.npy"].replace(
        b"(1, 17), }" + b" " * 9, b"(9999999999, 17), }"
    )
    with pytest.raises(ClipspaceError, match="greater than file size"):
        read(write(tmp_path, {"poses_bounds.npy": data}))


@pytest.mark.parametrize(
    "files",
    [
        {"package.json": '{"name": "a", "version": 2, "private": true}'},
        {"project.ini": "max_error=1.79e+308\n"},
        {"a.png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1"},
        {"notes.txt": "Shot on day 3, 14 photos."},
    ],
    ids=lambda files: next(iter(files)),
)
def test_an_unknown_file_gets_the_list_of_what_is_read(files, tmp_path):
    for path in (write(tmp_path, files), tmp_path):
        with pytest.raises(ClipspaceError, match=r"No camera is found in .*COLMAP.*MVSNet"):
            read(path)


PIECES = (
    b"", b"0", b"-", b"1e999", b"1e-320", b"null", b"[]", b"{}", b'"', b"\n", b"{", b":", b"<",
    b"NaN", b"\xff" * 8, bytes(8), b"9" * 30,
)  # fmt: skip


def damaged(files, chance):
    name = chance.choice(list(files))
    data = files[name].encode() if isinstance(files[name], str) else files[name]
    for _ in range(chance.randint(1, 3)):
        start, other = chance.randint(0, len(data)), chance.randint(0, len(data))
        piece = chance.choice([*PIECES, chance.randbytes(1), data[other : other + 40]])
        length = chance.choice([len(piece), len(piece), 0, chance.randint(1, 12), len(data)])
        data = data[:start] + piece + data[start + length :]
    return files | {name: data}


ALL_SOURCES = (
    SOURCES
    | {f"{name} poses": files for name, files in POSE_SOURCES.items()}
    | {"three.js": {"a.json": dumps(threejs(THREEJS_CAMERA))}}
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", ALL_SOURCES)
def test_any_damage_gives_a_camera_or_a_message(source, tmp_path):
    chance, refusals, tries = random.Random(source), 0, 60
    for files in (
        ALL_SOURCES[source],
        *(damaged(ALL_SOURCES[source], chance) for _ in range(tries)),
    ):
        try:
            cameras = read(write(tmp_path, files), intrinsics=LENS).cameras
        except ClipspaceError:
            assert files != ALL_SOURCES[source]
            refusals += 1
            continue
        for camera in cameras:
            assert np.isfinite([*camera.view.ravel(), camera.cx, camera.cy]).all()
            assert 0 < min(camera.fx, camera.fy, camera.width, camera.height) < np.inf
    assert refusals


@pytest.mark.parametrize("source", ALL_SOURCES)
def test_a_bug_is_not_reported_as_damage(source, tmp_path, monkeypatch):
    path = write(tmp_path, ALL_SOURCES[source])
    for kind in (ValueError, TypeError, KeyError, AttributeError, ZeroDivisionError):

        def crash(*_, kind=kind):
            raise kind("a bug")

        monkeypatch.setattr(decomposition, "_camera", crash)
        with pytest.raises(kind, match="a bug") as raised:
            read(path, intrinsics=LENS)
        assert raised.type is kind


# A pattern that takes quadratic time needs half an hour or more for each of these.
LONG = 700_000
REPETITIONS = {
    "JSON cut off in a string": ("a.json", '{"note": "', '\\"'),
    "JSON comments": ("a.json", '{"a": 1 ', "/* "),
    "YAML quotes": ("a.yaml", 'a: "', '\\"'),
    "YAML spaces": ("a.yaml", "a: b", " "),
    "YAML text block": ("a.yaml", "a: |", "\n "),
    "TOML dotted key": ("a.toml", "a", ".a"),
    "TOML cut off in a string": ("a.toml", 'a = "', '.\\"'),
    "XML": ("a.xml", "<a>", "<?xml "),
    "spaces": ("a.txt", "1", " "),
    "blank lines": ("a.txt", "# K", "\n"),
    "hashes": ("a.txt", "1 ", "#"),
    "indices": ("a.txt", " ", "[1]"),
    "digits": ("a.txt", "extrinsic ", "1"),
    "letters": ("a.txt", "", "time"),
    "terms run together": ("a.txt", "", "poserotvec" * 19 + "z 1\n"),
    "dots": ("a.txt", "1\n", "a.bcd"),
    "combining marks": ("a.txt", "a", "\u0301\u0316"),
}


@pytest.mark.parametrize("case", REPETITIONS)
def test_long_repetitive_text_takes_linear_time(case, tmp_path, monkeypatch):
    name, start, piece = REPETITIONS[case]
    monkeypatch.setattr(notations, "MAX_CHARACTERS", 2 * LONG)
    with pytest.raises(ClipspaceError):
        read(write(tmp_path, {name: start + piece * (LONG // len(piece))}))


def test_yaml_aliases_cannot_double_without_end(tmp_path):
    lines = (f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
    with pytest.raises(ClipspaceError, match="aliases repeat more than 1,000,000"):
        read(write(tmp_path, {"a.yaml": "a0: &a0 [1, 2]\n" + "".join(lines)}))


def test_an_npz_larger_than_the_limit_is_refused_unread(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", K=np.zeros((256 << 20) + 1, np.uint8))
    with pytest.raises(ClipspaceError, match="limit of 268,435,456 bytes"):
        read(tmp_path / "a.npz")
