"""What a new user sees on Blender's start-up scene, in a window of 1600 x 900."""

import json
from itertools import combinations

import numpy as np
import pytest

from clipspace.core.pictures.color_maps import color_map
from tests.gui.looking import (
    EDGE,
    FAR,
    LABELS,
    LEGEND,
    NEAR,
    UI,
    VIEWPORT,
    around,
    confirm_file_dialog,
    exported,
    frustum_corners,
    open_file_dialog,
    share_with_color,
    written,
)

pytestmark = pytest.mark.gui
FREE = f"{UI}.viewport.captions.free_box(C.area, C.region)"


def test_the_four_jobs_are_in_view_without_scrolling(start_up):
    start_up("S.target = 'unreal'; D.objects['Cube'].select_set(False)")
    controls = " ".join(text for across in (0.08, 0.8) for _, text in start_up.buttons(across))
    for button in (
        ".target", ".camera", "camera_from_view(", "clip_end", "z_fighting=True", "frustum.show",
        "frame_frustum(",
        "clipspace.export(", "preview_depth(", "depth.live", "fit_clip_range(", "clipspace.depth(",
    ):  # fmt: skip
        assert button in controls
    assert start_up.find("copy(matrix='projection')", 0.94)
    assert "['fx, fy', '2666.67, 2666.67'], ['cx, cy', '960, 540']" in str(start_up.texts())


def cube_colors(window):
    """How far along the colour map the cube's pixels are, left and right of the split."""
    left, bottom, right, top = window(
        f"np.add({UI}.viewport.live_view.picture_box(C, {UI}.current.current(C)), "
        "(C.region.x, C.region.y) * 2).astype(int)"
    )
    picture, middle = window.colors()[bottom:top:4, left:right], (right - left) // 2
    for half in (picture[:, : middle - 4 : 4], picture[:, middle + 4 :: 4]):
        errors = np.abs(half.reshape(-1, 1, 3) - color_map("color")).max(axis=2)
        along = errors.argmin(axis=1)[errors.min(axis=1) < 0.02] / 255
        assert len(along) > 200
        yield along


def test_the_live_halves_differ_until_the_clip_range_is_fitted(start_up):
    start_up("S.depth.live = True")
    linear, nonlinear = cube_colors(start_up)
    assert (np.ptp(linear) > 0.8, nonlinear.min() > 0.97) == (True, True)
    # With near 0.1 and far 100, the cube's corner at 9.55 m has the value 0.9905.
    sentence = "Everything you see lies in the last 1% of the depth buffer. Fit Clip Range spreads"
    assert sentence in " ".join(written(start_up, LEGEND))
    start_up("bpy.ops.clipspace.fit_clip_range(device='gpu') and None")
    assert np.ptp(list(cube_colors(start_up))[1]) > 0.7
    assert "Fit Clip Range" not in " ".join(written(start_up, LEGEND))
    # The inset now lies over one corner of the near plane, so the label takes another.
    start_up("S.frustum.show = True")
    assert written(start_up, LABELS) == ["Near 9.5 m", "Far 12.13 m"]
    screen, origin = start_up.colors(), start_up("(C.region.x, C.region.y) * 2")
    left, bottom, right, top = np.add(start_up(f"{LABELS}.plates[0]"), origin).astype(int)
    green = screen[bottom:top, left:right] @ (-1, 1, 0) > 0.2
    assert green.any(axis=0).mean() > 0.5 > green.mean()


def test_a_long_frustum_fades_out_and_one_click_frames_it(start_up):
    before = start_up.colors()
    start_up("S.frustum.show, S.frustum.handles = True, False")
    screen, document = start_up.colors(), exported(start_up)
    assert written(start_up, LABELS) == ["Near 0.1 m", "Continues to 100 m"]
    # A plane would tint a large area. Four lines and two labels are a small one.
    assert 0.002 < (np.abs(screen - before)[VIEWPORT].max(axis=2) > 0.01).mean() < 0.025
    near, far = (frustum_corners(document, z) for z in (-1, 1))
    x, y = start_up.screen_position(np.linspace(near[0], far[0], 101)[1:18]).astype(int).T
    rows = y[:, None] + np.arange(-2, 3)
    strength = np.abs(screen - before)[rows, x[:, None]].max(axis=(1, 2))
    assert strength[:7].max() > 0.5 > 0.05 > strength[-1]
    assert ((strength[9:] > 0.05) & (strength[9:] < 0.35)).sum() >= 2

    start_up.press("frame_frustum", 0.8)
    screen = start_up.colors()
    assert share_with_color(start_up, screen, around(far), FAR) > 0.75
    assert share_with_color(start_up, screen, np.linspace(near, far, 9)[2:-1], EDGE) > 0.75
    assert written(start_up, LABELS) == ["Near 0.1 m", "Far 100 m"]


