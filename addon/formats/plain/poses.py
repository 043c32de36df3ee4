"""A view's pose. Whatever its names leave open is assumed with a warning, or refused."""

from __future__ import annotations

import math
import re
from contextlib import suppress

import numpy as np

from ...core.camera.conventions import eye_axes_flip
from ...core.camera.decomposition import BLENDER_FROM_CV
from ...core.errors import ClipspaceError
from ...core.maths.camera_models import look_at
from ...core.maths.transforms import Array, rotation_from_quaternion, translate
from ..paste.names import POSITIONS, ROTATIONS, meaning_of
from ..paste.pasted import REASONS, decide_order, usual_order
from ..reading.calibrated import TO_CAMERA, TO_WORLD, checked_pose, rigid
from ..reading.hints import Hints
from ..reading.source_errors import not_a_camera
from ..reading.structure import arranged, best, is_pose, is_symmetric, out_of_square
from .fields import Field
from .views import ViewFields

# The names that OpenCV, COLMAP and the textbooks use for x = R X + t.
_TEXTBOOK = re.compile(r"(?i)(?<![a-z])([rt]|[rqt]_?vecs?|rotation_?vectors?)(?![a-z])")


def matrix_of(
    view: ViewFields, field: Field, role: str, hints: Hints, engine: bool = False
) -> Array:
    """The field's numbers as a matrix, with a warning if their order is in doubt."""
    evidence = {"flag": hints.asked("order"), "structure": "", "pair": view.order}
    usual = usual_order(field.is_table, hints.convention) if engine else "rows"
    order, reason = decide_order(field.values, role, evidence | {"notation": field.order}, usual)
    if not is_symmetric(field.values):
        contradicts = reason != "flag" and order not in (field.order or order, view.order)
        is_open = reason == "guess" and (engine or not field.is_table)
        if is_open or contradicts or (role == "R" and reason != "flag" and order == "columns"):
            text = f"{field.title!r} was read by {order}, {REASONS[reason]}."
            view.warn("order", text, "order")
        if reason == "structure":
            view.order = view.order or order
    return arranged(field.values, order)


def _euler_error(field: Field) -> ClipspaceError:
    return ClipspaceError(
        f"{field.title!r} seems to hold Euler angles, whose order and unit are unknown. Give the "
        "rotation as a matrix R, a Rodrigues vector rvec, or a quaternion."
    )


def _is_of_open_kind(field: Field) -> bool:
    """Whether the name leaves open which kind of rotation three numbers are."""
    return len(field.values) in (3, 6) and not re.search("(?i)vec|rodrigues|axis", field.name)


def _rodrigues(view: ViewFields, field: Field, vector: Array) -> Array:
    if _is_of_open_kind(field):
        # No tool writes a Rodrigues vector of more than a whole turn, so these are degrees.
        if np.linalg.norm(vector) > 2 * math.pi:
            raise _euler_error(field)
        if vector.any():
            text = (
                f"The rotation in {field.title!r} is assumed to be a Rodrigues vector in radians. "
                "If it is Euler angles, give it as a matrix."
            )
            view.warn("rotation-kind", text)
    elif np.linalg.norm(vector) > 4 * math.pi:
        text = f"{field.title!r} is read in radians, but is so long that it may be in degrees."
        view.warn("rotation-unit", text)
    return rigid(vector, np.zeros(3))


def _rotation(view: ViewFields, field: Field, hints: Hints) -> Array:
    if field.role == "rvec":
        return _rodrigues(view, field, field.values)
    if field.role == "quaternion":
        stated = re.search("xyzw|wxyz|qvec", f"{field.text} {field.name.lower()}")
        if not stated:
            text = (
                f"{field.name!r} is assumed to be w, x, y, z. If w is last, end its name in _xyzw."
            )
            view.warn("quaternion-order", text)
        is_w_last = stated is not None and stated[0] == "xyzw"
        return rotation_from_quaternion(np.roll(field.values, 1 if is_w_last else 0))
    rotation = rigid(matrix_of(view, field, "R", hints), np.zeros(3))
    if out_of_square(rotation) > 0.05:
        raise not_a_camera(f"{field.title!r} is not a rotation")
    return rotation


def _direction(view: ViewFields, fields: list[Field], hints: Hints, usual: str, sure: bool) -> str:
    """The user's direction, else one that the source states, else the `usual` one."""
    stated = [field.meaning.direction for field in fields]
    stated.append(meaning_of(view.text("direction").replace("-", "_")).direction)
    if direction := hints.asked("pose") or next(filter(None, stated), ""):
        return direction
    if not sure or any(field.meaning.has_unknown_words for field in fields):
        text = (
            f"The pose in {fields[0].title!r} is assumed to be {usual}, as its name does not say. "
            f"Give --pose {TO_WORLD if usual == TO_CAMERA else TO_CAMERA} for the other direction."
        )
        view.warn("pose-direction", text, "pose")
    return usual


