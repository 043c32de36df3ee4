"""The four main jobs, by clicking through a real window."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.gui.looking import (
    EDGE,
    FAR,
    NEAR,
    VIEWPORT,
    along,
    around,
    changed_share,
    confirm_file_dialog,
    exported,
    frustum_corners,
    open_file_dialog,
    share_with_color,
)
from tests.gui.window import MODULE
from tests.oracle import matrix
from tests.project import NO_DRIVER

pytestmark = pytest.mark.gui
OUR_HANDLERS = """sorted(
    name for name in dir(bpy.app.handlers) if isinstance(getattr(bpy.app.handlers, name), list)
    and any("clipspace" in each.__module__ for each in getattr(bpy.app.handlers, name))
)"""
FILE_HANDLERS = [
    "animation_playback_post",
    "animation_playback_pre",
    "load_post",
    "load_pre",
    "redo_post",
    "save_post",
    "undo_post",
]


def test_blender_runs_the_command(installed, tmp_path):
    done = installed.run(installed.demo, "-c", "clipspace", "export", "-o", tmp_path / "out.json")
    assert done.returncode == 0, done.stderr
    assert len(json.loads((tmp_path / "out.json").read_text())["views"][0]["objects"]) == 6
    done = installed.run(
        installed.demo, "-c", "clipspace", "export", "-o", tmp_path / "no.json", "--camera", "X"
    )
    assert (done.returncode, "no camera named 'X'" in done.stderr) == (1, True)
    assert installed.run(installed.demo, "-c", "clipspace", "export").returncode == 2
    done = installed.run(
        "-c", "clipspace", "import", tmp_path / "out.json", "-o", tmp_path / "back.blend"
    )
    assert (done.returncode, (tmp_path / "back.blend").exists()) == (0, True)


def test_export_on_save_follows_the_saved_settings(installed, tmp_path):
    code = f"""import bpy
