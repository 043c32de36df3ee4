"""In the camera view, an imported photo shows a point of the world where the viewport has it."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

from tests.formats.cameras.sources import C2W, EYE, colmap_text, write
from tests.gui.looking import VIEWPORT

pytestmark = pytest.mark.gui
# Width, height, fx, fy, cx and cy. The first sets the scene's resolution.
LENSES = (
    (640, 480, 700, 700, 300, 260),
    (480, 640, 700, 640, 250, 300),
    (800, 400, 700, 760, 420, 190),
)
IN_THE_CAMERA = np.array([-0.2, -0.15, 1])


def write_project(folder):
    names = [f"{number}.png" for number in range(1, len(LENSES) + 1)]
    files = colmap_text(dict.fromkeys(names, EYE))
    files["cameras.txt"] = ""
    (folder / "images").mkdir(parents=True)
    for number, (name, lens) in enumerate(zip(names, LENSES, strict=True), 1):
        files["cameras.txt"] += f"{number} PINHOLE {' '.join(map(str, lens))}\n"
        files["images.txt"] = files["images.txt"].replace(f" 1 {name}", f" {number} {name}")
        x, y = np.round(IN_THE_CAMERA[:2] * lens[2:4] + lens[4:])
        photo = Image.new("RGB", lens[:2])
        ImageDraw.Draw(photo).rectangle((x - 8, y - 8, x + 7, y + 7), "magenta")
        photo.save(folder / "images" / name)
    write(folder / "sparse/0", files)


@pytest.mark.parametrize("frame", [1, 2, 3], ids=["first", "taller", "wider"])
def test_photos_of_any_shape_line_up(frame, start_up):
    window, project = start_up, start_up.folder / f"project {frame}"
    write_project(project)
    window(f"""
        D.batch_remove(D.objects)
        bpy.ops.clipspace.import_(filepath={str(project)!r}, per_picture=True)
        scene.frame_set({frame})
        C.space_data.camera, C.region_data.view_perspective = scene.camera, "CAMERA"
    """)
    red, green, blue = np.moveaxis(window.colors(), 2, 0)
    patch = np.zeros(red.shape, bool)
    patch[VIEWPORT] = (np.minimum(red, blue) - green > 0.2)[VIEWPORT]
    rows, columns = np.nonzero(patch)
    assert len(rows) > 50
    expected = window.screen_position((C2W @ (*IN_THE_CAMERA, 1))[:3])
    assert np.abs(np.add((columns.mean(), rows.mean()), 0.5) - expected).max() < 1.5


def test_a_copied_camera_pastes_back_with_no_warning(start_up):
    window = start_up
    window("""
        bpy.ops.clipspace.copy(matrix="camera")
        bpy.ops.clipspace.paste_camera()
    """)
    assert window("scene.camera.name") == "Camera.001"
    with window.panel("import"):
        shown = " ".join(map(str, window.texts()))
    assert shown.endswith("Imported 1 view as 'Camera.001'")
