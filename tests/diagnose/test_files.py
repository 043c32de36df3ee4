"""Reading depth dumps and screenshots: exactly, or with one clear message."""

import io
import random
import struct
import zlib

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from clipspace import ClipspaceError
from clipspace.formats.frames.reading import read_depth, read_screenshot
from tests.diagnose.dump_files import write, write_exr

SIZE = 40, 24
DEPTH = np.float32(0.3 + np.add.outer(np.arange(24) / 51, np.arange(40) / 397))
DEPTH[:5, :9] = 1


@pytest.fixture
def decode(add_on):
    from clipspace.api.diagnose.image_files import decode_image

    return decode_image


@pytest.fixture
def read(decode):
    return lambda path, size=SIZE: read_depth(path, "auto", size, decode)


@pytest.mark.parametrize(
    ("kind", "levels"),
    [("raw", 0), ("exr", 0), ("npy", 0), ("pfm", 0), ("d24s8", 2**24 - 1), ("s8d24", 2**24 - 1),
     ("png16", 65535), ("png8", 255)],
)  # fmt: skip
def test_each_format_is_read_exactly(read, tmp_path, kind, levels):
    dump = read(write(tmp_path / "depth", DEPTH, kind))
    expected = np.rint(np.float64(DEPTH) * levels) / levels if levels else DEPTH
    assert np.array_equal(dump.values, expected)
    assert dump.step == (1 / levels if levels else 0)


@pytest.mark.parametrize(
    ("depth_name", "others"),
    [("R", "GBA"), ("Z", "RGBA"), ("D", "S"), ("ViewLayer.Depth.Z", ["ViewLayer.Combined.R"])],
)
def test_the_depth_channel_of_an_exr_is_found(read, tmp_path, depth_name, others):
    for compression in (OpenEXR.NO_COMPRESSION, OpenEXR.PIZ_COMPRESSION):
        channels = {depth_name: DEPTH} | dict.fromkeys(others, np.zeros((24, 40), "f2"))
        write_exr(tmp_path / "depth.exr", channels, compression)
        assert np.array_equal(read(tmp_path / "depth.exr").values, DEPTH)


def test_packed_depth_of_a_distant_scene(read, tmp_path):
    """Its highest byte is 255 everywhere, as a stencil's might be."""
    distant = 1 - DEPTH / 300
    for kind in ("d24s8", "s8d24"):
        assert np.abs(read(write(tmp_path / "depth", distant, kind)).values - distant).max() < 1e-7


def test_raw_sizes_and_layouts(read, tmp_path):
    padded = np.pad(DEPTH, ((0, 0), (0, 64 - 40)))
    with_stencil = np.dstack([DEPTH, np.zeros_like(DEPTH)])
    for name, array, scene_size in (
        ("depth_40x24.bin", DEPTH, (1920, 1080)),
        ("same_shape.bin", DEPTH, (100, 60)),
        ("padded.bin", padded, SIZE),
        ("d32s8.bin", with_stencil, SIZE),
    ):
        array.tofile(tmp_path / name)
        assert np.array_equal(read(tmp_path / name, scene_size).values, DEPTH), name


def encoded(array, file_format):
    file = io.BytesIO()
    Image.fromarray(array).save(file, file_format)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


COLORS = np.random.default_rng(0).integers(256, size=(24, 40, 3), dtype=np.uint8)
PNG = encoded(COLORS, "PNG")
HUGE_HEADER = b"IHDR" + struct.pack(">II", 60000, 60000) + PNG[24:29]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (DEPTH.tobytes()[:-4], "would have 3,840 bytes, and it has 3,836"),
        (b"1 0 0 0\n0 1 0 0\n", "is text"),
        (PNG, "is a colour picture"),
        (PNG[:200], "damaged or incomplete PNG"),
        (PNG[:12] + HUGE_HEADER + struct.pack(">I", zlib.crc32(HUGE_HEADER)) + PNG[33:], "limit"),
        (encoded(COLORS, "JPEG"), "too lossy"),
        (npy(DEPTH[:4, :4]), "too small"),
        (npy(np.zeros((5, 24, 40), "f4")), r"shape \(5, 24, 40\)"),
        (npy(np.full((24, 40), None)), "values of type"),
        (b"Pf\n99999 99999\n-1.0\n", "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_gets_its_cause(read, tmp_path, content, words):
    (tmp_path / "depth").write_bytes(content)
    with pytest.raises(ClipspaceError, match=words):
        read(tmp_path / "depth")


def test_a_cut_raw_file_is_measured_against_the_size_in_its_name(read, tmp_path):
    (tmp_path / "depth_40x24.bin").write_bytes(DEPTH.tobytes()[:-4])
    with pytest.raises(ClipspaceError, match="of 40x24 it would have 3,840 bytes"):
        read(tmp_path / "depth_40x24.bin", (1920, 1080))


def test_a_dump_that_is_given_as_a_matrix_is_sent_to_its_flag(command, tmp_path):
    for kind in ("raw", "exr", "npy", "pfm", "png16"):
        path = write(tmp_path / "depth", DEPTH, kind)
        status, _, errors = command("diagnose scene.blend --mvp", path)
        assert (status, "Give a depth dump as --depth" in errors) == (1, True), kind


def test_a_lossy_exr_is_refused(read, tmp_path):
    write_exr(tmp_path / "depth.exr", {"Z": DEPTH}, OpenEXR.DWAA_COMPRESSION)
    with pytest.raises(ClipspaceError, match="lossy compression DWAA"):
        read(tmp_path / "depth.exr")


def test_the_picture_never_replaces_the_screenshot(command, tmp_path):
    (tmp_path / "engine.png").write_bytes(PNG)
    status, _, errors = command("diagnose scene.blend --screenshot engine.png -o engine.png")
    assert (status, "the engine's own frame" in errors) == (1, True)
    assert (tmp_path / "engine.png").read_bytes() == PNG


@pytest.mark.parametrize("kind", ["raw", "d24s8", "exr", "npy", "pfm", "png16", "JPEG", "BMP"])
def test_damaged_files_are_read_or_refused(read, decode, tmp_path, kind):
    is_screenshot = kind.isupper()
    whole = (
        encoded(COLORS, kind) if is_screenshot else write(tmp_path / "d", DEPTH, kind).read_bytes()
    )
    chance, path, refused = random.Random(kind), tmp_path / "damaged", 0
    for _ in range(120):
        content = bytearray(whole)
        for _ in range(chance.randint(1, 4)):
            # Mostly in the header, where the parsers are.
            at = chance.randrange(min(len(content), chance.choice((40, 400, 10**6))))
            content[at : at + chance.choice((1, 1, 1, 3))] = chance.randbytes(1)
        path.write_bytes(content[: chance.choice((None, None, chance.randrange(len(content))))])
        try:
            picture = read_screenshot(path, "auto", decode) if is_screenshot else read(path).values
        except ClipspaceError:
            refused += 1
        else:
            assert min(picture.shape[:2]) >= 16
    assert refused > 10
