"""The names that Import and Diagnose know, in pasted text and in JSON, YAML, XML, TOML and NPZ.

An exact name is one term of the table, whatever its letter case and separators. It may add a
direction (`extrinsic_c2w`), a camera's id (`K_left`) and neutral words (`camera_view_matrix`).
Any other word makes the name inexact, and the generic reader warns if it uses such a name.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..reading.calibration import OPPOSITE, TO_CAMERA, TO_WORLD

ROTATIONS, POSITIONS = ("R", "rvec", "quaternion"), ("t", "centre", "position")
MATRICES = ("pose", "view_projection", "projection", "K", *ROTATIONS, *POSITIONS)

# The first row that matches gives the role, so parts come before the wholes that they belong to.
# The two directions stand for poses whose term implies that direction.
_TERMS = {
    "fx": "f x, fl x, fu, focal x, focal length x",
    "fy": "f y, fl y, fv, focal y, focal length y",
    "cx": "c x, cu, u0, pp x, principal point x, center x",
    "cy": "c y, cv, v0, pp y, principal point y, center y",
    "f": "f, focal, focal length", "skew": "skew", "sensor": "sensor width",
    "principal": "principal point, pp, optical center, optical centre",
    "width": "width, w, resolution x", "height": "height, h, resolution y",
    "size": "size, s, resolution, wh", "near": "near, z near, clip start",
    "far": "far, z far, clip end", "stereo_eye": "stereo eye",
    "picture": "file path, file name, image name, img name, image path, img path",
    "model": "distortion model, camera model, distortion type, model type, camera type",
    "fisheye": "fisheye, fisheye model", "target": "target, look at, at", "up": "up",
    "euler": "euler, euler angle, angle, deg, degree, rpy, ypr, roll pitch yaw, yaw pitch roll",
    "rvec": "r vec, rot vec, rotation vec, rotation vector, rodrigues, axis angle",
    "quaternion": "q, q vec, quat, quaternion", "t": "t, t vec, trans, translation",
    "centre": "c, centre, center", "R": "r, rot, rotation, orientation, rectification",
    "position": "position, pos, location, eye",
    "view_projection": "view projection, view proj, projection view, proj view, vp, "
    "model view projection, model view proj, world view projection, world view proj, "
    "clip from world, world to clip, full proj transform",
    "projection": "p, proj, projection, clip from view, view to clip, camera to clip, world mat",
    "distortion": "d, dist, distortion, distortion k, distortion coefficients k, kc",
    TO_WORLD: "pose, matrix world, world matrix, camera transform, global transform, "
    "world transform",
    TO_CAMERA: "v, view, model view, world view, extrinsic, r t",
    "K": "k, ks, kk, m, mtx, intrinsic, calibration matrix, camera matrix, cam matrix",
    "pose": "transform, transformation", "frame": "frame",
}  # fmt: skip
_NEUTRAL = (
    "camera, cam, image, img, frame, intrinsic, matrix, matrices, mat, vector, vec, coefficient, "
    "coeff, coef, parameter, param, radial, tangential, plane, clip, px, pixels, normalized"
)
# Many things have a width, so only the names of matrices and vectors may have these words as well.
# They name the whole, as in `extrinsic_rotation`, the unit or the order.
_NEUTRAL_FOR_ARRAYS = (
    f"{_NEUTRAL}, extrinsic, pose, view, transform, rotation, rot, translation, distortion, world, "
    "eye, cv, mtx, m, cm, mm, xyzw, wxyz"
)
_ARRAYS = (*MATRICES, TO_CAMERA, TO_WORLD, "euler", "distortion", "target", "up")
# With one of these words, a name is about something other than the camera.
_OTHER_THING = re.compile(
    r"\b(board|chessboard|pattern|square|roi|error|std|velo|lidar|object|obj|m to c|light"
    r"|shadow|prev|previous|new|optimal|target(?= \w)|points|landmark|marker)s?\b"
)
# A type, a size and the like, which stand beside a name in pasted text.
_REMARK = re.compile(
    r"(?i)\b(d?mat|matrix|float)[34](x[34])?[fd]?\b|[34]x[34]|\(width\W.{,4}height\)|\bat frame\b"
)
_WORD = re.compile(r"(?i:\b[uv]0\b)|\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_ID = re.compile(r"\b(?:\d+|left|right|rect|colou?r|rgb|depth)\b")
_INVERSE = re.compile(r"inverse|inverted|inv\b|\binv(?=view|pose)")
_EYE = "(?:camera|cam|view|eye|local|c)"
_WORLD = "(?:world|imu|body|base|rig|map|global|ego|vehicle|w|b)"
# The 2 of `cam2world`, but not that of `T_cam2_world`.
_TWO_FOR_TO = re.compile(rf"(?i)(?<=[a-z])2(?=(?:{_WORLD}|{_EYE})s?(?:mat|(?-i:(?![a-z]))))")
# A direction may follow other words without a separator, as in `Tw2c`.
_START = r"(?:\b|(?<=\b[rtq])|(?<=pose)|(?=world|cam))"
# Robotics writes T_a_b or a_T_b for the map from b to a. The groups are the rest of the name.
_DIRECTIONS = (
    (rf"([rtq]) ?{_EYE}( \d+)? ?{_WORLD}|{_EYE}( \d+)? ([rtq]) {_WORLD}|cw|cam imu", TO_CAMERA),
    (rf"([rtq]) ?{_WORLD} ?{_EYE}|{_WORLD} ([rtq]) {_EYE}|wc|bs|bc", TO_WORLD),
    (rf"{_WORLD} ?(?:to|2) ?{_EYE}s?|{_EYE}( \d+)? ?from ?{_WORLD}", TO_CAMERA),
    (rf"{_EYE}( \d+)? ?(?:to|2) ?{_WORLD}s?|{_WORLD} ?from ?{_EYE}", TO_WORLD),
)


def _any_of(terms: str) -> str:
    """A single letter must be a word of its own. Longer terms may run together with others."""
    longest_first = sorted(terms.split(", "), key=len, reverse=True)
    patterns = (rf"\b{term}\b" if len(term) == 1 else f"{term}s?" for term in longest_first)
    return f"(?:{'|'.join(patterns).replace(' ', ' ?')})"


def _exact_pattern(role: str) -> str:
    neutral = _any_of(_NEUTRAL_FOR_ARRAYS if role in _ARRAYS else _NEUTRAL)
    return f"(?:{neutral} ?)*{_any_of(_TERMS[role])}(?: ?{neutral})*"


# These long patterns are compiled on first use, and not when Blender starts.
_EXACT = {role: _exact_pattern(role) for role in _TERMS}
# Terms and neutral words. Whatever else a name has is the author's own.
_KNOWN = rf"\b{_any_of(', '.join([*_TERMS.values(), _NEUTRAL_FOR_ARRAYS]))}++\b"


@dataclass(frozen=True)
class Meaning:
    """The role of a name's numbers, and what else the name says. An unknown name has no role.

    `direction` is one that the name states, and `usual_direction` one that its term implies.
    `camera` tells the cameras of a rig apart. It has the name's id and its unknown words.
    """

    role: str = ""
    direction: str = ""
    usual_direction: str = ""
    camera: str = ""
    is_exact: bool = True
    is_other_thing: bool = False

    @property
    def any_direction(self) -> str:
        return self.direction or self.usual_direction


def _words(name: str) -> str:
    """camelCase and snake_case as words in lower case."""
    name = _TWO_FOR_TO.sub("_to_", _REMARK.sub(" ", name[-200:]))
    return " ".join(_WORD.findall(name)[-12:]).lower()


def _split_direction(text: str) -> tuple[str, str]:
    """The direction that a name states, and the name with the term `pose` in its place."""
    for pattern, direction in _DIRECTIONS:
        if match := re.search(rf"{_START}(?:{pattern})(?=\b|mat)(?! to )", text):
            kept = " ".join(filter(None, match.groups()))
            return direction, f"{text[: match.start()]} {kept} pose {text[match.end() :]}"
    return "", text


def _exact_role(words: list[str]) -> str:
    text = " ".join(words)
    return next((role for role, pattern in _EXACT.items() if re.fullmatch(pattern, text)), "")


def _split_role(words: list[str]) -> tuple[str, list[str]]:
    """The role of a name that has no direction or id, and the words that are no part of it."""
    # In `K_r` and `cameraMatrixR`, the r stands for right and not for rotation.
    if words[-1:] in (["l"], ["r"]) and _exact_role(words[:-1]) in ("K", "distortion"):
        return _exact_role(words[:-1]), words[-1:]
    # In `center_camera_matrix`, the center is a camera of the rig and not a point.
    others = " ".join(words).replace("center", "").split()
    if others != words and _exact_role(others) in _ARRAYS:
        return _exact_role(others), ["center"]
    if role := _exact_role(words):
        return role, []
    text = " ".join(words)
    role = _exact_role(re.findall(_KNOWN, text))
    return role, re.sub(_KNOWN, "", text).split() if role else []


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """The meaning of a key, or of the words before a number in a text."""
    text = _words(name)
    if _OTHER_THING.search(" ".join(text.split()[-6:])):
        return Meaning(is_other_thing=True)
    text, is_inverse = _INVERSE.subn(" ", text)
    direction, text = _split_direction(" ".join(text.split()))
    role, unknown_words = _split_role(_ID.sub(" ", text).split())
    usual = ""
    if role in (TO_CAMERA, TO_WORLD):
        role, usual = "pose", role
    elif role in (*ROTATIONS, *POSITIONS) and (whole := re.search("pose|extrinsic|view", text)):
        usual = TO_WORLD if whole[0] == "pose" else TO_CAMERA
    if is_inverse:
        direction, usual = OPPOSITE[direction], OPPOSITE[usual]
    # Words that stand apart are a sentence or a declaration around the name.
    apart = re.findall(r"[\w.]+", name.lower())
    attached = [word for word in unknown_words if word not in apart]
    is_exact = set(attached) <= {"l", "r", "center"}
    if not is_exact and role not in (*MATRICES, "euler", "distortion"):
        return Meaning()
    if is_inverse and not usual:
        return Meaning()
    return Meaning(role, direction, usual, " ".join(attached + _ID.findall(text)), is_exact)


def names_a_pose(members: dict[str, Any]) -> bool:
    """Whether a dictionary has a pose or a position under a name that the generic reader knows."""
    names = (name for name, value in members.items() if isinstance(value, list | dict))
    return any(meaning_of(name).role in ("pose", *POSITIONS) for name in names)
