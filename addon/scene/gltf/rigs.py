"""Meshes that an armature or shape keys deform, recorded frame by frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ...core.maths.transforms import Array
from ...formats.gltf.recording import Deformation, hold_over_gaps
from ..bulk_reads import read_all
from .assets import Materials

# How many vertices are compared with the render in each frame.
_SAMPLES = 1000
# glTF's first set of joints, which is all that most engines read, has this many for each vertex.
_INFLUENCES = 4


def armature_of(obj: Object) -> Object | None:
    """The armature that deforms an object in renders."""
    candidates = [obj.parent] if obj.parent_type == "ARMATURE" else []
    for modifier in obj.modifiers:
        if modifier.type == "ARMATURE" and modifier.show_render:
            candidates.append(modifier.object)
    # An armature from a missing library is a placeholder without a pose.
    return next((armature for armature in candidates if armature and armature.pose), None)


def _relative_keys(obj: Object) -> Any:
    keys = obj.original.data.shape_keys
    return keys if keys and keys.use_relative else None


def is_rigged(obj: Object) -> bool:
    return obj.type == "MESH" and bool(armature_of(obj) or _relative_keys(obj))


def vertex_positions(mesh: Mesh) -> Array:
    positions = mesh.attributes.get("position")
    return read_all(positions.data, "vector", 3) if positions else np.zeros((0, 3), np.float32)


def _matrices(collection: Any, name: str) -> Array:
    # `foreach_get` gives a matrix column by column.
    return read_all(collection, name, 16).reshape(-1, 4, 4).swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class _Pose:
    """A rig in one frame. `samples` are some rendered vertices, or None if their count changed."""

    mesh_matrix: Array
    armature_matrix: Array
    bones: Array
    key_values: Array
    samples: Array | None


class Rig:
    """The poses of one rigged object, which all its instances share.

    `still_asset` is its mesh in the first frame that renders it, and `deforms` says whether any
    other frame has another.
    """

    def __init__(self, evaluated: Object, mesh: Mesh, materials: Materials, still_asset: int):
        self.object, self.materials, self.still_asset = evaluated.original, materials, still_asset
        self.deforms = False
        self._first_positions = vertex_positions(mesh)
        count = len(self._first_positions)
        self._sampled = np.linspace(0, count - 1, min(count, _SAMPLES)).astype(int)
        self._poses: dict[int, _Pose] = {}
        self.armature, self._rest_bones = None, np.zeros((0, 4, 4))
        self._bone_rows: dict[str, int] = {}
        if armature := armature_of(evaluated):
            bones = [pose_bone.bone for pose_bone in armature.pose.bones]
            self._bone_rows = {bone.name: row for row, bone in enumerate(bones) if bone.use_deform}
            if self._bone_rows:
                self.armature = armature.original
                rows = self._bone_rows.values()
                self._rest_bones = np.array([bones[row].matrix_local for row in rows])

    def record(self, frame: int, mesh: Mesh, depsgraph: Depsgraph) -> None:
        if frame in self._poses:
            return
        positions = vertex_positions(mesh)
        self.deforms |= not np.array_equal(positions, self._first_positions)
        mesh_matrix = np.array(self.object.evaluated_get(depsgraph).matrix_world)
        armature_matrix, bones, key_values = mesh_matrix, self._rest_bones, np.zeros(0)
        if self.armature:
            armature = self.armature.evaluated_get(depsgraph)
            armature_matrix = np.array(armature.matrix_world)
            bones = _matrices(armature.pose.bones, "matrix")[list(self._bone_rows.values())]
        if keys := _relative_keys(self.object):
            blocks = keys.evaluated_get(depsgraph).key_blocks
            key_values = (read_all(blocks, "value") * ~read_all(blocks, "mute", 1, bool))[:, 0]
            key_values[0] = 0  # The basis has a value, which has no effect.
        comparable = len(positions) == len(self._first_positions)
        samples = positions[self._sampled] if comparable else None
        self._poses[frame] = _Pose(mesh_matrix, armature_matrix, bones, key_values, samples)

    def _over_frames(self, name: str, frame_count: int) -> Array:
        recorded = np.array([getattr(pose, name) for pose in self._poses.values()], float)
        values = np.zeros((frame_count, *recorded.shape[1:]))
        values[list(self._poses)] = recorded
        return hold_over_gaps(values, np.isin(np.arange(frame_count), list(self._poses)))

    def shape_keys(self) -> tuple[Array, list[int]]:
        """The shape keys' values in the rest mesh, and the indices of those that are animated."""
        values = np.array([pose.key_values for pose in self._poses.values()])
        animated = np.ptp(values, axis=0) > 0
        return np.where(animated, 0, values[0]), np.flatnonzero(animated).tolist()

    def deformation(self, frame_count: int) -> Deformation:
        weights = self._over_frames("key_values", frame_count)[:, self.shape_keys()[1]]
        if not self.armature:
            return Deformation("", np.eye(4), {}, weights)
        meshes = self._over_frames("mesh_matrix", frame_count)
        armatures = self._over_frames("armature_matrix", frame_count)
        invertible = np.abs(np.linalg.det(meshes) * np.linalg.det(armatures)) > 1e-30
        offsets = np.linalg.pinv(armatures) @ meshes if invertible.any() else np.eye(4)[None]
        offsets = hold_over_gaps(offsets, invertible[: len(offsets)])
        bones = self._over_frames("bones", frame_count) @ np.linalg.inv(self._rest_bones)
        # Bones act in the armature's space, so their effect changes if the mesh moves through it.
        drift = (offsets @ np.linalg.inv(offsets[0]))[:, None]
        if not np.allclose(drift, np.eye(4), atol=1e-4):
            bones = np.linalg.inv(drift) @ bones @ drift
        by_name = dict(zip(self._bone_rows, bones.swapaxes(0, 1), strict=True))
        return Deformation(self.armature.name, offsets[0], by_name, weights)

    def _skin_weights(self, rest_mesh: Mesh, group_names: list[str]) -> Array:
        """The weights (samples, bones) that the exporter writes."""
        columns = {name: column for column, name in enumerate(self._bone_rows)}
        column_of = {
            group: columns[name] for group, name in enumerate(group_names) if name in columns
        }
        weights = np.zeros((len(self._sampled), len(columns)))
        for row, vertex in enumerate(self._sampled.tolist()):
            groups = rest_mesh.vertices[vertex].groups
            influences = [
                (member.weight, column_of[member.group])
                for member in groups
                if member.group in column_of
            ]
            for weight, column in sorted(influences, reverse=True)[:_INFLUENCES]:
                weights[row, column] = weight
        totals = weights.sum(axis=1, keepdims=True)
        return np.asarray(weights / np.where(totals > 1e-4, totals, np.inf))

    def error(
        self, rest_mesh: Mesh, group_names: list[str], targets: Array, deformation: Deformation
    ) -> float:
        """How far glTF's skinning and morphing are from the render, relative to the mesh's size.

        `targets` (targets, vertices, 3) are the morph targets' positions. It is infinite where the
        two have different numbers of vertices.
        """
        positions = vertex_positions(rest_mesh)
        if len(positions) != len(self._first_positions):
            return np.inf
        rest = positions[self._sampled]
        offsets = targets[:, self._sampled] - rest
        weights = self._skin_weights(rest_mesh, group_names)
        to_armature = deformation.armature_from_mesh
        bones = np.array(list(deformation.bones.values())).reshape(
            -1, len(deformation.weights), 4, 4
        )
        moves = (np.linalg.inv(to_armature) @ bones @ to_armature - np.eye(4))[:, :, :3]
        largest = 0.0
        for frame, pose in self._poses.items():
            if pose.samples is None:
                return np.inf
            morphed = rest + np.tensordot(deformation.weights[frame], offsets, 1)
            blended = np.tensordot(weights, moves[:, frame], 1)
            skinned = morphed + np.einsum("vij,vj->vi", blended[..., :3], morphed) + blended[..., 3]
            largest = max(largest, float(np.linalg.norm(skinned - pose.samples, axis=1).max()))
        return largest / max(float(np.linalg.norm(np.ptp(positions, axis=0))), 1e-9)
