"""`clipspace diagnose` on a saved scene, with matrices as programs print them."""

import json
from math import radians
from pathlib import Path

import bpy
import mathutils
import numpy as np
import pytest
from pyglm import glm

from tests.core.diagnose.worked import ASPECT, POSE, PROJECTION, VIEW, by_rows, changed
from tests.project import ROOT, code_blocks, load_script


@pytest.fixture
def diagnosed(scene, command):
    render = bpy.context.scene.render
    render.resolution_x, render.resolution_y = 1920, 1080
    scene.camera.matrix_world = mathutils.Matrix(POSE.tolist())
    lens = scene.camera.data
    lens.lens, lens.clip_start, lens.clip_end = 50, 0.1, 100

    def run(**texts):
        flags = []
        for role, text in texts.items():
            Path(role).write_text(text, "utf-8")
            flags += [f"--{role}", role]
        status, out, errors = command("diagnose scene.blend --json", *flags)
        assert (status, errors) == (0, "")
        result = json.loads(out)
        assert (result["unexplained"], result["match"]) == ([], not result["findings"])
        return [finding["cause"] for finding in result["findings"]]

    return run


def joined(matrix, between_rows=", "):
    return by_rows(matrix).replace(" ", ", ").replace("\n", between_rows)


def torch(matrix):
    rows = np.array2string(np.array(matrix), precision=4, separator=", ", suppress_small=True)
    return f"tensor({rows}, device='cuda:0')"


PRINTERS = {
    "cv::Mat": lambda m: "[" + joined(m, ";\n ") + "]",
    "HLSL": lambda m: "float4x4 M = {\n" + joined(m, ",\n") + "};",
    "torch": torch,
    "PyGLM's str": str,
    "PyGLM's repr": repr,
    "NumPy's str": lambda m: str(np.array(m)),
    "NumPy's repr": lambda m: repr(np.array(m)),
    "mathutils": lambda m: str(mathutils.Matrix(np.array(m).tolist())),
    "three.js": lambda m: json.dumps({"elements": np.array(m).T.ravel().tolist()}),
}


@pytest.mark.parametrize("name", PRINTERS)
def test_right_matrices_match_and_transposed_ones_do_not(diagnosed, name):
    printer = PRINTERS[name]
    assert diagnosed(view=printer(VIEW), projection=printer(PROJECTION)) == []
    # Bare brackets state no order, so there the structure decides.
    if not name.endswith("str"):
        assert diagnosed(view=printer(glm.transpose(VIEW))) == ["transposed"]


def test_two_flat_arrays_from_one_engine_share_an_order(diagnosed):
    by_columns = joined(glm.transpose(PROJECTION))
    assert diagnosed(view=joined(VIEW), projection=by_columns) == ["transposed"]
    assert diagnosed(view=joined(VIEW), projection=joined(PROJECTION)) == []
    assert diagnosed(view=joined(glm.transpose(VIEW)), projection=by_columns) == []


@pytest.mark.parametrize("role", ["view", "projection"])
def test_a_bare_product_shows_its_order(diagnosed, role):
    for matrix in (PROJECTION * VIEW, glm.transpose(PROJECTION * VIEW)):
        assert diagnosed(**{role: by_rows(matrix)}) == ["view-projection"]


@pytest.mark.parametrize(
    ("role", "matrix", "cause"),
    [
        ("projection", glm.perspective(radians(39.6), ASPECT, 0.1, 100), "fov-axis"),
        ("projection", glm.perspective(radians(45), ASPECT, 0.1, 100), "field-of-view"),
        ("projection", glm.perspective(radians(50), ASPECT, 0.1, 100), "focal-length"),
        ("projection", changed(PROJECTION, (3, 3), 1), "last-row"),
        ("view", changed(VIEW, np.s_[:3, 3], (-2, -2.5, -7)), "translation"),
    ],
)
def test_mistakes_in_bare_rows(diagnosed, role, matrix, cause):
    assert diagnosed(**{role: by_rows(matrix)}) == [cause]


def test_the_task_page_shows_what_is_printed_and_its_fix_works(scene, command):
    page = "docs/picture-differs.md"
    render = bpy.context.scene.render
    render.resolution_x, render.resolution_y = 1920, 1080
    bpy.data.objects.remove(scene.camera)
    load_script(ROOT / "examples" / "demo_scene.py").build()
    (matrix, printed), line = code_blocks(page, "text")[-2:], code_blocks(page, "sh")[-1]
    Path("projection.txt").write_text(matrix)
    assert command(line.removeprefix("clipspace")) == (0, printed, "")
    fixed = glm.perspective(radians(28.41), ASPECT, 1.5, 22)
    fixed[2][1] = -0.177778
    Path("projection.txt").write_text(repr(fixed))
    assert "This matches" in command(line.removeprefix("clipspace"))[1]
