"""Boxes, traces, frustum sections and the morph, against sampling and worked values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clipspace import ClipspaceError, core
from clipspace.core.camera import frustum_shape
from clipspace.core.camera.bounds import STATES, measure_boxes
from clipspace.core.camera.conventions import TARGETS, make_convention
from clipspace.core.camera.morph import box_from_ndc, morph_matrix
from clipspace.core.camera.trace import distance_of_depth, point_at_pixel, trace_point
from tests.cameras import camera, random_pose

BLENDER = make_convention("blender")
# P00 1.5, P11 1, near 1, far 11.
WORKED = camera(size=(200, 300), lens=18, clip_start=1, clip_end=11)


@pytest.mark.parametrize("orthographic", [False, True])
def test_boxes_agree_with_dense_sampling(orthographic):
    random = np.random.default_rng(1)
    lens = camera(
        size=(200, 100), lens=24, shift_x=0.1, clip_start=2, clip_end=12, orthographic=orthographic
    )
    places = [
        core.translate((0, 0, -6))
        @ core.scale(0.5)
        @ random_pose(random)
        @ core.scale(random.uniform(0.3, 4, 3))
        for _ in range(120)
    ]
    boxes = np.tile([[-1.0] * 3, [1.0] * 3], (len(places), 1, 1))
    states, pixel_boxes, ranges = measure_boxes(lens, BLENDER, np.array(places), boxes)
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 41)] * 3), axis=-1).reshape(-1, 3)
    for place, state, pixel_box, depth_range in zip(
        places, states, pixel_boxes, ranges, strict=True
    ):
        x, y, z = (grid @ place[:3, :3].T + place[:3, 3]).T
        divisor = 1 if orthographic else -z
        values = np.stack(
            [lens.cx + lens.fx * x / divisor, lens.cy - lens.fy * y / divisor, -z], axis=1
        )
        seen = ((values >= (0, 0, 2)) & (values <= (200, 100, 12))).all(axis=1)
        assert (STATES[state] == "inside") == seen.all()
        if seen.any():
            low, high = (*pixel_box[:2], depth_range[0]), (*pixel_box[2:], depth_range[1])
            gaps = np.array([values[seen].min(axis=0) - low, high - values[seen].max(axis=0)])
            assert (gaps > -1e-6).all()
            assert seen.sum() < 2000 or (gaps < (8, 8, 0.4)).all()
        else:
            assert STATES[state] == "outside" or np.diff(depth_range) < 0.6
    assert set(states) == {0, 1, 2}


def test_box_round_the_whole_frustum():
    state, box, depths = measure_boxes(
        WORKED, BLENDER, np.eye(4)[None], np.array([[[-99.0] * 3, [99.0] * 3]])
    )
    assert STATES[state[0]] == "crossing"
    assert_allclose([*box[0], *depths[0]], (0, 0, 200, 300, 1, 11), atol=1e-9)


def test_worked_trace():
    trace = trace_point(WORKED, BLENDER, (1, 1, -2))
    assert_allclose([*trace.clip, *trace.ndc], (1.5, 1, 0.2, 2, 0.75, 0.5, 0.1))
    assert_allclose([*trace.pixel, trace.depth], (175, 75, 0.55))
    assert trace.visible


@pytest.mark.parametrize("target", ["blender", "vulkan", "unreal"])
@pytest.mark.parametrize(
    ("point", "verdict"),
    [
        ((2, 0, -2), "Clipped by the right plane"),
        ((-9, 9, -2), "Clipped by the left and top planes"),
        ((0, 0, -0.5), "Clipped by the near plane"),
        ((0, 0, 0), "Clipped by the near plane"),
        ((0, 0, 3), "Behind the camera"),
    ],
)
def test_trace_names_the_plane(target, point, verdict):
    trace = trace_point(WORKED, make_convention(target), point)
    assert (trace.verdict, trace.visible) == (verdict, False)


def test_only_a_finite_projection_clips_far():
    assert trace_point(WORKED, BLENDER, (0, 0, -50)).clipped_by == ("far",)
    assert trace_point(WORKED, make_convention("bevy"), (0, 0, -50)).visible


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("orthographic", [False, True])
def test_pixel_and_depth_lead_back_to_the_point(target, orthographic):
    lens = camera(random_pose(np.random.default_rng(2)), shift_y=0.2, orthographic=orthographic)
    convention, point = make_convention(target), point_at_pixel(lens, 100.5, 900, 7)
    trace = trace_point(lens, convention, point)
    assert_allclose(trace.pixel, (100.5, 900))
    assert distance_of_depth(lens, convention, trace.depth) == pytest.approx(7)


def test_a_depth_that_no_point_has():
    for convention, depth in ((make_convention("bevy"), 0), (BLENDER, 1.5)):
        with pytest.raises(ClipspaceError, match="No point has"):
            distance_of_depth(WORKED, convention, depth)


@pytest.mark.parametrize("target", TARGETS)
def test_sections_are_the_same_for_every_target(target):
    corners = frustum_shape.sections(WORKED, make_convention(target), [3])[0]
    assert_allclose(corners, [(-2, -3, -3), (2, -3, -3), (2, 3, -3), (-2, 3, -3)], atol=1e-9)


def test_half_of_the_buffer_is_the_first_sixth():
    assert frustum_shape.slice_distances(camera(clip_start=1, clip_end=5), BLENDER, 2) == [
        pytest.approx(5 / 3)
    ]


def test_morph_goes_from_the_world_to_ndc():
    assert_allclose(morph_matrix(WORKED, BLENDER, 5, 0), np.eye(4))
    boxed = (
        np.linalg.inv(box_from_ndc(WORKED, 5)) @ morph_matrix(WORKED, BLENDER, 5, 1) @ (1, 1, -2, 1)
    )
    assert_allclose(boxed[:3] / boxed[3], (0.75, 0.5, 0.1))
