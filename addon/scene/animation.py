"""What animates the open file's data-blocks: actions with their slots, NLA strips and drivers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import ID, FCurve, ViewLayer

_ANIMATABLE = (
    "objects", "meshes", "shape_keys", "cameras", "curves", "armatures", "lattices", "metaballs",
    "particles", "node_groups", "scenes", "hair_curves", "pointclouds", "volumes", "cache_files",
    "materials", "textures", "lights", "worlds", "linestyles", "lightprobes", "speakers", "masks",
    "movieclips", "grease_pencils", "grease_pencils_v3",
)  # fmt: skip
# These own a node tree that is in none of `bpy.data`'s collections.
_TREE_OWNERS = ("materials", "textures", "lights", "worlds", "linestyles", "scenes")
_CUSTOM_PROPERTY = re.compile(r'\["((?:[^"\\]|\\.)*)"\]$')


def animated_blocks() -> list[ID]:
    """Every data-block that has animation data."""
    blocks = [block for name in _ANIMATABLE for block in getattr(bpy.data, name, ())[:]]
    for name in _TREE_OWNERS:
        blocks += (getattr(owner, "node_tree", None) for owner in getattr(bpy.data, name))
    return [block for block in blocks if getattr(block, "animation_data", None)]


def _assigned_curves(action_user: Any) -> list[FCurve]:
    """The F-curves that an `AnimData` or an NLA strip plays. From Blender 4.4 a slot picks them."""
    action = action_user.action
    if not action:
        return []
    if not hasattr(action_user, "action_slot"):
        return action.fcurves[:]
    slot = action_user.action_slot
    if not slot:
        return []
    bags = [strip.channelbag(slot) for layer in action.layers[:] for strip in layer.strips[:]]
    return [curve for bag in bags if bag for curve in bag.fcurves[:]]


def _nested_strips(strips: Any) -> Iterator[Any]:
    for strip in strips:
        yield strip
        yield from _nested_strips(strip.strips)


def keyed_curves(block: ID) -> list[FCurve]:
    """The F-curves of a data-block's action and NLA strips, muted or not."""
    animation = getattr(block, "animation_data", None)
    if not animation:
        return []
    curves = _assigned_curves(animation)
    for track in animation.nla_tracks[:]:
        for strip in _nested_strips(track.strips):
            curves += _assigned_curves(strip)
    return curves


def driver_curves(block: ID) -> list[FCurve]:
    animation = getattr(block, "animation_data", None)
    return animation.drivers[:] if animation else []


def animating_curves(block: ID) -> list[FCurve]:
    """The F-curves of all that may overwrite a data-block's properties: keys and drivers."""
    return keyed_curves(block) + driver_curves(block)


def _read_property(block: ID, path: str) -> Any:
    try:
        value = block.path_resolve(path)
    except (ValueError, ReferenceError):  # An F-curve can outlive its bone, modifier or node.
        return None
    return value[:] if hasattr(value, "__getitem__") else value


def _write_property(block: ID, path: str, value: Any) -> None:
    if custom := _CUSTOM_PROPERTY.search(path):
        owner_path = path[: custom.start()]
        owner = block.path_resolve(owner_path) if owner_path else block
        owner[bpy.utils.unescape_identifier(custom[1])] = value
        block.update_tag()  # Custom properties do not tag the depsgraph themselves.
    else:
        owner_path, _, name = path.rpartition(".")
        setattr(block.path_resolve(owner_path) if owner_path else block, name, value)


class KeyedValues:
    """The values that all keyed properties have when this is made.

    A user can change a keyed property without inserting a key, and the next frame change
    overwrites that edit.
    """

    def __init__(self, keyed_paths: dict[ID, set[str]]) -> None:
        self._values = [
            (block, path, _read_property(block, path))
            for block, paths in keyed_paths.items()
            for path in paths
        ]

    def restore(self) -> set[ID]:
        """Write back the values that differ now, and return their data-blocks."""
        restored = set()
        for block, path, value in self._values:
            if value is not None and _read_property(block, path) not in (value, None):
                _write_property(block, path, value)
                restored.add(block)
        return restored


def catch_up(view_layer: ViewLayer) -> None:
    """Tag hidden objects' animation, which stays at the frame when the viewport last saw them."""
    for obj in bpy.data.objects:
        animated = [block for block in (obj, obj.data) if getattr(block, "animation_data", None)]
        if animated and not obj.visible_get(view_layer=view_layer):
            for block in animated:
                block.update_tag(refresh={"TIME"})
