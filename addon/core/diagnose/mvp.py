"""One object's MVP, with a fault in the model matrix told from one in the camera.

With P, V and M the right matrices, `MVP @ inv(M)` is the camera that the engine would have if its
model matrix were right, and `inv(P @ V) @ MVP` is the model matrix if its camera were.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ..camera.conventions import projection_matrix, view_matrix
from ..errors import quoted
from ..maths.projections import pixel_from_ndc
from ..maths.transforms import Array, scale, to_clip
from .causes import (
    FREE,
    TRANSPOSED,
    Cause,
    Explanation,
    Reference,
    joined,
    lightest,
    other_units,
    weight,
)
from .diagnosis import camera_explanations, compare_matrices, in_best_convention, matrix_summary
from .digits import Given, vector, with_noise
from .findings import Diagnosis, findings_of
from .projection import projection_explanations, split
from .view import view_explanations

# How many of the likeliest objects have their camera taken apart, which is slow.
_SHORTLIST = 4
_FLOAT32_NOISE = 2e-6
_CORNERS = np.array(np.meshgrid(*[(-0.5, 0.5)] * 3)).reshape(3, -1).T


@dataclass(frozen=True, eq=False)
class SceneObjects:
    """The objects that an MVP may belong to, with their matrices (n, 4, 4) in Blender's world."""

    names: Sequence[str]
    matrix_world: Array


@dataclass(frozen=True, eq=False)
class _Attribution:
    """One explanation of an MVP: whose it is, and the causes in its model matrix and its camera."""

    index: int
    model: Explanation = ()
    camera: tuple[Explanation, ...] = ((),)
    parts: tuple[Given, Given] | None = None

    @property
    def weight(self) -> float:
        return weight(self.model) + weight(self.camera[0])


def _product_error(*factors: Array) -> Array:
    """The noise of a product in float32 is in proportion to its terms, not to its result."""
    sizes = np.abs(factors[0])
    for factor in factors[1:]:
        sizes = sizes @ np.abs(factor)
    return np.asarray(_FLOAT32_NOISE * (sizes + 0.05 * sizes.max(axis=-2, keepdims=True)))


def _model_mistakes(
    reference: Reference, world: Array, models: Array
) -> Iterator[tuple[Array, Cause]]:
    """What the usual mistakes make of the right `models`, whose matrices in Blender are `world`."""
    convention = reference.convention
    message = "Rows and columns of the model matrix are swapped. Transpose it."
    yield models.swapaxes(1, 2), Cause("transposed", message)
    turned = models.copy()
    turned[:, :3, :3] = models[:, :3, :3].swapaxes(1, 2)
    message = "The model's upper 3x3 is transposed, which turns the object the other way."
    yield turned, Cause("transposed", message, 1.1)
    to_target, to_mesh = convention.world_from_blender, convention.mesh_from_blender
    for wrong, what in (
        (world, "is still in Blender's axes. Convert it as the camera is"),
        (
            to_target @ world,
            "is for a mesh in Blender's axes. If yours is, give --mesh-axes blender",
        ),
        (world @ np.linalg.inv(to_mesh), "converts the mesh's axes, but not the world's"),
        (to_target @ world @ to_mesh, "has the change of axes where its inverse belongs"),
        (to_target @ models, "has the change of axes once too often"),
    ):
        yield wrong, Cause("world-axes", f"The model matrix {what}.")
    sizes = np.linalg.norm(models[:, :3, :3], axis=1)
    parts = {name: np.tile(np.eye(4), (len(models), 1, 1)) for name in "TRS"}
    parts["T"][:, :3, 3] = models[:, :3, 3]
    parts["R"][:, :3, :3] = models[:, :3, :3] / sizes[:, None]
    parts["S"][:, (0, 1, 2), (0, 1, 2)] = sizes
    for a, b, c in list(permutations("TRS"))[1:]:
        message = f"The model matrix is {a} {b} {c}. With column vectors it must be T R S."
        yield parts[a] @ parts[b] @ parts[c], Cause("multiplication-order", message, 1.1)
    for (a, b), lost in (("RS", "translation"), ("TS", "rotation"), ("TR", "scale")):
        message = f"The object's {lost} is left out of the model matrix."
        yield parts[a] @ parts[b], Cause("object-differs", message, 1.3)
    message = "The model matrix is inverted. Use the object's own transform."
    yield np.linalg.inv(models), Cause("inverted", message, 1.2)
    for ratio, causes in other_units(convention).items():
        if causes:
            message = f"The model matrix makes lengths {ratio:g} times the camera's. Use one unit."
            yield scale(ratio) @ models, Cause("unit-scale", message, 1.2)


