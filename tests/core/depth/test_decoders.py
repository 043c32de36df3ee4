"""Decoders for every mix of convention flags. tests/consumers/decoders runs them on real GPUs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from clipspace.cli import run
from clipspace.core.camera.conventions import TARGETS, make_convention
from clipspace.core.camera.trace import point_at_pixel, trace_point
from clipspace.core.depth.precision import DepthBuffer
from clipspace.core.shaders.depth_decoder import decoder_source
from clipspace.core.target_views import make_view
from tests.cameras import camera

optional_flags = st.sampled_from([None, False, True])
conventions = st.builds(
    make_convention,
    st.sampled_from(list(TARGETS)),
    depth_range=st.sampled_from([None, "-1..1", "0..1"]),
    view_forward=st.sampled_from([None, "-z", "+z"]),
    far_epsilon=st.sampled_from([None, 2.4e-7, 0.01]),
    flip_y=optional_flags,
    reversed_z=optional_flags,
    infinite_far=optional_flags,
)


@given(conventions, st.booleans(), st.floats(0.1, 100))
def test_numpy_leads_back_to_the_point(convention, orthographic, distance):
    lens = camera(shift_x=0.1, shift_y=-0.2, orthographic=orthographic)
    buffer = DepthBuffer(lens, convention)
    view, depth = make_view(lens, buffer.convention), buffer.exact(distance)
    eye = trace_point(lens, convention, point_at_pixel(lens, 192, 810, distance)).eye
    module = {}
    exec(decoder_source(convention, "numpy", orthographic), module)
    linear = module["linear_depth"](depth, view.near, view.far)
    assert linear == pytest.approx(distance * convention.unit_scale)
    position = module["view_position"]((0.1, 0.75), depth, np.linalg.inv(view.projection))
    assert_allclose(position, eye, rtol=1e-8, atol=1e-9)


def test_wgsl_for_a_webgl_target_gets_a_warning(capsys):
    arguments = ["shader", "--language", "wgsl", "--target", "threejs"]
    assert run(arguments, inside_blender=False) == 0
    assert "use --depth-range 0..1" in capsys.readouterr().err
    assert run([*arguments, "--depth-range", "0..1"], inside_blender=False) == 0
    assert capsys.readouterr().err == ""
