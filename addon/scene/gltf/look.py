"""The parts of a scene's appearance that Blender's glTF exporter leaves out."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from bpy.types import Material, Scene

from ...core.errors import JobWarning, quoted
from ...core.maths.transforms import Array
from ...formats.gltf.document import Document, Json
from ..evaluation.materials import engine_of, node_tree, output_node

# Blender draws a face without a material like this. glTF's own default is one-sided metal.
_DEFAULT_MATERIAL = {
    "name": "Default",
    "doubleSided": True,
    "pbrMetallicRoughness": {
        "baseColorFactor": [0.8, 0.8, 0.8, 1], "metallicFactor": 0, "roughnessFactor": 0.5,
    },
}  # fmt: skip
# Nodes that the exporter turns into a colour, a texture or a vertex colour by itself.
_EXPORTED_COLORS = ("RGB", "TEX_IMAGE", "VERTEX_COLOR", "ATTRIBUTE")
_COLOR_INPUTS = ("Base Color", "Color")


def _feeding_node(socket: Any) -> Any:
    return socket.links[0].from_node if socket.links else None


def _typical_color(socket: Any, depth: int = 8) -> Array | None:
    """The mean of the plain colours that feed a colour or shader input, if there are any."""
    node = _feeding_node(socket)
    if not node:
        return np.array(socket.default_value[:3]) if socket.type == "RGBA" else None
    if node.type == "RGB":
        return np.array(node.outputs[0].default_value[:3])
    colors: list[Any]
    if node.type == "VALTORGB":
        colors = [node.color_ramp.evaluate(position)[:3] for position in np.linspace(0.3, 0.7, 5)]
    elif depth:
        inputs = [it for it in node.inputs if it.enabled and it.type in ("RGBA", "SHADER")]
        inputs = [it for it in inputs if it.name in _COLOR_INPUTS] or inputs
        colors = [_typical_color(source, depth - 1) for source in inputs]
    else:
        return None
    colors = [color for color in colors if color is not None]
    return np.asarray(np.mean(colors, axis=0)) if colors else None


def _has_exported_color(material: Material, exported: Json) -> bool:
    """Whether the exporter found the material's colour. It reads only the Principled BSDF's."""
    pbr = exported.get("pbrMetallicRoughness", {})
    if "baseColorTexture" in pbr or "baseColorFactor" in pbr or not node_tree(material):
        return True
    for node in node_tree(material).nodes:
        if node.type == "BSDF_PRINCIPLED":
            source = _feeding_node(node.inputs["Base Color"])
            return not source or source.type in _EXPORTED_COLORS
    return False


def complete_materials(
    document: Document, materials: Collection[Material], scene: Scene
) -> Iterator[JobWarning]:
    """Give a plain colour to the faces that would be white or metallic for want of one."""
    by_name, approximated = {material.name: material for material in materials}, []
    for exported in document.root.get("materials", ()):
        material = by_name.get(exported.get("name"))
        if material and not _has_exported_color(material, exported):
            output = output_node(material, engine_of(scene))
            color = _typical_color(output.inputs["Surface"]) if output else None
            color = np.clip(material.diffuse_color[:3] if color is None else color, 0, 1)
            pbr = exported.setdefault("pbrMetallicRoughness", {})
            pbr["baseColorFactor"] = [*color.tolist(), 1]
            if len(pbr) == 1:
                pbr |= {"metallicFactor": 0, "roughnessFactor": 0.6}
            approximated.append(material.name)
    primitives = (it for mesh in document.root.get("meshes", ()) for it in mesh["primitives"])
    if bare := [primitive for primitive in primitives if "material" not in primitive]:
        default = document.add("materials", _DEFAULT_MATERIAL)
        for primitive in bare:
            primitive["material"] = default
    if approximated:
        text = (
            f"glTF cannot hold the shader nodes of {quoted(sorted(approximated))}, so each gets "
            "one plain colour. Use a Principled BSDF, and bake procedural textures to images."
        )
        yield JobWarning("gltf-shader-nodes", text)


def _world_color(scene: Scene) -> list[float] | None:
    if not scene.world:
        return [0, 0, 0]
    output = output_node(scene.world, engine_of(scene))
    if not output:
        return list(scene.world.color)
    surface = output.inputs["Surface"]
    color, background = _typical_color(surface), _feeding_node(surface)
    if color is None:
        return None
    strength = background.inputs.get("Strength")
    return [float(channel) * (strength.default_value if strength else 1) for channel in color]


def scene_look(scene: Scene) -> Json:
    """What a player needs to light and tone-map the shot roughly as Blender does."""
    settings = scene.view_settings
    return {
        "world_color": _world_color(scene),
        "view_transform": settings.view_transform,
        "exposure": settings.exposure,
    }
