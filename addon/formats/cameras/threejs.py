"""The cameras in three.js's JSON: that of `Object3D.toJSON`, or a project from its editor.

Each object has its local matrix by columns. The projection follows `updateProjectionMatrix`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.camera.conventions import make_convention
from ...core.maths.projections import frustum, ortho
from ...core.maths.transforms import Array
from ..reading.engine_cameras import engine_camera
from ..reading.hints import Hints
from ..reading.imported import Imported, as_rig
from ..reading.members import Members, has_keys
from ..reading.source_errors import MalformedError, UnknownSourceError
from ..reading.structure import arranged, inverse_of_pose


def _cameras(node: Members, parent: Array) -> Iterator[tuple[Members, Array]]:
    """Each camera in and below an object, with its world matrix."""
    world = parent @ arranged(node.numbers("matrix", 16), "columns") if "matrix" in node else parent
    if node.text("type").lower() in ("perspectivecamera", "orthographiccamera"):
        node.numbers("matrix")
        yield node, world
    for child in node.children("children"):
        yield from _cameras(child, world)


def _projection(camera: Members) -> Array:
    near, far, zoom = camera.number("near"), camera.number("far"), camera.number("zoom", 1)
    is_perspective, shift = "fov" in camera, 0.0
    if is_perspective:
        aspect, top = (
            camera.number("aspect"),
            near * math.tan(math.radians(camera.number("fov")) / 2),
        )
        centre, extent = np.zeros(2), np.array([2 * top * aspect, 2 * top]) / zoom
        film_width = np.float64(camera.number("filmGauge", 35) * min(aspect, 1))
        shift = near * camera.number("filmOffset", 0) / film_width
    else:
        edges = np.reshape(
            [camera.number(key) for key in ("left", "bottom", "right", "top")], (2, 2)
        )
        centre, extent = edges.mean(axis=0), (edges[1] - edges[0]) / zoom
    left, top = centre + extent * (-0.5, 0.5) + (shift, 0)
    # setViewOffset makes the picture a tile of a larger one.
    if (tile := Members(camera.get("view", {}))).get("enabled", "fullWidth" in tile):
        pixel = extent / (tile.number("fullWidth"), tile.number("fullHeight"))
        left, top = (left, top) + pixel * (tile.number("offsetX"), -tile.number("offsetY"))
        extent = pixel * (tile.number("width"), tile.number("height"))
    if not (near < far and 1e-30 < np.abs(extent).min() <= np.abs(extent).max() < 1e30):
        raise MalformedError("a camera's frustum has no volume")
    build = frustum if is_perspective else ortho
    return build(left, left + extent[0], top - extent[1], top, near, far)


def read(document: Any, hints: Hints) -> Imported | None:
    root = Members(document if has_keys(document) else {})
    parts = (document, root.get("camera"), root.get("scene"))
    objects = [
        Members(part).get("object") for part in parts if has_keys(part, "metadata", "object")
    ]
    if not objects:
        return None
    axes = hints.world.world_axes if hints.has_world_axes else None
    hints.vision_world()
    convention = make_convention("threejs", world_axes=axes, unit_scale=hints.world.unit_scale)
    hints.stated, views = convention, {}
    placed = [pair for node in objects for pair in _cameras(Members(node), np.eye(4))]
    for number, (camera, world) in enumerate(placed, 1):
        # three.js leaves a camera's scale out of its view matrix.
        world[:3, :3] /= np.linalg.norm(world[:3, :3], axis=0)
        view, name = inverse_of_pose(world, number), camera.text("name") or "Camera"
        views[f"{name} {number}" if name in views else name] = engine_camera(
            view, _projection(camera), convention, hints.size_of(None), hints.usual_width
        )
    if not views:
        raise UnknownSourceError("It is a three.js scene that has no camera")
    return replace(as_rig(views, prefix=""), has_clip_range=True)
