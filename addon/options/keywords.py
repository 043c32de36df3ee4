"""Checks the keyword arguments of `capture` and `capture_depth`, and makes options of them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar

from ..core.errors import ClipspaceError, quoted, unknown_name
from .declaring import Option, declared

OptionsT = TypeVar("OptionsT")

_TYPE_DESCRIPTIONS = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    tuple: "a name or a list of names",
    Path: "a path",
}


class ShotKeywords(TypedDict, total=False):
    """The keyword arguments that `capture` and `capture_depth` share."""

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
    """The keyword arguments of `capture`."""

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
    """The keyword arguments of `capture_depth`."""

    device: Literal["cpu", "gpu"]
    depth_buffer: Literal["unorm16", "unorm24", "float32"]
    radial: bool
    z_fighting: bool
    color: bool
    normals: bool
    ids: bool
    points: bool


def _frames_as_text(value: Any) -> Any:
    """Frame numbers as `--frames` takes them. Any other value is returned unchanged."""
    numbers = list(value) if isinstance(value, Iterable) else [value]
    if not numbers:
        raise ClipspaceError("The option 'frames' has no frame. Give at least one.")
    return ",".join(map(str, numbers)) if all(isinstance(n, Integral) for n in numbers) else value


def _converted(kind: type, value: Any) -> Any:
    """The value converted to the type `kind`, or None if it has the wrong type."""
    if kind is tuple:
        names = (value,) if isinstance(value, str) or not isinstance(value, Iterable) else (*value,)
        return names if all(isinstance(name, str) for name in names) else None
    if kind is Path:
        return Path(value).absolute() if isinstance(value, str | PathLike) else None
    if kind is bool:
        return bool(value) if value in (False, True) else None
    accepted = {int: Integral, float: Real}.get(kind, kind)
    return kind(value) if isinstance(value, accepted) else None


def _checked_value(name: str, option: Option, given: Any) -> Any:
    if given is None and option.default is None:
        return None
    value = given
    if name == "frames" and not isinstance(given, str):
        value = _frames_as_text(given)
    elif name == "resolution" and isinstance(given, tuple | list):
        value = "x".join(map(str, given))
    if (value := _converted(option.kind, value)) is None:
        raise ClipspaceError(
            f"The option {name!r} is {given!r}. Give {_TYPE_DESCRIPTIONS[option.kind]}."
        )
    names = [choice.name for choice in option.choices]
    if names:
        value = value.lower()
    if names and value not in names:
        raise unknown_name(name.replace("_", " "), value, names)
    return value


def _unknown_option_error(
    name: str, options: Collection[str], keywords: Collection[str]
) -> ClipspaceError:
    valid_options = f"The options are {quoted(sorted(keywords), len(keywords))}."
    if name in options:
        return ClipspaceError(
            f"The option {name!r} is for files, and this function writes none. {valid_options}"
        )
    error = unknown_name("option", name, keywords)
    return ClipspaceError(f"{str(error).partition(' Choose from')[0]} {valid_options}")


def from_keywords(options: type[OptionsT], keywords: Any, given: Mapping[str, Any]) -> OptionsT:
    """Make `options` from the `given` arguments. The TypedDict `keywords` lists those allowed."""
    known = declared(options)
    for name in given:
        if name not in keywords.__annotations__:
            raise _unknown_option_error(name, known, keywords.__annotations__)
    return options(
        **{name: _checked_value(name, known[name], value) for name, value in given.items()}
    )
