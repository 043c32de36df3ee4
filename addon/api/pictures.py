"""A shot's pictures: depth from either device, with the layers that line up with it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, replace

from ..core.camera.blender_camera import region
from ..core.camera.pinhole import Camera
from ..core.camera.rounding import far_from_origin, rounding_warning, too_coarse
from ..core.depth.geometry import Geometry, Hits
from ..core.depth.precision import DepthBuffer
from ..core.depth.z_fighting import ZFighting, find_z_fighting
from ..core.depth_views import make_depth_view
from ..core.errors import ClipspaceError
from ..core.maths.transforms import Array
from ..core.pictures.side_by_side import depth_picture
from ..core.records import DepthView, Label
from ..core.view_plan import PlannedView, Views
from ..options import DepthOptions
from ..scene.cameras import read_output
from ..scene.contents.instances import InstanceTable
from ..scene.contents.materials import effective_override
from ..scene.contents.shapes import NOT_TRIANGLES
from ..scene.depth import gpu_depth
from ..scene.depth.caveats import Caveats
from ..scene.depth.color import ColorRenderer, decoded
from ..scene.depth.cycles_depth import CyclesDevice
from ..scene.depth.ids import IdTable, Numbering
from ..scene.depth.surfaces import read_geometry
from ..scene.evaluation.evaluator import Needs
from ..scene.evaluation.snapshots import Evaluation, Snapshot
from ..scene.gpu_start import require_gpu
from ..scene.lettering import glyphs
from .jobs import Job, finish
from .objects import NOTHING_RENDERS
from .shots import Shot

MAX_PIXELS = 8192 * 8192


@dataclass(frozen=True, eq=False)
class Depth:
    """What was rendered of one picture, in Blender's world. `color` is a PNG file."""

    buffer: DepthBuffer
    hits: Hits
    z_fighting: ZFighting | None = None
    labels: dict[int, Label] | None = None
    color: bytes | None = None

    @property
    def linear(self) -> Array:
        return self.hits.linear

    def picture(
        self,
        colors: str = "color",
        shown_range: tuple[float, float] | None = None,
        stretch: bool = False,
    ) -> Array:
        return depth_picture(
            self.buffer, self.linear, glyphs(), self.z_fighting, colors, shown_range, stretch
        )

    def in_target(self, options: DepthOptions, *, with_color: bool) -> DepthView:
        return replace(
            make_depth_view(self.buffer, self.hits, radial=options.radial, points=options.points),
            labels=self.labels,
            color=decoded(self.color) if self.color and with_color else None,
            z_fighting=self.z_fighting.map if self.z_fighting else None,
        )


@dataclass(frozen=True, eq=False)
class _SceneRead:
    """What is read of one evaluation: Cycles' picture for each eye, and triangles for the GPU."""

    rendered: list[Hits] | None
    geometry: Geometry | None
    ids: IdTable | None


def depth_alone(options: DepthOptions) -> DepthOptions:
    return replace(options, color=False, normals=False, ids=False)


