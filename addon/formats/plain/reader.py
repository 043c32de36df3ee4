"""The cameras of a text or document in no known format. Each field is used or reported."""

import re

import numpy as np

from ...core.camera.conventions import TARGETS
from ...core.errors import ClipspaceError
from ..paste.names import POSITIONS, ROTATIONS
from ..paste.pasted import DECIMAL_COMMAS, read_runs
from ..paste.pasted_numbers import Run
from ..paste.snippets import heading
from ..reading.builder import CameraBuilder, SourceView
from ..reading.members import listed
from ..reading.pictures import PICTURE, natural_key
from ..reading.source_errors import UnknownSourceError
from ..reading.structure import is_pose, role_by_structure
from .fields import COUNTS, LENSES, POSES, Field, has
from .text_fields import fields_of_runs
from .view_camera import add_view
from .views import ViewFields, split_views

# More cameras than this, told apart only by their numbers, are the frames of one.
_LARGEST_RIG = 8
_POSE_SCALARS = re.compile(
    r"(?i)yaw|pitch|roll(?!ing)|heading|forward|axis|^(pan|tilt|front|direction|baseline)$"
    r"|^(cam|camera|pos|rot)?_?[pqrt]?_?[xyzw]$"
)
# The first two comments of the code that the Matrices panel copies.
_COPIED = re.compile(
    r"\s*+(?://|#) ([^:\n]{1,40}): ([^\n]{1,200})\.\s++(?://|#) camera '[^\n]{0,999}?"
    r"height \d++(?:, near [\d.e+-]++, far (\d++(?:\.\d++)?(?:e[-+]\d\d)?))?"
)
_SIZE_IN_COMMENT = re.compile(r"(?i)\bwidth\W{1,4}(\d{1,5})\W{1,12}height\W{1,4}(\d{1,5})")


def _misfit(fields: list[Field], *roles: str) -> str:
    """What is wrong with a field that has the plain name of one of the roles, if there is one."""
    for field in fields:
        role, count = field.meaning.role, len(field.values)
        is_plain = field.name in "KRtTP" or (count > 1 and not field.meaning.has_unknown_words)
        if field.role or role not in roles or not is_plain:
            continue
        if not field.values.any():
            return f"{field.name!r} holds only zeros"
        if count in COUNTS[role]:
            return f"{field.name!r} needs two focal lengths and a last row of 0, 0, 1"
        return f"{field.name!r} has {count} numbers, and should have {COUNTS[role][0]}"
    return ""


def _require_a_lens(fields: list[Field], builder: CameraBuilder) -> None:
    """Where no name gives a lens or a pose, take a K or an unnamed pose by its structure."""
    lacks_lens, lacks_pose = not has(fields, *LENSES), not has(fields, *POSES)
    for field in fields:
        if field.role or field.meaning.is_other_thing:
            continue
        if lacks_lens and role_by_structure(field.values) == "K":
            field.role, field.owner = "K", (*field.owner, field.name)
        elif lacks_pose and (field.meaning.role or not field.name) and is_pose(field.values):
            field.role = "pose"
    has_pose = has(fields, "pose") or (has(fields, *ROTATIONS, "up") and has(fields, *POSITIONS))
    if has(fields, *LENSES) or (has_pose and builder.hints.intrinsics):
        return
    if cause := _misfit(fields, "K", "projection", "view_projection"):
        raise UnknownSourceError(cause, "Check the numbers.")
    if has_pose:
        raise UnknownSourceError(
            "The source has a pose or a view matrix, but no lens that Import reads. Give "
            "--intrinsics with fx,fy,cx,cy in pixels, or with a calibration file",
            "Or paste the projection or K together with it.",
        )
    raise UnknownSourceError(
        f"The source has {sum(len(field.values) for field in fields)} numbers, and no camera "
        "matrix or focal length under a name that Import knows",
        "Paste a view and a projection (16 each), their product (16), or K with R and t.",
    )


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


def _looks_like_a_pose(field: Field) -> bool:
    meaning = field.meaning
    has_term = meaning.role in (*POSES, "euler", "target") or bool(meaning.usual_direction)
    if len(field.values) == 1 and meaning.has_unknown_words:
        has_term = False  # Such as `rotation_count`.
    is_rigid = role_by_structure(field.values) in ("R", "pose")
    return bool(has_term or is_rigid or _POSE_SCALARS.search(field.name))


def _report_unread(unread: list[Field], is_posed: bool, builder: CameraBuilder) -> None:
    is_whole = is_posed and all(warning.code != "pose-incomplete" for warning in builder.warnings)
    pose_names = []
    for field in unread:
        if field.meaning.role in LENSES and not field.values.any():
            builder.leave_out([field.title], "empty-matrices")
        elif not is_whole and _looks_like_a_pose(field):
            pose_names.append(field.title)
        else:
            builder.leave_out([field.title])
    if pose_names:
        text = (
            f"The camera's pose seems to be in a form that is not read ({listed(pose_names)}), so "
            f"it is {'incomplete' if is_posed else 'at the origin'}. Give the pose as a 4x4 matrix "
            "named w2c or c2w, or as R and t."
        )
        builder.warn("pose-not-read", text)


def read_fields(fields: list[Field], builder: CameraBuilder, in_photo_order: bool = False) -> None:
    """With `in_photo_order`, the views go with a folder of as many photos, as in DTU."""
    _require_a_lens(fields, builder)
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
    used = [field for field in fields if field.is_used]
    if not has(used, "pose", "projection", "view_projection"):
        missing = [] if has(used, *POSITIONS) else ["t"]
        missing += [] if has(used, *ROTATIONS) else ["R", "rvec"]
        if cause := _misfit([field for field in fields if not field.owner], *missing):
            raise ClipspaceError(f"{cause}. Check the numbers.")
    unread = [field for field in fields if len(field.values) and not field.is_used]
    _report_unread(unread, all(view.has_pose for view in added), builder)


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
