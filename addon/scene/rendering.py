"""Calling Blender's render operator without the side effects that it has for a user."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
from bpy.types import Image, Scene, ViewLayer

from ..core.errors import ClipspaceError
from .temporary import FRAME_EVENTS, assign, changed, handlers_muted, supported, update

# Add-ons hang auto-saves, notifications and shutdowns on these.
RENDER_EVENTS = (
    "render_init", "render_pre", "render_stats", "render_write", "render_post", "render_complete",
    "render_cancel",
)  # fmt: skip
_SLOT_NAME = "Clipspace"
# Setting the first two changes the others, to values that the new format allows.
_FORMAT_SETTINGS = ("media_type", "file_format", "color_mode", "color_depth", "views_format")


def _render_results() -> list[Image]:
    return [image for image in bpy.data.images if image.type == "RENDER_RESULT"]


@contextmanager
def no_render_result_left() -> Iterator[None]:
    """The render operator makes the Render Result image. Remove it unless it was there before."""
    existed = bool(_render_results())
    try:
        yield
    finally:
        if not existed and (made := _render_results()):
            bpy.data.batch_remove(made)


@contextmanager
def _in_own_slot(*, create: bool) -> Iterator[None]:
    """A render replaces the picture in the active slot, which may be the user's unsaved render."""
    with ExitStack() as stack:
        for image in _render_results():
            slots = image.render_slots
            names = [slot.name for slot in slots]
            if create and _SLOT_NAME not in names:
                names.append(slots.new(name=_SLOT_NAME).name)
            if _SLOT_NAME in names:
                stack.enter_context(changed(slots, active_index=names.index(_SLOT_NAME)))
        yield


@contextmanager
def other_engine(scene: Scene, engine: str) -> Iterator[None]:
    """Switch a scene's render engine for the block."""
    try:
        with changed(scene.render, engine=engine):
            yield
    finally:
        # Blender 4 marks the compositor's links from passes that the other engine lacks as
        # invalid, and checks them again only when their node is edited.
        for tree in filter(None, (getattr(other, "node_tree", None) for other in bpy.data.scenes)):
            for node in {link.from_node for link in tree.links if not link.is_valid}:
                if node.type == "R_LAYERS" and node.scene == scene:
                    node.scene = scene


@contextmanager
def plain_render(view_layer: ViewLayer) -> Iterator[None]:
    """The scene renders only this view layer, and all of the picture that a job describes."""
    render = view_layer.id_data.render
    with ExitStack() as stack:
        for layer in view_layer.id_data.view_layers:
            stack.enter_context(changed(layer, use=layer == view_layer))
        switches = ("use_sequencer", "use_compositing", "use_stamp", "use_render_cache")
        stack.enter_context(changed(render, **dict.fromkeys(switches, False)))
        is_cropped = render.use_border and render.use_crop_to_border
        stack.enter_context(changed(render, use_border=is_cropped))
        yield


@contextmanager
def image_output(scene: Scene, **settings: Any) -> Iterator[None]:
    """The scene writes a PNG for each view, with these further image settings."""
    output = scene.render.image_settings
    names = supported(output, **dict.fromkeys((*_FORMAT_SETTINGS, *settings)))
    old_values = {name: getattr(output, name) for name in names}
    color_space = output.linear_colorspace_settings.name
    try:
        update(output, **supported(output, media_type="IMAGE"))
        assign(output, file_format="PNG", views_format="INDIVIDUAL", **settings)
        yield
    finally:
        for name, value in old_values.items():
            if value != "":  # An enum reads as empty where the format allows none of its items.
                update(output, **{name: value})
        if color_space:
            update(output.linear_colorspace_settings, name=color_space)


def render_operator(view_layer: ViewLayer, *, write: bool) -> None:
    """Render a scene at its current frame, with this view layer as the active one."""
    # Called from a 3D viewport, the operator would use that viewport's local camera.
    context = {"scene": view_layer.id_data, "view_layer": view_layer, "area": None, "region": None}
    try:
        with bpy.context.temp_override(**context):
            bpy.ops.render.render(write_still=write)
    except RuntimeError as error:
        reason = str(error).removeprefix("Error: ").strip().partition("\n")[0].rstrip(".")
        raise ClipspaceError(
            f"Blender could not render: {reason}. "
            "Check that the scene renders, and that the temporary folder has room."
        ) from None


def call_render(view_layer: ViewLayer, *, write: bool = False) -> None:
    """Render the user's scene, and keep their last render."""
    with _in_own_slot(create=True):
        render_operator(view_layer, write=write)


@contextmanager
def helper_render() -> Iterator[None]:
    """For renders of Clipspace's own temporary scenes, which no handler of the user's may see."""
    images_before = set(bpy.data.images)
    events = (*RENDER_EVENTS, *FRAME_EVENTS)
    try:
        with _in_own_slot(create=False), handlers_muted(events):
            yield
    finally:
        # Blender makes the images Render Result and Viewer Node on its own.
        if made := [image for image in bpy.data.images if image not in images_before]:
            bpy.data.batch_remove(made)
