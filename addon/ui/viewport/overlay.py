"""The frustum overlay's draw handlers. Its geometry is cached for each viewport."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.camera import frustum_shape as shape
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array, to_clip
from ...scene.cameras import cameras_among, read_output
from .. import changes, results
from ..current import (
    Current,
    camera_object,
    convention_of,
    current_or_none,
    looked_through,
    one_eye,
    pivot_distance,
)
from ..overlay_colors import color
from . import live_view, morph_meshes
from . import overlay_parts as parts
from .captions import Box, Captions, free_box, text_size
from .sketch import Passes, Sketch, sketch_passes
from .traced_point import traced_point

_USUAL_SIGHT = 10.0
# More names than this, as a photogrammetry project has, would hide the frustums.
_NAMED_FRUSTUMS = 32


def wanted(settings: Any) -> bool:
    return bool(
        settings.frustum.show
        or settings.frustum.morph
        or settings.trace.show
        or settings.diagnose.show
    )


def in_viewport(context: Context, camera: Object) -> bool:
    """A camera's frustum is not drawn from inside it, nor if local view leaves it out."""
    space = context.space_data
    return camera != looked_through(context) and (
        not space.local_view or camera.local_view_get(space)
    )


def _distance_in_sight(context: Context, shown: Current | None, room: Box) -> float:
    """The far plane's distance, or a round one short of it if this viewport cannot show that."""
    if not shown:
        return _USUAL_SIGHT
    watch, camera = changes.watch(context), shown.camera
    observer = context.region_data.perspective_matrix
    left, right = (2 * edge / context.region.width - 1 for edge in (room.left, room.right))
    distances = shape.round_distances(camera)
    corners = watch.keep(
        "sections", shown, lambda: shape.sections(camera, shown.convention, distances)
    )
    index = shape.last_in_sight(corners, observer, left, right)
    if index is not None:
        return float(distances[index])
    usual = 2 * pivot_distance(context, camera)
    return float(min(distances, key=lambda distance: abs(distance - usual)))


def _near_plane_spans_view(context: Context, shown: Current | None) -> bool:
    """As after Camera from View. Filling the near plane would then tint the whole viewport."""
    if not shown:
        return False
    camera = shown.camera
    (corners,) = changes.watch(context).keep(
        "near plane", shown, lambda: shape.sections(camera, shown.convention, [camera.near])
    )
    x, _, _, w = to_clip(context.region_data.perspective_matrix, corners).T
    return bool((w > 0).all() and (x / w).min() < -0.9 and (x / w).max() > 0.9)


def _other_frustums(
    context: Context, others: list[Object], sight: float
) -> tuple[list[Object], Array, Array, Array]:
    """The cameras that have a frustum, and those as `add_frustums` takes them.

    A camera is only read again after it has changed.
    """
    watch, scene = changes.watch(context), context.scene
    convention = convention_of(scene)
    watch.keep(
        "cameras",
        (convention, read_output(scene), scene.render.use_multiview, scene.clipspace.stereo_eye),
        watch.cameras.clear,
    )
    for other in others:
        if other.session_uid not in watch.cameras:
            watch.cameras[other.session_uid] = None
            with suppress(ClipspaceError):
                camera = one_eye(context, other)
                ends = camera.near, camera.far
                watch.cameras[other.session_uid] = (
                    (*ends, shape.has_far_plane(camera, convention)),
                    shape.sections(camera, convention, ends),
                )
    drawn = [other for other in others if watch.cameras[other.session_uid]]
    known = [watch.cameras[other.session_uid] for other in drawn]
    near, far, bounded = np.array([ends for ends, _ in known]).reshape(-1, 3).T
    first, last = np.array([corners for _, corners in known]).reshape(-1, 2, 4, 3).swapaxes(0, 1)
    length, whole = shape.drawn_to(near, far, bounded, sight)
    share = (length - near) / (far - near)
    return drawn, first, first + (last - first) * share[:, None, None], whole


def _add_cameras(sketch: Sketch, context: Context, shown: Current | None, sight: float) -> None:
    settings = context.scene.clipspace
    which, main = settings.frustum.cameras, camera_object(context) if shown else None
    cameras = [main] if main else []
    if which == "selected" and settings.frustum.show:
        cameras = cameras_among(context.selected_objects)
    elif which == "all" and settings.frustum.show:
        cameras = cameras_among({*cameras, *context.visible_objects})
    cameras = [camera for camera in cameras if in_viewport(context, camera)]
    if shown and main in cameras and not settings.frustum.morph:
        parts.add_main_frustum(sketch, shown, sight, not _near_plane_spans_view(context, shown))
        if settings.frustum.show and settings.frustum.slices > 1:
            parts.add_slices(sketch, shown, settings.frustum.slices)
    if not (others := [camera for camera in cameras if camera != main]):
        return
    drawn, near, end, whole = _other_frustums(context, others, sight)
    parts.add_frustums(sketch, near, end, whole, 0 if looked_through(context) else 1 / len(others))
    names = [(camera.name, corners) for camera, corners in zip(drawn, near, strict=True)]
    if len(names) > _NAMED_FRUSTUMS:
        names = []
    if shown and main in cameras:
        (corners,) = shape.sections(shown.camera, shown.convention, [shown.camera.near])
        names.insert(0, (f"{shown.camera.name} (in use)", corners))
    for name, corners in names:
        sketch.label(corners[::-1], name, color("edges"))


