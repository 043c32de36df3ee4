"""The scene's own render of a view, with its engine and view transform."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Scene, ViewLayer

from ...core.camera.pinhole import Camera
from ...core.errors import ClipspaceError, JobWarning
from ...core.maths.transforms import Array
from ...core.view_plan import PlannedView
from ...formats.png_text import with_own_metadata
from ..contents.materials import engine_of
from ..evaluation.evaluator import Evaluator
from ..evaluation.stage import rendered_strokes
from ..fluids import check_renderable
from ..gpu_start import has_gpu
from ..rendering import RENDER_EVENTS, call_render, image_output, plain_render
from ..temporary import Overrides, handlers_muted, temporary

_PNG_END = b"IEND\xaeB`\x82"


@contextmanager
def _folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="clipspace-", dir=bpy.app.tempdir or None) as name:
        yield Path(name)


def _check_gpu(scene: Scene, view_layer: ViewLayer) -> None:
    cause, fix = f"The scene's engine, {engine_of(scene)},", "set the engine to Cycles"
    if engine_of(scene) == "CYCLES":
        cause, fix = "Grease Pencil", "disable it in renders"
        if not (getattr(view_layer, "use_grease_pencil", True) and rendered_strokes()):
            return
    if not has_gpu():
        raise ClipspaceError(
            f"{cause} needs a graphics driver to render colour, and Blender finds none here. "
            f"Install one (Mesa's software driver will do), or {fix}."
        )


def _composites(scene: Scene) -> bool:
    """Whether the compositor does more than pass the render on."""
    if bpy.app.version < (5, 0):
        trees = [scene.node_tree] if scene.use_nodes else []
    elif hasattr(scene, "compositor_effects"):
        trees = [effect.node_group for effect in scene.compositor_effects]
    else:
        trees = [scene.compositing_node_group]
    plain = ("R_LAYERS", "COMPOSITE", "GROUP_OUTPUT", "VIEWER", "REROUTE", "FRAME", "OUTPUT_FILE")
    nodes = (node for tree in trees if tree for node in tree.nodes)
    return scene.render.use_compositing and any(node.type not in plain for node in nodes)


def _passes_off(settings: Any) -> dict[str, bool]:
    names = (prop.identifier for prop in settings.bl_rna.properties if not prop.is_readonly)
    return {name: name == "use_pass_combined" for name in names if name.startswith("use_pass_")}


class ColorRenderer:
    """Renders views to 8-bit PNGs, with alpha if the film is transparent.

    Ask the evaluator for its snapshots one at a time, so that the scene is still at each view.
    Making a renderer refuses an engine that cannot render here.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        evaluator.free_render_depsgraph()
        check_renderable()
        _check_gpu(evaluator.scene, evaluator.view_layer)
        if _composites(evaluator.scene):
            text = (
                "The colour pictures leave out the compositor, which could move pixels off their "
                "depth."
            )
            evaluator.warnings.append(JobWarning("no-compositor", text))

    def keep_scene_loaded(self) -> None:
        """Use Persistent Data, for a run of colour renders with no depth between them."""
        self._evaluator.free_render_depsgraph()
        self._evaluator.overrides.set(self._evaluator.scene.render, use_persistent_data=True)

    def render(self, view: PlannedView, cameras: list[Camera]) -> list[bytes]:
        """A PNG file for each eye of the view that the evaluator has just handed out."""
        evaluator = self._evaluator
        scene, layer = evaluator.scene, evaluator.view_layer
        evaluator.free_render_depsgraph()
        mode = "RGBA" if scene.render.film_transparent else "RGB"
        with _folder() as folder, Overrides() as settings:
            settings.add(partial(plain_render, layer))
            settings.add(
                partial(image_output, scene, color_mode=mode, color_depth="8", compression=15)
            )
            settings.set(scene.render, filepath=str(folder / "view.png"), use_file_extension=False)
            settings.set(scene.render, use_overwrite=True, use_placeholder=False)
            # Passes cost time, and with any of them EEVEE crashes Mesa's software Vulkan driver.
            for passes in (layer, layer.eevee):
                settings.set(passes, **_passes_off(passes))
            with evaluator.showing_in_viewport(view), handlers_muted(RENDER_EVENTS):
                call_render(layer, write=True)
            by_ending = {
                path.stem.removeprefix("view"): path.read_bytes() for path in folder.iterdir()
            }
        endings = {eye.name: eye.file_suffix for eye in scene.render.views}
        only_file = next(iter(by_ending.values())) if len(by_ending) == 1 else b""
        files = [by_ending.get(endings.get(camera.stereo_eye, ""), only_file) for camera in cameras]
        if not all(file.endswith(_PNG_END) for file in files):
            raise ClipspaceError(
                "The render could not be read back. Free some space for temporary files."
            )
        return list(map(with_own_metadata, files))


def decoded(png: bytes) -> Array:
    """An 8-bit PNG's numbers (height, width, 3 or 4), top row first."""
    with _folder() as folder:
        (folder / "color.png").write_bytes(png)
        with temporary(bpy.data.images.load(str(folder / "color.png"))) as image:
            width, height = image.size
            pixels = np.empty((height, width, 4), np.float32)
            image.pixels.foreach_get(pixels.ravel())
            channels = image.depth // 8
    return np.rint(pixels[::-1, :, :channels] * 255).astype(np.uint8)
