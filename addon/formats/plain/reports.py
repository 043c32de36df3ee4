"""What the generic reader says about fields that are wrong, inexactly named or left over."""

import re

from ...core.errors import ClipspaceError
from ..paste.names import POSITIONS, ROTATIONS, meaning_of
from ..reading.builder import CameraBuilder
from ..reading.members import listed
from ..reading.source_errors import UnknownSourceError
from ..reading.structure import role_by_structure
from .fields import COUNTS, LENSES, POSES, Field, has

_POSE_WORDS = re.compile(
    r"(?i)euler|yaw|pitch|roll(?!ing)|heading|forward|axis|^(pan|tilt|front|direction|baseline)$"
    r"|^(cam|camera|pos|rot)?_?[pqrt]?_?[xyzw]$"
)


def _misfit(fields: list[Field], *roles: str) -> str:
    """What is wrong with a field that has the exact name of one of the roles, if there is one."""
    for field in fields:
        meaning, count = meaning_of(field.name), len(field.values)
        is_meant = meaning.is_exact and (count > 1 or field.name in "KRtTP")
        if field.role or meaning.role not in roles or not is_meant:
            continue
        if not field.values.any():
            return f"{field.name!r} holds only zeros"
        if count in COUNTS[meaning.role]:
            return f"{field.name!r} needs two focal lengths and a last row of 0, 0, 1"
        return f"{field.name!r} has {count} numbers, and should have {COUNTS[meaning.role][0]}"
    return ""


def require_a_lens(fields: list[Field], builder: CameraBuilder) -> None:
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


def check_distortion(fields: list[Field], builder: CameraBuilder) -> None:
    """Blender's cameras have no distortion, so it does not matter whose it is."""
    terms = [field for field in fields if field.role in ("distortion", "fisheye")]
    for field in terms:
        field.is_used = True
    nonzero = [field for field in terms if field.values.any()]
    models = {field.text for field in fields if field.role == "model"}
    unusual = sorted(model for model in models if model.lower() not in ("pinhole", "perspective"))
    model = "fisheye" if has(nonzero, "fisheye") else ", ".join(unusual)
    builder.check_model(model, distorts=bool(nonzero))


def _refuse_a_broken_pose(fields: list[Field], used: list[Field]) -> None:
    """An R or a t with the wrong count of numbers is a mistake, and not another kind of data."""
    if has(used, "pose", "projection", "view_projection"):
        return
    missing = [] if has(used, *POSITIONS) else ["t"]
    missing += [] if has(used, *ROTATIONS) else ["R", "rvec"]
    if cause := _misfit([field for field in fields if not field.owner], *missing):
        raise ClipspaceError(f"{cause}. Check the numbers.")


def _looks_like_a_pose(field: Field) -> bool:
    has_term = field.meaning.role in (*POSES, "euler", "target")
    if has_term and (field.meaning.is_exact or len(field.values) > 1):
        return True
    is_rigid = role_by_structure(field.values) in ("R", "pose")
    return is_rigid or bool(field.meaning.usual_direction or _POSE_WORDS.search(field.name))


def report(fields: list[Field], is_posed: bool, builder: CameraBuilder) -> None:
    """After the views were read. `is_posed` says whether each of them got a pose."""
    used = [field for field in fields if field.is_used]
    _refuse_a_broken_pose(fields, used)
    for roles, kind in ((LENSES, "the lens"), (POSES, "the pose")):
        if names := listed(f.name for f in used if f.role in roles and not f.meaning.is_exact):
            text = f"These names are not exact, and are assumed to give {kind}: {names}."
            builder.warn("inexact-names", f"{text} Remove those that are something else.")
    for name in {f.name for f in used if f.role in POSITIONS and f.name.lower().endswith("_mm")}:
        builder.warn_of_millimetres(repr(name))
    lacks_a_part = any(warning.code == "pose-incomplete" for warning in builder.warnings)
    pose_names = []
    for field in fields:
        if field.is_used or not len(field.values):
            continue
        is_vector = len(field.values) in (3, 4) and not field.meaning.is_other_thing
        may_be_that_part = lacks_a_part and is_vector
        if field.meaning.role in LENSES and not field.values.any():
            builder.leave_out([field.title], "empty-matrices")
        elif may_be_that_part or ((lacks_a_part or not is_posed) and _looks_like_a_pose(field)):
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
