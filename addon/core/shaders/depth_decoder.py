"""Source code that turns a depth buffer's value into a distance and a view-space position.

A buffer value is in 0..1 whatever the NDC range, so the distance depends only on reversed Z, the
far plane and the type of projection. The position also depends on the NDC range and on which way
y points. Lens shift is in the inverse projection that the caller passes.
"""

from __future__ import annotations

from textwrap import wrap

from ..camera.conventions import (
    TARGETS,
    Convention,
    buffer_convention,
    buffer_epsilon,
    clear_depth,
    describe,
)
from ..errors import JobWarning, unknown_name
from .languages import SHADER_LANGUAGES, ShaderLanguage

_COMMENT_WIDTH = 92
# Godot defines CURRENT_RENDERER from 4.4, and its preprocessor refuses an unknown name in #if.
_GODOT_COMPATIBILITY = """
#ifdef CURRENT_RENDERER
#if CURRENT_RENDERER == RENDERER_COMPATIBILITY
    ndc.z = 2.0 * depth - 1.0;
#endif
#endif"""


def _distance(buffer: Convention, syntax: ShaderLanguage, orthographic: bool) -> str:
    """The expression for the distance.

    It never subtracts two large products, as `far - depth * (far - near)` does, because float32
    would lose the far distances that way.
    """
    # The share of the buffer's range that lies between the value and each end.
    from_near, from_far = "depth", "(1.0 - depth)"
    if buffer.reversed_z:
        from_near, from_far = from_far, from_near
    if orthographic:
        return f"near * {from_far} + far * {from_near}"
    if not buffer.infinite_far:
        return f"near * far / (near * {from_near} + far * {from_far})"
    # The lower limit keeps the clear value from dividing by zero, which WGSL leaves undefined.
    if epsilon := buffer_epsilon(buffer):
        return f"near * (1.0 - {epsilon!r}) / {syntax.maximum}({from_far} - {epsilon!r}, 1e-30)"
    return f"near / {syntax.maximum}({from_far.strip('()')}, 1e-30)"


def _uv_origin(buffer: Convention, syntax: ShaderLanguage) -> str:
    # OpenGL puts NDC y = -1 at v = 0, so a flipped projection puts the picture's top there.
    if buffer.flip_y:
        return "top"
    return syntax.uv_origin or TARGETS[buffer.target].uv_origin


def _distance_comment(buffer: Convention, orthographic: bool) -> str:
    text = "The distance along the view axis, in the units of near and far."
    if buffer.infinite_far and not orthographic:
        return f"{text} far is not used, and the clear value gives a huge distance."
    return f"{text} The clear value gives far."


def _position_comment(buffer: Convention, language: str, uv_origin: str) -> str:
    text = (
        f"The position in view space, where the camera looks along {buffer.view_forward.upper()} "
        f"with {buffer.view_up.upper()} up. uv is (0, 0) at the {uv_origin} left corner of the "
        "picture and (1, 1) at the opposite one."
    )
    if language == buffer.target == "godot":
        return (
            f"{text} Pass SCREEN_UV and INV_PROJECTION_MATRIX. The Compatibility renderer needs "
            "Godot 4.4 or newer."
        )
    if language == "numpy":
        text += " Its shape is (..., 2), and the matrix is indexed [row, column]."
    if buffer.target == "godot":
        return (
            f"{text} Pass the inverse of a depth JSON's projection. This does not fit Godot's "
            "INV_PROJECTION_MATRIX, which has y flipped: for that, choose the language Godot."
        )
    if buffer.target == "unity":
        return (
            f"{text} Pass the inverse of GL.GetGPUProjectionMatrix(camera.projectionMatrix, "
            "false). A depth JSON has that projection, and an export does not."
        )
    return f"{text} Pass the inverse of the projection that drew the picture."


def _comment(text: str, syntax: ShaderLanguage) -> str:
    return "\n".join(f"{syntax.comment} {line}" for line in wrap(text, _COMMENT_WIDTH))


def decoder_warnings(convention: Convention, language: str) -> list[JobWarning]:
    """Warnings about a convention that the language's own API cannot have."""
    if language == "wgsl" and buffer_convention(convention).depth_range == "-1..1":
        text = (
            f"WebGPU's NDC z spans 0..1, and that of {TARGETS[convention.target].label} spans "
            "-1..1. If the engine draws with WebGPU, use --depth-range 0..1."
        )
        return [JobWarning("webgpu-depth-range", text, "depth_range")]
    return []


def decoder_source(convention: Convention, language: str, orthographic: bool = False) -> str:
    """`linear_depth` and `view_position` for the depth buffer that the target really fills."""
    if language not in SHADER_LANGUAGES:
        raise unknown_name("language", language, SHADER_LANGUAGES)
    syntax, buffer = SHADER_LANGUAGES[language], buffer_convention(convention)
    uv_origin = _uv_origin(buffer, syntax)
    y_follows_v = (uv_origin == "top") == buffer.flip_y
    ndc_z = "2.0 * depth - 1.0" if buffer.depth_range == "-1..1" else "depth"
    adjustment = ""
    if language == buffer.target == "godot":
        # INV_PROJECTION_MATRIX undoes Godot's own y flip, and has the renderer's NDC range.
        y_follows_v, ndc_z, adjustment = True, "depth", _GODOT_COMPATIBILITY
    camera_type = "an orthographic" if orthographic else "a perspective"
    parts = (
        _comment(f"{TARGETS[buffer.target].label}: {', '.join(describe(buffer))}.", syntax),
        _comment(
            f"For {camera_type} camera. depth is the buffer's value, from 0 to 1, cleared to "
            f"{clear_depth(buffer):g}.",
            syntax,
        ),
        syntax.preamble,
        _comment(_distance_comment(buffer, orthographic), syntax),
        syntax.linear_depth.format(distance=_distance(buffer, syntax, orthographic)),
        "",
        _comment(_position_comment(buffer, language, uv_origin), syntax),
        syntax.view_position.format(
            x=f"2.0 * {syntax.u} - 1.0",
            y=f"2.0 * {syntax.v} - 1.0" if y_follows_v else f"1.0 - 2.0 * {syntax.v}",
            z=ndc_z,
            adjustment=adjustment,
        ),
    )
    return "\n".join(parts) + "\n"
