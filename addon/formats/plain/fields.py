"""A source as a flat list of named numbers, each with the role that its name and count allow."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..paste.names import MATRICES, POSITIONS, ROTATIONS, Meaning, meaning_of
from ..reading.imported import PICTURE
from ..reading.members import BOOKKEEPING, as_array
from ..reading.structure import best, is_k, is_pose, pixel_lens

LENSES = ("K", "projection", "view_projection", "fx", "f")
POSES = ("pose", *ROTATIONS, *POSITIONS)
# How many numbers each role may have. Any other role has one.
COUNTS = {
    "pose": (16, 12, 6), "view_projection": (16,), "projection": (16, 12), "K": (9, 16, 12, 4),
    "R": (9,), "quaternion": (4,), "size": (2, 3), "principal": (2,), "f": (1, 2),
    **dict.fromkeys(("rvec", "euler", "target", "up", *POSITIONS), (3,)),
}  # fmt: skip
_TEXTS = ("picture", "name", "stereo_eye", "model", "direction")
# The role of a term that has another count of numbers than its own.
_BY_COUNT = {
    ("R", 3): "rvec", ("R", 4): "quaternion", ("R", 12): "pose", ("R", 16): "pose",
    ("t", 12): "pose", ("t", 16): "pose", ("centre", 2): "principal", ("rvec", 9): "R",
}  # fmt: skip
_COEFFICIENT = re.compile(r"(?i)(?<![a-z])(k_?[1-6]|p_?[12])$")


@dataclass(frozen=True, eq=False)
class Field:
    """Numbers or a text, with their name as it is written.

    `role` is empty if the numbers do not fit the name's `meaning`. `owner` is the path of keys,
    list indices and camera ids that tells whose they are. `order` is the one that the notation
    implies, and `is_table` whether they stand on several lines.
    """

    name: str
    values: Array = field(default_factory=lambda: np.zeros(0))
    role: str = ""
    meaning: Meaning = field(default_factory=Meaning)
    owner: tuple[str, ...] = ()
    order: str = ""
    is_table: bool = False
    text: str = ""

    @property
    def title(self) -> str:
        return self.name or f"{len(self.values)} unnamed numbers"


def has(fields: Iterable[Field], roles: Iterable[str]) -> bool:
    return not {field.role for field in fields}.isdisjoint(roles)


def _one_for_each_view(role: str, values: Array) -> list[Array]:
    """The numbers for each view, where one name stands for a stack of matrices or vectors."""
    for count in COUNTS.get(role, ()):
        if len(values) > count and not len(values) % count:
            pieces = list(values.reshape(-1, count))
            if role == "projection":
                fits = pixel_lens(best(pieces[0], "3x4 projection")) is not None
            else:
                fits = {"K": is_k, "pose": is_pose}.get(role, lambda _: role in POSES)(pieces[0])
            if fits:
                return pieces
    return []


def with_meaning(bare: Field, meaning: Meaning) -> list[Field]:
    """The field with the name's role if its numbers fit that, or one field for each view."""
    role, values, name = meaning.role, bare.values, bare.name
    if not (np.abs(values) < 1e30).all():
        if role in (*LENSES, *POSES):
            raise ClipspaceError(
                f"{name!r} has a number that is not finite in float32. Check the numbers."
            )
        return [bare]
    if len(values) == 1 and _COEFFICIENT.search(name):
        camera = re.findall(r"\d+|left|right", name[:-1].lower())[:1]
        return [replace(bare, role="distortion", owner=(*bare.owner, *camera))]
    owner = (*bare.owner, meaning.camera) if meaning.camera else bare.owner
    named = replace(bare, meaning=meaning, owner=owner)
    # Four translations or three rotation vectors are as many numbers as one matrix.
    other = _BY_COUNT.get((role, len(values)), role)
    if is_pose(values) if other == "pose" else other != "R" or not name.lower().endswith("s"):
        role = other
    fits = len(values) in COUNTS.get(role, (1,)) or role == "distortion"
    if fits and role == "K":
        fits = is_k(values) or (len(values) == 4 and values[:2].min() > 0)
    if role == "pose" and len(values) == 6:
        # These start with a Rodrigues vector, which is at most one turn long.
        fits = bool(np.linalg.norm(values[:3]) <= 2 * np.pi)
    if fits:
        # Calibration files fill the matrices of absent cameras with zeros.
        return [replace(named, role="" if role in LENSES and not values.any() else role)]
    return [
        replace(named, role=role, values=piece, owner=(*owner, f"#{index}"))
        for index, piece in enumerate(_one_for_each_view(role, values))
    ] or [named]


