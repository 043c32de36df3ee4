"""The objects whose depth is not what the user expects, and the warnings about them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import bpy
from bpy.types import Image, Material, Object, Scene

from ...core.errors import JobWarning, quoted
from ..contents.instances import Prototype
from ..contents.materials import effect_of, engine_of, images_deciding_depth
from ..contents.shapes import NOT_TRIANGLES, STROKES
from ..evaluation.dependencies import nested_nodes

_TEXTS = {
    "strokes": "Depth leaves out the Grease Pencil strokes of {}.",
    "gpu-not-meshes": "The GPU leaves out the volumes, hair or points of {}.",
    "gpu-shaders": "The GPU ignores the transparency or displacement of {}.",
    "gpu-adaptive": "The GPU does not follow the adaptive subdivision of {}.",
    "gpu-culling": "The GPU ignores the distance culling of {}.",
    "merged-ids": "The displaced instances of {} have that object's id, and not their own.",
}


def _subdivides_adaptively(obj: Object, scene: Scene) -> bool:
    last = obj.modifiers[-1] if obj.modifiers else None
    if not (last and last.type == "SUBSURF" and last.show_render):
        return False
    if hasattr(last, "use_adaptive_subdivision"):
        return bool(last.use_adaptive_subdivision)
    return scene.cycles.feature_set == "EXPERIMENTAL" and obj.cycles.use_adaptive_subdivision


def _modifier_images(obj: Object) -> Iterator[Any]:
    """The images that an object's modifiers read. Some of the items are None."""
    for modifier in obj.modifiers:
        if modifier.show_render:
            yield getattr(getattr(modifier, "texture", None), "image", None)
            for node in nested_nodes(getattr(modifier, "node_group", None)):
                yield getattr(node, "image", None)
                yield from (s.default_value for s in node.inputs if s.type == "IMAGE")


def _missing_path(image: Image) -> str | None:
    if image.packed_file or image.source not in ("FILE", "MOVIE", "SEQUENCE", "TILED"):
        return None
    path: str = os.path.normpath(bpy.path.abspath(image.filepath, library=image.library))
    # A tiled image's path is a pattern, so only loading it tells.
    is_there = image.size[0] > 0 if image.source == "TILED" else os.path.exists(path)
    return None if is_there else path


class Caveats:
    """Gathers object names over a job, so that each warning is given once."""

    def __init__(self, scene: Scene, *, on_gpu: bool, on_cpu: bool = False, ids: bool = False):
        self._scene, self._on_gpu, self._on_cpu, self._ids = scene, on_gpu, on_cpu, ids
        self._names: dict[str, set[str]] = {code: set() for code in _TEXTS}
        self._users_by_missing_path: dict[str, set[str]] = {}

    def note(self, prototypes: Iterable[Prototype], override: Material | None) -> None:
        """Look at prototypes that the camera can see, under this material override."""
        scene = self._scene
        cycles = engine_of(scene) == "CYCLES" and hasattr(scene, "cycles")
        culls = cycles and scene.render.use_simplify and scene.cycles.use_distance_cull
        effect = cache(lambda material: effect_of(material, scene))
        shader_images = cache(lambda material: images_deciding_depth(material.original, scene))
        missing_path = cache(_missing_path)
        for proto in prototypes:
            materials = (override,) if override else proto.materials
            effects, on_gpu = list(map(effect, materials)), self._on_gpu and proto.type == "MESH"
            applies = {
                "strokes": proto.type in STROKES,
                "gpu-not-meshes": self._on_gpu
                and proto.type not in STROKES
                and (proto.hair or proto.type in NOT_TRIANGLES),
                "gpu-shaders": on_gpu and any(e.alpha is None or e.displaced for e in effects),
                "gpu-adaptive": on_gpu and cycles and _subdivides_adaptively(proto.source, scene),
                "gpu-culling": on_gpu and culls and proto.source.cycles.use_distance_cull,
                "merged-ids": self._on_cpu
                and self._ids
                and proto.instancer
                and any(e.displaced for e in effects),
            }
            for code in filter(applies.get, applies):
                self._names[code].add(proto.original.name)
            if bpy.data.images:
                images = set(_modifier_images(proto.original))
                if self._on_cpu:
                    images.update(*map(shader_images, filter(None, materials)))
                for path in filter(None, map(missing_path, filter(None, images))):
                    self._users_by_missing_path.setdefault(path, set()).add(proto.original.name)

    def warnings(self) -> list[JobWarning]:
        warnings = [
            JobWarning(code, _TEXTS[code].format(quoted(sorted(names))))
            for code, names in self._names.items()
            if names
        ]
        for path, names in self._users_by_missing_path.items():
            text = (
                f"The image {path!r} is missing, and the transparency or shape of "
                f"{quoted(sorted(names))} depends on it. Put it back there, or pack it into the "
                ".blend file."
            )
            warnings.append(JobWarning("missing-image", text))
        return warnings
