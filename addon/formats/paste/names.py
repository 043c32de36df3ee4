"""What a name says about its numbers, in pasted text and in JSON, YAML, XML, TOML and NPZ.

A name is one term from the table. It may also state a direction, as `c2w` or `T_cam_imu` do, and
say which camera it is of, as `K_left` does. A name with two unrelated terms means nothing.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from ..reading.calibration import OPPOSITE, TO_CAMERA, TO_WORLD

# The terms for each role. Their words may also be run together, and end in a plural s.
_TERMS = {
    "view_projection": "model view projection, world view projection, view projection, vp, "
    "projection view, clip from world, world to clip, full projection transform",
    "projection": "projection, clip from view, view to clip, camera to clip, world mat",
    "fx": "f x, fl x, focal x, focal length x", "fy": "f y, fl y, focal y, focal length y",
    "cx": "c x, pp x, principal point x, center x", "cy": "c y, pp y, principal point y, center y",
    "f": "focal length, focal", "principal": "principal point, pp, optical center, optical centre",
    "model": "distortion model, camera model, distortion type, model type, camera type",
    "fisheye": "fisheye model, fisheye", "distortion": "distortion, dist, kc", "skew": "skew",
    "sensor": "sensor width", "width": "width, resolution x", "height": "height, resolution y",
    "near": "z near, near, clip start", "far": "z far, far, clip end", "stereo_eye": "stereo eye",
    "picture": "file path, file name, image name, img name, image path, img path",
    "rvec": "rvec, rotation vector, rodrigues, axis angle", "quaternion": "qvec, quaternion, quat",
    "euler": "euler angle, euler, rpy, ypr, roll pitch yaw, yaw pitch roll, angles",
    "t": "tvec, translation, trans", "position": "position, pos, location, eye",
}  # fmt: skip
# One of these may stand beside a more specific term, as in `extrinsic_rotation`. Two rows are
# poses whose term implies a direction.
_GENERAL_TERMS = {
    "size": "size, resolution, wh",
    "centre": "centre, center",
    "R": "rotation, rot, orientation, rectification",
    "K": "intrinsic, calibration matrix, ks, kk",
    TO_CAMERA: "model view, world view, view, extrinsic, r t",
    TO_WORLD: "pose, matrix world, world matrix, camera transform, global transform, "
    "world transform",
    "pose": "transformation, transform",
}
# These count only in a name that has no other term, as they are also ordinary words and letters.
_SHORT_TERMS = {
    "k": "K", "m": "K", "r": "R", "q": "quaternion", "t": "t", "c": "centre", "v": TO_CAMERA,
    "p": "projection", "d": "distortion", "f": "f", "fu": "fx", "fv": "fy", "cu": "cx", "cv": "cy",
    "u 0": "cx", "v 0": "cy", "w": "width", "h": "height", "s": "size", "frame": "frame",
}  # fmt: skip
# These count only as a whole name: `target_pose` is that of a calibration target.
_WHOLE_NAMES = {"target": "target", "look at": "target", "at": "target", "up": "up"}
ROTATIONS, POSITIONS = ("R", "rvec", "quaternion"), ("t", "centre", "position")
MATRICES = ("pose", "view_projection", "projection", "K", *ROTATIONS, *POSITIONS)
_SPELLINGS = {"proj": "projection", "vec": "vector", "cam": "camera", "inv": "inverse"}
_FILLER = {
    "camera", "matrix", "matrices", "mat", "mtx", "image", "img", "vector", "vectors", "coefs",
    "coefficients", "coeffs", "coeff", "parameters", "params", "radial", "tangential", "plane",
    "clip", "of", "in", "px", "pixels", "normalized", "xyzw", "wxyz", "world", "frame", "cv",
    "inverse", "inverted",
}  # fmt: skip
# With one of these, a name is about something other than the camera.
_NOT_A_CAMERA = {
    "board", "chessboard", "pattern", "square", "roi", "error", "errors", "std", "velo", "lidar",
    "object", "objects", "obj", "lights", "light", "shadow", "prev", "previous", "new", "optimal",
    "target", "points", "landmarks", "markers",
}  # fmt: skip

_EYE = r"(?:camera|cam|c|view|eye|local)"
_WORLD = r"(?:world|w|imu|body|b|base|rig|map|global|ego|vehicle)"
_TWO_AS_TO = re.compile(rf"(?i)(?:(?<=cam)|(?<=[acdwe]))2(?={_WORLD}s?(?![a-z])|{_EYE}s?(?![a-z]))")
# Robotics writes T_a_b or a_T_b for the map from b to a. Groups hold the rest of the name.
_DIRECTIONS = (
    (rf"([rtq]) {_EYE}( \d+)? {_WORLD}|{_EYE}( \d+)? ([rtq]) {_WORLD}|cw|camera imu", TO_CAMERA),
    (rf"([rtq]) {_WORLD} {_EYE}|{_WORLD} ([rtq]) {_EYE}|wc|bs|bc", TO_WORLD),
    (rf"{_WORLD} (?:to|2) {_EYE}s?|{_EYE}( \d+)? from {_WORLD}", TO_CAMERA),
    (rf"{_EYE}( \d+)? (?:to|2) {_WORLD}s?|{_WORLD} from {_EYE}", TO_WORLD),
)
_PATTERNS = {
    role: re.compile(rf"\b(?:{terms.replace(', ', '|').replace(' ', ' ?')})s?\b")
    for role, terms in (_TERMS | _GENERAL_TERMS).items()
}
_WORDS = {*re.findall(r"\w+", " ".join([*_TERMS.values(), *_GENERAL_TERMS.values()]))}
_WORDS |= {*_SHORT_TERMS, *_FILLER, *_SPELLINGS, "fx", "fy", "cx", "cy", "ppx", "ppy", "rt"}
_WORDS |= {"left", "right", "imu", "local", "look", "at", "target", "up"}
_LONG_WORDS = sorted((word for word in _WORDS if len(word) > 2), key=lambda w: (-len(w), w))
_RUN_TOGETHER = re.compile(rf"(?:{'|'.join(_LONG_WORDS)})(?:s$)?|to|at$")
_CAMERA_MATRIX = re.compile(r"camera (\d+ )?(matri|mtx)|(?<!\b[rtp] )\bmtx")
_CAMERA_IDS = re.compile(r"((\d++|left|right|rect|colou?r|rgb|depth|[lr])\b ?)*+")


@dataclass(frozen=True)
class Meaning:
    """The role of a name's numbers, and what else the name says. An unknown name has no role.

    `direction` is one that the name states, and `usual_direction` one that its term implies.
    `camera` is the rest of the name, and `has_unknown_words` if that is more than a camera's id.
    """

    role: str = ""
    direction: str = ""
    usual_direction: str = ""
    camera: str = ""
    has_unknown_words: bool = False
    is_other_thing: bool = False

    @property
    def any_direction(self) -> str:
        return self.direction or self.usual_direction


def _tokens(word: str) -> list[str]:
    """camelCase, snake_case and words run together, as single words in lower case."""
    tokens: list[str] = []
    for token in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", _TWO_AS_TO.sub("_to_", word)):
        short = re.fullmatch(r"([rtq])(cw|wc|bc)", token.lower())
        parts = short.groups() if short else _RUN_TOGETHER.findall(token.lower())
        tokens += parts if "".join(parts) == token.lower() else [token.lower()]
    return [_SPELLINGS.get(token, token) for token in tokens]


def _name_tokens(phrase: str) -> list[str]:
    """The tokens of a key, or of the words before a number without the prose among them."""
    # A type, or the "width x height" that explains a size, is no part of the name.
    phrase = re.sub(r"(?i)\b(d?mat|matrix|float)[34](x[34])?[fd]?\b", " ", phrase[-200:])
    phrase = re.sub(r"(?i)\(width\W{1,3}x?\W?height\)", " ", phrase)
    words = [_tokens(word) for word in re.findall(r"[\w.]+", phrase.replace("m2c", "object"))[-12:]]
    tokens: list[str] = []
    for index, word in enumerate(words):
        is_near_end = index >= len(words) - 3 and not _NOT_A_CAMERA.isdisjoint(word)
        is_known = any(token in _WORDS or token.removesuffix("s") in _WORDS for token in word)
        if is_known or is_near_end or len(words) == 1 or re.fullmatch(r"\d+|cw|wc", "".join(word)):
            tokens += word
    return tokens


def _without_direction(text: str) -> tuple[str, str]:
    for pattern, direction in _DIRECTIONS:
        if match := re.search(rf"\b(?:{pattern})\b", text):
            kept = " ".join(filter(None, match.groups()))
            return f"{text[: match.start()]}{kept}{text[match.end() :]}", direction
    return text, ""


def _without_terms(text: str, has_direction: bool) -> tuple[str, list[str]]:
    """The words that are no term, and the roles of the terms with the most specific first."""
    roles = []
    for role, pattern in _PATTERNS.items():
        text, count = pattern.subn("", text)
        if count:
            roles.append(role)
    if has_direction:
        roles.append("pose")
    if not roles and _CAMERA_MATRIX.search(text):
        roles.append("K")
    # A short term may also repeat the other term, or name a part of a pose.
    for word in re.findall(r"^[uv] 0$|\w+", text):
        role = _SHORT_TERMS.get(word, "")
        is_pose_part = word in "rtqc" and {*roles} <= {TO_CAMERA, TO_WORLD, "pose"}
        if role and (not roles or role in roles or is_pose_part):
            text = re.sub(rf"\b{word}\b", "", text, count=1)
            roles.insert(0, role)
    return text, roles


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    tokens = _name_tokens(name)
    if role := _WHOLE_NAMES.get(" ".join(token for token in tokens if token not in _FILLER), ""):
        return Meaning(role)
    if not _NOT_A_CAMERA.isdisjoint(tokens):
        return Meaning(is_other_thing=True)
    rest, direction = _without_direction(" ".join(tokens))
    rest, roles = _without_terms(rest, bool(direction))
    if not roles or not {*roles} <= {roles[0], *_GENERAL_TERMS}:
        return Meaning()
    role = "pose" if roles[0] in (TO_CAMERA, TO_WORLD) else roles[0]
    usual = next((implied for implied in (TO_WORLD, TO_CAMERA) if implied in roles), "")
    if role in ROTATIONS and re.search(r"\b(deg|degrees|angle)\b", rest):
        role = "euler"
    if re.search(r"\b(inverse|inverted)\b", rest):
        if not (direction or usual):
            return Meaning()
        direction, usual = OPPOSITE[direction], OPPOSITE[usual]
    camera = " ".join(word for word in rest.split() if word not in _FILLER)
    has_unknown_words = not _CAMERA_IDS.fullmatch(camera)
    # Many things have a width, so a plain number's name may only add which camera it is of.
    if has_unknown_words and role not in (*MATRICES, "euler", "distortion"):
        return Meaning()
    return Meaning(role, direction, usual, camera, has_unknown_words)


def names_a_pose(names: Iterable[str]) -> bool:
    return any(meaning_of(name).role in ("pose", *POSITIONS) for name in names)
