"""Depth, normals and ids from Cycles on the CPU, which needs no graphics driver."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Material, Object

from ...core.camera.blender_camera import region
from ...core.camera.pinhole import Camera
from ...core.depth.geometry import Hits
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..cameras import read_output
from ..contents.instances import InstanceTable
from ..contents.materials import effect_of, effective_override, engine_of, output_node
from ..evaluation.evaluator import Evaluator
from ..evaluation.private_engine import RenderPass, cycles_class
from ..evaluation.snapshots import Evaluation
from ..temporary import assign, changed, supported, temporary, update
from . import cycles_ids
from .ids import Numbering
from .stand_ins import decides_depth, standing_in

# Cycles writes 1e10 where nothing was hit.
_NOTHING = 9.9e9
_TRANSPARENT_LAYERS = 256
_INDEX_PASS = "Object Index" if bpy.app.version >= (5, 0) else "IndexOB"
# One sample goes through each pixel's centre, so no value is a blend of two surfaces.
_SETTINGS = {
    "samples": 1, "pixel_filter_type": "GAUSSIAN", "filter_width": 0.01, "sample_offset": 0,
    "use_adaptive_sampling": False, "use_layer_samples": "IGNORE", "device": "CPU",
    "use_denoising": False, "use_guiding": False, "time_limit": 0, "max_bounces": 0,
    "use_light_tree": False, "use_auto_tile": False, "use_fast_gi": False,
    "transparent_max_bounces": _TRANSPARENT_LAYERS, "min_transparent_bounces": _TRANSPARENT_LAYERS,
}  # fmt: skip


def _set_up_evaluated(depsgraph: Depsgraph, alpha_threshold: float) -> None:
    """Cycles reads its settings from the evaluated copies, so the user's own stay untouched."""
    scene, layer = depsgraph.scene_eval, depsgraph.view_layer_eval
    update(scene.cycles, **_SETTINGS, **supported(scene.cycles, use_sample_subset=False))
    if engine_of(scene) != "CYCLES":
        update(scene.cycles, use_camera_cull=False, use_distance_cull=False)
        update(scene.cycles, **supported(scene.cycles, feature_set="SUPPORTED"))
    update(scene.render, use_motion_blur=False)
    update(layer, use_volumes=False, pass_alpha_threshold=alpha_threshold)
    for data in bpy.data.cameras:
        if (evaluated := data.evaluated_get(depsgraph)).is_evaluated:
            update(evaluated.dof, use_dof=False)


def _read_passes(result: Any, layer_name: str, camera: Camera) -> dict[str, Array]:
    """One view's passes (height, width, channels), top row first."""
    names = [view.name for view in result.views]
    view_id = names.index(camera.stereo_eye) if camera.stereo_eye in names else 0
    passes = {}
    for render_pass in result.layers[layer_name].passes:
        if render_pass.view_id == view_id and render_pass.name != "Combined":
            values = np.empty((camera.height, camera.width, render_pass.channels), np.float32)
            render_pass.rect.foreach_get(values.ravel())
            passes[render_pass.name] = values[::-1]
    return passes


