"""Exports and depth as records in memory, for scripts."""

from __future__ import annotations

import warnings
from collections.abc import Generator, Iterable
from dataclasses import replace
from itertools import islice

import bpy

from ..core.errors import JobWarning
from ..core.records import DepthView, Export, View
from ..core.target_views import sign_keeper
from ..options import DepthOptions, ExportOptions
from .export import make_views
from .jobs import finish
from .orbit import use_orbit
from .pictures import DepthRenderer
from .shots import Shot

_BATCH_BYTES = 2**28
_BATCH_GROWTH = 8


def _warn(job_warnings: Iterable[JobWarning], stacklevel: int) -> None:
    for warning in job_warnings:
        warnings.warn(str(warning), stacklevel=stacklevel + 1)


def capture(options: ExportOptions) -> Export:
    views: list[View] = []
    with Shot(bpy.context.scene, bpy.context.view_layer, options) as shot:
        finish(use_orbit(shot, options))
        finish(make_views(shot, options, views.append))
    _warn(shot.warnings, 3)  # Past this function and the public one, at the user's line.
    return Export(shot.convention, tuple(views))


def _render_batch(shot: Shot, options: DepthOptions, start: int, count: int) -> list[DepthView]:
    batch: list[DepthView] = []
    with shot, DepthRenderer(shot, options) as renderer:
        job = renderer.render(
            lambda _, eyes: batch.extend(eye.in_target(options, with_color=True) for eye in eyes),
            list(islice(shot.plan, start, start + count)),
        )
        finish(job)
    return batch


def capture_depth(options: DepthOptions) -> Generator[DepthView, None, None]:
    """Views are rendered in batches, so that the scene can be restored before each yield.

    The first batch is one view, for a quick result. Later ones grow, to spread the set-up cost.
    """
    scene, layer_name = bpy.context.scene, bpy.context.view_layer.name
    keep_sign, issued = sign_keeper(), set[JobWarning]()
    start, count, total = 0, 1, 1
    while start < total:
        shot = Shot(scene, scene.view_layers[layer_name], options)
        batch = _render_batch(shot, options, start, count)
        _warn((warning for warning in shot.warnings if warning not in issued), 2)
        issued.update(shot.warnings)
        size = sum(getattr(layer, "nbytes", 0) for view in batch for layer in vars(view).values())
        start, total = start + count, len(shot.plan)
        count = max(1, min(count * _BATCH_GROWTH, count * _BATCH_BYTES // max(size, 1)))
        while batch:
            depth_view = batch.pop(0)
            yield replace(depth_view, view=keep_sign(depth_view.view))
