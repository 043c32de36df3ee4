"""An engine's matrices, from their texts to diagnoses."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from pathlib import Path

from ...core.diagnose import diagnosis
from ...core.diagnose.causes import Reference
from ...core.diagnose.digits import Given
from ...core.diagnose.findings import Diagnosis
from ...core.diagnose.mvp import SceneObjects, as_objects_matrix, diagnose_mvp
from ...core.errors import ClipspaceError
from ...formats.frames.reading import is_frame
from ...formats.paste.pasted import read_file, read_matrix, read_pair
from ...options import DiagnoseOptions, ExportOptions
from ..objects import ObjectRows
from ..shots import Shot


def read_matrix_file(path: Path) -> str:
    # A pipe can only be read once.
    if path.is_file() and is_frame(path):
        raise ClipspaceError(
            f"{path} is a picture or binary data, and a matrix must be text. Give a depth dump as "
            "--depth, and a screenshot as --screenshot."
        )
    return read_file(path)


def _scene_objects(shot: Shot, name: str) -> SceneObjects:
    """The named object with its instances, or else all that render."""
    rows = ObjectRows(shot, ExportOptions(objects=(name,)) if name else ExportOptions(all=True))
    placements = shot.snapshot(shot.only_view("diagnose"), rows.needs, rows.read).content
    return SceneObjects(placements.labels.name.tolist(), placements.matrix_world)


def compare_texts(
    shot: Shot, reference: Reference, options: DiagnoseOptions,
    view: str | None, projection: str | None, mvp: str | None,
) -> list[Diagnosis]:  # fmt: skip
    """A "view" or a "projection" that includes an object's model matrix is recognised."""
    convention, camera, lens = reference.convention, reference.camera, reference.lens
    objects = cache(lambda: _scene_objects(shot, options.object))
    if options.object:
        objects()
    pair = read_pair(view, projection, convention, options.order)
    notes = [pasted.note for pasted in pair if pasted]
    given: dict[str, Given | None] = dict(zip(("view", "projection"), pair, strict=True))
    mvps: list[Given] = []
    if mvp is not None:
        pasted = read_matrix(mvp, "mvp", convention, options.order)
        notes.append(pasted.note)
        mvps.append(pasted)

    def compare_camera() -> list[Diagnosis]:
        if not any(given.values()):
            return []
        return [diagnosis.diagnose(lens, camera, convention, *given.values())]

    parts = compare_camera()
    if parts and not parts[0].match:
        for role, matrix in list(given.items()):
            if matrix and (recognised := as_objects_matrix(reference, role, matrix, objects())):
                note, given[role] = recognised
                notes.append(note)
                if given[role] is None:
                    mvps.append(matrix)
                parts = []
        parts = parts or compare_camera()
    parts += [diagnose_mvp(reference, matrix, objects()) for matrix in mvps]
    if parts:
        parts[0] = replace(parts[0], notes=(*notes, *parts[0].notes))
    return parts
