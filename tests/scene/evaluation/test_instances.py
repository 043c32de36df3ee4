"""The table of objects and instances, which is kept from frame to frame."""

import subprocess
import sys

import bpy
import pytest
from numpy.testing import assert_array_equal

import clipspace
from clipspace.api.jobs import finish
from clipspace.api.shots import Shot
from clipspace.core.records import columns
from clipspace.options import ShotOptions
from clipspace.scene.evaluation.evaluator import Needs
from tests.scenes import add, add_collection, add_cube, add_instancer, assign, key
from tests.setups import add_nodes, instanced, moved_to, on_frame_change

JOBS = """
import sys, bpy, clipspace
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
view = clipspace.capture(all=True, target="blender").views[0]
print("x", view.objects.model[view.objects.id != 0, :3, 3].tolist())
print("ids", len(next(clipspace.capture_depth(ids=True)).labels))
"""


def test_no_memory_is_lost_where_the_first_object_has_instances(scene, tmp_path):
    """Blender lists what was not freed as it ends."""
    add_instancer("Row", add_cube(hide_render=True), 2).location.z = 0.5
    for name in ("Camera", "Cube"):
        scene.collection.objects.unlink(bpy.data.objects[name])
        scene.collection.objects.link(bpy.data.objects[name])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    command = [sys.executable, "-c", JOBS, tmp_path / "scene.blend"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "x [[0.0, 0.0, 0.5], [1.0, 0.0, 0.5]]\n" in done.stdout
    assert "ids 2\n" in done.stdout
    assert "Not freed" not in done.stdout + done.stderr


def wave(cube):
    key(cube.modifiers.new("Push", "DISPLACE"), "strength", {1: 0, 4: 3})


def wave_by_nodes(cube):
    def build(nodes, geometry):
        offset = nodes("GeometryNodeInputSceneTime")["Frame"]
        return nodes("GeometryNodeSetPosition", {"Geometry": geometry, "Offset": offset})[0]

    add_nodes(cube, build)


def instanced_wave(cube):
    wave(cube)
    instanced(cube)


def moving_scatter(cube):
    line = add_instancer("Scatter", cube, 3).modifiers[0].node_group.nodes["Mesh Line"]
    key(line.inputs["Offset"], "default_value", {1: (1, 0, 0), 4: (0, 1, 0)})


def growing_text(cube):
    text = add("Text", assign(bpy.data.curves.new("Text", "FONT"), body="Hi"))
    key(text.data, "extrude", {1: 0.1, 4: 1})


def posed_armature(cube):
    rig = bpy.context.view_layer.objects.active = add("Rig", bpy.data.armatures.new("Rig"))
    bpy.ops.object.mode_set(mode="EDIT")
    assign(rig.data.edit_bones.new("Bone"), head=(0, 0, 0), tail=(0, 0, 1))
    bpy.ops.object.mode_set(mode="OBJECT")
    key(rig.pose.bones["Bone"], "location", {1: (0, 0, 0), 4: (1, 0, 0)})


def shrinking_scatter(cube):
    add_instancer("Scatter", cube, 5, drop_per_frame=1)


def swapped_by_keys(cube):
    key(cube, "hide_render", {1: False, 3: True})
    key(add_cube("Other", location=(1, 0, 0)), "hide_render", {1: True, 3: False})


def swapped_by_a_handler(cube):
    moved_to(add_collection("Before"), cube)
    moved_to(add_collection("After"), add_cube("Other", location=(1, 0, 0)))

    @on_frame_change
    def swap(scene):
        children = scene.view_layers[0].layer_collection.children
        children["Before"].exclude = scene.frame_current > 2
        children["After"].exclude = scene.frame_current <= 2


def picked_by_time(cube):
    """The number of instances stays, and they change from cubes to spheres."""

    def build(nodes, _):
        shapes = nodes.tree.nodes.new("GeometryNodeGeometryToInstance")
        for kind in ("Cube", "IcoSphere"):
            nodes.feed(shapes.inputs[0], nodes(f"GeometryNodeMesh{kind}")[0])
        inputs = {
            "Points": nodes("GeometryNodeMeshLine", {"Count": 3})[0],
            "Instance": shapes.outputs[0],
            "Pick Instance": True,
            "Instance Index": nodes("GeometryNodeInputSceneTime")["Frame"],
        }
        return nodes("GeometryNodeInstanceOnPoints", inputs)[0]

    add_nodes(cube, build)


SAME_ROWS = (
    wave,
    wave_by_nodes,
    instanced_wave,
    moving_scatter,
    growing_text,
    picked_by_time,
    posed_armature,
)
OTHER_ROWS = (shrinking_scatter, swapped_by_keys, swapped_by_a_handler)


@pytest.mark.parametrize("change", SAME_ROWS + OTHER_ROWS)
def test_a_kept_table_gives_what_a_new_one_does(scene, change):
    change(add_cube())
    add_cube("Still", location=(3, 0, 0))
    in_range = clipspace.capture(all=True, bounds=True, frames="1-4").views
    for view in in_range:
        (alone,) = clipspace.capture(all=True, bounds=True, frames=view.frame).views
        for name, column in columns(alone.objects).items():
            assert_array_equal(getattr(view.objects, name), column, f"{name} at {view.frame}")
    first, last = (repr(columns(view.objects)) for view in (in_range[0], in_range[-1]))
    assert first != last


@pytest.mark.parametrize("change", SAME_ROWS + OTHER_ROWS)
def test_the_table_is_built_again_only_when_its_rows_change(scene, change):
    change(add_cube())
    tables = []
    with Shot(scene, bpy.context.view_layer, ShotOptions(frames="1-4")) as shot:
        finish(shot.visit(Needs.GEOMETRY, lambda view: tables.append(view.read_table()), id))
    assert (len(set(tables)) == 1) == (change in SAME_ROWS)
