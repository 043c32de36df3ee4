"""The pixel count and box of each id in a depth JSON."""

import math

import bpy
import pytest

from tests.scenes import add_wall


def test_boxes_are_tight_round_what_is_visible(scene, depth):
    """With a focal length of 444.4 px, the unit sphere at 8 m has a radius of 56.0 px."""
    bpy.ops.mesh.primitive_uv_sphere_add(segments=128, ring_count=64, location=(0, 3, 0))
    add_wall("Square", 4, 0.18).location.x = -0.9
    labels = {label["name"]: label for label in depth(ids=True)("0001.json")["ids"]["labels"]}
    assert labels["Sphere"]["pixel_box"] == [104, 34, 216, 146]
    assert labels["Sphere"]["pixels"] == pytest.approx(math.pi * 56**2, rel=0.005)
    assert (labels["Square"]["pixel_box"], labels["Square"]["pixels"]) == ([40, 70, 80, 110], 1600)
