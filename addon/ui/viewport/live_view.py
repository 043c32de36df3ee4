"""The live depth in a viewport: in the camera's frame or as an inset, with its legend and probe."""

from __future__ import annotations

from typing import Any, NamedTuple

import bpy
import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ...api.clip_range import users_range
from ...core.camera.frustum_shape import sections
from ...core.depth.precision import DepthBuffer
from ...core.errors import ClipspaceError
from ...core.maths.transforms import transform_points
from ...core.pictures.buffer_use import Remark, buffer_ends, buffer_use
from ...core.pictures.color_maps import BACKGROUND, color_map
from ...scene.depth.gpu_depth import float_texture, gpu_state, mesh_batch
from .. import changes
from ..current import Current, camera_object, current, current_or_none, looked_through
from ..messages import with_labels
from ..widgets import scene_length, ui_scale
from . import live_depth, live_legend
from .captions import WHITE, Box, Captions, free_box, text_size
from .live_inset import grip_box, inset_box
from .live_legend import Span

_VERTEX = """
void main()
{
  uv = position.xy;
  gl_Position = vec4(mix(box.xy, box.zw, uv), 0.0, 1.0);
}
"""
# `curve` is (a, b, ortho, largest integer): the buffer holds a + b / distance, or a + b * distance.
# `ends` are the distances and the buffer values at the two ends of the colour map.
_FRAGMENT = """
void main()
{
  ivec2 size = textureSize(distances, 0);
  float linear_depth = texelFetch(distances, min(ivec2(uv * vec2(size)), size - 1), 0).r;
  float along = (linear_depth - ends.x) / (ends.y - ends.x);
  if (uv.x > split.x) {
    float value = curve.x + (curve.z > 0.0 ? curve.y * linear_depth : curve.y / linear_depth);
    value = curve.w > 0.0 ? round(value * curve.w) / curve.w : value;
    along = (value - ends.z) / (ends.w - ends.z);
  }
  int entry = linear_depth > 0.0 ? int(round(clamp(along, 0.0, 1.0) * 255.0)) : 256;
  if (is_legend != 0) {
    entry = int(round(uv.x * 255.0));
  }
  shade = texelFetch(colors, ivec2(abs(uv.x - split.x) < split.y ? 257 : entry, 0), 0);
}
"""

_GRIP_COLOR = (0.6, 0.6, 0.6, 1)

# Where the pointer last was, as (region, x, y).
pointer = [0, 0, 0]


def _make_shader() -> tuple[Any, Any]:
    passed = gpu.types.GPUStageInterfaceInfo("clipspace_live")
    passed.smooth("VEC2", "uv")
    info = gpu.types.GPUShaderCreateInfo()
    for name in ("box", "curve", "ends"):
        info.push_constant("VEC4", name)
    info.push_constant("VEC2", "split")
    info.push_constant("INT", "is_legend")
    info.sampler(0, "FLOAT_2D", "distances")
    info.sampler(1, "FLOAT_2D", "colors")
    info.vertex_in(0, "VEC3", "position")
    info.vertex_out(passed)
    info.fragment_out(0, "VEC4", "shade")
    info.vertex_source(_VERTEX)
    info.fragment_source(_FRAGMENT)
    square = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)], np.float32)
    return gpu.shader.create_from_info(info), mesh_batch(square, None, "TRI_STRIP")


def _palette(name: str) -> Any:
    """The map, then the background and the split's line. The viewport takes linear colours."""
    colors = np.vstack([color_map(name), BACKGROUND, WHITE])
    linear = np.where(colors <= 0.04045, colors / 12.92, ((colors + 0.055) / 1.055) ** 2.4)
    return float_texture(np.hstack([linear, np.ones((len(linear), 1))])[None])


def _is_on(context: Context) -> bool:
    """In quad view, only the view that can orbit has the picture."""
    space = context.space_data
    is_fixed_quarter = context.region_data.lock_rotation and space.region_quadviews
    live = context.scene.clipspace.depth.live
    return bool(live and space.overlay.show_overlays and not is_fixed_quarter)


def is_inset(context: Context) -> bool:
    """Whether the picture floats over the viewport, or else fills the camera's frame."""
    return bool(looked_through(context) != camera_object(context))


def picture_box(context: Context, shown: Current) -> Box | None:
    region, camera = context.region, shown.camera
    if not _is_on(context):
        return None
    if not is_inset(context):
        observer = context.region_data.perspective_matrix

        def frame() -> Box:
            (corners,) = sections(camera, shown.convention, [(camera.near * camera.far) ** 0.5])
            ndc = transform_points(observer, corners[[0, 2]])[:, :2]
            pixels = (ndc + 1) / 2 * (region.width, region.height)
            return Box(*pixels.ravel().tolist())

        key = shown, observer.copy(), region.width, region.height
        return changes.watch(context).keep(("frame", region.as_pointer()), key, frame)
    return inset_box(context, camera.aspect)


class Legend(NamedTuple):
    """The live depth's layout in one viewport, with the `curve` and `ends` for its shader."""

    curve: tuple[float, ...]
    ends: tuple[float, ...]
    picture: Box
    captions: Captions
    bars: list[Box]


