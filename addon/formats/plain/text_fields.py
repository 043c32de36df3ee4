"""The fields of free text, where names may be missing or repeated."""

import re
from collections import Counter
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ...core.camera.conventions import Convention
from ..paste.names import MATRICES, Meaning, meaning_of
from ..paste.notations import stated_order
from ..paste.pasted_numbers import Run, values_of
from ..reading.structure import is_pose, role_by_structure
from .fields import COUNTS, LENSES, POSES, Field, has, with_meaning

# How a count of numbers with no names between them can be split into matrices and vectors.
_SPLITS = (
    (9,), (12,), (16,), (9, 3, 3), (9, 9, 3), (9, 12), (12, 9), (9, 16), (16, 9), (12, 16),
    (16, 12), (16, 16),
)  # fmt: skip


def _run_fields(run: Run, convention: Convention) -> list[Field]:
    values = values_of(run.words)
    # Names in a row, and then their numbers in a row: fx fy cx cy.
    names = re.findall(r"\w+", run.before.strip().rpartition("\n")[2])[-len(values) :]
    if len(names) == len(values) > 1:
        pairs = zip(names, values[:, None], strict=True)
        singles = [with_meaning(Field(name, value), meaning_of(name))[0] for name, value in pairs]
        if all(field.role for field in singles):
            return singles
    components = re.findall(r"(?m)\b([xyzw])[^\w\n]*+$", "\n".join([run.before, *run.gaps]))
    if len(values) == 9:
        # A flat 3x3 comes from computer vision, and not from the target engine's memory.
        convention = replace(convention, layout="row-major")
    order = stated_order(run, convention)
    whole = Field(run.name, values, order=order, is_table=run.is_table, text="".join(components))
    fields, role = with_meaning(whole, run.meaning), run.meaning.role
    # Lines after a whole matrix, or after a single number, are something else.
    line_ends = set(accumulate(map(len, run.lines)))
    count = next((count for count in COUNTS.get(role, (1,)) if count in line_ends), len(values))
    is_whole = fields[0].role or role_by_structure(values) == "K"
    if is_whole or not run.name or len(values) in (count, 32):
        return fields
    first = with_meaning(replace(whole, values=values[:count]), run.meaning)
    rest = replace(whole, name="", values=values[count:])
    if role in MATRICES:
        return [*first, rest] if first[0].role else fields
    return [*first, rest] if len(rest.values) >= 9 and len(values) not in (12, 16) else fields


def _as_matrices(fields: list[Field]) -> list[Field]:
    """The fields' numbers as one lens and at most one pose, or nothing if they are not that."""
    values = np.concatenate([[], *(field.values for field in fields)])
    for counts in (counts for counts in _SPLITS if sum(counts) == len(values)):
        pieces = np.split(values, np.cumsum(counts)[:-1])
        roles = [role_by_structure(piece) for piece in pieces]
        if len(counts) == 3:
            roles[1:] = "rvec" if counts[1] == 3 else roles[1], "t"
        elif roles == ["pose"] and not is_pose(values):
            roles = ["projection"]
        if all(roles) and (len(roles) == 1 or sum(role in LENSES for role in roles) == 1):
            name = " and ".join(field.name for field in fields if field.name)
            form = replace(fields[0], name=name, owner=(), meaning=Meaning(is_exact=not name))
            return [replace(form, values=v, role=r) for v, r in zip(pieces, roles, strict=True)]
    return []


def fields_of_runs(runs: list[Run], convention: Convention) -> list[Field]:
    fields = [field for run in runs for field in _run_fields(run, convention)]
    # Where no name gives a lens, the other numbers may be matrices with no names.
    loose = [field for field in fields if not field.role and field.values.any()]
    for pool in ([field for field in loose if len(field.values) >= 9 or not field.name], loose):
        if not has(fields, *LENSES) and (matrices := _as_matrices(pool)):
            fields = [field for field in fields if field not in pool] + matrices
    # Where the text gives the same name again, that field belongs to the next view.
    keys = [(field.name, field.role, field.owner) for field in fields]
    totals, seen = Counter(keys), Counter[object]()
    views = max((n for (_, role, _), n in totals.items() if role in LENSES + POSES), default=1)
    for field, key in zip(fields, keys, strict=True):
        if totals[key] == views > 1:
            field.owner += (f"#{seen[key]}",)
        seen[key] += 1
    return fields
