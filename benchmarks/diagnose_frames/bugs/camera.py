"""Bugs in the projection, the view and the world's axes."""

import math
from collections.abc import Callable

import bpy
import numpy as np
from mathutils import Euler, Matrix

from benchmarks.diagnose_frames.bugs.bug import NOT_GODOT, RASTERISERS, Y_UP, Bug, Change, assign
from benchmarks.diagnose_frames.effects import linear_depth, reference
from tests.diagnose.engines import Setup

# From (x, z, -y) to (x, z, y).
MIRROR = np.diag([1, 1, -1, 1.0])


def _fov(angle: Callable[[Setup], float]) -> Change:
    return assign(fov_y=lambda setup: None if setup.fov_y is None else angle(setup))


def _widened(setup: Setup, factor: float) -> float:
    return 2 * math.atan(math.tan(setup.fov_y / 2) * factor)


def _look_at(up: tuple[int, int, int]) -> Change:
    def change(setup: Setup) -> None:
        back = setup.pose[:3, 2]
        right = np.cross(up, back)
        if np.linalg.norm(right) > 0.01:
            right /= np.linalg.norm(right)
            setup.pose[:3, :2] = np.column_stack([right, np.cross(back, right)])

    return change


def _reverse_euler_order(setup: Setup) -> None:
    angles = Matrix((Y_UP.T @ setup.pose).tolist()).to_euler("XYZ")
    setup.pose[:3, :3] = Y_UP[:3, :3] @ np.array(Euler(angles, "ZYX").to_matrix())


def _three_quarters_distance(setup: Setup) -> float:
    depth = reference(setup)[0]
    return float(np.percentile(linear_depth(depth[depth < 1], setup), 75))


def _mirror_all(setup: Setup) -> None:
    """The meshes, the eye and the look-at's target all have (x, z, y)."""
    setup.pose = MIRROR @ setup.pose @ np.diag([-1, 1, 1, 1])
    for item in setup.items:
        item.model = MIRROR @ item.model


def _mirror_meshes(cull: str | None) -> Change:
    def change(setup: Setup) -> None:
        setup.cull = cull
        for item in setup.items:
            item.triangles = item.triangles * (1, 1, -1)
            item.model = MIRROR @ item.model @ MIRROR

    return change


BUGS = (
    Bug("Horizontal FOV as vertical", "A1 B1 C1 D1", "fov-axis",
        _fov(lambda s: _widened(s, s.aspect))),
    Bug("FOV from the sensor height", "A2 B2 C8 D7", "fov-axis",
        _fov(lambda _: bpy.context.scene.camera.data.angle_y)),
    Bug("FOV in degrees for radians", "A3 B3 C2 D3", "fov-units",
        _fov(lambda s: math.degrees(s.fov_y)), RASTERISERS),
    Bug("FOV in radians for degrees", "B3 D3", "fov-units",
        _fov(lambda s: math.radians(s.fov_y)), ("threejs",)),
    # Godot keeps its default for an angle under one degree, so the frame need not show the radians.
    Bug("FOV in radians in Godot", "B3 D3", "fov-units field-of-view",
        _fov(lambda s: math.radians(s.fov_y)), ("godot",)),
    Bug("Stale aspect", "A4 B4 C7 D2", "aspect", assign(aspect=800 / 600), NOT_GODOT),
    Bug("Auto sensor fit as horizontal", "B5", "fov-axis field-of-view",
        _fov(lambda s: _widened(s, 1 / s.aspect)), needs="portrait"),
    Bug("Lens shift ignored", "A5 B6 C11 D5", "missing-shift", assign(shift=(0, 0)), needs="shift"),
    Bug("Ortho scale as half extent", "A6 B7 D8", "ortho-extent",
        assign(half_height=lambda s: 2 * s.half_height), needs="ortho"),
    Bug("Hard-coded clip planes", "A9 B10", "clip-planes", assign(near=0.1, far=100)),
    Bug("Default clip planes", "D4", "clip-planes", assign(near=0.1, far=1000), needs="clip"),
    Bug("Far plane too close", "C10", "clip-planes", assign(far=_three_quarters_distance)),
    Bug("Camera one inversion off", "C3", "not-inverted",
        assign(pose=lambda s: np.linalg.inv(s.pose))),
    Bug("Camera not inverted", "A7 B8 D10", "not-inverted",
        assign(pose=lambda s: np.linalg.inv(s.pose)), RASTERISERS),
    Bug("Roll lost", "A8 B9 D9", "roll", _look_at((0, 1, 0)), needs="roll"),
    # Blender's +Y is -Z here.
    Bug("Look-at with Y up in a Z-up world", "C5", "roll world-axes", _look_at((0, 0, -1))),
    Bug("Camera's Euler order reversed", "C6", "direction roll multiplication-order",
        _reverse_euler_order),
    Bug("Y up for the objects only", "A10 B11 C4 D11", "world-axes",
        assign(pose=lambda s: Y_UP.T @ s.pose)),
    Bug("Y and Z swapped everywhere", "A11 D12", "handedness world-axes x-flip", _mirror_all),
    Bug("Y and Z swapped in the meshes", "B12", "handedness world-axes", _mirror_meshes(None)),
    Bug("Y and Z swapped in the meshes, with culling", "B12", "handedness world-axes",
        _mirror_meshes("back")),
)  # fmt: skip
