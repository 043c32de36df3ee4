"""Copies of the meshes and lights that a shot renders, kept for Blender's glTF exporter."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.types import Light, Material, Mesh

from ..bulk_reads import read_all

Materials = tuple["Material | None", ...]
# In float32, a half angle of 90 degrees is just outside glTF's range.
_WIDEST_SPOT = math.radians(175)


@dataclass(eq=False)
class Asset:
    """A temporary mesh or light, and the name that it gets in the file.

    `first_frame` is where the shot first shows it. `armature` is the user's armature data that
    skins the mesh, if there is one.
    """

    name: str
    data: Any
    first_frame: int
    armature: Any = None


def mesh_fingerprint(mesh: Mesh) -> bytes:
    """A hash of what the exporter writes of a mesh, except materials. Empty without faces."""
    if not len(mesh.polygons):
        return b""
    attributes = mesh.attributes
    arrays = [
        read_all(attributes["position"].data, "vector", 3),
        read_all(attributes[".corner_vert"].data, "value", 1, np.int32),
        read_all(mesh.polygons, "loop_start", 1, np.int32),
        read_all(mesh.corner_normals, "vector", 3),
        *(read_all(layer.uv, "vector", 2) for layer in mesh.uv_layers),
        *(read_all(layer.data, "color", 4) for layer in mesh.color_attributes),
    ]
    if slots := attributes.get("material_index"):
        arrays.append(read_all(slots.data, "value", 1, np.int32))
    digest = hashlib.sha1(usedforsecurity=False)
    for array in arrays:
        digest.update(array.data)
    return digest.digest()


def _lasting_copy(evaluated: Mesh) -> Mesh:
    """An ordinary data-block with an evaluated mesh's geometry, which outlives the depsgraph."""
    if not evaluated.shape_keys:
        return evaluated.copy()
    # `copy` would duplicate the shape keys, which no longer fit the mesh and can crash Blender.
    copy, geometry = bpy.data.meshes.new(evaluated.name), bmesh.new()
    geometry.from_mesh(evaluated)
    for layer in list(geometry.verts.layers.shape.values()):
        geometry.verts.layers.shape.remove(layer)
    geometry.to_mesh(copy)
    geometry.free()
    return copy


def assign_materials(mesh: Mesh, materials: Materials) -> None:
    """Materials that are linked to the object are not on its mesh."""
    for slot, material in enumerate(materials):
        if slot < len(mesh.materials):
            mesh.materials[slot] = material
        else:
            mesh.materials.append(material)


def light_power(light: Light) -> float:
    # Lights have an exposure since Blender 4.5.
    return float(light.energy * 2 ** getattr(light, "exposure", 0))


def _unit_light(light: Light) -> Light:
    """A white copy of a light, with a power of 1. An area light, which glTF lacks, is a spot."""
    if light.type == "AREA":
        copy = bpy.data.lights.new(light.name, "SPOT")
        # Along its axis, an area light is four times as intense as a spot of the same power.
        copy.energy, copy.spot_size, copy.spot_blend = 4, _WIDEST_SPOT, 1
        return copy
    copy = light.copy()
    copy.animation_data_clear()
    copy.energy, copy.color = 1, (1, 1, 1)
    if copy.type == "SPOT":
        copy.spot_size = min(copy.spot_size, _WIDEST_SPOT)
        # glTF needs the inner cone to be narrower than the outer one.
        copy.spot_blend = max(copy.spot_blend, 0.001)
    if hasattr(copy, "exposure"):
        copy.exposure = 0
    return copy


class Assets(ExitStack):
    """A numbered list of assets. Leaving the `with` block removes their data-blocks.

    The data-blocks have no users, so Blender would not save them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._assets: list[Asset] = []
        self._numbers: dict[Hashable, int] = {}
        self.callback(self._remove_all)

    def _remove_all(self) -> None:
        bpy.data.batch_remove([asset.data for asset in self._assets if asset.data])

    def __getitem__(self, number: int) -> Asset:
        return self._assets[number]

    def add(self, asset: Asset) -> int:
        self._assets.append(asset)
        return len(self._assets) - 1

    def find_mesh(self, fingerprint: bytes, materials: Materials) -> int | None:
        return self._numbers.get((fingerprint, materials))

    def add_mesh(
        self, evaluated: Mesh, fingerprint: bytes, materials: Materials, frame: int
    ) -> int:
        number = self.add(Asset(evaluated.name, _lasting_copy(evaluated), frame))
        assign_materials(self[number].data, materials)
        self._numbers[fingerprint, materials] = number
        return number

    def light(self, evaluated: Light, frame: int) -> int:
        """The asset for a light, which is added at its first use."""
        original = evaluated.original
        if original not in self._numbers:
            self._numbers[original] = self.add(Asset(original.name, _unit_light(original), frame))
        return self._numbers[original]
