"""The tab on a shot that moves."""

import json
import time

import numpy as np
import pytest

from tests.gui.looking import RAY, along, share_with_color

pytestmark = pytest.mark.gui
SIDEBAR = np.s_[300:700, 1040:1280]


@pytest.fixture
def dolly(start_up):
    """The camera looks along +Y. The cube's front is 4 m away at frame 1, and 19 m at frame 3."""
    start_up("""
        camera, scene.frame_end = scene.camera, 3
        camera.rotation_euler = np.pi / 2, 0, 0
        scene.render.resolution_percentage = 5
        for frame, y in ((1, -5), (3, -20)):
            camera.location = 0, y, 0
            camera.keyframe_insert("location", frame=frame)
        scene.frame_set(1)
    """)
    return start_up


def test_the_matrices_follow_playback(dolly):
    dolly("S.matrices, scene.render.fps = {'view'}, 2")
    dolly("sidebar().tag_redraw()")
    first = dolly.colors()[SIDEBAR]
    # The playhead stays on frame 3, so that the picture does not depend on timing.
    dolly("scene.frame_start = 3; scene.use_preview_range = True")
    dolly("scene.frame_preview_start = scene.frame_preview_end = 3")
    dolly.settle()
    assert dolly("scene.frame_current") == 1
    dolly("bpy.ops.screen.animation_play() and None")
    try:
        dolly.wait_for("scene.frame_current == 3")
        # The screen can be one picture behind, and playback draws only two a second.
        time.sleep(2)
        playing = dolly.colors()[SIDEBAR]
    finally:
        dolly("bpy.ops.screen.animation_cancel(restore_frame=False) and None")
    dolly("sidebar().tag_redraw()")
    assert np.abs(playing - first).max() > 0.3
    assert np.abs(playing - dolly.colors()[SIDEBAR]).max() < 0.05
    assert dolly(
        "C.screen.use_play_properties_editors, len(bpy.app.handlers.frame_change_post)"
    ) == [False, 0]


def test_the_fit_button_fits_the_shot_after_a_fit_to_one_frame(dolly):
    planes = "camera.data.clip_start, camera.data.clip_end"
    dolly("S.depth.device = 'gpu'; bpy.ops.clipspace.fit_clip_range(device='gpu') and None")
    assert dolly(planes) == pytest.approx([4, 4], rel=0.01)
    with dolly.panel("depth"):
        spot = dolly.find("fit_clip_range()", 0.25)
        dolly("scene.render.fps = 2; bpy.ops.screen.animation_play() and None")
        dolly.click(*spot)
        dolly.wait_for("camera.data.clip_end > 5 and not C.window.modal_operators")
    assert dolly(planes) == pytest.approx([4, 19], rel=0.01)
    assert not dolly("C.screen.is_animation_playing")
    dolly("""
        camera.data.keyframe_insert("clip_end")
        animation = camera.data.animation_data
        animation.nla_tracks.new().strips.new("Clip", 1, animation.action)
        animation.action = None
    """)
    assert not dolly("bpy.ops.clipspace.fit_clip_range.poll()")


def test_export_on_save_keeps_its_objects_and_shows_a_failure(dolly, tmp_path):
    dolly(f"""
        S.export.on_save = True
        D.objects["Cube"].select_set(False)
        bpy.ops.wm.save_as_mainfile(filepath={str(tmp_path / "shot.blend")!r}) and None
    """)
    view = json.loads((tmp_path / "shot_clipspace.json").read_text())["views"][0]
    assert [entry["name"] for entry in view["objects"]] == ["Cube"]
    dolly("S.export.frames = '9-1'; C.space_data.show_region_ui = False")
    dolly.move(500, 500)
    before = dolly.colors()
    dolly.key("ctrl+s")
    popup = np.s_[400:600, 300:700]
    assert (np.abs(dolly.colors() - before)[popup].max(axis=2) > 0.05).mean() > 0.1
    dolly.key("Escape")


def test_trace_follows_a_deformed_vertex_and_the_active_bone(dolly):
    dolly("""
        import bmesh
        cube = D.objects["Cube"]
        bpy.ops.object.armature_add(location=(0, 0, 0))
        rig, bone = C.object, C.object.pose.bones[0]
        for frame, x in ((1, 0), (3, 3)):
            bone.location.x = x
            bone.keyframe_insert("location", frame=frame)
        cube.vertex_groups.new(name=bone.name).add(range(8), 1, "REPLACE")
        cube.modifiers.new("Skin", "ARMATURE").object = rig
        rig.select_set(False)
        C.view_layer.objects.active = cube
        bpy.ops.object.mode_set(mode="EDIT")
        edit_mesh = bmesh.from_edit_mesh(cube.data)
        edit_mesh.select_history.add(max(edit_mesh.verts, key=lambda vertex: sum(vertex.co)))
        S.trace.show, S.target, scene.render.resolution_percentage = True, "blender", 100
        scene.frame_set(3)
    """)
    with dolly.panel("trace"):
        assert "Vertex 0 of 'Cube', deformed" in dolly.texts()
        ray = along([(3, -4.25, 0.75)], [(4, 1, 1)])
        assert share_with_color(dolly, dolly.colors(), ray, RAY) > 0.7
        # The vertex is at (4, 1, 1), 21 m from the camera, whose focal length is 2666.67 px.
        assert "['Pixel', '1467.937, 413.016']" in str(dolly.texts())
        dolly.press("copy_stage(stage='clip')", 0.2)
        assert float(dolly.copied.split(",")[3]) == pytest.approx(21)
        dolly("""
            bpy.ops.object.mode_set(mode="OBJECT")
            C.view_layer.objects.active, rig.data.bones.active = rig, rig.data.bones[0]
            bpy.ops.object.mode_set(mode="POSE") and None
        """)
        texts = str(dolly.texts())
        assert ("Head of bone 'Bone'" in texts, "1360.000, 540.000" in texts) == (True, True)
