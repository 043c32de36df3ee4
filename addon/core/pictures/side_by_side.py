"""The side-by-side picture: linear and non-linear depth with their scales, over the charts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..camera.conventions import TARGETS
from ..depth.precision import DepthBuffer, visible_range
from ..depth.z_fighting import COPLANAR, FIGHTING, ZFighting
from ..maths.transforms import Array
from ..numbers import length, telling_apart
from . import charts
from .buffer_use import buffer_ends, buffer_use
from .canvas import FAINT_INK, Canvas, Glyphs
from .color_maps import BACKGROUND, color_map, colorize

_WIDTH, _MARGIN, _TALLEST = 1600, 24, 560
_PANEL = (_WIDTH - 3 * _MARGIN) // 2
_TITLE, _SCALE = 72, 72
_REMARK_ROW, _TITLE_ROW = 22, 52
_MARKS = {FIGHTING: ("z-fighting", (1.0, 0.1, 0.1)), COPLANAR: ("coplanar", (0.1, 0.9, 1.0))}


def _draw_scale(
    canvas: Canvas,
    x: int,
    y: int,
    ends: tuple[float, float],
    label: Callable[[float, int], str],
    colors: str,
) -> None:
    canvas.box(x, y, _PANEL, 14, color_map(colors)[np.arange(_PANEL) * 256 // _PANEL])
    for fraction in (0, 0.25, 0.5, 0.75, 1):
        tick = x + round(fraction * (_PANEL - 1))
        text = label(ends[0] + fraction * (ends[1] - ends[0]), telling_apart(*ends))
        canvas.box(tick, y + 14, 1, 5, FAINT_INK)
        canvas.text(tick, y + 31, text, anchor=fraction if fraction in (0, 1) else 0.5)


def depth_picture(
    buffer: DepthBuffer,
    linear: Array,
    glyphs: Glyphs,
    z_fighting: ZFighting | None = None,
    colors: str = "color",
    shown_range: tuple[float, float] | None = None,
    stretch: bool = False,
) -> Array:
    """The picture as sRGB (height, width, 3).

    The linear side spans what is visible, or `shown_range`. The non-linear side spans the whole
    buffer, or with `stretch` the same distances.
    """
    camera, convention = buffer.camera, buffer.convention
    meters = convention.blender_unit_scale
    height = max(1, min(_TALLEST, round(_PANEL / camera.aspect)))
    width = max(1, min(_PANEL, round(height * camera.aspect)))
    # The nearest pixel and no filter: a blend across an edge is a depth that nothing has.
    nearest = np.ix_(*(
        ((np.arange(shown) + 0.5) * size / shown).astype(int)
        for shown, size in ((height, camera.height), (width, camera.width))
    ))  # fmt: skip
    small = linear[nearest]
    visible = visible_range(linear)
    near, far = shown_range or visible or (camera.near, camera.far)
    far = max(far, near * 1.001)
    target = TARGETS[convention.target].label + (", reversed Z" if convention.reversed_z else "")
    buffer_title = (
        "Depth buffer, also linear" if camera.orthographic else "Non-linear: depth buffer"
    )
    sides = (
        (
            "Linear: distance along the view axis", small, (near, far),
            lambda value, digits: length(value * meters, digits),
        ),
        (
            f"{buffer_title} ({target}, {buffer.format})",
            buffer.stored(small), buffer_ends(buffer, (near, far) if stretch else None),
            lambda value, digits: f"{value:.{digits}g}",
        ),
    )  # fmt: skip
    canvas = Canvas(_WIDTH, _TITLE + height + _SCALE + charts.HEIGHT, glyphs)
    remark = buffer_use(buffer, visible)
    canvas.text(_WIDTH - _MARGIN, _REMARK_ROW, remark.text, remark.color, 1)
    for index, (title, values, ends, label) in enumerate(sides):
        x = _MARGIN + index * (_PANEL + _MARGIN)
        # The marks stand out from gray alone.
        map_name = "gray" if index and z_fighting and z_fighting.pairs else colors
        picture = colorize(values, *ends, map_name)
        picture[np.isinf(small)] = BACKGROUND
        if z_fighting and index:
            right = x + _PANEL
            for kind, (name, color) in reversed(_MARKS.items()):
                picture[z_fighting.map[nearest] == kind] = color
                right -= canvas.text(right, _TITLE_ROW, name, color, 1) + 16
        canvas.text(x, _TITLE_ROW, title)
        canvas.box(x + (_PANEL - width) // 2, _TITLE, width, height, picture)
        _draw_scale(canvas, x, _TITLE + height + 10, ends, label, map_name)
    charts.draw_charts(canvas, _MARGIN, _TITLE + height + _SCALE, _WIDTH - _MARGIN, buffer, linear)
    return canvas.pixels


def z_fighting_picture(z_fighting: ZFighting) -> Array:
    """The map at full size: black, with the colours of the side-by-side picture's marks."""
    colors = np.array([(0, 0, 0), _MARKS[FIGHTING][1], _MARKS[COPLANAR][1]], np.float32)
    return np.asarray(colors[z_fighting.map])