def _build(
    context: Context, shown: Current | None, sight: float, point: tuple[float, ...] | None
) -> Sketch:
    sketch, settings = Sketch(context), context.scene.clipspace
    frustum, report = settings.frustum, results.of(context.scene).report
    engine = report.diagnosis.engine if report and settings.diagnose.show else None
    if frustum.show or engine:
        _add_cameras(sketch, context, shown, sight)
    if not shown:
        return sketch
    distance = pivot_distance(context, shown.camera)
    if frustum.show and frustum.axes:
        parts.add_axes(sketch, context, shown, distance * 0.2)
    if frustum.show and frustum.boxes:
        parts.add_boxes(sketch, context, shown)
    if frustum.morph and in_viewport(context, camera_object(context)):
        parts.add_morph(sketch, shown, distance, frustum.morph)
    if engine:
        _, corners = parts.add_camera(sketch, engine, shown.convention, sight, "engine")
        sketch.label(np.roll(corners, 2, axis=0), "Engine", color("engine"))
    if point:
        with suppress(ClipspaceError):
            parts.add_ray(sketch, shown, point)
    return sketch


@dataclass(frozen=True, eq=False)
class Drawing:
    """One viewport's overlay. `handles` are the distances of the planes that can be dragged."""

    shown: Current | None
    sketch: Sketch
    passes: Passes
    room: Box
    morphs: bool
    handles: dict[str, float]


def _planes(shown: Current, sight: float) -> dict[str, float]:
    camera = shown.camera
    bounded = shape.has_far_plane(camera, shown.convention)
    whole = shape.drawn_to(camera.near, camera.far, bounded, sight)[1]
    return {"near": camera.near, "far": camera.far} if whole else {"near": camera.near}


def _make_drawing(context: Context) -> Drawing | None:
    settings = context.scene.clipspace
    if not (context.space_data.overlay.show_overlays and wanted(settings)):
        return None
    watch, shown, point = changes.watch(context), current_or_none(context), None
    room = free_box(context.area, context.region)
    sight = _distance_in_sight(context, shown, room)
    if settings.trace.show:
        with suppress(ClipspaceError):
            point = traced_point(context).world
    seen_from = looked_through(context), bool(context.space_data.local_view)
    is_spanned = _near_plane_spans_view(context, shown)
    key = watch.revision, shown, sight, point, seen_from, is_spanned, text_size(context)
    name = "sketch", context.region.as_pointer()
    sketch = watch.keep(name, key, lambda: _build(context, shown, sight, point))
    in_sight = bool(shown and in_viewport(context, camera_object(context)))
    handles = _planes(shown, sight) if shown and in_sight else {}
    morphs = in_sight and bool(settings.frustum.morph)
    return Drawing(shown, sketch, sketch_passes(on_top=morphs), room, morphs, handles)


def last_drawing(context: Context) -> Drawing | None:
    return changes.watch(context).last(("drawing", context.region.as_pointer()))


def draw_in_world() -> None:
    context = bpy.context
    watch, region, space = changes.watch(context), context.region, context.space_data
    view, size = context.region_data.perspective_matrix.copy(), (region.width, region.height)
    switches = space.overlay.show_overlays, space.show_region_ui, not space.local_view
    name, key = ("drawing", region.as_pointer()), (watch.revision, view, size, switches)
    if drawing := watch.keep(name, key, lambda: _make_drawing(context)):
        if drawing.morphs:
            morph_meshes.draw(context, drawing.shown)
        drawing.sketch.draw(drawing.passes, size)


def labels(context: Context, drawing: Drawing) -> Captions:
    covered = live_view.covered(context)
    placed: Captions = changes.watch(context).keep(
        ("labels", context.region.as_pointer()),
        (drawing, covered),
        lambda: drawing.sketch.place_labels(context, drawing.room, covered),
    )
    return placed


def draw_labels() -> None:
    context = bpy.context
    if drawing := last_drawing(context):
        labels(context, drawing).draw()
