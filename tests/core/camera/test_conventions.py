"""Targets against the engines' own builders in PyGLM, and against worked values."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyglm import glm

from clipspace import ClipspaceError, core
from clipspace.core.camera.conventions import TARGETS, buffer_convention, hints, make_convention
from clipspace.core.depth.precision import DepthBuffer
from clipspace.core.frames import parse_frames
from clipspace.core.records import Placements, object_labels
from clipspace.core.target_views import Extras, make_view
from tests.cameras import camera

EYE, AT = (3.0, -4.0, 2.0), (0.5, 1.0, 0.25)
Y_UP, MIRRORED = (lambda x, y, z: (x, z, -y)), (lambda x, y, z: (-x, z, -y))


def reversed_infinite(hand):
    def build(fovy, aspect, near, _far):
        return hand(fovy, aspect, 1e12, near)

    return build


def unity_view(*points):
    return glm.scale(glm.mat4(1), (1, 1, -1)) * glm.lookAtLH(*points)


def opencv_view(eye, at, up):
    return glm.lookAtLH(eye, at, -glm.vec3(up))


# What (x, y, z) becomes, and the engine's own view and projection builders.
ENGINES = {
    "opengl": (Y_UP, glm.lookAtRH, glm.perspectiveRH_NO),
    "threejs": (Y_UP, glm.lookAtRH, glm.perspectiveRH_NO),
    "godot": (Y_UP, glm.lookAtRH, glm.perspectiveRH_NO),
    "blender": (lambda x, y, z: (x, y, z), glm.lookAtRH, glm.perspectiveRH_NO),
    "vulkan": (
        Y_UP,
        glm.lookAtRH,
        lambda *a: glm.scale(glm.mat4(1), (1, -1, 1)) * glm.perspectiveRH_ZO(*a),
    ),
    "webgpu": (Y_UP, glm.lookAtRH, glm.perspectiveRH_ZO),
    "metal": (Y_UP, glm.lookAtRH, glm.perspectiveRH_ZO),
    "bevy": (Y_UP, glm.lookAtRH, reversed_infinite(glm.perspectiveRH_ZO)),
    "direct3d": (lambda x, y, z: (x, z, y), glm.lookAtLH, glm.perspectiveLH_ZO),
    "babylon": (MIRRORED, glm.lookAtLH, glm.perspectiveLH_NO),
    "opencv": (lambda x, y, z: (x, y, z), opencv_view, glm.perspectiveLH_ZO),
    "unity": (MIRRORED, unity_view, glm.perspectiveRH_NO),
    "unreal": (
        lambda x, y, z: (100 * x, -100 * y, 100 * z),
        glm.lookAtLH,
        reversed_infinite(glm.perspectiveLH_ZO),
    ),
}


def array(matrix):
    return np.array(matrix.to_list()).T


def view_of(matrices, target="opengl", pose=None, **options):
    labels = object_labels(["Object"] * len(matrices), [""] * len(matrices))
    placements = Placements(labels, np.array(matrices, float))
    extras = Extras(model_view=True, normal=True)
    return make_view(camera(pose), make_convention(target, **options), placements, extras)


@pytest.mark.parametrize("target", TARGETS)
def test_target_is_what_its_engine_builds(target):
    world, look_at, perspective = ENGINES[target]
    unit = 100 if target == "unreal" else 1
    pose = np.linalg.inv(array(glm.lookAt(EYE, AT, (0, 0, 1))))
    view = make_view(camera(pose), make_convention(target))
    assert_allclose(
        view.view, array(look_at(world(*EYE), world(*AT), world(0, 0, 1))), atol=2e-6 * unit
    )
    fovy = 2 * math.atan(36 / 2 / 50 * 9 / 16)
    assert_allclose(
        view.projection, array(perspective(fovy, 16 / 9, 0.1 * unit, 100 * unit)), atol=1e-5
    )


def test_left_handed_ortho_is_glms():
    view = make_view(camera(orthographic=True), make_convention("direct3d", infinite_far=True))
    assert_allclose(
        view.projection, array(glm.orthoLH_ZO(-3, 3, -1.6875, 1.6875, 0.1, 100)), atol=1e-6
    )


def test_worked_cameras():
    def projection(target="opengl", **settings):
        return make_view(camera(**settings), make_convention(target)).projection

    for lens in (camera(), camera(shift_x=0.3, shift_y=-0.2)):
        assert_allclose(np.degrees(lens.fov), (39.598, 22.895), atol=1e-3)
    assert_allclose(np.diag(projection(size=(1080, 1920)))[:2], (4.9383, 2.7778), atol=1e-4)
    assert_allclose(projection(shift_x=0.1, shift_y=0.05)[:2, 2], (0.2, 0.17778), atol=1e-5)
    assert_allclose(
        projection("vulkan", shift_x=0.1, shift_y=0.05)[1], (0, -4.93827, -0.17778, 0), atol=1e-5
    )


def test_model_takes_the_vertices_that_mesh_axes_name():
    placed = [core.translate((1, 2, 3))]
    assert_allclose(view_of(placed).objects.model[0], core.translate((1, 3, -2)))
    assert_allclose(
        view_of(placed, mesh_axes="blender").objects.model[0] @ (0, 1, 0, 1), (1, 3, -3, 1)
    )
    assert_allclose(
        view_of(placed, "unreal", mesh_axes="gltf").objects.model[0] @ (0, 1, 0, 1),
        (100, -200, 400, 1),
    )


def test_normals_and_winding():
    squashed = core.rotate(0.5, (1, 2, 3)) @ core.scale((1, 2, 3))
    objects = view_of(
        [squashed, core.scale((-1, 1, 1)), core.scale((1, 0, 1)), core.scale(1e-6)]
    ).objects
    assert objects.winding_flipped.tolist() == [False, True, False, False]
    expected = glm.inverseTranspose(glm.mat3(glm.mat4(*objects.model_view[0].T.ravel().tolist())))
    assert_allclose(objects.normal[0], array(expected), atol=1e-6)
    assert np.isnan(objects.normal).any(axis=(1, 2)).tolist() == [False, False, True, False]
    assert view_of([np.eye(4)], pose=core.scale((-1, 1, 1))).objects.winding_flipped[0]


def test_epsilon_keeps_infinity_inside_in_float32():
    convention = make_convention(infinite_far=True, far_epsilon=2.4e-7)
    projection = make_view(camera(), convention).projection.astype(np.float32)
    _, _, z, w = projection @ np.array([0, 0, -1, 0], np.float32)
    assert 0.999999 < z / w < 1


def test_opencv_pose_of_a_level_camera():
    pose = core.translate((0, -5, 0)) @ core.rotate(math.pi / 2, (1, 0, 0))
    view = view_of([core.translate((1, 2, 3))], "opencv", pose)
    assert_allclose(view.view[:3], [(1, 0, 0, 0), (0, 0, -1, 0), (0, 1, 0, 5)], atol=1e-12)
    assert_allclose(view.objects.model_view[0][:3, 3], (1, -3, 7), atol=1e-6)
    assert_allclose(view.rotation_xyzw, (-(0.5**0.5), 0, 0, 0.5**0.5), atol=1e-12)
    mirrored_world = view_of([np.eye(4)], "opencv", pose, handedness="left")
    assert np.linalg.det(mirrored_world.view) == pytest.approx(1)


@pytest.mark.parametrize("target", ["godot", "unity"])
def test_an_engine_that_reverses_z_behind_its_scripts(target):
    def stored_at_5(**options):
        return DepthBuffer(camera(clip_start=0.05), make_convention(target, **options)).stored(5)

    assert stored_at_5() == stored_at_5(reversed_z=True) == pytest.approx(0.009505, abs=1e-6)
    assert stored_at_5(reversed_z=False) == pytest.approx(0.990495, abs=1e-6)
    real = buffer_convention(make_convention(target))
    assert (real.ndc_near, real.ndc_far) == (1, 0)
    assert buffer_convention(real) is real


def test_overrides():
    left = make_convention(handedness="left")
    assert (left.world_axes, left.view_forward) == ("x,z,y", "+z")
    assert make_convention("unreal", blender_unit_scale=0.01).unit_scale == 100
    assert make_convention("unreal", blender_unit_scale=0.01, apply_unit_scale=True).unit_scale == 1
    assert "gains no precision" in hints(make_convention(reversed_z=True))[0].text
    assert not hints(make_convention("bevy"))
    with pytest.raises(ClipspaceError, match="not left-handed"):
        make_convention(handedness="left", world_axes="x,y,z")


@pytest.mark.parametrize(
    ("text", "frames"),
    [
        ("7", [7]),
        ("1-6x2", [1, 3, 5]),
        ("-3--1", [-3, -2, -1]),
        ("9, 2-3,2", [2, 3, 9]),
        ("scene", [4, 6]),
    ],
)
def test_frames(text, frames):
    assert parse_frames(text, range(4, 7, 2)) == frames


@pytest.mark.parametrize("text", ["5-1", "1-5x0", "a", "1,", "1.5", "1-99999999999"])
def test_bad_frames(text):
    with pytest.raises(ClipspaceError, match="frame range"):
        parse_frames(text, range(1))
