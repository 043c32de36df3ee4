"""Layout helpers for the panels: wrapped text, grids and labelled controls."""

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

# Widths in pixels at a UI scale of 1.
_CHARACTER_WIDTH = 6.0
_DIGIT_WIDTH = 7.2
_MARGINS = 52
_ICON = 22
_ROOM_FOR_GRID = 165
_ROOM_FOR_FACTS = 200
_ROOM_FOR_COLUMNS = 205


class SidebarPanel:
    """A panel of the Clipspace tab, collapsed at first. It shows the errors that `body` raises."""

    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Clipspace"
    bl_options = {"DEFAULT_CLOSED"}
    layout: UILayout

    def body(self, context: Context, layout: UILayout) -> None:
        pass

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = not is_narrow(context)
        self.layout.use_property_decorate = False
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


def is_narrow(context: Context) -> bool:
    """Whether Blender would cut the labels of two controls that stand side by side."""
    return room(context) < _ROOM_FOR_COLUMNS


def side_by_side(context: Context, layout: UILayout) -> UILayout:
    """A row of controls of equal width, or a column in a narrow sidebar."""
    row = layout.column(align=True) if is_narrow(context) else layout.split(align=True)
    row.use_property_split = False
    return row


def labelled(layout: UILayout, group: Any, name: str, **settings: Any) -> UILayout:
    """A dropdown or a text field. Without a column for labels, its label stands above it.

    Returns the field's row, which can take a button.
    """
    column = layout.column(align=True)
    if not layout.use_property_split:
        column.label(text=settings.get("text", group.bl_rna.properties[name].name))
        settings["text"] = ""
    row = column.row(align=True)
    row.prop(group, name, **settings)
    return row


def labelled_search(layout: UILayout, group: Any, name: str, *search: Any, icon: str) -> None:
    """As `labelled`, for a name that `UILayout.prop_search` looks up."""
    column, label = layout.column(align=True), group.bl_rna.properties[name].name
    if not layout.use_property_split:
        column.label(text=label)
        label = ""
    column.prop_search(group, name, *search, text=label, icon=icon)


def section(layout: UILayout, title: str) -> UILayout:
    """A column under a heading, for the controls that choose one thing."""
    column = layout.column()
    heading = column.row()
    heading.active = False
    heading.label(text=title)
    return column


@lru_cache(maxsize=64)
def _wrapped(text: str, characters: int) -> list[str]:
    return textwrap.wrap(with_labels(text), max(12, characters), break_on_hyphens=False)


def wrapped(context: Context, text: str, margin: float = 0) -> list[str]:
    """The lines of a text in a panel, with `margin` pixels of its width taken by something else."""
    return _wrapped(text, int((room(context) - margin) / _CHARACTER_WIDTH))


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
    if icon != "NONE":
        margin += _ICON
    for number, line in enumerate(wrapped(context, str(text), margin)):
        column.label(text=line, icon=indent if number else icon, translate=False)


def cell_digits(context: Context) -> int:
    """How many characters of a number fit into a cell of a grid with four columns."""
    return min(10, max(4, int(room(context) / 4 / _DIGIT_WIDTH) - 1))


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
    """A column of properties, in which the `unused` ones are greyed out."""
    column = layout.column(heading=heading)
    for name in names:
        row = column.column()
        row.active = name not in unused
        if group.bl_rna.properties[name].type in ("ENUM", "STRING", "POINTER"):
            labelled(row, group, name)
        else:
            row.prop(group, name)
    return column
