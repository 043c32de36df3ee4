"""A later fit can undo an earlier one, and never leaves the range that the user set."""

import bpy
import pytest

from clipspace.api.clip_range import fit_clip_range, may_move
from clipspace.options import DepthOptions
from tests.scenes import add, add_camera, add_cube, add_wall, key


@pytest.fixture
def lens(scene):
    """The camera's data. It sees a wall at 4 m in frame 1, and at 12 m in frame 2."""
    key(add_wall("Mover", 4, 0.5), "location", {1: (0, -1, 0), 2: (0, 7, 0)})
    scene.frame_set(1)
    scene.render.resolution_x = scene.render.resolution_y = 32
    scene.camera.data.clip_start, scene.camera.data.clip_end = 0.5, 50
    return scene.camera.data


def planes(lens):
    return pytest.approx((lens.clip_start, lens.clip_end), rel=0.01)


def test_a_fit_widens_an_earlier_one_also_after_saving(lens, tmp_path):
    bpy.ops.clipspace.fit_clip_range()
    assert planes(lens) == (4, 4)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "fitted.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "fitted.blend"))
    lens = bpy.context.scene.camera.data
    bpy.ops.clipspace.fit_clip_range(frames="1-2")
    assert planes(lens) == (4, 12)
    bpy.ops.clipspace.restore_clip_range()
    assert (lens.clip_start, lens.clip_end, lens.get("clipspace_fit")) == (0.5, 50, None)


def test_a_plane_that_the_user_sets_after_a_fit_is_the_new_limit(lens):
    bpy.ops.clipspace.fit_clip_range(frames="2")
    lens.clip_end = 8
    bpy.ops.clipspace.fit_clip_range(frames="1-2")
    assert planes(lens) == (4, 4)
    bpy.ops.clipspace.restore_clip_range()
    assert planes(lens) == (0.5, 8)


def test_a_stopped_fit_leaves_the_earlier_one(scene, lens):
    bpy.ops.clipspace.fit_clip_range()
    job = fit_clip_range(scene, bpy.context.view_layer, DepthOptions(frames="1-2"))
    next(job)
    job.close()
    assert planes(lens) == (4, 4)


def test_planes_that_an_nla_strip_animates_are_refused(lens):
    key(lens, "clip_end", {1: 50, 2: 60})
    animation = lens.animation_data
    animation.nla_tracks.new().strips.new("Clip", 1, animation.action)
    animation.action = None
    with pytest.raises(RuntimeError, match="is animated"):
        bpy.ops.clipspace.fit_clip_range()


@pytest.mark.parametrize(
    "animate",
    [
        lambda _scene: key(add("Empty"), "location", {1: (0, 0, 0), 2: (1, 0, 0)}),
        lambda _scene: add("Empty").driver_add("location", 0),
        lambda _scene: add_cube().modifiers.new("Wave", "WAVE"),
        lambda scene: scene.camera.constraints.new("CAMERA_SOLVER"),
        lambda scene: setattr(scene.timeline_markers.new("Cut"), "camera", add_camera("Close")),
    ],
)
def test_what_makes_a_shot_move(scene, animate):
    add_cube("Still").modifiers.new("Bevel", "BEVEL")
    assert not may_move(scene)
    animate(scene)
    assert may_move(scene)
