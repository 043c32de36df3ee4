"""Materials for Cycles that keep only what decides depth: alpha, sides and displacement.

Cycles picks one of a surface's shaders at random, and a ray that picks an opaque one ends there.
With none but the transparent one left, every ray goes on, and the Z pass has the first surface
that reaches the Alpha Threshold, with no speckle.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bpy.types import Material, Scene

from ..evaluation.materials import (
    Effect,
    effect_of,
    engine_of,
    nested_trees,
    node_tree,
    output_node,
)
from ..temporary import assign, changed

# What is left of a Principled BSDF without these is its alpha.
_PRINCIPLED = (
    "Base Color", "Metallic", "Specular IOR Level", "Transmission Weight", "Subsurface Weight",
    "Coat Weight", "Sheen Weight", "Emission Strength",
)  # fmt: skip
_KEPT = (
    "BSDF_TRANSPARENT", "BSDF_PRINCIPLED", "HOLDOUT", "MIX_SHADER", "ADD_SHADER",
    "GROUP", "GROUP_INPUT", "REROUTE",
)  # fmt: skip


def decides_depth(material: Material | None, scene: Scene) -> bool:
    """Whether a plain opaque material in its place would give another depth."""
    effect = effect_of(material, scene)
    return effect.alpha != 1 or effect.one_sided or effect.displaced


def _origin(output: Any, name: str) -> Any:
    links = output.inputs[name].links if output else ()
    return links[0].from_socket if links and not links[0].is_muted else None


class _Edits(ExitStack):
    """Changes to the user's node trees, which are undone in reverse."""

    def __init__(self, scene: Scene, threshold: float) -> None:
        super().__init__()
        self._scene, self._threshold = scene, threshold
        self._silenced: set[Any] = set()

    def _node(self, tree: Any, kind: str) -> Any:
        node = tree.nodes.new(kind)
        self.callback(tree.nodes.remove, node)
        return node

    def _feed(self, tree: Any, source: Any, socket: Any) -> None:
        def mend(origin: Any, muted: bool) -> None:
            tree.links.new(origin, socket).is_muted = muted

        for link in socket.links:
            self.callback(mend, link.from_socket, link.is_muted)
        tree.links.new(source, socket)

    def _silence(self, tree: Any) -> None:
        """Take away all that a tree's shaders scatter or emit."""
        for node in tree.nodes[:]:
            if node.type == "BSDF_PRINCIPLED":
                zero, one = self._value(tree, 0), self._value(tree, 1)
                # Sockets that are switched off cannot be found by name.
                for socket in node.inputs:
                    if socket.name in (*_PRINCIPLED, "IOR"):
                        self._feed(tree, one if socket.name == "IOR" else zero, socket)
            elif node.type not in _KEPT and any(out.type == "SHADER" for out in node.outputs):
                self.enter_context(changed(node, mute=True))

    def _value(self, tree: Any, value: float) -> Any:
        return assign(self._node(tree, "ShaderNodeValue").outputs[0], default_value=value)

    def _surface(self, tree: Any, effect: Effect, output: Any) -> Any:
        clear = self._node(tree, "ShaderNodeBsdfTransparent").outputs[0]
        if effect.alpha is None:
            for nested in list(nested_trees(tree, self._silenced)):
                self._silence(nested)
            surface = _origin(output, "Surface")
        elif effect.alpha < self._threshold:
            return clear
        else:
            surface = black(self._node(tree, "ShaderNodeBsdfDiffuse"))
        if not effect.one_sided:
            return surface
        mix, side = (self._node(tree, f"ShaderNode{kind}") for kind in ("MixShader", "NewGeometry"))
        for source, socket in zip(
            (side.outputs["Backfacing"], surface, clear), mix.inputs, strict=True
        ):
            tree.links.new(source, socket)
        return mix.outputs[0]

    def replace(self, materials: Iterable[Material]) -> None:
        # Groups are shared, so every material is judged before any is changed.
        scene = self._scene
        judged = [
            (material, effect_of(material, scene), output_node(material, engine_of(scene)))
            for material in materials
        ]
        for material, effect, output in judged:
            if not node_tree(material):
                self.enter_context(changed(material, use_nodes=True))
            tree = material.node_tree
            surface = self._surface(tree, effect, output)
            for node in tree.nodes:
                if node.type == "OUTPUT_MATERIAL":
                    self.callback(setattr, node, "is_active_output", node.is_active_output)
                    if node.target == "CYCLES":
                        self.enter_context(changed(node, target="EEVEE"))
            ours = assign(self._node(tree, "ShaderNodeOutputMaterial"), target="CYCLES")
            tree.links.new(surface, ours.inputs["Surface"])
            if effect.displaced and (displacement := _origin(output, "Displacement")):
                tree.links.new(displacement, ours.inputs["Displacement"])


def black(diffuse: Any) -> Any:
    """The output of a Diffuse BSDF that reflects nothing, so that Cycles has no light to find."""
    diffuse.inputs["Color"].default_value = 0, 0, 0, 1
    return diffuse.outputs[0]


@contextmanager
def standing_in(materials: Iterable[Material], scene: Scene, threshold: float) -> Iterator[None]:
    """Cycles renders these materials' stand-ins within the block."""
    with _Edits(scene, threshold) as edits:
        edits.replace(materials)
        yield
