"""What the panel's fields and buttons do, on every bpy. gui/ presses them in a window."""

import re
from math import radians

import bpy
import gpu
import numpy as np
import pytest
from mathutils import Matrix
from numpy.testing import assert_allclose
from pyglm import glm

from clipspace.core.camera.conventions import TARGETS
from clipspace.core.camera.trace import distance_of_depth, trace_point
from clipspace.ui import current, results
from clipspace.ui.panels.convention import convention_label
from clipspace.ui.viewport import live_depth, live_view, morph_meshes, sketch
from tests.oracle import matrix
from tests.project import ROOT
from tests.scenes import add, add_cube, add_instancer, add_wall, snapshot


@pytest.fixture
def pose(scene):
    scene.camera.parent = add(
        "Rig", location=(1, 2, 3), rotation_euler=(0.3, 0, 1), scale=(2, 2, 2)
    )
    return scene.clipspace_pose


@pytest.mark.parametrize(
    ("target", "look_at"), [("opengl", glm.lookAtRH), ("direct3d", glm.lookAtLH)]
)
def test_look_at_moves_the_camera_under_a_parent(scene, pose, export, target, look_at):
    scene.clipspace.target = target
    pose.eye, pose.target, pose.up = (3, 4, 5), (1, 0, -2), (0, 1, 0)
    view = matrix(export(target=target)["views"][0]["view"])
    assert_allclose(view, look_at((3, 4, 5), (1, 0, -2), (0, 1, 0)), atol=1e-5)
    assert_allclose(pose.target, (1, 0, -2), atol=1e-5)
    assert scene.camera.scale[:] == (1, 1, 1)


def test_fps_and_arcball(scene, export):
    scene.clipspace.camera_model, pose = "fps", scene.clipspace_pose
    pose.yaw, pose.pitch = radians(30), radians(-20)
    placed = (
        glm.translate((0, 0, 5))
        * glm.rotate(radians(30), (0, 1, 0))
        * glm.rotate(radians(-20), (1, 0, 0))
    )
    assert_allclose(matrix(export()["views"][0]["view"]), glm.inverse(placed), atol=1e-5)
    pose.pivot, pose.distance, pose.quaternion = (1, 2, 3), 4, (1, 0, 0, 0)
    assert_allclose(scene.camera.location, (1, -7, 2), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("target", (0, 0, 5), "at the target"), ("up", (0, 0, 1), "along the view")],
)
def test_an_impossible_pose_is_explained_and_moves_nothing(scene, name, value, cause):
    before = snapshot()
    setattr(scene.clipspace_pose, name, value)
    assert cause in results.of(scene).model_problem
    assert snapshot() == before


def test_a_linked_camera_is_read_and_never_changed(scene, export, tmp_path):
    library = str(tmp_path / "cameras.blend")
    bpy.data.libraries.write(library, {scene.camera})
    bpy.data.objects.remove(scene.camera)
    with bpy.data.libraries.load(library, link=True) as (_, linked):
        linked.objects = ["Camera"]
    scene.collection.objects.link(linked.objects[0])
    scene.camera = linked.objects[0]
    scene.clipspace_pose.eye = 1, 1, 1
    assert "linked from another file" in results.of(scene).model_problem
    assert export()["views"][0]["view"][14] == pytest.approx(-5)


def test_select_in_frustum(scene):
    for name, x in (("Inside", 0), ("Crossing", 1.8), ("Outside", 9)):
        add_cube(name, location=(x, 0, 0), scale=(0.3, 0.3, 0.3)).select_set(True)
    for options, names in (({}, {"Inside", "Crossing"}), ({"crossing": False}, {"Inside"})):
        bpy.ops.clipspace.select_in_frustum(**options)
        assert {obj.name for obj in bpy.context.selected_objects} == names


@pytest.mark.driver
def test_the_live_depth_is_the_rendered_one(scene, tmp_path):
    add_wall("Wall", 9, 2)
    cube = add_cube(scale=(0.3, 0.3, 0.3), rotation_euler=(0.3, 0.4, 0.5))
    cube.modifiers.new("Bevel", "BEVEL")
    add_instancer("Row", cube, 2).location = -1, 2, 1
    scene.clipspace.depth.live = True
    for x in (0, 0.4):
        scene.camera.location.x = cube.location.z = x
        live = live_depth.picture(bpy.context, current.current(bpy.context)).distances
        bpy.ops.clipspace.depth(filepath=str(tmp_path), format="npy", preview=False)
        rendered = np.load(tmp_path / "0001.linear.npy")
        assert np.isclose(np.where(live, live, np.inf), rendered, rtol=1e-3).mean() > 0.999


@pytest.mark.driver
def test_the_overlay_draws_on_this_blender(scene):
    drawn, screen = sketch.Sketch(bpy.context), gpu.types.GPUOffScreen(64, 64)
    drawn.add("LINES", [(-1, 0.5, -1), (1, 0.5, -1)], (1, 0, 0))
    drawn.add("TRIS", [(-1, -1, -1), (1, -1, -1), (0, 0, -1)], (0, 1, 0))
    with screen.bind(), gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        target = gpu.state.active_framebuffer_get()
        target.clear(color=(0, 0, 0, 1), depth=1)
        gpu.matrix.load_identity()
        gpu.matrix.load_projection_matrix(
            Matrix(np.array(glm.frustum(-0.5, 0.5, -0.5, 0.5, 0.5, 9)))
        )
        drawn.draw(sketch.sketch_passes(), (64, 64))
        pixels = np.array(target.read_color(0, 0, 64, 64, 4, 0, "FLOAT").to_list())
    screen.free()
    assert pixels[(48, 10, 40), 32, :3].round().tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 0]]


def test_this_blender_has_every_icon(add_on):
    known = bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items.keys()
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("addon/ui/**/*.py"))
    used = set(re.findall(r'icon="(\w+)"', source))
    assert used
    assert used - set(known) == set()


@pytest.mark.driver
def test_every_shader_compiles():
    assert live_view._make_shader()[0].uniform_from_name("curve") >= 0
    assert morph_meshes._make_shader().uniform_from_name("tint") >= 0


def test_copy_as_follows_the_target_until_the_user_chooses(scene):
    settings = scene.clipspace
    for target, language in (("direct3d", "hlsl"), ("unity", "csharp"), ("vulkan", "glsl")):
        settings.target = target
        assert settings.language == language
    settings.language, settings.target = "numpy", "webgpu"
    assert (settings.language, settings.depth.decoder_language) == ("numpy", "wgsl")


def test_an_edited_convention_is_marked_and_can_be_reset(scene):
    settings = scene.clipspace
    for target, row in TARGETS.items():
        settings.target = target
        assert convention_label(settings) == row.label
    settings.target, settings.reversed_z = "vulkan", True
    assert convention_label(settings) == "Vulkan (edited)"
    bpy.ops.clipspace.reset_convention()
    assert (convention_label(settings), settings.reversed_z) == ("Vulkan", False)


def test_godots_buffer_is_reversed_unless_that_is_switched_off(scene):
    scene.clipspace.target = "godot"
    scene.camera.data.clip_start, scene.camera.data.clip_end = 1, 9
    # The origin is 5 m away: (1 - 1 / 5) / (1 - 1 / 9) = 0.9.
    for reverses, depth in ((True, 0.1), (False, 0.9)):
        scene.clipspace.engine_reverses_z = reverses
        shown = current.current(bpy.context)
        assert trace_point(shown.camera, shown.convention, (0, 0, 0)).depth == pytest.approx(depth)
        assert distance_of_depth(shown.camera, shown.convention, depth) == pytest.approx(5)
