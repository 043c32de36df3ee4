"""What Clipspace's own formats share: the header, the order of a matrix's numbers, and errors."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import NoneType
from typing import Any, NoReturn

import numpy as np

from ..core.camera.conventions import TARGETS, Convention, axes_of, axes_up, make_convention
from ..core.errors import ClipspaceError
from ..core.maths.transforms import Array
from ..core.records import Intrinsics

VERSION = 1
VIEW_SCALARS = ("frame", "camera", "stereo_eye", "width", "height", "near", "far", "orthographic")
VIEW_MATRICES = ("view", "projection", "view_projection")
# The numbers of a view that can be null, or missing from an older file, with their shapes.
VIEW_OPTIONALS: dict[str, tuple[int, ...]] = {
    "time": (),
    "position": (3,),
    "rotation_xyzw": (4,),
    "fov_x": (),
    "fov_y": (),
    "intrinsics": (4,),
}
# The shape of the numbers that each object has under these names.
OBJECT_SHAPES: dict[str, tuple[int, ...]] = {
    "model": (4, 4),
    "mvp": (4, 4),
    "model_view": (4, 4),
    "normal": (3, 3),
    "pixel_box": (4,),
    "depth_range": (2,),
}


class MemberError(ValueError):
    """A part of a file is missing, or has the wrong form. The message is a clause for `parsing`."""


def member(document: Any, key: str, *types: type) -> Any:
    """A member of a JSON object, which has one of these types. NoneType makes it optional."""
    if not isinstance(document, Mapping):
        raise MemberError(f"what should hold {key!r} is not an object")
    value = document.get(key)
    if not isinstance(value, types):
        problem = "has the wrong type" if key in document else "is missing"
        raise MemberError(f"{key!r} {problem}")
    return value


def as_numbers(values: Any, shape: tuple[int, ...], name: str, dtype: type = float) -> Array:
    """Nested lists as an array of this shape. null becomes NaN."""
    try:
        numbers: Array = np.array(values, dtype)
    except (TypeError, ValueError, OverflowError):
        raise MemberError(f"{name!r} holds something other than numbers") from None
    if numbers.shape != shape and (numbers.size or 0 not in shape):
        raise MemberError(f"{name!r} has the wrong count of numbers")
    return numbers.reshape(shape)


def number(document: Any, key: str) -> float:
    value = float(as_numbers(member(document, key, int, float), (), key))
    if not np.isfinite(value):
        raise MemberError(f"{key!r} is not finite")
    return value


def matrix(document: Any, key: str, layout: str) -> Array:
    numbers = as_numbers(member(document, key, list), (16,), key)
    if not np.isfinite(numbers).all():
        raise MemberError(f"{key!r} has a number that is not finite")
    return unflatten(numbers, layout)


def flatten(matrices: Array, layout: str) -> Array:
    """Matrices (..., n, n) as their numbers (..., n * n) in a layout's order."""
    ordered = matrices.swapaxes(-1, -2) if layout == "column-major" else matrices
    return ordered.reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def unflatten(numbers: Any, layout: str, size: int = 4) -> Array:
    flat = np.asarray(numbers, dtype=float)
    if flat.shape[-1:] != (size * size,):
        raise MemberError(f"a matrix does not have {size * size} numbers")
    square = flat.reshape(*flat.shape[:-1], size, size)
    return np.ascontiguousarray(square.swapaxes(-1, -2) if layout == "column-major" else square)


def read_optionals(members: Mapping[str, Any], fps: Any) -> dict[str, Any]:
    """The fields of a `View` that have defaults, from members that are numbers, null or NaN."""
    optionals: dict[str, Any] = {"fps": None if fps is None else float(as_numbers(fps, (), "fps"))}
    for name, shape in VIEW_OPTIONALS.items():
        value = members.get(name)
        if value is None:
            continue
        if isinstance(value, Mapping):
            value = [number(value, key) for key in Intrinsics._fields]
        numbers = as_numbers(value, shape, name)
        if np.isnan(numbers).all():
            continue
        if name == "intrinsics":
            optionals[name] = Intrinsics(*numbers.tolist())
        else:
            optionals[name] = numbers if shape else float(numbers)
    return optionals


