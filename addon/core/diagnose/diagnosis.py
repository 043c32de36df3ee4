"""The simplest explanation of how an engine's matrices differ from Blender's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from ..camera.blender_camera import Lens
from ..camera.conventions import (
    TARGETS,
    Convention,
    buffer_convention,
    projection_matrix,
    view_matrix,
)
from ..camera.decomposition import from_matrices
from ..camera.pinhole import Camera
from ..camera.trace import point_at_pixel
from ..errors import ClipspaceError
from ..maths.projections import pixel_from_ndc
from ..maths.transforms import Array, to_clip, transform_points
from .causes import (
    TRANSPOSED,
    Cause,
    Explanation,
    Reference,
    joined,
    lightest,
    rounded,
    weight,
)
from .digits import Given as Given
from .digits import short_decimals, with_noise
from .findings import DEPTH_CAUSES, ONLY_DEPTH, Diagnosis, Finding, findings_of
from .projection import projection_explanations, split
from .view import view_explanations

# Typed values match while they move the picture by less than this share of its diagonal.
_HARMLESS = 1e-3
# The smallest error that two decimals show, and the largest that rounded digits explain.
_VISIBLE_PIXELS, _SUBPIXEL = 0.005, 0.5
_COMBINED = Cause(
    "view-projection",
    "This is a view and a projection multiplied together, so it was taken apart for the "
    "comparison. Make sure that your shader applies neither of them again.",
)
_WRONG_ORDER = Cause(
    "swapped-arguments",
    "This is the view times the projection. With column vectors, multiply the projection by the "
    "view.",
)
_IDENTITY = Cause(
    "identity", "This is the identity matrix. Check that it is set before it is printed or used."
)


def _looks_like_a_view(given: Given) -> bool:
    """Whether it is a turn and a move that no orthographic projection would be."""
    axes = given.matrix[:3, :3]
    rigid = np.abs(axes @ axes.T - np.eye(3)).max() < 1e-3 + 4 * given.error[:3, :3].max()
    return bool(rigid and (np.abs(np.diag(axes)).min() < 0.9999 or np.abs(given.matrix).max() > 1))


def _products(reference: Reference, given: Given) -> list[Explanation]:
    """The explanations of a matrix that holds both a view and a projection."""
    camera, convention = reference.camera, reference.convention
    backwards = view_matrix(camera, convention) @ projection_matrix(camera, convention)
    explanations: list[Explanation] = []
    for candidate, order in ((given, ()), (given.transposed(), (TRANSPOSED,))):
        if (np.abs(candidate.matrix - backwards) <= candidate.error).all():
            explanations.append((_WRONG_ORDER, *order))
        elif parts := split(reference, candidate):
            views = view_explanations(reference, parts[0])
            explanations += joined(
                [(_COMBINED, *order)], views, projection_explanations(reference, parts[1])
            )
    return explanations


def _explanations(reference: Reference, role: str, given: Given) -> list[Explanation]:
    """The lightest explanations of a matrix, whichever matrix it turns out to be."""
    other = "projection" if role == "view" else "view"
    message = f"This is a {other} matrix, and was compared as one. Pass it as the {other}."
    misplaced = [(Cause("swapped-arguments", message, 2.5),)]
    own = (view_explanations if role == "view" else projection_explanations)(reference, given)
    if own and min(map(weight, own)) < 0.9:
        return lightest(own)
    if np.array_equal(given.matrix, np.eye(4)):
        return joined([(_IDENTITY,)], own if role == "view" else [()])
    if not _looks_like_a_view(given):
        if role == "view":
            own += joined(misplaced, projection_explanations(reference, given))
    elif role == "projection":
        own = joined(misplaced, view_explanations(reference, given)) or own
    return lightest(own + _products(reference, given))


def camera_explanations(reference: Reference, role: str, given: Given) -> list[Explanation]:
    """Short numbers may be exact, or rounded with their last zeros dropped, as NumPy does."""
    explanations = _explanations(reference, role, with_noise(given))
    if places := short_decimals(given):
        rough = Given(given.matrix, np.maximum(given.error, 0.5001 * 10**-places))
        note = rounded(f"The numbers are rounded to {places} decimals.")
        explanations += joined(_explanations(reference, role, with_noise(rough)), [(note,)])
    return lightest(explanations)


def _merged(findings: list[Finding]) -> tuple[Finding, ...]:
    """One finding for a cause that is in both matrices."""
    by_cause: dict[str, Finding] = {}
    for finding in findings:
        if first := by_cause.get(finding.cause):
            both = tuple(cause for cause in first.alternatives if cause in finding.alternatives)
            text = finding.message.removeprefix("Projection: ")
            same = first.message == f"View: {text}"
            message = (
                f"View and projection: {text}" if same else f"{first.message} {finding.message}"
            )
            finding = Finding(finding.cause, message, both)
        by_cause[finding.cause] = finding
    return tuple(by_cause.values())


def sample_distance(camera: Camera) -> float:
    """Where the error in pixels is measured: halfway between the clip planes on a log scale."""
    return math.sqrt(camera.near * camera.far)


def _error_pixels(camera: Camera, convention: Convention, view_projection: Array) -> float | None:
    pixels = np.array(list(product((0, 0.5, 1), repeat=2))) * (camera.width, camera.height)
    points = [point_at_pixel(camera, x, y, sample_distance(camera)) for x, y in pixels]
    to_pixels = pixel_from_ndc(camera.width, camera.height, convention.flip_y)
    landed = to_clip(to_pixels @ view_projection @ convention.world_from_blender, points)
    if not (landed[:, 3] > 1e-30).all():
        return None
    return float(np.linalg.norm(landed[:, :2] / landed[:, 3:] - pixels, axis=1).max())


def _right(reference: Reference) -> dict[str, Array]:
    builders = {"view": view_matrix, "projection": projection_matrix}
    return {role: build(reference.camera, reference.convention) for role, build in builders.items()}


def _rounding_shows(
    reference: Reference, given: dict[str, Given], explanations: dict[str, list[Explanation]]
) -> bool:
    """Whether typed values move the picture visibly. Errors from printing alone are left out."""
    camera = reference.camera
    used = _right(reference) | {role: given[role].matrix for role in given if explanations[role][0]}
    error = _error_pixels(camera, reference.convention, used["projection"] @ used["view"])
    return error is None or error > _HARMLESS * math.hypot(camera.width, camera.height)


def _described(camera: Camera, convention: Convention) -> dict[str, str]:
    def numbers(values: Iterable[float], digits: int = 4) -> str:
        return ", ".join(f"{round(value, digits) + 0.0:.5g}" for value in values)

    unit = convention.unit_scale
    pose = convention.world_from_blender @ np.linalg.inv(camera.view)
    if camera.orthographic:
        size = {
            "Extent": numbers((camera.width / camera.fx * unit, camera.height / camera.fy * unit))
        }
    else:
        size = {"Field of View": numbers(map(math.degrees, camera.fov), 2)}
    return {
        "Eye": numbers(transform_points(pose, (0, 0, 0)), 3),
        "Forward": numbers(-pose[:3, 2] / unit, 3),
        "Up": numbers(pose[:3, 1] / unit, 3),
        **size,
        "Aspect": numbers([camera.aspect]),
        "Principal Point": numbers((camera.cx, camera.cy), 2),
        "Near, Far": numbers((camera.near * unit, camera.far * unit), 6),
    }


def compare_matrices(
    reference: Reference, view: Given | None, projection: Given | None
) -> Diagnosis:
    camera, convention = reference.camera, reference.convention
    used = _right(reference)
    given = {role: matrix for role, matrix in zip(used, (view, projection), strict=True) if matrix}
    explanations: dict[str, list[Explanation]] = {role: [] for role in given}
    for role, matrix in given.items():
        used[role] = matrix.matrix
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            explanations[role] = camera_explanations(reference, role, matrix)
    for role, other in permutations(used):
        unset = other not in given or np.array_equal(given[other].matrix, np.eye(4))
        if unset and explanations.get(role) and _COMBINED in explanations[role][0]:
            used = {"view": np.eye(4), "projection": given[role].matrix}
            explanations = {role: explanations[role]}
    unexplained = [role for role, causes in explanations.items() if not causes]
    findings = [
        finding
        for role, rivals in explanations.items()
        if rivals
        for finding in findings_of(rivals, f"{role.capitalize()}: ")
    ]
    try:
        engine = from_matrices(
            used["view"], used["projection"], convention, camera.width, camera.height
        )[0]
    except ClipspaceError:
        engine = None
    ours, theirs = _described(camera, convention), _described(engine, convention) if engine else {}
    values = tuple((name, ours.get(name, "-"), theirs.get(name, "-")) for name in ours | theirs)
    error = _error_pixels(camera, convention, used["projection"] @ used["view"])
    typed = tuple(finding.message for finding in _merged(findings) if finding.cause == "rounding")
    findings = [finding for finding in findings if finding.cause != "rounding"]
    if (
        typed
        and not findings
        and not unexplained
        and _rounding_shows(reference, given, explanations)
    ):
        findings, typed = [Finding("rounding", f"{typed[0]} Use more digits.")], ()
    diagnosis = Diagnosis(_merged(findings), tuple(unexplained), error, values, engine, typed)
    return replace(diagnosis, summary=matrix_summary(diagnosis))


def matrix_summary(diagnosis: Diagnosis) -> tuple[str, ...]:
    """The verdict on matrices and the size of their error, as sentences."""
    if diagnosis.unexplained:
        return tuple(
            f"The {name} matrix does not describe a camera. Check that all of it was copied, and "
            "nothing else."
            for name in diagnosis.unexplained
        )
    if diagnosis.match and not diagnosis.notes:
        return ("This matches Blender's camera, as far as its digits tell.",)
    error = diagnosis.error_pixels
    if error is None:
        return ("What Blender shows is behind the engine's camera.",)
    off = f"The picture is off by up to {error:,.2f} px."
    if diagnosis.match:
        verdict = "This matches Blender's camera, apart from rounded values."
        return (verdict, off) if error >= _VISIBLE_PIXELS else (verdict,)
    causes = {finding.cause for finding in diagnosis.findings}
    if causes <= DEPTH_CAUSES and error < _SUBPIXEL:
        return (ONLY_DEPTH,)
    return (
        (off,) if error >= _VISIBLE_PIXELS else ("Points land on the right pixels all the same.",)
    )


def _shader_conventions(convention: Convention) -> list[Convention]:
    """The conventions in which Godot and Unity hand a camera's projection to their shaders.

    They reverse Z in 0..1, and flip y for some render targets. Godot's Compatibility renderer
    reverses Z in -1..1.
    """
    if not convention.engine_reverses_z:
        return []
    return [
        replace(buffer_convention(convention), depth_range=depth_range, flip_y=flip_y)
        for depth_range in (("0..1", "-1..1") if convention.target == "godot" else ("0..1",))
        for flip_y in (convention.flip_y, not convention.flip_y)
    ]


def in_best_convention(
    convention: Convention, compare: Callable[[Convention], Diagnosis]
) -> Diagnosis:
    """Compare in the target's convention, or in its shaders' if that explains reversed depth."""
    diagnosis = compare(convention)
    if not any("reversed-z" in (f.cause, *f.alternatives) for f in diagnosis.findings):
        return diagnosis
    for shader_convention in _shader_conventions(convention):
        rival = compare(shader_convention)
        if not rival.unexplained and len(rival.findings) < len(diagnosis.findings):
            flipped = ", and y flipped" if shader_convention.flip_y != convention.flip_y else ""
            note = (
                f"This is the projection that {TARGETS[convention.target].label} gives its "
                f"shaders: reversed Z in {shader_convention.depth_range}{flipped}."
            )
            diagnosis = replace(rival, notes=(note, *rival.notes))
    return diagnosis


def diagnose(
    lens: Lens, camera: Camera, convention: Convention, view: Given | None, projection: Given | None
) -> Diagnosis:
    """Compare an engine's matrices with what the target needs. One that is None counts as right."""
    return in_best_convention(
        convention, lambda tried: compare_matrices(Reference(lens, camera, tried), view, projection)
    )
