"""A view matrix taken apart into axes, scale and eye, and the mistakes that explain them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..camera.conventions import axes_matrix, eye_axes_flip
from ..maths.transforms import Array
from .causes import (
    TRANSPOSED,
    Cause,
    Explanation,
    Reference,
    joined,
    lightest,
    other_units,
    rounded,
    weight,
)
from .digits import Given, nudged, settled, vector
from .pose_differences import Pose, angle_between, orientation, position
from .view_mistakes import (
    BUILDS,
    OPPOSITE,
    TYPED_TURN,
    Build,
    eye_spaces,
    other_z,
    together,
    typed_rotations,
    worlds,
)

_EYE_FOR_TARGET = Cause(
    "swapped-arguments",
    "The eye and the target of the look-at are swapped: the camera stands at {}, on Blender's line "
    "of sight, and looks the opposite way. Check the order of the arguments.",
    1.5,
)


@dataclass(frozen=True, eq=False)
class _Reading:
    """The camera that a matrix stands for, if it was built in one way."""

    build: Build
    given: Given
    pose: Pose
    axes_error: Array
    eye_error: Array
    scale: Array
    scale_error: Array


def _read(given: Given, build: Build) -> _Reading:
    batch = nudged(given)
    axes = batch[:, :3, :3].swapaxes(1, 2) if build.transposed else batch[:, :3, :3]
    axes = np.linalg.inv(axes) if build.inverted else axes
    eyes = build.sign * (axes @ batch[:, :3, 3:] if build.rotated else batch[:, :3, 3:])
    scales = np.linalg.norm(axes, axis=1)
    (unit, axes_error), (eye, eye_error) = settled(axes / scales[:, None]), settled(eyes[..., 0])
    pose = Pose(unit, eye, axes_error.max(), eye_error.max())
    return _Reading(build, given, pose, axes_error, eye_error, *settled(scales))


def _has_axes(matrix: Array) -> bool:
    """Whether a 3x3 is a camera's axes. A careless look-at leaves one pair of them askew."""
    for axes in (matrix, matrix.T):
        unit = axes / np.linalg.norm(axes, axis=0)
        askew = np.abs(unit.T @ unit)[np.triu_indices(3, 1)] > 0.02
        if askew.sum() <= 1 and abs(np.linalg.det(unit)) > 0.05:
            return True
    return False


