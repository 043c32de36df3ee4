"""What a glTF export holds and warns of, and that it leaves Blender as it was."""

import json
from contextlib import closing
from pathlib import Path

import bpy
import numpy as np
import pytest

import clipspace
from clipspace.api.export import export
from clipspace.options import ExportOptions
from tests.scene.gltf import character_shot
from tests.scene.gltf.character_shot import add_character, add_material
from tests.scenes import add, add_cube, add_instancer, assign, key, snapshot


def base_color(exported, name):
    primitive = exported.root["meshes"][exported.node(name)["mesh"]]["primitives"][0]
    material = exported.root["materials"][primitive["material"]]
    return pytest.approx(material["pbrMetallicRoughness"]["baseColorFactor"][:3])


def test_extras_are_the_json_export_and_instances_match_its_entries(scene, export_gltf, tmp_path):
    add_instancer("Row", add_cube("Brick"), 3)
    key(scene.camera.data, "shift_x", {1: 0.1, 2: 0.2})
    exported = export_gltf(frames="1-2", target="unity")
    assert list(exported.warnings) == ["gltf-lens-shift", "gltf-axes"]
    path = tmp_path / "shot.json"
    bpy.ops.clipspace.export(filepath=str(path), all=True, frames="1-2", target="unity")
    document = json.loads(path.read_text())
    entries = document["views"][0]["objects"]
    document["views"] = [view | {"objects": []} for view in document["views"]]
    assert exported.root["extras"]["clipspace"] == document
    places = {entry["id"]: -entry["model"][12] for entry in entries if "id" in entry}
    nodes = [node for node in exported.root["nodes"] if "extras" in node]
    assert places == {
        node["extras"]["clipspace"]["id"]: node.get("translation", [0])[0] for node in nodes
    }
    assert len(places) == 3
    assert len(exported.root["meshes"]) == 1


def test_load_and_import_read_the_cameras(scene, export_gltf):
    key(scene.camera.data, "shift_x", {1: 0.1, 2: 0.25})
    path = export_gltf(frames="1-2").path
    assert [view.intrinsics.cx for view in clipspace.load(path).views] == pytest.approx([128, 80])
    bpy.data.objects.remove(scene.camera)
    bpy.ops.clipspace.import_(filepath=str(path))
    scene.frame_set(2)
    assert scene.camera.data.shift_x == pytest.approx(0.25)


def test_load_says_what_is_wrong_with_another_glb(scene, export_gltf, tmp_path):
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "ordinary.glb"))
    with pytest.raises(clipspace.ClipspaceError, match="without Clipspace's camera data"):
        clipspace.load(tmp_path / "ordinary.glb")
    whole = export_gltf().path.read_bytes()
    for length in (4, 15, 300):
        (tmp_path / "cut.glb").write_bytes(whole[:length])
        with pytest.raises(clipspace.ClipspaceError, match="is not a Clipspace export"):
            clipspace.load(tmp_path / "cut.glb")


