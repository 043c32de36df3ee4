"""A glTF export, played by Blender's own importer, renders as the scene does."""

import bpy
import numpy as np
import pytest

from tests import oracle
from tests.scene.gltf import character_shot
from tests.scene.gltf.character_shot import add_character
from tests.scenes import add, add_camera, add_cube, assign, key


@pytest.fixture
def scene(scene):
    assign(scene.render, resolution_x=160, resolution_y=90)
    return scene


def test_a_shot_with_characters_instances_a_zoom_and_a_cut(export_gltf):
    # The importer misreads a frame rate that has a base.
    character_shot.build(shift=False, fps_base=1)
    exported = export_gltf(frames="scene")
    assert list(exported.warnings) == ["gltf-shear"]
    assert "'Slab'" in exported.warnings["gltf-shear"]
    assert [len(exported.root[name]) for name in ("animations", "cameras", "skins")] == [1, 1, 2]
    # The two characters, the bricks, and one cube for the pointer, the slab and the late one.
    assert len(exported.root["meshes"]) == 4
    assert [len(skin["joints"]) for skin in exported.root["skins"]] == [2, 2]
    exported.check_depth(character_shot.FRAMES)


def test_a_cut_is_hard_and_on_the_scenes_clock(scene, export_gltf):
    far = add_camera("Far", location=(9, -5, 0), rotation_euler=scene.camera.rotation_euler)
    for frame, camera in ((1000, scene.camera), (1004, far)):
        scene.timeline_markers.new(camera.name, frame=frame).camera = camera
    played = export_gltf(frames="1001-1006").play()
    for frame, subframe, x in ((1003, 0, 0), (1003, 0.95, 0), (1004, 0, 9)):
        played.frame_set(frame, subframe=subframe)
        assert played.camera.matrix_world.translation.x == pytest.approx(x, abs=1e-4)


def test_a_rigid_body_a_driver_and_a_text(scene, export_gltf):
    bpy.ops.mesh.primitive_cube_add(size=0.6, location=(0, 0, 0.7), rotation=(0.3, 0.4, 0))
    bpy.ops.rigidbody.object_add()
    label = add("Label", bpy.data.curves.new("Label", "FONT"), rotation_euler=(1.4, 0, 0))
    label.data.body = "Hi"
    label.driver_add("location", 0).driver.expression = "frame / 10"
    add_cube("Still", location=(-2, 2, 0))
    exported = export_gltf(frames="1-12")
    assert exported.keyed_nodes() == {"Camera", "Cube", "Label"}
    exported.check_depth([1, 12])


def test_meshes_are_the_renders_and_may_be_swapped(scene, export_gltf):
    cube = add_cube(hide_viewport=True, rotation_euler=(0.4, 0.5, 0))
    smooth = assign(cube.modifiers.new("Smooth", "SUBSURF"), levels=0, render_levels=2)
    key(smooth, "show_render", {1: True, 4: False})
    add_cube("Proxy", location=(2, 0, 0), hide_render=True)
    exported = export_gltf(frames="1-8")
    assert exported.warnings == {}
    exported.check_depth([3, 4])


def test_a_mirrored_object_that_grows_from_nothing(scene, export_gltf):
    add_cube("Still", location=(-2, 2, 0))
    parent = add("Stretch", scale=(1.5, 1, 0.7))
    wedge = add_cube("Wedge", parent=parent, rotation_euler=(0.3, 0.7, 0.2))
    wedge.data.vertices[0].co *= 0.2
    key(wedge, "scale", {1: (0, 0, 0), 3: (0.4, -0.6, 0.5), 5: (0.4, 0.6, 0)})
    export_gltf(frames="1-5").check_depth([1, 3, 5])


@pytest.mark.parametrize("change", ["mirrored", "unparented", "unweighted", "stretched"])
def test_characters(scene, export_gltf, change):
    body = add_character(location=(0, 0, -1))
    armature = body.parent
    if change == "mirrored":
        assign(body, scale=(-1.2, 1, 1), rotation_euler=(0, 0, 0.5))
    elif change == "unparented":
        assign(body, parent=None, location=(0, 0, -1))
        key(armature, "location", {1: (0, 0, -1), 8: (0.5, 0, -0.7)})
    elif change == "unweighted":
        body.modifiers.remove(body.modifiers["Smooth"])
        body.vertex_groups["Lower"].remove(range(8))
    else:
        # The upper bone turns under it, which shears that bone.
        key(armature.pose.bones["Lower"], "scale", {1: (1, 1, 1), 8: (1.6, 0.7, 1)})
    exported = export_gltf(frames="1-8")
    assert exported.warnings == {}
    assert exported.root["meshes"][0]["extras"]["targetNames"] == ["Swell"]
    exported.check_depth([1, 8])


def test_an_orthographic_camera_between_perspective_ones(scene, export_gltf):
    add_cube(rotation_euler=(0.4, 0.5, 0))
    key(scene.camera.data, "type", {1: "PERSP", 2: "ORTHO"})
    exported = export_gltf(frames="1-2")
    assert "'Camera'" in exported.warnings["gltf-camera-type"]
    scene.frame_set(2)
    expected = np.isfinite(oracle.render(scene)[""][1])
    played = exported.play()
    played.frame_set(2)
    assert (np.isfinite(oracle.render(played)[""][1]) != expected).sum() < 0.01 * expected.sum()


def test_an_orthographic_camera(scene, export_gltf):
    key(assign(scene.camera.data, type="ORTHO"), "ortho_scale", {1: 8, 2: 4})
    root = export_gltf(frames="1-2").root
    # Half the width and half the height.
    expected = {"xmag": 4, "ymag": 2.25, "znear": 0.1, "zfar": 100}
    assert root["cameras"][0]["orthographic"] == pytest.approx(expected)
    assert root["extensionsUsed"] == ["KHR_animation_pointer"]
