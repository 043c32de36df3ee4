"""`capture` and `capture_depth`."""

from dataclasses import fields
from itertools import islice

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clipspace
from clipspace.options import DepthOptions, ExportOptions, declared, keywords
from tests.scenes import add_camera, add_cube, add_instancer, add_wall, key, snapshot


def assert_same(ours, theirs):
    for field in fields(ours):
        one, other = getattr(ours, field.name), getattr(theirs, field.name)
        if field.name == "objects":
            assert_same(one, other)
        elif np.asarray(one).dtype.kind == "f":
            assert_allclose(one, other, rtol=1e-6, atol=1e-9, err_msg=field.name)
        else:
            assert np.array_equal(one, other), field.name


@pytest.mark.parametrize("name", ["a.json", "a.npz"])
def test_capture_gives_what_load_would(scene, tmp_path, name):
    add_instancer("Row", add_cube(), 3, drop_per_frame=1)
    key(scene.camera, "rotation_euler", {1: (1.5, 0, 0), 3: (1.5, 0, 5)})
    options = {"target": "unity", "frames": "1-3", "all": True, "bounds": True, "normal": True}
    before, ours = snapshot(), clipspace.capture(**options)
    assert snapshot() == before
    bpy.ops.clipspace.export(filepath=str(tmp_path / name), **options)
    loaded = clipspace.load(tmp_path / name)
    assert (ours.convention, ours.fps, len(ours.views)) == (loaded.convention, 24, 3)
    for one, other in zip(ours.views, loaded.views, strict=True):
        assert_same(one, other)


def test_the_scene_is_as_it_was_at_each_view_and_after_an_early_stop(scene):
    key(add_wall("Wall", 5), "location", {1: (0, 0, 0), 11: (0, 10, 0)})
    add_camera("Other", location=(0, -6, 0), rotation_euler=scene.camera.rotation_euler)
    scene.frame_set(20)
    before, seen = snapshot(), []
    views = clipspace.capture_depth(frames=range(1, 9), all_cameras=True)
    for depth in islice(views, 11):
        assert snapshot() == before
        seen.append((depth.view.frame, depth.view.camera, round(float(depth.linear[90, 160]), 4)))
    cameras = (("Camera", 4), ("Other", 5))
    assert (
        seen
        == [(frame, name, frame + distance) for frame in range(1, 7) for name, distance in cameras][
            :11
        ]
    )
    assert (depth.radial, depth.color, depth.normals, depth.ids, depth.points) == (None,) * 5
    assert depth.nonlinear[90, 160] == pytest.approx(100 / 99.9 * (1 - 0.1 / 10))


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (clipspace.capture, {"frame": 3}, "Did you mean 'frames'.* The options are .*'target'"),
        (clipspace.capture, {"zzz": 1}, "no option named 'zzz'. The options are 'all', "),
        (clipspace.capture, {"format": "npz"}, "is for files"),
        (clipspace.capture, {"bounds": "no"}, "Give True or False"),
        (clipspace.capture, {"frames": []}, "has no frame"),
        (clipspace.capture, {"frames": 1.5}, "'frames' is 1.5"),
        (clipspace.capture, {"target": "Vulcan"}, "Did you mean 'vulkan'"),
        (clipspace.capture_depth, {"normal": True}, "Did you mean 'normals'"),
        (clipspace.capture_depth, {"device": "cuda"}, "no device named 'cuda'"),
        (clipspace.capture_depth, {"camera": 3}, "a name or a list of names"),
    ],
)
def test_a_wrong_option_is_an_error_at_the_call(scene, call, options, message):
    with pytest.raises(clipspace.ClipspaceError, match=message):
        call(**options)


def test_every_option_is_typed_but_those_for_files():
    def untyped(options, typed):
        return set(declared(options)) ^ set(typed.__annotations__)

    assert untyped(ExportOptions, keywords.ExportKeywords) <= {"format", "images", "resume"}
    assert untyped(DepthOptions, keywords.DepthKeywords) == {
        "format",
        "preview",
        "png_scale",
        "resume",
    }


def test_a_warning_points_at_the_caller(scene):
    with pytest.warns(UserWarning, match="Nothing is selected") as caught:
        clipspace.capture()
    assert caught[0].filename == __file__
