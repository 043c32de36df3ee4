"""Engines' conventions: one table, and the one mechanism that applies a row to a camera.

With A the map from Blender's world to the target's and B the map between the two eye spaces, the
target's view matrix is `B @ view @ inv(A)`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import permutations, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ClipspaceError, JobWarning, unknown_name
from ..maths.projections import frustum, ndc_at_infinity, ortho
from ..maths.transforms import Array, quaternion_from_rotation, scale
from .pinhole import Camera

_Y_UP = "x,z,-y"

# What Blender's (x, y, z) can become. Saved settings number these by position: keep the order.
WORLD_AXES = tuple(
    ",".join(sign + axis for sign, axis in zip(signs, order, strict=True))
    for order in permutations("xyz")
    for signs in product(("", "-"), repeat=3)
)
CHOICES = {
    "world_axes": WORLD_AXES,
    "view_forward": ("-z", "+z"),
    "depth_range": ("-1..1", "0..1"),
    "layout": ("column-major", "row-major"),
    "mesh_axes": ("target", "blender", "gltf", "unity-fbx", "unity-blend"),
}


@cache
def axes_matrix(axes: str) -> Array:
    matrix = np.zeros((4, 4))
    matrix[3, 3] = 1
    for row, axis in enumerate(axes.split(",")):
        matrix[row, "xyz".index(axis[-1])] = -1 if axis[0] == "-" else 1
    matrix.flags.writeable = False
    return matrix


@cache
def axes_handedness(axes: str) -> str:
    return "right" if np.linalg.det(axes_matrix(axes)) > 0 else "left"


@cache
def axes_up(axes: str) -> str:
    """Where Blender's +Z points, such as "+y"."""
    column = axes_matrix(axes)[:3, 2]
    return ("+" if column.sum() > 0 else "-") + "xyz"[int(np.abs(column).argmax())]


def axes_of(world_from_blender: Array) -> str:
    """The entry of `WORLD_AXES` that a matrix is a multiple of."""
    signs = np.sign(world_from_blender)
    for axes in WORLD_AXES:
        if np.array_equal(signs, axes_matrix(axes)):
            return axes
    raise ClipspaceError("world_from_blender does not map axes to axes. Export the file again.")


def rotating_view_forward(handedness: str, view_up: str = "+y") -> str:
    """The view direction with which view matrices are rotations, and not reflections."""
    return "-z" if (handedness == "right") == (view_up == "+y") else "+z"


def mirrored_to(handedness: str, axes: str, view_up: str = "+y") -> dict[str, str]:
    """The overrides that give `axes` a handedness: Blender's y is mirrored, and the view too."""
    if axes_handedness(axes) == handedness:
        return {}
    return {
        "world_axes": axes.replace("y", "-y").replace("--", ""),
        "view_forward": rotating_view_forward(handedness, view_up),
    }


@dataclass(frozen=True)
class Convention:
    """How an engine wants its matrices. The defaults are OpenGL's.

    `world_axes` is what Blender's (x, y, z) becomes. `view_forward` is the axis of eye space that
    the camera looks along, and `view_up` the one that points to the top of the picture.
    `unit_scale` is the number of target units in a Blender unit, and `blender_unit_scale` the
    number of metres in one.

    `engine_reverses_z` is true if the engine converts these matrices to reversed Z before it
    draws: see `buffer_convention`. It changes no matrix and files do not store it, so comparisons
    ignore it.
    """

    target: str = "opengl"
    world_axes: str = _Y_UP
    view_forward: str = "-z"
    unit_scale: float = 1.0
    depth_range: str = "-1..1"
    flip_y: bool = False
    reversed_z: bool = False
    infinite_far: bool = False
    far_epsilon: float = 0.0
    layout: str = "column-major"
    mesh_axes: str = "target"
    blender_unit_scale: float = 1.0
    view_up: str = "+y"
    engine_reverses_z: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown_name(f"{name} value", str(getattr(self, name)), choices)
        if not (0 < self.unit_scale < math.inf and 0 < self.blender_unit_scale < math.inf):
            raise ClipspaceError(f"The unit scale is {self.unit_scale:g}. Give a number above 0.")
        if not 0 <= self.far_epsilon < 1:
            raise ClipspaceError(
                f"The far epsilon is {self.far_epsilon:g}. Give a small number from 0, such as "
                "2.4e-7."
            )

    @property
    def handedness(self) -> str:
        return axes_handedness(self.world_axes)

    @property
    def world_from_blender(self) -> Array:
        return np.asarray(scale(self.unit_scale) @ axes_matrix(self.world_axes))

    @property
    def mesh_from_blender(self) -> Array:
        if self.mesh_axes == "target":
            return self.world_from_blender
        # Unity mirrors x, turns the object and not its mesh, and scales the mesh by the file's
        # unit. That is centimetres in Blender's default FBX, whose objects have a scale of 100.
        axes, size = {
            "blender": ("x,y,z", 1.0),
            "gltf": (_Y_UP, 1.0),
            "unity-fbx": ("-x,y,z", 0.01),
            "unity-blend": ("-x,y,z", self.blender_unit_scale),
        }[self.mesh_axes]
        return np.asarray(scale(size) @ axes_matrix(axes))

    @property
    def ndc_near(self) -> int:
        return 1 if self.reversed_z else _lowest_ndc(self)

    @property
    def ndc_far(self) -> int:
        return _lowest_ndc(self) if self.reversed_z else 1

    @property
    def meters_per_unit(self) -> float:
        return self.blender_unit_scale / self.unit_scale


