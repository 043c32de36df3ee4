"""What is said of projections that PyGLM builds from wrong or typed arguments."""

from math import radians

import numpy as np
import pytest
from pyglm import glm

from tests.core.diagnose.worked import (
    ASPECT,
    FOVY,
    PROJECTION,
    UP,
    VIEW,
    assert_says,
    changed,
    compared,
)


def perspective(fovy=FOVY, aspect=ASPECT, near=0.1, far=100):
    return glm.perspective(fovy, aspect, near, far)


K = [[2666.67, 0, 960, 0], [0, 2666.67, 540, 0], [0, 0, 1, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("matrix", "causes", "words"),
    [
        (perspective(radians(45)), "field-of-view", "45°, where Blender has 22.9°"),
        (perspective(radians(23)), "field-of-view", "23°, where Blender has 22.9°"),
        (perspective(radians(40)), "field-of-view", "close to Blender's horizontal"),
        (perspective(FOVY / 2), "field-of-view", "halved once too often"),
        (perspective(radians(39.6), 1.778), "fov-axis", "39.6°, where Blender has 22.9°"),
        (perspective(radians(50)), "focal-length", "50 mm"),
        (perspective(22.9), "fov-units", "degrees where radians"),
        (
            perspective(45, 4 / 3),
            "field-of-view fov-units aspect",
            "1.333, where Blender has 1.778",
        ),
        (perspective(ASPECT, FOVY), "swapped-arguments", "field of view and the aspect"),
        (
            glm.frustum(-0.036, -0.02025, 0.036, 0.02025, 0.1, 100),
            "swapped-arguments",
            "got left, bottom, right, top",
        ),
        (glm.frustum(-0.036, 0.036, 0.02025, -0.02025, 0.1, 100), "y-flip", "points down"),
        (perspective(near=100, far=0.1), "reversed-z", "Swap near and far"),
        (
            perspective(near=0.37, far=55),
            "clip-planes",
            "Near is 0.37, where Blender has 0.1. Far is 55,",
        ),
        (perspective(near=0), "clip-planes", "near is 0"),
        (perspective(near=-0.1, far=-100), "clip-planes", "are positive"),
        (glm.infinitePerspective(FOVY, ASPECT, 0.1), "clip-planes", "no far plane"),
        (
            glm.perspectiveLH_ZO(FOVY, ASPECT, 0.3, 1000),
            "clip-planes depth-range handedness",
            "Near is 0.3,",
        ),
        (glm.ortho(-8, 8, -4.5, 4.5, 0.1, 100), "projection-type", "orthographic, 9 high"),
        (changed(PROJECTION, (3, 3), 1), "last-row", "began with an identity"),
        (np.array(PROJECTION) * 2, "last-row", "2 times"),
        (-np.array(PROJECTION), "last-row", "Negate the whole matrix"),
        (glm.rotate(radians(90), (0, 0, 1)) * PROJECTION, "roll", "turned by 90°"),
        (glm.rotate(radians(270), (0, 0, 1)) * PROJECTION, "roll", "turned by 90°"),
        (changed(PROJECTION, (0, 1), 0.1), "skew", "0.1"),
        (changed(PROJECTION, (2, 0), 0.3), "clip-planes", "oblique"),
        (PROJECTION * glm.translate((-0.03, 0, 0)), "position", "(0.03, 0)"),
        (glm.inverse(PROJECTION), "inverted", "Invert it"),
        (K, "pixel-units", "2 fx / width"),
        (np.eye(4), "identity", "is set"),
        (VIEW, "swapped-arguments", "Pass it as the view"),
        (PROJECTION * VIEW, "view-projection", "taken apart"),
        (perspective(radians(45)) * VIEW, "view-projection field-of-view", "45°"),
    ],
)
def test_explanations(matrix, causes, words):
    assert_says(compared(projection=matrix), causes, words)


@pytest.mark.parametrize(
    ("offset", "causes", "words"),
    [
        ((0.2, 0.177778), "", ""),
        ((-0.2, 0.177778), "shift-sign", "wrong sign in x."),
        ((-0.2, -0.177778), "shift-sign", "wrong sign in x and y."),
        ((0.2, 0), "missing-shift", "in y is left out"),
        ((0.2, 0.1), "missing-shift", "share of each side"),
        ((0.5, 0), "shift", "(480, 540) px from the top left corner, where Blender has (768, 636)"),
    ],
)
def test_lens_shift(offset, causes, words):
    matrix = changed(PROJECTION, np.s_[:2, 2], offset)
    assert_says(compared(projection=matrix, shift_x=0.1, shift_y=0.05), causes, words)


@pytest.mark.parametrize("target", ["opengl", "vulkan"])
def test_the_sides_of_a_shifted_ortho_in_another_order(target):
    build, flip = (glm.orthoRH_ZO, -1) if target == "vulkan" else (glm.ortho, 1)
    matrix = glm.scale((1, flip, 1)) * build(-2.4, -1.3875, 3.6, 1.9875, 0.1, 100)
    diagnosis = compared(None, matrix, target, orthographic=True, shift_x=0.1, shift_y=0.05)
    assert_says(diagnosis, "swapped-arguments", "got left, bottom, right, top")


def test_typed_values_match_and_are_named():
    diagnosis = compared(projection=perspective(radians(22.9), 1.778))
    assert diagnosis.match
    assert "22.9° is Blender's 22.89519°" in diagnosis.notes[0]
    assert "1.778 is Blender's 1.777778" in diagnosis.notes[0]


def test_rounding_that_shows_in_the_picture_is_a_finding():
    diagnosis = compared(projection=perspective(aspect=1.77))
    assert_says(diagnosis, "rounding", "Use more digits")
    assert diagnosis.error_pixels == pytest.approx(960 * (ASPECT / 1.77 - 1), abs=0.01)


def test_both_depth_ranges_are_told_where_the_digits_leave_it_open():
    diagnosis = compared(projection=glm.perspectiveRH_ZO(FOVY, ASPECT, 0.01, 100), style="%.4f")
    assert_says(diagnosis, "clip-planes", "If NDC z spans 0..1, near is 0.01.")


def test_a_tiny_near_is_no_reason_for_another_depth_range():
    matrix = changed(PROJECTION, np.s_[2, 2:], (-0.99999976, -0.0009999998))
    assert_says(compared(None, matrix, "metal", style="%.10f"), "clip-planes", "Near is 0.001,")


def test_a_product_beside_an_identity_is_the_whole_camera():
    diagnosis = compared(np.eye(4), PROJECTION * VIEW)
    assert_says(diagnosis, "view-projection")
    assert diagnosis.error_pixels < 0.01


@pytest.mark.parametrize(
    ("target", "causes"), [("opengl", "clip-planes"), ("webgpu", "clip-planes depth-range")]
)
def test_an_orthographic_near_is_not_put_halfway_to_far(target, causes):
    matrix = glm.ortho(-3, 3, -1.6875, 1.6875, 0.3, 1000)
    assert_says(compared(None, matrix, target, orthographic=True), causes, "Near is 0.3,")


def test_a_product_that_has_the_shape_of_a_projection_is_taken_apart():
    eye = (1, 2, 10)
    pose = np.array(glm.inverse(glm.lookAt((1, -10, 2), (1, 0, 2), (0, 0, 1))), dtype=float)
    matrix = glm.ortho(-3, 3, -1.6875, 1.6875, 0.1, 100) * glm.lookAt(eye, (1, 2, 0), UP)
    assert_says(compared(None, matrix, pose=pose, orthographic=True), "view-projection")
