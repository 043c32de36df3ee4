"""The scene as a source of depth and ids, for whichever views a comparison asks for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...core.camera.blender_camera import Lens, settings_for
from ...core.depth.geometry import Geometry
from ...core.depth.rasteriser import rasterise
from ...core.diagnose.frames.inputs import BlenderFrame
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ...core.view_plan import PlannedView
from ...options import DepthOptions
from ...scene import cameras
from ...scene.depth.surfaces import read_geometry
from ...scene.evaluation.evaluator import Needs
from ...scene.evaluation.snapshots import Evaluation
from ..jobs import Job
from ..pictures import Depth, DepthRenderer
from ..shots import Shot


class SceneFrames(ExitStack):
    """A `FrameSource` that renders with Cycles, which needs no graphics driver.

    `lens` and `own_size` are those of the view that the user asked for.
    """

    def __init__(self, shot: Shot, lens: Lens, own_size: tuple[int, int]) -> None:
        super().__init__()
        self._shot, self._lens, self._size = shot, lens, own_size
        self._planned = shot.only_view("diagnose")
        self._is_cropped = bool(cameras.read_output(shot.scene).crop)
        self._renderer: DepthRenderer | None = None
        self._has_free_camera = False
        self._renders = 0
        scene, dependencies = shot.scene, shot.evaluator.dependencies
        is_animated = (
            dependencies.keyed_paths
            or dependencies.drivers
            or dependencies.has_frame_handlers
            or dependencies.simulation_start is not None
            or len(cameras.own_cameras(scene)) > 1
        )
        self.frame_range = range(
            scene.frame_start, scene.frame_end + 1 if is_animated else -(2**31)
        )
        self.camera_names = [camera.name_full for camera in cameras.scene_cameras(scene)]

    def _resize(self, size: tuple[int, int]) -> None:
        if size != self._size:
            self._shot.evaluator.set_resolution(*size)
            self._size, self._is_cropped = size, False

    def _render(self, view: PlannedView) -> Job[BlenderFrame]:
        if not self._renderer:
            options = DepthOptions(device="cpu", ids=True)
            self._renderer = self.enter_context(DepthRenderer(self._shot, options))
        pictures: list[Depth] = []
        for _ in self._renderer.render(lambda _, eyes: pictures.extend(eyes), [view]):
            # How many renders will follow is not known.
            yield 1 - 0.9**self._renders
        self._renders += 1
        depth = pictures[0]
        camera = depth.buffer.camera
        lens = self._lens if camera.name == self._lens.name else settings_for(camera)[0]
        names = {value: label.name for value, label in (depth.labels or {}).items()}
        assert depth.hits.ids is not None
        return BlenderFrame(camera, lens, depth.linear, depth.hits.ids, names)

    def render_planned(self, shape: tuple[int, ...]) -> Job[BlenderFrame]:
        """The view that the user asked for, at the size of a picture (height, width, ...)."""
        self._resize((shape[1], shape[0]))
        return self._render(self._planned)

    def render(
        self, frame: int, camera: str | None, size: tuple[int, int], view: Array | None = None
    ) -> Job[BlenderFrame | None]:
        # Another resolution would drop the render region that the engine's picture has.
        if not self._is_cropped:
            self._resize(size)
        planned = replace(self._planned, frame=frame, camera=camera or self._planned.camera)
        if view is not None:
            if not self._has_free_camera:
                self._shot.evaluator.use_free_camera(self._lens)
                self._has_free_camera = True
            planned = PlannedView(frame, self._lens.name, np.linalg.inv(view))
        try:
            return (yield from self._render(planned))
        except ClipspaceError:
            # Such as a panoramic camera, which no engine's matrices can stand for.
            return None

    def render_models(
        self, change: Callable[[Array], Array], size: tuple[int, int]
    ) -> Job[BlenderFrame | None]:
        def read(evaluation: Evaluation) -> Geometry:
            threshold = self._shot.view_layer.pass_alpha_threshold
            return read_geometry(evaluation.read_table(), evaluation.depsgraph, None, threshold)

        yield 1 - 0.9**self._renders
        if not self._is_cropped:
            self._resize(size)
        try:
            snapshot = self._shot.snapshot(self._planned, Needs.GEOMETRY, read)
        except ClipspaceError:  # The scene has too many triangles.
            return None
        camera, geometry = snapshot.cameras[0], snapshot.content
        matrices = change(geometry.matrices.astype(float))
        if np.allclose(matrices, geometry.matrices, atol=1e-5):
            return None
        if (linear := rasterise(camera, replace(geometry, matrices=matrices))) is None:
            return None
        return BlenderFrame(camera, self._lens, linear, np.zeros(linear.shape, np.int32), {})