@dataclass(frozen=True)
class Target:
    """An engine or API that Clipspace knows: one row of `TARGETS`.

    `number` is stored in .blend files and never changes. `uv_origin` is "top" or "bottom": the
    edge of the picture where a shader's screen coordinates start.
    """

    number: int
    label: str
    front_face: str | None
    uv_origin: str
    convention: Convention


def _row(
    number: int, name: str, label: str, front_face: str | None, uv_origin: str, **fields: Any
) -> tuple[str, Target]:
    return name, Target(number, label, front_face, uv_origin, Convention(name, **fields))


_ZERO_TO_ONE: dict[str, Any] = {"depth_range": "0..1"}
_REVERSED_INFINITE = {**_ZERO_TO_ONE, "reversed_z": True, "infinite_far": True}
_LEFT: dict[str, Any] = {"view_forward": "+z"}

# A front face of None is left to the application or the mesh.
TARGETS = dict(
    [
        _row(0, "opengl", "OpenGL", "ccw", "bottom"),
        _row(1, "vulkan", "Vulkan", None, "top", flip_y=True, **_ZERO_TO_ONE),
        _row(2, "direct3d", "Direct3D", "cw", "top", world_axes="x,z,y", **_LEFT, **_ZERO_TO_ONE),
        _row(3, "metal", "Metal", "cw", "top", **_ZERO_TO_ONE),
        _row(4, "webgpu", "WebGPU", "ccw", "top", **_ZERO_TO_ONE),
        _row(5, "threejs", "three.js", "ccw", "bottom"),
        _row(6, "babylon", "Babylon.js", None, "bottom", world_axes="-x,z,-y", **_LEFT),
        _row(7, "unity", "Unity", "cw", "bottom", world_axes="-x,z,-y", engine_reverses_z=True),
        _row(
            8, "unreal", "Unreal Engine", None, "top",
            world_axes="x,-y,z", unit_scale=100.0, **_LEFT, **_REVERSED_INFINITE,
        ),
        _row(9, "godot", "Godot", "cw", "top", engine_reverses_z=True),
        _row(10, "bevy", "Bevy", "ccw", "top", **_REVERSED_INFINITE),
        _row(11, "blender", "Blender", "ccw", "bottom", world_axes="x,y,z"),
        _row(
            12, "opencv", "OpenCV", None, "top",
            world_axes="x,y,z", view_forward="+z", view_up="-y", flip_y=True, **_ZERO_TO_ONE,
        ),
    ]
)  # fmt: skip


def make_convention(
    target: str = "opengl",
    *,
    blender_unit_scale: float = 1.0,
    apply_unit_scale: bool = False,
    handedness: str | None = None,
    **overrides: Any,
) -> Convention:
    """A target's convention with those overrides of its fields that are not None."""
    if target not in TARGETS:
        raise unknown_name("target", target, TARGETS)
    base = TARGETS[target].convention
    given = {name: value for name, value in overrides.items() if value is not None}
    if handedness:
        given = mirrored_to(handedness, base.world_axes, base.view_up) | given
    if not given.get("reversed_z", True):
        # An explicit --no-reversed-z stands for Godot before 4.3, or for Unity on OpenGL.
        given["engine_reverses_z"] = False
    if apply_unit_scale:
        given["unit_scale"] = given.get("unit_scale", base.unit_scale) * blender_unit_scale
    convention = replace(base, blender_unit_scale=blender_unit_scale, **given)
    if handedness and convention.handedness != handedness:
        raise ClipspaceError(
            f"The world axes {convention.world_axes} are not {handedness}-handed. "
            "Negate one axis, or leave the handedness out."
        )
    return convention


def buffer_convention(convention: Convention) -> Convention:
    """The convention of the depth buffer that the engine really fills.

    Godot from 4.3, and Unity except on OpenGL, take OpenGL-style projections from scripts and draw
    with reversed Z in 0..1. Every other convention is returned unchanged.
    """
    if not convention.engine_reverses_z:
        return convention
    return replace(
        convention,
        depth_range="0..1",
        reversed_z=True,
        far_epsilon=buffer_epsilon(convention),
        engine_reverses_z=False,
    )


def buffer_epsilon(convention: Convention) -> float:
    """The far epsilon in buffer values, which span 0..1 whatever the NDC range."""
    return convention.far_epsilon / abs(convention.ndc_far - convention.ndc_near)


