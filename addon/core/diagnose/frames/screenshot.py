"""An engine's screenshot against Blender's outlines.

Colours and lighting differ between renderers, so only edges can be compared: Blender's outlines
should lie on edges of the screenshot. The screenshot may have many more, from textures and shadows.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...camera.conventions import Convention
from ...camera.pinhole import Camera, pixel_rays
from ...errors import quoted
from ...maths.transforms import Array
from ..causes import Reference
from ..digits import Given
from ..findings import Diagnosis
from .alignment import (
    ALIGNED,
    FLIPS,
    Cost,
    displacement,
    distinct,
    nearest_in_family,
    refine,
    search,
    simpler_alignments,
)
from .inputs import BlenderFrame
from .pixel_differences import (
    FEWEST_PIXELS,
    grown,
    id_edges,
    nearer_silhouettes,
    regions,
    silhouettes,
)
from .projection_causes import (
    engine_camera,
    engine_projection,
    least_error,
    projection_findings,
    viewport_finding,
)
from .residuals import closeness, distance_of, slope_and_bend

# The edges are found at about this width, where anti-aliasing and JPEG blocks no longer show.
_WORKING_WIDTH = 640
_DIRECTIONS = 8
_POINTS = 1200
# The evidence for a verdict: the share of the outline that lies on edges, and by how much that
# exceeds what the same outline finds a few pixels to any side.
_SUPPORT_OF_MATCH, _SUPPORT_OF_CAMERA, _SUPPORT_OF_CAUSE, _MARGIN = 0.9, 0.85, 0.75, 0.2
# The differences in colour between neighbouring pixels that surely are an edge, and that are none.
_CLEAR_STEP, _NO_STEP = 0.03, 0.008
# How much more support a cause needs than any other alignment has.
_LEAD = 0.15
# In pixels at the working width.
_SHORTEST_OUTLINE = 80
_CANNOT_TELL = Diagnosis(
    unexplained=("screenshot",),
    summary=(
        "Diagnose cannot tell from the edges whether this is Blender's view. Look at the outlines "
        "in the comparison picture, or give a depth dump as --depth.",
    ),
)
_LOOKALIKES = {
    "shift": "The picture is moved, by a lens shift or by a camera that turned or moved sideways.",
    "field-of-view": "The picture is zoomed, by the field of view or by a move along the view.",
}


@dataclass(frozen=True, eq=False)
class ScreenshotComparison:
    """A diagnosis, with Blender's frame and the screenshot's colours."""

    diagnosis: Diagnosis
    frame: BlenderFrame
    colors: Array


def _blurred(picture: Array, radius: int) -> Array:
    """The mean over a square, in the last two axes."""
    for axis in (-1, -2):
        padding = [(0, 0)] * picture.ndim
        padding[axis] = radius + 1, radius
        sums = np.moveaxis(np.cumsum(np.pad(picture, padding, mode="edge"), axis), axis, 0)
        picture = np.moveaxis(sums[2 * radius + 1 :] - sums[: -2 * radius - 1], 0, axis)
    return np.asarray(picture / (2 * radius + 1) ** 2)


def _direction_bins(across: Array, down: Array) -> Array:
    """The direction of a gradient, whatever its sign."""
    return np.asarray(
        np.rint(np.arctan2(down, across) / np.pi * _DIRECTIONS).astype(int) % _DIRECTIONS
    )


def _edge_maps(colors: Array) -> Array:
    """For each direction, the pixels (directions, height, width) at which such an edge peaks."""
    factor = max(1, round(colors.shape[1] / _WORKING_WIDTH))
    height, width = (max(2, side // factor) for side in colors.shape[:2])
    # Cell borders that span the whole picture, so that positions keep their meaning.
    small = colors
    for axis, count in enumerate((height, width)):
        starts = np.rint(np.arange(count) * colors.shape[axis] / count).astype(int)
        small = np.add.reduceat(small, starts, axis)
        small /= np.diff(starts, append=colors.shape[axis]).reshape(-1, *[1] * (2 - axis))
    padded = np.pad(np.moveaxis(small, -1, 0), ((0, 0), (1, 1), (1, 1)), mode="edge")
    across, down = padded[:, :, 2:] - padded[:, :, :-2], padded[:, 2:] - padded[:, :-2]
    across = (across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:]) / 4
    down = (down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]) / 4
    strongest = np.hypot(across, down).argmax(axis=0)[None]
    across, down = (np.take_along_axis(part, strongest, 0)[0] for part in (across, down))
    strength = np.hypot(across, down)
    # An edge stands out from the texture around it.
    is_edge = (strength > 0.02) & (strength > 1.3 * _blurred(strength, 4))
    bins = _direction_bins(across, down)
    apart = np.abs(bins - np.arange(_DIRECTIONS)[:, None, None])
    return np.asarray(is_edge & (np.minimum(apart, _DIRECTIONS - apart) <= 1))


class _Outline:
    """Points on Blender's silhouettes, and how well they lie on a screenshot's edges."""

    def __init__(self, frame: BlenderFrame, colors: Array) -> None:
        values = closeness(frame.linear.astype(float), frame.camera)
        height, width = values.shape
        places = np.flatnonzero(silhouettes(values))
        chosen = np.random.default_rng(0).permutation(places)[:_POINTS]
        rows, columns = np.divmod(chosen, width)
        down, across = np.gradient(_blurred(values, max(1, round(width / _WORKING_WIDTH))))
        self.normals = np.array([across[rows, columns], down[rows, columns]])
        self.points = np.array([(2 * columns + 1) / width - 1, (2 * rows + 1) / height - 1])
        self.length = len(places) / 2 * min(1, _WORKING_WIDTH / width)
        self.edges = _edge_maps(colors).astype(np.float32)
        self._near_edges = np.array([grown(direction) for direction in self.edges])
        # A silhouette belongs to the object on its nearer side.
        is_front = nearer_silhouettes(values)[rows, columns]
        self._distances = distance_of(grown(values)[rows, columns], frame.camera)
        self._owners = np.where(is_front, frame.ids[rows, columns], 0)
        self.size = np.array(self.edges.shape[:0:-1])

    def _look_up(self, maps: Array, alignments: Array, count: int) -> tuple[Array, Array]:
        """The maps' values (alignments, points), and whether each point is in the screenshot."""
        scales, offsets = alignments[:, :2, None], alignments[:, 2:, None]
        places = ((self.points[:, :count] - offsets) / scales + 1) * self.size[:, None] / 2
        inside = ((places >= 1) & (places < self.size[:, None] - 1)).all(axis=1)
        column, row = np.moveaxis(np.where(inside[:, None], places, 0).astype(np.int32), 1, 0)
        bins = _direction_bins(*self.normals[:, :count])
        mirrored = (scales[:, 0] * scales[:, 1]) < 0
        return maps[np.where(mirrored, -bins % _DIRECTIONS, bins), row, column] * inside, inside

    def cost(self, radius: int, count: int) -> Cost:
        """Low where the points are within about `radius` pixels of edges, more than by chance."""
        near = _blurred(_blurred(self.edges, radius // 2), radius - radius // 2)
        if radius > 1:
            near = np.minimum(near * radius, 1)
        maps = (near - _blurred(near, 3 * radius + 3)).astype(np.float32)

        def cost(alignments: Array) -> Array:
            values, inside = self._look_up(maps, alignments, count)
            # A few points fit anywhere, so the mean is discounted for points that are outside.
            counts = inside.sum(axis=1)
            return np.asarray(-values.sum(axis=1) / (counts + 0.15 * inside.shape[1]))

        return cost

    def evidence(self, alignment: Array) -> tuple[float, float]:
        """The share of the outline that lies on edges, and its least loss when it is disturbed.

        It is moved and zoomed along each axis, so a straight horizon alone is no evidence.
        """
        step = 5 * 2 / self.size
        moves = [(0, 0, x, y) for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1))]
        tried = alignment + np.array([(0, 0, 0, 0), *moves]) * np.tile(step * alignment[:2], 2)
        values, inside = self._look_up(self._near_edges, tried, _POINTS)
        if inside[0].mean() * self.length < _SHORTEST_OUTLINE or inside[0].mean() < 0.2:
            return 0.0, 0.0
        shares = values.sum(axis=1) / np.maximum(inside.sum(axis=1), 1)
        return float(shares[0]), float(shares[0] - shares[1:].max())

    def unsupported_ids(self) -> list[int]:
        """The objects that have much of their outline where the screenshot has no edge."""
        (on_edge,), (inside,) = self._look_up(self._near_edges, ALIGNED[None], _POINTS)
        ids, counts = np.unique(self._owners[inside & (self._owners > 0)], return_counts=True)
        return [
            value
            for value in ids[counts >= 10].tolist()
            if on_edge[inside & (self._owners == value)].mean() < 0.6
        ]

    def could_be_a_move(self, camera: Camera, alignment: Array) -> bool:
        """Whether a camera that moves and turns a little gives what an alignment does."""
        half = np.array([[camera.width], [camera.height]]) / 2
        seen = (self.points - alignment[2:, None]) / alignment[:2, None]
        shown = (np.abs(seen) < 1).all(axis=0)
        origins, rays = pixel_rays(camera, *((self.points[:, shown] + 1) * half))
        points = origins + rays * self._distances[shown, None]
        # Each point has to land on its new ray, which is linear in a move and in a small turn.
        new_origins, new_rays = pixel_rays(camera, *((seen[:, shown] + 1) * half))
        weights = np.ones(len(points)) if camera.orthographic else 1 / self._distances[shown]
        normals = np.stack([np.cross(new_rays, axis) * weights[:, None] for axis in np.eye(3)[:2]])
        system = np.concatenate([normals, np.cross(points, normals)], axis=-1).reshape(-1, 6)
        gaps = (normals * (new_origins - points)).sum(axis=-1).ravel()
        left_over = np.abs(system @ np.linalg.lstsq(system, gaps, rcond=None)[0] - gaps)
        return bool(np.quantile(left_over, 0.9) * camera.fx * self.size[0] / camera.width < 1.5)

    def uncertainty(self, alignment: Array) -> float:
        """In pixels at the picture's border: a small outline fixes the scale only roughly."""
        spread = (self.points.std(axis=1) / np.abs(alignment[:2])).min()
        return float(np.clip(0.12 / spread, 0.5, 4))


