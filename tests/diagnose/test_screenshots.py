"""Pictures that OpenGL drew, with a chequered texture that Blender's scene does not have."""

import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tests.consumers import gpu_worker
from tests.diagnose.engines import glm_frame
from tests.diagnose.rasterisers import draw_opengl

pytestmark = pytest.mark.driver


def colors_of(setup):
    return gpu_worker.run(draw_opengl, glm_frame(setup), 4)[1][::-1]


def diagnosed(demo, colors, suffix="png"):
    Image.fromarray(colors).save(demo.folder / f"engine.{suffix}", quality=95)
    return demo.diagnose("--screenshot", f"engine.{suffix}")


def test_causes_that_the_edges_settle(demo):
    setup = demo.setup()
    assert diagnosed(demo, colors_of(setup))["match"]
    assert diagnosed(demo, colors_of(setup)[::-1], "jpg")["causes"] == ["y-flip"]
    for cause, change in (
        ("field-of-view", {"fov_y": math.radians(35)}),
        ("aspect", {"aspect": 4 / 3}),
        ("missing-shift", {"shift": (0, 0)}),
    ):
        assert diagnosed(demo, colors_of(replace(setup, **change)))["causes"] == [cause]


def test_weak_evidence_gives_neither_a_match_nor_a_cause(demo):
    setup = demo.setup()
    aside = setup.pose.copy()
    aside[:3, 3] += (-3, 1, -2)
    for colors in (
        np.random.default_rng(0).integers(256, size=(144, 256, 3), dtype=np.uint8),
        np.zeros((144, 256, 3), np.uint8),
        colors_of(replace(setup, pose=aside)),
        colors_of(replace(setup, items=[item for item in setup.items if item.name != "Cone"])),
    ):
        result = diagnosed(demo, colors)
        assert (result["match"], result["causes"], result["unexplained"]) == (
            False,
            [],
            ["screenshot"],
        )
