"""GLSL on OpenGL's depth texture, WGSL and HLSL on wgpu's buffer, and NumPy on both kinds."""

import json
import re
import subprocess
import sys

import bpy
import numpy as np
import pytest

from tests import oracle
from tests.consumers.decoders.checking import check_decoded, inverse_projection, printed_decoder
from tests.consumers.gpu_worker import compute, glsl_decode, opengl_depth, run, wgpu_depth
from tests.project import code_blocks
from tests.scenes import add_cube

# The epsilon is large, so that a decoder which ignores it fails.
INFINITE = {"infinite_far": True, "far_epsilon": 1e-3}
REVERSED = {"reversed_z": True, "depth_range": "0..1"}
# The storage buffer has the inverse projection, then for each pixel uv, depth and a spare float.
WGSL_MAIN = """
struct Job { inverse_projection: mat4x4<f32>, pixels: array<vec4<f32>> }
@group(0) @binding(0) var<storage, read_write> job: Job;
@compute @workgroup_size(1)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let pixel = job.pixels[id.x];
    let position = view_position(pixel.xy, pixel.z, job.inverse_projection);
    job.pixels[id.x] = vec4<f32>(position, linear_depth(pixel.z, NEAR, FAR));
}"""
HLSL_MAIN = """
RWStructuredBuffer<float4> job : register(u0);
[numthreads(1, 1, 1)]
void main(uint3 id : SV_DispatchThreadID) {
    float4x4 inverse_projection = transpose(float4x4(job[0], job[1], job[2], job[3]));
    float4 pixel = job[4 + id.x];
    float3 position = view_position(pixel.xy, pixel.z, inverse_projection);
    job[4 + id.x] = float4(position, linear_depth(pixel.z, NEAR, FAR));
}"""


def texture_coordinates(buffer):
    """The uv of each texel's centre, which in every API starts at the first row in memory."""
    rows, columns = np.indices(buffer.shape) + 0.5
    return np.dstack([columns / buffer.shape[1], rows / buffer.shape[0]])


def decode_with_numpy(source, buffer, view):
    module = {}
    exec(source, module)
    uv = texture_coordinates(buffer)
    positions = module["view_position"](uv, buffer, inverse_projection(view))
    return np.dstack([positions, module["linear_depth"](buffer, view["near"], view["far"])])


def compile_hlsl(source, folder):
    (folder / "main.hlsl").write_text(source)
    flags = "-D", "-V", "-S", "comp", "-e", "main", "-o", "main.spv"
    subprocess.run(["glslangValidator", *flags, "main.hlsl"], cwd=folder, check=True)
    return (folder / "main.spv").read_bytes()


@pytest.mark.driver
def test_glsl_and_numpy_on_opengls_buffer(shot, scene, command):
    render, meshes = oracle.render(scene)[""], shot.folder / "scene.glb"
    for options in (
        {},
        INFINITE,
        {"reversed_z": True},
        REVERSED,
        REVERSED | INFINITE,
        {"flip_y": True},
        {"target": "vulkan"},
        {"target": "opencv", "infinite_far": True},
    ):
        document = shot.export(mesh_axes="gltf", **options)
        convention, [view] = document["convention"], document["views"]
        # With NDC y down, OpenGL's memory holds what Vulkan's would: the top row first.
        top_row_first = convention["ndc_y"] == "down"
        for entry in view["objects"]:
            entry["winding_flipped"] ^= top_row_first
        source = printed_decoder(command, "glsl", options, shot.orthographic)
        assert f"at the {'top' if top_row_first else 'bottom'} left" in source.replace("\n//", "")
        decoded = run(glsl_decode, document, meshes, source, inverse_projection(view))
        check_decoded(decoded if top_row_first else decoded[::-1], render, convention, view)

        buffer = run(opengl_depth, document, meshes)
        source = printed_decoder(command, "numpy", options, shot.orthographic)
        decoded = decode_with_numpy(source, buffer[::-1] if top_row_first else buffer, view)
        check_decoded(decoded, render, convention, view)


@pytest.mark.engines
@pytest.mark.parametrize(
    ("language", "cases"),
    [
        ("wgsl", [{}, {"target": "bevy"}, {"target": "webgpu", **INFINITE}]),
        ("hlsl", [{}, {"target": "unreal"}, {"target": "direct3d", **REVERSED, **INFINITE}]),
    ],
    ids=["wgsl", "hlsl"],
)
def test_wgsl_and_hlsl_on_wgpus_buffer(shot, scene, command, language, cases):
    render = oracle.render(scene)[""]
    usual = {"target": "webgpu" if language == "wgsl" else "direct3d"}
    for options in cases:
        document = shot.export(mesh_axes="gltf", **usual | options)
        [view] = document["views"]
        buffer = run(wgpu_depth, document, shot.folder / "scene.glb")
        main = WGSL_MAIN if language == "wgsl" else HLSL_MAIN
        source = printed_decoder(command, language, options, shot.orthographic)
        source += main.replace("NEAR", repr(view["near"])).replace("FAR", repr(view["far"]))
        code = source if language == "wgsl" else compile_hlsl(source, shot.folder)
        pixels = np.dstack([texture_coordinates(buffer), buffer, buffer])
        job = np.append(inverse_projection(view).T, pixels)
        decoded = run(compute, code, job, buffer.size)[16:].reshape(pixels.shape)
        check_decoded(decoded, render, document["convention"], view)


@pytest.mark.parametrize("target", ["godot", "unity", "unreal"])
def test_numpy_on_depth_files(shot, scene, command, target):
    """The JSON's projection describes the buffer that was written."""
    folder = shot.folder / "depth"
    bpy.ops.clipspace.depth(filepath=str(folder), target=target, format="npy", preview=False)
    about = json.loads((folder / "0001.json").read_text("utf-8"))
    assert (about["convention"]["ndc_near"], about["convention"]["ndc_far"]) == (1, 0)
    source = printed_decoder(command, "numpy", {"target": target}, shot.orthographic)
    decoded = decode_with_numpy(source, np.load(folder / "0001.nonlinear.npy"), about["view"])
    check_decoded(decoded, oracle.render(scene)[""], about["convention"], about["view"])


def test_the_manuals_steps(scene, command, tmp_path):
    add_cube()
    page = "docs/depth-decoders.md"
    for line in code_blocks(page, "shell")[0].splitlines():
        words, _, redirect = line.removeprefix("clipspace ").partition(" > ")
        status, printed, _ = command(words)
        assert status == 0
        if redirect:
            (tmp_path / redirect).write_text(printed)
    subprocess.run([sys.executable, "-c", code_blocks(page, "py")[0]], cwd=tmp_path, check=True)
    printed = command(code_blocks(page, "sh")[0].removeprefix("clipspace "))[1]
    assert re.sub("//.*\n", "", printed).lstrip() == code_blocks(page, "glsl")[0]


def test_the_verb_does_not_import_bpy():
    script = (
        "import sys; from clipspace.cli import run; "
        "assert run(['shader'], inside_blender=False) == 0; assert 'bpy' not in sys.modules"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "vec3 view_position(vec2 uv, float depth, mat4 inverse_projection)" in printed
