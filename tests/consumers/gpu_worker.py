"""OpenGL and Vulkan, each in a process of its own, so that none takes another's context."""

import ctypes
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np

from tests.project import ROOT, load_script

_LOWER_LEFT, _DEPTH_MODES = 0x8CA1, {-1: 0x935E, 0: 0x935F}
_DRAW = """
@group(0) @binding(0) var<uniform> mvp: mat4x4<f32>;
@vertex fn main(@location(0) position: vec3<f32>) -> @builtin(position) vec4<f32> {
    return mvp * vec4<f32>(position, 1.0);
}
"""
_FULL_SCREEN = """#version 330
out vec2 uv;
void main() {
    uv = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
    gl_Position = vec4(uv * 2.0 - 1.0, 0.0, 1.0);
}
"""
_DECODE = """
uniform sampler2D depth_texture;
uniform mat4 inverse_projection;
uniform vec2 clip_range;
in vec2 uv;
out vec4 result;
void main() {
    float depth = texture(depth_texture, uv).r;
    result.xyz = view_position(uv, depth, inverse_projection);
    result.w = linear_depth(depth, clip_range.x, clip_range.y);
}
"""


@cache
def _pool(_for_opengl):
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def run(function, *arguments):
    return _pool("gl" in function.__name__).submit(function, *arguments).result(120)


@cache
def _example():
    module = load_script(ROOT / "examples" / "draw_opengl.py")
    return module, module.create_context()


def _meshes(meshes):
    return meshes if isinstance(meshes, dict) else _example()[0].load_meshes(meshes)


def _depth_texture(document, meshes):
    example, gl = _example()
    gl.enable(gl.CULL_FACE)
    ends = document["convention"]["ndc_near"], document["convention"]["ndc_far"]
    ctypes.CDLL("libGL.so.1").glClipControl(_LOWER_LEFT, _DEPTH_MODES[min(ends)])
    return example.draw(gl, document, _meshes(meshes))[1]


def opengl_depth(document, meshes):
    """The 24-bit buffer, top row first, after the example has drawn with back faces culled."""
    depth = _depth_texture(document, meshes)
    return np.frombuffer(depth.read(), "f4").reshape(depth.size[::-1])[::-1]


def glsl_decode(document, meshes, decoder, inverse_projection):
    """A full-screen pass over the depth texture: view position and distance, in memory order."""
    gl, depth, view = _example()[1], _depth_texture(document, meshes), document["views"][0]
    depth.compare_func, depth.filter = "", (gl.NEAREST, gl.NEAREST)
    depth.use()
    program = gl.program(_FULL_SCREEN, f"#version 330\n{decoder}{_DECODE}")
    program["inverse_projection"].value = inverse_projection.T.ravel().tolist()
    program["clip_range"].value = view["near"], view["far"]
    result = gl.texture(depth.size, 4, dtype="f4")
    gl.framebuffer(result).use()
    gl.disable(gl.CULL_FACE | gl.DEPTH_TEST)
    gl.vertex_array(program, []).render(vertices=3)
    return np.frombuffer(result.read(), "f4").reshape(*depth.size[::-1], 4)


def glsl_product(code, vector):
    gl = _example()[1]
    main = f"out vec4 result; void main() {{ result = projection * view * vec4{vector}; }}"
    program, result = (
        gl.program(f"#version 330\n{code}{main}", varyings=["result"]),
        gl.buffer(reserve=16),
    )
    gl.simple_framebuffer((1, 1)).use()
    gl.vertex_array(program, []).transform(result, gl.POINTS, 1)
    return np.frombuffer(result.read(), "f4")


@cache
def _device():
    import wgpu

    adapters = wgpu.gpu.enumerate_adapters_sync()
    return next(
        adapter for adapter in adapters if adapter.info["backend_type"] == "Vulkan"
    ).request_device_sync()


def _bindings(pipeline, buffer):
    entries = [{"binding": 0, "resource": {"buffer": buffer, "offset": 0, "size": buffer.size}}]
    return _device().create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries)


def wgpu_depth(document, meshes, format="depth32float"):
    """The buffer, top row first, with back faces culled by the stated winding."""
    device, view, meshes = _device(), document["views"][0], _meshes(meshes)
    reversed_z = document["convention"]["ndc_near"] > document["convention"]["ndc_far"]
    size = view["width"], view["height"], 1
    texture = device.create_texture(size=size, format=format, usage="RENDER_ATTACHMENT|COPY_SRC")
    encoder = device.create_command_encoder()
    attachment = {
        "view": texture.create_view(), "depth_clear_value": float(not reversed_z),
        "depth_load_op": "clear", "depth_store_op": "store",
    }  # fmt: skip
    drawing = encoder.begin_render_pass(color_attachments=[], depth_stencil_attachment=attachment)
    layout = {
        "array_stride": 12,
        "attributes": [{"format": "float32x3", "offset": 0, "shader_location": 0}],
    }
    for entry in (entry for entry in view["objects"] if entry["name"] in meshes):
        pipeline = device.create_render_pipeline(
            layout="auto",
            vertex={"module": device.create_shader_module(code=_DRAW), "buffers": [layout]},
            primitive={
                "cull_mode": "back",
                "front_face": "cw" if entry["winding_flipped"] else "ccw",
            },
            depth_stencil={
                "format": format,
                "depth_write_enabled": True,
                "depth_compare": "greater" if reversed_z else "less",
            },
        )
        vertices = np.ascontiguousarray(meshes[entry["name"]], "f4")
        uniform = device.create_buffer_with_data(data=np.array(entry["mvp"], "f4"), usage="UNIFORM")
        drawing.set_pipeline(pipeline)
        drawing.set_bind_group(0, _bindings(pipeline, uniform))
        drawing.set_vertex_buffer(0, device.create_buffer_with_data(data=vertices, usage="VERTEX"))
        drawing.draw(vertices.size // 3)
    drawing.end()
    device.queue.submit([encoder.finish()])
    kind, largest = ("u2", 65535) if format == "depth16unorm" else ("f4", 1)
    rows = {"bytes_per_row": size[0] * np.dtype(kind).itemsize}
    data = device.queue.read_texture({"texture": texture, "aspect": "depth-only"}, rows, size)
    return np.frombuffer(data, kind).reshape(size[1::-1]) / largest


def compute(code, floats=(0, 0, 0, 0), invocations=1):
    """A storage buffer of these floats, after a WGSL or SPIR-V shader has run on it."""
    device = _device()
    module = device.create_shader_module(code=code)
    pipeline = device.create_compute_pipeline(
        layout="auto", compute={"module": module, "entry_point": "main"}
    )
    result = device.create_buffer_with_data(data=np.array(floats, "f4"), usage="STORAGE|COPY_SRC")
    encoder = device.create_command_encoder()
    computing = encoder.begin_compute_pass()
    computing.set_pipeline(pipeline)
    computing.set_bind_group(0, _bindings(pipeline, result))
    computing.dispatch_workgroups(invocations)
    computing.end()
    device.queue.submit([encoder.finish()])
    return np.frombuffer(device.queue.read_buffer(result), "f4").copy()
