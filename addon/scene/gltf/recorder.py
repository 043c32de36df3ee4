"""Follows every rendered object and instance through a shot's frames."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache, partial

import numpy as np
from bpy.types import Object, ViewLayer

from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ...core.records import Label
from ...formats.gltf.recording import (
    HIDDEN,
    NO_ASSET,
    LightLevels,
    MotionLog,
    Track,
    hold_over_gaps,
)
from ..contents.identities import row_labels
from ..contents.instances import InstanceTable, Prototype
from ..contents.materials import effect_of, effective_override
from ..contents.shapes import NOT_TRIANGLES, mesh_data
from ..evaluation.snapshots import Evaluation
from .assets import Asset, Assets, Materials, light_power, mesh_fingerprint
from .rigs import Rig, is_rigged

# An object may be given a new mesh this often, as by a keyed modifier, and glTF swaps the meshes.
# One that changes more often is being deformed, and keeps its first mesh.
_MESH_CHANGES = 3


class _ExportedRows:
    """The rows of one instance table that are exported, with each row's object number.

    The other members are indexed by prototype. `caches` has each one's geometry cache at the time
    that its asset was chosen: the table replaces that cache when the geometry changes.
    """

    def __init__(self, table: InstanceTable, rows: Array, objects: list[int]) -> None:
        self.rows, self.objects = rows, np.array(objects, int)
        self.objects_of: dict[int, list[int]] = {}
        for index, number in zip(table.prototype_index[rows].tolist(), objects, strict=True):
            self.objects_of.setdefault(index, []).append(number)
        self.assets = np.full(len(table.prototypes), HIDDEN)
        self.caches: dict[int, object] = {}


def _fingerprint(proto: Prototype) -> bytes:
    with mesh_data(proto) as mesh:
        return mesh_fingerprint(mesh)


class Recorder:
    """Reads the chosen objects and their instances at each frame, and copies what they show.

    `rigs` is indexed by asset, and such an asset has no mesh yet. `deformed` and `left_out` gather
    the names of objects whose deformation, or whose geometry, glTF cannot hold. `rendered` gathers
    the chosen objects that render in any frame.
    """

    def __init__(self, view_layer: ViewLayer, assets: Assets) -> None:
        self._view_layer, self._assets, self._log = view_layer, assets, MotionLog()
        self._is_fog = cache(lambda material: effect_of(material, view_layer.id_data).fog)
        self._numbers: dict[tuple[Label, str], int] = {}
        self._labels: list[Label] = []
        self._last_assets: dict[int, int] = {}
        self._mesh_changes: Counter[int] = Counter()
        self._rig_assets: dict[tuple[Object, Materials], int] = {}
        self._light_levels: dict[int, dict[int, list[float]]] = {}
        self.rigs: dict[int, Rig] = {}
        self.deformed: set[str] = set()
        self.left_out: set[str] = set()
        self.area_lights: set[str] = set()
        self.rendered: set[Object] = set()

    def _materials(self, proto: Prototype) -> Materials:
        layer = self._view_layer
        if layer.material_override and effective_override(layer.id_data, layer.material_override):
            return (layer.material_override,) * max(len(proto.materials), 1)
        return tuple(material and material.original for material in proto.materials)

    def _is_exported(self, proto: Prototype, chosen: Collection[Object]) -> bool:
        if proto.original_owner not in chosen:
            return False
        self.rendered.add(proto.original_owner)
        if proto.type == "LIGHT":
            return proto.shown
        if proto.type == "EMPTY":
            return proto.instancer is None
        materials = self._materials(proto) if proto.type == "MESH" else ()
        is_fog = bool(materials) and all(map(self._is_fog, materials))
        if proto.hair or (proto.seen and (is_fog or proto.type in NOT_TRIANGLES)):
            self.left_out.add(proto.original.name)
        return proto.seen and proto.type == "MESH" and not is_fog

    def _choose_rows(self, table: InstanceTable, chosen: Collection[Object]) -> _ExportedRows:
        exported = (self._is_exported(proto, chosen) for proto in table.prototypes)
        rows, numbers = np.flatnonzero(table.column(exported, bool)), []
        # The mesh of a curve or a text is a row of its own, and takes its object's label.
        main_rows = np.where(table.main_row[rows] < 0, rows, table.main_row[rows])
        unique, inverse = np.unique(main_rows, return_inverse=True)
        columns = row_labels(table, unique)
        labels = map(Label, *(getattr(columns, name)[inverse].tolist() for name in Label._fields))
        for label, index in zip(labels, table.prototype_index[rows].tolist(), strict=True):
            key = label, table.prototypes[index].type
            numbers.append(self._numbers.setdefault(key, len(self._labels)))
            if numbers[-1] == len(self._labels):
                self._labels.append(label)
        return _ExportedRows(table, rows, numbers)

    def _mesh_asset(self, proto: Prototype) -> int:
        fingerprint = proto.cached("glTF fingerprint", partial(_fingerprint, proto))
        if not fingerprint:
            return HIDDEN
        materials, frame = self._materials(proto), self._log.frame_count
        number = self._assets.find_mesh(fingerprint, materials)
        if number is None:
            with mesh_data(proto) as mesh:
                number = self._assets.add_mesh(mesh, fingerprint, materials, frame)
        return number

    def _asset(self, proto: Prototype) -> int:
        if proto.type == "EMPTY":
            return NO_ASSET
        if proto.type == "LIGHT":
            if proto.data.type == "AREA":
                self.area_lights.add(proto.original.name)
            number = self._assets.light(proto.data, self._log.frame_count)
            self._light_levels.setdefault(number, {})
            return number
        if proto.data != proto.source.data or not is_rigged(proto.source):
            return self._mesh_asset(proto)
        key = proto.original, self._materials(proto)
        if key not in self._rig_assets:
            still_asset = self._mesh_asset(proto)
            if still_asset == HIDDEN:
                return HIDDEN
            number = self._assets.add(Asset(proto.original.data.name, None, self._log.frame_count))
            self._rig_assets[key] = number
            with mesh_data(proto) as mesh:
                self.rigs[number] = Rig(proto.source, mesh, key[1], still_asset)
        return self._rig_assets[key]

    def _update_asset(self, proto: Prototype, objects: list[int]) -> int:
        """The asset that a prototype's objects show now. Deformed ones get no further copies."""
        if all(self._mesh_changes[number] > _MESH_CHANGES for number in objects):
            return self._last_assets[objects[0]]
        asset = self._asset(proto)
        is_new = asset >= 0 and self._assets[asset].first_frame == self._log.frame_count
        for number in objects:
            if is_new and self._last_assets.get(number, asset) != asset:
                self._mesh_changes[number] += 1
            self._last_assets[number] = asset
        return asset

    def read(self, evaluation: Evaluation, chosen: Collection[Object], *, afresh: bool) -> None:
        """Record the next frame. `afresh` is for scripts that may have changed anything."""
        table, frame = evaluation.read_table(), self._log.frame_count
        choose_rows = partial(self._choose_rows, table, chosen)
        exported = choose_rows() if afresh else table.cached("glTF rows", choose_rows)
        for index, objects in exported.objects_of.items():
            proto = table.prototypes[index]
            if exported.caches.get(index) is not proto.cache:
                exported.caches[index] = proto.cache
                exported.assets[index] = self._update_asset(proto, objects)
        changing = np.isin(exported.assets, [*self.rigs, *self._light_levels])
        for index in np.flatnonzero(changing).tolist():
            proto, asset = table.prototypes[index], exported.assets[index]
            if asset in self.rigs:
                with mesh_data(proto) as mesh:
                    self.rigs[asset].record(frame, mesh, evaluation.depsgraph)
            else:
                self._light_levels[asset][frame] = [light_power(proto.data), *proto.data.color]
        matrices = table.matrices[exported.rows]
        if not (finite := np.isfinite(matrices).all(axis=(1, 2))).all():
            label = self._labels[exported.objects[finite.argmin()]]
            raise ClipspaceError(
                f"Object {label.name!r} has a transform that is not finite at frame "
                f"{evaluation.view.frame}. Check its location, scale and drivers, or leave it out."
            )
        assets = exported.assets[table.prototype_index[exported.rows]]
        self._log.add_frame(exported.objects, matrices, assets)

    def tracks(self) -> Iterator[Track]:
        """After the last frame: a track for each object and each asset that it shows."""
        for number, matrices, assets in self._log.histories():
            label, shown = self._labels[number], assets != HIDDEN
            if self._mesh_changes[number] > _MESH_CHANGES:
                self.deformed.add(label.name)
                assets = np.where(shown, assets[shown.argmax()], HIDDEN)
            for asset in dict.fromkeys(assets[shown].tolist()):
                yield Track(label, asset, matrices, assets == asset)

    def light_levels(self) -> dict[int, LightLevels]:
        frames, lights = np.arange(self._log.frame_count), {}
        for asset, recorded in self._light_levels.items():
            values = np.zeros((len(frames), 4))
            values[list(recorded)] = list(recorded.values())
            values = hold_over_gaps(values, np.isin(frames, list(recorded)))
            lights[asset] = LightLevels(np.maximum(values[:, 0], 0), values[:, 1:])
        return lights
