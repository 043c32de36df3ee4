"""Production features mixed at random, against a plain render."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import clipspace
from tests import oracle
from tests.scene.conftest import driver
from tests.scenes import (
    add,
    add_collection,
    add_cube,
    add_instancer,
    add_wall,
    assign,
    key,
    snapshot,
)
from tests.setups import (
    add_material,
    drive,
    in_group,
    instanced,
    into_set,
    key_custom,
    moved_to,
    on_frame_change,
    with_alpha,
)

CELLS = [(x, z) for x in (-1.5, -0.5, 0.5, 1.5) for z in (-0.6, 0, 0.6)]


def in_layer_collection(obj, **settings):
    collection = moved_to(add_collection("Part"), obj)
    for layer in bpy.context.scene.view_layers:
        assign(layer.layer_collection.children[collection.name], **settings)


def in_holdout(obj):
    in_layer_collection(obj, holdout=True)


def driven(obj):
    driver = obj.driver_add("delta_location", 1).driver
    variable = assign(driver.variables.new(), type="CONTEXT_PROP")
    variable.targets[0].data_path = "camera.data.lens"
    driver.expression = f"{variable.name} / 100"


def scattered(obj):
    place, obj.hide_render = obj.location.copy(), True
    scatter = add_instancer("Scatter", obj, 2)
    scatter.modifiers[0].node_group.nodes["Mesh Line"].inputs["Offset"].default_value = 1, 0.5, 1
    return assign(scatter, location=place, scale=(0.15,) * 3)


MESH_FEATURES = (
    lambda obj: assign(obj.modifiers.new("Row", "ARRAY"), show_viewport=False),
    lambda obj: assign(obj.modifiers.new("Thick", "SOLIDIFY"), show_render=False, thickness=-2),
    lambda obj: assign(obj.modifiers.new("Smooth", "SUBSURF"), levels=0, render_levels=2),
    lambda obj: add_material(obj, in_group(with_alpha(0))),
    lambda obj: add_material(obj),
)
OBJECT_FEATURES = (
    lambda obj: assign(obj, hide_viewport=True),
    lambda obj: assign(obj, hide_render=True),
    lambda obj: assign(obj, is_holdout=True),
    lambda obj: assign(obj, visible_camera=False),
    lambda obj: key(obj, "hide_render", {2: False, 1: True}),
    lambda obj: key(obj, "hide_render", {2: True, 1: False}),
    lambda obj: key(obj, "delta_rotation_euler", {1: (0, 0, 0), 3: (0, 0.1, 0)}),
    driven,
)
WRAPS = (instanced, instanced, scattered)
HOMES = (
    into_set,
    in_holdout,
    lambda obj: in_layer_collection(obj, indirect_only=True),
    lambda obj: in_layer_collection(obj, exclude=True),
    lambda obj: assign(moved_to(add_collection("Part"), obj), hide_viewport=True),
)


def driven_by_the_scene(scene):
    key_custom(scene, "zoom", {1: 0.0, 2: 0.1})
    drive(scene.camera.data, "shift_x", '["zoom"]')


def keyed_simplify(scene):
    scene.render.use_simplify = True
    key(scene.render, "simplify_subdivision_render", {1: 0, 2: 2})


def cut_by_a_handler(scene):
    first = scene.camera
    second = add("Second", first.data, location=(0.2, -5, 0), rotation_euler=first.rotation_euler)
    on_frame_change(
        lambda scene: assign(scene, camera=second if scene.frame_current > 1 else first)
    )


def moved_by_a_handler(scene):
    scene.timeline_markers.new("Step", frame=2)

    def move(scene):
        steps = sum(marker.frame <= scene.frame_current for marker in scene.timeline_markers)
        bpy.data.objects["Wall"].location.y = 5 + steps

    on_frame_change(move, "frame_change_post")


def resized_by_a_handler(scene):
    on_frame_change(lambda scene: assign(scene.render, resolution_y=160 + 10 * scene.frame_current))


SCENE_FEATURES = (
    driven_by_the_scene,
    keyed_simplify,
    cut_by_a_handler,
    moved_by_a_handler,
    resized_by_a_handler,
)


def build(scene, random):
    def maybe(features, obj, share):
        return [feature(obj) for feature in features if random.random() < share]

    scene.render.engine = "CYCLES"
    key(scene.camera.data, "lens", {1: 40, 3: 50})
    if random.random() < 0.5:
        scene.view_layers.new("Final")
        scene.view_layers[0].use = False
    add_wall("Wall", 10)
    for number, (x, z) in enumerate(CELLS):
        turn = random.uniform(-1, 1, 3)
        obj = add_cube(f"Cube {number}", location=(x, 0, z), rotation_euler=turn, scale=(0.15,) * 3)
        maybe(MESH_FEATURES, obj, 0.2)
        mesh, held_out = obj.data, False
        for depth in range(random.integers(3), -1, -1):
            maybe(OBJECT_FEATURES, obj, 0.1)
            held_out |= obj.is_holdout
            if depth:
                obj = WRAPS[random.integers(3 if obj.type == "MESH" else 2)](obj)
        if (home := random.integers(2 * len(HOMES))) < len(HOMES):
            HOMES[home](obj)
            held_out |= HOMES[home] is in_holdout
        if held_out and bpy.app.version < (5, 3):
            # These versions of Cycles write a holdout into the Z pass even where it is transparent.
            mesh.materials.clear()
    maybe(SCENE_FEATURES, scene, 0.4)
    scene.frame_set(1)


@driver
@pytest.mark.parametrize("seed", range(6))
def test_export_and_both_devices_are_the_render(scene, seed):
    build(scene, np.random.default_rng(seed))
    before = snapshot()
    exported = clipspace.capture(all=True, bounds=True, frames="1-2")
    depths = [
        list(clipspace.capture_depth(frames="1-2", device=d, ids=True)) for d in ("cpu", "gpu")
    ]
    assert snapshot() == before
    for view, cpu, gpu in zip(exported.views, *depths, strict=True):
        scene.frame_set(view.frame)
        assert view.camera == cpu.view.camera == gpu.view.camera == scene.camera.name
        assert_array_equal(view.view_projection, cpu.view.view_projection)
        rendered = oracle.render(scene, scene.view_layers[-1])[""][1]
        assert (~np.isclose(cpu.linear, rendered, rtol=1e-5)).sum() < 3
        assert (~np.isclose(gpu.linear, rendered, rtol=1e-3)).sum() < 12
        assert (cpu.ids != gpu.ids).sum() < 12
        objects = view.objects
        rows = list(zip(objects.name, objects.instancer, objects.id, strict=True))
        for value, label in cpu.labels.items():
            row = rows.index((label.name, label.instancer, label.id))
            pixels, box = np.argwhere(cpu.ids == value)[:, ::-1] + 0.5, objects.pixel_box[row]
            assert objects.mesh[row]
            assert (box[:2] - 0.01 <= pixels.min(axis=0)).all(), label
            assert (pixels.max(axis=0) <= box[2:] + 0.01).all(), label
