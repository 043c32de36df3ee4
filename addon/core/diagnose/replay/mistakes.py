"""The usual mistakes, in the order in which they are replayed."""

from __future__ import annotations

from collections.abc import Iterator

from . import camera_mistakes, object_mistakes, projection_mistakes
from .object_mistakes import in_camera, in_objects, wrong_transforms
from .scene_matrices import Mistake, SceneMatrices
from .transform_mistakes import hierarchy_mistakes


def usual_mistakes(right: SceneMatrices) -> Iterator[Mistake]:
    """The likelier ones come first, as a large scene leaves no time for the rest."""
    in_world = [
        *wrong_transforms(right, in_target=True, local=False),
        *hierarchy_mistakes(right.scene.hierarchy),
    ]
    yield from camera_mistakes.misbuilt_views(right)
    yield from projection_mistakes.misbuilt_projections(right)
    yield from projection_mistakes.wrong_products(right)
    for wrong in in_world:
        yield in_objects(right, wrong)
    yield from camera_mistakes.misbuilt_look_ats(right)
    yield from camera_mistakes.wrong_axes(right)
    yield from camera_mistakes.wrong_units(right)
    if not right.scene.camera.orthographic:
        yield from projection_mistakes.wrong_angles(right)
    yield from projection_mistakes.larger_viewports(right)
    for wrong in in_world:
        yield from in_camera(right, wrong)
    for in_target, local in ((False, False), (True, True), (False, True)):
        for wrong in wrong_transforms(right, in_target=in_target, local=local):
            yield in_objects(right, wrong)
            yield from in_camera(right, wrong)
    yield from object_mistakes.wrong_indices(right)
    if len(right.models):
        yield from object_mistakes.mixed_up_models(right)
