"""What Clipspace's own formats share: the header, the order of a matrix's numbers, and errors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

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


def flatten(matrices: Array, layout: str) -> Array:
    """Matrices (..., n, n) as their numbers (..., n * n) in a layout's order."""
    ordered = matrices.swapaxes(-1, -2) if layout == "column-major" else matrices
    return ordered.reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def unflatten(numbers: Any, layout: str, size: int = 4) -> Array:
    flat = np.asarray(numbers, dtype=float)
    if flat.shape[-1:] != (size * size,):
        raise ValueError(f"a matrix does not have {size * size} numbers")
    square = flat.reshape(*flat.shape[:-1], size, size)
    return np.ascontiguousarray(square.swapaxes(-1, -2) if layout == "column-major" else square)


def read_optionals(members: Mapping[str, Any], fps: Any) -> dict[str, Any]:
    """The fields of a `View` that have defaults, from members that are numbers, null or NaN."""
    found: dict[str, Any] = {"fps": None if fps is None else float(fps)}
    for name, shape in VIEW_OPTIONALS.items():
        value = members.get(name)
        if isinstance(value, Mapping):
            value = [value[key] for key in Intrinsics._fields]
        numbers = np.array(value, dtype=float)
        if np.isnan(numbers).all():
            continue
        if numbers.shape != shape:
            raise ValueError(f"a view's {name} has the wrong count of numbers")
        if name == "intrinsics":
            found[name] = Intrinsics(*numbers.tolist())
        else:
            found[name] = numbers if shape else float(numbers)
    return found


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
        raise ValueError('it does not say "format": "clipspace"')
    if not isinstance(document["version"], int):
        raise ValueError("its version is not a whole number")
    if document["version"] != VERSION:
        raise ClipspaceError(
            f"The file has format version {document['version']!r}, and this Clipspace reads "
            f"version {VERSION}. Update Clipspace."
        )
    given = document["convention"]
    world = unflatten(given["world_from_blender"], given["layout"])
    ends = given["ndc_near"], given["ndc_far"]
    if sorted(ends) not in ([-1, 1], [0, 1]):
        raise ValueError(f"{ends} is not a depth range")
    return make_convention(
        given["target"],
        blender_unit_scale=given.get("blender_unit_scale", 1.0),
        world_axes=axes_of(world),
        unit_scale=float(np.abs(world[0]).max()),
        depth_range=f"{int(min(ends))}..1",
        reversed_z=ends[0] > ends[1],
        flip_y={"up": False, "down": True}[given["ndc_y"]],
        infinite_far=bool(given["infinite_far"]),
        layout=given["layout"],
        **{name: given.get(name) for name in ("view_forward", "far_epsilon", "mesh_axes")},
    )


@contextmanager
def parsing(path: Path, what: str, *also: type[Exception]) -> Iterator[None]:
    """Turn whatever a malformed file raises into one message."""
    malformed = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, *also)
    caught: Any = (*malformed, RecursionError)
    try:
        yield
    except ClipspaceError:
        raise
    except caught as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        if isinstance(error, RecursionError):
            cause = "it is nested too deeply"
        raise ClipspaceError(
            f"{path} is not {what}: {cause}. Check that it is the right file, and whole."
        ) from None
