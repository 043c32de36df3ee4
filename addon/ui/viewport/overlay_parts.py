"""The parts of the overlay, each added to a sketch."""

from __future__ import annotations

import numpy as np
from bpy.types import Context

from ...core.camera import frustum_shape as shape
from ...core.camera.bounds import BOX_EDGES, STATES, box_corners, measure_boxes
from ...core.camera.conventions import Convention, eye_from_blender_eye
from ...core.camera.morph import box_from_ndc, morph_matrix
from ...core.camera.pinhole import Camera
from ...core.camera.trace import point_at_pixel, trace_point
from ...core.maths.transforms import Array, transform_points
from ...scene.bulk_reads import read_boxes
from ..current import Current
from ..overlay_colors import color
from ..widgets import scene_length
from .sketch import Sketch

_NEAR_FILL, _FAR_FILL = 0.25, 0.05
# The strength of fading edges, at fractions of their length.
_FADE = ((0, 1), (0.45, 1), (0.75, 0.3), (1, 0))
# The least distance between two sections of the morph, as a share of its length.
_SECTION_GAP = 0.08
_BOXED = ("MESH", "CURVE", "SURFACE", "META", "FONT", "CURVES", "POINTCLOUD", "VOLUME")


def add_frustums(
    sketch: Sketch,
    near: Array,
    end: Array,
    whole: Array,
    fill: float = 1,
    tint: str | None = None,
) -> None:
    """Frustums from their near and last sections (n, 4, 3). `tint` replaces all their colours.

    Those that are not `whole` have no plane at their last section, and fade out towards it.
    """
    edges, far = color(tint or "edges"), end[whole]
    sketch.add("LINES", shape.joining(near[whole], far), edges)
    stops = [near[~whole] + (end - near)[~whole] * along for along, _ in _FADE]
    for index in range(1, len(_FADE)):
        alphas = _FADE[index - 1][1], _FADE[index][1]
        sketch.add("LINES", shape.joining(stops[index - 1], stops[index]), edges, alphas)
    for corners, name, alpha in ((near, "near", _NEAR_FILL), (far, "far", _FAR_FILL)):
        sketch.add("LINES", shape.outlines(corners), color(tint or name))
        if fill:
            sketch.add("TRIS", shape.faces(corners), color(tint or name), alpha * fill)
    sketch.add("TRIS", shape.up_markers(np.concatenate([far, near[~whole]])), edges, 0.9)


def add_camera(
    sketch: Sketch,
    camera: Camera,
    convention: Convention,
    sight: float,
    tint: str | None = None,
    filled: bool = False,
) -> tuple[Array, Array]:
    """One frustum. Gives the corners for a label at each end: the far ones stay within `sight`."""
    bounded = shape.has_far_plane(camera, convention)
    length, whole = shape.drawn_to([camera.near], camera.far, bounded, sight)
    labelled = length[0] if whole[0] else max(sight, camera.near)
    near, end, corners = shape.sections(camera, convention, [camera.near, length[0], labelled])
    add_frustums(sketch, near[None], end[None], whole, filled, tint)
    return near, corners


def add_main_frustum(sketch: Sketch, shown: Current, sight: float, filled: bool) -> None:
    camera, convention = shown.camera, shown.convention
    near, end = add_camera(sketch, camera, convention, sight, filled=filled)
    bounded = shape.has_far_plane(camera, convention)
    sketch.label(near, f"Near {scene_length(camera.near)}", color("near"))
    whole = shape.drawn_to(camera.near, camera.far, bounded, sight)[1]
    text = f"{'Far' if whole else 'Continues to'} {scene_length(camera.far)}"
    # The upper corners come first, as the scene's floor often hides the lower ones.
    sketch.label(end[::-1], text if bounded else "No far plane", color("far"))


def add_slices(sketch: Sketch, shown: Current, steps: int) -> None:
    camera, convention = shown.camera, shown.convention
    distances = shape.slice_distances(camera, convention, steps)
    corners = shape.sections(camera, convention, distances)
    sketch.add("LINES", shape.outlines(corners), color("slices"))
    text = f"{1 - 1 / steps:.0%} of the buffer by {scene_length(distances[-1])}"
    sketch.label(corners[-1, 1], text, color("slices"))


