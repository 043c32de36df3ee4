"""Naming mistakes. benchmarks/diagnose.py measures the rates on many more cases."""

import math
import re
from itertools import combinations

import numpy as np
import pytest

from clipspace import core
from clipspace.core.camera.conventions import TARGETS, make_convention
from clipspace.core.diagnose.causes import HEADINGS
from clipspace.core.diagnose.diagnosis import Given, diagnose
from clipspace.core.target_views import make_view
from clipspace.formats.paste.pasted import read_matrix
from tests.cameras import lens_and_camera, random_lens_and_camera, random_pose
from tests.mistakes import CAUSES, can_go_together, diagnose_case, named_exactly, printed
from tests.project import ROOT

OPENGL = make_convention()


def exact(matrix):
    return Given(matrix, np.zeros((4, 4)))


@pytest.mark.parametrize("cause", CAUSES)
def test_single_causes(cause):
    for seed in range(2):
        diagnosis = diagnose_case([cause], seed)
        assert named_exactly(diagnosis, [cause]), (seed, diagnosis.findings, diagnosis.unexplained)


def test_pairs():
    pairs = list(filter(can_go_together, combinations(CAUSES, 2)))[::5]
    right = [named_exactly(diagnose_case(pair, seed), pair) for seed, pair in enumerate(pairs)]
    assert np.mean(right) >= 0.95


def test_three_in_one_matrix():
    causes = ["y-flip", "fov-axis", "missing-shift"]
    assert named_exactly(diagnose_case(causes, 3), causes)


@pytest.mark.parametrize("target", TARGETS)
def test_a_right_matrix_gives_no_finding(target):
    random, convention = np.random.default_rng(4), make_convention(target)
    for orthographic in (False, True) * 2:
        lens, camera = random_lens_and_camera(random, orthographic)
        view = make_view(camera, convention)
        given = [
            read_matrix(printed(getattr(view, role), random), role, convention)
            for role in ("view", "projection")
        ]
        assert diagnose(lens, camera, convention, *given).match


@pytest.mark.parametrize("target", TARGETS)
def test_any_other_camera_gets_a_true_explanation(target):
    random, convention = np.random.default_rng(5), make_convention(target)
    for _ in range(3):
        (lens, camera), (other_lens, other) = (random_lens_and_camera(random) for _ in range(2))
        view = make_view(other, convention)
        diagnosis = diagnose(lens, camera, convention, exact(view.view), exact(view.projection))
        said = {finding.cause: finding.message for finding in diagnosis.findings}
        assert not diagnosis.unexplained
        assert set(said) - {"aspect", "roll"} == {
            "position", "direction", "field-of-view", "shift", "clip-planes",
        }  # fmt: skip
        ours, theirs = lens.matrix_world, other_lens.matrix_world
        for cause, pattern, value in (
            ("position", ": # away", math.dist(ours[:, 3], theirs[:, 3]) * convention.unit_scale),
            ("direction", "looks #°", math.degrees(math.acos(ours[:, 2] @ theirs[:, 2]))),
            ("field-of-view", "is #°", math.degrees(2 * math.atan(other.height / 2 / other.fy))),
            ("shift", r"is at \(#,", other.cx / other.width * camera.width),
            ("clip-planes", "Near is #,", other_lens.clip_start * convention.unit_scale),
        ):
            number = re.search(pattern.replace("#", r"([-\d.e+]+)"), said[cause])[1]
            assert float(number) == pytest.approx(value, rel=1e-3), said[cause]


def test_typed_values_match_and_hide_no_mistake():
    for seed, causes in enumerate(
        [[], [], ["y-flip"], ["fov-axis"], ["fov-units"], ["shift-sign"]]
    ):
        assert named_exactly(diagnose_case(causes, seed, typing=True), causes), causes


def test_another_lens_is_shown_side_by_side():
    lens, camera = lens_and_camera()
    diagnosis = diagnose(
        lens, camera, OPENGL, None, exact(core.perspective(np.radians(60), 16 / 9, 0.1, 100))
    )
    assert ("Field of View", "39.6, 22.9", "91.49, 60") in diagnosis.values


def test_the_error_in_pixels():
    lens, camera = lens_and_camera(shift_x=0.1)
    diagnosis = diagnose(
        lens, camera, OPENGL, None, exact(make_view(lens_and_camera()[1], OPENGL).projection)
    )
    assert [finding.cause for finding in diagnosis.findings] == ["missing-shift"]
    assert diagnosis.error_pixels == pytest.approx(192)


def test_causes_with_one_matrix_are_alternatives():
    lens, camera = lens_and_camera(orthographic=True)
    (finding,) = diagnose(
        lens, camera, OPENGL, None, exact(core.ortho(-3, 3, -3, 3, 0.1, 100))
    ).findings
    assert (finding.cause, finding.alternatives) == ("ortho-extent", ("aspect",))


@pytest.mark.parametrize(
    "matrix",
    [
        np.zeros((4, 4)),
        np.ones((4, 4)),
        np.full((4, 4), 1e29),
        np.arange(16.0).reshape(4, 4),
        *np.random.default_rng(7).normal(size=(4, 4, 4)),
    ],
)
@pytest.mark.parametrize("orthographic", [False, True])
def test_nonsense_is_unexplained(matrix, orthographic):
    lens, camera = lens_and_camera(random_pose(np.random.default_rng(6)), orthographic=orthographic)
    diagnosis = diagnose(lens, camera, OPENGL, exact(matrix), exact(matrix))
    assert (diagnosis.findings, diagnosis.unexplained) == ((), ("view", "projection"))
    assert ["not describe a camera" in line for line in diagnosis.summary] == [True, True]


def test_the_manual_lists_every_cause():
    page = (ROOT / "docs" / "diagnose.md").read_text("utf-8").partition("## Causes")[2]
    assert set(re.findall(r"^\| `(.+?)`", page.partition("\n## ")[0], re.MULTILINE)) == set(
        HEADINGS
    )
