"""A camera as the GLM calls that build its view and projection."""

import math
from collections.abc import Iterable
from dataclasses import replace

from ...core.camera.conventions import Convention, eye_axes_flip, projection_matrix
from ...core.camera.pinhole import Camera
from ...core.camera.pose_values import ModelValues, natural, world_up
from .snippets import heading, inert, literal

_ONE = "glm::mat4(1.0f)"
_TURN_ROUND = f"glm::scale({_ONE}, glm::vec3(1.0f, 1.0f, -1.0f))"


def _call(function: str, values: Iterable[float]) -> str:
    return f"glm::{function}({', '.join(literal(value, 'f') for value in values)})"


def _rotation(angle: float, axis: Iterable[float]) -> str:
    return f"glm::rotate({_ONE}, {_call('radians', [math.degrees(angle)])}, {_call('vec3', axis)})"


def _translation(offset: Iterable[float]) -> str:
    return f"glm::translate({_ONE}, {_call('vec3', offset)})"


def _view(values: ModelValues, model: str) -> str:
    left = values.convention.handedness == "left"
    if model == "look_at":
        points = ",\n    ".join(
            _call("vec3", point) for point in (values.eye, values.target, values.up)
        )
        return f"glm::lookAt{'LH' if left else ''}(\n    {points})"
    if model == "arcball":
        factors = [
            _translation(values.target),
            f"glm::mat4_cast({_call('quat', values.quaternion)})",
            _translation((0, 0, -values.distance if left else values.distance)),
        ]
    else:
        x, y, z = world_up(values.convention)
        factors = [_translation(values.eye)]
        if y != 1:
            factors.append(_rotation(math.acos(y), (1, 0, 0) if y else (z, 0, -x)))
        factors += [_rotation(values.yaw, (0, 1, 0)), _rotation(values.pitch, (1, 0, 0))]
        if values.roll:
            factors.append(_rotation(values.roll, (0, 0, 1)))
    return "glm::inverse(\n    " + " *\n    ".join(factors) + ")"


def _projection(camera: Camera, convention: Convention) -> list[str]:
    unit, left_handed = convention.unit_scale, convention.view_forward == "+z"
    near, far = camera.near * unit, camera.far * unit
    depth = "ZO" if convention.depth_range == "0..1" else "NO"
    ending = {"RH_NO": ""}.get(name := f"{'LH' if left_handed else 'RH'}_{depth}", name)
    window = [edge * (unit if camera.orthographic else near) for edge in camera.window]
    if camera.orthographic:
        call = _call(f"ortho{ending}", (*window, near, far))
    elif (camera.cx, camera.cy) == (camera.width / 2, camera.height / 2):
        fovy = _call("radians", [math.degrees(camera.fov[1])])
        rest = ", ".join(literal(value, "f") for value in (camera.aspect, near, far))
        call = f"glm::perspective{ending}({fovy}, {rest})"
    else:
        # GLM's versions disagree on the sign of the shift in frustumLH, so it is not used.
        call = _call("frustum" + ("RH_ZO" if depth == "ZO" else ""), (*window, near, far))
        call += f" *\n    {_TURN_ROUND}" if left_handed else ""
    lines = [f"glm::mat4 projection = {call};"]
    # GLM has no builder for a y flip or reversed Z, so what differs from its matrix is set.
    plain = replace(convention, flip_y=False, view_up="+y", reversed_z=False, infinite_far=False)
    built = projection_matrix(camera, plain)
    wanted = projection_matrix(camera, convention)
    for row, column in zip(*(built != wanted).nonzero(), strict=True):
        lines.append(f"projection[{column}][{row}] = {literal(wanted[row, column], 'f')};")
    return lines


def glm_calls(camera: Camera, values: ModelValues, model: str) -> str:
    convention, view = values.convention, _view(values, model)
    if natural(convention) != convention:
        signs = (eye_axes_flip(convention) @ eye_axes_flip(natural(convention))).diagonal()[:3]
        view = f"glm::scale({_ONE}, {_call('vec3', signs)}) * {view}"
    lines = [
        f"// {heading(convention)}",
        f"// camera '{inert(camera.name)}', frame {camera.frame}.",
    ]
    return "\n".join([*lines, f"glm::mat4 view = {view};", *_projection(camera, convention)]) + "\n"