def make_header(
    convention: Convention, format: str = "clipspace", fps: float | None = None
) -> dict[str, Any]:
    layout = convention.layout
    return {
        "format": format,
        "version": VERSION,
        **({"fps": fps} if fps else {}),
        "convention": {
            "target": convention.target,
            "layout": layout,
            "world_from_blender": flatten(convention.world_from_blender + 0.0, layout).tolist(),
            "mesh_from_blender": flatten(convention.mesh_from_blender + 0.0, layout).tolist(),
            "ndc_near": convention.ndc_near,
            "ndc_far": convention.ndc_far,
            "ndc_y": "down" if convention.flip_y else "up",
            "infinite_far": convention.infinite_far,
            "far_epsilon": convention.far_epsilon,
            "world_axes": convention.world_axes,
            "world_up": axes_up(convention.world_axes),
            "handedness": convention.handedness,
            "view_forward": convention.view_forward,
            "view_up": convention.view_up,
            "mesh_axes": convention.mesh_axes,
            "unit_scale": convention.unit_scale,
            "blender_unit_scale": convention.blender_unit_scale,
            "meters_per_unit": convention.meters_per_unit,
            "winding": "ccw",
            "front_face": TARGETS[convention.target].front_face,
        },
    }


def read_header(document: Any, formats: tuple[str, ...] = ("clipspace",)) -> Convention:
    if not isinstance(document, Mapping) or document.get("format") not in formats:
        raise MemberError('it does not say "format": "clipspace"')
    if member(document, "version", int) != VERSION:
        raise ClipspaceError(
            f"The file has format version {document['version']!r}, and this Clipspace reads "
            f"version {VERSION}. Update Clipspace."
        )
    given = member(document, "convention", dict)
    layout, ndc_y = member(given, "layout", str), member(given, "ndc_y", str)
    world = matrix(given, "world_from_blender", layout)
    ends = number(given, "ndc_near"), number(given, "ndc_far")
    if sorted(ends) not in ([-1, 1], [0, 1]):
        raise MemberError(f"{ends} is not a depth range")
    if ndc_y not in ("up", "down"):
        raise MemberError("'ndc_y' is neither 'up' nor 'down'")
    # Older files lack these members.
    optional: dict[str, Any] = {
        key: member(given, key, str, NoneType) for key in ("view_forward", "mesh_axes")
    }
    for key in ("blender_unit_scale", "far_epsilon"):
        if given.get(key) is not None:
            optional[key] = number(given, key)
    return make_convention(
        member(given, "target", str),
        world_axes=axes_of(world),
        unit_scale=float(np.abs(world[0]).max()),
        depth_range=f"{int(min(ends))}..1",
        reversed_z=ends[0] > ends[1],
        flip_y=ndc_y == "down",
        infinite_far=bool(member(given, "infinite_far", int)),
        layout=layout,
        **optional,
    )


def _refuse_constant(constant: str) -> NoReturn:
    raise MemberError(f"it holds {constant}, which JSON does not allow")


def parse_json(text: str | bytes) -> Any:
    try:
        return json.loads(text, parse_constant=_refuse_constant)
    except RecursionError:
        raise MemberError("it is nested too deeply") from None
    except ValueError as error:
        raise MemberError(str(error)) from None


@contextmanager
def parsing(path: Path, what: str) -> Iterator[None]:
    """Turn a `MemberError` into a message about the file. Any other error is a bug, and passes."""
    try:
        yield
    except MemberError as error:
        cause, fix = str(error).rstrip("."), "Check that it is the right file, and whole."
        raise ClipspaceError(f"{path} is not {what}: {cause}. {fix}") from None
