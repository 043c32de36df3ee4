"""A job that Esc has stopped goes on from its finished views when Resume is ticked."""

import pytest

from tests.gui.looking import through_dialog

pytestmark = pytest.mark.gui
RUNNING = "any('CLIPSPACE' in operator.bl_idname for operator in C.window.modal_operators)"


def test_esc_and_resume(start_up, tmp_path):
    start_up("""
        scene.render.resolution_x, scene.render.resolution_y = 48, 27
        for frame in (0, 10):
            D.objects["Cube"].location.z = frame / 10
            D.objects["Cube"].keyframe_insert("location", frame=frame)
        scene.frame_set(7)
        S.depth.frames, S.depth.preview = "8-100000", False
    """)
    folder = tmp_path / "depth"
    through_dialog(start_up, "clipspace.depth(", folder, 0.75)
    start_up.wait_for(f"__import__('os').path.exists({str(folder / '0008.json')!r})")
    start_up.move(500, 500)
    start_up.key("Escape")
    start_up.wait_for(f"not {RUNNING}")
    first = (folder / "0008.linear.exr").stat().st_ino
    start_up("S.depth.frames, S.depth.resume = '7-8', True")
    through_dialog(start_up, "clipspace.depth(", folder, 0.75)
    start_up.wait_for(f"not {RUNNING}")
    assert (folder / "0007.json").exists()
    assert (folder / "0008.linear.exr").stat().st_ino == first