def _best_alignments(outline: _Outline, frame: BlenderFrame) -> Array:
    width = int(outline.size[0])
    rough = search(outline.cost(max(2, round(width / 60)), 300), frame.camera)
    flips = np.hstack([FLIPS, np.zeros((4, 2))])
    closer = refine(outline.cost(2, 600), np.vstack([rough, flips]), 0.02, 1.5 / width)[0]
    return refine(outline.cost(1, _POINTS), distinct(closer, 0.02, 4), 2 / width, 0.3 / width)[0]


def _simplest(outline: _Outline, camera: Camera, best: Array) -> Array | None:
    """An alignment that one mistake gives, and that has as much support as `best`."""
    width, support = int(outline.size[0]), outline.evidence(best)[0]
    cost, options = outline.cost(1, _POINTS), []
    for origin, directions in simpler_alignments(camera, best):
        start = nearest_in_family(best, origin, directions)
        (alignment,), (loss,) = refine(cost, start[None], 4 / width, 0.3 / width, directions)
        if outline.evidence(alignment)[0] > support - 0.03:
            options.append((len(directions), float(loss), alignment))
    return min(options, key=lambda option: option[:2])[2] if options else None


def _neighbour_pairs(picture: Array) -> Iterator[tuple[Array, Array]]:
    """Each pixel with the one to its right, and then with the one below it."""
    padded = np.pad(picture, ((0, 1), (0, 1), *[(0, 0)] * (picture.ndim - 2)), mode="edge")
    yield picture, padded[:-1, 1:]
    yield picture, padded[1:, :-1]


