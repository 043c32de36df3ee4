"""A source as a flat list of named numbers, each with the role that its name and count allow."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.maths.transforms import Array
from ..paste.names import MATRICES, POSITIONS, ROTATIONS, Meaning, meaning_of
from ..reading.members import BOOKKEEPING, as_array, checked_numbers
from ..reading.pictures import PICTURE
from ..reading.structure import best, is_k, is_pose, pixel_lens, role_by_structure

LENSES = ("K", "projection", "view_projection", "fx", "f")
POSES = ("pose", *ROTATIONS, *POSITIONS)
# How many numbers each role may have. Distortion has any count, and any other role has one.
COUNTS = {
    "pose": (16, 12, 6), "view_projection": (16,), "projection": (16, 12), "K": (9, 16, 12, 4),
    "R": (9,), "quaternion": (4,), "size": (2, 3), "principal": (2,), "f": (1, 2),
    **dict.fromkeys(("rvec", "euler", "target", "up", *POSITIONS), (3,)),
}  # fmt: skip
# The role of a term that has another count of numbers than its own.
_BY_COUNT = {("R", 3): "rvec", ("R", 4): "quaternion", ("centre", 2): "principal", ("rvec", 9): "R"}
_DIRECTION = re.compile(r"(?i)(c|w|cam|camera|world)[-_ ]?(2|to)[-_ ]?(c|w|cam|camera|world)")


@dataclass(eq=False)
class Field:
    """Numbers or a text, with their name as it is written.

    `role` is empty if the numbers do not fit the name's `meaning`. `owner` is the path of keys,
    list indices and camera ids that tells whose they are. `order` is the one that the notation
    implies, and `is_table` whether they stand on several lines.
    """

    name: str
    values: Array
    role: str = ""
    owner: tuple[str, ...] = ()
    meaning: Meaning = field(default_factory=Meaning)
    order: str = ""
    is_table: bool = False
    text: str = ""
    is_used: bool = False

    @property
    def title(self) -> str:
        return self.name or f"{len(self.values)} unnamed numbers"


def has(fields: Iterable[Field], *roles: str) -> bool:
    return any(member.role in roles for member in fields)


def _fits(role: str, values: Array) -> bool:
    if role == "distortion":
        return not is_k(values)  # `Kc` is also a name for a camera's K.
    if len(values) not in COUNTS.get(role, (1,)):
        return False
    if role == "K":
        return is_k(values) or (len(values) == 4 and values[:2].min() > 0)
    if role == "pose" and len(values) == 6:
        # These start with a Rodrigues vector, which is at most one turn long.
        return bool(np.linalg.norm(values[:3]) <= 2 * np.pi)
    # Calibration files fill the matrices of absent cameras with zeros.
    return role not in LENSES or bool(values.any())


def _starts_a_stack(role: str, first: Array) -> bool:
    if role == "projection":
        return pixel_lens(best(first, "3x4 projection")) is not None
    if role in ("K", "pose"):
        return is_k(first) if role == "K" else is_pose(first)
    return role in POSES


def with_meaning(bare: Field, meaning: Meaning) -> list[Field]:
    """The field with its name's role if the numbers fit that, or a field for each view's part."""
    role, values = meaning.role, bare.values
    if role in (*LENSES, *POSES):
        checked_numbers(values, repr(bare.name))
    elif not (np.abs(values) < 1e30).all():
        return [bare]
    if len(values) == 1 and re.search(r"(?i)(?<![a-z])(k_?[1-6]|p_?[12])$", bare.name):
        role = "distortion"
    elif role == "distortion" and not meaning.is_exact and len(values) < 4:
        role = ""  # Such as `max_dist`.
    elif role in POSITIONS and role_by_structure(values) == "K":
        role = ""  # Such as `left_eye_intrinsics`.
    elif (role in ("R", "t") or bare.name.startswith("world_mat_")) and is_pose(values):
        role = "pose"
    elif not (role == "rvec" and bare.name.lower().endswith("s")):
        # The nine numbers of `rvecs` are three vectors, and not one matrix.
        role = _BY_COUNT.get((role, len(values)), role)
    owner = (*bare.owner, meaning.camera) if meaning.camera else bare.owner
    named = replace(bare, role=role, meaning=meaning, owner=owner)
    if _fits(role, values):
        return [named]
    for count in COUNTS.get(role, ()):
        is_multiple = len(values) > count and not len(values) % count
        if is_multiple and _starts_a_stack(role, values[:count]):
            parts = enumerate(values.reshape(-1, count))
            return [replace(named, values=part, owner=(*owner, f"#{n}")) for n, part in parts]
    return [replace(named, role="")]


def _unwrapped(name: str, value: Any, owner: tuple[str, ...]) -> Field | None:
    """The field of a value that is one number, vector or matrix, in any of the usual wrappings."""
    order = components = ""
    if isinstance(value, dict):
        members = {key.lower(): member for key, member in value.items()}
        if "elements" in members or "data" in members:
            order = "rows" if "data" in members else "columns"
            value = members.get("data", members.get("elements"))
        elif "x" in members and members.keys() <= set("xyzw"):
            components = "".join(key for key in "xyzw" if key in members)
            value = [members[key] for key in components]
        elif all(key == str(i) and np.isscalar(v) for i, (key, v) in enumerate(members.items())):
            value = list(members.values())
    if (numbers := as_array(value)) is None:
        return None
    is_table = numbers.ndim > 1
    order = order or ("rows" if is_table else "")
    return Field(name, numbers.ravel(), "", owner, order=order, is_table=is_table, text=components)


def _text_role(name: str, text: str) -> str:
    if name.lower() in ("name", "camera"):
        return "name"
    if PICTURE.search(text) and name.lower() in ("image", "img", "file", "path", "rgb"):
        return "picture"
    if name.lower() in ("model", "projection") and as_array(text) is None:
        return "model"
    if (role := meaning_of(name).role) in ("picture", "stereo_eye", "model"):
        return role
    # As in "convention": "camera_to_world".
    return "direction" if _DIRECTION.fullmatch(text) else ""


def _in_section(meaning: Meaning, section: Meaning) -> Meaning:
    """A name's meaning under a key such as "extrinsics", which passes on what it says."""
    if section.is_other_thing or section.role in ("distortion", "euler"):
        return section
    usual = meaning.usual_direction or section.usual_direction
    return replace(meaning, direction=meaning.direction or section.direction, usual_direction=usual)