def test_materials(scene, export_gltf):
    red, blue = add_cube("Red"), add_cube("Blue")
    red.data.materials.append(add_material("Red", (1, 0, 0)))
    blue.data = red.data
    assign(blue.material_slots[0], link="OBJECT", material=add_material("Blue", (0, 0, 1)))
    add_cube("Bare")
    checked = add_material("Checked", (1, 1, 1))
    tree = checked.node_tree
    checker = tree.nodes.new("ShaderNodeTexChecker")
    checker.inputs["Color1"].default_value = 0, 1, 0, 1
    checker.inputs["Color2"].default_value = 0, 0, 0, 1
    tree.links.new(checker.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    add_cube("Board").data.materials.append(checked)
    exported = export_gltf()
    colors = {"Red": [1, 0, 0], "Blue": [0, 0, 1], "Bare": [0.8] * 3, "Board": [0, 0.5, 0]}
    assert {name: base_color(exported, name) for name in colors} == colors
    assert "nodes of 'Checked', so" in exported.warnings["gltf-shader-nodes"]
    assert "animations" not in exported.root


def test_a_texture_and_different_uvs(scene, export_gltf):
    material = add_material("Poster", (1, 1, 1))
    tree = material.node_tree
    texture = assign(tree.nodes.new("ShaderNodeTexImage"), image=bpy.data.images.new("Art", 4, 4))
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    for u in (0.25, 0.25, 0.75):
        data = add_cube().data
        data.materials.append(material)
        data.uv_layers.new().uv[0].vector = u, 0
    root = export_gltf().root
    assert len(root["images"]) == 1
    assert len(root["meshes"]) == 2
    assert all("TEXCOORD_0" in mesh["primitives"][0]["attributes"] for mesh in root["meshes"])


def test_lights(scene, export_gltf):
    lamp = add("Lamp", assign(bpy.data.lights.new("Lamp", "POINT"), color=(1, 0.5, 0)))
    key(lamp.data, "energy", {1: 100, 4: 400})
    key(lamp, "hide_render", {1: False, 3: True})
    add("Window", bpy.data.lights.new("Window", "AREA"))
    exported = export_gltf(frames="1-4")
    assert "'Window'" in exported.warnings["gltf-area-light"]
    lights = {
        light["name"]: light
        for light in exported.root["extensions"]["KHR_lights_punctual"]["lights"]
    }
    assert lights["Lamp"]["intensity"] == pytest.approx(100 * 683 / (4 * np.pi))
    assert lights["Lamp"]["color"] == [1, 0.5, 0]
    assert lights["Window"]["spot"]["outerConeAngle"] < np.pi / 2
    played, energies = exported.play(), []
    for frame in (1, 2, 3):
        played.frame_set(frame)
        energies.append(played.objects["Lamp"].data.energy)
    # The importer converts keyed intensities by another factor than still ones.
    assert np.divide(energies, energies[0]) == pytest.approx([1, 2, 0], abs=1e-3)


def test_a_world_of_nodes_gives_its_mean_colour(scene, export_gltf):
    scene.world = bpy.data.worlds.new("Sky")
    if bpy.app.version < (5, 0):
        scene.world.use_nodes = True
    tree = scene.world.node_tree
    mix = tree.nodes.new("ShaderNodeMixRGB")
    for socket, value in zip(mix.inputs, (0.25, (0, 0, 1, 1), (1, 0, 0, 1)), strict=True):
        socket.default_value = value
    tree.links.new(mix.outputs[0], tree.nodes["Background"].inputs["Color"])
    before = snapshot()
    look = export_gltf().root["scenes"][0]["extras"]["clipspace"]
    assert look["world_color"] == pytest.approx([0.25, 0, 0.75], abs=0.01)
    assert snapshot() == before


def test_warnings_name_what_gltf_cannot_hold(scene, export_gltf):
    bpy.ops.mesh.primitive_grid_add()
    assign(bpy.context.object, name="Flag").modifiers.new("Wave", "WAVE")
    body = add_character()
    body.modifiers["Armature"].use_deform_preserve_volume = True
    key(body.parent.pose.bones["Upper"], "rotation_euler", {8: (0, 3, 0)})
    paint = body.data.materials[0].node_tree.nodes["Principled BSDF"].inputs["Roughness"]
    key(paint, "default_value", {1: 0, 8: 1})
    add("Smoke", bpy.data.volumes.new("Smoke"))
    scene.camera.scale.x = -1
    exported = export_gltf(frames="-1-8", bounds=True)
    expected = {
        "unused-option": "--bounds",
        "gltf-camera-skewed": "'Camera'",
        "gltf-negative-time": "frame -1",
        "gltf-deforming-mesh": "'Flag'",
        "gltf-inexact-rig": "'Hero'",
        "gltf-not-a-mesh": "'Smoke'",
        "gltf-keyed-material": "'Hero Skin'",
    }
    assert list(exported.warnings) == list(expected)
    for code, name in expected.items():
        assert name in exported.warnings[code]
    assert len(exported.root["meshes"]) == 2


def test_only_the_chosen_objects_are_written(scene, export_gltf):
    for name in ("Chosen", "Other", "Hidden"):
        add_cube(name, hide_render=name == "Hidden")
    exported = export_gltf(all=False, objects=("Chosen", "Hidden"))
    assert [node["name"] for node in exported.root["nodes"]] == ["Camera", "Chosen"]
    assert "'Hidden'" in exported.warnings["gltf-not-rendered"]
    assert list(export_gltf(all=False).warnings) == ["nothing-selected"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"name": "shot.gltf"}, r"in \.glb"), ({"meshes": Path("meshes.glb")}, "Leave out --meshes")],
)
def test_refusals(scene, export_gltf, tmp_path, options, message):
    with pytest.raises(clipspace.ClipspaceError, match=message):
        export_gltf(**options)
    assert not any(tmp_path.iterdir())


def test_blender_is_left_as_it_was_and_the_bytes_repeat(export_gltf, tmp_path):
    def state():
        kinds = "lights", "armatures", "shape_keys", "materials"
        users = [(block.name, block.users) for kind in kinds for block in getattr(bpy.data, kind)]
        return snapshot(), users, bpy.context.mode, bpy.context.window.scene

    scene = character_shot.build()
    bpy.context.view_layer.objects.active = scene.objects["Hero"]
    bpy.ops.object.mode_set(mode="EDIT")
    before, options = state(), ExportOptions(all=True, frames="scene")
    with closing(export(scene, bpy.context.view_layer, tmp_path / "stopped.glb", options)) as job:
        next(done for done in job if done > 0)
    assert state() == before
    assert not any(tmp_path.iterdir())
    export_gltf(frames="scene")
    assert state() == before
    bpy.ops.object.mode_set(mode="OBJECT")
    first = export_gltf(frames="scene")
    assert first.path.read_bytes() == export_gltf("again.glb", frames="scene").path.read_bytes()