class DepthRenderer(ExitStack):
    """Renders a shot's views. The devices keep the scene from one view to the next.

    Leaving its `with` block gives the shot the warnings, and takes Cycles' settings off the scene.
    """

    def __init__(self, shot: Shot, options: DepthOptions) -> None:
        super().__init__()
        left, right, bottom, top = region(read_output(shot.scene))
        if (pixels := (right - left) * (top - bottom)) > MAX_PIXELS:
            raise ClipspaceError(
                f"The picture has {pixels:,} pixels, and the limit for depth is "
                f"{MAX_PIXELS:,}. Lower the resolution percentage, or crop to a render region."
            )
        evaluator, on_gpu = shot.evaluator, options.device == "gpu"
        self._shot, self._options = shot, options
        self._numbering = Numbering(evaluator.temporary_objects) if options.ids else None
        self._gpu_pass, self._cycles = None, None
        if on_gpu or options.z_fighting:
            require_gpu()
            with_layers = on_gpu and (options.normals or options.ids)
            self._gpu_pass = gpu_depth.DepthPass(options.z_fighting, with_layers)
        self._color = ColorRenderer(evaluator) if options.color else None
        if not on_gpu:
            self._cycles = CyclesDevice(evaluator, options.normals, self._numbering)
            self.callback(self._cycles.overrides.clear)
        self._caveats = Caveats(
            shot.scene, on_gpu=bool(self._gpu_pass), on_cpu=not on_gpu, ids=options.ids
        )
        self._coarse: set[str] = set()
        self._draws_anything: bool | None = None
        self.callback(self._warn)

    def _warn(self) -> None:
        self._shot.warn(self._caveats.warnings() + rounding_warning(self._coarse))
        if self._draws_anything is False:
            self._shot.warn([NOTHING_RENDERS])

    def _read(self, evaluation: Evaluation) -> _SceneRead:
        scene, layer, cycles = self._shot.scene, self._shot.view_layer, self._cycles
        table = cycles.prepare(evaluation) if cycles else evaluation.read_table()
        override = effective_override(scene, layer.material_override)
        if cycles:
            override = cycles.users_override()

        def note_caveats() -> None:
            drawn = [p for p in table.prototypes if p.visible and (p.shown or p.hair)]
            self._caveats.note(drawn, override)
            has_geometry = any(proto.type in ("MESH", *NOT_TRIANGLES) for proto in drawn)
            self._draws_anything = self._draws_anything or has_geometry

        table.cached((self, override), note_caveats)
        for camera in filter(far_from_origin, evaluation.cameras):
            self._note_coarse(table, camera)
        geometry = None
        if self._gpu_pass:
            threshold = evaluation.depsgraph.view_layer_eval.pass_alpha_threshold
            normals = self._options.normals and not cycles
            geometry = read_geometry(table, evaluation.depsgraph, override, threshold, normals)
        ids = self._numbering.ids_of(table) if self._numbering else None
        return _SceneRead(cycles.render(evaluation, table) if cycles else None, geometry, ids)

    def _note_coarse(self, table: InstanceTable, camera: Camera) -> None:
        indices = set(table.prototype_index[too_coarse(camera, table.matrices)].tolist())
        prototypes = (table.prototypes[index] for index in indices)
        self._coarse.update(p.original.name for p in prototypes if p.seen and p.type == "MESH")

    def _finish(self, camera: Camera, read: _SceneRead, hits: Hits | None) -> Depth:
        options, geometry, ids = self._options, read.geometry, read.ids
        buffer, z_fighting = DepthBuffer(camera, self._shot.convention, options.depth_buffer), None
        if self._gpu_pass and geometry:
            first = self._gpu_pass.draw(camera, geometry)
            if options.z_fighting:
                second = self._gpu_pass.draw(camera, geometry, behind=first.texture)
                z_fighting = find_z_fighting(buffer, geometry, first.values, second.values)
            row_ids = ids.values[geometry.table_rows] if ids else None
            hits = hits or gpu_depth.hits(first, camera, options.normals, row_ids)
        assert hits
        labels = ids.labels(hits.ids) if ids and hits.ids is not None else None
        return Depth(buffer, hits, z_fighting, labels)

    def _pictures(self, snapshot: Snapshot[_SceneRead]) -> list[Depth]:
        read = snapshot.content
        pictures = [
            self._finish(camera, read, read.rendered[eye] if read.rendered else None)
            for eye, camera in enumerate(snapshot.cameras)
        ]
        if not self._color:
            return pictures
        with self._cycles.overrides.lifted() if self._cycles else nullcontext():
            files = self._color.render(snapshot.view, snapshot.cameras)
        return [replace(depth, color=file) for depth, file in zip(pictures, files, strict=True)]

    def render(
        self, use: Callable[[PlannedView, list[Depth]], object], views: Views | None = None,
        alpha_threshold: float | None = None,
    ) -> Job[None]:  # fmt: skip
        """Give `use` each planned view, or each of `views`, with a picture for each eye.

        On the CPU, `alpha_threshold` takes the place of the view layer's.
        """
        if self._cycles:
            self._cycles.alpha_threshold = alpha_threshold
        return self._shot.visit(
            Needs.CYCLES if self._cycles else Needs.GEOMETRY,
            self._read,
            lambda snapshot: use(snapshot.view, self._pictures(snapshot)),
            views,
            one_at_a_time=bool(self._color),
            around=self._cycles.shading if self._cycles else nullcontext,
        )

    def render_view(self, view: PlannedView) -> list[Depth]:
        pictures: list[Depth] = []
        finish(self.render(lambda _, eyes: pictures.extend(eyes), [view]))
        return pictures


def single_depth(shot: Shot, options: DepthOptions, verb: str, eye: str | None) -> Depth:
    """The depth of the one view that the options name. With stereoscopy, that eye's if it is on."""
    with DepthRenderer(shot, depth_alone(options)) as renderer:
        pictures = renderer.render_view(shot.only_view(verb))
    return next((depth for depth in pictures if depth.buffer.camera.stereo_eye == eye), pictures[0])
