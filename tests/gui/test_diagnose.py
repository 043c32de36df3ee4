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
        C.screen.areas[0].ui_type = "IMAGE_EDITOR"
    """)
    with window.panel("diagnose"):
        window.press("clipspace.diagnose(")
        window.wait_for("C.window_manager.clipspace_result")
        text = shown(window)
    assert "Y Flipped" in text
    assert 'set "First Row" to Bottom' in text
    assert "'Torus'" in text
    assert not re.search(r"y-flip|object-missing|--[a-z]", text)
    assert window("C.screen.areas[0].spaces.active.image.name") == "Clipspace Diagnosis"
    assert window("scene.render.resolution_x") != 320
