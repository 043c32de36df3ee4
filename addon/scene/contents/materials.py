"""What materials do to depth, as far as their nodes tell without rendering."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.types import Material, Scene

# Shaders that let a ray through, or leave a hole, in a way that no one number describes.
_UNKNOWN = ("HOLDOUT", "BSDF_RAY_PORTAL", "SCRIPT")


def engine_of(scene: Scene) -> str:
    """One of CYCLES, EEVEE and WORKBENCH. Another add-on's engine counts as Cycles."""
    return next((name for name in ("EEVEE", "WORKBENCH") if name in scene.render.engine), "CYCLES")


def node_tree(material: Material | None) -> Any:
    if material and (bpy.app.version >= (5, 0) or material.use_nodes):
        return material.node_tree
    return None


def output_node(material: Material | None, engine: str) -> Any:
    tree = node_tree(material) if engine != "WORKBENCH" else None
    return tree and tree.get_output_node(engine)


def nested_trees(tree: Any, seen: set[Any]) -> Iterator[Any]:
    """A tree and its groups at any depth, but for those in `seen`, which gains them."""
    if tree and tree not in seen:
        seen.add(tree)
        yield tree
        for node in tree.nodes:
            yield from nested_trees(getattr(node, "node_tree", None), seen)


def _matching_socket(sockets: Any, socket: Any) -> Any:
    return next((other for other in sockets if other.identifier == socket.identifier), None)


def _source(socket: Any, groups: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
    """The output that feeds an input, past reroutes, muted nodes and groups, and its groups.

    It is an input if nothing feeds that one, and None if the way leads nowhere.
    """
    while socket:
        link = socket.links[0] if socket.is_linked and socket.links else None
        if not link or link.is_muted or not link.is_valid:
            break
        node, output = link.from_node, link.from_socket
        if node.mute or node.type == "REROUTE":
            passed = [
                inner.from_socket for inner in node.internal_links if inner.to_socket == output
            ]
            socket = node.inputs[0] if node.type == "REROUTE" else next(iter(passed), None)
        elif node.type == "GROUP":
            members = node.node_tree.nodes if node.node_tree else ()
            ends = [n for n in members if n.type == "GROUP_OUTPUT" and n.is_active_output]
            socket, groups = ends and _matching_socket(ends[0].inputs, output), (*groups, node)
        elif node.type == "GROUP_INPUT" and groups:
            socket, groups = _matching_socket(groups[-1].inputs, output), groups[:-1]
        else:
            return output, groups
    return socket or None, groups


class _AlphaWalk:
    """Follows a material's shaders back from its output, to find their transparency.

    With `keyed_varies`, a value in a tree that has keys or drivers counts as varying. `varying`
    gathers the inputs, with their groups, whose values could not be determined.
    """

    def __init__(self, keyed_varies: bool) -> None:
        self._keyed_varies = keyed_varies
        self.varying: list[tuple[Any, tuple[Any, ...]]] = []

    def number(self, socket: Any, groups: tuple[Any, ...]) -> float | None:
        source, _ = _source(socket, groups)
        if source and source.is_output and source.node.type == "LIGHT_PATH":
            return float(source.name == "Is Camera Ray") if source.name.startswith("Is ") else None
        if not source or (source.is_output and source.node.type not in ("VALUE", "RGB")):
            self.varying.append((socket, groups))
            return None
        if self._keyed_varies and source.id_data.animation_data:
            return None
        value = getattr(source, "default_value", 0.0)
        mean = value if isinstance(value, int | float) else sum(value[:3]) / 3
        return min(1.0, max(0.0, mean))

    def transparency(self, socket: Any, groups: tuple[Any, ...] = ()) -> float | None:
        """The share of a camera ray that a shader lets through, or None if it varies."""
        source, groups = _source(socket, groups)
        if not source or not source.is_output:
            return 0.0
        node = source.node
        if node.type in ("MIX_SHADER", "ADD_SHADER"):
            first, second = (self.transparency(shader, groups) for shader in node.inputs[-2:])
            share = 0.5 if node.type == "ADD_SHADER" else self.number(node.inputs[0], groups)
            if share in (0, 1):
                return second if share else first
            if first is None or second is None or (share is None and first != second):
                return None
            mixed = first + (share or 0) * (second - first)
            return min(1.0, 2 * mixed) if node.type == "ADD_SHADER" else mixed
        if node.type == "BSDF_PRINCIPLED":
            alpha = self.number(node.inputs["Alpha"], groups)
            return None if alpha is None else 1 - alpha
        if node.type == "BSDF_TRANSPARENT":
            return self.number(node.inputs["Color"], groups)
        return None if node.type in _UNKNOWN else 0.0


@dataclass(frozen=True)
class Effect:
    """A material's effect on depth. `alpha` is None if it varies over the surface."""

    alpha: float | None = 1.0
    one_sided: bool = False
    displaced: bool = False
    fog: bool = False


def effect_of(material: Material | None, scene: Scene) -> Effect:
    """In the scene's own engine. Only an evaluated material has the keyed values of its frame."""
    engine = engine_of(scene)
    if engine == "WORKBENCH":
        return Effect(one_sided=scene.display.shading.show_backface_culling)
    one_sided = bool(engine == "EEVEE" and material and material.use_backface_culling)
    output = output_node(material, engine)
    if not (material and output):
        return Effect(one_sided=one_sided)
    linked = {socket.name for socket in output.inputs if socket.is_linked}
    if linked & {"Surface", "Volume"} == {"Volume"}:
        return Effect(alpha=0.0, fog=True)
    clear = _AlphaWalk(keyed_varies=not material.is_evaluated).transparency(
        output.inputs["Surface"]
    )
    displaced = "Displacement" in linked and material.displacement_method != "BUMP"
    return Effect(None if clear is None else 1 - clear, one_sided, displaced)


def images_deciding_depth(material: Material | None, scene: Scene) -> set[Any]:
    """The images that feed a material's transparency or its true displacement."""
    output = output_node(material, engine_of(scene))
    if not output:
        return set()
    walk = _AlphaWalk(keyed_varies=False)
    walk.transparency(output.inputs["Surface"])
    pending, visited, images = walk.varying, set(), set()
    if effect_of(material, scene).displaced:
        pending.append((output.inputs["Displacement"], ()))
    while pending:
        source, groups = _source(*pending.pop())
        if source and source.is_output and (source.node, groups) not in visited:
            visited.add((source.node, groups))
            images.add(getattr(source.node, "image", None))
            pending += ((socket, groups) for socket in source.node.inputs)
    return images - {None}


def effective_override(scene: Scene, override: Material | None) -> Material | None:
    """A view layer's material override, unless the scene's engine ignores it."""
    engines = ("CYCLES", "EEVEE") if bpy.app.version >= (5, 0) else ("CYCLES",)
    return override if engine_of(scene) in engines else None
