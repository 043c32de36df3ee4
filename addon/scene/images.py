"""Arrays, top row first, to image files and back, through Blender, past colour management."""

from __future__ import annotations

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Image, Scene

from ..core.errors import ClipspaceError
from ..core.maths.transforms import Array
from .rendering import helper_render, render_operator
from .temporary import Overrides, assign, supported, temporary

_COLOR_SPACE = b"colorInteropID\0"
_ZIP_BLOCK_ROWS = 16


def set_pixels(image: Image, values: Array) -> None:
    """Fill an image from (height, width) values or (height, width, 3) colours."""
    pixels = np.ones((*values.shape[:2], 4), np.float32)
    pixels[..., :3] = (values if values.ndim == 3 else values[..., None])[::-1]
    image.pixels.foreach_set(pixels.ravel())


def packed_image(name: str, colors: Array) -> Image:
    """Put sRGB colours into the .blend file's image of that name, which is made if need be."""
    height, width = colors.shape[:2]
    image = bpy.data.images.get((name, None)) or bpy.data.images.new(name, width, height)
    if tuple(image.size) != (width, height):
        image.scale(width, height)
    set_pixels(image, colors)
    # Otherwise Blender asks to save the image when it quits.
    image.pack()
    return image


def _set_output(scene: Scene, file_format: str, mode: str, depth: str, codec: str = "NONE") -> None:
    settings = scene.render.image_settings
    assign(settings, **supported(settings, media_type="IMAGE"))
    assign(settings, color_management="FOLLOW_SCENE", file_format=file_format)
    assign(settings, color_mode=mode, color_depth=depth, exr_codec=codec, use_preview=False)
    scene.render.dither_intensity = 0


def _check_whole(path: Path) -> None:
    """Blender does not report every failed write, such as on a full disk. Writing on does."""
    with path.open("r+b", buffering=0) as file:
        size = file.seek(0, 2)
        file.write(bytes(8192))
        file.write(b"\0")
        file.truncate(size)


def _tag_as_data(path: Path, height: int) -> None:
    """Blender 4 names no colour space in an EXR, and readers then take the numbers for colours."""
    content = path.read_bytes()
    # After 8 bytes come attributes (name, type, size, value), a zero, and each block's place.
    end = 8
    while content[end]:
        if content.startswith(_COLOR_SPACE, end):
            return
        size_at = content.index(0, content.index(0, end) + 1) + 1
        end = size_at + 4 + int.from_bytes(content[size_at : size_at + 4], "little")
    tag = _COLOR_SPACE + b"string\0" + (4).to_bytes(4, "little") + b"data"
    places = np.frombuffer(content, "<i8", -(-height // _ZIP_BLOCK_ROWS), end + 1) + len(tag)
    blocks = content[end + 1 + places.nbytes :]
    path.write_bytes(b"".join([content[:end], tag, b"\0", places.tobytes(), blocks]))


class ImageSaver(Overrides):
    """Writes arrays as image files, with the output settings of a temporary scene.

    It keeps its data-blocks from file to file, as removing one makes Cycles rebuild its scene.
    """

    def __init__(self) -> None:
        super().__init__()
        self._images: dict[tuple[int, int, bool], Image] = {}

    @contextmanager
    def _data_blocks(self) -> Iterator[None]:
        with temporary(bpy.data.scenes.new("Clipspace")) as self._scene:
            try:
                yield
            finally:
                bpy.data.batch_remove(list(self._images.values()))
                self._images.clear()

    def _image(self, height: int, width: int, floats: bool) -> Image:
        if (key := (height, width, floats)) not in self._images:
            self._images[key] = bpy.data.images.new(
                "Clipspace", width, height, float_buffer=floats, is_data=True
            )
        return self._images[key]

    def save(self, path: Path, values: Array) -> None:
        """Write (height, width) or (height, width, 3) values, in the path's extension's format.

        An EXR holds float32 data. A PNG holds uint16 or uint8 exactly, or sRGB colours from 0 to 1.
        """
        if not self:
            self.add(self._data_blocks)
        (height, width), scene = values.shape[:2], self._scene
        exr, deep = path.suffix.lower() == ".exr", values.dtype == np.uint16
        if exr:
            _set_output(scene, "OPEN_EXR", "RGB", "32", "ZIP")
            scene.render.image_settings.color_management = "OVERRIDE"
            scene.render.image_settings.linear_colorspace_settings.is_data = True
        else:
            _set_output(scene, "PNG", "RGB" if values.ndim == 3 else "BW", "16" if deep else "8")
            if values.dtype.kind == "u":
                values = values / np.iinfo(values.dtype).max
        image = self._image(height, width, exr or deep)
        set_pixels(image, values)
        path.touch()
        try:
            image.save_render(str(path), scene=scene)
        except RuntimeError:
            path.touch()
            _check_whole(path)
            raise OSError(errno.EIO, "Blender could not save the image") from None
        _check_whole(path)
        if exr:
            _tag_as_data(path, height)


def render_pixels(scene: Scene) -> Array:
    """Render a temporary scene to RGBA (height, width, 4). Python cannot read a render directly."""
    with tempfile.TemporaryDirectory(prefix="clipspace-", dir=bpy.app.tempdir or None) as folder:
        _set_output(scene, "OPEN_EXR", "RGBA", "32")
        assign(scene.render, filepath=str(Path(folder, "render.exr")), use_file_extension=False)
        with helper_render():
            render_operator(scene.view_layers[0], write=True)
        with temporary(bpy.data.images.load(scene.render.filepath)) as image:
            image.colorspace_settings.is_data = True
            width, height = image.size
            if not width:
                raise ClipspaceError(
                    "The render could not be read back. Free some space for temporary files."
                )
            pixels = np.empty((height, width, 4), np.float32)
            image.pixels.foreach_get(pixels.ravel())
    return pixels[::-1]