def describe(convention: Convention) -> list[str]:
    """The convention as a few phrases, to be joined with commas."""
    phrases = [
        f"{axes_up(convention.world_axes).upper()} up",
        f"{convention.handedness}-handed",
        f"looks along {convention.view_forward.upper()}",
        f"depth {convention.ndc_near}..{convention.ndc_far}",
    ]
    if convention.view_up == "-y":
        phrases.insert(3, "eye y down")
    if convention.infinite_far and convention.far_epsilon:
        phrases.append(f"infinite far with epsilon {convention.far_epsilon:g}")
    elif convention.infinite_far:
        phrases.append("infinite far")
    if convention.flip_y:
        phrases.append("NDC y down")
    if convention.unit_scale != 1:
        phrases.append(f"units x{convention.unit_scale:g}")
    return phrases


def hints(convention: Convention) -> list[JobWarning]:
    """Warnings about settings of the convention that gain nothing."""
    warnings = []
    if convention.reversed_z and convention.depth_range == "-1..1":
        text = "Reversed Z gains no precision in -1..1. Use --depth-range 0..1."
        warnings.append(JobWarning("reversed-z-range", text, "depth_range"))
    if convention.far_epsilon and not convention.infinite_far:
        text = "The far epsilon only acts on an infinite far plane. Use --infinite-far."
        warnings.append(JobWarning("unused-far-epsilon", text, "far_epsilon"))
    return warnings


def _lowest_ndc(convention: Convention) -> int:
    return -1 if convention.depth_range == "-1..1" else 0


def forward_sign(convention: Convention) -> int:
    """The eye-space z of a point one unit in front of the camera."""
    return -1 if convention.view_forward == "-z" else 1


def up_sign(convention: Convention) -> int:
    """The eye-space y of a point one unit above the view axis."""
    return 1 if convention.view_up == "+y" else -1


def eye_axes_flip(convention: Convention) -> Array:
    """From a Blender camera's own axes to the target's eye axes. It is its own inverse."""
    return np.diag([1, up_sign(convention), -forward_sign(convention), 1])


def eye_from_blender_eye(convention: Convention) -> Array:
    """B: from a Blender camera's own axes to the target's eye space."""
    return np.asarray(scale(convention.unit_scale) @ eye_axes_flip(convention))


def view_matrix(camera: Camera, convention: Convention) -> Array:
    blender_from_world = np.linalg.inv(convention.world_from_blender)
    return np.asarray(eye_from_blender_eye(convention) @ camera.view @ blender_from_world + 0.0)


def object_pose(camera: Camera, convention: Convention) -> tuple[Array, Array | None]:
    """The position and the rotation (x, y, z, w) of the engine's own camera object.

    It looks along -Z in a right-handed world and along +Z in a left-handed one, with +Y up.
    Unreal's looks along +X with +Z up, and OpenCV's along +Z with -Y up. No rotation makes a
    camera mirrored or sheared.
    """
    pose = convention.world_from_blender[:3] @ np.linalg.inv(camera.view)
    right, up, back, position = pose.T + 0.0
    if camera.mirrored or camera.sheared:
        return position, None
    if convention.target == "unreal" and convention.handedness == "left":
        axes = -back, right, up
    elif rotating_view_forward(convention.handedness, convention.view_up) == "-z":
        axes = right, up * up_sign(convention), back
    else:
        axes = right, up * up_sign(convention), -back
    wxyz = quaternion_from_rotation(np.array(axes).T / convention.unit_scale)
    return position, wxyz[[1, 2, 3, 0]]


def projection_matrix(camera: Camera, convention: Convention) -> Array:
    unit = convention.unit_scale
    near, far = camera.near * unit, camera.far * unit
    ndc_near, ndc_far = float(convention.ndc_near), float(convention.ndc_far)
    if convention.infinite_far and not camera.orthographic:
        far, ndc_far = math.inf, ndc_at_infinity(ndc_near, ndc_far, convention.far_epsilon)
    build, size = (ortho, unit) if camera.orthographic else (frustum, near)
    left, right, bottom, top = (edge * size for edge in camera.window)
    if convention.flip_y:
        bottom, top = top, bottom
    matrix = build(left, right, bottom, top, near, far, ndc_near=ndc_near, ndc_far=ndc_far)
    return np.asarray(matrix @ eye_axes_flip(convention) + 0.0)


def ndc_z_at(distance: ArrayLike, projection: Array, convention: Convention) -> Array:
    """NDC z at distances along the view axis, in target units, as `projection` gives it."""
    z = np.asarray(distance, dtype=float) * forward_sign(convention)
    (a, b), (c, d) = projection[2:, 2:]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((a * z + b) / (c * z + d))


def depth_from_ndc(ndc_z: ArrayLike, convention: Convention) -> Array:
    """The depth-buffer value, in 0..1, of an NDC z."""
    lowest = _lowest_ndc(convention)
    return np.asarray((np.asarray(ndc_z, dtype=float) - lowest) / (1 - lowest))


def clear_depth(convention: Convention) -> float:
    """The value that the depth buffer is cleared to."""
    return 0.0 if convention.reversed_z else 1.0
