"""Types, mesh keys, and the GLB that goes with an export."""

import bpy
import numpy as np
import pytest
import trimesh

import clipspace
from tests import oracle
from tests.scenes import add, add_cube, add_wall, assign, cube_mesh, key
from tests.setups import add_nodes, instanced


def two_shapes(nodes, _):
    shapes = nodes.tree.nodes.new("GeometryNodeGeometryToInstance")
    for kind, size in (("Cube", {"Size": (0.4,) * 3}), ("IcoSphere", {"Radius": 0.3})):
        nodes.feed(shapes.inputs[0], nodes(f"GeometryNodeMesh{kind}", size)[0])
    line = {"Count": 4, "Start Location": (-1.5, 0, 0.5), "Offset": (1, 0, 0)}
    inputs = {"Points": nodes("GeometryNodeMeshLine", line)[0], "Instance": shapes.outputs[0]}
    return nodes("GeometryNodeInstanceOnPoints", inputs | {"Pick Instance": True})[0]


def test_keys_tell_geometries_apart_and_rows_that_draw_nothing_stay(scene):
    add_nodes(add_cube("Scatter"), two_shapes)
    add("Twin 1", data := cube_mesh())
    add("Twin 2", data)
    add("Bent", data).modifiers.new("Smooth", "SUBSURF")
    add("Text", assign(bpy.data.curves.new("Text", "FONT"), body="Hi"))
    objects = clipspace.capture(all=True).views[0].objects
    real = objects.id == 0
    types, keys = (
        dict(zip(objects.name[real], c[real], strict=True)) for c in (objects.type, objects.mesh)
    )
    assert [types[name] for name in ("Camera", "Text", "Bent")] == ["CAMERA", "FONT", "MESH"]
    assert keys["Camera"] == keys["Scatter"] == ""
    assert keys["Twin 1"] == keys["Twin 2"]
    first, second, *rest = objects.mesh[~real]
    assert rest == [first, second]
    assert len({first, second, keys["Twin 1"], keys["Bent"], keys["Text"], ""}) == 6


def test_geometry_that_deforms_has_a_key_for_each_shape(scene, tmp_path):
    key(add_cube().modifiers.new("Push", "DISPLACE"), "strength", {1: 0, 2: 1, 3: 0})
    views = clipspace.capture(objects="Cube", frames="1-3", meshes=tmp_path / "a.glb").views
    first, second, third = (view.objects.mesh[0] for view in views)
    assert first == third != second
    assert set(trimesh.load(tmp_path / "a.glb").geometry) == {first, second}


def test_the_export_and_the_glb_hold_every_rendered_point(scene, tmp_path):
    add_nodes(add_cube("Scatter"), two_shapes)
    text = add("Text", assign(bpy.data.curves.new("Text", "FONT"), body="Hi"))
    assign(instanced(text), rotation_euler=(1.5, 0, 0), location=(-1, 0, -1))
    add_wall("Wall", 8, 0.5)
    exported = clipspace.capture(all=True, meshes=tmp_path / "a.glb")
    meshes, objects = trimesh.load(tmp_path / "a.glb").geometry, exported.views[0].objects
    placed = [
        meshes[name].copy().apply_transform(model)
        for name, model in zip(objects.mesh, objects.model, strict=True)
        if name
    ]
    points = oracle.apply(
        exported.convention.world_from_blender, oracle.seen_points(scene)[0][::40]
    )
    gaps = trimesh.proximity.closest_point_naive(trimesh.util.concatenate(placed), points)[1]
    assert (len(placed), len(meshes)) == (6, 4)
    assert np.max(gaps) < 1e-4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-o a.json --meshes a.obj", "is not a GLB"),
        ("-o a.yml --format opencv --meshes a.glb", "holds no objects"),
        ("-o a.glb --format json --meshes a.glb", "its own file"),
        ("-o a.json --meshes missing/a.glb", "Cannot write"),
    ],
)
def test_a_mesh_file_that_cannot_be_is_refused(command, tmp_path, line, message):
    add_cube()
    status, _, err = command(f"export scene.blend --all {line}")
    assert (status, message in err) == (1, True)
    assert [path.name for path in tmp_path.iterdir()] == ["scene.blend"]
