"""docs/getting-started.md, click by click. What the page quotes must be what the window shows."""

import sys

import pytest

from tests.gui.looking import LABELS, LEGEND, confirm_file_dialog, open_file_dialog, written
from tests.project import ROOT, code_blocks, run

pytestmark = pytest.mark.gui
PAGE = "docs/getting-started.md"


def assert_quoted(*texts):
    page = " ".join((ROOT / PAGE).read_text("utf-8").split())
    assert texts
    for text in texts:
        assert " ".join(text.split()) in page


def follow_the_page(window, folder):
    """After each step, gives its picture's name and the part of the window that it shows."""
    window.press(".target", 0.7)
    window.key("v")
    assert_quoted(window.texts()[0])
    window.press("copy(matrix='projection')", 0.94)
    assert code_blocks(PAGE, "glsl") == [window.copied]
    yield "matrices", "sidebar"

    window.press("frustum.show", 0.08)
    assert_quoted(*written(window, LABELS))
    yield "frustum", "viewport"

    window.press("depth.live", 0.75)
    assert_quoted(" ".join(written(window, LEGEND)[:-6]))
    yield "depth", "viewport"

    window.press("fit_clip_range(", 0.25)
    window.wait_for("scene.camera.data.clip_start > 1")
    assert_quoted(*written(window, LABELS))
    yield "fitted", "viewport"

    window.press("clipspace.export(")
    open_file_dialog(window, folder / "scene.json")
    assert_quoted(window.texts("FILE_BROWSER")[0])
    yield "export", "dialog"
    confirm_file_dialog(window)
    window.wait_for("S.export.filepath")

    printed = run(sys.executable, "-c", *code_blocks(PAGE, "python"), cwd=folder)
    assert_quoted(printed)
    with window.panel("trace"):
        shown = dict(next(rows for rows in window.texts() if isinstance(rows, list)))
        assert printed == f"pixel {shown['Pixel']}, depth {float(shown['Depth Buffer']):.4f}\n"
        yield "trace", "tools"


def test_the_page_can_be_followed_and_has_a_picture_for_each_step(start_up, tmp_path):
    for step, _ in follow_the_page(start_up, tmp_path):
        assert_quoted(f"](images/start-{step}.webp)")
