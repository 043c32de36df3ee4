"""The reader of pasted matrices, which Import and Diagnose share."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...core.camera.conventions import Convention
from ...core.diagnose.diagnosis import Given
from ...core.errors import ClipspaceError
from ...core.maths.transforms import Array
from ..files import read_text
from ..reading.calibration import TO_WORLD
from ..reading.members import as_array, has_keys
from ..reading.structure import arranged, best, is_symmetric, misfit, order_shown
from .names import Meaning, meaning_of
from .notations import MAX_CHARACTERS, cleaned, stated_order
from .pasted_numbers import Run, readings, rounding_of, values_of

DECIMAL_COMMAS = "The commas were read as decimal commas."
REASONS = {
    "flag": "as asked",
    "notation": "as its notation implies",
    "structure": "as its structure shows",
    "pair": "like the matrix that comes with it",
    "guess": "but that is ambiguous: give --order if it is wrong",
}
_MVP_NAME = re.compile(r"(?i)[mw]vp|(model|world)_?view_?proj|clip_?from_?(model|local|object)")


@dataclass(frozen=True, eq=False)
class Pasted(Given):
    """A matrix from text. `note` says how it was read, and `decided_by` is a key of `REASONS`."""

    note: str
    order: str
    decided_by: str


def _json_runs(text: str) -> list[Run]:
    """The matrices of Clipspace's JSON, whose header is full of other numbers.

    That is a copied camera, or the first view of an export.
    """
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return []
    if not has_keys(document, "convention") or not has_keys(document.get("convention"), "layout"):
        return []
    views = document.get("views")
    members = views[0] if isinstance(views, list) and views and has_keys(views[0]) else document
    notation = "<Matrix" if document["convention"].get("layout") == "row-major" else "mat4"
    return [
        Run(name, meaning_of(name), notation, [list(map(repr, values.ravel().tolist()))])
        for name in ("view", "projection", "view_projection", "mvp")
        if (values := as_array(members.get(name))) is not None
    ]


def read_runs(text: str, check: Callable[[list[Run]], object]) -> tuple[list[Run], bool]:
    """A text's numbers, and whether they have decimal commas.

    If the commas could be either, `check` must raise an error for exactly one of the two readings.
    """
    bare, own, working = cleaned(text), _json_runs(text), []
    if len(candidates := [own] if own else readings(bare)) == 1:
        return candidates[0], False
    for runs in candidates:
        with suppress(ClipspaceError):
            check(runs)
            working.append(runs)
    if len(working) > 1:
        raise ClipspaceError(
            "The commas could be decimal commas or separators, so the text is ambiguous. "
            "Write decimal points, or put a space after each separator."
        )
    runs = working[0] if working else candidates[1]
    return runs, runs is candidates[1]


def read_file(path: Path) -> str:
    return read_text(path, 4 * MAX_CHARACTERS)


def _shown(values: Array, role: str) -> str:
    """The order that the structure shows, also if the matrix is a view and a projection in one."""
    order = order_shown(values, role)
    if len(values) != 16 or misfit(arranged(values, order or "rows"), role) <= 1e-3:
        return order
    is_product = misfit(best(values, "product"), "product") < 1e-3
    return order_shown(values, "product") if is_product else order


def decide_order(values: Array, role: str, evidence: dict[str, str], usual: str) -> tuple[str, str]:
    """Whether a matrix runs by "rows" or "columns", and the key of `REASONS` that decided it.

    `evidence` has the order that each reason suggests, if any, with the strongest first. That of
    "structure" is filled in here.
    """
    shown = _shown(values, role) or ("rows" if is_symmetric(values) else "")
    suggestions = evidence | {"structure": shown, "guess": usual}
    return next((order, reason) for reason, order in suggestions.items() if order)


def _title(role: str) -> str:
    return "MVP" if role == "mvp" else role


def _run_for(role: str, runs: list[Run]) -> Run:
    """The run that is named as the role, else the only one that is a matrix, else all as one."""
    counts = (16, 12) if role == "view" else (16,)
    matrices = [run for run in runs if len(run.words) in counts]
    named = [run for run in matrices if run.meaning.role == role.replace("view", "pose")]
    if role == "mvp":
        named = [run for run in matrices if _MVP_NAME.search(run.name)]
    if named or len(matrices) == 1 == sum(len(run.words) > 3 for run in runs):
        return min(named or matrices, key=lambda run: run.meaning.any_direction == TO_WORLD)
    before = runs[0].before if runs else ""
    whole = Run("", Meaning(), before, [line for run in runs for line in run.lines])
    if len(whole.words) not in counts:
        raise ClipspaceError(
            f"The {_title(role)} matrix has {len(whole.words)} numbers. Paste it alone, with "
            f"{' or '.join(map(str, counts))}."
        )
    return whole


def usual_order(is_table: bool, convention: Convention) -> str:
    return "rows" if is_table or convention.layout == "row-major" else "columns"


def _engine_order(run: Run, role: str, convention: Convention, asked: str) -> tuple[str, str]:
    """An engine follows the notation, so that counts even where the structure contradicts it."""
    values, notation = values_of(run.words), stated_order(run, convention)
    if len(values) == 12 and _shown(values, role):
        notation = ""
    evidence = {"flag": asked.removeprefix("auto"), "notation": notation}
    return decide_order(values, role, evidence, usual_order(run.is_table, convention))


def _pasted(run: Run, role: str, order: str, decided_by: str, has_commas: bool) -> Pasted:
    matrix = arranged(values_of(run.words), order)
    error = arranged(rounding_of(run.words), order, (0, 0, 0, 0))
    notes = [f"The {_title(role)} matrix was read by {order}, {REASONS[decided_by]}."]
    if has_commas:
        notes.append(DECIMAL_COMMAS)
    if (
        role == "view"
        and run.meaning.any_direction == TO_WORLD
        and abs(np.linalg.det(matrix)) > 1e-20
    ):
        matrix = np.linalg.inv(matrix)
        error = np.abs(matrix) @ error @ np.abs(matrix)
        notes.append(f"{run.name!r} means camera-to-world, so its inverse is used as the view.")
    return Pasted(matrix, error, " ".join(notes), order, decided_by)


def read_pair(
    view: str | None, projection: str | None, convention: Convention, order: str = "auto"
) -> list[Pasted | None]:
    """An engine's view and projection as it would use them. None for a text that is None.

    Two matrices that are printed alike share one order, so one of them may come out transposed.
    """
    runs, commas, orders = {}, {}, {}
    for role, text in (("view", view), ("projection", projection)):
        if text is not None:
            candidates, commas[role] = read_runs(text, partial(_run_for, role))
            runs[role] = _run_for(role, candidates)
            orders[role] = _engine_order(runs[role], role, convention, order)
    forms = {(len(run.words), len(run.lines)) for run in runs.values()}
    reasons = {reason for _, reason in orders.values()}
    if len(runs) == 2 and len(forms) == 1 and reasons <= {"structure", "guess"}:
        shown = {_shown(values_of(run.words), role) for role, run in runs.items()} - {""}
        shared = shown.pop() if len(shown) == 1 else usual_order(runs["view"].is_table, convention)
        for role, (own, reason) in orders.items():
            if own != shared or (reason == "guess" and len(reasons) > 1):
                orders[role] = shared, "pair"
    return [
        _pasted(runs[role], role, *orders[role], commas[role]) if role in runs else None
        for role in ("view", "projection")
    ]


def read_matrix(text: str, role: str, convention: Convention, order: str = "auto") -> Pasted:
    """The "view", "projection" or "mvp" matrix of a text, as the engine would use it."""
    runs, has_commas = read_runs(text, partial(_run_for, role))
    run = _run_for(role, runs)
    return _pasted(run, role, *_engine_order(run, role, convention, order), has_commas)
