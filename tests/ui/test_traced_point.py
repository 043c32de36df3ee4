"""Which point Trace follows, and what it says about it."""

import bmesh
import bpy
import pytest
from numpy.testing import assert_allclose

from clipspace.ui.viewport.traced_point import traced_point
from tests.scenes import add, add_cube


@pytest.fixture
def rig(scene):
    """One bone from (0, 0, 1) along +Y, posed 2 m along +X."""
    rig = bpy.context.view_layer.objects.active = add("Rig", bpy.data.armatures.new("Rig"))
    bpy.ops.object.mode_set(mode="EDIT")
    bone = rig.data.edit_bones.active = rig.data.edit_bones.new("Arm")
    bone.head, bone.tail = (0, 0, 1), (0, 1, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.pose.bones["Arm"].location.x = 2
    return rig


def edit_corner(rig, *modifiers):
    """A skinned cube in Edit Mode, with its corner (1, 1, 1) active."""
    cube = bpy.context.view_layer.objects.active = add_cube()
    cube.vertex_groups.new(name="Arm").add(range(8), 1, "REPLACE")
    cube.modifiers.new("Skin", "ARMATURE").object = rig
    for kind in modifiers:
        cube.modifiers.new(kind, kind)
    bpy.ops.object.mode_set(mode="EDIT")
    edit_mesh = bmesh.from_edit_mesh(cube.data)
    corner = max(edit_mesh.verts, key=lambda vertex: sum(vertex.co))
    edit_mesh.select_history.add(corner)
    return edit_mesh, corner


@pytest.mark.parametrize(
    ("modifiers", "position"),
    # Catmull-Clark takes a cube's corner to half its distance in the limit.
    [((), (3, 1, 1)), (("MIRROR",), (3, 1, 1)), (("SUBSURF",), (2.5, 0.5, 0.5))],
)
def test_a_skinned_vertex_is_traced_where_it_renders(rig, modifiers, position):
    _edit_mesh, corner = edit_corner(rig, *modifiers)
    point = traced_point(bpy.context)
    assert_allclose(point.world, position, atol=0.01)
    assert (point.label, point.caveat) == (f"Vertex {corner.index} of 'Cube', deformed", "")


def test_a_vertex_that_cannot_be_followed_says_so(rig):
    _edit_mesh, corner = edit_corner(rig, "BEVEL")
    point = traced_point(bpy.context)
    assert (point.world, "renumbers" in point.caveat) == ((1, 1, 1), True)
    corner.co.z = 3
    point = traced_point(bpy.context)
    assert (point.world, "Leave Edit Mode" in point.caveat) == ((1, 1, 3), True)


@pytest.mark.parametrize(
    ("mode", "label", "position"),
    [
        ("OBJECT", "Origin of 'Rig'", (0, 0, 0)),
        ("EDIT", "Head of bone 'Arm'", (0, 0, 1)),
        ("POSE", "Head of bone 'Arm'", (2, 0, 1)),
    ],
)
def test_the_active_bone_is_traced(rig, mode, label, position):
    bpy.ops.object.mode_set(mode=mode)
    bpy.context.view_layer.update()
    assert traced_point(bpy.context)[:2] == (label, pytest.approx(position))
