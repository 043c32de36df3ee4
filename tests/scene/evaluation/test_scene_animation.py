"""Drivers, keys and handlers that read or set the Scene work as they do in a render."""

import bpy
import numpy as np
import pytest

import clipspace
from tests import oracle
from tests.scene.conftest import both_devices
from tests.scenes import add, add_collection, add_cube, add_wall, assign, key, snapshot
from tests.setups import (
    add_material,
    drive,
    key_custom,
    moved_to,
    on_frame_change,
    with_alpha,
)

FRAMES = (1, 10)


@pytest.fixture
def cube(scene):
    """Its front is 4 away, before a wall at 10. The picture is 128x72, and fx is 128."""
    assign(scene.render, resolution_x=128, resolution_y=72, engine="CYCLES")
    scene.camera.data.lens = 36
    add_wall("Wall", 10)
    return add_cube()


def add_close_camera(scene):
    rotation = scene.camera.rotation_euler
    return add("Close", scene.camera.data, location=(0, -3, 0), rotation_euler=rotation)


def lens_from_a_scene_property(scene, cube):
    key_custom(scene, "zoom", {1: 36.0, 10: 72.0})
    drive(scene.camera.data, "lens", '["zoom"]')


def lens_from_markers(scene, cube):
    scene.timeline_markers.new("Zoom", frame=5)

    @on_frame_change
    def zoom(scene):
        passed = sum(marker.frame < scene.frame_current for marker in scene.timeline_markers)
        scene.camera.data.lens = 36 + 36 * passed


def lens_from_a_keyed_object(scene, cube):
    key(add("Slider"), "location", {1: (36, 0, 0), 10: (72, 0, 0)})

    def zoom(scene):
        scene.camera.data.lens = scene.objects["Slider"].location.x

    on_frame_change(zoom, "frame_change_post")


def lens_from_render_settings(scene, cube):
    """These are the settings that a job has to change in order to start Blender's render."""
    scene.cycles.samples, scene.world = 1, bpy.data.worlds.new("Sky")

    @on_frame_change
    def zoom(scene):
        render = scene.render
        as_the_user_set_them = (
            (render.engine, scene.name, scene.world.name) == ("CYCLES", "Scene", "Sky")
            and render.use_compositing
            and not render.use_persistent_data
        )
        scene.camera.data.lens = 72 if as_the_user_set_them and scene.frame_current > 5 else 36


def lens_from_a_view_layer(scene, cube):
    key_custom(scene.view_layers[0], "zoom", {1: 36.0, 10: 72.0})
    drive(scene.camera.data, "lens", f'view_layers["{scene.view_layers[0].name}"]["zoom"]')


def cut_by_a_handler(scene, cube):
    wide, close = scene.camera, add_close_camera(scene)
    on_frame_change(lambda scene: assign(scene, camera=close if scene.frame_current > 5 else wide))


def handler_against_markers(scene, cube):
    scene.timeline_markers.new("Cut", frame=1).camera = scene.camera
    cut_by_a_handler(scene, cube)


def keyed_simplify(scene, cube):
    cube.modifiers.new("Smooth", "SUBSURF").render_levels = 2
    scene.render.use_simplify = True
    key(scene.render, "simplify_subdivision_render", {1: 0, 10: 2})


def keyed_alpha_threshold(scene, cube):
    add_material(cube, with_alpha(0.5))
    key(scene.view_layers[0], "pass_alpha_threshold", {1: 0.2, 10: 0.8})


def override_by_a_handler(scene, cube):
    add_material(cube, with_alpha(0))
    clay = bpy.data.materials.new("Clay")

    @on_frame_change
    def paint(scene):
        scene.view_layers[0].material_override = clay if scene.frame_current > 5 else None


def alpha_by_a_handler(scene, cube):
    nodes = add_material(cube).node_tree.nodes
    alpha = next(node for node in nodes if node.type == "BSDF_PRINCIPLED").inputs["Alpha"]
    on_frame_change(lambda scene: assign(alpha, default_value=float(scene.frame_current < 5)))


def holdout_by_a_handler(scene, cube):
    moved_to(add_collection("Props"), cube)

    @on_frame_change
    def hold_out(scene):
        scene.view_layers[0].layer_collection.children["Props"].holdout = scene.frame_current > 5


def size_by_a_handler(scene, cube):
    on_frame_change(lambda scene: assign(scene.render, resolution_y=60 + 2 * scene.frame_current))


