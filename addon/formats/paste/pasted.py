"""Matrices and cameras from pasted text."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...core.camera.conventions import Convention
from ...core.diagnose.diagnosis import Given
from ...core.errors import ClipspaceError
from ..files import read_text
from ..labelled.assembling import assemble
from ..labelled.entries import COUNTS, Entry, by_count, labelled, numbered
from ..labelled.hints import Hints
from ..labelled.labels import MATRICES, TO_WORLD, Label, label_of
from ..labelled.sequences import Imported
from ..labelled.structure import arranged, best, is_symmetric, misfit, order_shown
from .notations import MAX_CHARACTERS, cleaned, stated_order
from .pasted_numbers import Run, readings, rounding_of, values_of

T = TypeVar("T")

# Clipspace's own code states the size in a comment.
_SIZE = re.compile(r"\bwidth\W{1,4}(\d{1,5})\W{1,12}height\W{1,4}(\d{1,5})", re.IGNORECASE)
_REASONS = {
    "flag": "as asked",
    "notation": "as its notation has it",
    "structure": "as its structure shows",
    "pair": "as one engine writes both matrices the same way",
    "guess": "but that is ambiguous: set the order if it is wrong",
}


@dataclass(frozen=True, eq=False)
class Pasted(Given):
    """`note` says how the numbers were read, and `decided_by` is a key of `_REASONS`."""

    note: str
    order: str
    decided_by: str


def _json_runs(text: str) -> list[Run]:
    """The matrices of a JSON object or an export's first view, whose header is full of numbers."""
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        document = json.loads(text, parse_float=str, parse_int=str)
        members = document["views"][0] if "views" in document else document
        order = "<Matrix" if document["convention"]["layout"] == "row-major" else "mat4"
        return [
            Run(name, label_of(name), order, [[str(float(v)) for v in members[name]]])
            for name in ("view", "projection", "view_projection", "mvp")
            if name in members
        ]
    return []


def _one_reading(text: str, read: Callable[[list[Run]], T]) -> tuple[T, list[str]]:
    """Read with decimal points and with decimal commas, of which exactly one must work."""
    bare = cleaned(text)
    runs = _json_runs(text)
    results, errors = {}, []
    for mark, found in ({"point": runs} if runs else readings(bare)).items():
        try:
            results[mark] = read(found)
        except ClipspaceError as error:
            errors.append(error)
    if not results:
        raise errors[-1]
    if len(results) > 1:
        raise ClipspaceError(
            "The commas could be decimal commas or separators, so the text is ambiguous. "
            "Write decimal points, or put a space after each separator."
        )
    ((mark, result),) = results.items()
    return result, ["The commas were read as decimal commas."] if mark == "comma" else []


def read_file(path: Path) -> str:
    return read_text(path, 4 * MAX_CHARACTERS)


def _run_for(role: str, runs: list[Run]) -> Run:
    """The run that is named as the role, else the only one that is a matrix, else all as one."""
    counts = (16, 12) if role == "view" else (16,)
    matrices = [run for run in runs if len(run.words) in counts]
    named = [run for run in matrices if run.label.role == role.replace("view", "pose")]
    if role == "mvp":
        mvp = re.compile(r"(?i)[mw]vp|(model|world)_?view_?proj|clip_?from_?(model|local|object)")
        named = [run for run in matrices if mvp.search(run.name)]
    if named or len(matrices) == 1 == sum(len(run.words) > 3 for run in runs):
        return min(named or matrices, key=lambda run: run.label.direction == TO_WORLD)
    before = runs[0].before if runs else ""
    whole = Run("", Label(), before, [line for run in runs for line in run.lines])
    if len(whole.words) not in counts:
        raise ClipspaceError(
            f"The {role} matrix has {len(whole.words)} numbers. Paste it alone, with "
            f"{' or '.join(map(str, counts))}."
        )
    return whole


def _shown(run: Run, role: str) -> str:
    """The order that the structure shows, also if the matrix is a view and a projection in one."""
    values = values_of(run.words)
    is_product = len(values) == 16 and (
        misfit(best(values, "product"), "product") < 1e-3 < misfit(best(values, role), role)
    )
    return order_shown(values, "product" if is_product else role)


def _order(run: Run, role: str, convention: Convention, asked: str) -> tuple[str, str]:
    """A notation is taken at its word, even where the structure contradicts it."""
    values = values_of(run.words)
    stated, shown = stated_order(run.before, run.gaps, convention), _shown(run, role)
    if asked != "auto":
        return asked, "flag"
    if stated and (len(values) == 16 or not shown):
        return stated, "notation"
    if shown or is_symmetric(values):
        return shown or "rows", "structure"
    return _usual_order(run, convention), "guess"


