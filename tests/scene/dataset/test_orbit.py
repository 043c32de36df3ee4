"""Views on a dome round the chosen objects."""

from itertools import product

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clipspace
from clipspace import ClipspaceError
from tests.scenes import (
    HARD,
    ORTHO,
    add,
    add_camera,
    add_cube,
    add_instancer,
    assign,
    key,
    set_camera,
    snapshot,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CORNERS = np.array([(*corner, 1) for corner in product((-1, 1), repeat=3)])


def orbit(count, **options):
    return clipspace.capture(orbit=count, target="blender", **options).views


def positions(views):
    return np.array([view.position for view in views])


def reach(views, row=0):
    """How far a cube's corners come towards the frustum's planes, which are at 1."""
    clip = np.array([CORNERS @ view.objects.mvp[row].T for view in views])
    assert (clip[..., 3] > 0).all()
    return np.abs(clip[..., :3] / clip[..., 3:]).max(axis=(0, 1))


@pytest.mark.parametrize("size", [0.001, 1, 500])
@pytest.mark.parametrize("camera", [(), HARD, ORTHO], ids=["plain", "hard", "ortho"])
def test_the_object_is_whole_and_large_in_each_view(scene, cube, camera, size):
    set_camera(scene, *camera)
    assign(cube, location=np.multiply((3, -2, 5), size), scale=(size,) * 3)
    (own,), views = clipspace.capture().views, orbit(12)
    assert [view.camera for view in views] == [f"Orbit.{n:03}" for n in range(1, 13)]
    assert reach(views).max() <= 1
    assert reach(views)[:2].max() > 0.75
    if not own.orthographic:
        assert {view.intrinsics for view in views} == {own.intrinsics}


def test_the_views_are_level_and_spread_over_a_dome(cube):
    cube.location = 1, 2, 3
    views = orbit(40)
    offsets = positions(views) - (1, 2, 3)
    distances = np.linalg.norm(offsets, axis=1, keepdims=True)
    assert np.ptp(distances) < 1e-5
    offsets /= distances
    assert_allclose([view.view[2, :3] for view in views], offsets, atol=1e-6)
    assert_allclose([view.view[0, 2] for view in views], 0, atol=1e-6)
    assert 10 < np.degrees(np.arcsin(offsets[:, 2].min())) < 12
    nearest = np.degrees(np.arccos(np.sort(offsets @ offsets.T)[:, -2]))
    assert 14 < nearest.min() < nearest.max() < 28


def test_the_scene_is_left_as_it_was(scene, cube):
    scene.render.use_multiview = True
    scene.timeline_markers.new("Cut", frame=2).camera = add_camera("Other")
    key(scene.camera.data, "lens", {1: 20, 2: 30})
    scene.frame_set(1)
    before = snapshot()
    views = orbit(3, frames="1-2")
    assert [(view.frame, view.stereo_eye) for view in views] == [(1, None)] * 3 + [(2, None)] * 3
    assert snapshot() == before


def test_one_dome_holds_a_moving_object_at_all_frames(cube):
    key(cube, "location", {1: (0, 0, 0), 3: (20, 0, 0)})
    views = orbit(5, frames="1-3")
    assert reach(views).max() <= 1
    assert_allclose(positions(views[:5]), positions(views[10:]))


def test_instances_count_and_what_draws_nothing_does_not(cube):
    add_instancer("Row", cube, 9).location = 0, 30, 0
    add("Lamp", bpy.data.lights.new("Lamp", "POINT"), location=(0, 0, 90))
    offsets = positions(orbit(6, objects=["Row", "Lamp"])) - (4, 30, 0)
    assert np.ptp(np.linalg.norm(offsets, axis=1)) < 1e-4


def test_a_driver_sees_the_orbits_camera(scene, cube):
    driver = add("Follower").driver_add("location", 0).driver
    driver.type = "SUM"
    target = driver.variables.new().targets[0]
    assign(target, id_type="SCENE", id=scene, data_path="camera.location[0]")
    views = orbit(4, objects=["Cube", "Follower"])
    assert_allclose(
        [view.objects.model[1][0, 3] for view in views], positions(views)[:, 0], atol=1e-5
    )


def test_the_active_camera_node_sees_it_too(cube):
    instancer = add_instancer("Row", cube, 1)
    tree = instancer.modifiers[0].node_group
    info = tree.nodes.new("GeometryNodeObjectInfo")
    tree.links.new(tree.nodes.new("GeometryNodeInputActiveCamera").outputs[0], info.inputs[0])
    tree.links.new(info.outputs["Location"], tree.nodes["Mesh Line"].inputs["Start Location"])
    views = orbit(4, all=True)
    assert_allclose([view.objects.model[-1][:3, 3] for view in views], positions(views), atol=1e-4)


def test_it_keeps_out_of_a_wall_and_over_a_floor(cube):
    add_cube("Wall", location=(0, 22, 0), scale=(50, 20, 50))
    add_cube("Floor", location=(0, 0, -2), scale=(50, 50, 1))
    with pytest.warns(UserWarning, match="leaves out the sides .* by 'Wall'.$"):
        camera_positions = positions(orbit(20))
    assert len(np.unique(camera_positions, axis=0)) == 20
    assert camera_positions[:, 1].max() < 2


def test_a_room_that_is_smaller_than_the_dome_is_named(scene, cube):
    add_cube("Room", scale=(4, 4, 4))
    with pytest.warns(UserWarning, match="Nearly all .* blocked by 'Room'. Use a wider lens"):
        assert len(orbit(3)) == 3
    scene.camera.data.lens = 14
    assert np.abs(positions(orbit(3))).max() < 4


def test_without_a_selection_or_a_camera(scene, cube):
    cube.select_set(False)
    bpy.data.objects.remove(scene.camera)
    before = snapshot()
    with pytest.warns(UserWarning, match="Nothing") as caught:
        views = orbit(2)
    assert "round the whole scene" in str(caught[0].message)
    assert views[0].intrinsics.fx == pytest.approx(64 * 50 / 36)
    assert snapshot() == before


def test_a_scene_that_draws_nothing_is_refused(cube):
    cube.hide_render = True
    cube.select_set(False)
    with pytest.raises(ClipspaceError, match=r"The scene draws nothing .* Enable an object"):
        orbit(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orbit": -1}, "from 1 to 10,000"),
        ({"orbit": 10**9}, "from 1 to 10,000"),
        ({"orbit": 2, "objects": "Camera"}, "draw nothing"),
        ({"orbit": 2, "all_cameras": True}, "lens of one camera, and 2 are"),
        ({"orbit": 2, "images": True}, "is for files"),
    ],
)
def test_refusals(cube, options, message):
    add_camera("Other")
    before = snapshot()
    with pytest.raises(ClipspaceError, match=message):
        clipspace.capture(**options)
    assert snapshot() == before
