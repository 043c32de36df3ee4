"""The help popover, and the pictures of the target's axes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import bpy.utils.previews
from bpy.types import Context, Panel, UILayout

from ...core.camera.conventions import TARGETS, Convention, axes_up
from ...core.pictures.axes import SIZE, axes_pictures
from ..current import convention_of
from ..overlay_colors import color
from ..widgets import paragraph, room
from .trace import STAGES

_COLUMN_WIDTH, _UNIT = 17, 20
_WINDINGS = {"ccw": "counter-clockwise", "cw": "clockwise"}
_JOBS = (
    (
        "Start from what you see",
        "Camera from View makes a camera, and the lock beside it lets you steer "
        "that camera with the mouse.",
    ),
    ("Use the matrices", "Copy them from Matrices, or write the whole shot to a file with Export."),
    ("See what the camera covers", "Tick Show Frustum. Frame brings all of it in sight."),
    (
        "Watch the divide by w",
        "Drag World to NDC under Show Frustum. Tools > Trace a Point has the numbers at each step.",
    ),
    (
        "Fix z-fighting",
        "Find Z-Fighting names the surfaces. Fit Clip Range gives the "
        "depth buffer's precision to what is visible.",
    ),
    (
        "Your engine's picture differs",
        "Give Tools > Diagnose its depth dump, a screenshot or its matrices.",
    ),
    ("Your engine is not listed", "Choose the nearest target, and change it in Convention."),
    (
        "Run it from a shell",
        "blender -c clipspace --help lists the commands, and each has a --help of its own.",
    ),
)
_previews: list[Any] = []


def _icons(context: Context, convention: Convention) -> list[int]:
    theme, previews = context.preferences.themes[0].user_interface, _previews[0]
    colors = {letter: getattr(theme, f"axis_{letter}")[:] for letter in "xyz"}
    box = theme.wcol_box
    faint = tuple((text + inner) / 2 for text, inner in zip(box.text, box.inner[:3], strict=True))
    colors |= {"near": color("near"), "far": color("far"), "lines": faint}
    axes = (
        convention.world_axes,
        convention.view_forward,
        convention.view_up,
        convention.flip_y,
        convention.ndc_near,
        convention.ndc_far,
    )
    names = [f"{space} {axes} {colors}" for space in ("world", "view", "ndc")]
    if names[0] not in previews:
        previews.clear()
        for name, pixels in zip(names, axes_pictures(convention, colors).values(), strict=True):
            preview = previews.new(name)
            preview.image_size = SIZE, SIZE
            preview.image_pixels_float.foreach_set(pixels[::-1].ravel())
    return [previews[name].icon_id for name in names]


def draw_axes(context: Context, layout: UILayout, convention: Convention, width: float) -> None:
    captions = (
        ("World", f"{axes_up(convention.world_axes).upper()} up"),
        ("View", f"along {convention.view_forward.upper()}"),
        ("NDC", f"z {convention.ndc_near}..{convention.ndc_far}"),
    )
    split = layout.box().split(align=True)
    for icon, lines in zip(_icons(context, convention), captions, strict=True):
        column = split.column(align=True)
        column.template_icon(icon, scale=min(6, width / 3 / _UNIT))
        for line in lines:
            row = column.row()
            row.alignment, row.scale_y = "CENTER", 0.75
            row.label(text=line, translate=False)


def _draw_topics(context: Context, layout: UILayout, topics: Iterable[tuple[str, str]]) -> None:
    for title, text in topics:
        column = layout.column(align=True)
        column.label(text=title, translate=False)
        paragraph(context, column, text, "BLANK1", margin=room(context) - _COLUMN_WIDTH * _UNIT)


def _draw_convention(context: Context, layout: UILayout) -> None:
    convention, width = convention_of(context.scene), _COLUMN_WIDTH * _UNIT
    target = TARGETS[convention.target]
    layout.label(text=f"{target.label}'s axes, seen from behind the camera", icon="EMPTY_AXIS")
    draw_axes(context, layout, convention, width)
    text = (
        f"The world is {convention.handedness}-handed. In NDC, z is {convention.ndc_near} on the "
        f"near plane and {convention.ndc_far} on the far plane. clip = projection \u00d7 view "
        f"\u00d7 model \u00d7 position, and files hold the numbers {convention.layout}."
    )
    if target.front_face:
        text += f" {target.label}'s usual front face is {_WINDINGS[target.front_face]}."
    paragraph(context, layout, text, margin=room(context) - width + 10)


class CLIPSPACE_PT_help(Panel):
    bl_label = "Help"
    bl_description = "The target's convention, the way from a vertex to a pixel, and each job"
    bl_space_type, bl_region_type, bl_ui_units_x = "VIEW_3D", "HEADER", 3 * _COLUMN_WIDTH + 1

    def draw(self, context: Context) -> None:
        split = self.layout.split()
        left, middle, right = split.column(), split.column(), split.column()
        left.label(text="From a vertex to a pixel", icon="TRACKER")
        stages = [(row.heading, f"{row.sentence}.") for row in STAGES.values()]
        _draw_topics(context, left.box(), stages)
        _draw_convention(context, middle)
        right.label(text="Where each job is", icon="VIEWZOOM")
        _draw_topics(context, right.box(), _JOBS)


classes = (CLIPSPACE_PT_help,)


@contextmanager
def registered() -> Iterator[None]:
    _previews.append(bpy.utils.previews.new())
    yield
    bpy.utils.previews.remove(_previews.pop())