def _disagreements(frame: BlenderFrame, colors: Array) -> tuple[Array, Array]:
    """The screenshot's edges where Blender has none, and the objects' outlines that it lacks."""
    values = closeness(frame.linear.astype(float), frame.camera)
    slope, bend = slope_and_bend(values)
    has_edge = id_edges(frame.ids) | (bend > 0.02 * slope + 3e-6 * values)
    is_silhouette = silhouettes(values)
    stray, lacking = np.zeros((2, *values.shape), bool)
    pairs = map(_neighbour_pairs, (colors, has_edge, is_silhouette, frame.ids))
    for color, edge, silhouette, ids in zip(*pairs, strict=True):
        step = np.abs(color[0] - color[1]).max(axis=2)
        stray |= (step > _CLEAR_STEP) & ~edge[0] & ~edge[1]
        lacking |= (step < _NO_STEP) & silhouette[0] & silhouette[1] & (ids[0] != ids[1])
    return stray, lacking


def _match(outline: _Outline, frame: BlenderFrame, colors: Array) -> Diagnosis:
    """The verdict where no other alignment is better than Blender's own.

    Outlines that lie on edges show that the camera is right. They do not rule out holes, back faces
    or extra objects, so a match also needs every edge of the screenshot to be one of Blender's.
    """
    support, margin = outline.evidence(ALIGNED)
    if support < _SUPPORT_OF_CAMERA or margin < _MARGIN:
        return _CANNOT_TELL
    fact = (
        f"The camera lines up: {support:.0%} of Blender's outlines lie on the screenshot's edges."
    )
    stray, lacking = _disagreements(frame, colors)
    allowed = FEWEST_PIXELS * max(1, frame.camera.width / _WORKING_WIDTH)
    longest_gap = np.bincount(regions(grown(lacking))[lacking], minlength=1).max()
    if unseen := [frame.names.get(value, "") for value in outline.unsupported_ids()]:
        doubt = f"It lacks the outline of {quoted(unseen)}, which may differ or have low contrast."
    elif support < _SUPPORT_OF_MATCH or longest_gap > allowed:
        doubt = "It lacks some of them, where an object may differ or have low contrast."
    elif stray.sum() > allowed:
        doubt = "It has other edges too, which may be textures, shadows or objects that differ."
    else:
        line = (
            "The edges match: the screenshot has Blender's outlines to about a pixel, and no edge "
            "where Blender has none. A screenshot does not show depth."
        )
        return Diagnosis(engine=frame.camera, summary=(line,))
    fix = "To check the objects, give a depth dump, or draw without textures and shadows."
    return replace(_CANNOT_TELL, engine=frame.camera, summary=(f"{fact} {doubt} {fix}",))


