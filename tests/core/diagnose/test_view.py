"""What is said of views that PyGLM builds from wrong or typed arguments."""

from itertools import product
from math import radians

import numpy as np
import pytest
from pyglm import glm

from tests.core.diagnose.worked import (
    EYE,
    POSE,
    PROJECTION,
    TARGET,
    UP,
    VIEW,
    assert_says,
    changed,
    compared,
)  # fmt: skip


@pytest.mark.parametrize(
    ("matrix", "causes", "words"),
    [
        (VIEW, "", ""),
        (
            glm.lookAt((2, 2.5, 10), (0, 0.5, 3), UP),
            "position",
            "(2, 2.5, 10), where Blender has (2, 2.5, 7): 3 away",
        ),
        (glm.lookAt(EYE, (0, 0, 0), UP), "direction", "looks at the world's origin"),
        (glm.lookAt(EYE, (4, 4.5, 14), UP), "direction", "looks the opposite way"),
        (glm.lookAt(TARGET, EYE, UP), "swapped-arguments", "The eye and the target"),
        (glm.lookAt(EYE, TARGET, (0, -1, 0)), "roll", "upside down"),
        (glm.rotate(radians(12), (0, 0, 1)) * VIEW, "roll", "rolled by 12°"),
        (
            glm.lookAt((2, -7, 2.5), (0, 0, 0.5), (0, 0, 1)),
            "world-axes",
            "is x,y,z, and the target's is x,z,-y",
        ),
        (glm.lookAt((3, -2, 4), (0, 0, 0), (0, 0, 1)), "position direction roll", "with +Z up"),
        (glm.lookAt((2, 2.5, -7), TARGET, UP), "world-axes", "as x,z,y"),
        (glm.scale((1, -1, -1)) * VIEW, "handedness y-flip", "OpenCV"),
        (glm.scale((1, 1, -1)) * glm.rotate(1, (0, 0, 1)) * VIEW, "handedness roll", "along +Z"),
        (glm.scale((-1, 1, 1)) * VIEW, "x-flip", "cross product"),
        (changed(VIEW, np.s_[:3, 3], (-2, -2.5, -7)), "translation", "is -eye, and must be -R eye"),
        (changed(VIEW, (3, 3), 0), "last-row", "Set it to 1"),
        (changed(VIEW, 1, (0, 1, 0, -2.5)), "skew", "recompute the up axis"),
        (glm.inverse(VIEW), "not-inverted", "invert it"),
        (VIEW * PROJECTION, "swapped-arguments", "the view times the projection"),
        (PROJECTION, "swapped-arguments", "Pass it as the projection"),
        (np.eye(4), "identity position direction", "is set"),
    ],
)
def test_explanations(matrix, causes, words):
    assert_says(compared(matrix), causes, words)


@pytest.mark.parametrize("style", ["%.2f", "%.3f", "%.4g", "%g", "%.3e", "%.17g"])
def test_a_right_pair_matches_however_it_is_printed(style):
    assert compared(VIEW, PROJECTION, style=style).match


def test_numbers_rounded_without_their_last_zeros_are_no_other_camera():
    diagnosis = compared(
        *(np.array(matrix, float).round(2) for matrix in (VIEW, PROJECTION)), style="%g"
    )
    assert_says(
        diagnosis, "rounding", "View and projection: The numbers are rounded to 2 decimals."
    )


def test_a_typed_eye_matches():
    pose = changed(POSE, np.s_[:3, 3], (7.35889, -6.92579, 4.95831))
    diagnosis = compared(
        glm.mat4(glm.mat3(VIEW)) * glm.translate((-7.359, -4.958, -6.926)), pose=pose
    )
    assert diagnosis.match
    assert "The eye (7.359, 4.958, 6.926)" in diagnosis.notes[0]


@pytest.mark.parametrize("eye", [(2, -7, 2.5), (0, -5, 0)])
def test_a_proper_rotation_is_never_called_mirrored(eye):
    """Eyes that are Blender's with other signs give numbers that reflections would give too."""
    pose = np.array(glm.inverse(glm.lookAt(eye, (0, 0, 0), (0, 0, 1))), dtype=float)
    for signs in product((1, -1), repeat=3):
        moved = np.multiply(signs, (eye[0], eye[2], -eye[1])).tolist()
        diagnosis = compared(glm.lookAt(moved, (0, 0, 0), UP), pose=pose)
        assert not diagnosis.unexplained
        for finding in diagnosis.findings:
            assert finding.cause not in ("handedness", "x-flip", "y-flip"), (moved, finding)
            assert "mirror" not in finding.message
