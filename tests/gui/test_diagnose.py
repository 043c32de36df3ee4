"""The Diagnose panel in a real window."""

import re

import pytest

from tests.gui.looking import exported

pytestmark = pytest.mark.gui


def shown(window):
    """The panel's paragraphs, after the rewording that `paragraph` gives them."""
    window.settle()
    text = " ".join(window.texts())
    module = "next(m for n, m in __import__('sys').modules.items() if n.endswith('.ui.messages'))"
    return window(f"{module}.with_labels({text!r})")


def last_report(window):
    """The last message that the status bar showed, from an Info editor."""
    reports = window("""
        area = C.screen.areas[0]
        area.ui_type = "INFO"
        with C.temp_override(area=area, region=area.regions[-1]):
            bpy.ops.info.select_all(action="SELECT")
            bpy.ops.info.report_copy()
        C.window_manager.clipboard
    """)
    return [line for line in reports.splitlines() if not line.startswith("bpy.")][-1]


def test_the_verdict_goes_when_the_camera_changes(window):
    projection = exported(window)["views"][0]["projection"]
    with window.panel("diagnose"):
        window.press("paste_matrix(matrix='projection')", 0.97, clipboard=str(projection))
        assert "This matches" in shown(window)
        window("scene.camera.data.lens = 80")
        assert "This matches" not in shown(window)
        assert "Diagnose again" in shown(window)
        window.press("clipspace.diagnose(")
        window.wait_for("'field-of-view' in C.window_manager.clipspace_result")
        text = shown(window)
    assert "Other Field of View" in text
    assert not re.search(r"field-of-view|--[a-z]", text)


def test_a_depth_dump_is_compared_and_its_picture_shown(window):
    folder = window.folder / "dump"
    # Blender's own buffer without the torus, bottom row first, stands in for an engine's.
    window(f"""
        import numpy as np
        D.objects["Torus"].hide_render = True
        bpy.ops.clipspace.depth(
            filepath={str(folder)!r}, format="npy", resolution="320x180", device="cpu"
        )
        D.objects["Torus"].hide_render = False
        np.load({str(folder / "0001.nonlinear.npy")!r})[::-1].tofile({str(folder / "depth.bin")!r})
        S.diagnose.depth = {str(folder / "depth.bin")!r}
        C.window_manager.clipspace_result = ""
    """)
    with window.panel("diagnose"):
        window.press("clipspace.diagnose(")
        window.wait_for("len(C.window_manager.windows) == 2")
        window.settle()
        image = window("C.window_manager.windows[1].screen.areas[0].spaces.active.image.name")
        window("""
            with C.temp_override(window=C.window_manager.windows[1]):
                bpy.ops.wm.window_close()
        """)
        text = shown(window)
    assert "Y Flipped" in text
    assert 'set "First Row" to Bottom' in text
    assert "'Torus'" in text
    assert not re.search(r"y-flip|object-missing|--[a-z]", text)
    assert image == "Clipspace Diagnosis"
    assert last_report(window).startswith("Found: Y Flipped")
    assert window("scene.render.resolution_x") != 320
