"""The sentence above the non-linear preview, against worked values."""

import numpy as np
import pytest

from clipspace.core.camera.conventions import make_convention
from clipspace.core.camera.pinhole import Camera
from clipspace.core.depth.precision import DepthBuffer
from clipspace.core.pictures.buffer_use import buffer_ends, buffer_use

FIT = " Fit Clip Range spreads it out."


def buffer(near=0.1, far=100, target="opengl", format="float32", orthographic=False):
    camera = Camera(np.eye(4), 64, 36, 50, 50, 32, 18, near, far, orthographic)
    return DepthBuffer(camera, make_convention(target), format)


@pytest.mark.parametrize(
    ("given", "seen", "part", "advice"),
    [
        # (1 - 0.1 / 9.5) / (1 - 0.1 / 100) = 0.9905
        (buffer(), (9.5, 12.5), "the last 1%", FIT),
        (buffer(0.001, 1e4), (400, 500), "the last 0.0003%", FIT),
        (buffer(target="unreal"), (9.5, 12.5), "the last 2%", " Floats are densest there."),
        (buffer(target="unreal", format="unorm24"), (9.5, 12.5), "the last 2%", FIT),
        (buffer(orthographic=True), (9.5, 12), "3%", FIT),
        (buffer(9, 13), (9.5, 12.5), "74%", ""),
        (buffer(9, 13), (9, 13), "100%", ""),
    ],
)
def test_the_sentence(given, seen, part, advice):
    expected = f"Everything you see lies in {part} of the depth buffer.{advice}"
    assert buffer_use(given, seen) == (expected, advice == FIT)


def test_a_range_that_is_fitted_to_a_shot_gets_no_advice():
    # (1 / 19 - 1 / 20) / (1 / 4 - 1 / 20) = 0.013
    assert buffer_use(buffer(4, 20), (19, 20)).is_problem
    remark = buffer_use(buffer(4, 20), (19, 20), is_fitted=True)
    assert remark == ("Everything you see lies in the last 2% of the depth buffer.", False)


def test_the_colors_span_the_whole_buffer_unless_stretched():
    assert (buffer_ends(buffer()), buffer_ends(buffer(target="bevy"))) == ((0, 1), (1, 0))
    assert buffer_ends(buffer(target="bevy"), (2, 10)) == pytest.approx((0.05, 0.01))
