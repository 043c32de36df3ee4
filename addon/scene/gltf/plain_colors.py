"""Plain colours for the materials that Blender's glTF exporter cannot read."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from bpy.types import Material, Scene

from ...core.errors import JobWarning, quoted
from ...core.maths.transforms import Array
from ...formats.gltf.document import Document, Json
from ..contents.materials import engine_of, output_node

# Blender draws a face without a material like this. glTF's own default is one-sided metal.
_DEFAULT_MATERIAL = {
    "name": "Default",
    "doubleSided": True,
    "pbrMetallicRoughness": {
        "baseColorFactor": [0.8, 0.8, 0.8, 1], "metallicFactor": 0, "roughnessFactor": 0.5,
    },
}  # fmt: skip
_VERTEX_COLORS = ("VERTEX_COLOR", "ATTRIBUTE")
_PLAIN_SHADERS = ("BSDF_PRINCIPLED", "BSDF_DIFFUSE")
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
        inputs = [
            source for source in node.inputs if source.enabled and source.type in ("RGBA", "SHADER")
        ]
        inputs = [source for source in inputs if source.name in _COLOR_INPUTS] or inputs
        colors = [_typical_color(source, depth - 1) for source in inputs]
    else:
        return None
    colors = [color for color in colors if color is not None]
    return np.asarray(np.mean(colors, axis=0)) if colors else None


def _supply_color(pbr: Json, material: Material, scene: Scene) -> bool:
    """Fill in a base colour that the exporter left white, and return whether it is the exact one.

    The exporter reads only a Principled BSDF, and only on the active one of several outputs.
    """
    output = output_node(material, engine_of(scene))
    if not output or any(node.type in _VERTEX_COLORS for node in output.id_data.nodes):
        return True
    surface = output.inputs["Surface"]
    color, shader = _typical_color(surface), _feeding_node(surface)
    is_plain = bool(shader and shader.type in _PLAIN_SHADERS)
    if not pbr:
        pbr |= {"metallicFactor": 0, "roughnessFactor": 0.6}
        if is_plain and shader.type == "BSDF_PRINCIPLED":
            for name in ("Metallic", "Roughness"):
                pbr[f"{name.lower()}Factor"] = min(max(shader.inputs[name].default_value, 0), 1)
    color = np.clip(material.diffuse_color[:3] if color is None else color, 0, 1)
    pbr["baseColorFactor"] = [*color.tolist(), 1]
    return is_plain and not any(
        socket.links for socket in shader.inputs if socket.name in _COLOR_INPUTS
    )


def complete_materials(
    document: Document, materials: Collection[Material], scene: Scene
) -> Iterator[JobWarning]:
    """Give a plain colour to the faces that would be white or metallic for want of one."""
    by_name, approximated = {material.name: material for material in materials}, []
    for exported in document.root.get("materials", ()):
        material = by_name.get(exported.get("name"))
        pbr = exported.setdefault("pbrMetallicRoughness", {})
        has_color = "baseColorTexture" in pbr or "baseColorFactor" in pbr
        if material and not has_color and not _supply_color(pbr, material, scene):
            approximated.append(material.name)
    primitives = (part for mesh in document.root.get("meshes", ()) for part in mesh["primitives"])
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
