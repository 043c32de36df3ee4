"""One object's MVP, built with PyGLM."""

from math import atan, radians
from pathlib import Path

import bpy
import numpy as np
import pytest
from pyglm import glm

from tests.scenes import add_cube

FOV_Y = 2 * atan(18 / 50 * 9 / 16)
PROJECTION = glm.perspective(FOV_Y, 16 / 9, 0.1, 100)
VIEW = glm.lookAt((0, 0, 5), (0, 0, 0), (0, 1, 0))
# The crate in the target's world, and as Blender has it.
T, R, S = glm.translate((1, 0.5, -2)), glm.rotate(0.6, (0, 1, 0)), glm.scale((1, 0.25, 0.5))
MODEL = T * R * S
IN_BLENDER = glm.translate((1, 2, 0.5)) * glm.rotate(0.6, (0, 0, 1)) * glm.scale((1, 0.5, 0.25))


@pytest.fixture
def diagnosed(scene, command):
    add_cube("Crate", location=(1, 2, 0.5), rotation_euler=(0, 0, 0.6), scale=(1, 0.5, 0.25))
    add_cube("Barrel", location=(-2, 3, 0), rotation_euler=(0.2, 0, 0))
    add_cube("Origin")
    add_cube("Flat", scale=(1, 0, 1))

    def run(*words, **matrices):
        for role, matrix in matrices.items():
            columns = ", ".join("({:f}, {:f}, {:f}, {:f})".format(*column) for column in matrix)
            Path(role).write_text(f"mat4x4({columns})")
            words += (f"--{role}", role)
        status, out, errors = command("diagnose scene.blend --check", *words)
        assert errors == ""
        causes = [line.split(":")[0] for line in out.splitlines() if line[0].islower()]
        assert status == (3 if causes else 0), out
        return causes, out

    return run


@pytest.mark.parametrize("role", ["mvp", "projection", "view"])
def test_a_correct_mvp_matches_under_any_flag(diagnosed, role):
    causes, out = diagnosed(**{role: PROJECTION * VIEW * MODEL})
    assert causes == []
    assert "matches the MVP of 'Crate'" in out


def test_a_model_view_is_recognised(diagnosed):
    causes, out = diagnosed(view=VIEW * MODEL, projection=PROJECTION)
    assert causes == []
    assert "model-view of 'Crate'" in out


def test_faults_in_the_model_are_told_from_those_in_the_camera(diagnosed):
    camera, wide = PROJECTION * VIEW, glm.perspective(radians(45), 16 / 9, 0.1, 100)
    for mvp, cause, words in (
        (camera * glm.transpose(MODEL), "transposed", "of the model matrix"),
        (glm.transpose(camera * MODEL), "transposed", "Rows and columns are swapped"),
        (camera * IN_BLENDER, "world-axes", "still in Blender's axes"),
        (MODEL * VIEW * PROJECTION, "multiplication-order", "model * view * projection"),
        (camera * S * R * T, "multiplication-order", "is S R T"),
        (camera * T * R, "object-differs", "scale is left out"),
        (camera * glm.translate((0, 0.3, 0)) * MODEL, "object-differs", "(1, 0.8, -2)"),
        (wide * VIEW * MODEL, "field-of-view", "Projection: The vertical field of view is 45°"),
        (PROJECTION * glm.inverse(VIEW) * MODEL, "not-inverted", "View: "),
    ):
        causes, out = diagnosed(mvp=mvp)
        assert causes == [cause], out
        assert words in out
        assert "'Crate'" in out


def test_the_object_can_be_named(diagnosed, command):
    mvp = PROJECTION * VIEW * MODEL
    assert diagnosed("--object", "Barrel", mvp=mvp)[0] == ["object-differs"]
    status, _, errors = command("diagnose scene.blend --mvp mvp --object Crat")
    assert status == 1
    assert "Did you mean 'Crate'" in errors


def test_a_difference_only_in_depth_says_so(diagnosed):
    causes, out = diagnosed(projection=glm.perspectiveRH_ZO(FOV_Y, 16 / 9, 0.1, 100))
    assert causes == ["depth-range"]
    assert out.startswith(f"Compared with 'Camera' at frame {bpy.context.scene.frame_current}.")
    assert out.endswith("Only their depth differs.\n")


@pytest.mark.parametrize("target", ["godot", "unity"])
def test_the_projection_that_an_engine_gives_its_shaders(diagnosed, target):
    reversed_z = glm.perspectiveRH_ZO(FOV_Y, 16 / 9, 100, 0.1)
    for projection in (reversed_z, glm.mat4(*np.diag([1, -1, 1, 1]).flat) * reversed_z):
        causes, out = diagnosed("--target", target, projection=projection)
        assert causes == []
        assert "gives its shaders" in out
    old_version = diagnosed("--target", target, "--no-reversed-z", projection=reversed_z)
    assert "reversed-z" in old_version[0]
