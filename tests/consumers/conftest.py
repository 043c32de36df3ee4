"""A scene that engines draw, with Blender's own render of it."""

import json
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests import oracle
from tests.consumers.players import gltf_shot, moving_shot
from tests.project import copy_example
from tests.scenes import HARD, ORTHO, add, add_cube, set_camera

BABYLON = "babylonjs@9.28.0", "babylonjs-loaders@9.28.0"
VALIDATOR = "gltf-validator@2.0.0-dev.3.10"


@dataclass
class Shot:
    folder: Path
    depth: np.ndarray
    orthographic: bool

    def export(self, **options):
        path = self.folder / "scene.json"
        bpy.ops.clipspace.export(filepath=str(path), all=True, **options)
        return json.loads(path.read_text("utf-8"))

    def mismatch(self, buffer, reversed_z=False, far=100.0, near=0.1):
        """The share of pixels where an engine's depth buffer, top row first, is not Blender's."""
        along = (1 - buffer if reversed_z else buffer).astype(float)
        with np.errstate(divide="ignore"):
            linear = 1 / (1 / near + along * (1 / far - 1 / near))
        linear = near + along * (100 - near) if self.orthographic else linear
        assert 0.1 < np.isfinite(self.depth).mean() < 0.9
        return (~np.isclose(np.where(along < 1, linear, np.inf), self.depth, rtol=1e-3)).mean()


@pytest.fixture(params=[HARD, ORTHO], ids=["hard", "ortho"])
def shot(request, scene, tmp_path):
    """The camera is portrait and shifted, with non-square pixels and a scaled parent."""
    set_camera(scene, *request.param)
    scene.camera.parent = add("Rig", scale=(1.2, 1.2, 1.2), rotation_euler=(0, 0, 0.1))
    bpy.ops.mesh.primitive_torus_add(location=(0.5, -1, 1.5), rotation=(0.9, 0.4, 0))
    tilted = add_cube(
        "Tilted", location=(1.5, 1, -1), rotation_euler=(0.3, 0.5, 0.2), scale=(1, 0.6, 0.8)
    )
    # Two materials make two primitives in Blender's GLB.
    for name in ("Paint", "Rust"):
        tilted.data.materials.append(bpy.data.materials.new(name))
    tilted.data.polygons[2].material_index = 1
    add_cube("Mirrored", parent=tilted, location=(-2, 0, 0), scale=(-0.6, 0.9, 1.3))
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "scene.glb"))
    return Shot(tmp_path, oracle.render(scene)[""][1], request.param is ORTHO)


@pytest.fixture(scope="session")
def moving(add_on, tmp_path_factory):
    return moving_shot.make(tmp_path_factory.mktemp("moving"))


@pytest.fixture(scope="session")
def character(add_on, tmp_path_factory):
    return gltf_shot.make(tmp_path_factory.mktemp("character"))


@pytest.fixture(scope="session")
def node_modules(tmp_path_factory):
    folder = copy_example("web", tmp_path_factory.mktemp("npm"))
    install = [shutil.which("npm"), "install", "--no-audit", "--no-fund", *BABYLON, VALIDATOR]
    subprocess.run(install, cwd=folder, check=True)
    return folder / "node_modules"


@pytest.fixture
def site(node_modules, tmp_path):
    """A copy of examples/web, after `npm install`."""
    folder = copy_example("web", tmp_path)
    (folder / "node_modules").symlink_to(node_modules)
    return folder
