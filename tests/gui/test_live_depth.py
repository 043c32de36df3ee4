"""The live depth against the depth files, in a real window."""

import numpy as np
import pytest

from clipspace.core.pictures.color_maps import color_map
from tests.gui.looking import LEGEND, UI, changed_share, exported, frustum_corners
from tests.gui.looking import written as drawn_captions
from tests.gui.window import MODULE

pytestmark = pytest.mark.gui
PICTURE = f"__import__('sys').modules['{MODULE}.ui.changes'].watch(C).last('live picture')"


@pytest.fixture
def live(window):
    window("""
        scene.render.resolution_percentage = 25
        D.objects["Cube"].modifiers.new("More", "ARRAY")
        D.objects["Sphere"].parent, D.objects["Floor"].instance_type = D.objects["Floor"], "FACES"
        C.region_data.view_perspective = "CAMERA"
        S.depth.live = True
    """)
    return window


def written(window):
    window(f"bpy.ops.clipspace.depth(filepath={str(window.folder)!r}, format='npy') and None")
    return [np.load(window.folder / f"0001.{name}.npy") for name in ("linear", "nonlinear")]


def frame(window):
    """The camera's frame on the screen, as its bottom left and top right corners."""
    return window.screen_position(frustum_corners(exported(window), 0)[[0, 2]])


def assert_screen_shows_the_files(window, split=0.5):
    (linear, nonlinear), (low, high), screen = written(window), frame(window), window.colors()
    seen, errors, stretched = np.isfinite(linear), [], window("S.depth.stretch")
    for row in range(5, 270, 13):
        for column in range(5, 480, 13):
            x, y = (low + (high - low) * ((column + 0.5) / 480, 1 - (row + 0.5) / 270)).astype(int)
            values = linear if column < 480 * split else nonlinear
            along = values[row, column]
            if values is linear or stretched:
                along = (along - values[seen].min()) / np.ptp(values[seen])
            expected = (
                color_map("color")[round(along * 255)] if seen[row, column] else (0.05, 0.05, 0.06)
            )
            errors.append(np.abs(screen[y, x] - expected).max())
    assert np.mean(np.array(errors) < 0.04) > 0.97


def test_it_follows_the_camera_the_clip_planes_and_the_scene(live):
    assert_screen_shows_the_files(live)
    for change in (
        "scene.camera.location.x -= 1; scene.camera.data.clip_start = 8",
        "D.objects['Cube'].modifiers[0].count = 4; D.objects['Suzanne'].hide_render = True",
        "D.objects.remove(D.objects['Torus']); D.objects['Cone'].location.y = 2",
        "S.depth.stretch = True",
    ):
        live(change)
        assert_screen_shows_the_files(live)


def test_no_depth_work_when_nothing_changed(live):
    live(f"before = {PICTURE}")
    assert (
        changed_share(live, "S.depth.colors = 'gray'; S.depth.split = 0.3; C.area.tag_redraw()")
        > 0.1
    )
    assert live(f"before is not None and before is {PICTURE}")


def test_the_split_drags_and_the_probe_reads_the_pixel(live):
    low, high = frame(live)
    middle = (low + high) / 2
    live.drag(middle, np.add(middle, ((high[0] - low[0]) / 4, 0)))
    assert live("S.depth.split") == pytest.approx(0.75, abs=0.01)
    live.move(100, 200)
    assert_screen_shows_the_files(live, 0.75)
    before = live.colors()
    live.move(*np.add(low, (100, 40)))
    assert (np.abs(live.colors() - before).max(axis=2) > 0.3).sum() > 300
    pixel, distance, value, step = live(f"""
        ui = __import__('sys').modules['{MODULE}.ui']
        shown = ui.current.current(C)
        live = ui.viewport.live_view
        live.probe(C, shown, {PICTURE}, live.picture_box(C, shown))
    """)
    column, row = map(int, pixel.removeprefix("Pixel ").split(","))
    linear, nonlinear = written(live)
    assert float(distance.split()[1]) == pytest.approx(linear[row, column], rel=1e-4)
    assert float(value.split()[1]) == pytest.approx(nonlinear[row, column], abs=1e-5)
    assert step.endswith("m")


def test_fit_clip_range_with_undo(live):
    linear = written(live)[0]
    live("bpy.ops.ed.undo_push() and None")
    with live.panel("depth"):
        live.press("fit_clip_range", 0.25)
        live.wait_for("scene.camera.data.clip_start > 2")
    assert 0.99 * linear.min() < live("scene.camera.data.clip_start") < linear.min()
    live.move(100, 200)
    live.key("ctrl+z")
    assert live("scene.camera.data.clip_start") == 1.5


def inset(window):
    """Its bottom left and top right corners on the screen."""
    box = f"{UI}.viewport.live_view.picture_box(C, {UI}.current.current(C))"
    return np.reshape(window(f"np.add({box}, (C.region.x, C.region.y) * 2)"), (2, 2))


def test_the_inset_moves_resizes_and_keeps_clicks_from_the_scene(start_up):
    start_up("S.depth.live = True; scene.render.resolution_percentage = 10")
    low, high = inset(start_up)
    start_up.click(*low + 30)
    assert start_up("D.objects['Cube'].select_get()"), "a click on empty space would deselect"
    step, shrink = np.array((200, 100)), np.array((96, 54))
    start_up.drag(low + 30, low + 30 + step)
    assert inset(start_up) == pytest.approx(np.array([low, high]) + step, abs=2)
    start_up.drag(high + step - 5, high + step - 5 - shrink)
    assert inset(start_up) == pytest.approx(np.array([low, high - shrink]) + step, abs=2)
    start_up.click(*low + 30)
    assert not start_up("D.objects['Cube'].select_get()")


def test_frame_keeps_the_frustum_clear_of_the_inset(start_up):
    start_up("S.depth.live = True; scene.camera.data.type = 'ORTHO'")
    assert "Non-Linear" not in drawn_captions(start_up, LEGEND)
    start_up("scene.camera.data.type = 'PERSP'")
    start_up.look((0, 0, 0), 15, (64, 0, 200))
    start_up.press("frame_frustum", 0.8)
    high = inset(start_up)[1]
    document = exported(start_up)
    corners = start_up.screen_position([frustum_corners(document, z) for z in (-1, 1)])
    assert (corners.reshape(-1, 2).min(axis=0) > high).any()
