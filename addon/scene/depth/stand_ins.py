"""Temporarily reduces materials to what affects depth: alpha, backface culling and displacement.

For each ray, Cycles picks one of a surface's BSDFs at random, and a ray that picks an opaque one
ends there. That makes the Z pass of a half-transparent surface noisy. When only the Transparent
BSDF is left, every ray continues, and the Z pass has the first surface whose alpha reaches the
view layer's `pass_alpha_threshold`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bpy.types import Material, Scene

from ..contents.materials import (
    Effect,
    effect_of,
    engine_of,
    nested_trees,
    node_tree,
    output_node,
)
from ..temporary import assign, changed

# With these inputs at 0, only the alpha of a Principled BSDF has an effect.
_ZEROED_PRINCIPLED_INPUTS = (
    "Base Color", "Metallic", "Specular IOR Level", "Transmission Weight", "Subsurface Weight",
    "Coat Weight", "Sheen Weight", "Emission Strength",
)  # fmt: skip
_KEPT_NODE_TYPES = (
    "BSDF_TRANSPARENT", "BSDF_PRINCIPLED", "HOLDOUT", "MIX_SHADER", "ADD_SHADER",
    "GROUP", "GROUP_INPUT", "REROUTE",
)  # fmt: skip


def decides_depth(material: Material | None, scene: Scene) -> bool:
    """Whether this material can give a different depth than a plain opaque one."""
    effect = effect_of(material, scene)
    return effect.alpha != 1 or effect.one_sided or effect.displaced


def _linked_socket(output: Any, name: str) -> Any:
    """The socket that is linked to the input `name` of a Material Output node, or None."""
    links = output.inputs[name].links if output else ()
    return links[0].from_socket if links and not links[0].is_muted else None


class _NodeTreeEdits(ExitStack):
    """Temporary edits to the user's node trees. On exit they are undone in reverse order."""

    def __init__(self, scene: Scene, threshold: float) -> None:
        super().__init__()
        self._scene, self._threshold = scene, threshold
        self._stripped_trees: set[Any] = set()

    def _add_node(self, tree: Any, kind: str) -> Any:
        node = tree.nodes.new(kind)
        self.callback(tree.nodes.remove, node)
        return node

    def _relink(self, tree: Any, source: Any, socket: Any) -> None:
        def restore_link(origin: Any, muted: bool) -> None:
            tree.links.new(origin, socket).is_muted = muted

        for link in socket.links:
            self.callback(restore_link, link.from_socket, link.is_muted)
        tree.links.new(source, socket)

    def _strip_shading(self, tree: Any) -> None:
        """Remove all scattering and emission from a tree's shaders, and keep their transparency."""
        for node in tree.nodes[:]:
            if node.type == "BSDF_PRINCIPLED":
                zero, one = self._add_constant(tree, 0), self._add_constant(tree, 1)
                # `node.inputs[name]` does not find disabled sockets, so this loops over all.
                for socket in node.inputs:
                    if socket.name in (*_ZEROED_PRINCIPLED_INPUTS, "IOR"):
                        self._relink(tree, one if socket.name == "IOR" else zero, socket)
            elif node.type not in _KEPT_NODE_TYPES and any(
                out.type == "SHADER" for out in node.outputs
            ):
                self.enter_context(changed(node, mute=True))

    def _add_constant(self, tree: Any, value: float) -> Any:
        return assign(self._add_node(tree, "ShaderNodeValue").outputs[0], default_value=value)

    def _depth_surface(self, tree: Any, effect: Effect, output: Any) -> Any:
        transparent = self._add_node(tree, "ShaderNodeBsdfTransparent").outputs[0]
        if effect.alpha is None:
            for nested in list(nested_trees(tree, self._stripped_trees)):
                self._strip_shading(nested)
            surface = _linked_socket(output, "Surface")
        elif effect.alpha < self._threshold:
            return transparent
        else:
            surface = black(self._add_node(tree, "ShaderNodeBsdfDiffuse"))
        if not effect.one_sided:
            return surface
        mix, geometry = (
            self._add_node(tree, f"ShaderNode{kind}") for kind in ("MixShader", "NewGeometry")
        )
        for source, socket in zip(
            (geometry.outputs["Backfacing"], surface, transparent), mix.inputs, strict=True
        ):
            tree.links.new(source, socket)
        return mix.outputs[0]

    def replace(self, materials: Iterable[Material]) -> None:
        # Materials can share node groups, so all are analysed before any is changed.
        scene = self._scene
        analysed = [
            (material, effect_of(material, scene), output_node(material, engine_of(scene)))
            for material in materials
        ]
        for material, effect, output in analysed:
            if not node_tree(material):
                self.enter_context(changed(material, use_nodes=True))
            tree = material.node_tree
            surface = self._depth_surface(tree, effect, output)
            for node in tree.nodes:
                if node.type == "OUTPUT_MATERIAL":
                    self.callback(setattr, node, "is_active_output", node.is_active_output)
                    if node.target == "CYCLES":
                        self.enter_context(changed(node, target="EEVEE"))
            new_output = assign(self._add_node(tree, "ShaderNodeOutputMaterial"), target="CYCLES")
            tree.links.new(surface, new_output.inputs["Surface"])
            if effect.displaced and (displacement := _linked_socket(output, "Displacement")):
                tree.links.new(displacement, new_output.inputs["Displacement"])


def black(diffuse: Any) -> Any:
    """The output of a Diffuse BSDF that reflects nothing, so that Cycles samples no lights."""
    diffuse.inputs["Color"].default_value = 0, 0, 0, 1
    return diffuse.outputs[0]


@contextmanager
def standing_in(materials: Iterable[Material], scene: Scene, threshold: float) -> Iterator[None]:
    """Within the block, Cycles renders these materials reduced to what affects depth."""
    with _NodeTreeEdits(scene, threshold) as edits:
        edits.replace(materials)
        yield
