"""The scene as a source of depth and ids, for whichever views a comparison asks for."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace

from bpy.types import Depsgraph

from ...core.camera.blender_camera import Lens, settings_for
from ...core.depth.geometry import Geometry
from ...core.depth.rasteriser import MAX_TRIANGLES, triangle_count
from ...core.diagnose.frames.inputs import BlenderFrame, SceneState
from ...core.errors import ClipspaceError
from ...core.view_plan import PlannedView
from ...options import DepthOptions
from ...scene import cameras
from ...scene.contents.instances import InstanceTable
from ...scene.contents.unevaluated import read_hierarchy, with_base_meshes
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
        self._shot, self._lens = shot, lens
        self._size = self._own_size = own_size
        self._planned = shot.only_view("diagnose")
        self._renderer: DepthRenderer | None = None
        self._steps = 0
        scene, dependencies = shot.scene, shot.evaluator.dependencies
        self.is_simulated = dependencies.simulation_start is not None
        is_animated = (
            dependencies.keyed_paths
            or dependencies.drivers
            or dependencies.has_frame_handlers
            or self.is_simulated
            or len(cameras.own_cameras(scene)) > 1
        )
        self.frame_range = range(0)
        if is_animated:
            self.frame_range = range(scene.frame_start, scene.frame_end + 1)
        self.camera_names = [camera.name_full for camera in cameras.scene_cameras(scene)]

    def _resize(self, width: int, height: int) -> None:
        if (width, height) != self._size:
            self._size = width, height
            self._shot.evaluator.set_resolution(width, height)

    def _progress(self) -> float:
        """How many steps will follow is not known."""
        self._steps += 1
        return 1 - 0.98**self._steps

    def _render(self, view: PlannedView) -> Job[BlenderFrame]:
        if not self._renderer:
            options = DepthOptions(device="cpu", ids=True)
            self._renderer = self.enter_context(DepthRenderer(self._shot, options))
        pictures: list[Depth] = []
        for _ in self._renderer.render(lambda _, eyes: pictures.extend(eyes), [view]):
            yield self._progress()
        depth = pictures[0]
        camera = depth.buffer.camera
        lens = self._lens if camera.name == self._lens.name else settings_for(camera)[0]
        names = {value: label.name for value, label in (depth.labels or {}).items()}
        assert depth.hits.ids is not None
        return BlenderFrame(camera, lens, depth.linear, depth.hits.ids, names)

    def render_planned(self, shape: tuple[int, ...]) -> Job[BlenderFrame]:
        """The view that the user asked for, at the size of a picture (height, width, ...)."""
        self._resize(shape[1], shape[0])
        return self._render(self._planned)

    def _view(self, frame: int, camera: str | None) -> PlannedView:
        return replace(self._planned, frame=frame, camera=camera or self._planned.camera)

    def render(self, frame: int, camera: str | None) -> Job[BlenderFrame]:
        return self._render(self._view(frame, camera))

    def render_turned(self) -> Job[BlenderFrame | None]:
        (width, height), (own_width, own_height) = self._size, self._own_size
        if width == height or width * own_width != height * own_height:
            return None
        frame = yield from self.render_planned((width, height))
        self._resize(width, height)
        return frame

    def _read_geometry(self, table: InstanceTable, depsgraph: Depsgraph) -> Geometry:
        return read_geometry(table, depsgraph, None, self._shot.view_layer.pass_alpha_threshold)

    def base_meshes(self) -> Job[Geometry | None]:
        def read(evaluation: Evaluation) -> Geometry:
            table = evaluation.read_table()
            return with_base_meshes(table, self._read_geometry(table, evaluation.depsgraph))

        yield self._progress()
        geometry = self._shot.snapshot(self._planned, Needs.GEOMETRY, read).content
        return geometry if triangle_count(geometry) <= MAX_TRIANGLES else None

    def _read_state(self, evaluation: Evaluation) -> SceneState:
        table, depsgraph = evaluation.read_table(), evaluation.depsgraph
        geometry = self._read_geometry(table, depsgraph)
        camera = evaluation.camera_object.evaluated_get(depsgraph)
        hierarchy = read_hierarchy(table, geometry.table_rows, camera)
        return SceneState(evaluation.cameras[0], geometry, hierarchy)

    def state(self, frame: int, camera: str | None = None) -> Job[SceneState | None]:
        yield self._progress()
        try:
            view = self._view(frame, camera)
            state = self._shot.snapshot(view, Needs.GEOMETRY, self._read_state).content
        except ClipspaceError:
            # Such as a panoramic camera, which no engine's matrices can stand for.
            return None
        return state if triangle_count(state.geometry) <= MAX_TRIANGLES else None
