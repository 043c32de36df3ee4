"""Animated skeletons for the skins that Blender's exporter wrote in their rest pose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.maths.transforms import Array
from .animation import Animation
from .document import Json
from .recording import Deformation, Track
from .trs import Decomposed, decompose, in_gltf_axes

# A joint that is scaled below this cannot be inverted well enough to be a parent.
_SMALLEST_PARENT_SCALE = 1e-3


@dataclass(frozen=True, eq=False)
class _Skeleton:
    """One copy of an armature in the shot. `root` holds its world matrices."""

    root: Array
    visible: Array
    bones: dict[str, Array]
    skin: int

    def matches(self, root: Array, visible: Array, bones: dict[str, Array]) -> bool:
        return bool(
            (self.visible == visible).all()
            and np.allclose(self.root, root, atol=1e-5)
            and all(np.allclose(self.bones[name], bones[name], atol=1e-5) for name in bones)
        )


def _relative_to(parent: Array, matrices: Array) -> Decomposed | None:
    """A joint's transform under its parent, or None if one glTF node cannot express that."""
    if np.abs(np.linalg.det(parent)).min() < _SMALLEST_PARENT_SCALE**3:
        return None
    local = decompose(np.linalg.inv(parent) @ matrices)
    return None if local.sheared.any() else local


class Skeletons:
    """Adds a skeleton for each copy of each armature. Meshes that move together share one.

    glTF ignores the transform of a skinned mesh's node, so the skeleton's root places and hides
    the mesh. `roots` lists those nodes.
    """

    def __init__(self, animation: Animation, rest_nodes: list[Json], rest_skins: list[Json]):
        self._animation, self._rest_nodes, self._rest_skins = animation, rest_nodes, rest_skins
        self._parent_of = {
            child: parent
            for parent, node in enumerate(rest_nodes)
            for child in node.get("children", ())
        }
        self._copies: dict[int, list[_Skeleton]] = {}
        self.roots: list[int] = []

    def skin_for(self, track: Track, rest_skin: int, deformation: Deformation) -> int:
        """The skin that poses a track's mesh."""
        root = track.matrices @ np.linalg.inv(deformation.armature_from_mesh)
        copies = self._copies.setdefault(rest_skin, [])
        for skeleton in copies:
            if skeleton.matches(root, track.visible, deformation.bones):
                return skeleton.skin
        name = deformation.armature + (f"#{len(copies)}" if copies else "")
        pose = decompose(in_gltf_axes(root))
        outer, inner = self._animation.add_transform(name, pose, track.visible)
        self.roots.append(outer)
        skin = self._rest_skins[rest_skin]
        joints = self._add_joints(inner, skin, deformation.bones)
        index = self._animation.document.add("skins", skin | {"name": name, "joints": joints})
        copies.append(_Skeleton(root, track.visible, deformation.bones, index))
        return index

    def _add_joints(self, root: int, skin: Json, bones: dict[str, Array]) -> list[int]:
        animation = self._animation
        rest_poses = np.linalg.inv(animation.document.read_matrices(skin["inverseBindMatrices"]))
        names = {joint: self._rest_nodes[joint]["name"] for joint in skin["joints"]}
        # The exporter adds a joint that never moves for the vertices that have no weight.
        still = np.eye(4)[None]
        poses = {
            joint: in_gltf_axes(bones.get(name, still)) @ rest_pose
            for (joint, name), rest_pose in zip(names.items(), rest_poses, strict=True)
        }
        nodes, parents = dict[int, tuple[int, int]](), dict[int, int]()
        for joint, name in names.items():
            parent = self._parent_of.get(joint, -1)
            local = _relative_to(poses[parent], poses[joint]) if parent in poses else None
            if local:
                parents[joint] = parent
            nodes[joint] = animation.add_transform(name, local or decompose(poses[joint]))
        for joint, (outer, _) in nodes.items():
            animation.adopt(nodes[parents[joint]][1] if joint in parents else root, outer)
        return [inner for _, inner in nodes.values()]
