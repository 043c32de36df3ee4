"""Follows every rendered object and instance through a shot's frames."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from bpy.types import Depsgraph, Object, ViewLayer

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
from ..evaluation.entries import Entries, EntryReader, Kind
from ..evaluation.labels import entry_labels
from ..evaluation.materials import effect_of, material_override
from ..evaluation.shapes import NOT_TRIANGLES, mesh_data
from .assets import Asset, Assets, Materials, light_power, mesh_fingerprint
from .rigs import Rig, is_rigged

# An object may be given a new mesh this often, as by a keyed modifier, and glTF swaps the meshes.
# One that changes more often is being deformed, and keeps its first mesh.
_MESH_CHANGES = 3


@dataclass(frozen=True, eq=False)
class _Listing:
    """The rows of the depsgraph's table that are exported, with each one's object and asset.

    It holds for as long as the table has these `kinds`.
    """

    kinds: list[Kind]
    rows: Array
    objects: Array
    assets: Array
    rigged: list[tuple[Rig, Kind]]
    lights: dict[int, Kind]


class Recorder:
    """Reads the chosen objects and their instances at each frame, and copies what they show.

    `rigs` is indexed by asset, and such an asset has no mesh yet. `deformed` and `left_out` gather
    the names of objects whose deformation, or whose geometry, glTF cannot hold. `rendered` gathers
    the chosen objects that render in any frame.
    """

    def __init__(self, view_layer: ViewLayer, chosen: Collection[Object], assets: Assets) -> None:
        scene = view_layer.id_data
        self._chosen, self._assets, self._log = set(chosen), assets, MotionLog()
        self._override = material_override(view_layer)
        self._is_fog = cache(lambda material: effect_of(material, scene).fog)
        self._listing: _Listing | None = None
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

    def _is_exported(self, kind: Kind) -> bool:
        owner = kind.owner.original
        if owner not in self._chosen:
            return False
        self.rendered.add(owner)
        if kind.type == "LIGHT":
            return kind.shown
        if kind.type == "EMPTY":
            return kind.instancer is None
        is_fog = kind.type == "MESH" and self._is_all_fog(kind)
        if kind.hair or (kind.seen and (is_fog or kind.type in NOT_TRIANGLES)):
            self.left_out.add(kind.source.name)
        return kind.seen and kind.type == "MESH" and not is_fog

    def _is_all_fog(self, kind: Kind) -> bool:
        materials = self._materials(kind)
        return bool(materials) and all(map(self._is_fog, materials))

    def _materials(self, kind: Kind) -> Materials:
        if self._override:
            return (self._override,) * max(len(kind.materials), 1)
        return tuple(material and material.original for material in kind.materials)

    def _mesh_asset(self, kind: Kind, reader: EntryReader) -> int:
        def fingerprint_of() -> bytes:
            with mesh_data(kind) as mesh:
                return mesh_fingerprint(mesh)

        fingerprint, materials = reader.derived(kind, "gltf", fingerprint_of), self._materials(kind)
        if not fingerprint:
            return HIDDEN
        number = self._assets.find_mesh(fingerprint, materials)
        if number is None:
            with mesh_data(kind) as mesh:
                frame = self._log.frame_count
                number = self._assets.add_mesh(mesh.name, mesh, fingerprint, materials, frame)
        return number

    def _asset(self, kind: Kind, reader: EntryReader) -> int:
        if kind.type == "EMPTY":
            return NO_ASSET
        if kind.type == "LIGHT":
            if kind.data.type == "AREA":
                self.area_lights.add(kind.source.name)
            return self._assets.light(kind.data, self._log.frame_count)
        if kind.data != kind.source.data or not is_rigged(kind.source):
            return self._mesh_asset(kind, reader)
        key = kind.source.original, self._materials(kind)
        if key not in self._rig_assets:
            still_asset = self._mesh_asset(kind, reader)
            if still_asset == HIDDEN:
                return HIDDEN
            name = kind.source.original.data.name
            number = self._assets.add(Asset(name, None, self._log.frame_count))
            self._rig_assets[key] = number
            with mesh_data(kind) as mesh:
                self.rigs[number] = Rig(kind.source, mesh, key[1], still_asset)
        return self._rig_assets[key]

    def _object_numbers(self, entries: Entries, rows: Array) -> list[int]:
        """A number for each row that is the same in every frame."""
        # The mesh of a curve or a text is a row of its own, and takes its object's label.
        wholes = np.where(entries.whole[rows] < 0, rows, entries.whole[rows])
        unique, inverse = np.unique(wholes, return_inverse=True)
        table = entry_labels(entries, unique)
        labels = map(Label, *(getattr(table, name)[inverse].tolist() for name in Label._fields))
        numbers = []
        for label, kind in zip(labels, entries.kind[rows].tolist(), strict=True):
            key = label, entries.kinds[kind].type
            number = self._numbers.setdefault(key, len(self._labels))
            if number == len(self._labels):
                self._labels.append(label)
            numbers.append(number)
        return numbers

    def _list(self, reader: EntryReader, entries: Entries) -> _Listing:
        kinds, frame = entries.kinds, self._log.frame_count
        rows = np.flatnonzero(entries.column(map(self._is_exported, kinds), bool))
        objects = self._object_numbers(entries, rows) if len(rows) else []
        asset_of_kind: dict[int, int] = {}
        for number, kind in zip(objects, entries.kind[rows].tolist(), strict=True):
            if self._mesh_changes[number] > _MESH_CHANGES:
                continue
            if kind not in asset_of_kind:
                asset_of_kind[kind] = self._asset(kinds[kind], reader)
            asset = asset_of_kind[kind]
            is_change = self._last_assets.get(number, asset) != asset and asset >= 0
            if is_change and self._assets[asset].first_frame == frame:
                self._mesh_changes[number] += 1
            self._last_assets[number] = asset
        used = [(asset, kinds[kind]) for kind, asset in asset_of_kind.items()]
        return _Listing(
            kinds,
            rows,
            np.array(objects, int),
            np.array([self._last_assets[number] for number in objects], int),
            rigged=[(self.rigs[asset], kind) for asset, kind in used if asset in self.rigs],
            lights={asset: kind for asset, kind in used if kind.type == "LIGHT"},
        )

    def read(self, reader: EntryReader, depsgraph: Depsgraph) -> None:
        """Record the next frame."""
        entries, frame = reader.read(depsgraph), self._log.frame_count
        if not self._listing or self._listing.kinds is not entries.kinds:
            self._listing = self._list(reader, entries)
        listing = self._listing
        for rig, kind in listing.rigged:
            with mesh_data(kind) as mesh:
                rig.record(frame, mesh, depsgraph)
        for asset, kind in listing.lights.items():
            levels = [light_power(kind.data), *kind.data.color]
            self._light_levels.setdefault(asset, {})[frame] = levels
        matrices = entries.matrices[listing.rows]
        if not (finite := np.isfinite(matrices).all(axis=(1, 2))).all():
            label = self._labels[listing.objects[finite.argmin()]]
            raise ClipspaceError(
                f"Object {label.name!r} has a transform that is not finite at frame "
                f"{depsgraph.scene_eval.frame_current}. "
                "Check its location, scale and drivers, or leave it out."
            )
        self._log.add_frame(listing.objects, matrices, listing.assets)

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
