"""Reading an export, whichever of Clipspace's formats it is in."""

from __future__ import annotations

import os
from pathlib import Path

from ..core.records import Export
from . import clipspace_json, clipspace_npz
from .files import reading
from .gltf import container


def load(path: str | os.PathLike[str]) -> Export:
    """Read a JSON, NPZ or GLB export. Raises `ClipspaceError` for any other file.

    The views of a GLB have no objects: those are its glTF nodes.
    """
    file = Path(path)
    with reading(file), file.open("rb") as stream:
        signature = stream.read(4)
    if signature == container.MAGIC:
        return container.read_export(file)
    return clipspace_npz.read(file) if signature.startswith(b"PK") else clipspace_json.read(file)
