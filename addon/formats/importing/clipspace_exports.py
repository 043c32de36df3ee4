"""The cameras of Clipspace's own exports and depth files, which state their convention."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.camera.conventions import TARGETS, describe
from ...core.camera.decomposition import Recovered, from_matrices, gathered
from ...core.errors import JobWarning
from ...core.records import Export
from .. import clipspace_json
from ..header import VERSION, member, parsing, read_header
from ..plain.fields import fields_of
from ..plain.reader import convention_warnings, read_fields
from ..reading.hints import Hints
from ..reading.imported import Imported
from ..reading.members import has_keys

_SOURCE = Path("The source")
_INFINITE = JobWarning(
    "infinite-far", "Blender's camera cannot hold an infinite far plane, so the file's far is used."
)


def from_export(export: Export, hints: Hints) -> Imported:
    views, convention, unit = [], export.convention, export.convention.unit_scale
    hints.stated = convention
    for view in export.views:
        hints.size_of((view.width, view.height))
        recovered = from_matrices(view.view, view.projection, convention, view.width, view.height)
        # The file states the clip range, which an infinite far plane does not hold.
        camera = replace(
            recovered.cameras[0], near=view.near / unit, far=view.far / unit, fps=view.fps
        )
        warnings = recovered.without(_INFINITE.code).warnings
        if convention.infinite_far and not view.orthographic:
            warnings += (_INFINITE,)
        views.append(Recovered((camera,), warnings).named(view.camera, view.frame, view.stereo_eye))
    shot = gathered(views)
    return Imported(shot.cameras, shot.warnings, has_clip_range=True)


def read(document: Any, hints: Hints) -> Imported | None:
    if not has_keys(document) or not str(document.get("format")).startswith("clipspace"):
        return None
    with parsing(_SOURCE, "a Clipspace export"):
        convention = read_header(document, ("clipspace", "clipspace-depth"))
        has_many = "views" in document
        listed = member(document, "views", list) if has_many else [member(document, "view", dict)]
        # The objects are of no interest here, and may be many.
        bare = ({**view, "objects": []} if isinstance(view, dict) else view for view in listed)
        layout, fps = convention.layout, document.get("fps")
        views = [clipspace_json.read_view(view, layout, set(), fps) for view in bare]
    return from_export(Export(convention, tuple(views)), hints)


def read_copied(document: Any, hints: Hints) -> Imported | None:
    """The JSON that the Matrices panel copies: a convention, and matrices as flat arrays."""
    if not has_keys(document, "convention") or not has_keys(document.get("convention"), "ndc_near"):
        return None
    with parsing(_SOURCE, "a copied camera"):
        convention = read_header({**document, "format": "clipspace", "version": VERSION})
    order = "rows" if convention.layout == "row-major" else "columns"
    skipped = ("convention", "camera", "frame")
    fields = fields_of({key: value for key, value in document.items() if key not in skipped})
    imported = read_fields([replace(field, order=order) for field in fields], hints)
    label, description = TARGETS[convention.target].label, ", ".join(describe(convention))
    return imported.warned(*convention_warnings(label, description, hints))
