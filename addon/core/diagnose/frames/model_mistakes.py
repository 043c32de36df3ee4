"""Mistakes in all model matrices at once, which leave nothing of a depth dump where it belongs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...camera.conventions import Convention
from ...maths.transforms import Array
from ..findings import Finding
from .fitting import Hypothesis
from .hypotheses import known_encodings
from .inputs import FrameSource, Steps
from .residuals import DepthField, EnginePixels, distance_of

_PREVIEW_WIDTH = 128
# A transposed matrix stretches triangles far past the screen, and GPUs clip those inexactly.
_DISTANCE_TOLERANCE = 0.02
_LEAST_AGREEMENT = 0.7


def _without_scale(models: Array) -> Array:
    lengths = np.linalg.norm(models[:, :3, :3], axis=1, keepdims=True)
    unscaled = models.copy()
    unscaled[:, :3, :3] /= np.where(lengths > 0, lengths, 1)
    return unscaled


def _mistakes(convention: Convention) -> list[tuple[Callable[[Array], Array], Finding]]:
    """Each mistake as a change to Blender's world matrices (n, 4, 4), with its finding."""
    world, mesh = convention.world_from_blender, convention.mesh_from_blender

    def transposed(models: Array) -> Array:
        in_target = world @ models @ np.linalg.inv(mesh)
        return np.asarray(np.linalg.inv(world) @ in_target.swapaxes(1, 2) @ mesh)

    def identity(models: Array) -> Array:
        return np.broadcast_to(np.linalg.inv(world) @ mesh, models.shape)

    mistakes = (
        (transposed, "transposed", "transposed. Check the layout in which they are uploaded"),
        (_without_scale, "object-differs", "missing their scale. Use the whole matrix"),
        (identity, "object-differs", "the identity. Check that each draw call sets its own"),
    )
    return [
        (change, Finding(cause, f"The model matrices are {text}."))
        for change, cause, text in mistakes
    ]


def _agreement(hypothesis: Hypothesis, samples: EnginePixels) -> float:
    """Of the samples that either picture has a surface at, the share at the same distance."""
    x, y, decoded = hypothesis.project(samples)
    field = hypothesis.reference
    blender = field.sample(x, y).values
    ratios = distance_of(decoded.values, field.camera) / distance_of(blender, field.camera)
    drawn = ~samples.blank | (blender > 0)
    return float((np.abs(ratios[drawn] - 1) < _DISTANCE_TOLERANCE).mean()) if drawn.any() else 0.0


def model_mistake(
    source: FrameSource, convention: Convention, plain: Hypothesis, samples: EnginePixels
) -> Steps[Finding | None]:
    """The mistake that gives the dump, where `plain`, the scene as Blender has it, does not."""
    camera = plain.reference.camera
    width = min(camera.width, _PREVIEW_WIDTH)
    size = width, max(4, round(width * camera.height / camera.width))
    best, best_agreement = None, max(_LEAST_AGREEMENT, 2 * _agreement(plain, samples))
    for change, finding in _mistakes(convention):
        if frame := (yield from source.render_models(change, size)):
            field = DepthField(frame)
            for encoding in known_encodings(field, convention, samples.dump.step):
                agreement = _agreement(Hypothesis(field, encoding), samples)
                if agreement > best_agreement:
                    best, best_agreement = finding, agreement
    return best
