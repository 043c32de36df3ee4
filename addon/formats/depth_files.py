"""The depth files of one view: their names, their arrays, and the JSON that decodes them."""

from __future__ import annotations

import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.camera.conventions import Convention, clear_depth
from ..core.depth.id_boxes import coverage_by_id
from ..core.depth.precision import DepthBuffer, visible_range
from ..core.depth.z_fighting import COPLANAR, FIGHTING, ZFighting
from ..core.errors import ClipspaceError, JobWarning
from ..core.maths.transforms import Array
from ..core.records import DepthView
from .clipspace_json import view_members
from .header import make_header

_LARGEST = {"png": 2**16 - 1, "rgb24": 2**24 - 1}
_LONGEST_NAME = 40


def safe_name(name: str) -> str:
    """A name as part of a file name on any system. What had to be changed is marked by a hash."""
    safe = re.sub(r"[^\w.-]", "_", name)[:_LONGEST_NAME].strip(".").replace("..", "_")
    return safe if safe == name else _hashed(safe, name)


def _hashed(safe: str, name: str) -> str:
    return f"{safe}-{hashlib.blake2b(name.encode(), digest_size=3).hexdigest()}"


def view_stems(views: list[tuple[int, str, str | None]]) -> list[str]:
    """File stems for one frame's (frame, camera, eye): the camera and eye join if they differ."""
    eyes = {eye for _, _, eye in views}
    several_cameras = len(views) > len(eyes)
    stems = [
        f"{'-' if frame < 0 else ''}{abs(frame):04}"
        + (f".{safe_name(camera)}" if several_cameras else "")
        + (f".{safe_name(eye)}" if eye and len(eyes) > 1 else "")
        for frame, camera, eye in views
    ]
    # Windows and macOS take names that differ only in case for one file.
    uses = Counter(stem.casefold() for stem in stems)
    return [_hashed(stem, stem) if uses[stem.casefold()] > 1 else stem for stem in stems]


@dataclass(frozen=True, eq=False)
class Layer:
    """One array as it is stored. A stored number n stands for `offset + scale * n`.

    `misfits` counts the values that the format could not hold.
    """

    file: str
    stored: Array
    background: float | str
    scale: float = 1
    offset: float = 0
    misfits: int = 0


@dataclass(frozen=True)
class Encoding:
    """A depth file format. Without a fixed `scale`, its integers span what each view sees."""

    format: str
    scale: float | None = None

    def __post_init__(self) -> None:
        if self.scale is not None and not self.largest:
            raise ClipspaceError(
                f"The PNG scale does not apply to the format {self.format}, which holds floats. "
                "Use the format png or rgb24, or leave the scale out."
            )
        if self.scale is not None and not 0 < self.scale < math.inf:
            raise ClipspaceError(
                f"The PNG scale is {self.scale}. Give the distance of one step, such as 0.001."
            )

    @property
    def largest(self) -> int | None:
        return _LARGEST.get(self.format)

    def file(self, stem: str, name: str) -> str:
        return f"{stem}.{name}.{'png' if self.largest else self.format}"

    def whole(self, numbers: Array) -> Array:
        """Whole numbers, as the format's array."""
        if self.format == "rgb24":
            return numbers.astype(">u4")[..., None].view(np.uint8)[..., 1:]
        return numbers.astype({"png": np.uint16, "exr": np.float32, "npy": np.int32}[self.format])

    def distances(self, file: str, distances: Array) -> Layer:
        if not (largest := self.largest):
            return Layer(file, distances, "infinity")
        # 0 is left for where nothing was hit.
        scale, offset = self.scale, 0.0
        if scale is None:
            nearest, farthest = visible_range(distances) or (0, 0)
            scale = (farthest - nearest) / (largest - 1) or 1.0
            steps, offset = (
                np.rint((distances.astype(float) - nearest) / scale) + 1,
                nearest - scale,
            )
        else:
            with np.errstate(over="ignore"):
                steps = np.rint(distances.astype(float) / scale)
        fits = (steps >= 1) & (steps <= largest)
        misfits = int(np.isfinite(distances).sum() - fits.sum())
        return Layer(file, self.whole(np.where(fits, steps, 0)), 0, scale, offset, misfits)

    def buffer_values(self, file: str, values: Array, clear: float) -> Layer:
        if not (largest := self.largest):
            return Layer(file, values, clear)
        stored = self.whole(np.rint(values.astype(float) * largest))
        return Layer(file, stored, int(clear) * largest, 1 / largest)

    def misfit_warning(self, pixels: int) -> list[JobWarning]:
        if not (pixels and self.scale and self.largest):
            return []
        other = ", or use the format rgb24" if self.format == "png" else ""
        text = (
            f"{pixels:,} pixels are written as background: at a PNG scale of {self.scale:g}, only "
            f"distances from {self.scale:g} to {self.scale * self.largest:g} fit. "
            f"Change the scale{other}."
        )
        return [JobWarning("png-scale-misfit", text, "png_scale")]