@pytest.mark.parametrize("perspective", ["PERSP", "ORTHO", "CAMERA"])
def test_framing_fills_the_free_part_of_the_viewport(start_up, perspective):
    start_up(f"C.region_data.view_perspective = {perspective!r}")
    start_up("bpy.ops.clipspace.frame_frustum() and None")
    document = exported(start_up)
    start_up.settle()
    corners = start_up.screen_position([frustum_corners(document, z) for z in (-1, 1)])
    low, high = np.reshape(start_up(f"np.add({FREE}, (C.region.x, C.region.y) * 2)"), (2, 2))
    shares = ((corners - low) / (high - low)).reshape(-1, 2)
    assert np.abs(shares - 0.5).max() == pytest.approx(0.375, abs=0.01)


def test_export_says_what_it_will_write(start_up, tmp_path):
    start_up("D.objects['Cube'].select_set(False)")
    warning = ["1 frame, no objects, OpenGL", "Nothing selected: camera only"]
    assert start_up.texts()[-2:] == warning
    start_up.press("clipspace.export(")
    open_file_dialog(start_up, tmp_path / "out.json")
    assert start_up.texts("FILE_BROWSER")[:2] == warning
    start_up("scene.frame_end, S.target = 24, 'vulkan'")
    start_up("S.export.frame_choice, S.export.all = 'scene', True")
    assert set(start_up.texts("FILE_BROWSER")) == {"24 frames, 3 objects, Vulkan"}
    confirm_file_dialog(start_up)
    start_up.wait_for("S.export.filepath")
    document = json.loads((tmp_path / "out.json").read_text())
    assert [len(view["objects"]) for view in document["views"]] == [3] * 24
    assert document["convention"]["target"] == "vulkan"


def test_the_collection_exporter_shows_its_own_settings(start_up):
    start_up("""
        with C.temp_override(collection=D.collections[0]):
            bpy.ops.collection.exporter_add(name="CLIPSPACE_FH_matrices")
        own = D.collections[0].exporters[0].export_properties
        own.frames, own.target = "1-5", "unity"
        editor = next(area for area in C.screen.areas if area.type == "PROPERTIES")
        editor.spaces[0].context = "COLLECTION"
    """)
    assert "5 frames, 3 objects, Unity" in start_up.texts("PROPERTIES")


def test_the_help_and_every_panel_draw(start_up):
    start_up("S.target = 'direct3d'; bpy.ops.wm.call_panel(name='CLIPSPACE_PT_help') and None")
    start_up.settle()
    start_up.key("Escape")
    names = start_up("[name[13:] for name in dir(bpy.types) if name.startswith('CLIPSPACE_PT_')]")
    before = start_up.colors()
    with start_up.panel(*set(names) - {"help", "presets"}):
        sidebar = np.s_[500:700, 1040:1270]
        red = start_up("C.preferences.themes[0].user_interface.axis_x")
        counts = [
            (np.abs(screen[sidebar] - red).max(axis=2) < 0.2).sum()
            for screen in (before, start_up.colors())
        ]
    assert counts[0] == 0 < 50 < counts[1]


@pytest.mark.parametrize("scale", [1.6, 2])
def test_no_texts_overlap_at_a_large_scale(start_up, scale):
    start_up(f"C.preferences.view.ui_scale = {scale}")
    try:
        start_up("S.depth.live = S.frustum.show = S.frustum.axes = S.trace.show = True")
        start_up.settle(6)
        for captions in (LEGEND, LABELS):
            boxes = start_up(f"""
                import blf
                blf.size(0, C.preferences.ui_styles[0].widget.points * {scale})
                [(x, y, *blf.dimensions(0, text)) for x, y, text, _ in {captions}.texts]
            """)
            assert len(boxes) > 4
            for (x, y, width, height), (u, v, across, up) in combinations(boxes, 2):
                assert x + width < u or u + across < x or y + height < v or v + up < y
    finally:
        start_up("C.preferences.view.ui_scale = 1")


def test_world_to_ndc_is_framed_and_has_clean_faces(start_up):
    start_up("S.frustum.morph = 1; C.space_data.overlay.show_floor = False")
    start_up.press("frame_frustum", 0.8)
    labels = written(start_up, LABELS)
    assert labels == ["0.2 m", "0.5 m", "1 m", "Near (-1, -1, -1)", "Far (1, -1, 1)"]
    screen = start_up.colors()[VIEWPORT]
    green = np.abs(screen - NEAR).max(axis=2) < 0.1
    assert np.ptp(np.nonzero(green)[0]) > 300
    # Seen from the side, the flattened cube's hidden faces would show through the others as
    # stripes, whose pixels differ from both of their neighbours.
    start_up("C.space_data.overlay.show_outline_selected = False")
    start_up.look((4, -3.7, 2.7), 11, (70, 0, 100))
    red, green, _ = np.moveaxis(start_up.colors()[VIEWPORT], 2, 0)
    cube = (red > 1.35 * green) & (red < 1.7 * green)
    inside = cube[:, 1:-1] & cube[:, :-2] & cube[:, 2:]
    stripes = (red[:, 1:-1] - red[:, :-2]) * (red[:, 1:-1] - red[:, 2:]) > 0.005
    assert inside.sum() > 2000
    assert (inside & stripes).sum() < 10
