"""The fields of free text, where names may be missing or repeated."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ...core.camera.conventions import Convention
from ...core.maths.transforms import Array
from ..paste.names import MATRICES, meaning_of
from ..paste.notations import stated_order
from ..paste.pasted_numbers import Run, values_of
from ..reading.structure import best, is_k, is_pose, is_projection, misfit, out_of_square
from .fields import COUNTS, LENSES, POSES, Field, has, with_meaning

# How a count of numbers with no names between them can be split into matrices and vectors.
_SPLITS: dict[int, list[tuple[int, ...]]] = {
    15: [(9, 3, 3)],
    21: [(9, 9, 3), (9, 12), (12, 9)],
    25: [(9, 16), (16, 9)],
    28: [(12, 16), (16, 12)],
    32: [(16, 16)],
}


def role_by_structure(values: Array) -> str:
    """The role that numbers with no name can have."""
    if len(values) not in (9, 12, 16) or not (np.abs(values) < 1e30).all():
        return ""
    if is_k(values) and best(values, "K")[:2, 2].all():
        return "K"
    if len(values) == 9:
        return "R" if out_of_square(values.reshape(3, 3)) < 0.02 else ""
    if len(values) == 12:
        return "pose" if out_of_square(best(values, "pose")) < 0.02 else "projection"
    is_affine = misfit(best(values, "pose"), "pose") < 1e-3
    return "pose" if is_affine and not is_projection(values) else "projection"


def _run_fields(run: Run, convention: Convention) -> Iterator[Field]:
    values = values_of(run.words)
    # Names in a row, and then their numbers in a row: fx fy cx cy.
    names = re.findall(r"\w+", run.before.strip().rpartition("\n")[2])[-len(values) :]
    if len(names) == len(values) > 1 and all(meaning_of(name).role for name in names):
        for name, value in zip(names, values, strict=True):
            yield from with_meaning(Field(name, np.array([value])), meaning_of(name))
        return
    components = re.findall(r"(?m)\b([xyzw])[^\w\n]*+$", "\n".join([run.before, *run.gaps]))
    if len(values) == 9:
        # A flat 3x3 comes from computer vision, and not from the target engine's memory.
        convention = replace(convention, layout="row-major")
    order = stated_order(run.before, run.gaps, convention)
    whole = Field(run.name, values, order=order, is_table=run.is_table, text="".join(components))
    fields, role = with_meaning(whole, run.meaning), run.meaning.role
    # Lines after a whole matrix, or after a single number, are something else.
    line_ends = set(accumulate(map(len, run.lines)))
    count = next((count for count in COUNTS.get(role, (1,)) if count in line_ends), len(values))
    if run.name and not fields[0].role and count < len(values):
        first = with_meaning(replace(whole, values=values[:count]), run.meaning)
        rest = replace(whole, name="", values=values[count:])
        if role in MATRICES:
            fits = bool(first[0].role) and len(values) != 32
        else:
            fits = len(rest.values) >= 9 and len(values) not in (12, 16, 32)
        fields = [*first, rest] if fits else fields
    yield from fields


def _split(whole: Field) -> list[Field]:
    for counts in _SPLITS.get(len(whole.values), [(len(whole.values),)]):
        pieces = np.split(whole.values, np.cumsum(counts)[:-1])
        roles = [role_by_structure(piece) for piece in pieces]
        if len(counts) == 3:
            roles[1:] = "rvec" if counts[1] == 3 else roles[1], "t"
        elif roles == ["pose"] and not is_pose(whole.values):
            roles = ["projection"]
        if all(roles) and (len(roles) == 1 or sum(role in LENSES for role in roles) == 1):
            return [
                replace(whole, values=piece, role=role)
                for piece, role in zip(pieces, roles, strict=True)
            ]
    return []


def _with_unnamed_matrices(fields: list[Field]) -> list[Field]:
    """In a text where no name gives a lens, split the other numbers into matrices."""
    loose = [field for field in fields if not field.role and field.values.any()]
    for pool in ([field for field in loose if len(field.values) >= 9 or not field.name], loose):
        if pool and not has(fields, LENSES):
            values = np.concatenate([field.values for field in pool])
            if matrices := _split(
                Field("", values, order=pool[0].order, is_table=pool[0].is_table)
            ):
                used = set(pool)
                return [field for field in fields if field not in used] + matrices
    return fields


def fields_of_runs(runs: list[Run], convention: Convention) -> list[Field]:
    """Where the text gives the same name again, that field belongs to the next view."""
    fields = _with_unnamed_matrices([f for run in runs for f in _run_fields(run, convention)])
    keys = [(field.name, field.role, field.owner) for field in fields]
    totals, seen = Counter(keys), Counter[object]()
    views = max((n for (_, role, _), n in totals.items() if role in LENSES + POSES), default=1)
    for index, (field, key) in enumerate(zip(fields, keys, strict=True)):
        if totals[key] == views > 1:
            fields[index] = replace(field, owner=(*field.owner, f"#{seen[key]}"))
        seen[key] += 1
    return fields
