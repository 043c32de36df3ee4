"""The cameras of Clipspace's own exports and depth files, which state their convention."""

from pathlib import Path

from ...core.camera.conventions import TARGETS, describe
from ...core.records import Export
from .. import clipspace_json
from ..header import VERSION, member, parsing, read_header
from ..plain.fields import fields_of
from ..plain.reader import read_fields, warn_of_convention
from ..reading.builder import CameraBuilder
from ..reading.members import Members, has_keys
from ..reading.source_errors import MalformedError


def add_export(export: Export, builder: CameraBuilder) -> None:
    if not export.views:
        raise MalformedError("it holds no view")
    builder.result.stated = convention = export.convention
    for view in export.views:
        size = view.width, view.height
        added = builder.add_matrices(view.view, view.projection, convention, size, view.far)
        added.name, added.frame, added.stereo_eye = view.camera, view.frame, view.stereo_eye
        added.fps = view.fps
        added.clip = view.near / convention.unit_scale, view.far / convention.unit_scale
        if convention.infinite_far and not view.orthographic:
            text = "Blender's camera cannot hold an infinite far plane, so the file's far is used."
            builder.warn("infinite-far", text)


def read(root: Members, builder: CameraBuilder) -> None:
    document = root.raw
    if not str(document.get("format")).startswith("clipspace"):
        return
    with parsing(Path("The source"), "a Clipspace export"):
        convention = read_header(document, ("clipspace", "clipspace-depth"))
        has_many = "views" in document
        listed = member(document, "views", list) if has_many else [member(document, "view", dict)]
        # The objects are of no interest here, and may be many.
        bare = ({**view, "objects": []} if isinstance(view, dict) else view for view in listed)
        layout, fps = convention.layout, document.get("fps")
        views = [clipspace_json.read_view(view, layout, set(), fps) for view in bare]
    add_export(Export(convention, tuple(views)), builder)
    root.skip(*document)


def read_copied(root: Members, builder: CameraBuilder) -> None:
    """The JSON that the Matrices panel copies: a convention, and matrices as flat arrays."""
    if not has_keys(root.raw.get("convention"), "ndc_near"):
        return
    with parsing(Path("The source"), "a copied camera"):
        convention = read_header({**root.raw, "format": "clipspace", "version": VERSION})
    fields = fields_of({**root.raw, "convention": None, "camera": None, "frame": None})
    for field in fields:
        field.order = "rows" if convention.layout == "row-major" else "columns"
    read_fields(fields, builder)
    warn_of_convention(TARGETS[convention.target].label, ", ".join(describe(convention)), builder)
    root.skip(*root.raw)
