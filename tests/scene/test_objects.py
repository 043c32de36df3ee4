"""Which objects and instances are exported, and where they are."""

import json

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import oracle
from tests.scenes import (
    add,
    add_collection,
    add_cube,
    add_instancer,
    assign,
    cube_mesh,
    key,
    mesh,
    snapshot,
)


def entries(document, index=0):
    return document["views"][index]["objects"]


def names(document):
    return [entry["name"] for entry in entries(document)]


def places(rows):
    return sorted(tuple(np.round(entry["model"][12:15], 4)) for entry in rows)


def instances(document, index=0):
    return [entry for entry in entries(document, index) if "instancer" in entry]


def test_selection_names_collection_and_all(scene, export):
    props = add_collection("Props")
    add_cube("A").select_set(True)
    add_cube("B", collection=props)
    add_cube("Unrendered", collection=props, hide_render=True)
    assert names(export()) == ["A"]
    assert names(export(objects=[{"name": "Unrendered"}, {"name": "B"}])) == ["B", "Unrendered"]
    assert names(export(collection="Props")) == ["B"]
    assert names(export(all=True)) == ["A", "B", "Camera"]


def test_hidden_objects_are_evaluated_and_stay_hidden(scene, export):
    shelf = add_collection("Shelf")
    shelf.hide_viewport = True
    for obj in (add_cube("A", hide_viewport=True), add_cube("B", collection=shelf), add_cube("C")):
        key(obj, "location", {1: (0, 0, 0), 5: (4, 0, 0)})
    bpy.data.objects["C"].hide_set(True)
    before = snapshot()["blocks"]
    assert places(entries(export(all=True, frames="3"))[:3]) == [(2, 0, 0)] * 3
    assert snapshot()["blocks"] == before
    assert not any(bpy.data.objects[name].visible_get() for name in "ABC")


def test_an_object_is_left_out_while_it_does_not_render(scene, export):
    key(add_cube("Blink"), "hide_render", {1: False, 2: True, 3: False})
    document = export(all=True, frames="1-3")
    assert [len(view["objects"]) for view in document["views"]] == [2, 1, 2]


def test_geometry_nodes_instances_keep_their_ids_as_their_number_changes(scene, export):
    add_instancer("Scatter", add_cube(hide_render=True), 5, drop_per_frame=1).select_set(True)
    document = export(frames="1-3")
    by_id = [
        {entry["id"]: entry["model"][12] for entry in instances(document, index)}
        for index in range(3)
    ]
    assert [sorted(ids.values()) for ids in by_id] == [[0, 1, 2, 3, 4], [1, 2, 3, 4], [2, 3, 4]]
    assert by_id[2].items() <= by_id[1].items() <= by_id[0].items()
    assert {(entry["name"], entry["instancer"]) for entry in instances(document)} == {
        ("Cube", "Scatter")
    }
    assert instances(export(frames="3")) == instances(document, 2)


def test_nested_collections(scene, export):
    inner, outer = add_collection("Inner", linked=False), add_collection("Outer", linked=False)
    add_cube("Leaf", collection=inner, location=(0, 0, 1))
    for x in (1, 2):
        add(
            f"Branch{x}",
            collection=outer,
            instance_type="COLLECTION",
            instance_collection=inner,
            location=(x, 0, 0),
        )
    for x in (10, 20):
        add(f"Tree{x}", instance_type="COLLECTION", instance_collection=outer, location=(x, 0, 0))
    instance_entries = instances(export(all=True, target="blender"))
    assert places(entry for entry in instance_entries if entry["name"] == "Leaf") == [
        (x, 0, 1) for x in (11, 12, 21, 22)
    ]
    assert len({entry["id"] for entry in instance_entries}) == len(instance_entries)


@pytest.mark.parametrize(("kind", "count"), [("VERTS", 8), ("FACES", 6)])
def test_vertex_and_face_instances(scene, export, kind, count):
    add_cube("Child", parent=add_cube("Host", instance_type=kind))
    instance_entries = instances(export(all=True))
    assert (
        len(set(places(instance_entries)))
        == len({entry["id"] for entry in instance_entries})
        == len(instance_entries)
        == count
    )


def test_particles_do_not_depend_on_the_range(scene, export):
    host = add_cube("Host")
    settings = host.modifiers.new("Particles", "PARTICLE_SYSTEM").particle_system.settings
    assign(
        settings,
        count=12,
        frame_start=1,
        frame_end=6,
        render_type="OBJECT",
        instance_object=add_cube("Spark"),
    )
    alone = instances(export(all=True, frames="8"))
    assert len(alone) == 12
    assert instances(export(all=True, frames="1-8"), 7) == alone


