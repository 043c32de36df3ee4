"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.diagnose import dump_files
from tests.project import ROOT, code_blocks, load_script, run

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
# What the pages take as given. command-line.md writes all three.
GIVEN = (
    "export scene.blend -o scene.json --all",
    "export scene.blend -o shot.npz --all",
    "export scene.blend -o model --format colmap",
)
# tests/consumers/players follows these in the engines, on a shot that is quick to render.
IN_ENGINES = ("docs/shot-in-an-engine.md", "docs/pre-rendered-background.md")
MARKS = {"docs/depth.md": pytest.mark.driver, "docs/photogrammetry.md": pytest.mark.engines}
# The pages that render the still life, and at what percentage. COLMAP needs some detail.
STILL_LIFE = {"docs/dataset.md": 5, "docs/photogrammetry.md": 50}


def build_scene(page, scene):
    if page in STILL_LIFE:
        load_script(ROOT / "examples" / "still_life.py").build()
        scene.render.resolution_percentage = STILL_LIFE[page]
    else:
        load_script(ROOT / "examples" / "demo_scene.py").build()


def write_engine_frames(command):
    """Blender's own frame, under the names that the pages on Diagnose give an engine's files."""
    command("depth scene.blend -o given --resolution 640x360 --format npy --no-preview")
    buffer = np.load("given/0001.nonlinear.npy")
    buffer[::-1].tofile("depth_640x360.bin")
    dump_files.write_exr(Path("depth.exr"), {"Z": buffer})
    Image.fromarray(np.uint8(255 * buffer)).convert("RGB").save("engine.png")


def steps(page):
    """In the page's order: the words of each command, and the text of each snippet."""
    snippets = code_blocks(page, "python")
    for block in code_blocks(page, "(?:sh|python)"):
        if block in snippets:
            yield block
            continue
        for line in block.splitlines():
            if line.startswith("clipspace "):
                yield shlex.split(line, comments=True)[1:]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=MARKS.get(page, ()))
        for page in PAGES
        if page not in IN_ENGINES and any(steps(page))
    ],
)
def test_commands_and_snippets(page, scene, command, tmp_path, monkeypatch):
    # Blender 4 resolves relative paths against this, which a shell would have set.
    monkeypatch.setenv("PWD", str(tmp_path))
    build_scene(page, scene)
    Path("view.txt").write_text("1 0 0 0\n0 1 0 0\n0 0 1 -5\n0 0 0 1")
    Path("projection.txt").write_text("2 0 0 0\n0 4 0 0\n0 0 -1.2 -2.2\n0 0 -1 0")
    if page in ("docs/diagnose.md", "docs/picture-differs.md"):
        write_engine_frames(command)
    for step in (*map(str.split, GIVEN), *steps(page)):
        if isinstance(step, str):
            run(sys.executable, "-c", step)
        else:
            status, _, errors = command("", *step)
            # The demo's camera has a lens shift, which a glTF camera cannot hold.
            unexpected = [line for line in errors.splitlines() if "has no lens shift" not in line]
            assert (status, unexpected) == (0, []), step


def anchor_of(heading):
    """The anchor that GitHub gives a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for link in re.findall(r"\]\(([^)]+)\)", (ROOT / page).read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in map(anchor_of, headings), link