class _MvpSearch:
    """The right matrices of every object, and the search for the one that an MVP belongs to."""

    def __init__(self, reference: Reference, objects: SceneObjects) -> None:
        self.reference, convention = reference, reference.convention
        self.view = view_matrix(reference.camera, convention)
        self.projection = projection_matrix(reference.camera, convention)
        # An object that is scaled to nothing has no inverse, and shows no camera.
        usable = np.asarray(np.isfinite(objects.matrix_world).all(axis=(1, 2)))
        usable[usable] = np.abs(np.linalg.det(objects.matrix_world[usable])) > 1e-30
        self.rows = np.flatnonzero(usable)
        self.world = objects.matrix_world[usable].astype(float)
        to_mesh = np.linalg.inv(convention.mesh_from_blender)
        self.models = convention.world_from_blender @ self.world @ to_mesh

    def matching(self, given: Given, *factors: Array) -> list[int]:
        """The objects for which a product gives the engine's matrix."""
        product = factors[0] @ factors[1] @ factors[2]
        fits = np.abs(product - given.matrix) <= given.error + _product_error(*factors)
        return list(np.flatnonzero(fits.all(axis=(-2, -1))).tolist())

    def exact(self, given: Given) -> Iterator[_Attribution]:
        yield from map(_Attribution, self.matching(given, self.projection, self.view, self.models))

    def _named_model_faults(self, given: Given) -> Iterator[_Attribution]:
        factors = {"projection": self.projection, "view": self.view, "model": self.models}
        for order in list(permutations(factors))[1:]:
            message = (
                f"It is {' * '.join(order)}. With column vectors it must be projection * view * "
                "model."
            )
            for index in self.matching(given, *(factors[name] for name in order)):
                yield _Attribution(index, (Cause("multiplication-order", message),))
        for models, cause in _model_mistakes(self.reference, self.world, self.models):
            for index in self.matching(given, self.projection, self.view, models):
                yield _Attribution(index, (cause,))

    def _free_model(self, given: Given) -> Iterator[_Attribution]:
        """The camera is right, and the model matrix is some other affine transform."""
        inverse = np.linalg.inv(self.projection @ self.view)
        model, error = inverse @ given.matrix, np.abs(inverse) @ given.error
        if (np.abs(model[3] - (0, 0, 0, 1)) > error[3] + 1e-6).any():
            return
        index = int(np.linalg.norm(self.models - model, axis=(1, 2)).argmin())
        right, facts = self.models[index], []
        differs = np.abs(model - right) > error + 1e-5 * np.abs(right).max()
        if differs[:3, 3].any():
            facts.append(f"Its origin is at {vector(model[:3, 3])}, not {vector(right[:3, 3])}.")
        sizes = [np.linalg.norm(matrix[:3, :3], axis=0) for matrix in (model, right)]
        if not np.allclose(sizes[0], sizes[1], rtol=1e-3, atol=error[:3, :3].max()):
            facts.append(f"Its scale is {vector(sizes[0], 4)}, not {vector(sizes[1], 4)}.")
        elif differs[:3, :3].any():
            facts.append("Its rotation differs.")
        message = (
            f"The projection is right, and the object is elsewhere. {' '.join(facts)} Check its "
            "parents' transforms. Give the view as --view to rule out the camera."
        )
        # Any difference in the view could be the model's, so this is lighter than a free view.
        yield _Attribution(index, (Cause("object-differs", message, FREE - 0.05),))

    def without_model(self, given: Given, index: int) -> Given:
        inverse = np.linalg.inv(self.models[index])
        error = (given.error + _product_error(given.matrix, inverse, self.models[index])) @ np.abs(
            inverse
        )
        return with_noise(Given(given.matrix @ inverse, error))

    def _shortlist(self, given: Given) -> list[int]:
        """The objects under which the engine's camera is most like Blender's.

        A fault in the view leaves the lengths of a view-projection's rows and the angles between
        them as they are, and one in the projection leaves the eye where it is.
        """
        right = self.projection @ self.view
        cameras = given.matrix @ np.linalg.inv(self.models)
        rows, right_rows = cameras[:, :, :3], right[:, :3]
        shapes = np.abs(rows @ rows.swapaxes(1, 2) - right_rows @ right_rows.T).sum(axis=(1, 2))
        projections = cameras @ np.linalg.inv(self.view)
        off_pattern = np.abs(projections[:, (0, 1, 2, 2, 3, 3), (1, 0, 0, 1, 0, 1)]).sum(axis=1)
        if not self.reference.camera.orthographic:
            off_pattern += np.abs(projections[:, (0, 1, 3), 3]).sum(axis=1)
        distances = np.abs(cameras - right).sum(axis=(1, 2))
        by_view = np.lexsort([distances, shapes.round(2)])[:_SHORTLIST]
        by_projection = np.lexsort([distances, off_pattern.round(3)])[:2]
        return list(dict.fromkeys([*by_projection.tolist(), *by_view.tolist()]))

    def _camera_faults(self, given: Given) -> Iterator[_Attribution]:
        for index in self._shortlist(given):
            with suppress(np.linalg.LinAlgError):
                if parts := split(self.reference, self.without_model(given, index)):
                    views = view_explanations(self.reference, parts[0])
                    explanations = joined(views, projection_explanations(self.reference, parts[1]))
                    if explanations:
                        yield _Attribution(index, (), tuple(lightest(explanations)), parts)

    def readings(self, given: Given) -> list[_Attribution]:
        """The lightest explanations, the very lightest first."""
        if not len(self.models):
            return []
        if exact := list(self.exact(given)):
            return exact
        readings = []
        for matrix, causes in ((given, ()), (given.transposed(), (TRANSPOSED,))):
            fitting = [*self.exact(matrix), *self._named_model_faults(matrix)]
            if not fitting:
                fitting = [*self._free_model(matrix), *self._camera_faults(matrix)]
            readings += [replace(reading, model=(*reading.model, *causes)) for reading in fitting]
        readings.sort(key=lambda reading: round(reading.weight, 6))
        return [reading for reading in readings if reading.weight <= readings[0].weight + 0.25]

    def error_pixels(self, given: Given, index: int) -> float | None:
        """The largest error at the corners of a unit cube about the object's origin."""
        camera, convention = self.reference.camera, self.reference.convention
        to_pixels = pixel_from_ndc(camera.width, camera.height, convention.flip_y)
        right = self.projection @ self.view @ self.models[index]
        ours, theirs = (to_clip(to_pixels @ mvp, _CORNERS) for mvp in (right, given.matrix))
        seen = ours[:, 3] > 1e-30
        if not seen.any() or not (theirs[seen, 3] > 1e-30).all():
            return None
        gaps = ours[seen, :2] / ours[seen, 3:] - theirs[seen, :2] / theirs[seen, 3:]
        return float(np.linalg.norm(gaps, axis=1).max())


