"""A view's pose. Whatever its names leave open is assumed with a warning, or refused."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ...core.camera.conventions import Convention, eye_axes_flip
from ...core.camera.decomposition import BLENDER_FROM_CV
from ...core.errors import ClipspaceError
from ...core.maths.camera_models import look_at
from ...core.maths.transforms import Array, rotation_from_quaternion, translate
from ..paste.names import POSITIONS, ROTATIONS, meaning_of
from ..paste.pasted import REASONS, decide_order, usual_order
from ..reading.builder import CameraBuilder
from ..reading.calibration import OPPOSITE, TO_CAMERA, TO_WORLD, checked_pose, rigid
from ..reading.structure import ORDERS, arranged, is_symmetric
from .fields import Field
from .views import ViewFields

# The names that OpenCV, COLMAP and the textbooks use for x = R X + t.
_TEXTBOOK = re.compile(r"(?i)(?<![a-z])([rt]|[rqt]_?vecs?|rotation_?vectors?)(?![a-z])")
_PLACES = ("centre", "position")
_EULER = (
    "{!r} seems to hold Euler angles, whose order and unit are unknown. Give the rotation as a "
    "matrix R, a Rodrigues vector rvec, or a quaternion."
)


def _is_of_open_kind(field: Field) -> bool:
    """Whether the name leaves open which kind of rotation three numbers are."""
    return len(field.values) in (3, 6) and not re.search("(?i)vec|rodrigues|axis", field.name)


def _rank(field: Field) -> tuple[bool, bool]:
    """A stated direction comes first, and of equals a matrix that needs no inverting."""
    return not field.meaning.direction, field.meaning.any_direction != TO_CAMERA


@dataclass
class PoseReader:
    """Reads one view's matrices. `engine` is their convention, or None for OpenCV's."""

    view: ViewFields
    builder: CameraBuilder
    engine: Convention | None = None

    def matrix(self, field: Field, role: str) -> Array:
        """The field's numbers as a matrix, with a warning if their order is in doubt."""
        field.is_used = True
        flag, pair = self.builder.asked("order"), self.view.order
        evidence = {"flag": flag, "structure": "", "pair": pair, "notation": field.order}
        usual = usual_order(field.is_table, self.engine) if self.engine else "rows"
        order, reason = decide_order(field.values, role, evidence, usual)
        if not flag and not is_symmetric(field.values):
            is_open = reason == "guess" and (self.engine or not field.is_table)
            contradicts = order not in (field.order or order, pair)
            if is_open or contradicts or (role == "R" and order == "columns"):
                text = f"{field.title!r} was read by {order}, {REASONS[reason]}."
                self.builder.warn("order", text, "order")
            if reason == "structure":
                self.view.order = pair or order
        return arranged(field.values, order)

    def use_repeats(self, matrix: Array, *roles: str) -> None:
        """Count as used the fields that give this matrix again."""
        for field in self.view.all(*roles):
            if field.is_used:
                continue
            forms = [arranged(field.values, order) for order in ORDERS if len(field.values) >= 9]
            if field.role == "rvec":
                forms.append(rigid(field.values, np.zeros(3)))
            misses = (np.abs(form - matrix[: len(form), : len(form)]).max() for form in forms)
            field.is_used = any(miss < 1e-3 * np.abs(matrix).max() for miss in misses)

    def _rotation(self, field: Field) -> Array:
        field.is_used = True
        name, values, warn = repr(field.title), field.values, self.builder.warn
        if field.role == "R":
            return checked_pose(rigid(self.matrix(field, "R"), np.zeros(3)), name)
        if field.role == "quaternion":
            stated = re.findall("xyzw|wxyz|qvec", f"{field.text} {name.lower()}")
            if not stated:
                text = f"{name} is assumed to be w, x, y, z. If w is last, end its name in _xyzw."
                warn("quaternion-order", text)
            return rotation_from_quaternion(np.roll(values, 1) if "xyzw" in stated[:1] else values)
        turns = np.linalg.norm(values[:3]) / (2 * math.pi)
        # No tool writes a Rodrigues vector of more than a whole turn, so these are degrees.
        if _is_of_open_kind(field) and turns > 1:
            raise ClipspaceError(_EULER.format(field.title))
        if _is_of_open_kind(field) and turns:
            text = f"The rotation in {name} is assumed to be a Rodrigues vector in radians."
            warn("rotation-kind", f"{text} If it is Euler angles, give it as a matrix.")
        elif turns > 2:
            warn("rotation-unit", f"{name} is read in radians, but may be in degrees.")
        return rigid(values[:3], np.zeros(3))

    def _direction(self, fields: list[Field], usual: str, is_sure: bool) -> str:
        """The user's direction, else one that the source states, else the `usual` one."""
        stated = [self.builder.asked("pose"), *(field.meaning.direction for field in fields)]
        stated.append(meaning_of(self.view.text("direction").replace("-", "_")).direction)
        if any(stated):
            return next(filter(None, stated))
        if not is_sure or any(not field.meaning.is_exact for field in fields):
            text = (
                f"The pose in {fields[0].title!r} is assumed to be {usual}, as its name does not "
                f"say. Give --pose {OPPOSITE[usual]} for the other direction."
            )
            self.builder.warn("pose-direction", text, "pose")
        return usual

    def _from_matrix(self, field: Field) -> tuple[Array, str]:
        if len(field.values) == 6:
            matrix = translate(field.values[3:]) @ self._rotation(field)
            text = f"{field.name!r} is assumed to be a rotation and then a translation."
            self.builder.warn("pose-layout", text)
        else:
            shear = 0.9 if self.engine else 0.05  # An engine's camera may have a sheared parent.
            matrix = checked_pose(self.matrix(field, "pose"), repr(field.title), shear)
        inverse, usual = np.linalg.inv(matrix), field.meaning.usual_direction
        self.use_repeats(inverse, "pose")
        direction = self._direction([field], usual or TO_CAMERA, is_sure=bool(usual))
        return (matrix if direction == TO_CAMERA else inverse), direction

    def _from_look_at(self, eye: Field, target: Field) -> Array:
        eye.is_used = target.is_used = True
        for option in filter(self.builder.asked, ("pose", "camera_axes")):
            text = f"A look-at leaves nothing open, so --{option.replace('_', '-')} has no effect."
            self.builder.warn("option-ignored", text, option)
        if not (up := self.view.take("up")):
            text = "No 'up' vector is given, so the camera is assumed to be level."
            self.builder.warn("no-up", text)
        world_up = (self.engine or self.builder.world()).world_from_blender[:3, 2]
        gl_from_world = look_at(eye.values, target.values, up.values if up else world_up)
        if not self.engine:
            return BLENDER_FROM_CV @ gl_from_world
        right = -1 if self.engine.handedness == "left" else 1
        return np.diag([right, 1, 1, 1]) @ eye_axes_flip(self.engine) @ gl_from_world

    def _from_parts(self, turn: Field | None, position: Field | None) -> tuple[Array, str]:
        """From a rotation, and a translation or the camera's position. One may be missing."""
        role, offset = (position.role, position.values) if position else ("t", np.zeros(3))
        if not (turn and position):
            text = f"Import found no {'translation' if turn else 'rotation'}, so the pose has none."
            self.builder.warn("pose-incomplete", text)
        # Only these have a direction. The camera's position is the same either way.
        directed = [field for field in (turn, position) if field and field.role not in _PLACES]
        if not directed:
            return translate(-offset), TO_CAMERA
        rotation = self._rotation(turn) if turn else np.eye(4)
        self.use_repeats(rotation, *ROTATIONS)
        first, implied = directed[0], directed[0].meaning.usual_direction
        if role == "position":
            # This is an object's transform, unless the rotation is the R of K R [I | -C].
            is_textbook = first.role == "R" and first.name.lower() in ("r", "orientation")
            usual, is_sure = TO_CAMERA if is_textbook else TO_WORLD, False
        else:
            is_textbook = bool(_TEXTBOOK.search(first.name) or self.view.stereo)
            usual, is_sure = TO_CAMERA, implied == TO_CAMERA or (is_textbook and not implied)
        direction = self._direction(directed, implied or usual, is_sure)
        if direction == TO_WORLD:
            return np.linalg.inv(translate(offset) @ rotation), direction
        if role == "t":
            return translate(offset) @ rotation, direction
        return rotation @ translate(-offset), direction

    def read(self) -> tuple[Array | None, str]:
        """World to camera, and the direction that it was given in, which is empty for a look-at."""
        view = self.view
        turn = min(view.all(*ROTATIONS), key=_is_of_open_kind, default=None)
        matrix = min(view.all("pose"), key=_rank, default=None)
        if matrix and (matrix.meaning.any_direction or not (turn and view.all(*POSITIONS))):
            return self._from_matrix(matrix)
        if not turn and view.all("position") and (targets := view.all("target", "centre")):
            return self._from_look_at(view.all("position")[0], targets[0]), ""
        if not turn and (angles := [field for field in view.all("euler") if field.values.any()]):
            raise ClipspaceError(_EULER.format(angles[0].title))
        position = view.take(*POSITIONS)
        return self._from_parts(turn, position) if turn or position else (None, "")
