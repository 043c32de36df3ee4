"""Jobs that render, started by a click: they finish or stop on Esc, and leave the scene alone."""

import json

import numpy as np
import pytest
from PIL import Image

from tests.gui.looking import confirm_file_dialog, open_file_dialog, through_dialog

pytestmark = pytest.mark.gui
# A refused value's message lists what the Render Engine menu offers.
STATE = """
try:
    scene.render.engine = "?"
except TypeError as error:
    engines = str(error)
kinds = "scenes", "objects", "collections", "cameras", "meshes", "images", "materials", "worlds"
{
    "engines": engines,
    "engine": scene.render.engine,
    "blocks": [getattr(D, kind).keys() for kind in kinds],
    "shown": [(shown.scene.name, shown.view_layer.name) for shown in C.window_manager.windows],
    "frame": scene.frame_current,
    "camera": scene.camera.name,
    "selected": [obj.name for obj in C.selected_objects],
    "cube": D.objects["Cube"].evaluated_get(C.evaluated_depsgraph_get()).matrix_world,
}
"""
QUICK_RENDER = """
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
"""
RUNNING = "any('CLIPSPACE' in operator.bl_idname for operator in C.window.modal_operators)"


@pytest.fixture
def moving(start_up):
    """The cube rises by 0.1 a frame, and has a twin that only a render shows."""
    start_up("""
        scene.render.resolution_x, scene.render.resolution_y = 48, 27
        cube = D.objects["Cube"]
        cube.modifiers.new("Twin", "ARRAY").show_viewport = False
        for frame in (0, 10):
            cube.location.z = frame / 10
            cube.keyframe_insert("location", frame=frame)
        scene.frame_set(7)
    """)
    return start_up


def test_export_depth_writes_what_a_render_shows(moving, tmp_path):
    moving("S.depth.format, S.depth.frames, S.depth.ids = 'npy', '0,10', True")
    before = moving(STATE)
    through_dialog(moving, "clipspace.depth(", tmp_path / "depth", 0.75)
    moving.wait_for(f"not {RUNNING}")
    assert moving(STATE) == before
    assert "CYCLES" in before["engines"]
    assert "CLIPSPACE" not in before["engines"]
    # The nearest corner is the twin's, at (3, -1, 1) and then at (3, -1, 2).
    view = np.linalg.inv(moving("scene.camera.matrix_world"))
    for frame, top in (("0000", 1), ("0010", 2)):
        nearest = np.load(tmp_path / "depth" / f"{frame}.linear.npy").min()
        assert nearest == pytest.approx(-view[2] @ (3, -1, top, 1) + 0.1, abs=0.1)


def test_export_depth_adds_colour_normals_ids_and_points(moving, tmp_path):
    moving(QUICK_RENDER + "scene.render.film_transparent = True")
    moving("d = S.depth; d.format = 'npy'; d.color = d.normals = d.ids = d.points = True")
    before = moving(STATE)
    moving.press("clipspace.depth(", 0.75)
    open_file_dialog(moving, tmp_path / "depth")
    assert "depth + preview + color + normals + ids + points" in moving.texts("FILE_BROWSER")[0]
    confirm_file_dialog(moving)
    moving.wait_for(f"not {RUNNING}")
    assert moving(STATE) == before
    stem = tmp_path / "depth" / "0007"
    linear, normal, ids = (np.load(f"{stem}.{name}.npy") for name in ("linear", "normal", "id"))
    hit = np.isfinite(linear)
    assert np.array_equal(ids > 0, hit)
    # The camera sees Blender's +X, +Z and -Y faces, which are OpenGL's +X, +Y and +Z.
    assert set(map(tuple, normal[hit].round(3))) == {(1, 0, 0), (0, 1, 0), (0, 0, 1)}
    assert np.mean((np.array(Image.open(f"{stem}.color.png"))[..., 3] > 127) == hit) > 0.95
    assert b"element vertex %d\n" % hit.sum() in stem.with_suffix(".points.ply").read_bytes()


def test_a_dataset_on_an_orbit(moving, tmp_path):
    moving(QUICK_RENDER)
    moving("S.export.format, S.export.images, S.export.orbit = 'nerfstudio', True, 3")
    before = moving(STATE)
    assert (
        moving.texts()[-1] == "1 frame, 3 orbit views, with images, 1 selected object, Nerfstudio"
    )
    through_dialog(moving, "clipspace.export(", tmp_path / "transforms.json")
    moving.wait_for(f"not {RUNNING}")
    assert moving(STATE) == before
    frames = json.loads((tmp_path / "transforms.json").read_text())["frames"]
    assert [(tmp_path / frame["file_path"]).exists() for frame in frames] == [True] * 3


@pytest.mark.parametrize(("job", "name"), [("export", "out.npz"), ("depth", "")])
def test_esc_stops_a_job_and_no_key_reaches_the_scene(moving, tmp_path, job, name):
    moving(f"S.{job}.frames = '8-100000'")
    before = moving(STATE)
    through_dialog(moving, f"clipspace.{job}(", tmp_path / name if name else tmp_path / job, 0.75)
    moving.wait_for(f"{RUNNING} and scene.frame_current > 9")
    moving.move(500, 500)
    moving.key("Delete", "Escape")
    moving.wait_for(f"not {RUNNING}")
    assert moving(STATE) == before
    # Depth keeps its finished views, each with all of its files.
    files = [path.name for path in tmp_path.rglob("*") if path.is_file()]
    views = {file.partition(".")[0] for file in files}
    assert (len(files), bool(views)) == (4 * len(views), job == "depth")
