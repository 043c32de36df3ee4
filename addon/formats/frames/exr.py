"""The header of an OpenEXR file: which channel has the depth, and how to make Blender read it.

Blender decodes every EXR compression, but which channels it shows depends on their names and on
its version. All versions read a channel named Y as gray, so the depth channel is given that name.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import ClipspaceError, quoted
from .limits import check_size, damaged

SIGNATURE = b"\x76\x2f\x31\x01"
_DEEP_OR_MULTIPART = 0x1800
_UINT, _HALF = 0, 1
# By the last part of the name, in order of preference. RenderDoc writes D or R.
_DEPTH_NAMES = ("Z", "D", "DEPTH", "R", "Y", "V")
_LOSSY = {5: "PXR24", 6: "B44", 7: "B44A", 8: "DWAA", 9: "DWAB"}
_CHANNEL_BYTES = 16


@dataclass(frozen=True)
class ExrHeader:
    """A single-part EXR's header. `channels` maps names to their 16-byte descriptions.

    `channel_list` is the span of the channel list's size and value, and `end` is where the table
    of block offsets starts.
    """

    channels: dict[str, bytes]
    channel_list: tuple[int, int]
    compression: int
    end: int


def _parse(path: Path, content: bytes) -> ExrHeader:
    spans, at = {}, 8
    while content[at]:
        name_end = content.index(0, at)
        size_at = content.index(0, name_end + 1) + 1
        (size,) = struct.unpack_from("<I", content, size_at)
        spans[content[at:name_end]] = size_at, size_at + 4 + size
        at = size_at + 4 + size
    left, top, right, bottom = struct.unpack_from("<4i", content, spans[b"dataWindow"][0] + 4)
    check_size(path, right - left + 1, bottom - top + 1)
    start, end = spans[b"channels"]
    channels, rest = {}, content[start + 4 : end]
    while rest[0]:
        name, _, rest = rest.partition(b"\0")
        channels[name.decode("utf-8", "replace")] = rest[:_CHANNEL_BYTES]
        rest = rest[_CHANNEL_BYTES:]
        if len(channels) > 999:
            raise damaged(path, "EXR")
    return ExrHeader(channels, (start, end), content[spans[b"compression"][0] + 4], at + 1)


def read_header(path: Path, content: bytes) -> ExrHeader:
    if int.from_bytes(content[4:8], "little") & _DEEP_OR_MULTIPART:
        raise ClipspaceError(
            f"{path} is a multi-part or deep EXR. Save the picture as a plain EXR of its own."
        )
    try:
        return _parse(path, content)
    except ClipspaceError:
        raise
    except (LookupError, ValueError, struct.error):
        raise damaged(path, "EXR") from None


def depth_channel(path: Path, header: ExrHeader) -> tuple[str, float]:
    """The name of the channel with the depth, and the relative precision of its values."""

    def preference(name: str) -> tuple[bool, int]:
        last = name.upper().rpartition(".")[2]
        rank = _DEPTH_NAMES.index(last) if last in _DEPTH_NAMES else len(_DEPTH_NAMES)
        return "DEPTH" not in name.upper(), rank

    name = min(header.channels, key=preference, default=None)
    if name is None or (preference(name) == (True, len(_DEPTH_NAMES)) and len(header.channels) > 1):
        raise ClipspaceError(
            f"{path} has no depth channel, only {quoted(header.channels, 6)}. Save the depth in a "
            "channel named Z or R."
        )
    kind = header.channels[name][0]
    if kind == _UINT:
        raise ClipspaceError(f"Channel {name!r} of {path} holds integers. Save depth as float32.")
    if header.compression in _LOSSY:
        raise ClipspaceError(
            f"{path} has the lossy compression {_LOSSY[header.compression]}, which changes depth "
            "values. Save it with ZIP, PIZ or no compression."
        )
    return name, 2.0**-10 if kind == _HALF else 2.0**-23


def with_channel_as_gray(path: Path, content: bytes, header: ExrHeader, channel: str) -> bytes:
    """The same file with `channel` named Y, and the others named so that Blender ignores them."""
    # Pixels are stored in the alphabetical order of their channels, which must stay as it is.
    chosen, entries = list(header.channels).index(channel), []
    for index, description in enumerate(header.channels.values()):
        name = "Y" if index == chosen else f"{'C' if index < chosen else 'Y'}{index:03}"
        entries.append(name.encode() + b"\0" + description)
    listed = b"".join(entries) + b"\0"
    start, end = header.channel_list
    # The offset table ends where the first block starts.
    offsets = np.frombuffer(content, "<u8", min(len(content) - header.end, 2**23) // 8, header.end)
    table_ends = header.end + 8 * np.arange(1, len(offsets) + 1, dtype="u8")
    (last,) = np.nonzero(np.minimum.accumulate(offsets) == table_ends)
    if not len(last) or offsets[: last[0] + 1].max() >= len(content):
        raise damaged(path, "EXR")
    moved = offsets[: last[0] + 1].astype("<i8") + len(listed) + 4 - (end - start)
    head = content[:start] + struct.pack("<I", len(listed)) + listed + content[end : header.end]
    return head + moved.tobytes() + content[header.end + moved.nbytes :]
