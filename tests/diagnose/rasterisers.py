"""A small renderer on OpenGL and on wgpu, whose every input can be given a bug.

It needs no bpy, so that it can run in a process of its own.
"""

import ctypes
from dataclasses import dataclass, field
from functools import cache

import numpy as np


@dataclass
class Item:
    """One draw call: triangles (n, 3, 3), and whether the model matrix mirrors them."""

    name: str
    triangles: np.ndarray
    model: np.ndarray
    mirrored: bool = False
    depth_write: bool = True


@dataclass
class Frame:
    """All that a frame is drawn with. Rectangles are (x, y, width, height) from the API's origin.

    `combine` makes the matrix that the shader gets. `cull` is None, "back" or "front".
    Only OpenGL has `depth_enabled`, and `ids`, which colours each item with its index plus one.
    """

    size: tuple
    view: np.ndarray
    projection: np.ndarray
    items: list
    viewport: tuple | None = None
    scissor: tuple | None = None
    cull: str | None = None
    compare: str = "less"
    clear: float = 1.0
    zero_to_one: bool = False
    depth_range: tuple = (0.0, 1.0)
    combine: object = field(default=None)
    depth_enabled: bool = True
    ids: bool = False

    def mvp(self, item):
        matrices = [np.float32(matrix) for matrix in (self.projection, self.view, item.model)]
        product = self.combine(*matrices) if self.combine else np.linalg.multi_dot(matrices)
        return np.float32(product).T.tobytes()

    def draw_order(self):
        """Indices and items. Those that write no depth come last, as transparent ones do."""
        return sorted(enumerate(self.items), key=lambda pair: not pair[1].depth_write)


_GLSL_VERTEX = """#version 330
uniform mat4 mvp;
in vec3 position;
out vec3 local;
void main() { local = position; gl_Position = mvp * vec4(position, 1.0); }
"""
_GLSL_FRAGMENT = """#version 330
uniform vec3 tint;
uniform int id;
in vec3 local;
out vec4 color;
void main() {
    vec3 normal = normalize(cross(dFdx(local), dFdy(local)));
    float checker = mod(dot(floor(local * 2.0 + 0.01), vec3(1.0)), 2.0);
    float light = 0.55 + 0.45 * dot(normal, vec3(0.36, 0.8, 0.48));
    color = vec4(tint * light * (0.85 + 0.15 * checker), 1.0);
    if (id > 0) color.rgb = vec3(id & 255, (id >> 8) & 255, id >> 16) / 255.0;
}
"""
_WGSL = """
struct Uniforms { mvp: mat4x4<f32>, tint: vec4<f32> }
struct Corner { @builtin(position) clip: vec4<f32>, @location(0) local: vec3<f32> }
@group(0) @binding(0) var<uniform> uniforms: Uniforms;
@vertex fn vertex(@location(0) position: vec3<f32>) -> Corner {
    return Corner(uniforms.mvp * vec4<f32>(position, 1.0), position);
}
@fragment fn fragment(corner: Corner) -> @location(0) vec4<f32> {
    let normal = normalize(cross(dpdy(corner.local), dpdx(corner.local)));
    let light = 0.55 + 0.45 * dot(normal, vec3<f32>(0.36, 0.8, 0.48));
    return vec4<f32>(uniforms.tint.rgb * light, 1.0);
}
"""
SKY = (0.45, 0.6, 0.8, 1.0)
_LOWER_LEFT, _NEGATIVE_ONE_TO_ONE, _ZERO_TO_ONE = 0x8CA1, 0x935E, 0x935F


def tint(index):
    return tuple(0.45 + 0.5 * np.random.default_rng(index % 7).random(3))


@cache
def _opengl():
    import moderngl

    gl = moderngl.create_standalone_context(backend="egl")
    gl.gc_mode = "auto"
    return gl, gl.program(_GLSL_VERTEX, _GLSL_FRAGMENT), ctypes.CDLL("libGL.so.1")


