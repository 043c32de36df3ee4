"""The syntax of each language that a depth decoder can be written in."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class ShaderLanguage:
    """The parts of a depth decoder that differ between languages.

    The two templates are whole functions. `linear_depth` takes the expression for {distance}, and
    `view_position` takes the expressions for NDC {x}, {y} and {z}, which use `u`, `v` and `depth`
    as spelled here. GLSL also takes lines that adjust `ndc`, as {adjustment}.

    `usual_target` is the target to assume when none is named. `uv_origin` is set if the language
    fixes it, whatever the target.
    """

    label: str
    usual_target: str
    linear_depth: str
    view_position: str
    uv_origin: str | None = None
    preamble: str = ""
    comment: str = "//"
    maximum: str = "max"
    u: str = "uv.x"
    v: str = "uv.y"


_GLSL = ShaderLanguage(
    "GLSL",
    "opengl",
    linear_depth="""\
float linear_depth(float depth, float near, float far) {{
    return {distance};
}}""",
    view_position="""\
vec3 view_position(vec2 uv, float depth, mat4 inverse_projection) {{
    vec4 ndc = vec4({x}, {y}, {z}, 1.0);{adjustment}
    vec4 position = inverse_projection * ndc;
    return position.xyz / position.w;
}}""",
)

_HLSL = ShaderLanguage(
    "HLSL",
    "direct3d",
    linear_depth=_GLSL.linear_depth,
    view_position="""\
float3 view_position(float2 uv, float depth, float4x4 inverse_projection) {{
    float4 ndc = float4({x}, {y}, {z}, 1.0);
    float4 position = mul(inverse_projection, ndc);
    return position.xyz / position.w;
}}""",
)

_WGSL = ShaderLanguage(
    "WGSL",
    "webgpu",
    linear_depth="""\
fn linear_depth(depth: f32, near: f32, far: f32) -> f32 {{
    return {distance};
}}""",
    view_position="""\
fn view_position(uv: vec2<f32>, depth: f32, inverse_projection: mat4x4<f32>) -> vec3<f32> {{
    let ndc = vec4<f32>({x}, {y}, {z}, 1.0);
    let position = inverse_projection * ndc;
    return position.xyz / position.w;
}}""",
    uv_origin="top",
)

_NUMPY = ShaderLanguage(
    "NumPy",
    "opengl",
    linear_depth="""\
def linear_depth(depth, near, far):
    depth = np.asarray(depth, dtype=float)
    return {distance}
""",
    view_position="""\
def view_position(uv, depth, inverse_projection):
    uv, depth = np.asarray(uv, dtype=float), np.asarray(depth, dtype=float)
    ndc = {x}, {y}, {z}, 1.0
    position = np.stack(np.broadcast_arrays(*ndc), axis=-1) @ np.transpose(inverse_projection)
    with np.errstate(divide="ignore", invalid="ignore"):
        return position[..., :3] / position[..., 3:]""",
    # Image arrays, and Clipspace's depth files, have the top row first.
    uv_origin="top",
    preamble="import numpy as np\n\n",
    comment="#",
    maximum="np.maximum",
    u="uv[..., 0]",
    v="uv[..., 1]",
)

# Saved settings number these by position: add a new one at the end.
SHADER_LANGUAGES = {
    "glsl": _GLSL,
    "hlsl": _HLSL,
    "wgsl": _WGSL,
    "godot": replace(_GLSL, label="Godot", usual_target="godot", uv_origin="top"),
    "numpy": _NUMPY,
}
