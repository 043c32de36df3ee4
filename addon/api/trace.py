"""The trace verb."""

from __future__ import annotations

import json

import numpy as np
from bpy.types import Scene, ViewLayer
from numpy.typing import ArrayLike

from ..core.camera.trace import SPACES, Trace, trace_point
from ..core.errors import JobWarning
from ..options import ShotOptions
from .shots import Shot


def trace(
    scene: Scene, view_layer: ViewLayer, point: ArrayLike, options: ShotOptions
) -> tuple[Trace, list[JobWarning]]:
    """A point of Blender's world through every space of the target, and any warnings."""
    with Shot(scene, view_layer, options, keep_edits=True) as shot:
        camera, _ = shot.single_view("trace")
    return trace_point(camera, shot.convention, point), shot.warnings


def as_json(traced: Trace) -> str:
    names = (*SPACES, "visible", "behind", "clipped_by")
    return json.dumps(
        {name: np.array(getattr(traced, name)).tolist() for name in names}, allow_nan=False
    )
