"""Copied code compiles, and gives the numbers that were copied."""

import json
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clipspace import core
from clipspace.core.camera.conventions import TARGETS, make_convention
from clipspace.core.camera.pose_values import read_models
from clipspace.core.target_views import make_view
from clipspace.formats.paste.glm_calls import glm_calls
from clipspace.formats.paste.snippets import snippet
from tests.cameras import camera, random_pose
from tests.consumers.gpu_worker import compute, glsl_product, run

engines = pytest.mark.engines
NAME = "\"a' */ /* \n\r\u2028 \u7acb\u65b9\u4f53 coding: x ??/ </script>\\"
POINT = (0.5, -2.0, 3.0, 1.0)
POSE = random_pose(np.random.default_rng(1))
CONVENTION = make_convention()
VIEW = make_view(camera(POSE, shift_x=0.1, shift_y=-0.2, clip_start=1e-6), CONVENTION)
GLM = """
#include <cstdio>
#include <initializer_list>
#include <glm/glm.hpp>
#include <glm/gtc/matrix_transform.hpp>
#include <glm/gtc/quaternion.hpp>
"""


def output(command, folder):
    return subprocess.check_output(command, cwd=folder, text=True)


def run_cpp(body, folder):
    (folder / "main.cpp").write_text(f"{GLM}int main() {{\n{body}\n}}\n", "utf-8")
    output(["g++", "-Wall", "-Werror", "main.cpp", "-o", "main"], folder)
    return np.array(output(["./main"], folder).split(), float)


def in_glm(code, folder):
    shown = 'for (int i = 0; i < 4; i++) std::printf("%.9g ", clip[i]);'
    return run_cpp(f"{code}glm::vec4 clip = projection * view * glm::vec4{POINT};\n{shown}", folder)


def in_wgsl(code, _folder):
    return run(
        compute,
        f"""{code}
        @group(0) @binding(0) var<storage, read_write> result: vec4<f32>;
        @compute @workgroup_size(1)
        fn main() {{ result = projection * view * vec4<f32>{POINT}; }}""",
    )


def in_hlsl(code, folder):
    (folder / "main.hlsl").write_text(
        f"""{code}
        RWStructuredBuffer<float4> result : register(u0);
        [numthreads(1, 1, 1)]
        void main() {{ result[0] = mul(projection, mul(view, float4{POINT})); }}""",
        "utf-8",
    )
    output(
        ["glslangValidator", "-D", "-V", "-S", "comp", "-e", "main", "-o", "main.spv", "main.hlsl"],
        folder,
    )
    return run(compute, (folder / "main.spv").read_bytes())


def by_columns(view, projection):
    return np.reshape(projection, (4, 4)).T @ np.reshape(view, (4, 4)).T @ POINT


def in_javascript(code, folder):
    (folder / "main.js").write_text(
        f"{code}console.log(JSON.stringify([[...view], [...projection]]))", "utf-8"
    )
    return by_columns(*json.loads(output(["node", "main.js"], folder)))


def in_numpy(code, _folder):
    names = {"np": np}
    exec(compile(code.encode(), "copied", "exec"), names)
    return names["projection"] @ names["view"] @ POINT


def in_json(code, _folder):
    document = json.loads(code)
    assert document["camera"] == NAME
    return by_columns(document["view"], document["projection"])


def in_csharp(code, folder):
    """Unity cannot run here. Its constructor takes four columns, as GLM's does."""
    return in_glm(
        "using Matrix4x4 = glm::mat4; using Vector4 = glm::vec4;\n" + code.replace("new ", ""),
        folder,
    )


@pytest.mark.parametrize(
    ("language", "evaluate"),
    [
        pytest.param(
            "glsl", lambda code, _: run(glsl_product, code, POINT), marks=pytest.mark.driver
        ),
        ("numpy", in_numpy),
        ("json", in_json),
        pytest.param("glm", in_glm, marks=engines),
        pytest.param("wgsl", in_wgsl, marks=engines),
        pytest.param("hlsl", in_hlsl, marks=engines),
        pytest.param("javascript", in_javascript, marks=engines),
        pytest.param("csharp", in_csharp, marks=engines),
    ],
)
def test_copied_code(language, evaluate, tmp_path):
    code = snippet(
        language, {"view": VIEW.view, "projection": VIEW.projection}, CONVENTION, {"camera": NAME}
    )
    assert "right" in code
    assert_allclose(evaluate(code, tmp_path), VIEW.view_projection @ POINT, rtol=1e-5)


@engines
def test_glm_calls_build_the_exported_matrices(tmp_path):
    level = core.translate((1, -5, 2)) @ core.rotate(0.4, (0, 0, 1)) @ core.rotate(1.2, (1, 0, 0))
    cameras = (
        camera(level),
        camera(POSE, shift_x=0.1, shift_y=0.2),
        camera(POSE, shift_y=0.2, orthographic=True),
    )
    conventions = [
        *map(make_convention, TARGETS),
        make_convention(world_axes="z,x,y", reversed_z=True),
    ]
    shown = """for (auto m : {view, projection})
        for (int i = 0; i < 16; i++) std::printf("%.9g ", m[i % 4][i / 4]);"""
    blocks, expected = [], []
    for convention in conventions:
        for lens in cameras:
            view = make_view(lens, convention)
            for model in ("look_at", "fps", "arcball"):
                blocks.append(
                    f"{{\n{glm_calls(lens, read_models(lens, convention, 7), model)}{shown}\n}}"
                )
                expected.append(
                    [view.view / convention.unit_scale, view.projection / convention.unit_scale]
                )
    units = np.repeat([convention.unit_scale for convention in conventions], 9)[:, None, None, None]
    assert_allclose(
        run_cpp("\n".join(blocks), tmp_path).reshape(-1, 2, 4, 4) / units, expected, atol=2e-5
    )
    for block, call in zip(
        blocks[:9:3], ("glm::perspective(", "glm::frustum(", "glm::ortho("), strict=True
    ):
        assert call in block
        assert "glm::lookAt(" in block
