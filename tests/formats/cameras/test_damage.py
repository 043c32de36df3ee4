"""A damaged or unknown file gets a message, and never a traceback."""

import random
import struct
from contextlib import suppress

import numpy as np
import pytest

from clipspace import ClipspaceError
from tests.formats.cameras.sources import (
    SOURCES,
    read,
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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", SOURCES)
def test_any_damage_gives_a_camera_or_a_message(source, tmp_path):
    chance = random.Random(source)
    for _ in range(100):
        with suppress(ClipspaceError):
            for each in read(write(tmp_path, damaged(SOURCES[source], chance))).cameras:
                assert np.isfinite([*each.view.ravel(), each.cx, each.cy]).all()
                assert 0 < min(each.fx, each.fy, each.width, each.height) < np.inf