settings = bpy.context.scene.clipspace
settings.target, settings.reversed_z = "vulkan", True
settings.export.on_save, settings.export.filepath = True, "//saved.json"
bpy.ops.wm.save_as_mainfile(filepath={str(tmp_path / "saved.blend")!r})
"""
    done = installed.run("-b", installed.demo, "--python-expr", code)
    assert (tmp_path / "saved.json").exists(), done.stderr
    convention = json.loads((tmp_path / "saved.json").read_text())["convention"]
    assert (convention["target"], convention["ndc_near"]) == ("vulkan", 1)


def test_blender_writes_depth_with_and_without_a_driver(installed, tmp_path):
    line = installed.demo, "-c", "clipspace", "depth", "--format", "npy", "--no-preview", "-o"
    assert installed.run(*line, tmp_path / "cpu", **NO_DRIVER).returncode == 0
    assert installed.run(*line, tmp_path / "gpu", "--device", "gpu").returncode == 0
    cpu, gpu = (np.load(tmp_path / name / "0001.linear.npy") for name in ("cpu", "gpu"))
    assert np.isclose(cpu, gpu, rtol=1e-4).mean() > 0.9995
    done = installed.run(*line, tmp_path / "none", "--device", "gpu", **NO_DRIVER)
    assert (done.returncode, "no graphics driver" in done.stderr) == (1, True)


def assert_frustum_is_drawn(window):
    document, screen = exported(window), window.colors()
    near, far = (frustum_corners(document, z) for z in (-1, 1))
    assert share_with_color(window, screen, along(near, far), EDGE) > 0.75
    assert share_with_color(window, screen, around(far), FAR) > 0.75
    assert share_with_color(window, screen, around(near), NEAR) > 0.6
    assert share_with_color(window, screen, np.add(along(near, far), (0, 0, 0.6)), EDGE) < 0.25


def test_the_frustum_is_where_the_matrices_say_and_follows_the_camera(window):
    window("scene.camera.data.clip_start, scene.camera.data.clip_end = 3, 16")
    assert window(OUR_HANDLERS) == FILE_HANDLERS
    window.press("frustum.show", 0.08)
    assert_frustum_is_drawn(window)
    window("""
        scene.camera.location.z += 3
        scene.camera.data.shift_x = 0.2
        scene.render.resolution_y = 1500
    """)
    assert_frustum_is_drawn(window)
    window("S.target = 'unity'; scene.camera.data.type = 'ORTHO'")
    assert_frustum_is_drawn(window)
    assert window("len(D.objects)") == 7
    window.press("frustum.show", 0.08)
    assert window(OUR_HANDLERS) == FILE_HANDLERS


def test_the_matrices_are_live_and_copy_as_code(window):
    with window.panel("matrices"):
        before = window.colors()
        window("scene.camera.data.lens = 20")
        assert np.abs(window.colors() - before)[200:700, 1050:1290].max() > 0.3
        window.press("copy(matrix='projection')", 0.94)
    code = window.copied
    numbers = re.findall(r"-?[\d.]+", code.partition("mat4(")[2])
    assert_allclose(np.array(numbers, float), exported(window)["views"][0]["projection"], rtol=1e-6)


def test_inverses_and_the_depth_decoder_are_copied(window):
    window("S.target, S.language, S.inverse = 'godot', 'json', True")
    copied = window("bpy.ops.clipspace.copy(matrix='mvp'); C.window_manager.clipboard")
    name = window("C.object.name")
    (entry,) = exported(window, target="godot", objects=[{"name": name}])["views"][0]["objects"]
    product = matrix(json.loads(copied)["inverse_mvp"]) @ matrix(entry["mvp"])
    assert_allclose(product, np.eye(4), atol=1e-4)
    window("C.object.scale.x, S.matrices = 0, {'mvp'}")
    window.settle()
    assert "have no inverse" in str(window.texts())
    decoder = window("bpy.ops.clipspace.copy_decoder(); C.window_manager.clipboard")
    assert ("linear_depth" in decoder, "Godot" in decoder) == (True, True)


def test_export_follows_the_panel(window, tmp_path):
    window("S.target = 'vulkan'; S.export.normal = True")
    window.press("clipspace.export(", 0.25)
    open_file_dialog(window, tmp_path / "out.json")
    confirm_file_dialog(window)
    window.wait_for("S.export.filepath")
    written = json.loads((tmp_path / "out.json").read_text())
    assert written == exported(window, target="vulkan", normal=True)


def test_the_file_menus_list_it(window):
    for menu in ("export", "import"):
        drawers = f"bpy.types.TOPBAR_MT_file_{menu}.draw._draw_funcs"
        assert window(f"sum('clipspace' in each.__module__ for each in {drawers})") == 1


def test_preview_depth_opens_the_picture(window):
    window("scene.render.resolution_percentage = 30")
    window.press("preview_depth()", 0.25)
    window.wait_for("len(C.window_manager.windows) == 2")
    window.settle(10)
    screen = window.colors()
    yellow = np.abs(screen - (0.97, 0.93, 0.62)).max(axis=2) < 0.08
    window("""
        with C.temp_override(window=C.window_manager.windows[1]):
            bpy.ops.wm.window_close()
    """)
    assert yellow[:, :800].sum() > 5000 > yellow[:, 800:].sum()
    assert window("sorted(D.images.keys()), len(D.scenes), len(D.objects)") == [
        ["Clipspace Depth"],
        1,
        7,
    ]


def test_a_preset_keeps_the_convention(window):
    window("S.target = 'direct3d'; S.reversed_z = True; S.unit_scale = 10")
    window("bpy.ops.clipspace.preset_add(name='Mine') and None; S.target = 'opengl'")
    assert window("S.reversed_z, S.handedness") == [False, "right"]
    window("""
        path = bpy.utils.preset_find("Mine", "clipspace/convention")
        bpy.ops.script.execute_preset(filepath=path, menu_idname="CLIPSPACE_PT_presets") and None
    """)
    assert window("S.target, S.reversed_z, S.unit_scale, S.handedness") == [
        "direct3d",
        True,
        10,
        "left",
    ]


EVERYTHING_ON = (
    "S.frustum.show = S.frustum.boxes = S.frustum.axes = S.trace.show = S.depth.live = True"
)


def test_bad_cameras_undo_and_loading_leave_nothing_behind(window, installed):
    window("bpy.ops.ed.undo_push(); " + EVERYTHING_ON + "; bpy.ops.ed.undo_push() and None")
    with window.panel("matrices"):
        for spoil in (
            "scene.camera.data.type = 'PANO'",
            "S.camera = scene.camera",
            "D.objects.remove(scene.camera)",
        ):
            window(spoil)
            window.settle()
        assert (
            changed_share(
                window, "C.space_data.overlay.show_overlays = True; S.frustum.show = False"
            )
            == 0
        )
    window("bpy.ops.ed.undo() and None")
    assert window(OUR_HANDLERS) == FILE_HANDLERS
    window("bpy.ops.ed.redo() and None")
    assert "depsgraph_update_post" in window(OUR_HANDLERS)
    window.open(installed.demo)
    assert window(OUR_HANDLERS) == FILE_HANDLERS


def test_disabling_leaves_no_handler_or_drawing(window):
    clean = window.colors()
    window(EVERYTHING_ON)
    window.settle()
    window(f"""
        import addon_utils
        for _ in range(100):
            addon_utils.disable({MODULE!r})
            addon_utils.enable({MODULE!r})
    """)
    window.settle()
    assert np.abs(window.colors() - clean)[VIEWPORT].max() > 0.5
    window(f"addon_utils.disable({MODULE!r})")
    try:
        assert window(OUR_HANDLERS) == []
        assert np.abs(window.colors() - clean)[VIEWPORT].max() < 0.05
    finally:
        window(f"addon_utils.enable({MODULE!r}) and None")


def test_two_windows_with_different_scenes(window):
    window("""
        S.frustum.show = S.depth.live = True
        bpy.ops.wm.window_new_main()
        second = C.window_manager.windows[1]
        second.scene = D.scenes.new("Empty")
    """)
    window.settle(10)
    blue = (np.abs(window.colors() - FAR).max(axis=2) < 0.1).sum()
    window("""
        with C.temp_override(window=second):
            bpy.ops.wm.window_close()
    """)
    window.settle(10)
    assert (np.abs(window.colors() - FAR).max(axis=2) < 0.1).sum() > blue + 300
