"""Frames from wgpu and three.js. The latter saves its depth as the manual says."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from tests.consumers import gpu_worker
from tests.consumers.conftest import node_modules, site  # noqa: F401
from tests.diagnose import engines
from tests.diagnose.rasterisers import draw_wgpu

pytestmark = pytest.mark.engines


def check_right_and_wide(demo, draw, target, first_row):
    setup = demo.setup()
    frames = draw([setup, replace(setup, fov_y=math.radians(35))])
    for (depth, png), causes in zip(frames, ([], ["field-of-view"]), strict=True):
        Path("depth.bin").write_bytes(depth)
        Path("engine.png").write_bytes(png)
        result = demo.diagnose("--target", target, "--depth", "depth.bin", "--first-row", first_row)
        assert (result["causes"], result["match"]) == (causes, not causes), result["text"]
        assert demo.diagnose("--target", target, "--screenshot", "engine.png")["causes"] == causes


def test_threejs(demo, site):  # noqa: F811
    check_right_and_wide(
        demo, lambda setups: engines.draw_threejs(site, setups), "threejs", "bottom"
    )


def test_wgpu(demo):
    setup = demo.setup()
    for gl_depth, depth_format, causes in (
        (False, "depth32float", []),
        (False, "depth16unorm", []),
        (True, "depth32float", ["depth-range"]),
    ):
        frame = engines.glm_frame(replace(setup, gl_depth=gl_depth), zero_to_one=True)
        gpu_worker.run(draw_wgpu, frame, depth_format)[0].tofile("depth.bin")
        assert demo.diagnose("--target", "webgpu", "--depth", "depth.bin")["causes"] == causes
