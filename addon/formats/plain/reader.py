"""The cameras of a text or document in no known format. Each field is used or reported."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.camera.conventions import TARGETS
from ...core.camera.decomposition import Recovered, gathered
from ...core.errors import ClipspaceError, JobWarning
from ..paste.names import POSITIONS, ROTATIONS
from ..paste.pasted import DECIMAL_COMMAS, read_runs
from ..paste.pasted_numbers import Run
from ..paste.snippets import heading
from ..reading.calibrated import NO_POSE
from ..reading.hints import Hints
from ..reading.imported import PICTURE, Imported, as_sequence
from ..reading.members import left_out, listed
from ..reading.source_errors import UnknownSourceError
from ..reading.structure import is_pose
from .fields import COUNTS, LENSES, POSES, Field, has
from .text_fields import fields_of_runs, role_by_structure
from .view_camera import read_view
from .views import ViewFields, split_views

# More cameras than this, told apart only by their numbers, are the frames of one.
_LARGEST_RIG = 8
_POSE_SCALARS = re.compile(
    r"(?i)yaw|pitch|roll(?!ing)|heading|forward|axis|^(pan|tilt|front|direction|baseline)$"
    r"|^(cam|camera|pos|rot)?_?[pqrt]?_?[xyzw]$"
)
# The first two comments of the code that the Matrices panel copies.
_COPIED = re.compile(
    r"(?://|#) ([^:\n]{1,40}): ([^\n]{1,200})\.\s++(?://|#) camera '[^\n]{0,999}?"
    r"height \d++(?:, near [\d.e+-]++, far (\d++(?:\.\d++)?(?:e[-+]\d\d)?))?"
)
_SIZE_IN_COMMENT = re.compile(r"(?i)\bwidth\W{1,4}(\d{1,5})\W{1,12}height\W{1,4}(\d{1,5})")


def _with_structural_roles(fields: list[Field]) -> list[Field]:
    """Where no name gives a lens or a pose, take a K or an unnamed pose by its structure."""
    lacks_lens, lacks_pose = not has(fields, LENSES), not has(fields, POSES)
    fields = list(fields)
    for index, field in enumerate(fields):
        if field.role or field.meaning.is_other_thing:
            continue
        if lacks_lens and role_by_structure(field.values) == "K":
            fields[index] = replace(field, role="K", owner=(*field.owner, field.name))
        elif lacks_pose and (field.meaning.role or not field.name) and is_pose(field.values):
            fields[index] = replace(field, role="pose")
    return fields


def _wrong_count(fields: list[Field], roles: tuple[str, ...]) -> str:
    """What is wrong with a field that has the plain name of one of the roles, if there is one."""
    for field in fields:
        role, count = field.meaning.role, len(field.values)
        is_plain = field.name in "KRtTP" or (count > 1 and not field.meaning.has_unknown_words)
        if not field.role and role in roles and is_plain:
            if not field.values.any():
                return f"{field.name!r} holds only zeros"
            if role == "K" and count in COUNTS["K"]:
                return f"{field.name!r} does not end in 0, 0, 1, so it is not a camera matrix"
            if count not in COUNTS[role]:
                return f"{field.name!r} has {count} numbers, and should have {COUNTS[role][0]}"
    return ""


def _check_lensless(fields: list[Field], hints: Hints) -> None:
    """Refuse a source with no lens, unless it has a pose that --intrinsics can complete."""
    has_pose = has(fields, ("pose",)) or (
        has(fields, (*ROTATIONS, "up")) and has(fields, POSITIONS)
    )
    if has_pose and hints.intrinsics:
        return
    if cause := _wrong_count(fields, ("K", "projection", "view_projection")):
        raise UnknownSourceError(cause, "Check the numbers.")
    if not has_pose:
        count = sum(len(field.values) for field in fields)
        raise UnknownSourceError(
            f"The source has {count} numbers, and no camera matrix or focal length under a name "
            "that Import knows",
            "Paste a view and a projection (16 each), their product (16), or K with R and t.",
        )
    raise UnknownSourceError(
        "The source has a pose or a view matrix, but no lens that Import reads. Give "
        "--intrinsics with fx,fy,cx,cy in pixels, or with a calibration file",
        "Or paste the projection or K together with it.",
    )


def _are_distinct(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


def _placed(cameras: list[Recovered], places: list[tuple[str, int, str | None]]) -> Imported:
    """Give each camera its name, frame and stereo eye."""
    named = gathered([camera.named(*place) for camera, place in zip(cameras, places, strict=True)])
    return Imported(named.cameras, named.warnings)


def _named(views: list[ViewFields], cameras: list[Recovered]) -> Imported:
    """Views with frames or pictures, or in a list, are a sequence. Views with names are a rig."""
    pictures, names = ([view.text(role) for view in views] for role in ("picture", "name"))
    eyes = [view.text("stereo_eye") or None for view in views]
    if all(view.all("frame") for view in views):
        frames = [int(view.number("frame") or 0) for view in views]
        places = list(zip([name or "Camera" for name in names], frames, eyes, strict=True))
        if len(set(places)) == len(views):
            return replace(_placed(cameras, places), pictures=(*pictures,) if all(pictures) else ())
    is_long = len(views) > _LARGEST_RIG
    if _are_distinct(pictures):
        return as_sequence(list(zip(pictures, cameras, strict=True)))
    if not _are_distinct(names):
        keys = ["".join(view.owner[-1:]) for view in views]
        if _are_distinct(keys) and all(re.search(r"\d" if is_long else "^#", key) for key in keys):
            return replace(as_sequence(list(zip(keys, cameras, strict=True))), pictures=())
        owners = [" ".join(view.owner) if len(views) > 1 else "" for view in views]
        names = [f"Camera {owner}".replace("#", "").strip() for owner in owners]
    elif is_long or any(map(PICTURE.search, names)):
        return as_sequence(list(zip(names, cameras, strict=True)))
    return _placed(cameras, [(name, 1, eye) for name, eye in zip(names, eyes, strict=True)])


def _looks_like_a_pose(field: Field) -> bool:
    meaning = field.meaning
    has_term = meaning.role in (*POSES, "euler", "target") or bool(meaning.usual_direction)
    if len(field.values) == 1 and meaning.has_unknown_words:
        has_term = False  # Such as `rotation_count`.
    is_rigid = role_by_structure(field.values) in ("R", "pose")
    return bool(has_term or is_rigid or _POSE_SCALARS.search(field.name))


def _with_unread_named(imported: Imported, unread: list[Field]) -> Imported:
    empty = [field for field in unread if field.meaning.role in LENSES and not field.values.any()]
    poses = []
    if any(warning.code in ("no-pose", "pose-incomplete") for warning in imported.warnings):
        poses = list(filter(_looks_like_a_pose, unread))
    if empty:
        text = f"Left out, as all their numbers are 0: {listed(field.title for field in empty)}."
        imported = imported.warned(JobWarning("empty-matrices", text))
    if poses:
        kept = imported.without(NO_POSE.code).warnings
        result = "its pose is incomplete" if kept == imported.warnings else "it is at the origin"
        text = (
            "The camera's pose seems to be in a form that is not read "
            f"({listed(field.title for field in poses)}), so {result}. Give the pose as a 4x4 "
            "matrix named w2c or c2w, or as R and t."
        )
        imported = replace(imported, warnings=(*kept, JobWarning("pose-not-read", text)))
    named = {*empty, *poses}
    return imported.warned(*left_out(*(field.title for field in unread if field not in named)))


def read_fields(fields: list[Field], hints: Hints) -> Imported:
    fields = _with_structural_roles(fields)
    if not has(fields, LENSES):
        _check_lensless(fields, hints)
    views, cameras, clip_ranges = split_views(fields), [], []
    for number, view in enumerate(views, 1):
        try:
            camera, has_clip_range = read_view(view, hints)
        except ClipspaceError as error:
            if len(views) == 1:
                raise
            raise ClipspaceError(f"View {number} of {len(views)}: {error}") from None
        cameras.append(gathered([camera], *view.warnings))
        clip_ranges.append(has_clip_range)
    imported = replace(_named(views, cameras), has_clip_range=all(clip_ranges))
    used = {field for view in views for field in view.used}
    if not has(used, ("pose", "projection", "view_projection")):
        missing: tuple[str, ...] = () if has(used, POSITIONS) else ("t",)
        missing += () if has(used, ROTATIONS) else ("R", "rvec")
        if cause := _wrong_count([field for field in fields if not field.owner], missing):
            raise ClipspaceError(f"{cause}. Check the numbers.")
    return _with_unread_named(imported, [f for f in fields if len(f.values) and f not in used])


def convention_warnings(label: str, description: str, hints: Hints) -> list[JobWarning]:
    """A warning if a camera that Clipspace copied is read in another convention than its own."""
    targets = [name for name, target in TARGETS.items() if target.label == label]
    if not targets or heading(hints.convention).endswith(f": {description}."):
        return []
    text = (
        f"The matrices were copied for {label} ({description}), but are read for "
        f"{heading(hints.convention)} Give --target {targets[0]}, with the same settings."
    )
    return [JobWarning("other-convention", text, "target")]


def read_free_text(text: str, hints: Hints) -> Imported:
    """The cameras of a text: a view and a projection, K and a pose, or the product of either."""

    def interpret(runs: list[Run]) -> Imported:
        fields, warnings = fields_of_runs(runs, hints.convention), []
        if (size := _SIZE_IN_COMMENT.search(text)) and not has(fields, ("width",)):
            fields.append(Field("size", np.array(size.groups(), float), "size"))
        if copied := _COPIED.match(text.lstrip()):
            warnings = convention_warnings(copied[1], copied[2], hints)
            fields += [Field("far", np.array([float(copied[3])]), "far")] if copied[3] else []
        return read_fields(fields, hints).warned(*warnings)

    imported, has_commas = read_runs(text, interpret)
    return imported.warned(JobWarning("decimal-commas", DECIMAL_COMMAS)) if has_commas else imported