def _unwrapped(name: str, value: Any, owner: tuple[str, ...]) -> Field | None:
    """The field of a value that is one number, vector or matrix, in any of the usual wrappings."""
    order = components = ""
    if isinstance(value, dict):
        members = {key.lower(): member for key, member in value.items()}
        if "data" in members and as_array(members["data"]) is not None:
            value, order = members["data"], "rows"
        elif "elements" in members:
            value, order = members["elements"], "columns"
        elif "x" in members and members.keys() <= set("xyzw"):
            components = "".join(key for key in "xyzw" if key in members)
            value = [members[key] for key in components]
        elif all(key == str(i) and np.isscalar(v) for i, (key, v) in enumerate(members.items())):
            value = list(members.values())
    if (numbers := as_array(value)) is None:
        return None
    is_table = numbers.ndim > 1
    order = order or ("rows" if is_table else "")
    return Field(
        name, numbers.ravel(), owner=owner, order=order, is_table=is_table, text=components
    )


def _text_role(name: str, text: str) -> str:
    if name.lower() in ("name", "camera"):
        return "name"
    if PICTURE.search(text) and name.lower() in ("image", "img", "file", "path", "rgb"):
        return "picture"
    if name.lower() in ("model", "projection"):
        return "model" if as_array(text) is None else ""
    # As in "convention": "camera_to_world".
    if re.fullmatch(r"(?i)(c|w|cam|camera|world)[-_ ]?(2|to)[-_ ]?(c|w|cam|camera|world)", text):
        return "direction"
    return meaning_of(name).role


def _in_section(meaning: Meaning, section: Meaning, name: str, count: int) -> Meaning:
    """A name's meaning under a key such as "extrinsics", which passes on what it says."""
    if section.is_other_thing or section.role in ("distortion", "euler"):
        return section
    if not meaning.role and section.role in MATRICES and count > 2:
        return replace(section, camera="" if name.lower() == "matrix" else name)
    return replace(
        meaning,
        direction=meaning.direction or section.direction,
        usual_direction=meaning.usual_direction or section.usual_direction,
    )


def _walk(name: str, value: Any, owner: tuple[str, ...], section: Meaning) -> Iterator[Field]:
    meaning = meaning_of(name)
    if isinstance(value, str) and (role := _text_role(name, value)) in _TEXTS:
        yield Field(name, role=role, owner=owner, text=value)
    elif isinstance(value, bool) and meaning.role == "fisheye":
        yield Field(name, np.array([value], float), "fisheye", owner=owner)
    elif bare := _unwrapped(name, value, owner):
        if not BOOKKEEPING.fullmatch(name):
            yield from with_meaning(bare, _in_section(meaning, section, name, len(bare.values)))
    elif isinstance(value, list | dict):
        # A key such as "intrinsics" says what is below it, and any other key says whose that is.
        if meaning.role in (*MATRICES, "distortion", "size", "euler"):
            owner += (meaning.camera,) if meaning.camera else ()
            section = replace(_in_section(meaning, section, name, 0), camera="")
        elif name:
            owner += (name,)
            section = _in_section(Meaning(is_other_thing=meaning.is_other_thing), section, name, 0)
        if PICTURE.search(name):
            yield Field(name, role="picture", owner=owner, text=name)
        if isinstance(value, dict):
            for key, member in value.items():
                yield from _walk(key, member, owner, section)
        else:
            for index, item in enumerate(value):
                item_name = name if _unwrapped(name, item, owner) else ""
                yield from _walk(item_name, item, (*owner, f"#{index}"), section)


def fields_of(document: Any) -> list[Field]:
    return list(_walk("", document, (), Meaning()))
