"""The cameras in three.js's JSON: that of `Object3D.toJSON`, or a project from its editor.

Each object has its local matrix by columns. The projection follows `updateProjectionMatrix`.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...core.camera.conventions import make_convention
from ...core.maths.projections import frustum, ortho
from ...core.maths.transforms import Array
from ..reading.builder import CameraBuilder
from ..reading.calibration import inverse_of_pose
from ..reading.members import Members, has_keys
from ..reading.source_errors import MalformedError, UnknownSourceError
from ..reading.structure import arranged


def _cameras(node: Members, world: Array) -> Iterator[tuple[Members, Array]]:
    """Each camera in and below an object, with its world matrix. `world` is the parent's."""
    is_camera = node.text("type").lower() in ("perspectivecamera", "orthographiccamera")
    if is_camera or node.has("matrix"):
        world = world @ arranged(node.numbers("matrix", 16), "columns")
    if is_camera:
        # three.js leaves a camera's scale out of its view matrix.
        yield node, world / (*np.linalg.norm(world[:3, :3], axis=0), 1)
    for child in node.children("children"):
        yield from _cameras(child, world)


def _projection(camera: Members) -> Array:
    near, far, zoom = camera.number("near"), camera.number("far"), camera.number("zoom", 1)
    if camera.has("fov"):
        aspect, angle = camera.number("aspect"), math.radians(camera.number("fov"))
        film_width = np.float64(camera.number("filmGauge", 35) * min(aspect, 1))
        centre = np.array([near * camera.number("filmOffset", 0) / film_width, 0])
        extent = 2 * near * math.tan(angle / 2) * np.array([aspect, 1]) / zoom
    else:
        edges = np.reshape(list(map(camera.number, ("left", "bottom", "right", "top"))), (2, 2))
        centre, extent = edges.mean(axis=0), (edges[1] - edges[0]) / zoom
    left, top = centre + extent * (-0.5, 0.5)
    # setViewOffset makes the picture a tile of a larger one.
    if (tile := camera.child("view")).get("enabled", tile.has("fullWidth")):
        pixel = extent / (tile.number("fullWidth"), tile.number("fullHeight"))
        left, top = (left, top) + pixel * (tile.number("offsetX"), -tile.number("offsetY"))
        extent = pixel * (tile.number("width"), tile.number("height"))
    if not (near < far and 1e-30 < np.abs(extent).min() <= np.abs(extent).max() < 1e30):
        raise MalformedError("a camera's frustum has no volume")
    build = frustum if camera.has("fov") else ortho
    return build(left, left + extent[0], top - extent[1], top, near, far)


def read(root: Members, builder: CameraBuilder) -> None:
    parts = (root.raw, root.get("camera"), root.get("scene"))
    nodes = [
        Members(part).child("object") for part in parts if has_keys(part, "metadata", "object")
    ]
    cameras = [camera for node in nodes for camera in _cameras(node, np.eye(4))]
    if nodes and not cameras:
        raise UnknownSourceError("It is a three.js scene that has no camera")
    for number, (camera, pose) in enumerate(cameras, 1):
        name = camera.text("name") or "Camera"
        # Some exporters write such a placeholder beside the scene's real cameras.
        if len(cameras) > 1 and camera.number("fov", 1) == 0:
            builder.leave_out([name], "no-field-of-view")
            continue
        axes = builder.world().world_axes if builder.hints.has_world_axes else None
        stated = make_convention("threejs", world_axes=axes, unit_scale=builder.world().unit_scale)
        builder.result.stated = stated
        view = builder.add_matrices(inverse_of_pose(pose, number), _projection(camera), stated)
        view.name = f"{name} {number}" if name in (other.name for other in builder.views) else name
    root.skip("metadata", "object")
