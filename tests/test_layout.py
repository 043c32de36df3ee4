"""Imports go one way, folders stay small, and the add-on needs only what Blender ships."""

import ast
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.project import ROOT

BLENDER = {"bpy", "mathutils", "gpu"}
BLENDERS_UI = {"bl_operators", "bl_ui", "blf", "bmesh", "bpy_extras", "gpu_extras"}
# A part may import those before it. A part is a folder or a module, less the parts within it.
ORDER = (
    "core.errors", "core.frames", "core.numbers", "core.maths", "core.camera", "core.depth",
    "core.shaders", "core.pictures", "core.diagnose", "core.diagnose.frames",
    "core.diagnose.replay", "core.diagnose.frames.depth_comparison", "core.diagnose.picture",
    "core",
    "options",
    "formats.files", "formats.outputs", "formats", "formats.gltf", "formats.glb", "formats.loading",
    "formats.frames", "formats.reading", "formats.paste", "formats.plain", "formats.cameras",
    "formats.importing", "formats.dataset", "formats.export_formats",
    "scene", "scene.contents", "scene.evaluation", "scene.depth", "scene.gltf", "scene.imported",
    "api", "api.diagnose", "cli",
    "ui", "ui.viewport", "ui.panels", "ui.__init__",
    "",
)  # fmt: skip
OUTSIDE = {
    "scene": BLENDER | {"bmesh"},
    "api": {"bpy"},
    "cli": {"bpy"},
    "ui": BLENDER | BLENDERS_UI,
}
MODULES = {
    ".".join(path.relative_to(ROOT / "addon").with_suffix("").parts): path
    for path in (ROOT / "addon").rglob("*.py")
}
FOLDERS = sorted({path.parent for path in MODULES.values()})


def part_of(module):
    return max((part for part in ORDER if f"{module}.".startswith(f"{part}.") or not part), key=len)


def imported(module):
    """The add-on's modules and the outside packages that a module imports."""
    package = f"addon.{module}".rpartition(".")[0]
    inside, outside = set(), set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            outside |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            outside.add(node.module.split(".")[0])
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                names = (f"{source}.{alias.name}", source)
                candidates = (
                    f"{name}{end}".removeprefix("addon.")
                    for name in names
                    for end in ("", ".__init__")
                )
                inside.add(next(name for name in candidates if name in MODULES))
    return inside, outside


@pytest.mark.parametrize("part", ORDER)
def test_imports_go_one_way(part):
    modules = [module for module in MODULES if part_of(module) == part]
    allowed = {"numpy", *OUTSIDE.get(part.split(".")[0], ()), *sys.stdlib_module_names}
    assert modules
    for module in modules:
        inside, outside = imported(module)
        later = {name for name in inside if ORDER.index(part_of(name)) > ORDER.index(part)}
        assert later | (outside - allowed) == set(), module


def test_no_modules_import_each_other():
    graph = {module: imported(module)[0] for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_folder_is_small_has_a_rule_and_says_what_belongs_there(folder):
    assert len(list(folder.glob("*.py"))) <= 15
    assert ".".join(folder.relative_to(ROOT / "addon").parts) in ORDER
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))
