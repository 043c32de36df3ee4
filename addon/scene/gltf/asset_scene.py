"""A temporary scene in which Blender's glTF exporter sees nothing but a shot's assets."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Depsgraph, Object, Scene

from ...core.errors import ClipspaceError
from ...formats.gltf.container import read_glb
from ...formats.gltf.document import Document, Json
from ..temporary import handlers_muted, temporary
from .assets import Asset

# The user's handlers expect the user's scene.
_EVENTS = "frame_change_pre", "frame_change_post", "depsgraph_update_pre", "depsgraph_update_post"
_EXPORTER_OPTIONS = {
    "export_format": "GLB",
    "use_active_scene": True,
    "export_current_frame": True,
    "export_animations": False,
    "export_lights": True,
    "export_def_bones": True,
    # By default it also writes colour attributes that no material uses.
    "export_all_vertex_colors": False,
    "export_active_vertex_color_when_no_material": False,
}


def check_exporter() -> None:
    if "io_scene_gltf2" not in bpy.context.preferences.addons:
        raise ClipspaceError(
            "A glTF export needs Blender's own glTF add-on, which is switched off. "
            'Enable "glTF 2.0 format" in Preferences > Add-ons.'
        )


@contextmanager
def _in_window(asset_scene: Scene) -> Iterator[None]:
    """Show a scene in the window, which is where the exporter looks for the active object.

    With the user's active object, it would leave Edit Mode. Changing a window's scene takes its 3D
    views out of their camera view, so those are restored too.
    """
    # Handlers, such as the one for Export on Save, can run without a window.
    window = bpy.context.window or bpy.context.window_manager.windows[0]
    scene, view_layer = window.scene, window.view_layer
    views = [
        (space, space.camera, region, region.view_perspective)
        for any_window in bpy.context.window_manager.windows
        for area in any_window.screen.areas
        for space in area.spaces
        if space.type == "VIEW_3D"
        for region in filter(None, (space.region_3d, *space.region_quadviews))
    ]
    try:
        window.scene = asset_scene
        with bpy.context.temp_override(window=window):
            yield
    finally:
        window.scene, window.view_layer = scene, view_layer
        for space, camera, region, perspective in views:
            space.camera, region.view_perspective = camera, perspective


class AssetScene(ExitStack):
    """The temporary scene. No job may yield while it exists, or a save would include it."""

    def __init__(self, user_scene: Scene) -> None:
        super().__init__()
        self.enter_context(handlers_muted(_EVENTS))
        self.scene = self.enter_context(temporary(bpy.data.scenes.new("Clipspace")))
        self._objects: list[Object] = []
        self._armatures: dict[Any, Object] = {}
        self.callback(self._remove_objects)
        render, user_render = self.scene.render, user_scene.render
        render.use_simplify = user_render.use_simplify
        render.simplify_subdivision = user_render.simplify_subdivision_render

    def _remove_objects(self) -> None:
        armatures = [armature.data for armature in self._armatures.values()]
        bpy.data.batch_remove([*self._objects, *armatures])

    def _as_context(self) -> Any:
        layer = self.scene.view_layers[0]
        return bpy.context.temp_override(scene=self.scene, view_layer=layer)

    def depsgraph(self) -> Depsgraph:
        with self._as_context():
            return bpy.context.evaluated_depsgraph_get()

    def _add_object(self, data: Any) -> Object:
        # Numbered names spare Blender the search for a free one.
        obj = bpy.data.objects.new(f"Clipspace asset {len(self._objects):07}", data)
        self._objects.append(obj)
        self.scene.collection.objects.link(obj)
        return obj

    def _add_asset(self, asset: Asset) -> Object:
        obj = self._add_object(asset.data)
        if asset.armature:
            if asset.armature not in self._armatures:
                copy = asset.armature.copy()
                copy.animation_data_clear()
                self._armatures[asset.armature] = self._add_object(copy)
            obj.parent = self._armatures[asset.armature]
            obj.modifiers.new("Armature", "ARMATURE").object = obj.parent
        return obj

    def _run_exporter(self, path: Path) -> None:
        try:
            with _in_window(self.scene), self._as_context(), redirect_stdout(io.StringIO()):
                bpy.ops.export_scene.gltf(filepath=str(path), **_EXPORTER_OPTIONS)
        except RuntimeError as error:
            lines = [line for line in str(error).splitlines() if "Error" in line] or [str(error)]
            raise ClipspaceError(
                f"Blender's glTF exporter failed ({lines[-1].strip()}). Check that File > Export > "
                "glTF 2.0 works for this scene, or export JSON with --meshes."
            ) from error

    def export(self, assets: dict[int, Asset], frame: int) -> tuple[Document, dict[int, Json]]:
        """The exporter's document for these assets, and the node that holds each of them.

        Keyed materials have their values of `frame`.
        """
        names = {number: self._add_asset(asset).name for number, asset in assets.items()}
        self.scene.frame_set(frame)
        with tempfile.TemporaryDirectory(prefix="clipspace-") as folder:
            self._run_exporter(Path(folder) / "assets.glb")
            document = Document(*read_glb(Path(folder) / "assets.glb"))
        by_name = {node["name"]: node for node in document.root.get("nodes", ())}
        nodes = {number: by_name[name] for number, name in names.items()}
        # Blender gave the copies names such as Cube.001.
        for number, node in nodes.items():
            if "mesh" in node:
                document.root["meshes"][node["mesh"]]["name"] = assets[number].name
            elif light := node.get("extensions", {}).get("KHR_lights_punctual"):
                lights = document.root["extensions"]["KHR_lights_punctual"]["lights"]
                lights[light["light"]]["name"] = assets[number].name
        return document, nodes