def draw_opengl(frame, samples=0):
    """The 24-bit depth as floats, and the colours. Both have the bottom row first."""
    gl, program, library = _opengl()
    target, resolved = (
        gl.framebuffer(
            gl.texture(frame.size, 4, samples=count), gl.depth_texture(frame.size, samples=count)
        )
        for count in (samples, 0)
    )
    target.use()
    target.clear(*((0, 0, 0, 1) if frame.ids else SKY), depth=frame.clear)
    target.viewport, target.scissor = frame.viewport or (0, 0, *frame.size), frame.scissor
    library.glClipControl(_LOWER_LEFT, _ZERO_TO_ONE if frame.zero_to_one else _NEGATIVE_ONE_TO_ONE)
    library.glDepthRange(*map(ctypes.c_double, frame.depth_range))
    gl.enable_only(gl.CULL_FACE if frame.cull else gl.NOTHING)
    if frame.depth_enabled:
        gl.enable(gl.DEPTH_TEST)
    gl.cull_face = frame.cull or "back"
    gl.depth_func = {"less": "<", "greater": ">", "always": "1"}[frame.compare]
    for index, item in frame.draw_order():
        target.depth_mask = item.depth_write
        program["mvp"].write(frame.mvp(item))
        program["tint"].value = tint(index)
        program["id"].value = index + 1 if frame.ids else 0
        gl.front_face = "cw" if item.mirrored else "ccw"
        vertices = gl.buffer(np.float32(item.triangles).tobytes())
        gl.vertex_array(program, vertices, "position").render()
    target.scissor, target.depth_mask = None, True
    gl.copy_framebuffer(resolved, target)
    shape = frame.size[::-1]
    depth = np.frombuffer(resolved.depth_attachment.read(), "f4").reshape(shape)
    return depth, np.frombuffer(resolved.read(), "u1").reshape(*shape, 3)


@cache
def _wgpu_device():
    import wgpu

    adapters = wgpu.gpu.enumerate_adapters_sync()
    return next(a for a in adapters if a.info["backend_type"] == "Vulkan").request_device_sync()


@cache
def _wgpu_pipeline(cull, mirrored, compare, depth_write, depth_format):
    device = _wgpu_device()
    module = device.create_shader_module(code=_WGSL)
    attributes = [{"format": "float32x3", "offset": 0, "shader_location": 0}]
    return device.create_render_pipeline(
        layout="auto",
        vertex={"module": module, "buffers": [{"array_stride": 12, "attributes": attributes}]},
        fragment={"module": module, "targets": [{"format": "rgba8unorm"}]},
        primitive={"cull_mode": cull or "none", "front_face": "cw" if mirrored else "ccw"},
        depth_stencil={
            "format": depth_format,
            "depth_write_enabled": depth_write,
            "depth_compare": compare,
        },
    )


def draw_wgpu(frame, depth_format="depth32float"):
    """The depth as float32 or uint16, and the colours. Both have the top row first."""
    device, size = _wgpu_device(), (*frame.size, 1)
    color, depth = (
        device.create_texture(size=size, format=name, usage="RENDER_ATTACHMENT|COPY_SRC")
        for name in ("rgba8unorm", depth_format)
    )
    encoder = device.create_command_encoder()
    drawing = encoder.begin_render_pass(
        color_attachments=[
            {"view": color.create_view(), "clear_value": SKY, "load_op": "clear",
             "store_op": "store"}
        ],
        depth_stencil_attachment={
            "view": depth.create_view(), "depth_clear_value": frame.clear,
            "depth_load_op": "clear", "depth_store_op": "store",
        },
    )  # fmt: skip
    drawing.set_viewport(*(frame.viewport or (0, 0, *frame.size)), *frame.depth_range)
    drawing.set_scissor_rect(*(frame.scissor or (0, 0, *frame.size)))
    for index, item in frame.draw_order():
        pipeline = _wgpu_pipeline(
            frame.cull, item.mirrored, frame.compare, item.depth_write, depth_format
        )
        data = frame.mvp(item) + np.float32([*tint(index), 1]).tobytes()
        uniforms = device.create_buffer_with_data(data=data, usage="UNIFORM")
        entries = [{"binding": 0, "resource": {"buffer": uniforms, "offset": 0, "size": 80}}]
        group = device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries)
        vertices = np.ascontiguousarray(item.triangles, "f4")
        drawing.set_pipeline(pipeline)
        drawing.set_bind_group(0, group)
        drawing.set_vertex_buffer(0, device.create_buffer_with_data(data=vertices, usage="VERTEX"))
        drawing.draw(vertices.size // 3)
    drawing.end()
    device.queue.submit([encoder.finish()])

    def read(texture, kind, channels, aspect):
        layout = {"bytes_per_row": size[0] * channels * np.dtype(kind).itemsize}
        data = device.queue.read_texture({"texture": texture, "aspect": aspect}, layout, size)
        return np.frombuffer(data, kind).reshape(size[1], size[0], channels).copy()

    kind = "u2" if depth_format == "depth16unorm" else "f4"
    return read(depth, kind, 1, "depth-only")[..., 0], read(color, "u1", 4, "all")[..., :3]