def _compare_mvp(
    reference: Reference, given: Given, objects: SceneObjects
) -> tuple[Diagnosis, float]:
    """The diagnosis, and the weight of its causes."""
    search = _MvpSearch(reference, objects)
    with np.errstate(all="ignore"):
        readings = search.readings(with_noise(given))
    if not readings:
        line = (
            "The MVP is not that of any object under this camera, and no usual mistake gives it. "
            "Name the object with --object, or give the view and the projection on their own."
        )
        return Diagnosis(unexplained=("mvp",), summary=(line,)), np.inf
    best = readings[0]
    name = objects.names[search.rows[best.index]]
    names = [objects.names[search.rows[r.index]] for r in readings if r.weight <= best.weight]
    notes = [f"The MVP was compared with that of {name!r}."]
    if others := [other for other in dict.fromkeys(names) if other != name]:
        notes.append(f"It fits {quoted(others)} as well. Name the object with --object.")
    if best.parts:
        diagnosis = compare_matrices(reference, *best.parts)
        findings = findings_of([best.model], "MVP: ") + list(diagnosis.findings)
        diagnosis = replace(diagnosis, findings=tuple(findings))
    else:
        explanations = [(*r.model, *r.camera[0]) for r in readings if r.index == best.index]
        findings = [
            replace(f, objects=(name,)) for f in findings_of(explanations, f"MVP of {name!r}: ")
        ]
        diagnosis = Diagnosis(tuple(findings), error_pixels=search.error_pixels(given, best.index))
    summary = matrix_summary(diagnosis)
    if diagnosis.match and not diagnosis.notes:
        summary = (f"This matches the MVP of {name!r}, as far as its digits tell.",)
    elif not best.parts and diagnosis.error_pixels is None:
        summary = ("With this MVP, some or all of the object is behind the camera.",)
    return replace(diagnosis, notes=(*notes, *diagnosis.notes), summary=summary), best.weight


def diagnose_mvp(reference: Reference, given: Given, objects: SceneObjects) -> Diagnosis:
    """Compare an MVP with that of the object that it fits best."""
    return in_best_convention(
        reference.convention,
        lambda tried: _compare_mvp(replace(reference, convention=tried), given, objects)[0],
    )


def as_objects_matrix(
    reference: Reference, role: str, given: Given, objects: SceneObjects
) -> tuple[str, Given | None] | None:
    """Whether a "view" or "projection" is better explained as an object's MVP or model-view.

    For a model-view the result is a note and the view without the model. For an MVP it is a note
    and None.
    """
    search = _MvpSearch(reference, objects)
    with np.errstate(all="ignore"):
        explanations = camera_explanations(reference, role, given)
        own_weight = weight(explanations[0]) if explanations else np.inf
        if own_weight < 0.9:
            return None
        # Under an identity model matrix these are just the camera's own matrices.
        placed = np.abs(search.models - np.eye(4)).max(axis=(1, 2), initial=0) > 1e-6
        noisy = with_noise(given)
        for matrix in (noisy, noisy.transposed()):
            for index in search.matching(matrix, np.eye(4), search.view, search.models):
                if placed[index] and role == "view":
                    name = objects.names[search.rows[index]]
                    note = f"The view is the model-view of {name!r}, and was compared as that."
                    view = search.without_model(matrix, index)
                    return note, view if matrix is noisy else view.transposed()
        rows = search.rows[placed]
        moved = SceneObjects([objects.names[row] for row in rows], objects.matrix_world[rows])
    if _compare_mvp(reference, given, moved)[1] < min(own_weight - 1, FREE - 0.1):
        return f"The {role} is an object's MVP, and was compared as one.", None
    return None
