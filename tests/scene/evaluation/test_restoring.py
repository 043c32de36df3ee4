"""A job works on the user's own scene, and leaves no trace in it or in a saved file."""

import bpy
import numpy as np
import pytest
from PIL import Image

import clipspace
from clipspace.api.depth import depth as depth_job
from clipspace.api.export import export as export_job
from clipspace.api.jobs import finish
from clipspace.options import DepthOptions, ExportOptions
from clipspace.scene.rendering import RENDER_EVENTS
from clipspace.scene.temporary import assign as strict_assign
from tests.scenes import add, add_cube, add_instancer, add_wall, assign, key, snapshot
from tests.setups import add_material, key_custom, with_alpha

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ALL_DATA = ("objects", "scenes", "cameras", "collections", "materials", "worlds", "meshes")


@pytest.fixture
def cube(scene):
    assign(scene.render, resolution_x=32, resolution_y=18, engine="CYCLES")
    assign(scene.cycles, samples=1, use_denoising=False)
    cube = add_cube()
    cube.modifiers.new("Bevel", "BEVEL")
    key(cube, "location", {1: (0, 0, 0), 5: (1, 0, 0)})
    return cube


def test_no_render_handler_runs(scene, cube, depth, tmp_path):
    calls = []
    for event in RENDER_EVENTS:
        getattr(bpy.app.handlers, event).append(lambda *_, event=event: calls.append(event))
    clipspace.capture(all=True, frames="1-3")
    depth(frames="1-2", color=True, preview=True)
    assert calls == []
    bpy.ops.render.render()
    assert calls.count("render_complete") == 1


def test_edits_without_a_key_survive_for_any_property(scene, cube):
    light = add("Lamp", bpy.data.lights.new("Lamp", "POINT")).data
    roughness = add_material(cube).node_tree.nodes["Principled BSDF"].inputs["Roughness"]
    cube.shape_key_add()
    edits = [
        (light, "energy"),
        (roughness, "default_value"),
        (cube.shape_key_add(name='A "quoted".name'), "value"),
        (cube.modifiers[0], "width"),
        (scene.camera.data.dof, "focus_distance"),
        (scene.view_settings, "exposure"),
    ]
    for struct, name in edits:
        key(struct, name, {1: 0.25, 5: 1})
    key_custom(cube, "a.b", {1: 0.25})
    key(cube, "visible_shadow", {1: True})
    track = light.animation_data.nla_tracks.new()
    track.strips.new("Strip", 1, light.animation_data.action)
    light.animation_data.action = None
    scene.frame_set(1)
    for struct, name in edits:
        setattr(struct, name, 0.5)
    cube["a.b"], cube.visible_shadow = 0.5, False
    clipspace.capture(all=True, frames="2-4")
    next(clipspace.capture_depth(frames=3))
    assert [getattr(struct, name) for struct, name in edits] == [0.5] * len(edits)
    assert (cube["a.b"], cube.visible_shadow) == (0.5, False)


@pytest.mark.parametrize("has_modifier", [False, True])
def test_a_nudged_animated_camera_gets_a_warning_and_stays_nudged(scene, cube, has_modifier):
    if not has_modifier:
        cube.modifiers.clear()
    key(scene.camera, "location", {1: (0, -5, 0), 5: (0, -6, 0)})
    scene.frame_set(1)
    scene.camera.location.x = 3
    with pytest.warns(UserWarning, match="of 'Camera' were changed without a keyframe"):
        (view,) = clipspace.capture(all=True, target="blender").views
    assert (view.position[0], scene.camera.matrix_world[0][3]) == (0, 3)


def saved_state(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    layer = bpy.context.view_layer
    names = {name: sorted(getattr(bpy.data, name).keys()) for name in ALL_DATA}
    overrides = layer.material_override, layer.world_override, len(layer.aovs)
    return snapshot(), names, overrides


@pytest.mark.parametrize(
    ("job", "options"),
    [
        (depth_job, DepthOptions(frames="2-4", ids=True, resolution="16x16", camera=("Other",))),
        (export_job, ExportOptions(frames="2-4", objects=("Hidden", "Cube"), format="json")),
        (export_job, ExportOptions(orbit=3, all=True, images=True, format="colmap")),
    ],
)
def test_a_file_saved_during_a_job_is_the_users(scene, cube, tmp_path, job, options):
    add_cube("Hidden", hide_render=True)
    add("Other", scene.camera.data, location=(0, -6, 0), rotation_euler=(1.5, 0, 0))
    add_material(add_wall("Pane", 2), with_alpha(0))
    add_instancer("Row", cube, 2)

    def save(name):
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / name), copy=True)

    def written(folder):
        paths = [folder] if folder.is_file() else folder.rglob("[!.]*.*")
        return {path.relative_to(folder): path.read_bytes() for path in paths}

    save("before.blend")
    finish(job(scene, bpy.context.view_layer, tmp_path / "undisturbed", options))
    names = []

    def save_again(_done):
        names.append(f"during {len(names)}.blend")
        save(names[-1])

    finish(job(scene, bpy.context.view_layer, tmp_path / "disturbed", options), save_again)
    assert written(tmp_path / "disturbed") == written(tmp_path / "undisturbed") != {}
    expected = saved_state(tmp_path / "before.blend")
    assert len(names) > 3
    for name in names[1::2]:
        assert saved_state(tmp_path / name) == expected, name


def test_the_compositor_still_gets_its_passes(scene, cube, tmp_path):
    """Blender marks links as invalid while the engine does not offer their pass."""
    if bpy.app.version >= (5, 0):
        tree = bpy.data.node_groups.new("Compositor", "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        output = tree.nodes.new("NodeGroupOutput")
        if hasattr(scene, "compositor_effects"):
            scene.compositor_effects.new("Effect").node_group = tree
        else:
            scene.compositing_node_group = tree
    else:
        scene.use_nodes = True
        tree = scene.node_tree
        output = tree.nodes["Composite"]
    scene.view_layers[0].use_pass_normal = True
    tree.links.new(tree.nodes.new("CompositorNodeRLayers").outputs["Normal"], output.inputs[0])

    def composite():
        scene.render.filepath = str(tmp_path / "render.png")
        bpy.ops.render.render(write_still=True)
        return np.array(Image.open(tmp_path / "render.png"))

    cube.rotation_euler = 0.5, 0.5, 0.5
    before = composite()
    clipspace.capture(all=True)
    assert all(link.is_valid for link in tree.links)
    assert before[..., :3].any()
    assert np.array_equal(composite(), before)


def test_a_played_simulation_stays_played(scene, cube):
    cube.animation_data_clear()
    bpy.context.view_layer.objects.active = cube
    bpy.ops.rigidbody.object_add()
    for frame in range(1, 11):
        scene.frame_set(frame)
    height = cube.matrix_world[2][3]
    for _ in range(2):
        (view,) = clipspace.capture(objects="Cube", target="blender").views
        assert view.objects.model[0, 2, 3] == cube.matrix_world[2][3] == height < -0.5
        next(clipspace.capture_depth(frames=3))


@pytest.mark.parametrize("struct", ["render", "cycles"])
def test_a_misspelt_property_is_an_error(scene, struct):
    with pytest.raises(AttributeError, match="no property 'sampels'"):
        strict_assign(getattr(scene, struct), sampels=1)