def test_a_text_is_one_entry_alone_and_instanced(scene, export):
    words = add_collection("Words")
    add("Text", assign(bpy.data.curves.new("Text", "FONT"), body="Hi"), collection=words)
    add("Sign", instance_type="COLLECTION", instance_collection=words, location=(3, 0, 0))
    text_entries = [
        entry for entry in entries(export(all=True, bounds=True)) if entry["name"] == "Text"
    ]
    assert [entry.get("instancer") for entry in text_entries] == [None, "Sign"]


def test_linked_objects_that_share_a_name_stay_distinct(scene, export, tmp_path):
    bpy.data.libraries.write(str(tmp_path / "props.blend"), {add_cube(location=(1, 0, 0))})
    bpy.data.objects["Cube"].location.x = 2
    with bpy.data.libraries.load(str(tmp_path / "props.blend"), link=True) as (_, wanted):
        wanted.objects = ["Cube"]
    scene.collection.objects.link(wanted.objects[0])
    x_by_library = {
        entry.get("library"): entry["model"][12]
        for entry in entries(export(all=True))
        if entry["name"] == "Cube"
    }
    assert x_by_library == {None: 2, "props.blend": 1}
    assert entries(export(objects=[{"name": "Cube [props.blend]"}]))[0]["library"] == "props.blend"


def test_bone_parent_and_edit_mode(scene, export):
    rig = bpy.context.view_layer.objects.active = add("Rig", bpy.data.armatures.new("Rig"))
    bpy.ops.object.mode_set(mode="EDIT")
    assign(rig.data.edit_bones.new("Bone"), head=(0, 0, 0), tail=(0, 1, 0))
    bpy.ops.object.mode_set(mode="OBJECT")
    key(rig.pose.bones["Bone"], "location", {1: (0, 0, 0), 3: (4, 0, 0)})
    cube = bpy.context.view_layer.objects.active = add_cube(
        parent=rig, parent_type="BONE", parent_bone="Bone"
    )
    rig.select_set(False)
    cube.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    assert places(entries(export(frames="2", target="blender", bounds=True))) == [(2, 1, 0)]
    assert bpy.context.mode == "EDIT_MESH"


def test_a_flat_object_has_a_null_normal_matrix(scene, export):
    add_cube("Flat", scale=(1, 0, 1)).select_set(True)
    add_cube("Mirrored", scale=(-1, 1, 1)).select_set(True)
    flat, mirrored = entries(export(normal=True, model_view=True))
    assert (flat["normal"], flat["winding_flipped"], mirrored["winding_flipped"]) == (
        None,
        False,
        True,
    )
    assert len(mirrored["normal"]) == 9


@pytest.mark.parametrize(
    ("place", "state"), [((0.3, 4, 0.2), "inside"), ((0.75, -4, 0), "crossing")]
)
def test_pixel_box_and_depth_range_are_the_renders(scene, export, place, state):
    """The second box is long, and reaches from behind the camera to in front of it."""
    add_cube(location=place, rotation_euler=(0, 0.3, 0), scale=(0.3, 2.5, 0.2)).select_set(True)
    add_cube("Behind", location=(0, -20, 0)).select_set(True)
    behind, cube = entries(export(bounds=True))
    assert (behind["frustum"], behind["pixel_box"], cube["frustum"]) == ("outside", None, state)
    assert names(export(cull=True)) == ["Cube"]
    depth = oracle.render(scene)[""][1]
    rows, columns = np.nonzero(np.isfinite(depth))
    assert_allclose(
        cube["pixel_box"], (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1), atol=1.5
    )
    assert cube["depth_range"][0] == pytest.approx(depth.min(), abs=0.03)
    assert cube["depth_range"][1] == pytest.approx(place[1] + 7.5)


def test_instances_have_their_sources_boxes(scene, export):
    add_instancer("Scatter", add("Small", cube_mesh(), hide_render=True), 12).select_set(True)
    entry_by_x = {entry["model"][12]: entry for entry in instances(export(bounds=True))}
    assert_allclose(entry_by_x[0]["depth_range"], (4, 6))
    assert [entry_by_x[x]["frustum"] for x in (2, 11)] == ["crossing", "outside"]


def test_names_stay_text(scene, export, tmp_path):
    odd = ['a"b\\', "new\nline", "%s{0}", "\u7acb\u65b9\u4f53", "*/ </script>"]
    for name in odd:
        add(name, mesh([])).select_set(True)
    assert sorted(names(export())) == sorted(odd)
    assert json.loads((tmp_path / "export.json").read_bytes())


def test_instances_are_the_renders_and_not_the_viewports(scene, export):
    add_instancer("Scatter", add_cube(), 2).modifiers[0].show_render = False
    add_instancer("Unseen", bpy.data.objects["Cube"], 3).hide_viewport = True
    assert [entry["instancer"] for entry in instances(export(all=True))] == ["Unseen"] * 3
