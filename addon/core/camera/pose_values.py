"""A camera's pose as the values of the camera models, in a target's axes and units."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..maths import camera_models
from ..maths.transforms import Array, quaternion_from_rotation, rotate, rotation_from_quaternion
from .conventions import Convention, eye_from_blender_eye, rotating_view_forward, view_matrix
from .pinhole import Camera

# The angle, in radians, from which a roll is more than float32 noise.
ROLL_NOISE = 1e-5
_STEEPEST_PITCH = np.radians(89)


def natural(convention: Convention) -> Convention:
    """The convention with the eye space of a look-at: y up, and view matrices that are rotations.

    This changes Unity, whose world is left-handed while it looks along -Z, and OpenCV.
    """
    forward = rotating_view_forward(convention.handedness)
    return replace(convention, view_forward=forward, view_up="+y")


@dataclass(frozen=True, eq=False)
class ModelValues:
    """One pose in all three models. `target` is the arcball's pivot as well."""

    convention: Convention
    eye: Array
    target: Array
    up: Array
    yaw: float
    pitch: float
    roll: float
    distance: float
    quaternion: Array

    def view(self, model: str) -> Array:
        """The view matrix that one model builds from its own values."""
        left = self.convention.handedness == "left"
        if model == "look_at":
            return camera_models.look_at(self.eye, self.target, self.up, left_handed=left)
        if model == "fps":
            return camera_models.fps(
                self.eye, self.yaw, self.pitch, self.roll, world_up(self.convention)
            )
        return camera_models.arcball(self.target, self.distance, self.quaternion, left_handed=left)

    def blender_pose(self, model: str) -> Array:
        """The camera's transform in Blender's world."""
        convention = natural(self.convention)
        view = self.view(model) @ convention.world_from_blender
        return np.asarray(np.linalg.inv(view) @ eye_from_blender_eye(convention))


def world_up(convention: Convention) -> Array:
    return np.asarray(convention.world_from_blender[:3, 2] / convention.unit_scale + 0.0)


def turntable_drag(quaternion: Array, step: Array, up: Array) -> Array:
    """A right-handed camera's rotation after a drag of (right, up), in radii of the viewport.

    It turns about the world's up and about the level axis across the view, so the roll stays as it
    is. It stops short of the poles, where a look-at's up would lie along the view.
    """
    rotation = rotation_from_quaternion(quaternion)
    back = rotation[:3, 2]
    across = np.cross(up, back)
    if np.linalg.norm(across) < ROLL_NOISE:
        across = rotation[:3, 0]
    pitch = -np.arcsin(np.clip(back @ up, -1, 1))
    new_pitch = np.clip(pitch + step[1] * np.pi / 2, -_STEEPEST_PITCH, _STEEPEST_PITCH)
    turn = rotate(-step[0] * np.pi / 2, up) @ rotate(new_pitch - pitch, across)
    return quaternion_from_rotation(turn @ rotation)


def usual_distance(camera: Camera) -> float:
    """How far along the view axis the world's origin is, or 10 if it is not in front."""
    depth = -float(camera.view[2, 3])
    return depth if depth > camera.near else 10.0


def read_models(camera: Camera, convention: Convention, distance: float) -> ModelValues:
    """`distance` from the eye to the target is in Blender units."""
    view, left = view_matrix(camera, natural(convention)), convention.handedness == "left"
    distance *= convention.unit_scale
    eye, target, own_up = camera_models.look_at_from_view(view, distance, left_handed=left)
    _, yaw, pitch, roll = camera_models.fps_from_view(view, world_up(convention))
    level = abs(roll) < ROLL_NOISE and abs(pitch) < 1.57
    return ModelValues(
        convention, eye, target, world_up(convention) if level else own_up,
        yaw, pitch, 0.0 if abs(roll) < ROLL_NOISE else roll,
        distance, camera_models.arcball_from_view(view, left_handed=left)[2],
    )  # fmt: skip
