"""Godot's real depth buffer, saved with the manual's CompositorEffect."""

from functools import partial

import pytest

from tests.diagnose.engines import draw_godot
from tests.diagnose.test_engines import check_right_and_wide

pytestmark = pytest.mark.engines


def test_a_right_and_a_wide_frame(demo, tmp_path):
    check_right_and_wide(demo, partial(draw_godot, tmp_path / "project"), "godot", "top")