def layers(
    stem: str, depth_view: DepthView, convention: Convention, encoding: Encoding
) -> dict[str, Layer]:
    """A view's arrays, by their names in the JSON."""
    file, clear = partial(encoding.file, stem), clear_depth(convention)
    by_name = {
        "linear": encoding.distances(file("linear"), depth_view.linear),
        "nonlinear": encoding.buffer_values(file("nonlinear"), depth_view.nonlinear, clear),
    }
    if depth_view.radial is not None:
        by_name["radial"] = encoding.distances(file("radial"), depth_view.radial)
    if depth_view.normals is not None:
        by_name["normals"] = Layer(file("normal"), depth_view.normals, 0)
    if depth_view.ids is not None:
        by_name["ids"] = Layer(file("id"), encoding.whole(depth_view.ids), 0)
    return by_name


def other_files(stem: str) -> dict[str, str]:
    pictures = {name: f"{stem}.{name}.png" for name in ("preview", "z_fighting", "color")}
    return pictures | {"points": f"{stem}.points.ply"}


def _z_fighting_members(stem: str, z_fighting: ZFighting) -> dict[str, Any]:
    def part(overlap: int) -> dict[str, Any]:
        pairs = [pair for pair in z_fighting.pairs if pair.coplanar == (overlap == COPLANAR)]
        return {
            "pixels": sum(pair.pixels for pair in pairs),
            "pairs": [{"objects": pair.objects, "pixels": pair.pixels} for pair in pairs],
        }

    return {"file": other_files(stem)["z_fighting"], **part(FIGHTING), "coplanar": part(COPLANAR)}


def sidecar(
    stem: str, depth_view: DepthView, buffer: DepthBuffer, layers: dict[str, Layer],
    others: Iterable[str], z_fighting: ZFighting | None,
) -> dict[str, Any]:  # fmt: skip
    """The members of a view's JSON. `others` names the keys of `other_files` that it lists."""
    convention = buffer.convention
    document = make_header(convention, "clipspace-depth", depth_view.view.fps)
    document["view"] = view_members(depth_view.view, convention.layout)
    document |= {"depth_buffer": buffer.format, "first_row": "top"}
    for name, layer in layers.items():
        document[name] = {
            key: getattr(layer, key) for key in ("file", "scale", "offset", "background")
        }
    if depth_view.ids is not None and depth_view.labels is not None:
        coverage = coverage_by_id(depth_view.ids)
        document["ids"]["labels"] = [
            {"value": value}
            | {key: field for key, field in label._asdict().items() if field}
            | coverage[value]._asdict()
            for value, label in depth_view.labels.items()
        ]
    document |= {name: {"file": other_files(stem)[name]} for name in others}
    if z_fighting:
        document["z_fighting"] = _z_fighting_members(stem, z_fighting)
    return document


def save_array(array: Array, path: Path) -> None:
    """Write an .npy through Python's own file, whose errors say why a write failed."""
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        file.write(array.tobytes("A"))