def add_axes(sketch: Sketch, context: Context, shown: Current, size: float) -> None:
    theme, convention = context.preferences.themes[0].user_interface, shown.convention
    world = np.linalg.inv(convention.world_from_blender)
    eye = np.linalg.inv(eye_from_blender_eye(convention) @ shown.camera.view)
    for name, frame in (("World", world), ("View", eye)):
        for axis, letter in enumerate("xyz"):
            tip = frame[:3, 3] + frame[:3, axis] * size * convention.unit_scale
            tint = getattr(theme, f"axis_{letter}")[:]
            sketch.add("LINES", [frame[:3, 3], tip], tint)
            sketch.label(tip, f"{name} {letter.upper()}", tint)


def add_boxes(sketch: Sketch, context: Context, shown: Current) -> None:
    _, matrices, boxes = read_boxes(
        [visible for visible in context.visible_objects if visible.type in _BOXED]
    )
    states = measure_boxes(shown.camera, shown.convention, matrices, boxes)[0]
    edges = box_corners(matrices, boxes)[:, BOX_EDGES]
    for number, name in enumerate(STATES):
        sketch.add("LINES", edges[states == number], color(name))


def _add_cross(sketch: Sketch, camera: Camera, point: Array, size: float) -> None:
    arms = np.linalg.inv(camera.view)[:3, :3].T * size
    sketch.add("LINES", shape.joining(point - arms, point + arms), color("ray"))


def add_ray(sketch: Sketch, shown: Current, point: tuple[float, ...]) -> None:
    camera = shown.camera
    traced = trace_point(camera, shown.convention, point)
    distance = abs(traced.linear) / shown.convention.unit_scale
    start = np.linalg.inv(camera.view)[:3, 3]
    text = traced.verdict
    if traced.pixel is not None:
        start, crossing = (
            point_at_pixel(camera, traced.pixel[0], traced.pixel[1], along)
            for along in (0, camera.near)
        )
        side = camera.width / camera.fx * (1 if camera.orthographic else camera.near)
        _add_cross(sketch, camera, crossing, side * 0.06)
        sketch.add("LINES", [start, crossing], color("ray"))
        sketch.label(crossing, "Pixel {:.1f}, {:.1f}".format(*traced.pixel), color("ray"))
        text = f"Depth {traced.depth:.6f}" if traced.visible else text
    sketch.add("LINES", [start, np.array(point)], color("ray"))
    _add_cross(sketch, camera, np.array(point), distance * 0.015)
    sketch.label(point, text, color("ray"))


def _spaced_marks(shown: Current, morph: Array) -> list[float]:
    """Round distances whose sections stay clear of each other and of the clip planes."""
    camera = shown.camera
    distances = [camera.near, *shape.round_distances(camera)]
    centres = transform_points(morph, shape.sections(camera, shown.convention, distances).mean(1))
    along = np.linalg.norm(centres - centres[0], axis=1)
    gap, marks, last = along[-1] * _SECTION_GAP, [], 0.0
    for distance, position in zip(distances, along, strict=True):
        if f"{distance:e}"[0] in "125" and last + gap < position < along[-1] - gap:
            marks.append(distance)
            last = position
    return marks


def add_morph(sketch: Sketch, shown: Current, distance: float, amount: float) -> None:
    """The frustum on its way to the NDC box, with sections that show the squeeze."""
    camera, convention = shown.camera, shown.convention
    morph = morph_matrix(camera, convention, distance, amount)
    marks = _spaced_marks(shown, morph)
    corners = shape.sections(camera, convention, [camera.near, *marks, camera.far])
    moved = transform_points(morph, corners)
    arrived = amount > 0.98
    whole = np.array([arrived or shape.has_far_plane(camera, convention)])
    add_frustums(sketch, moved[:1], moved[-1:], whole, 0.4)
    sketch.add("LINES", shape.outlines(moved[1:-1]), color("slices"), 0.5)
    # The labels take turns round the corners, so that those of close sections stay apart.
    for number, (mark, section) in enumerate(zip(marks, moved[1:], strict=False)):
        sketch.label(section[(3, 0, 2)[number % 3]], scene_length(mark), color("slices"))
    if arrived:
        for name, corner in (
            ("near", (-1, -1, convention.ndc_near)),
            ("far", (1, -1, convention.ndc_far)),
        ):
            sketch.label(
                transform_points(box_from_ndc(camera, distance), corner),
                f"{name.title()} {corner}",
                color(name),
            )
