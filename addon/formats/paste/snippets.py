"""Matrices as source code, each language with its own order of elements."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.camera.conventions import TARGETS, Convention, describe
from ...core.maths.transforms import Array
from ..clipspace_json import dumps
from ..header import flatten, make_header


@dataclass(frozen=True)
class Language:
    """A language's syntax for a matrix: `opening` with {name}, four times `line`, and `closing`."""

    comment: str
    opening: str
    line: str
    closing: str
    usage: str
    by_rows: bool = False
    suffix: str = ""


_COLUMNS = "Each line is a column: clip = projection * view * model * position."
LANGUAGES = {
    "glsl": Language("//", "const mat4 {name} = mat4(", "{}", ");", _COLUMNS),
    "hlsl": Language(
        "//", "static const float4x4 {name} = float4x4(", "{}", ");",
        "Each line is a row: clip = mul(matrix, position).", by_rows=True,
    ),
    "wgsl": Language("//", "const {name} = mat4x4<f32>(", "{}", ");", _COLUMNS),
    "glm": Language("//", "const glm::mat4 {name}(", "{}", ");", _COLUMNS, suffix="f"),
    "javascript": Language(
        "//", "const {name} = new Float32Array([", "{}", "]);",
        "Each line is a column, as WebGL, WebGPU and Matrix4.fromArray take them.",
    ),
    "csharp": Language(
        "//", "Matrix4x4 {name} = new Matrix4x4(", "new Vector4({})", ");", _COLUMNS, suffix="f"
    ),
    "numpy": Language(
        "#", "{name} = np.array([", "[{}]", "])",
        "Each line is a row: clip = projection @ view @ model @ position.", by_rows=True,
    ),
}  # fmt: skip


def literal(value: float, suffix: str = "") -> str:
    """The shortest literal that is the same float32."""
    return str(np.float32(value) + np.float32(0)) + suffix


def inert(name: str) -> str:
    """A name for a comment: whatever could end the comment or mean something in it is escaped."""
    return "".join(c if c.isalnum() or c in " ._-[]" else f"\\u{ord(c):04x}" for c in name)


def heading(convention: Convention) -> str:
    return f"{TARGETS[convention.target].label}: {', '.join(describe(convention))}."


def snippet(
    language: str,
    matrices: Mapping[str, Array],
    convention: Convention,
    about: Mapping[str, str | float],
) -> str:
    """Code that declares the matrices. `about` says whose they are, such as the camera's name."""
    if language == "json":
        numbers = {
            name: flatten(matrix + 0.0, convention.layout).tolist()
            for name, matrix in matrices.items()
        }
        return dumps({"convention": make_header(convention)["convention"], **about, **numbers})
    style = LANGUAGES[language]
    facts = (
        f"{key} '{inert(v)}'" if isinstance(v, str) else f"{key} {v:g}" for key, v in about.items()
    )
    lines = [
        f"{style.comment} {line}"
        for line in (heading(convention), ", ".join(facts) + ".", style.usage)
    ]
    for name, matrix in matrices.items():
        rows = (
            ", ".join(literal(v, style.suffix) for v in row)
            for row in (matrix if style.by_rows else matrix.T)
        )
        body = ",\n".join("    " + style.line.format(row) for row in rows)
        lines.append(f"{style.opening.format(name=name)}\n{body}{style.closing}")
    return "\n".join(lines) + "\n"