def _usual_order(run: Run, convention: Convention) -> str:
    return "rows" if _is_table(run) or convention.layout == "row-major" else "columns"


def _is_table(run: Run) -> bool:
    return 1 < len(run.lines) < len(run.words)


def _pasted(run: Run, role: str, order: str, decided_by: str, notes: list[str]) -> Pasted:
    matrix = arranged(values_of(run.words), order)
    error = arranged(rounding_of(run.words), order, (0, 0, 0, 0))
    notes = [f"The {role} matrix was read by {order}, {_REASONS[decided_by]}.", *notes]
    if role == "view" and run.label.direction == TO_WORLD and abs(np.linalg.det(matrix)) > 1e-20:
        matrix = np.linalg.inv(matrix)
        error = np.abs(matrix) @ error @ np.abs(matrix)
        notes.append(f"{run.name!r} means camera to world, so its inverse is taken as the view.")
    return Pasted(matrix, error, " ".join(notes), order, decided_by)


def read_pair(
    view: str | None, projection: str | None, convention: Convention, order: str = "auto"
) -> list[Pasted | None]:
    """An engine's view and projection as it would take them. None for a text that is None.

    Two matrices that are printed alike share one order, so one of them may come out transposed.
    """
    runs, notes, orders = {}, {}, {}
    for role, text in (("view", view), ("projection", projection)):
        if text is not None:
            runs[role], notes[role] = _one_reading(text, lambda found: _run_for(role, found))  # noqa: B023
            orders[role] = _order(runs[role], role, convention, order)
    forms = {(len(run.words), len(run.lines)) for run in runs.values()}
    bare = all(why in ("structure", "guess") for _, why in orders.values())
    if len(runs) == 2 and len(forms) == 1 and bare:
        shown = {_shown(run, role) for role, run in runs.items()} - {""}
        shared = shown.pop() if len(shown) == 1 else _usual_order(runs["view"], convention)
        for role, (own, why) in orders.items():
            if own != shared or (why == "guess" and len({w for _, w in orders.values()}) > 1):
                orders[role] = shared, "pair"
    return [
        _pasted(runs[role], role, *orders[role], notes[role]) if role in runs else None
        for role in ("view", "projection")
    ]


def read_matrix(text: str, role: str, convention: Convention, order: str = "auto") -> Pasted:
    """The "view", "projection" or "mvp" matrix of a text, as the engine would take it."""
    run, notes = _one_reading(text, lambda found: _run_for(role, found))
    return _pasted(run, role, *_order(run, role, convention, order), notes)


def _entries(run: Run, convention: Convention) -> Iterator[Entry]:
    values = values_of(run.words)
    # Names in a row, and then their numbers in a row: fx fy cx cy.
    names = re.findall(r"\w+", run.before.strip().rpartition("\n")[2])[-len(values) :]
    labels = [label_of(name) for name in names]
    if len(names) == len(values) > 1 and all(each.role for each in labels):
        for index, (name, label) in enumerate(zip(names, labels, strict=True)):
            yield from labelled(Entry(name, values[index : index + 1]), label)
        return
    fields = "".join(re.findall(r"\b([xyzw])\W*$", "\n".join([run.before, *run.gaps]), re.M))
    order = stated_order(run.before, run.gaps, convention)
    whole = Entry(run.name, values, order=order, is_table=_is_table(run), text=fields[-4:])
    found = labelled(whole, run.label)
    # Lines after a whole matrix, or after a single number, are something else.
    ends = set(accumulate(map(len, run.lines)))
    counts = [count for count in COUNTS.get(run.label.role, (1,)) if count in ends]
    is_long = found[0].claimed or (not run.label.role and run.name and len(run.lines[0]) == 1)
    if is_long and counts and counts[0] < len(values):
        first = labelled(replace(whole, values=values[: counts[0]]), run.label)
        rest = replace(whole, name="", values=values[counts[0] :])
        if run.label.role in MATRICES:
            fits = first[0].role and len(values) != 32
        else:
            fits = len(rest.values) >= 9 and len(values) not in (12, 16, 32)
        found = [*first, rest] if fits else found
    yield from found


def read_camera(text: str, hints: Hints) -> Imported:
    """The cameras of a text: a view and a projection, K and a pose, or the product of either."""

    def read(runs: list[Run]) -> Imported:
        entries = [entry for run in runs for entry in _entries(run, hints.convention)]
        stated = _SIZE.search(text)
        if stated and not any(entry.role == "width" for entry in entries):
            entries.append(Entry("size", np.array(stated.groups(), float), "size"))
        return assemble(numbered(by_count(entries)), hints)

    with np.errstate(all="ignore"):
        found, notes = _one_reading(text, read)
    return replace(found, notes=(*notes, *found.notes))