ZOOMS = (
    lens_from_a_scene_property,
    lens_from_markers,
    lens_from_a_keyed_object,
    lens_from_render_settings,
    lens_from_a_view_layer,
)
CUTS = (cut_by_a_handler, handler_against_markers)
OTHERS = (
    keyed_simplify,
    override_by_a_handler,
    alpha_by_a_handler,
    holdout_by_a_handler,
    size_by_a_handler,
)


@pytest.mark.parametrize("rig", ZOOMS)
def test_the_lens_follows(scene, cube, rig):
    rig(scene, cube)
    for options in ({}, {"all": True}):
        views = clipspace.capture(frames=FRAMES, objects="Cube", **options).views
        assert [view.intrinsics.fx for view in views] == [128, 256]


@pytest.mark.parametrize("rig", CUTS)
def test_the_camera_follows_unless_one_is_named(scene, cube, rig):
    rig(scene, cube)
    views = clipspace.capture(frames=FRAMES, all=True).views
    assert [view.camera for view in views] == ["Camera", "Close"]
    named = list(clipspace.capture_depth(frames=FRAMES, camera="Camera"))
    assert [(depth.view.camera, depth.linear.min()) for depth in named] == [("Camera", 4)] * 2


@both_devices
@pytest.mark.parametrize("rig", ZOOMS[:1] + CUTS + OTHERS)
def test_depth_files_and_export_agree_with_the_render(scene, cube, depth, rig, device):
    rig(scene, cube)
    scene.frame_set(1)
    before = snapshot()
    read = depth(frames="1,10", device=device)
    exported = clipspace.capture(frames=FRAMES, all=True).views
    assert snapshot() == before
    pictures = []
    for view in exported:
        described = read(f"{view.frame:04}.json")["view"]
        assert (described["camera"], described["height"]) == (view.camera, view.height)
        assert np.allclose(oracle.matrix(described["view_projection"]), view.view_projection)
        scene.frame_set(view.frame)
        pictures.append(rendered := oracle.render(scene)[""][1])
        written = read(f"{view.frame:04}.linear.npy")
        assert (~np.isclose(written, rendered, rtol=1e-3)).mean() < 0.003
    assert not np.array_equal(*pictures)


@both_devices
def test_a_keyed_alpha_threshold_follows_each_frame(scene, cube, depth, device):
    keyed_alpha_threshold(scene, cube)
    read = depth(frames="1,10", device=device)
    nearest = [read(f"{frame:04}.linear.npy").min() for frame in FRAMES]
    assert nearest == pytest.approx([4, 10], rel=1e-5)


def test_keyed_simplify_gives_the_same_mesh_in_every_range(scene, cube):
    keyed_simplify(scene, cube)
    first, in_range, alone = (
        view.objects.mesh[0]
        for frames in (FRAMES, 10)
        for view in clipspace.capture(frames=frames, objects="Cube").views
    )
    assert first != in_range == alone


@both_devices
def test_resolution_is_what_drivers_see_and_what_renders(scene, cube, device):
    drive(cube, "location", "render.resolution_x", "value / 32", index=1)
    size_by_a_handler(scene, cube)
    scene.render.resolution_percentage = 50
    scene.frame_set(1)
    before = snapshot()
    (view,) = clipspace.capture(objects="Cube", resolution="64x48", target="blender").views
    depth = next(clipspace.capture_depth(resolution=(64, 48), device=device))
    assert snapshot() == before
    assert (view.width, view.height, view.intrinsics.fx) == (64, 48, 64)
    assert view.objects.model[0, 1, 3] == 2
    assert (depth.linear.shape, depth.linear.min()) == ((48, 64), pytest.approx(6, rel=1e-5))


def test_resolution_sets_a_cropped_region_aside_and_says_so(scene, cube):
    assign(scene.render, use_border=True, use_crop_to_border=True, border_max_x=0.5)
    with pytest.warns(UserWarning, match="the render region is not used"):
        assert clipspace.capture(all=True, resolution="64x48").views[0].width == 64


@pytest.mark.parametrize(("text", "message"), [("640", "like 640x480"), ("2x2", "sides from 4")])
def test_a_resolution_that_blender_cannot_render_is_refused(scene, text, message):
    with pytest.raises(clipspace.ClipspaceError, match=message):
        clipspace.capture(resolution=text)
