"""What in the open file can change with the frame or the camera, found without evaluating it."""

from __future__ import annotations

import math
import re
from functools import cached_property
from typing import Any

import bpy
from bpy.types import ID, Driver, Object, Scene

from .. import animation
from ..choosing import scenes_with_sets
from ..temporary import FRAME_EVENTS, users_handlers

_VISIBILITY_PATHS = ("hide_", "visible_", "instance_", "show_instancer", "is_holdout")
# A driver expression made of these names and its variables depends on nothing else.
_PURE_NAMES = {
    *dir(math), "frame", "abs", "min", "max", "round", "int", "float", "bool", "sum", "clamp",
    "lerp", "smoothstep", "noise", "random", "if", "else", "and", "or", "not", "True", "False",
}  # fmt: skip


def _runs_python(driver: Driver) -> bool:
    return driver.type == "SCRIPTED" and not driver.is_simple_expression


def _may_read_camera(driver: Driver) -> bool:
    """Whether a driver can see which camera is the scene's active one."""
    for variable in driver.variables:
        target = variable.targets[0]
        reads_scene = variable.type == "CONTEXT_PROP" or isinstance(target.id, Scene)
        if reads_scene and (not target.data_path or "camera" in target.data_path):
            return True
    if not _runs_python(driver):
        return False
    names = set(re.findall(r"\b[^\W\d]\w*", driver.expression))
    return not names <= _PURE_NAMES.union(driver.variables.keys())


def _point_caches(modifier: Any) -> list[Any]:
    if modifier.type in ("CLOTH", "SOFT_BODY"):
        return [modifier.point_cache]
    if modifier.type == "DYNAMIC_PAINT" and modifier.canvas_settings:
        return [surface.point_cache for surface in modifier.canvas_settings.canvas_surfaces]
    if modifier.type == "PARTICLE_SYSTEM":
        system = modifier.particle_system
        if system.settings.type == "EMITTER" or system.use_hair_dynamics:
            return [system.point_cache]
    return []


def has_node(tree: Any, bl_idname: str) -> bool:
    """Whether a node tree, or a group inside it, has a node of this type."""
    return any(node.bl_idname == bl_idname for node in nested_nodes(tree))


def nested_nodes(tree: Any) -> list[Any]:
    """The nodes of a tree and of its groups at any depth."""
    trees, nodes = [tree] if tree else [], []
    for current in trees:
        nodes += current.nodes[:]
        groups = {getattr(node, "node_tree", None) for node in current.nodes}
        trees += groups.difference(trees, [None])
    return nodes


class Dependencies:
    """Answers about one scene's file. They are conservative, and computed on first use."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    @cached_property
    def _animated(self) -> list[ID]:
        return animation.animated_blocks()

    @cached_property
    def keyed_paths(self) -> dict[ID, set[str]]:
        """The data paths that keys animate, by data-block."""
        return {
            block: {curve.data_path for curve in animation.keyed_curves(block)}
            for block in self._animated
        }

    @cached_property
    def drivers(self) -> list[Any]:
        """The F-curves of all drivers."""
        return [curve for block in self._animated for curve in animation.driver_curves(block)]

    @cached_property
    def modified_objects(self) -> list[Object]:
        return [obj for obj in bpy.data.objects[:] if obj.modifiers]

    @cached_property
    def has_frame_handlers(self) -> bool:
        return any(map(users_handlers, FRAME_EVENTS))

    @cached_property
    def reads_originals(self) -> bool:
        """Whether a frame's result may depend on the animated values of unevaluated data.

        The user's Python reads `bpy.data`, and a render takes its settings from the original
        scene. Only the viewport's depsgraph writes animated values back there.
        """
        return (
            self.has_frame_handlers
            or any(_runs_python(curve.driver) for curve in self.drivers)
            or bool(animation.animating_curves(self._scene))
        )

    @cached_property
    def camera_driven_blocks(self) -> set[ID]:
        """The data-blocks with a driver that may read the active camera."""
        return {curve.id_data for curve in self.drivers if _may_read_camera(curve.driver)}

    @cached_property
    def follows_camera(self) -> bool:
        """Whether anything may depend on which camera is the active one."""
        return bool(
            self.has_frame_handlers
            or self.camera_driven_blocks
            or self._objects_with_node("GeometryNodeInputActiveCamera")
        )

    @cached_property
    def visibility_may_change(self) -> bool:
        paths = {curve.data_path for curve in self.drivers}.union(*self.keyed_paths.values())
        return self.has_frame_handlers or any(path.startswith(_VISIBILITY_PATHS) for path in paths)

    def _objects_with_node(self, bl_idname: str) -> list[Object]:
        users: dict[Any, list[Object]] = {}
        for obj in self.modified_objects:
            for modifier in obj.modifiers:
                if modifier.type == "NODES":
                    users.setdefault(modifier.node_group, []).append(obj)
        return [obj for tree in users if has_node(tree, bl_idname) for obj in users[tree]]

    @cached_property
    def unbaked_caches(self) -> list[Any]:
        """The point caches of the simulations that are not baked."""
        worlds = (scene.rigidbody_world for scene in scenes_with_sets(self._scene))
        caches = [world.point_cache for world in worlds if world and world.enabled]
        for obj in self.modified_objects:
            caches += (cache for modifier in obj.modifiers for cache in _point_caches(modifier))
        return [cache for cache in caches if not cache.is_baked]

    @cached_property
    def simulated_by_nodes(self) -> list[Object]:
        """The objects with a Simulation Zone. Python cannot tell whether one is baked."""
        return self._objects_with_node("GeometryNodeSimulationOutput")

    @cached_property
    def simulation_start(self) -> int | None:
        """The frame from which simulations have to be played, or None if there are none."""
        if not (self.unbaked_caches or self.simulated_by_nodes):
            return None
        return min([self._scene.frame_start, *(cache.frame_start for cache in self.unbaked_caches)])
