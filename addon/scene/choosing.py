"""From names and settings to the scenes, cameras and objects that they mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import bpy
from bpy.types import LayerCollection, Object, Scene, ViewLayer

from ..core.errors import unknown_name


def by_name(kind: str, names: Iterable[str], blocks: Iterable[Any]) -> list[Any]:
    """The data-blocks of these names, once each.

    A bare name means the local block if there is one, and "Cube [props.blend]" a linked one.
    """
    blocks = list(blocks)
    known = {block.name: block for block in blocks} | {block.name_full: block for block in blocks}
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)
    return list(dict.fromkeys(known[name] for name in names))


def scenes_with_sets(scene: Scene) -> list[Scene]:
    """The scene, its background set, and that one's."""
    scenes = [scene]
    while scenes[-1].background_set and scenes[-1].background_set not in scenes:
        scenes.append(scenes[-1].background_set)
    return scenes


def rendering_view_layer(scene: Scene, active: ViewLayer) -> ViewLayer:
    """The active view layer if it renders, else the first that does."""
    if active.use or scene.render.use_single_layer:
        return active
    return next((layer for layer in scene.view_layers if layer.use), active)


def default_view_layer(scene: Scene) -> ViewLayer:
    """The view layer that a window has for this scene, or else the first one that renders."""
    shown = [
        w.view_layer
        for manager in bpy.data.window_managers
        for w in manager.windows
        if w.scene == scene
    ]
    return [*shown, *(layer for layer in scene.view_layers if layer.use), scene.view_layers[0]][0]


def layer_collections(view_layer: ViewLayer) -> list[LayerCollection]:
    collections = [view_layer.layer_collection]
    for collection in collections:
        collections += collection.children
    return collections


def _rendered_collections(layer: LayerCollection) -> Iterator[bpy.types.Collection]:
    if not layer.collection.hide_render:
        if not layer.exclude:
            yield layer.collection
        for child in layer.children:
            yield from _rendered_collections(child)


def in_rendered_collections(view_layer: ViewLayer) -> set[Object]:
    """The objects in the collections that render. A set shows its first layer that renders."""
    sets = scenes_with_sets(view_layer.id_data)[1:]
    of_sets = (
        next((v for v in scene.view_layers if v.use), scene.view_layers[0]) for scene in sets
    )
    objects: set[Object] = set()
    for layer in (view_layer, *of_sets):
        for collection in _rendered_collections(layer.layer_collection):
            objects.update(collection.objects[:])
    return objects


def scene_objects(scene: Scene) -> list[Object]:
    return [obj for part in scenes_with_sets(scene) for obj in part.objects[:]]


def collection_objects(scene: Scene, name: str) -> list[Object]:
    sets_first = reversed(scenes_with_sets(scene))
    known = [c for s in sets_first for c in (s.collection, *s.collection.children_recursive)]
    return list(by_name("collection", [name], known)[0].all_objects)
