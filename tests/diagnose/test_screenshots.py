"""Pictures that OpenGL drew, with a chequered texture that Blender's scene does not have."""

import math
from dataclasses import replace

import bpy
import numpy as np
import pytest
from PIL import Image
from pyglm import glm

from tests.consumers import gpu_worker
from tests.diagnose.engines import glm_frame
from tests.diagnose.rasterisers import draw_opengl

pytestmark = pytest.mark.driver


def colors_of(setup):
    return gpu_worker.run(draw_opengl, glm_frame(setup), 4)[1][::-1]


def diagnosed(demo, colors, suffix="png"):
    Image.fromarray(colors).save(demo.folder / f"engine.{suffix}", quality=95)
    return demo.diagnose("--screenshot", f"engine.{suffix}")


def plain_colors_of(setup):
    """Each mesh is shrunk into one square of the texture, and its model matrix undoes that."""
    grown = np.array(glm.scale(glm.vec3(50)) * glm.translate(glm.vec3(-0.25)))
    items = [
        replace(item, triangles=item.triangles / 50 + 0.25, model=item.model @ grown)
        for item in setup.items
    ]
    return colors_of(replace(setup, items=items))


def test_a_match_needs_every_edge_to_be_blenders(demo, command):
    setup = demo.setup()
    assert diagnosed(demo, plain_colors_of(setup))["match"]
    sphere = next(item for item in setup.items if item.name == "Sphere")
    hole = np.linalg.norm(sphere.triangles.mean(axis=1)[:, :2] - (0.3, 0.2), axis=1) < 0.5
    pierced = [replace(i, triangles=i.triangles[~hole]) if i is sphere else i for i in setup.items]
    for colors in (plain_colors_of(replace(setup, items=pierced)), colors_of(setup)):
        assert diagnosed(demo, colors)["unexplained"] == ["screenshot"]
    assert "The camera lines up" in command("diagnose scene.blend --screenshot engine.png")[1]


def test_causes_that_the_edges_settle(demo):
    setup = demo.setup()
    assert diagnosed(demo, colors_of(setup)[::-1], "jpg")["causes"] == ["y-flip"]
    for cause, change in (
        ("field-of-view", {"fov_y": math.radians(35)}),
        ("aspect", {"aspect": 4 / 3}),
        ("missing-shift", {"shift": (0, 0)}),
    ):
        assert diagnosed(demo, colors_of(replace(setup, **change)))["causes"] == [cause]


def test_a_scene_that_is_shrunk_to_a_speck_gets_no_cause(demo, scene):
    for name in ("Floor", "Torus", "Cone"):
        bpy.data.objects.remove(bpy.data.objects[name])
    scene.camera.data.shift_y, scene.camera.data.lens = 0, 70
    result = diagnosed(demo, colors_of(replace(demo.setup(), fov_y=math.radians(80))))
    assert result["causes"] == [], result["text"]


def test_weak_evidence_gives_neither_a_match_nor_a_cause(demo):
    setup = demo.setup()
    aside = setup.pose.copy()
    aside[:3, 3] += (-3, 1, -2)
    turned = setup.pose @ np.array(glm.rotate(0.04, (0, 1, 0)))
    for colors in (
        np.random.default_rng(0).integers(256, size=(144, 256, 3), dtype=np.uint8),
        np.zeros((144, 256, 3), np.uint8),
        colors_of(replace(setup, pose=aside)),
        colors_of(replace(setup, pose=turned)),
        colors_of(replace(setup, items=[item for item in setup.items if item.name != "Cone"])),
    ):
        result = diagnosed(demo, colors)
        assert (result["match"], result["causes"], result["unexplained"]) == (
            False,
            [],
            ["screenshot"],
        )
