"""The fingerprint changes with all that can change a render, and with nothing else."""

from types import SimpleNamespace

import bpy
import pytest

from clipspace.scene.fingerprint import scene_fingerprint
from tests.datasets import glow_by_position
from tests.scenes import add_cube, key


def scatter(cube):
    """Add a geometry nodes modifier with one input, and return a function that sets that input."""
    tree = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    name = tree.interface.new_socket("Density", socket_type="NodeSocketFloat").identifier
    modifier = cube.modifiers.new("Scatter", "NODES")
    modifier.node_group = tree
    if hasattr(modifier, "properties"):
        return lambda value: setattr(getattr(modifier.properties.inputs, name), "value", value)
    return lambda value: modifier.__setitem__(name, value)


@pytest.fixture
def parts(scene, tmp_path):
    cube, material = add_cube(), glow_by_position()
    cube.data.materials.append(material)
    cube.vertex_groups.new().add([0], 0.5, "REPLACE")
    cube["size"] = 1
    key(cube, "scale", {1: (1, 1, 1), 9: (2, 2, 2)})
    (tmp_path / "texture.png").write_bytes(b"one")
    image = bpy.data.images.new("Texture", 1, 1)
    image.source, image.filepath = "FILE", str(tmp_path / "texture.png")
    nodes = material.node_tree.nodes
    nodes.new("ShaderNodeTexImage").image = image
    set_input = scatter(cube)
    scene.collection.children.link(bpy.data.collections.new("Props"))
    layer_collection = scene.view_layers[0].layer_collection.children["Props"]
    return SimpleNamespace(**locals())


def fingerprint():
    bpy.context.view_layer.update()
    return scene_fingerprint(bpy.context.scene)


def move_a_vertex_in_edit_mode(cube):
    import bmesh

    next(iter(bmesh.from_edit_mesh(cube.data).verts)).co.x += 1


CHANGES = {
    "object": lambda p: setattr(p.cube, "location", (0, 0, 1e-4)),
    "visibility": lambda p: setattr(p.cube, "hide_render", True),
    "vertex": lambda p: setattr(p.cube.data.vertices[3], "co", (0, 0, 0)),
    "faces": lambda p: p.cube.data.flip_normals(),
    "weight": lambda p: p.cube.vertex_groups[0].add([0], 0.6, "REPLACE"),
    "key": lambda p: p.cube.keyframe_insert("scale", frame=5),
    "custom property": lambda p: p.cube.__setitem__("size", 2),
    "modifier input": lambda p: p.set_input(2.0),
    "socket": lambda p: setattr(p.nodes["Vector Math"].inputs[1], "default_value", (1, 1, 1)),
    "link": lambda p: p.material.node_tree.links.clear(),
    "texture file": lambda p: (p.tmp_path / "texture.png").write_bytes(b"two"),
    "lens": lambda p: setattr(p.scene.camera.data, "lens", 51),
    "samples": lambda p: setattr(p.scene.cycles, "samples", 3),
    "exposure": lambda p: setattr(p.scene.view_settings, "exposure", 1),
    "holdout": lambda p: setattr(p.layer_collection, "holdout", True),
    "marker": lambda p: p.scene.timeline_markers.new("Cut", frame=3),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_seen(parts, change):
    before = fingerprint()
    CHANGES[change](parts)
    assert fingerprint() != before


def test_edit_mode_hides_nothing(parts):
    bpy.context.view_layer.objects.active = parts.cube
    bpy.ops.object.mode_set(mode="EDIT")
    before = fingerprint()
    assert fingerprint() == before
    move_a_vertex_in_edit_mode(parts.cube)
    assert fingerprint() != before


def test_saving_selecting_and_the_panels_settings_change_nothing(parts, tmp_path):
    before = fingerprint()
    parts.cube.select_set(True)
    parts.scene.cursor.location.x = parts.nodes[0].location.x = 5
    parts.scene.clipspace.target = "vulkan"
    bpy.data.materials.new("Unused").use_fake_user = True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "again.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "again.blend"))
    assert fingerprint() == before
