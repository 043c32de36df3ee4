"""The formats that an export can be written in: one row each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

from ..core.camera.conventions import Convention
from ..core.camera.pinhole import Camera
from ..core.errors import ClipspaceError, unknown_name
from ..core.records import View
from ..core.target_views import camera_from_view
from . import c_header, clipspace_json, clipspace_npz
from .cameras import colmap, nerfstudio, opencv, trajectories
from .cameras.writing import by_picture, checked
from .files import output_folder, spool, writing
from .outputs import OutputSet, joining
from .outputs.ownership import refuse_to_mix

AddView = Callable[[View], None]

# COLMAP would read these in place of a text model, or together with it.
_OTHER_COLMAP_FILES = ("cameras.bin", "images.bin", "points3D.txt", "rigs.txt", "frames.txt")


class Writer(Protocol):
    """A format's writer. Its context manager gives a function to call with each view.

    The files join `outputs` if the block ends without an error.
    """

    def __call__(
        self, path: Path, convention: Convention, outputs: OutputSet | None = None
    ) -> AbstractContextManager[AddView]: ...


@dataclass(frozen=True)
class Format:
    """A format of the export verb. One without extensions is a folder.

    A format that holds no objects is a computer vision format, whose convention is its own.
    """

    writer: Writer
    extensions: tuple[str, ...]
    holds_objects: bool = False


@contextmanager
def _camera_writer(
    format: str,
    encode: Callable[[Path, list[Camera]], Mapping[Path, bytes]],
    path: Path,
    convention: Convention,
    outputs: OutputSet | None = None,
) -> Iterator[AddView]:
    """Collect the cameras, and write the files that `encode` makes of them."""
    with writing(path):
        spool(path).close()
    cameras: list[Camera] = []
    yield lambda view: cameras.append(checked(camera_from_view(view, convention), format))
    with joining(outputs) as output_set:
        for file, content in encode(path, cameras).items():
            output_set.write(file, content)


def _opencv(path: Path, cameras: list[Camera]) -> dict[Path, bytes]:
    as_json = path.suffix.lower() == ".json"
    return {path: opencv.storage_text(by_picture(cameras), as_json).encode()}


def _nerfstudio(path: Path, cameras: list[Camera]) -> dict[Path, bytes]:
    return {path: nerfstudio.transforms_text(by_picture(cameras)).encode()}


def _tum(path: Path, cameras: list[Camera]) -> dict[Path, bytes]:
    return {path: f"# Written by Clipspace\n{trajectories.tum_text(cameras)}".encode()}


def _colmap(path: Path, cameras: list[Camera]) -> dict[Path, bytes]:
    model = colmap.text_model(by_picture(cameras))
    return {path.with_name(name): content for name, content in model.items()}


@contextmanager
def _colmap_writer(
    path: Path, convention: Convention, outputs: OutputSet | None = None
) -> Iterator[AddView]:
    with output_folder(path):
        others = [path / name for name in _OTHER_COLMAP_FILES if (path / name).exists()]
        # A model of cameras alone has an empty points3D.txt.
        others = [file for file in others if file.stem != "points3D" or file.stat().st_size]
        refuse_to_mix(path, others, "another COLMAP model")
        with _camera_writer("colmap", _colmap, path / "cameras.txt", convention, outputs) as add:
            yield add


FORMATS = {
    "json": Format(clipspace_json.writer, (".json",), holds_objects=True),
    "npz": Format(clipspace_npz.writer, (".npz",), holds_objects=True),
    "c": Format(c_header.writer, (".h",), holds_objects=True),
    "opencv": Format(partial(_camera_writer, "opencv", _opencv), (".yml", ".yaml", ".json")),
    "colmap": Format(_colmap_writer, ()),
    "nerfstudio": Format(partial(_camera_writer, "nerfstudio", _nerfstudio), (".json",)),
    "tum": Format(partial(_camera_writer, "tum", _tum), (".tum", ".txt")),
}


def find_format(name: str, path: Path) -> Format:
    """The named format, or for "auto" the first one with the path's extension."""
    if name != "auto":
        if name not in FORMATS:
            raise unknown_name("format", name, FORMATS)
        return FORMATS[name]
    for row in FORMATS.values():
        if path.suffix.lower() in row.extensions:
            return row
    raise ClipspaceError(
        f"The name {path.name!r} does not tell the format. End it in .json, .npz, .glb, .h or "
        f".yml, or choose a format: {', '.join(FORMATS)}, gltf."
    )
