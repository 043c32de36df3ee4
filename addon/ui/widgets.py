"""What the panels share."""

from __future__ import annotations

import textwrap
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import bpy
from bpy.types import Context, UILayout

from ..core.errors import ClipspaceError, JobWarning
from ..core.numbers import length
from .messages import with_labels

# In pixels at a UI scale of 1.
_CHARACTER, _DIGIT, _MARGINS, _ICON = 6.0, 7.2, 52, 22
_ROOM_FOR_GRID, _ROOM_FOR_FACTS = 165, 200


class SidebarPanel:
    """A closed panel of the Clipspace tab. A `ClipspaceError` in `body` is shown in its place."""

    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Clipspace"
    bl_options = {"DEFAULT_CLOSED"}
    layout: UILayout

    def body(self, context: Context, layout: UILayout) -> None:
        pass

    def draw(self, context: Context) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        with shown_error(context, self.layout):
            self.body(context, self.layout)


@contextmanager
def shown_error(context: Context, layout: UILayout) -> Iterator[None]:
    try:
        yield
    except ClipspaceError as error:
        paragraph(context, layout, str(error), "ERROR")


def scene_length(distance: float, digits: int = 4) -> str:
    """A length in Blender units, as text in the scene's units."""
    units = bpy.context.scene.unit_settings
    if units.system == "NONE":
        return f"{distance:.{digits}g}"
    meters = distance * units.scale_length
    if units.system == "METRIC":
        return length(meters, digits)
    return (
        f"{meters / 0.3048:.{digits}g} ft"
        if meters >= 0.3048
        else f"{meters / 0.0254:.{digits}g} in"
    )


def ui_scale(context: Context) -> float:
    return float(context.preferences.system.ui_scale or 1)


def room(context: Context) -> float:
    """The width of a panel's contents, in pixels at a UI scale of 1."""
    return float(context.region.width / ui_scale(context) - _MARGINS)


@lru_cache(maxsize=64)
def _wrapped(text: str, characters: int) -> list[str]:
    return textwrap.wrap(with_labels(text), max(12, characters), break_on_hyphens=False)


def paragraph(
    context: Context,
    layout: UILayout,
    text: str | JobWarning,
    icon: str = "NONE",
    margin: float = 0,
) -> None:
    """Text wrapped to the panel's width, with controls' labels in place of command-line flags."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    indent = "NONE" if icon == "NONE" else "BLANK1"
    width = room(context) - margin - _ICON * (icon != "NONE")
    for number, line in enumerate(_wrapped(str(text), int(width / _CHARACTER))):
        column.label(text=line, icon=indent if number else icon, translate=False)


def cell_digits(context: Context) -> int:
    """How many characters of a number fit into a cell of a grid with four columns."""
    return min(10, max(4, int(room(context) / 4 / _DIGIT) - 1))


def grid(layout: UILayout, columns: Iterable[Sequence[str]]) -> None:
    """Columns of equal width, each aligned to the right."""
    if room(bpy.context) < _ROOM_FOR_GRID:
        paragraph(bpy.context, layout, "Widen the sidebar to see the numbers.", margin=_ICON)
        return
    split = layout.split(align=True)
    split.scale_y = 0.72
    for cells in columns:
        column = split.column(align=True)
        column.alignment = "RIGHT"
        for cell in cells:
            column.label(text=cell, translate=False)


def facts(layout: UILayout, rows: Iterable[tuple[str, str]], factor: float = 0.42) -> None:
    """Labelled values, laid out as Blender lays out properties. Without room, they wrap."""
    if room(bpy.context) < _ROOM_FOR_FACTS:
        for name, value in rows:
            paragraph(bpy.context, layout, f"{name}: {value}" if name else value)
        return
    split = layout.split(factor=factor)
    split.scale_y = 0.8
    names, values = split.column(align=True), split.column(align=True)
    names.alignment = "RIGHT"
    for name, value in rows:
        names.label(text=name)
        values.label(text=value, translate=False)


def draw_properties(
    layout: UILayout, group: Any, *names: str, heading: str = "", unused: Container[str] = ()
) -> UILayout:
    column = layout.column(heading=heading)
    for name in names:
        row = column.column()
        row.active = name not in unused
        row.prop(group, name)
    return column
