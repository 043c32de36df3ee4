"""A scene's right matrices, and a mistake as the matrices that an engine with it draws with.

All matrices are in the target's convention.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...camera.conventions import (
    Convention,
    axes_matrix,
    eye_from_blender_eye,
    projection_matrix,
    view_matrix,
)
from ...camera.pinhole import Camera
from ...depth.geometry import Geometry
from ...maths.transforms import Array, is_rigid
from ..findings import Finding
from ..frames.inputs import SceneState
from ..frames.object_differences import missing_message

# Where a finding's message takes the names of the objects that the mistake changes.
NAMES = "{names}"
# Targets whose world is Blender's still load files that have Y up.
_Y_UP = "x,z,-y"


@dataclass(frozen=True, eq=False)
class Mistake:
    """An MVP for each instance of a scene, and the finding to report if they give the dump.

    `inexactness` is the share of a distance by which the picture may then be off. `camera` is
    the engine's, if the mistake leaves it one.
    """

    finding: Finding
    scene: SceneState
    mvps: Array
    inexactness: float = 0.0
    camera: Camera | None = None


class SceneMatrices:
    """A scene's right matrices. Its methods make a `Mistake` by replacing one of them.

    `axes` is the change of axes that an engine may leave out, or make twice.
    """

    def __init__(self, scene: SceneState, convention: Convention) -> None:
        self.scene, self.convention = scene, convention
        self.projection = projection_matrix(scene.camera, convention)
        self.view = view_matrix(scene.camera, convention)
        self.models = self.in_target(scene.geometry.matrices)
        is_blenders = convention.world_axes == "x,y,z"
        self.axes = axes_matrix(_Y_UP if is_blenders else convention.world_axes)

    def in_target(self, world: Array) -> Array:
        to_mesh = np.linalg.inv(self.convention.mesh_from_blender)
        return np.asarray(self.convention.world_from_blender @ world @ to_mesh)

    def seen_by(self, camera: Camera, finding: Finding) -> Mistake:
        convention = self.convention
        clip_from_world = projection_matrix(camera, convention) @ view_matrix(camera, convention)
        return Mistake(finding, self.scene, clip_from_world @ self.models, camera=camera)

    def with_view(self, view: Array, cause: str, message: str) -> Mistake:
        convention, camera = self.convention, None
        in_blender = (
            np.linalg.solve(eye_from_blender_eye(convention), view) @ convention.world_from_blender
        )
        if is_rigid(in_blender, 1e-4) and not in_blender[3, :3].any():
            camera = replace(self.scene.camera, view=in_blender)
        mvps = self.projection @ view @ self.models
        return Mistake(Finding(cause, message), self.scene, mvps, camera=camera)

    def with_projection(self, projection: Array, cause: str, message: str) -> Mistake:
        return Mistake(Finding(cause, message), self.scene, projection @ self.view @ self.models)

    def with_models(self, models: Array, cause: str, message: str) -> Mistake:
        return Mistake(Finding(cause, message), self.scene, self.projection @ self.view @ models)

    def with_meshes(self, geometry: Geometry, message: str) -> Mistake:
        scene = replace(self.scene, geometry=geometry)
        mvps = self.projection @ self.view @ self.models
        return Mistake(Finding("object-differs", message), scene, mvps)

    def without(self, names: Collection[str]) -> Mistake:
        """Some objects left out, by an MVP that puts all their vertices behind the eye."""
        mvps = self.projection @ self.view @ self.models
        mvps[[name in names for name in self.scene.geometry.names]] = np.diag([0, 0, 0, -1])
        return Mistake(Finding("object-missing", missing_message(NAMES)), self.scene, mvps)
