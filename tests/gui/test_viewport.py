"""The overlay's options, the handles, the trace, the morph and the camera models."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.gui.looking import (
    EDGE,
    ENGINE,
    FAR,
    LABELS,
    NEAR,
    RAY,
    SLICE,
    along,
    around,
    changed_share,
    exported,
    frustum_corners,
    has_color,
    share_with_color,
    written,
)  # fmt: skip
from tests.gui.window import MODULE
from tests.oracle import apply, matrix

pytestmark = pytest.mark.gui
POSE = "np.array(scene.camera.matrix_world)"


def undo(window):
    window.move(500, 200)
    window.key("ctrl+z")
    window.settle()


def test_overlay_switch_camera_view_and_local_view(window):
    toggle = "S.frustum.show = not S.frustum.show"
    assert changed_share(window, toggle) > 0.01
    window("C.space_data.overlay.show_overlays = False")
    assert changed_share(window, toggle) == 0
    window("C.space_data.overlay.show_overlays = True; C.region_data.view_perspective = 'CAMERA'")
    assert changed_share(window, toggle) == 0
    window("bpy.ops.view3d.localview() and None")
    window.look((0, 3, 1), 38, (62, 0, 65))
    assert changed_share(window, toggle) == 0
    window("bpy.ops.view3d.localview() and None")


def test_quad_view_draws_in_every_quarter(window):
    window("S.frustum.show = S.depth.live = True; bpy.ops.screen.region_quadview() and None")
    screen = window.colors()
    quarters = window(
        "[(r.x, r.y, r.width, r.height) for r in C.area.regions if r.type == 'WINDOW']"
    )
    window("bpy.ops.screen.region_quadview() and None")
    yellow = np.abs(screen - EDGE).max(axis=2) < 0.12
    assert [
        yellow[y : y + height, x : x + width].sum() > 100 for x, y, width, height in quarters
    ] == [True] * 4


def test_all_cameras_and_the_selected_ones(window):
    window("""
        other = D.objects.new("Other", D.cameras.new("Other"))
        other.location, other.data.clip_start, other.data.clip_end = (8, -4, 9), 2, 6
        scene.collection.objects.link(other)
        S.frustum.show = True
    """)

    def drawn():
        return (
            share_with_color(
                window,
                window.colors(),
                around(frustum_corners(exported(window, camera="Other"), 1)),
                FAR,
            )
            > 0.75
        )

    assert not drawn()
    window("S.frustum.cameras = 'all'")
    assert drawn()
    assert {"Camera (in use)", "Other"} <= set(written(window, LABELS))
    window("other.location.x -= 3; other.data.lens = 30")
    assert drawn()
    window("S.frustum.cameras = 'selected'")
    assert not drawn()
    window("other.select_set(True)")
    assert drawn()


def test_slices_axes_boxes_and_select_in_frustum(window):
    window("S.frustum.show = S.frustum.axes = S.frustum.boxes = True; S.frustum.slices = 4")
    window("""
        D.objects['Suzanne'].location.y, D.objects['Floor'].location.z = 3, -4
        D.objects['Cube'].location = 9, -4, 3
        bpy.ops.object.select_all(action='DESELECT') and None
    """)
    screen = window.colors()
    assert (
        share_with_color(window, screen, around(frustum_corners(exported(window), 0.5)), SLICE)
        > 0.7
    )
    corners = window(
        "c = D.objects['Cube']; [c.matrix_world @ mathutils.Vector(v) for v in c.bound_box]"
    )
    assert share_with_color(window, screen, corners, (0.95, 0.25, 0.25)) > 0.7
    # OpenGL's world Y is Blender's Z.
    green = window("C.preferences.themes[0].user_interface.axis_y")
    assert share_with_color(window, screen, [(0, 0, 1.7)], green) == 1
    with window.panel("frustum"):
        window.press("select_in_frustum")
    assert window("sorted(o.name for o in C.selected_objects)") == [
        "Cone",
        "Floor",
        "Sphere",
        "Suzanne",
        "Torus",
    ]


def test_colours_come_from_the_preferences(window):
    window(f"""
        S.frustum.show = True
        colors = C.preferences.addons[{MODULE!r}].preferences
        colors.far = 1, 0, 1
    """)
    share = share_with_color(
        window, window.colors(), around(frustum_corners(exported(window), 1)), (1, 0, 1)
    )
    window("colors.property_unset('far')")
    assert share > 0.5


@pytest.mark.parametrize(
    ("z", "name", "before", "after"), [(1, "clip_end", 22, 18), (-1, "clip_start", 1.5, 4)]
)
def test_handles_drag_the_planes_with_undo(window, z, name, before, after):
    window("S.frustum.show = True; bpy.ops.ed.undo_push() and None")
    eye, centre = np.array(window(POSE))[:3, 3], frustum_corners(exported(window), z).mean(axis=0)
    start, end = window.screen_position(
        [eye + (centre - eye) * (distance + 1) / before for distance in (before, after)]
    )
    window.drag(start, end, release=False)
    # The arrow is at its plane during the drag and after it, and not twice as far along.
    (doubled,) = window.screen_position([eye + (centre - eye) * (2 * after - before + 1) / before])
    for release in (lambda: None, lambda: window.send("mouseup", 1)):
        release()
        screen, tint = window.colors(), NEAR if z < 0 else FAR
        assert (has_color(screen, end, tint, 4), has_color(screen, doubled, tint)) == (True, False)
    assert window(f"scene.camera.data.{name}") == pytest.approx(after, abs=0.3)
    undo(window)
    assert window(f"scene.camera.data.{name}") == before


def test_trace_of_the_active_vertex_and_back_from_a_pixel(window):
    window("""
        import bmesh
        bpy.ops.object.select_all(action="DESELECT")
        cone = C.view_layer.objects.active = D.objects["Cone"]
        bpy.ops.object.mode_set(mode="EDIT")
        edited = bmesh.from_edit_mesh(cone.data)
        edited.select_history.add(max(edited.verts, key=lambda vertex: vertex.co.z))
    """)
    with window.panel("trace"):
        window.press("trace.show")
        ray = along([window(POSE + "[:3, 3]")], [(-2.5, 10, 3)])
        assert share_with_color(window, window.colors(), ray, RAY) > 0.7
        window("""
            bpy.ops.object.mode_set(mode='OBJECT')
            S.trace.pixel = 300.5, 200.5
            S.trace.depth = 7
        """)
        window("bpy.ops.clipspace.cursor_to_pixel() and None")
    window("bpy.ops.clipspace.trace(point=scene.cursor.location) and None")
    traced = json.loads(window("C.window_manager.clipspace_result"))
    assert_allclose([*traced["pixel"], traced["linear"]], (300.5, 200.5, 7), atol=1e-3)
    assert has_color(
        window.colors(), window.screen_position(window("scene.cursor.location")), RAY, 12
    )


def test_the_slider_morphs_the_selection_into_the_ndc_box(window):
    window("""
        scene.camera.data.clip_start = 7
        bpy.ops.object.select_all(action='DESELECT')
        D.objects['Cube'].select_set(True)
    """)
    window.look((2, -4, 3), 13, (75, 0, 70))
    with window.panel("frustum"):
        x, y = window.find("frustum.morph", 0.55)
        window.drag((x, y), (x + 250, y))
    assert window("S.frustum.morph") == 1
    document, pose = exported(window), np.array(window(POSE))
    depth = -np.linalg.inv(pose)[2, 3]

    def in_box(ndc):
        return apply(pose, np.array(ndc) * (1, 1, -1) * 0.2 * depth - (0, 0, 0.45 * depth))

    screen = window.colors()
    assert (
        share_with_color(
            window,
            screen,
            around(in_box([(-1, -1, -1), (1, -1, -1), (1, 1, -1), (-1, 1, -1)])),
            NEAR,
        )
        > 0.75
    )
    centre = in_box(apply(matrix(document["views"][0]["objects"][0]["mvp"]), np.zeros((1, 3))))
    x, y = window.screen_position(centre)[0].astype(int)
    assert screen[y, x, 0] > screen[y, x, 2] + 0.15, "the cube is not drawn at its NDC"
    assert window("len(D.objects), D.objects['Cube'].location") == [
        7,
        pytest.approx([1.8, 2.5, 0.8]),
    ]


def test_typing_into_look_at_moves_the_camera_with_undo(window):
    before = window("bpy.ops.ed.undo_push(); " + POSE)
    with window.panel("camera_model"):
        window.press("clipspace_pose.eye", 0.7)
        window.key("ctrl+a", "7", "Return")
    assert window(POSE + "[:3, 3]") == pytest.approx([7, -8, 3.5], abs=1e-4)
    undo(window)
    assert_allclose(window(POSE), before, atol=1e-6)


def test_orbit_goes_over_the_pole_and_esc_restores(window):
    before, pivot = (
        np.array(window(POSE)),
        window("S.target, S.camera_model = 'blender', 'arcball'; scene.clipspace_pose.pivot"),
    )
    with window.panel("camera_model"):
        window.press("clipspace.orbit", 0.25)
        window.drag((500, 800), (500, 200), release=False)
        over = np.array(window(POSE))
        window.key("Escape")
        window.send("mouseup", 1)
        assert window(POSE) == before.tolist()
        window.press("clipspace.orbit", 0.25)
        window.drag((500, 500), (600, 500))
        assert np.abs(np.array(window(POSE)) - before).max() > 1
        window.press("copy_calls", 0.75)
    assert "glm::quat" in window.copied
    assert over[2, 1] < 0, "the camera should be upside down beyond the pole"
    assert_allclose(over[:3, 0], before[:3, 0], atol=1e-4)
    assert np.linalg.norm(over[:3, 3] - pivot) == pytest.approx(
        np.linalg.norm(before[:3, 3] - pivot), rel=1e-5
    )


def test_orbit_keeps_a_look_at_camera_level(window):
    before = np.array(window(POSE))
    with window.panel("camera_model"):
        window.press("clipspace.orbit", 0.25)
        window.drag((400, 600), (600, 450))
    after = np.array(window(POSE))
    # The scene follows the pointer: a drag right and down takes the camera left and up.
    moved = before[:3, :3].T @ (after - before)[:3, 3]
    assert (moved[0] < -1, moved[1] > 1) == (True, True)
    assert after[2, 0] == pytest.approx(0, abs=1e-5), "the camera's x axis should be level"


def test_diagnose_from_the_clipboard_draws_both_frustums(window):
    document = exported(window)
    view = document["views"][0]
    view["projection"][9] = 0
    with window.panel("diagnose"):
        window.press("paste_matrix(matrix='projection')", 0.97, clipboard=str(view["projection"]))
        window.press("diagnose.show", 0.6)
        screen = window.colors()
    assert [
        finding["cause"]
        for finding in json.loads(window("C.window_manager.clipspace_result"))["findings"]
    ] == ["missing-shift"]
    view["view_projection"] = (matrix(view["projection"]) @ matrix(view["view"])).T.ravel()
    edges = along(frustum_corners(document, -1), frustum_corners(document, 0.8))
    assert share_with_color(window, screen, edges, ENGINE) > 0.6


def test_paste_camera_is_one_undo_step(window):
    view = exported(window)["views"][0]
    window("bpy.ops.ed.undo_push() and None")
    with window.panel("import"):
        window.press(
            "paste_camera", 0.75, clipboard=f"view {view['view']} projection {view['projection']}"
        )
    assert window("scene.camera.name") == "Camera.001"
    assert_allclose(
        exported(window)["views"][0]["view_projection"], view["view_projection"], atol=1e-5
    )
    undo(window)
    assert window("scene.camera.name, len(D.cameras)") == ["Camera", 1]


def test_dropping_a_file_imports_it(window):
    exported(window)
    window(
        f"bpy.ops.wm.drop_import_file('INVOKE_DEFAULT', directory={str(window.folder)!r}, "
        "files=[{'name': 'looked.json'}]) and None"
    )
    assert window("scene.camera.name") == "Camera.001"
