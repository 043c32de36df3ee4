"""Options as the keywords of a Python call."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar

from ..core.errors import ClipspaceError, quoted, unknown_name
from .declaring import Option, declared

OptionsT = TypeVar("OptionsT")

_WANTED = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    tuple: "a name or a list of names",
    Path: "a path",
}


class ShotKeywords(TypedDict, total=False):
    target: str
    world_axes: str | None
    handedness: Literal["right", "left"] | None
    view_forward: Literal["-z", "+z"] | None
    unit_scale: float | None
    apply_unit_scale: bool
    depth_range: Literal["-1..1", "0..1"] | None
    flip_y: bool | None
    reversed_z: bool | None
    infinite_far: bool | None
    far_epsilon: float | None
    layout: Literal["column-major", "row-major"] | None
    mesh_axes: str | None
    scene: str
    view_layer: str
    camera: str | Sequence[str]
    selected_cameras: bool
    all_cameras: bool
    frames: str | int | Iterable[int]
    resolution: str | tuple[int, int]


class ExportKeywords(ShotKeywords, total=False):
    objects: str | Sequence[str]
    collection: str
    all: bool
    model_view: bool
    normal: bool
    bounds: bool
    cull: bool
    meshes: str | PathLike[str] | None
    orbit: int


class DepthKeywords(ShotKeywords, total=False):
    device: Literal["cpu", "gpu"]
    depth_buffer: Literal["unorm16", "unorm24", "float32"]
    radial: bool
    z_fighting: bool
    color: bool
    normals: bool
    ids: bool
    points: bool


def _frames(value: Any) -> Any:
    numbers = list(value) if isinstance(value, Iterable) else [value]
    if not numbers:
        raise ClipspaceError("The option 'frames' has no frame. Give at least one.")
    return ",".join(map(str, numbers)) if all(isinstance(n, Integral) for n in numbers) else value


def _converted(kind: type, value: Any) -> Any:
    """The value as that kind, or None if it is of another."""
    if kind is tuple:
        names = (value,) if isinstance(value, str) or not isinstance(value, Iterable) else (*value,)
        return names if all(isinstance(name, str) for name in names) else None
    if kind is Path:
        return Path(value).absolute() if isinstance(value, str | PathLike) else None
    if kind is bool:
        return bool(value) if value in (False, True) else None
    accepted = {int: Integral, float: Real}.get(kind, kind)
    return kind(value) if isinstance(value, accepted) else None


def _checked(name: str, option: Option, given: Any) -> Any:
    if given is None and option.default is None:
        return None
    value = given
    if name == "frames" and not isinstance(given, str):
        value = _frames(given)
    elif name == "resolution" and isinstance(given, tuple | list):
        value = "x".join(map(str, given))
    if (value := _converted(option.kind, value)) is None:
        raise ClipspaceError(f"The option {name!r} is {given!r}. Give {_WANTED[option.kind]}.")
    names = [choice.name for choice in option.choices]
    if names:
        value = value.lower()
    if names and value not in names:
        raise unknown_name(name.replace("_", " "), value, names)
    return value


def _unknown(name: str, options: Collection[str], keywords: Collection[str]) -> ClipspaceError:
    every = f"The options are {quoted(sorted(keywords), len(keywords))}."
    if name in options:
        return ClipspaceError(f"The option {name!r} is for files, and none is written. {every}")
    error = unknown_name("option", name, keywords)
    return ClipspaceError(f"{str(error).partition(' Choose from')[0]} {every}")


def from_keywords(options: type[OptionsT], keywords: Any, given: Mapping[str, Any]) -> OptionsT:
    """The options that a call gave. `keywords` is the TypedDict of those that it may give."""
    known = declared(options)
    for name in given:
        if name not in keywords.__annotations__:
            raise _unknown(name, known, keywords.__annotations__)
    return options(**{name: _checked(name, known[name], value) for name, value in given.items()})