def _walk(name: str, value: Any, owner: tuple[str, ...], section: Meaning) -> Iterator[Field]:
    own = meaning_of(name)
    meaning = _in_section(own, section)
    if isinstance(value, str) and (role := _text_role(name, value)):
        if not section.is_other_thing:
            yield Field(name, np.zeros(0), role, owner, text=value)
    elif isinstance(value, bool) and own.role == "fisheye":
        yield Field(name, np.array([value], float), "fisheye", owner)
    elif bare := _unwrapped(name, value, owner):
        if not meaning.role and section.role in MATRICES and len(bare.values) > 2:
            meaning = replace(section, camera="" if name.lower() == "matrix" else name)
        if not BOOKKEEPING.fullmatch(name):
            yield from with_meaning(bare, meaning)
    elif isinstance(value, list | dict):
        # A key such as "intrinsics" says what is below it, and any other key says whose that is.
        is_distortion = own.role == "distortion" and "dist" in name.lower()
        if is_distortion or own.role in (*MATRICES, "size", "euler"):
            owner += (own.camera,) if own.camera else ()
            section = replace(meaning, camera="")
        elif name:
            owner += (name,)
            is_other_thing = own.is_other_thing or own.role == "target"
            section = _in_section(Meaning(is_other_thing=is_other_thing), section)
        if PICTURE.search(name):
            yield Field(name, np.zeros(0), "picture", owner, text=name)
        if isinstance(value, dict):
            for key, member in value.items():
                yield from _walk(key, member, owner, section)
        else:
            for index, item in enumerate(value):
                item_name = name if name and _unwrapped(name, item, owner) else ""
                yield from _walk(item_name, item, (*owner, f"#{index}"), section)


def fields_of(document: Any) -> list[Field]:
    return list(_walk("", document, (), Meaning()))