def _from_matrix(view: ViewFields, field: Field, hints: Hints, engine: bool) -> tuple[Array, str]:
    if len(field.values) == 6:
        matrix = translate(field.values[3:]) @ _rodrigues(view, field, field.values[:3])
        view.warn("pose-layout", f"{field.name!r} is assumed to be a rotation and then an offset.")
    else:
        matrix = matrix_of(view, field, "pose", hints, engine)
    # An engine's camera may have a parent that shears it.
    checked_pose(matrix, repr(field.title), 0.9 if engine else 0.05)
    usual = field.meaning.usual_direction
    direction = _direction(view, [field], hints, usual or TO_CAMERA, sure=bool(usual))
    return (matrix if direction == TO_CAMERA else np.linalg.inv(matrix)), direction


def _from_look_at(view: ViewFields, eye: Field, target: Field, hints: Hints, engine: bool) -> Array:
    view.used += [eye, target]
    convention, up = hints.engine() if engine else hints.world, view.take("up")
    if not up:
        view.warn("no-up", "No 'up' vector is given, so the camera is assumed to be level.")
    world_up = convention.world_from_blender[:3, 2]
    gl_from_world = look_at(eye.values, target.values, up.values if up else world_up)
    if not engine:
        return np.asarray(BLENDER_FROM_CV @ gl_from_world)
    right = -1 if convention.handedness == "left" else 1
    return np.asarray(np.diag([right, 1, 1, 1]) @ eye_axes_flip(convention) @ gl_from_world)


def _from_parts(view: ViewFields, hints: Hints) -> tuple[Array, str]:
    """From a rotation, and a translation or the camera's position. One of them may be missing."""
    rotations = sorted(view.all(*ROTATIONS), key=_is_of_open_kind)
    position = view.take("t") or view.take("centre", "position")
    role, offset = (position.role, position.values) if position else ("t", np.zeros(3))
    if not (rotations and position):
        missing = "translation" if rotations else "rotation"
        view.warn("pose-incomplete", f"Import found no {missing}, so that is taken as 0.")
    if not rotations and role != "t":
        return translate(-offset), TO_CAMERA
    rotation = _rotation(view, rotations[0], hints) if rotations else np.eye(4)
    view.used += rotations[:1]
    # Other forms of the same rotation count as read. A scratch view takes their warnings.
    for other in rotations[1:]:
        with suppress(ClipspaceError):
            same = _rotation(ViewFields((), [], order=view.order), other, hints)
            view.used += [other] if np.allclose(same, rotation, atol=1e-3) else []
    named = rotations[:1] + ([position] if position and role == "t" else [])
    first, implied = named[0], named[0].meaning.usual_direction
    if role == "position":
        # This is an object's transform, unless the rotation is the R of K R [I | -C].
        is_textbook = first.role == "R" and first.name.lower() in ("r", "orientation")
        usual, sure = TO_CAMERA if is_textbook else TO_WORLD, False
    else:
        is_textbook = bool(_TEXTBOOK.search(first.name)) or view.stereo == "second"
        usual, sure = TO_CAMERA, implied == TO_CAMERA or (is_textbook and not implied)
    direction = _direction(view, named, hints, implied or usual, sure)
    if direction == TO_WORLD:
        return np.linalg.inv(translate(offset) @ rotation), direction
    if role == "t":
        return translate(offset) @ rotation, direction
    return rotation @ translate(-offset), direction


def _whole_pose_rank(field: Field) -> tuple[bool, bool]:
    """A stated direction comes first, and of equals a matrix that needs no inverting."""
    meaning = field.meaning
    return not meaning.direction, (meaning.direction or meaning.usual_direction) != TO_CAMERA


def read_pose(view: ViewFields, hints: Hints, engine: bool = False) -> tuple[Array, str] | None:
    """World to camera, and the direction that it was given in, which is empty for a look-at."""
    matrices = sorted(view.all("pose"), key=_whole_pose_rank)
    rotations, positions = view.all(*ROTATIONS), view.all(*POSITIONS)
    is_named = matrices and (matrices[0].meaning.direction or matrices[0].meaning.usual_direction)
    if matrices and (is_named or not (rotations and positions)):
        pose, direction = _from_matrix(view, matrices[0], hints, engine)
        view.used += matrices[:1] + [
            other
            for other in matrices[1:]
            if is_pose(other.values)
            and np.allclose(best(other.values, "pose") @ pose, np.eye(4), atol=1e-3)
        ]
        return pose, direction
    if not rotations:
        eyes, targets = view.all("position"), view.all("target") or view.all("centre")
        if eyes and targets:
            return _from_look_at(view, eyes[0], targets[0], hints, engine), ""
        if euler := next((field for field in view.all("euler") if field.values.any()), None):
            raise _euler_error(euler)
    return _from_parts(view, hints) if rotations or positions else None