class CyclesDevice:
    """Renders evaluations with Cycles, which keeps its scene from one to the next.

    One plain material overrides all others, until the render is seen to have one that decides
    depth. Surfaces with less alpha than the view layer's threshold, or than `alpha_threshold` if
    that is set, are looked through. `overrides` holds the changes that last from view to view.
    """

    def __init__(self, evaluator: Evaluator, normals: bool, numbering: Numbering | None) -> None:
        self._scene, self._layer = evaluator.scene, evaluator.view_layer
        if not (cycles_class() and hasattr(self._scene, "cycles")):
            raise ClipspaceError(
                "Depth on the CPU needs Cycles, which is switched off. "
                "Enable it in Preferences > Add-ons, or use the GPU device."
            )
        self._normals, self._numbering = normals, numbering
        self.alpha_threshold: float | None = None
        self._materials: set[Material] = set()
        self._replaced: list[Material] = []
        self._faint: set[Material] = set()
        self._stand_ins = ExitStack()
        passes: list[RenderPass] = [("Depth", 1, "Z", "VALUE")]
        if normals:
            passes.append(("Normal", 3, "XYZ", "VECTOR"))
        if numbering:
            cycles_ids.check_count(numbering.numbers)
            passes += [(name, 1, "X", "VALUE") for name in (_INDEX_PASS, *cycles_ids.MARKS)]
        evaluator.session.passes[:] = passes
        self.overrides = evaluator.new_overrides()
        self.overrides.add(self._view_layer_set_up)

    @contextmanager
    def _view_layer_set_up(self) -> Iterator[None]:
        """These have to be on the original view layer, or the depsgraph would not have them."""
        layer = self._layer
        with ExitStack() as stack:
            self._plain = stack.enter_context(cycles_ids.plain_material())
            empty_world = stack.enter_context(temporary(bpy.data.worlds.new("Clipspace")))
            stack.enter_context(changed(layer, world_override=empty_world))
            stack.callback(update, layer, active_aov_index=layer.active_aov_index)
            for name in cycles_ids.MARKS if self._numbering else ():
                stack.callback(layer.aovs.remove, assign(layer.aovs.add(), type="VALUE", name=name))
            self._users_override = self._our_override = layer.material_override
            stack.callback(lambda: update(layer, material_override=self._users_override))
            yield

    def users_override(self) -> Material | None:
        """The material override that a render would have. A handler may just have set it."""
        if self._layer.material_override != self._our_override:
            self._users_override = self._layer.material_override
        return effective_override(self._scene, self._users_override)

    def _threshold(self) -> float:
        threshold = self.alpha_threshold
        if threshold is None:
            threshold = self._layer.pass_alpha_threshold
        # At 0, Cycles would take even a surface that is not there at all.
        return float(np.float32(max(threshold, 1e-4)))

    def _needs_stand_in(self, material: Material) -> bool:
        output = output_node(material, "CYCLES")
        scatters = output and output.inputs["Volume"].is_linked
        foreign = output != output_node(material, engine_of(self._scene))
        return self._normals or scatters or foreign or decides_depth(material, self._scene)

    def _apply_stand_ins(self) -> None:
        """Keys and handlers can change materials, so they are judged again for every view."""
        self._stand_ins.close()
        scene, override, threshold = self._scene, self.users_override(), self._threshold()
        materials = {override} if override else self._materials
        alphas = {material: effect_of(material, scene).alpha for material in materials}
        self._faint = {m for m, alpha in alphas.items() if alpha is not None and alpha < threshold}
        self._replaced = []
        if any(decides_depth(material, scene) for material in materials):
            self._replaced = list(filter(self._needs_stand_in, materials))
        self._our_override = override if self._replaced else self._plain
        update(self._layer, material_override=self._our_override)
        self._stand_ins.enter_context(standing_in(self._replaced, scene, threshold))

    @contextmanager
    def shading(self) -> Iterator[None]:
        """Each view has to be evaluated and rendered within this block."""
        with self._stand_ins:
            self._apply_stand_ins()
            yield

    def _has_wrong_stand_ins(self, table: InstanceTable) -> bool:
        def used_materials() -> set[Material]:
            visible = (proto for proto in table.prototypes if proto.visible)
            return {slot.original for proto in visible for slot in proto.materials if slot}

        new = table.cached_for_surfaces("materials", used_materials) - self._materials
        self._materials |= new
        if self._layer.material_override != self._our_override:
            return True
        if not new or self.users_override():
            return False
        return bool(self._replaced) or any(decides_depth(material, self._scene) for material in new)

    def _looked_through(self, table: InstanceTable) -> set[Object]:
        """The evaluated objects that are too faint everywhere, such as fog."""
        if not (self._faint and self._replaced) or self.users_override():
            return set()
        faint = {
            proto.source
            for proto in table.prototypes
            if proto.materials and self._faint.issuperset(m and m.original for m in proto.materials)
        }
        instanced = (proto for proto in table.prototypes if proto.instancer)
        return faint.difference(*((proto.source, proto.instancer) for proto in instanced))

    def _render(
        self, evaluation: Evaluation, table: InstanceTable, cameras: list[Camera]
    ) -> list[dict[str, Array]]:
        _set_up_evaluated(evaluation.depsgraph, self._threshold())
        if self._numbering:
            cycles_ids.index_objects(table, self._numbering.numbers)
        with ExitStack() as stack:
            # A ray that passes through a surface also misses any other in the very same place.
            for obj in self._looked_through(table):
                stack.enter_context(changed(obj, visible_camera=False))
            result = evaluation.run_cycles()
        return [_read_passes(result, self._layer.name, camera) for camera in cameras]

    def _render_marks(self, evaluation: Evaluation, camera: Camera, hits: Hits) -> dict[str, Array]:
        """The user's materials write no instance marks, so a second render with ours does."""
        output = read_output(self._scene)
        left, right, bottom, top = region(output)
        uncropped = np.zeros((output.height, output.width), np.float32)
        uncropped[::-1][bottom:top, left:right] = hits.linear[::-1]
        self._stand_ins.close()
        with cycles_ids.gated_material(uncropped) as material:
            self._our_override, before = material, self._our_override
            try:
                with changed(self._layer, material_override=material):
                    evaluation.reevaluate()
                    (passes,) = self._render(evaluation, evaluation.read_table(), [camera])
                    # Cycles identifies a texture by its Image's address, which the next may reuse.
                    evaluation.free_cycles()
            finally:
                # Within a render call, Blender writes to each data-block in the depsgraph before
                # it rebuilds that. So the material and its image must leave it before they go.
                self._our_override = before
                evaluation.reevaluate()
        return passes

    def prepare(self, evaluation: Evaluation) -> InstanceTable:
        """Evaluate again if the scene calls for other stand-ins, and return its table."""
        table = evaluation.read_table()
        if self._has_wrong_stand_ins(table):
            self._apply_stand_ins()
            evaluation.reevaluate()
            table = evaluation.read_table()
        return table

    def render(self, evaluation: Evaluation, table: InstanceTable) -> list[Hits]:
        """What each eye's pixels hit. `table` comes from `prepare`."""
        cameras, marks, pictures = evaluation.cameras, None, []
        if self._numbering and len((ids := self._numbering.ids_of(table)).instances):
            marks = cycles_ids.instance_marks(table, evaluation.depsgraph, ids.values)
        for camera, passes in zip(cameras, self._render(evaluation, table, cameras), strict=True):
            depth = passes["Depth"][..., 0]
            is_hit = (depth > 0) & (depth < _NOTHING)
            hits = Hits(np.where(is_hit, depth, np.float32(np.inf)), passes.get("Normal"))
            if self._numbering:
                values = passes[_INDEX_PASS][..., 0].astype(np.int32)
                if marks and len(marks[0]):
                    if self._replaced:
                        passes = self._render_marks(evaluation, camera, hits)
                    randoms, places = (passes[name] for name in cycles_ids.MARKS)
                    values = cycles_ids.with_instances(values, randoms, places, marks)
                hits = replace(hits, ids=values)
            pictures.append(hits)
        return pictures
