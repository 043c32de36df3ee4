"""The viewport's depsgraph is used only where it gives the same bytes as the render's."""

import bpy
import pytest

from clipspace.api.shots import Shot
from clipspace.options import ShotOptions
from clipspace.scene.evaluation import viewport_rules
from clipspace.scene.evaluation.evaluator import Needs
from tests.scenes import add, add_collection, add_cube, assign, key, randomize_camera
from tests.setups import instanced, into_set, moved_to


def uses_viewport():
    with Shot(bpy.context.scene, bpy.context.view_layer, ShotOptions(frames="1-2")) as shot:
        view = next(iter(shot.plan))
        mode = shot.snapshot(view, Needs.OBJECTS, lambda evaluation: evaluation.depsgraph.mode)
        return mode.content == "VIEWPORT"


@pytest.mark.parametrize(("name", "layer"), [("out.json", ""), ("out.npz", "Not Active")])
def test_both_give_the_same_bytes(scene, tmp_path, monkeypatch, name, layer):
    if layer:
        scene.view_layers.new(layer)
    randomize_camera(scene, 3)
    key(scene.camera.data, "lens", {1: 20, 4: 70})
    parent = add("Holder")
    key(parent, "rotation_euler", {1: (0, 0, 0), 4: (1, 2, 3)})
    add_cube("B", parent=parent, location=(1, 2, 3), scale=(1, -2, 3))
    add_cube("A").constraints.new("TRACK_TO").target = bpy.data.objects["B"]
    add("Lamp", bpy.data.lights.new("Lamp", "SUN"))

    def written():
        path = tmp_path / name
        bpy.ops.clipspace.export(
            filepath=str(path), all=True, bounds=True, frames="1-4", view_layer=layer
        )
        return path.read_bytes()

    assert uses_viewport()
    quick = written()
    monkeypatch.setattr(viewport_rules, "same_objects", lambda *_: False)
    assert not uses_viewport()
    assert written() == quick


@pytest.mark.parametrize(
    "change",
    [
        instanced,
        into_set,
        lambda cube: assign(cube, hide_viewport=True),
        lambda cube: assign(moved_to(add_collection("Props"), cube), hide_viewport=True),
        lambda cube: key(cube, "hide_render", {5: True, 1: False}),
        lambda cube: cube.modifiers.new("Row", "ARRAY"),
        lambda cube: cube.shape_key_add(),
        lambda cube: cube.driver_add("location", 0),
        lambda cube: add("Text", bpy.data.curves.new("Text", "FONT")),
    ],
)
def test_what_could_differ_takes_the_renders_graph(scene, change):
    cube = add_cube()
    assert uses_viewport()
    change(cube)
    assert not uses_viewport()
