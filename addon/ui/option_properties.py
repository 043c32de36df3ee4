"""Blender properties from the declared options, and the options back from them."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import bpy
from bpy import props

from ..core.camera.conventions import TARGETS, Convention
from ..core.errors import ClipspaceError
from ..options import ConventionOptions, Option, declared
from .changes import setting_changed

OptionsT = TypeVar("OptionsT")
ClassT = TypeVar("ClassT", bound=type)

# From Blender 4.5 a path property has to say that it understands "//".
_RELATIVE_PATH = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
_LIMITS: dict[str, dict[str, float]] = {
    "unit_scale": {"min": 1e-9, "soft_min": 0.001, "soft_max": 1000, "precision": 4},
    "far_epsilon": {"min": 0, "max": 0.5, "soft_max": 1e-4, "precision": 6, "step": 1e-5},
    "png_scale": {"min": 0, "soft_max": 1, "precision": 4, "step": 0.1},
    "orbit": {"min": 0, "soft_max": 300},
}
# Where a control needs more words than the option's own label has.
_LABELS = {
    "apply_unit_scale": "Scene Unit Scale",
    "cull": "Only in Frustum",
    "orbit": "Orbit Views",
    "z_fighting": "Find Z-Fighting",
}
_KINDS = {
    bool: props.BoolProperty,
    int: props.IntProperty,
    float: props.FloatProperty,
    str: props.StringProperty,
}
# The options that the target decides unless they are given.
FROM_TARGET = tuple(
    name for name, option in declared(ConventionOptions).items() if option.default is None
)


def enum_items(*rows: tuple[str, str, str]) -> list[tuple[str, str, str, int]]:
    """Items numbered by position. Files store the number, so a new item goes at the end."""
    return [(*row, number) for number, row in enumerate(rows)]


def drawn_property(kind: Any, name: str, description: str, **rest: Any) -> Any:
    """A setting that viewports and panels follow, and that is not for animating."""
    rest.setdefault("update", setting_changed)
    return kind(name=name, description=description, options=set(), **rest)


def drawn_choice(name: str, description: str, *rows: tuple[str, str, str], **rest: Any) -> Any:
    return drawn_property(props.EnumProperty, name, description, items=enum_items(*rows), **rest)


def path_property(label: str, help: str, *, remembered: bool = True) -> Any:
    """An operator keeps a `remembered` path for its next call."""
    return props.StringProperty(
        name=label,
        description=help,
        # Also for a folder: Blender 5's file dialog warns of any other subtype.
        subtype="FILE_PATH",
        options=_RELATIVE_PATH | (set() if remembered else {"SKIP_SAVE"}),
    )


def option_property(name: str, option: Option, flags: Iterable[str] = (), **extra: Any) -> Any:
    """A property cannot hold None, so 0 or an empty text stands for it."""
    default = getattr(Convention(), name) if name in FROM_TARGET else option.default
    label = _LABELS.get(name, option.label)
    common = {"name": label, "description": option.help, "options": set(flags), **extra}
    if option.choices:
        items = [(row.name, row.label, row.help, row.number) for row in option.choices]
        return props.EnumProperty(items=items, default=default, **common)
    if name == "objects":
        return props.CollectionProperty(type=bpy.types.OperatorFileListElement, **common)
    if option.kind is tuple:
        return props.StringProperty(**common)
    if option.kind is Path:
        common["options"] |= _RELATIVE_PATH
        return props.StringProperty(subtype="FILE_PATH", **common)
    return _KINDS[option.kind](default=default or option.kind(), **_LIMITS.get(name, {}), **common)


def with_options(
    options: type, names: Iterable[str] | None = None, **extra: Any
) -> Callable[[ClassT], ClassT]:
    """Give a class a property for each option, or for the named ones, unless it has its own."""

    def decorate(cls: ClassT) -> ClassT:
        known = declared(options)
        made = {name: option_property(name, known[name], **extra) for name in names or known}
        cls.__annotations__ = made | inspect.get_annotations(cls)
        return cls

    return decorate


def operator_options(options: type, *names: str) -> Callable[[ClassT], ClassT]:
    return with_options(options, names, flags={"SKIP_SAVE", "HIDDEN"})


def _plain(name: str, value: Any, option: Option) -> Any:
    if not value and option.default is None and name not in FROM_TARGET:
        return None
    if option.kind is Path:
        return resolve(value, "file")
    if option.kind is float:
        return float(f"{value:.7g}")
    if option.kind is not tuple:
        return value
    if value is None or isinstance(value, str):
        return (value,) if value else ()
    if isinstance(value, bpy.types.ID):
        return (value.name_full,)
    return tuple(element.name for element in value)


def read_options(options: type[OptionsT], groups: Iterable[Any], operator: Any = None) -> OptionsT:
    """The options as saved in `groups`, and over those the ones that an operator was given."""
    known, values = declared(options), dict[str, Any]()
    for group in groups:
        # Handedness is only another view of the saved axes.
        values |= {
            name: getattr(group, name)
            for name in known
            if name in group.bl_rna.properties and name != "handedness"
        }
        # An explicit reversed_z=False says that Godot or Unity leave the depth as it is. The saved
        # settings always hold a value, so they have a switch of their own for that.
        if (
            getattr(group, "engine_reverses_z", False)
            and TARGETS[group.target].convention.engine_reverses_z
            and not group.reversed_z
        ):
            values.pop("reversed_z", None)
    if operator:
        given = operator.properties
        asked = {
            name: getattr(given, name)
            for name in known
            if name in given.bl_rna.properties and given.is_property_set(name)
        }
        if "target" in asked:
            values = {name: value for name, value in values.items() if name not in FROM_TARGET}
        values |= asked
    return options(**{name: _plain(name, value, known[name]) for name, value in values.items()})


def without(options: OptionsT, names: Iterable[str]) -> OptionsT:
    """With the defaults for settings that are grayed out. They stay saved, and have no effect."""
    known = declared(type(options))
    defaults = {name: known[name].default for name in names}
    return cast(OptionsT, replace(cast(Any, options), **defaults))


def resolve(path: str, what: str) -> Path:
    """A path as Blender's users write it, with // for the .blend file's folder."""
    if not path:
        raise ClipspaceError(f"No {what} is given. Choose one.")
    if path.startswith("//") and not bpy.data.filepath:
        raise ClipspaceError(
            f"{path!r} is relative to the .blend file, which is not saved yet. Save it, or give a "
            "full path."
        )
    return Path(bpy.path.abspath(path)).expanduser().absolute()
