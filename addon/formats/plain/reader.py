"""The cameras of a text or document in no known format. Each field is used or reported."""

import re
from dataclasses import replace

import numpy as np

from ...core.camera.conventions import TARGETS
from ...core.errors import ClipspaceError
from ..paste.pasted import DECIMAL_COMMAS, read_runs
from ..paste.pasted_numbers import Run
from ..paste.snippets import heading
from ..reading.builder import CameraBuilder, SourceView
from ..reading.pictures import PICTURE, natural_key
from ..reading.structure import is_pose, role_by_structure
from . import reports
from .fields import LENSES, POSES, Field, has, with_meaning
from .text_fields import fields_of_runs
from .view_camera import add_view
from .views import ViewFields, split_views

# More cameras than this, told apart only by their numbers, are the frames of one.
_LARGEST_RIG = 8
# The first two comments of the code that the Matrices panel copies.
_COPIED = re.compile(
    r"\s*+(?://|#) ([^:\n]{1,40}): ([^\n]{1,200})\.\s++(?://|#) camera '[^\n]{0,999}?"
    r"height \d++(?:, near [\d.e+-]++, far (\d++(?:\.\d++)?(?:e[-+]\d\d)?))?"
)
_SIZE_IN_COMMENT = re.compile(r"(?i)\bwidth\W{1,4}(\d{1,5})\W{1,12}height\W{1,4}(\d{1,5})")


def _by_structure(field: Field, lacks_lens: bool, lacks_pose: bool) -> list[Field]:
    """Where no name gives a lens or a pose, take a matrix that can be nothing else."""
    if field.role or field.meaning.is_other_thing:
        return [field]
    values, meaning = field.values, replace(field.meaning, camera="", is_exact=not field.name)
    if lacks_lens and role_by_structure(values) == "K":
        return with_meaning(field, replace(meaning, role="K", camera=field.name))
    is_pose_like = is_pose(values[:16]) or is_pose(values[:12])
    if lacks_pose and is_pose_like and (meaning.role or not field.name):
        return with_meaning(field, replace(meaning, role="pose"))
    if lacks_lens and not field.name and len(values) > 16:
        return with_meaning(field, replace(meaning, role="projection"))  # One P after another.
    return [field]


def _are_distinct(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


def _name(views: list[ViewFields], added: list[SourceView]) -> None:
    """Views with frames or pictures, or in a list, are a sequence. Views with names are a rig."""
    places = {(view.text("name"), view.text("stereo_eye"), view.number("frame")) for view in views}
    has_frames = len(places) == len(views) and all(view.all("frame") for view in views)
    has_pictures = _are_distinct([view.text("picture") for view in views])
    has_names = _are_distinct([view.text("name") for view in views])
    keys, is_long = ["".join(view.owner[-1:]) for view in views], len(views) > _LARGEST_RIG
    is_list = _are_distinct(keys) and all(re.search(r"\d" if is_long else "^#", k) for k in keys)
    for view, camera, key in zip(views, added, keys, strict=True):
        name, camera.stereo_eye = view.text("name"), view.text("stereo_eye") or None
        if has_frames or has_pictures:
            camera.picture = view.text("picture") or camera.picture
        elif len(views) > 1:
            camera.picture = ""
        if has_frames:
            camera.name, camera.frame = name, int(view.number("frame"))
        elif has_pictures:
            continue
        elif has_names and (is_long or PICTURE.search(name)):
            camera.picture = name
        elif has_names:
            camera.name = name
        elif is_list:
            camera.key = key
        else:
            camera.rig_id = " ".join(view.owner).replace("#", "")


def read_fields(fields: list[Field], builder: CameraBuilder, in_photo_order: bool = False) -> None:
    """With `in_photo_order`, the views go with a folder of as many photos, as in DTU."""
    lacks_lens, lacks_pose = not has(fields, *LENSES), not has(fields, *POSES)
    fields = [part for field in fields for part in _by_structure(field, lacks_lens, lacks_pose)]
    reports.require_a_lens(fields, builder)
    reports.check_distortion(fields, builder)
    views, added = split_views([field for field in fields if field.role], (), {}), []
    views = [view for view in views if view.all(*LENSES)] or views
    if in_photo_order and len(views) > 1:
        views.sort(key=lambda view: natural_key(" ".join(view.owner)))
        for view, name in zip(views, builder.photos.in_order(len(views)), strict=True):
            view.by_role["picture"] = [Field("", np.zeros(0), text=name)]
    for number, view in enumerate(views, 1):
        try:
            added.append(add_view(view, builder))
        except ClipspaceError as error:
            where = f"View {number} of {len(views)}: " if len(views) > 1 else ""
            raise ClipspaceError(f"{where}{error}") from None
    _name(views, added)
    reports.report(fields, all(view.has_pose for view in added), builder)


def warn_of_convention(label: str, description: str, builder: CameraBuilder) -> None:
    """Warn if a camera that Clipspace copied is read in another convention than its own."""
    current = heading(builder.hints.convention)
    for name, target in TARGETS.items():
        if target.label == label and not current.endswith(f": {description}."):
            text = f"The matrices were copied for {label} ({description}), but are read for"
            fix = f"Give --target {name}, with the same settings."
            builder.warn("other-convention", f"{text} {current} {fix}", "target")


def read_free_text(text: str, builder: CameraBuilder) -> None:
    """The cameras of a text: a view and a projection, K and a pose, or the product of either."""
    copied, size = _COPIED.match(text), _SIZE_IN_COMMENT.search(text)

    def read(runs: list[Run], into: CameraBuilder) -> None:
        fields = fields_of_runs(runs, builder.hints.convention)
        if size and not has(fields, "width"):
            fields.append(Field("size", np.array(size.groups(), float), "size"))
        if copied and copied[3]:
            fields.append(Field("far", np.array([float(copied[3])]), "far"))
        read_fields(fields, into)

    runs, has_commas = read_runs(text, lambda runs: read(runs, CameraBuilder(builder.hints)))
    read(runs, builder)
    if copied:
        warn_of_convention(copied[1], copied[2], builder)
    if has_commas:
        builder.warn("decimal-commas", DECIMAL_COMMAS)
