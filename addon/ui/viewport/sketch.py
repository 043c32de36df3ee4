"""Lines, faces and labels in the world, drawn in a fixed number of calls however many they are."""

from __future__ import annotations

from typing import Any

import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix
from numpy.typing import ArrayLike

from ...core.maths.transforms import Array, to_clip
from ..overlay_colors import Color
from ..widgets import ui_scale
from .captions import Box, Captions

# How much of its strength a shape keeps where the scene hides it.
_HIDDEN = 0.45
_SHADERS = {"TRIS": "FLAT_COLOR", "LINES": "POLYLINE_SMOOTH_COLOR"}

# The projection and the depth test of each pass.
Passes = tuple[tuple[Matrix, str], ...]


class Sketch:
    """The overlay's geometry. It is uploaded at the first draw, and reused after that."""

    def __init__(self, context: Context) -> None:
        self._line_width = 1.5 * ui_scale(context)
        self._parts: dict[str, list[tuple[Array, Array]]] = {kind: [] for kind in _SHADERS}
        self._labels: list[tuple[Array, str, Color]] = []
        self._batches: list[list[tuple[Any, Any]]] | None = None
        self._lines = gpu.shader.from_builtin(_SHADERS["LINES"])

    def add(self, kind: str, points: ArrayLike, color: Color, alpha: ArrayLike = 1) -> None:
        """Points in pairs for "LINES", and in threes for "TRIS". `alpha` repeats along them."""
        rows = np.asarray(points, np.float32).reshape(-1, 3)
        if len(rows):
            colors = np.empty((len(rows), 4), np.float32)
            colors[:, :3] = color
            colors.reshape(-1, np.size(alpha), 4)[..., 3] = alpha
            self._parts[kind].append((rows, colors))

    def label(self, points: ArrayLike, text: str, color: Color) -> None:
        lighter = tuple(0.35 + 0.65 * channel for channel in color)
        self._labels.append((np.reshape(points, (-1, 3)), text, lighter))

    def _upload(self, strength: float) -> list[tuple[Any, Any]]:
        batches = []
        for kind, parts in self._parts.items():
            if parts:
                points, colors = (np.concatenate(column) for column in zip(*parts, strict=True))
                colors[:, 3] *= strength
                shader = gpu.shader.from_builtin(_SHADERS[kind])
                batches.append(
                    (shader, batch_for_shader(shader, kind, {"pos": points, "color": colors}))
                )
        return batches

    def draw(self, passes: Passes, size: tuple[int, int]) -> None:
        if self._batches is None:
            self._batches = [self._upload(_HIDDEN), self._upload(1 - _HIDDEN / 2)]
        self._lines.uniform_float("viewportSize", size)
        self._lines.uniform_float("lineWidth", self._line_width)
        # Set directly: `gpu_state` would add about a tenth of a millisecond to every redraw.
        gpu.state.blend_set("ALPHA")
        gpu.state.depth_mask_set(False)
        for (matrix, depth_test), batches in zip(passes, self._batches, strict=True):
            gpu.matrix.load_projection_matrix(matrix)
            gpu.state.depth_test_set(depth_test)
            for shader, batch in batches:
                batch.draw(shader)
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")

    def place_labels(self, context: Context, room: Box, covered: tuple[Box, ...]) -> Captions:
        """Each label beside the first of its points that is in `room` and not `covered`."""
        captions, region = Captions(context, covered), context.region
        for points, text, color in self._labels:
            for x, y, _, w in to_clip(context.region_data.perspective_matrix, points).tolist():
                if w > 0:
                    at = (x / w + 1) / 2 * region.width, (y / w + 1) / 2 * region.height
                    if room.fractions(*at) and not any(box.fractions(*at) for box in covered):
                        captions.add_beside(*at, room, text, color=color)
                        break
        return captions


def sketch_passes(on_top: bool = False) -> Passes:
    """Faintly through the scene and past the viewport's clip range, then in full where seen.

    With `on_top`, nothing hides the second pass. The morphed meshes need that, as their depths
    cannot be compared with the viewport's.
    """
    projection = gpu.matrix.get_projection_matrix()
    opened, (_, _, w_from_z, orthographic) = projection.copy(), projection[3]
    opened[2] = (0, 0, 0, 0) if orthographic else (0, 0, w_from_z, projection[2][3])
    return (opened, "NONE"), (projection, "NONE" if on_top else "LESS_EQUAL")
