"""The demo scene, small, as a .blend file and as an engine holds it."""

import json

import bpy
import pytest

from tests.diagnose import engines
from tests.project import ROOT, load_script


class Demo:
    """Diagnoses files against the demo scene, whose camera has a lens shift."""

    def __init__(self, command, folder):
        self._command, self.folder = command, folder

    def setup(self, **options):
        files = self.folder / "scene.json", self.folder / "scene.glb"
        bpy.ops.clipspace.export(filepath=str(files[0]), meshes=str(files[1]), all=True, **options)
        return engines.load_setup(*files)

    def diagnose(self, *words):
        status, out, errors = self._command("diagnose scene.blend --json", *words)
        assert (status, errors) == (0, "")
        result = json.loads(out)
        result["causes"] = sorted(finding["cause"] for finding in result["findings"])
        result["text"] = " ".join([*result["notes"], *(f["message"] for f in result["findings"])])
        return result


@pytest.fixture
def demo(scene, command, tmp_path):
    bpy.data.objects.remove(scene.camera)
    load_script(ROOT / "examples" / "demo_scene.py").build()
    scene.render.resolution_x, scene.render.resolution_y = 256, 144
    return Demo(command, tmp_path)
