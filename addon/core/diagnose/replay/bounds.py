"""Evidence for the camera where the meshes are in pieces, or most of them are missing."""

from __future__ import annotations

import numpy as np

from ...camera.pinhole import pixel_rays
from ...maths.transforms import Array, transform_points
from ..frames.fitting import Hypothesis
from ..frames.inputs import SceneState
from ..frames.residuals import EnginePixels

_POINTS, _MOST_INSTANCES = 400, 5000
# As a share of a box's diagonal.
_MARGIN = 0.02


def _share_within(scene: SceneState, points: Array) -> float:
    """The share of points in Blender's world that are in some instance's box, or at its origin."""
    within = np.zeros(len(points), bool)
    inverses = np.linalg.pinv(scene.hierarchy.world[: len(scene.geometry.matrices)])
    for mesh, rows in scene.geometry.runs:
        low, high = mesh.vertices.min(axis=0).clip(max=0), mesh.vertices.max(axis=0).clip(min=0)
        margin = _MARGIN * np.linalg.norm(high - low)
        for row in rows:
            local = transform_points(inverses[row], points)
            within |= ((local > low - margin) & (local < high + margin)).all(axis=1)
    return float(within.mean())


def lies_within_objects(scene: SceneState, hypothesis: Hypothesis, samples: EnginePixels) -> bool:
    """Whether all that the engine drew is within the objects' bounds, and not by chance.

    A wrong index buffer joins the right vertices, so its triangles stay within those bounds.
    """
    x, y, decoded = hypothesis.project(samples)
    drawn = np.flatnonzero(~samples.blank & np.isfinite(decoded.distance))[:_POINTS]
    if len(drawn) < _POINTS or len(scene.geometry.matrices) > _MOST_INSTANCES:
        return False
    camera, pose = scene.camera, np.linalg.inv(scene.camera.view)
    origins, rays = pixel_rays(
        camera, (x[drawn] + 1) * camera.width / 2, (y[drawn] + 1) * camera.height / 2
    )
    share, *nearer_and_farther = (
        _share_within(
            scene, transform_points(pose, origins + rays * factor * decoded.distance[drawn, None])
        )
        for factor in (1, 0.6, 1.5)
    )
    return share > 0.97 and max(nearer_and_farther) < 0.6
