"""The point that the Trace panel and the overlay's ray follow."""

from __future__ import annotations

from typing import Any, NamedTuple

import bmesh
from bpy.types import Context, Object
from mathutils import Vector

from ...core.errors import ClipspaceError
from ...core.maths.transforms import transform_points

# Modifiers that add vertices after the mesh's own, which so keep their indices.
_APPENDING = ("SUBSURF", "MULTIRES", "MIRROR", "ARRAY", "SOLIDIFY", "EDGE_SPLIT")
# Modifiers that may remove or renumber vertices. All others only move them.
_RENUMBERING = (
    "BEVEL", "BOOLEAN", "BUILD", "DECIMATE", "EXPLODE", "FLUID", "MASK", "OCEAN",
    "PARTICLE_INSTANCE", "REMESH", "SCREW", "SKIN", "VOLUME_TO_MESH", "WELD", "WIREFRAME",
)  # fmt: skip


class TracedPoint(NamedTuple):
    """A point in Blender's world, with a phrase that says which point it is.

    `local` is the point in the space of the object named `owner`, if there is one. `caveat` says
    why the point is not where a render has it.
    """

    label: str
    world: tuple[float, ...]
    local: tuple[float, ...] | None = None
    owner: str = ""
    caveat: str = ""


def _active_vertex(edit_mesh: Any, selected_count: int) -> Any:
    if isinstance(edit_mesh.select_history.active, bmesh.types.BMVert):
        return edit_mesh.select_history.active
    if selected_count == 1:
        return next(vertex for vertex in edit_mesh.verts if vertex.select)
    raise ClipspaceError("There is no active vertex. Click one.")


def _is_unedited(owner: Object, edit_mesh: Any, vertex: Any) -> bool:
    """Whether the mesh still has this vertex as Edit Mode shows it. Edits reach it on leaving."""
    stored = owner.active_shape_key.data if owner.active_shape_key else owner.data.vertices
    return bool(len(stored) == len(edit_mesh.verts) and stored[vertex.index].co == vertex.co)


def _deformed_position(context: Context, owner: Object, index: int) -> Vector | None:
    """A vertex after shape keys and modifiers, or None if the modifiers lose track of it."""
    types = {modifier.type for modifier in owner.modifiers if modifier.show_viewport}
    depsgraph = context.evaluated_depsgraph_get()
    evaluated = owner.evaluated_get(depsgraph)
    # Edit Mode skips most deformation. With `preserve_all_data_layers`, `to_mesh` runs the modifier
    # stack again, as Object Mode does.
    mesh = evaluated.to_mesh(preserve_all_data_layers=True, depsgraph=depsgraph)
    try:
        same_count = len(mesh.vertices) == len(owner.data.vertices)
        only_appended = types.isdisjoint(_RENUMBERING) and not types.isdisjoint(_APPENDING)
        if same_count or (only_appended and "NODES" not in types and index < len(mesh.vertices)):
            return mesh.vertices[index].co.copy()
        return None
    finally:
        evaluated.to_mesh_clear()


def _vertex(context: Context, owner: Object) -> tuple[str, Vector, str]:
    edit_mesh = bmesh.from_edit_mesh(owner.data)
    edit_mesh.verts.index_update()
    vertex = _active_vertex(edit_mesh, owner.data.total_vert_sel)
    label = f"Vertex {vertex.index} of {owner.name!r}"
    if not (owner.data.shape_keys or any(modifier.show_viewport for modifier in owner.modifiers)):
        return label, vertex.co, ""
    if not _is_unedited(owner, edit_mesh, vertex):
        reason = "Leave Edit Mode once, so that your edits reach the modifiers."
    elif (deformed := _deformed_position(context, owner, vertex.index)) is not None:
        return f"{label}, deformed" if deformed != vertex.co else label, deformed, ""
    else:
        reason = "A modifier renumbers the vertices, so this one cannot be followed through it."
    return label, vertex.co, f"This is its rest position. {reason}"


def _local_point(context: Context, owner: Object) -> tuple[str, Vector, str]:
    """The label, the position in the object's space, and the caveat."""
    if owner.type == "MESH" and owner.mode == "EDIT":
        return _vertex(context, owner)
    if owner.type == "ARMATURE" and owner.mode in ("EDIT", "POSE"):
        bone = (owner.data.edit_bones if owner.mode == "EDIT" else owner.data.bones).active
        if not bone:
            raise ClipspaceError("There is no active bone. Click one.")
        head = bone.head if owner.mode == "EDIT" else owner.pose.bones[bone.name].head
        return f"Head of bone {bone.name!r}", head, ""
    return f"Origin of {owner.name!r}", Vector((0, 0, 0)), ""


def traced_point(context: Context) -> TracedPoint:
    active = context.view_layer.objects.active
    if context.scene.clipspace.trace.source == "cursor":
        cursor = context.scene.cursor.location
        if not (active and active.matrix_world.determinant()):
            return TracedPoint("3D cursor", cursor[:])
        local = active.matrix_world.inverted_safe() @ cursor
        return TracedPoint("3D cursor", cursor[:], local[:], active.name)
    if not active:
        raise ClipspaceError("There is no active object. Click one, or trace the 3D cursor.")
    label, local, caveat = _local_point(context, active)
    world = tuple(transform_points(active.matrix_world, local[:]).tolist())
    return TracedPoint(label, world, local[:], active.name, caveat)
