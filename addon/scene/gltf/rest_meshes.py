"""A rigged object's mesh before its armature deforms it, with the modifiers of a render.

Blender's exporter either applies modifiers or keeps shape keys. Evaluating the modifiers once for
each animated shape key gives both.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import Mesh, Object
from mathutils import Matrix

from ...formats.gltf.recording import Deformation
from ..temporary import temporary
from .asset_scene import AssetScene
from .assets import Asset, assign_materials
from .rigs import Rig, vertex_positions

# glTF plays the armature. The others are simulations, which have no rest state to evaluate.
_LEFT_OUT = ("ARMATURE", "CLOTH", "SOFT_BODY", "COLLISION", "PARTICLE_SYSTEM", "DYNAMIC_PAINT")
# Modifier properties that hold the viewport's value, and those with the render's.
_RENDER_PROPERTIES = {"levels": "render_levels", "steps": "render_steps"}


def _use_render_modifiers(proxy: Object) -> None:
    """The asset scene has a viewport depsgraph, so its modifiers get their render settings."""
    if proxy.parent_type == "ARMATURE":
        proxy.parent_type = "OBJECT"
    for modifier in list(proxy.modifiers):
        if modifier.type in _LEFT_OUT or not modifier.show_render:
            proxy.modifiers.remove(modifier)
            continue
        modifier.show_viewport = True
        for viewport, render in _RENDER_PROPERTIES.items():
            if hasattr(modifier, render):
                setattr(modifier, viewport, getattr(modifier, render))
    drivers = proxy.animation_data.drivers if proxy.animation_data else ()
    for driver in drivers:
        driver.mute |= driver.data_path.endswith(("_viewport", *_RENDER_PROPERTIES))


@contextmanager
def _unposed_copy(rig: Rig, asset_scene: AssetScene) -> Iterator[Object]:
    if rig.object.mode == "EDIT":
        rig.object.update_from_editmode()
    with temporary(rig.object.data.copy()) as mesh, temporary(rig.object.copy()) as proxy:
        proxy.data, proxy.hide_viewport = mesh, False
        _use_render_modifiers(proxy)
        key_values, _ = rig.shape_keys()
        if len(key_values):
            mesh.shape_keys.animation_data_clear()
            for block, value in zip(mesh.shape_keys.key_blocks, key_values, strict=True):
                block.mute, block.slider_min, block.slider_max = False, -10, 10
                block.value = value
        asset_scene.scene.collection.objects.link(proxy)
        yield proxy


def _evaluate_target(proxy: Object, key_index: int, asset_scene: AssetScene) -> np.ndarray:
    block = proxy.data.shape_keys.key_blocks[key_index]
    block.value = 1
    positions = vertex_positions(proxy.evaluated_get(asset_scene.depsgraph()).data)
    block.value = 0
    return positions


def _add_shape_keys(holder: Object, targets: dict[str, np.ndarray]) -> None:
    if targets:
        holder.shape_key_add(name="Basis")
    for name, positions in targets.items():
        holder.shape_key_add(name=name, from_mix=False).data.foreach_set("co", positions.ravel())


def _move_to_armature(mesh: Mesh, deformation: Deformation) -> None:
    mesh.transform(Matrix(deformation.armature_from_mesh.tolist()), shape_keys=True)
    if np.linalg.det(deformation.armature_from_mesh) < 0:
        mesh.flip_normals()


def build_rest_mesh(
    rig: Rig, deformation: Deformation, asset: Asset, asset_scene: AssetScene
) -> float:
    """Give a rig's asset its mesh, and return `Rig.error` for it."""
    with _unposed_copy(rig, asset_scene) as proxy:
        depsgraph = asset_scene.depsgraph()
        asset.data = mesh = bpy.data.meshes.new_from_object(
            proxy.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
        )
        rest, targets = vertex_positions(mesh), {}
        for index in rig.shape_keys()[1]:
            positions = _evaluate_target(proxy, index, asset_scene)
            # A modifier such as Weld can give a shape key another number of vertices.
            name = proxy.data.shape_keys.key_blocks[index].name
            targets[name] = positions if len(positions) == len(rest) else rest
    asset.armature = rig.armature.data if rig.armature else None
    assign_materials(mesh, rig.materials)
    with temporary(bpy.data.objects.new("Clipspace", mesh)) as holder:
        holder.shape_key_clear()
        _add_shape_keys(holder, targets)
        group_names = [group.name for group in holder.vertex_groups]
    stacked = np.array(list(targets.values())).reshape(len(targets), len(rest), 3)
    error = rig.error(mesh, group_names, stacked, deformation)
    if rig.armature:
        _move_to_armature(mesh, deformation)
    return error
