"""Exporting a glTF, and playing it in Blender's own importer."""

from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
import pytest

from clipspace.api.export import export
from clipspace.api.jobs import finish
from clipspace.formats.gltf.container import read_glb
from clipspace.options import ExportOptions
from tests import oracle
from tests.scenes import assign, new_scene


def _depths(scene, frames):
    """Frames are stepped through in order, for the sake of simulations."""
    depths = []
    for frame in range(min(frames), max(frames) + 1):
        scene.frame_set(frame)
        if frame in frames:
            depths.append(oracle.render(scene)[""][1])
    return depths


@dataclass
class Exported:
    """A GLB with its JSON, and the texts of the export's warnings by their codes."""

    path: Path
    root: dict
    warnings: dict

    def node(self, name):
        [node] = [node for node in self.root["nodes"] if node["name"] == name]
        return node

    def keyed_nodes(self):
        targets = [channel["target"] for channel in self.root["animations"][0]["channels"]]
        return {
            self.root["nodes"][target["node"]]["name"] for target in targets if "node" in target
        }

    def play(self):
        """Replace the scene by what Blender's importer makes of the file."""
        render = bpy.context.scene.render
        kept = {name: getattr(render, name) for name in ("resolution_x", "resolution_y", "fps")}
        scene = new_scene()
        assign(scene.render, **kept)
        bpy.data.objects.remove(scene.camera)
        bpy.ops.import_scene.gltf(filepath=str(self.path))
        [scene.camera] = [obj for obj in scene.objects if obj.type == "CAMERA"]
        return scene

    def check_depth(self, frames, wrong_pixels=2):
        """The imported file must render the depth that the scene does. It replaces the scene."""
        expected = _depths(bpy.context.scene, frames)
        for frame, played, depth in zip(
            frames, _depths(self.play(), frames), expected, strict=True
        ):
            assert np.isfinite(depth).sum() > 100, frame
            assert (~np.isclose(played, depth, rtol=1e-3)).sum() <= wrong_pixels, frame


@pytest.fixture
def export_gltf(add_on, tmp_path):
    def run(name="shot.glb", **options):
        options, path = ExportOptions(**{"all": True} | options), tmp_path / name
        outcome = finish(export(bpy.context.scene, bpy.context.view_layer, path, options))
        warnings = {warning.code: warning.text for warning in outcome.warnings}
        return Exported(path, read_glb(path)[0], warnings)

    return run