class _Search:
    """Blender's pose under every usual mistake, to be held against readings of a matrix."""

    def __init__(self, reference: Reference) -> None:
        self.convention = convention = reference.convention
        self.own_scale = np.linalg.norm(reference.lens.matrix_world[:3, :3], axis=0)
        self.to_target = axes_matrix(convention.world_axes)[:3, :3]
        pose = np.linalg.inv(reference.camera.view)
        self.eye = self.to_target @ pose[:3, 3] * convention.unit_scale
        rotations, self.typing = zip(*typed_rotations(pose[:3, :3]), strict=True)
        self.world_names, world_changes, self.world_causes = zip(*worlds(convention), strict=True)
        eye_changes, self.eye_causes = zip(*eye_spaces(convention), strict=True)
        self.worlds = np.array(world_changes)
        right = self.to_target @ np.array(rotations) @ eye_axes_flip(convention)[:3, :3]
        # Indexed by typing, world and eye space.
        self.axes = (self.worlds @ right[:, None])[:, :, None] @ np.array(eye_changes)
        units = other_units(convention, 10)
        self.ratios, self.unit_causes = np.array(list(units)), list(units.values())
        # Indexed by world and unit.
        self.eyes = (self.worlds @ self.eye)[:, None] * self.ratios[:, None]
        # Half of a pose is evidence for a mistake only if chance would not give it too.
        self.telling_axes = np.abs(right[0]).max(axis=0).min() < 0.9999
        self.telling_eye = np.sort(np.abs(self.eye))[1] > 1e-3 * np.abs(self.eye).max()

    def _pose(self, world: int, unit: int = 0) -> Pose:
        return Pose(self.axes[0, world, 0], self.eyes[world, unit])

    def _eye_explanations(
        self, eye: Array, error: Array, world: int
    ) -> Iterator[tuple[int, Explanation]]:
        """The units, and the typing, with which Blender's eye in a world is this one."""
        eyes = self.eyes[world]
        exact = (np.abs(eyes - eye) <= error).all(axis=1)
        for unit in np.flatnonzero(exact):
            yield int(unit), self.unit_causes[unit]
        sizes = np.abs(eyes).max(axis=1)
        near = (np.abs(eyes - eye) <= error + 0.0051 * sizes[:, None]).all(axis=1)
        for unit in np.flatnonzero(near & ~exact):
            for places in range(7):
                short = eyes[unit].round(places)
                if sizes[unit] * 10**places >= 99.5 and (np.abs(short - eye) <= error).all():
                    note = f"The eye {vector(short, 6)} is Blender's {vector(eyes[unit], 6)}"
                    yield int(unit), (*self.unit_causes[unit], rounded(f"{note}, rounded."))
                    break

    def _scale(self, reading: _Reading) -> tuple[Array | None, Explanation]:
        """The scale, if it is known better than from the digits, and its cause."""
        if (np.abs(reading.scale - 1) <= reading.scale_error).all():
            return np.ones(3), ()
        own = (np.abs(reading.scale - self.own_scale) <= reading.scale_error).all()
        whose = "The camera's scale" if own else "A scale of"
        message = (
            f"{whose} ({', '.join(f'{factor:.5g}' for factor in reading.scale)}) is in the view "
            "matrix. Blender renders without it: normalise the camera's axes before inverting."
        )
        return self.own_scale if own else None, (Cause("camera-scale", message, 1 if own else 1.5),)

    def _misplaced(self, pose: Pose, world: int, causes: Explanation) -> Explanation:
        """The explanation of a camera whose axes are explained, and whose eye is not."""
        ours = self._pose(world)
        ahead = pose.eye - ours.eye
        slack = 2 * pose.axes_error + 2 * pose.eye_error / (math.hypot(*ahead) + 1e-30)
        if OPPOSITE in causes and angle_between(ahead, ours.heading(self.convention)[0]) < slack:
            swapped = replace(
                _EYE_FOR_TARGET, message=_EYE_FOR_TARGET.message.format(vector(pose.eye))
            )
            return tuple(swapped if cause == OPPOSITE else cause for cause in causes)
        moved = position(pose, ours)
        if (np.abs(self.to_target.T @ self.eye - pose.eye) <= pose.eye_error).all():
            message = f"{moved.message} Those are Blender's own coordinates: convert the eye too."
            moved = Cause("position", message, 1.5)
        return (*causes, moved)

    def _by_axes(self, reading: _Reading) -> Iterator[Explanation]:
        """Explanations in which named mistakes give the axes."""
        build, given, (scale, scaled) = reading.build, reading.given, self._scale(reading)
        fitting = (np.abs(self.axes - reading.pose.axes) <= reading.axes_error).all(axis=(3, 4))
        for typing, world, space in np.argwhere(fitting).tolist():
            causes = together(
                self.world_names[world], self.world_causes[world], self.eye_causes[space]
            )
            if causes is None:
                continue
            causes += (*scaled, *self.typing[typing])
            eye, error = reading.pose.eye, reading.eye_error
            if build.rotated and scale is not None:
                # The exact axes find the eye more closely than the printed ones.
                axes = self.axes[typing, world, space] * scale
                eye = build.sign * axes @ given.matrix[:3, 3]
                error = np.abs(axes) @ given.error[:3, 3] + 1e-12
            for _, placed in self._eye_explanations(eye, error, world):
                yield (*causes, *placed)
            named = world or build.causes or "world-axes" in {cause.name for cause in causes}
            if self.telling_axes or not named:
                pose = replace(reading.pose, eye=eye, eye_error=error.max())
                yield self._misplaced(pose, world, causes)

    def _turned(self, reading: _Reading, world: int) -> Explanation:
        sky = self.worlds[world] @ self.to_target[:, 2]
        ours = self._pose(world)
        causes = tuple(orientation(reading.pose, ours, sky, self.convention))
        if "handedness" in {cause.name for cause in causes}:
            # Either x or z is the other way. It is z only if that leaves less to explain.
            ahead = replace(reading.pose, axes=reading.pose.axes * (1, 1, -1))
            rest = orientation(ahead, ours, sky, self.convention)
            causes = min(
                causes, (replace(other_z(self.convention), weight=1.25), *rest), key=weight
            )
        # Askew axes have other lengths in the inverse, which is no scale.
        return causes if "skew" in {c.name for c in causes} else causes + self._scale(reading)[1]

    def _by_eye(self, reading: _Reading) -> Iterator[Explanation]:
        """Explanations in which named mistakes give the eye, and the axes are free."""
        pose = reading.pose
        gaps = np.abs(self.eyes - pose.eye) - reading.eye_error - 0.0051 * np.abs(pose.eye).max()
        for world in np.flatnonzero((gaps <= 0).all(axis=2).any(axis=1)).tolist():
            for unit, placed in self._eye_explanations(pose.eye, reading.eye_error, world):
                if (world or unit or reading.build.causes) and not self.telling_eye:
                    continue
                ours = self.axes[0, world, 0]
                if world and np.linalg.det(ours) * np.linalg.det(pose.axes) < 0:
                    continue
                turned = self._turned(reading, world)
                typed_eye = any(cause.name == "rounding" for cause in placed)
                if typed_eye and np.abs(ours - pose.axes).max() < TYPED_TURN:
                    note = rounded("A look-at from there turns the camera a little.")
                    turned = (*self._scale(reading)[1], note)
                # Axes that fit are the other search's, which measures the eye more closely.
                if any(cause.name != "camera-scale" for cause in turned):
                    yield (*self.world_causes[world], *placed, *turned)

    def _as_it_stands(self, pose: Pose) -> str:
        ours = self._pose(0)
        turn = angle_between(pose.heading(self.convention)[0], ours.heading(self.convention)[0])
        return (
            f"In the target's world the eye is at {vector(pose.eye)}, where Blender has "
            f"{vector(ours.eye)}, and the camera looks {round(math.degrees(turn), 1):g}° away."
        )

    def explanations(self, given: Given) -> Iterator[Explanation]:
        for build in BUILDS:
            reading = _read(given, build)
            explanations = [*self._by_axes(reading), *self._by_eye(reading)]
            if not build.causes and (turned := self._turned(reading, 0)):
                explanations.append((position(reading.pose, self._pose(0)), *turned))
            for explanation in lightest(explanations):
                # A camera that was moved by a quarter turn has the same numbers, so say both.
                told = (
                    replace(cause, message=f"{cause.message} {self._as_it_stands(reading.pose)}")
                    if cause.name == "world-axes"
                    else cause
                    for cause in explanation
                )
                yield (*told, *build.causes)


def view_explanations(reference: Reference, given: Given) -> list[Explanation]:
    """There are none if the matrix has not the shape of a view."""
    explanations: list[Explanation] = []
    if not _has_axes(given.matrix[:3, :3]):
        return explanations
    search = _Search(reference)
    for candidate, shape in ((given, []), (given.transposed(), [TRANSPOSED])):
        if candidate.zeros()[3, :3].all():
            if abs(candidate.matrix[3, 3] - 1) > candidate.error[3, 3]:
                message = f"The last element is {candidate.matrix[3, 3]:g}. Set it to 1."
                shape.append(Cause("last-row", message))
            explanations += joined(search.explanations(candidate), [tuple(shape)])
    return explanations