def _named(outline: _Outline, reference: Reference, alignment: Array, pixels: float) -> Diagnosis:
    """The causes of an alignment that is known to within `pixels`."""
    camera = reference.camera
    error_pixels = displacement(alignment, ALIGNED, (camera.width, camera.height))
    matrix = engine_projection(reference, alignment, None)
    findings = projection_findings(reference, Given(matrix, least_error(reference, matrix, pixels)))
    viewport = viewport_finding(camera, alignment, pixels, blank_outside=False)
    if viewport and error_pixels > 0.1 * camera.width:
        findings = [viewport]
    findings = [finding for finding in findings if finding.cause != "half-pixel"]
    # Parallax that takes only a part of the outline off its edges is a sign of a move too.
    is_exact = outline.evidence(alignment)[0] >= _SUPPORT_OF_MATCH
    for finding in findings:
        if finding.cause in _LOOKALIKES and (
            not is_exact or outline.could_be_a_move(camera, alignment)
        ):
            line = f"{_LOOKALIKES[finding.cause]} Its edges do not tell which. A depth dump will."
            return replace(_CANNOT_TELL, summary=(line,))
    if not findings:
        return _CANNOT_TELL
    engine = engine_camera(camera, alignment) if (alignment[:2] > 0).all() else None
    line = f"The picture is off by up to {error_pixels:,.0f} px."
    return Diagnosis(tuple(findings), error_pixels=error_pixels, engine=engine, summary=(line,))


def _diagnose(
    outline: _Outline, frame: BlenderFrame, colors: Array, convention: Convention
) -> Diagnosis:
    if outline.length < _SHORTEST_OUTLINE:
        return _CANNOT_TELL
    camera, working_size = frame.camera, (int(outline.size[0]), int(outline.size[1]))
    best, *others = _best_alignments(outline, frame)
    support, margin = outline.evidence(best)
    pixels = outline.uncertainty(best)
    is_near = displacement(best, ALIGNED, working_size) < 4 * pixels
    if outline.evidence(ALIGNED)[0] >= support - (0.02 if is_near else 0):
        return _match(outline, frame, colors)
    rivals = [rival for rival in others if displacement(rival, best, working_size) > 8 + 4 * pixels]
    lead = support - max(outline.evidence(rival)[0] for rival in (ALIGNED, *rivals))
    if support < _SUPPORT_OF_CAUSE or margin < _MARGIN or lead < _LEAD:
        return _CANNOT_TELL
    # A scene that a wide view shrinks to a speck shows neither its scale nor its aspect.
    if pixels > 1.5 and np.abs(best[:2]).max() > 2:
        return _CANNOT_TELL
    simplest = _simplest(outline, camera, best)
    if simplest is None:
        return _CANNOT_TELL
    reference = Reference(frame.lens, camera, convention)
    return _named(outline, reference, simplest, 1.5 * pixels * camera.width / working_size[0])


def compare_screenshot(
    colors: Array, frame: BlenderFrame, convention: Convention
) -> ScreenshotComparison:
    """`frame` is Blender's at the screenshot's size."""
    with np.errstate(all="ignore"):
        outline = _Outline(frame, colors)
        return ScreenshotComparison(_diagnose(outline, frame, colors, convention), frame, colors)