def _legend(context: Context, shown: Current, visible: Span | None, box: Box, room: Box) -> Legend:
    camera, group = shown.camera, context.scene.clipspace.depth
    buffer = DepthBuffer(camera, shown.convention, group.depth_buffer)
    span = live_depth.shown_range(group, camera, visible)
    first, last = buffer_ends(buffer, span)
    x, y = (end if camera.orthographic else 1 / end for end in span)
    slope, captions = (last - first) / (y - x), Captions(context)
    if group.show != "linear":
        data = camera_object(context).data
        remark = buffer_use(buffer, visible, is_fitted=users_range(data)[0] != data.clip_start)
        live_legend.add_remark(captions, remark, box, room)
    return Legend(
        (first - slope * x, slope, camera.orthographic, buffer.largest or 0),
        (*span, *buffer_ends(buffer, span if group.stretch else None)),
        box,
        captions,
        live_legend.add_scales(captions, live_legend.scales(group, buffer, span), box, room),
    )


def probe(context: Context, shown: Current, picture: live_depth.LivePicture, box: Box) -> list[str]:
    """What is under the pointer."""
    at = box.fractions(pointer[1] + 0.5, pointer[2] + 0.5)
    if not at or pointer[0] != context.region.as_pointer():
        return []
    height, width = picture.distances.shape
    distance = float(picture.distances[int((1 - at[1]) * height), int(at[0] * width)])
    pixel = f"Pixel {int(at[0] * shown.camera.width)}, {int((1 - at[1]) * shown.camera.height)}"
    if not distance:
        return [pixel, "Nothing"]
    buffer = DepthBuffer(shown.camera, shown.convention, context.scene.clipspace.depth.depth_buffer)
    step = scene_length(float(buffer.step(distance)), 3)
    return [
        pixel,
        f"Distance {scene_length(distance, 6)}",
        f"Buffer {buffer.stored(distance):.8g}",
        f"One step {step}",
    ]


def _laid_out(context: Context) -> tuple[Current, live_depth.LivePicture, Box, Legend] | None:
    shown = current_or_none(context) if context.scene.clipspace.depth.live else None
    box = picture_box(context, shown) if shown else None
    picture = live_depth.picture(context, shown) if shown and box else None
    if not (shown and box and picture):
        return None
    watch, region = changes.watch(context), context.region
    given = shown, picture.visible_range, box, free_box(context.area, region)
    legend = watch.keep(
        ("live legend", region.as_pointer()),
        (*given, watch.revision, text_size(context)),
        lambda: _legend(context, *given),
    )
    return shown, picture, box, legend


def covered(context: Context) -> tuple[Box, ...]:
    """What the picture and its legend hide of the viewport."""
    if not (layout := _laid_out(context)):
        return ()
    *_, box, legend = layout
    return box, *legend.captions.plates


def drawn_boxes(context: Context) -> tuple[Box, ...]:
    """As `covered`, but from the last redraw, so it can be asked where the GPU is not at hand."""
    legend = changes.watch(context).last(("live legend", context.region.as_pointer()))
    return (legend.picture, *legend.captions.plates) if legend else ()


def _draw_grip(grip: Box) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    corners = (grip.left, grip.top), (grip.right, grip.bottom), (grip.right, grip.top)
    shader.uniform_float("color", _GRIP_COLOR)
    batch_for_shader(shader, "TRIS", {"pos": corners}).draw(shader)


def missing_picture(context: Context) -> Captions:
    """A plate in the inset's place, which says why there is no picture."""
    try:
        current(context)
        reason = " ".join(live_depth.remarks(context))
    except ClipspaceError as error:
        reason = str(error)
    captions, box = Captions(context), inset_box(context, 16 / 9)
    remark = Remark(with_labels(f"No live depth. {reason}"), True)
    room = free_box(context.area, context.region)
    live_legend.add_remark(captions, remark, box._replace(top=box.bottom), room)
    return captions


def draw() -> None:
    context = bpy.context
    if not (layout := _laid_out(context)):
        if _is_on(context):
            missing_picture(context).draw()
        return
    shown, picture, box, legend = layout
    watch, group, region = changes.watch(context), context.scene.clipspace.depth, context.region
    shader, square = watch.keep("live shader", None, _make_shader)
    palette = watch.keep("live palette", group.colors, lambda: _palette(group.colors))

    def fill(area: Box, split: tuple[float, float], is_legend: bool) -> None:
        sides = (region.width, region.height) * 2
        shader.bind()
        shader.uniform_sampler("distances", picture.texture)
        shader.uniform_sampler("colors", palette)
        shader.uniform_float("curve", legend.curve)
        shader.uniform_float("ends", legend.ends)
        shader.uniform_float(
            "box", [2 * edge / side - 1 for edge, side in zip(area, sides, strict=True)]
        )
        shader.uniform_float("split", split)
        shader.uniform_int("is_legend", is_legend)
        square.draw(shader)

    split = {"both": group.split, "linear": 2, "nonlinear": -1}[group.show]
    with gpu_state():
        fill(box, (split, ui_scale(context) / box.width), False)
        legend.captions.draw()
        for bar in legend.bars:
            fill(bar, (2, 0), True)
        if is_inset(context):
            _draw_grip(grip_box(context, box))
    if lines := probe(context, shown, picture, box):
        reading, room = Captions(context), free_box(context.area, region)
        # Clear of the pointer's arrow.
        reading.add_beside(pointer[1] + reading.line, pointer[2], room, *lines)
        reading.draw()
