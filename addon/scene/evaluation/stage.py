"""What a job adds to the user's scene or hides in it, as changes for an `Overrides`."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager

import bpy
from bpy.types import Object, Scene

from ...core.camera.blender_camera import Lens
from ..animation import animating_curves
from ..camera_objects import apply_lens
from ..contents.shapes import STROKES
from ..temporary import assign, changed, temporary, update


@contextmanager
def holding(scene: Scene, objects: Collection[Object]) -> Iterator[Object]:
    """Put objects that do not render into the render's depsgraph, through a temporary empty.

    Blender evaluates an empty's instance collection even when it is not instanced.
    """
    with (
        temporary(bpy.data.collections.new("Clipspace")) as collection,
        temporary(bpy.data.objects.new("Clipspace", None)) as empty,
    ):
        for obj in objects:
            collection.objects.link(obj)
        assign(empty, instance_collection=collection, instance_type="NONE", hide_viewport=True)
        scene.collection.objects.link(empty)
        yield empty


@contextmanager
def free_camera(scene: Scene, lens: Lens | None, focus: float | None) -> Iterator[Object]:
    """A camera that is in no collection. It takes depth of field from the lens's own camera."""
    source = next((obj for obj in bpy.data.objects if lens and obj.name_full == lens.name), None)
    data = source.data.copy() if source else bpy.data.cameras.new("Orbit")
    own_camera = scene.camera
    with temporary(data), temporary(bpy.data.objects.new("Orbit", data)) as camera:
        data.animation_data_clear()
        if lens:
            apply_lens(data, lens)
        if focus is not None:
            assign(data.dof, focus_object=None, focus_distance=focus)
        try:
            yield camera
        finally:
            if scene.camera == camera:
                update(scene, camera=own_camera)


def _visibility_curves(obj: Object) -> list[bpy.types.FCurve]:
    return [curve for curve in animating_curves(obj) if curve.data_path == "hide_render"]


def rendered_strokes() -> list[Object]:
    """The Grease Pencil objects that a render may draw."""
    strokes = (obj for obj in bpy.data.objects[:] if obj.type in STROKES and obj.users)
    return [obj for obj in strokes if not obj.hide_render or _visibility_curves(obj)]


@contextmanager
def disabled_in_renders(objects: Collection[Object]) -> Iterator[None]:
    """No render has these objects, whatever their keys and drivers say."""
    with ExitStack() as stack:
        for obj in objects:
            for curve in _visibility_curves(obj):
                stack.enter_context(changed(curve, mute=True))
            stack.enter_context(changed(obj, hide_render=True))
        yield
