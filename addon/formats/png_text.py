"""The text chunks of a PNG file."""

from __future__ import annotations

import struct
import zlib

_SIGNATURE_BYTES = 8
_METADATA = (b"tEXt", b"zTXt", b"iTXt", b"tIME")
_MARK = b"tEXtSoftware\0Clipspace"


def with_own_metadata(png: bytes) -> bytes:
    """The same picture, with Clipspace's name as its only text.

    Cycles records its render times in a PNG whatever the scene's metadata settings are, so equal
    pictures would differ in their bytes. The name lets a later job recognise the file as its own.
    """
    chunks, start = [], _SIGNATURE_BYTES
    while start < len(png):
        # A chunk is its data's length, its type, the data and a checksum.
        length, chunk_type = struct.unpack_from(">I4s", png, start)
        if chunk_type not in _METADATA:
            chunks.append(png[start : start + length + 12])
        start += length + 12
    mark = struct.pack(">I", len(_MARK) - 4) + _MARK + struct.pack(">I", zlib.crc32(_MARK))
    return b"".join([png[:_SIGNATURE_BYTES], chunks[0], mark, *chunks[1:]])
