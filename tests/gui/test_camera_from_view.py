"""Camera from View, against the viewport's own matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.gui.looking import UI, changed_share, exported, written
from tests.oracle import matrix

pytestmark = pytest.mark.gui


def exported_matrix(window, name):
    return matrix(exported(window, target="blender")["views"][0][name])


@pytest.mark.parametrize("perspective", ["PERSP", "ORTHO"])
def test_one_click_makes_the_viewports_camera_in_a_scene_without_one(start_up, perspective):
    start_up(f"""
        D.objects.remove(scene.camera)
        C.region_data.view_perspective, C.space_data.lens = {perspective!r}, 35
        S.depth.live = True
        bpy.ops.ed.undo_push() and None
    """)
    assert "click Camera from View" in str(start_up.texts())
    plate = written(start_up, f"{UI}.viewport.live_view.missing_picture(C)")
    assert "no active camera" in " ".join(plate)
    start_up.press("camera_from_view")
    viewport = start_up("C.region_data.perspective_matrix")
    assert_allclose(exported_matrix(start_up, "view_projection"), viewport, atol=1e-4)
    assert changed_share(start_up, "S.frustum.show = True") < 0.05, "the near plane tints the view"
    start_up.move(700, 700)
    start_up.key("ctrl+z")
    assert start_up("scene.camera, scene.render.resolution_x") == [None, 1920]


def test_the_locked_camera_follows_the_view_in_a_shot_with_cuts(start_up):
    start_up("scene.timeline_markers.new('Cut', frame=1).camera = scene.camera")
    before = start_up("C.region_data.perspective_matrix")
    start_up.press("camera_from_view")
    start_up.press("lock_to_view", 0.97)
    assert_allclose(start_up("C.region_data.perspective_matrix"), before, atol=1e-3)
    start_up.move(700, 600)
    start_up.send("mousedown", 2)
    start_up.move(760, 570)
    start_up.move(820, 540)
    start_up.send("mouseup", 2)
    after = start_up("scene.frame_set(2); C.region_data.perspective_matrix")
    shown = start_up(f"S.target = 'blender'; {UI}.current.current(C).view.view_projection")
    assert np.abs(np.subtract(after, before)).max() > 0.1
    assert_allclose(shown, after, atol=1e-3)
    assert start_up("scene.camera.name") == "Camera"
