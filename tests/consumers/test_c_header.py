"""Real C and C++ compilers read a header, and a program prints the JSON's values from it."""

import subprocess
from pathlib import Path

import bpy
import numpy as np
import pytest

from clipspace.formats import c_header
from tests.project import code_blocks, run
from tests.scenes import HARD, add, add_cube, key, set_camera
from tests.setups import instanced

engines = pytest.mark.engines
NAMES = ['"a\\" */ /* ??/ %s\n', "\u7acb\u65b9\u4f53" + "1f", "{0} \\"]
STRICT = "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wundef", "-Werror"
COMPILERS = {"C99": ("gcc", "-xc", "-std=c99"), "C++11": ("g++", "-xc++", "-std=c++11")}
PRINTERS = r"""
#include <stdio.h>
static void text(const char *bytes) {
    printf("x");
    while (*bytes) printf("%02x", (unsigned char)*bytes++);
    printf("\n");
}
static void number(double value) { printf("%.17g\n", value); }
"""


def compile_and_run(compiler, source, folder):
    (folder / "main.c").write_text(source)
    run(*COMPILERS[compiler], *STRICT, "main.c", "-o", "main", cwd=folder)
    return run(folder / "main")


def leaves(expression, value):
    """Each number and text of a JSON value, with the C expression that should hold it."""
    if isinstance(value, dict):
        for name, member in value.items():
            yield from leaves(f"{expression}.{name}", member)
    elif isinstance(value, list):
        for index, element in enumerate(value):
            yield from leaves(f"{expression}[{index}]", element)
    elif value is None and expression.endswith(("stereo_eye", "mesh", "front_face")):
        yield expression, ""
    elif value is None and expression.endswith(("xyzw", "normal", "pixel_box", "depth_range")):
        yield f"{expression}[0]", np.nan
    else:
        yield expression, np.nan if value is None else value


@pytest.fixture
def odd_scene(scene):
    """Hostile names, an instance with a 53-bit id, and every field that can be null."""
    set_camera(scene, *HARD)
    scene.camera.name = NAMES[0]
    add_cube(NAMES[1], scale=(-1, 1e-7, 3))
    add_cube(NAMES[2], scale=(1, 0, 1), location=(0, -50, 0))
    instanced(add_cube("Member"))
    add("Empty")
    key(scene.camera.data, "type", {1: "PERSP", 2: "ORTHO"})
    key(scene.camera, "scale", {1: (1, 1, 1), 2: (-1, 1, 1)})
    return scene


@engines
@pytest.mark.parametrize(
    ("compiler", "options"),
    [
        ("C99", {"target": "vulkan", "all": True, "bounds": True, "normal": True}),
        ("C++11", {"target": "unreal", "all": True, "model_view": True, "layout": "row-major"}),
        ("C99", {}),
    ],
    ids=["C99", "C++11", "no objects"],
)
def test_the_header_has_the_jsons_values(odd_scene, export, tmp_path, compiler, options):
    document = export(frames="1-2", **options)
    bpy.ops.clipspace.export(filepath=str(tmp_path / "My Shot.h"), frames="1-2", **options)
    views = [view | {"object_count": len(view["objects"])} for view in document["views"]]
    expected = {
        "MY_SHOT_VIEW_COUNT": 2,
        "MY_SHOT_FPS": 24,
        **dict(leaves("my_shot_convention", document["convention"])),
        **dict(leaves("my_shot_views", views)),
    }
    calls = "".join(
        f"text({name});\n" if isinstance(value, str) else f"number((double){name});\n"
        for name, value in expected.items()
    )
    source = f'#include "My Shot.h"\n#include "My Shot.h"\n{PRINTERS}int main(void) {{{calls}}}\n'
    lines = compile_and_run(compiler, source, tmp_path).splitlines()
    for (name, value), line in zip(expected.items(), lines, strict=True):
        if isinstance(value, str):
            assert bytes.fromhex(line[1:]).decode() == value, name
        elif name.endswith((".id", ".time")):
            assert float(line) == value, name
        else:
            np.testing.assert_equal(np.float32(line), np.float32(value), name)


@engines
@pytest.mark.parametrize("compiler", COMPILERS)
def test_two_unused_headers_beside_the_macros_of_windows_h(odd_scene, tmp_path, compiler):
    for name in ("a.h", "01.h"):
        bpy.ops.clipspace.export(filepath=str(tmp_path / name), all=True)
    source = """#define near
        #define far
        #include "a.h"
        #include "01.h"
        int main(void) { int far *still_a_macro = 0; return !!still_a_macro + !(
            shot_01_views[0].z_near == 0.1f && shot_01_views[0].z_far == 100.0f); }"""
    compile_and_run(compiler, source, tmp_path)
    run(*COMPILERS[compiler], *STRICT, "-c", "a.h", "-o", "a.o", cwd=tmp_path)


@engines
def test_the_manuals_program(scene, command, tmp_path):
    add_cube(location=(1, 0, 0))
    [line] = [block for block in code_blocks("docs/own-renderer.md", "sh") if "shot.h" in block]
    assert command(line.splitlines()[0].removeprefix("clipspace "))[0] == 0
    (tmp_path / "main.c").write_text(code_blocks("docs/own-renderer.md", "c")[0])
    printed = subprocess.check_output(line.splitlines()[1], shell=True, cwd=tmp_path, text=True)
    # 1 m to the right at 5 m, with a focal length of 320 * 50 / 36 pixels.
    assert "Cube: 248.9, 90.0" in printed


@pytest.mark.parametrize(
    ("name", "prefix"),
    [("shot.h", "shot"), ("_A--b.v2.h", "a_b_v2"), ("7.h", "shot_7"), ("\u955c\u5934.h", "shot")],
)
def test_any_file_name_gives_an_identifier(name, prefix):
    assert c_header.identifier_prefix(Path(name)) == prefix


def test_a_shot_that_is_too_large_is_refused_whole(scene, command, tmp_path, monkeypatch):
    add_cube()
    monkeypatch.setattr(c_header, "MAX_VALUES", 1000)
    assert command("export scene.blend -o shot.h --all --frames 1-2")[0] == 0
    before = (tmp_path / "shot.h").read_text("ascii")
    status, _, errors = command("export scene.blend -o shot.h --all --frames 1-50")
    assert status == 1
    assert "too large for a C compiler" in errors
    assert ".npz" in errors
    assert (tmp_path / "shot.h").read_text("ascii") == before
