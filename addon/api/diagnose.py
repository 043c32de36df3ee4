"""The diagnose verb."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass

from bpy.types import Scene, ViewLayer

from ..core.diagnose import diagnosis
from ..core.errors import ClipspaceError, JobWarning
from ..formats.paste.pasted import read_pair
from ..options import DiagnoseOptions
from .shots import Shot


@dataclass(frozen=True)
class Report:
    """`notes` say how the texts were read, and which values were typed rounded."""

    diagnosis: diagnosis.Diagnosis
    notes: tuple[str, ...]
    warnings: tuple[JobWarning, ...]

    def json(self) -> str:
        found = self.diagnosis
        members = {
            "match": found.match,
            "findings": [asdict(each) for each in found.findings],
            "unexplained": found.unexplained,
            "error_pixels": found.error_pixels,
            "values": [
                dict(zip(("name", "blender", "engine"), row, strict=True)) for row in found.values
            ],
            "notes": self.notes,
        }
        return json.dumps(members, allow_nan=False)


def diagnose(
    scene: Scene,
    view_layer: ViewLayer,
    view: str | None,
    projection: str | None,
    options: DiagnoseOptions,
) -> Report:
    """Compare the matrices in two texts, of which one may be missing, with the target's."""
    if view is None and projection is None:
        raise ClipspaceError(
            "There is no matrix to compare. Give your engine's view, its projection or both."
        )
    with Shot(scene, view_layer, options, keep_edits=True) as shot:
        given = read_pair(view, projection, shot.convention, options.order)
        camera, lens = shot.single_view("diagnose")
        found = diagnosis.diagnose(lens, camera, shot.convention, *given)
    notes = (*(each.note for each in given if each), *found.rounded)
    return Report(found, notes, tuple(shot.warnings))
