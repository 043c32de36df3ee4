"""What a name says about its numbers, in pasted text and in JSON, YAML, XML, TOML and NPZ.

A name is one term from the table. It may also state a direction, as `c2w` or `T_cam_imu` do, and
say which camera it is of, as `K_left` does. A name with two unrelated terms means nothing.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from ..reading.calibrated import TO_CAMERA, TO_WORLD

# The terms for each role. The first two rows are poses whose term implies a direction.
_TERMS = {
    TO_CAMERA: "view, v, model view, world view, extrinsic, rt",
    TO_WORLD: "pose, matrix world, world matrix, camera transform, global transform, "
    "world transform",
    "pose": "transform, transformation",
    "view_projection": "view projection, projection view, model view projection, "
    "world view projection, vp, clip from world, world to clip, full projection transform",
    "projection": "projection, p, clip from view, view to clip, camera to clip, world mat",
    "K": "k, ks, kk, m, intrinsic, calibration matrix",
    "R": "r, rot, rotation, orientation, rectification",
    "rvec": "rvec, rotation vector, rodrigues, axis angle",
    "quaternion": "q, qvec, quat, quaternion",
    "euler": "euler, euler angle, rpy, ypr, roll pitch yaw, yaw pitch roll, angles",
    "t": "t, tvec, trans, translation",
    "centre": "c, centre, center",
    "position": "position, pos, location, eye",
    "distortion": "d, dist, distortion, kc",
    "f": "f, focal, focal length",
    "fx": "fx, fu, fl x, focal x, focal length x",
    "fy": "fy, fv, fl y, focal y, focal length y",
    "principal": "principal point, pp, optical center, optical centre",
    "cx": "cx, cu, ppx, u 0, principal point x, center x",
    "cy": "cy, cv, ppy, v 0, principal point y, center y",
    "skew": "skew",
    "fisheye": "fisheye, fisheye model",
    "sensor": "sensor width",
    "width": "width, w, resolution x",
    "height": "height, h, resolution y",
    "size": "size, s, resolution, wh",
    "near": "near, znear, z near, clip start",
    "far": "far, zfar, z far, clip end",
    "frame": "frame",
    "picture": "file path, file name, image name, img name, image path, img path",
    "stereo_eye": "stereo eye",
    "model": "distortion model, camera model, distortion type, model type, camera type",
}
# These count only as a whole name: `target_pose` is that of a calibration target.
_WHOLE_NAMES = {"target": "target", "lookat": "target", "at": "target", "up": "up"}
ROTATIONS, POSITIONS = ("R", "rvec", "quaternion"), ("t", "centre", "position")
MATRICES = ("pose", "view_projection", "projection", "K", *ROTATIONS, *POSITIONS)
# A general term may stand beside a more specific one, as in `extrinsic_rotation`.
_PARTS = {
    "pose": (*ROTATIONS, *POSITIONS, "euler"),
    "R": ("rvec", "quaternion", "euler", "t"),
    "K": ("f", "fx", "fy", "principal", "cx", "cy", "skew", "distortion", "width", "height"),
    "f": ("fx", "fy"),
    "principal": ("cx", "cy"),
    "size": ("width", "height"),
    "centre": ("position",),
}
_ROLES = {
    term.replace(" ", ""): role for role, terms in _TERMS.items() for term in terms.split(",")
}
_SPELLINGS = {"proj": "projection", "vec": "vector", "cam": "camera", "inv": "inverse"}
_FILLER = {
    "camera", "matrix", "matrices", "mat", "mtx", "image", "img", "vector", "vectors", "coefs",
    "coefficients", "coeffs", "coeff", "parameters", "params", "radial", "tangential", "plane",
    "clip", "of", "in", "px", "pixels", "normalized", "xyzw", "wxyz", "world",
}  # fmt: skip
_INVERSE = {"inverse", "inverted"}
# With one of these, a name is about something other than the camera.
_NOT_A_CAMERA = {
    "board", "chessboard", "pattern", "square", "roi", "error", "errors", "std", "velo", "lidar",
    "object", "objects", "obj", "lights", "light", "shadow", "prev", "previous", "new", "optimal",
    "target", "points", "landmarks", "markers",
}  # fmt: skip
_CAMERA_ID = re.compile(r"\d+|left|right|rect|colou?r|rgb|depth|[lr]")

_EYE = r"(?:camera|cam|c|view|eye|local)"
_WORLD = r"(?:world|w|imu|body|b|base|rig|map|global|ego|vehicle)"
_TWO_AS_TO = re.compile(rf"(?i)(?:(?<=cam)|(?<=[acdwe]))2(?={_WORLD}(?![a-z])|{_EYE}(?![a-z]))")
# Robotics writes T_a_b or a_T_b for the map from b to a. Groups hold the rest of the name.
_DIRECTIONS = (
    (rf"([rtq]) {_EYE}( \d+)? {_WORLD}|{_EYE}( \d+)? ([rtq]) {_WORLD}|cw|camera imu", TO_CAMERA),
    (rf"([rtq]) {_WORLD} {_EYE}|{_WORLD} ([rtq]) {_EYE}|wc|bs|bc", TO_WORLD),
    (rf"{_WORLD} (?:to|2) {_EYE}|{_EYE}( \d+)? from {_WORLD}", TO_CAMERA),
    (rf"{_EYE}( \d+)? (?:to|2) {_WORLD}|{_WORLD} from {_EYE}", TO_WORLD),
)
_WORDS = {*re.findall(r"\w+", " ".join(_TERMS.values())), *_FILLER, *_INVERSE, *_SPELLINGS}
_WORDS |= {"from", "left", "right", "imu", "local", "look", "up", "target", "at"}
_LONG_WORDS = sorted((word for word in _WORDS if len(word) > 2), key=lambda w: (-len(w), w))
_RUN_TOGETHER = re.compile(rf"(?:{'|'.join(_LONG_WORDS)})(?:s$)?|to")
_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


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


def _tokens(word: str) -> list[str]:
    """camelCase, snake_case and words run together, as single words in lower case."""
    tokens: list[str] = []
    for token in map(str.lower, _TOKEN.findall(_TWO_AS_TO.sub("_to_", word))):
        if short := re.fullmatch(r"([rtq])(cw|wc|bc)", token):
            tokens += short.groups()
        else:
            parts = _RUN_TOGETHER.findall(token)
            tokens += parts if "".join(parts) == token else [token]
    return [_SPELLINGS.get(token, token) for token in tokens]


def _name_tokens(phrase: str) -> list[str]:
    """The tokens of a key, or of the words before a number without the prose among them."""
    phrase = re.sub(r"(?i)\b(d?mat|matrix|float)[34](x[34])?[fd]?\b", " ", phrase[-200:])
    phrase = re.sub(r"(?<=[cw]2[cw])s\b", "", phrase.replace("m2c", "object"))
    words = [_tokens(word) for word in re.findall(r"[\w.]+", phrase)[-12:]]
    if len(words) == 1:
        return words[0]
    tokens: list[str] = []
    for index, word in enumerate(words):
        is_near_end = index >= len(words) - 3 and not _NOT_A_CAMERA.isdisjoint(word)
        is_known = any(token in _WORDS or token.removesuffix("s") in _WORDS for token in word)
        if is_known or is_near_end or re.fullmatch(r"\d+|[rtq]?(cw|wc)", "".join(word)):
            tokens += word
    return tokens


def _without_direction(tokens: list[str]) -> tuple[list[str], str]:
    text = " ".join(tokens)
    for pattern, direction in _DIRECTIONS:
        if match := re.search(rf"\b(?:{pattern})\b", text):
            rest = text[: match.start()], *filter(None, match.groups()), text[match.end() :]
            return " ".join(rest).split(), direction
    return tokens, ""


def _terms(tokens: list[str]) -> tuple[list[str], list[str]]:
    """The table's terms of more than one letter among the tokens, and the other tokens."""
    terms, rest, start = [], [], 0
    while start < len(tokens):
        for length in (3, 2, 1):
            phrase = "".join(tokens[start : start + length])
            term = phrase if phrase in _ROLES or len(phrase) < 4 else phrase.removesuffix("s")
            if term in _ROLES and len(term) > 1:
                terms.append(term)
                break
        else:
            rest.append(tokens[start])
        start += length
    return terms, rest


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    tokens = _name_tokens(name)
    if role := _WHOLE_NAMES.get("".join(token for token in tokens if token not in _FILLER), ""):
        return Meaning(role)
    if not _NOT_A_CAMERA.isdisjoint(tokens):
        return Meaning(is_other_thing=True)
    tokens, direction = _without_direction(tokens)
    terms, rest = _terms(tokens)
    if direction or len(terms) > 1:
        # These only qualify another term, as in `view0_intrinsics` and `extrinsic_cv`.
        terms = [term for term in terms if term not in ("view", "frame", "cv")]
    listed = [_ROLES[term] for term in terms] + (["pose"] if direction else [])
    implied = {role for role in listed if role in (TO_CAMERA, TO_WORLD)}
    roles = {"pose" if role in implied else role for role in listed}
    if not roles and re.search(r"camera (\d+ )?(matri|mtx)|(?<!\b[rtp] )\bmtx", " ".join(rest)):
        roles = {"K"}
    # A single letter is a term if it is the only one, repeats it, or names a part of a pose.
    for letter in [token for token in rest if token in _ROLES]:
        if not roles or _ROLES[letter] in roles or (roles == {"pose"} and letter in "rtqc"):
            rest.remove(letter)
            implied |= {TO_CAMERA} if letter == "v" else set()
            roles.add("pose" if letter == "v" else _ROLES[letter])
    specific = [r for r in roles if all(r in _PARTS.get(other, ()) for other in roles - {r})]
    if len(specific) != 1:
        return Meaning()
    role, usual = specific[0], implied.pop() if len(implied) == 1 else ""
    if role in ROTATIONS and not {"deg", "degrees", "angle"}.isdisjoint(rest):
        role = "euler"
    if not _INVERSE.isdisjoint(rest):
        if not (direction or usual):
            return Meaning()
        opposite = {TO_CAMERA: TO_WORLD, TO_WORLD: TO_CAMERA, "": ""}
        direction, usual = opposite[direction], opposite[usual]
    camera = [token for token in rest if token not in _FILLER | _INVERSE]
    has_unknown_words = not all(map(_CAMERA_ID.fullmatch, camera))
    # Many things have a width, so a plain number's name may only add which camera it is of.
    if has_unknown_words and role not in (*MATRICES, "euler"):
        return Meaning()
    return Meaning(role, direction, usual, " ".join(camera), has_unknown_words)


def names_a_pose(names: list[str]) -> bool:
    return any(meaning_of(name).role in ("pose", *POSITIONS) for name in names)
