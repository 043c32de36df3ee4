"""Take the pictures of the manual again: python -m tests.gui.screenshots"""

import shutil
import tempfile
from contextlib import closing

from PIL import Image

from tests.gui.looking import exported
from tests.gui.test_getting_started import follow_the_page
from tests.gui.window import HEIGHT, Installation, Window
from tests.oracle import matrix
from tests.project import ROOT

FOLDER = ROOT / "docs" / "images"
# Left, bottom, right and top, in the window.
PARTS = {
    "viewport": "a = C.area; a.x, a.y, a.x + a.width, sidebar().y + sidebar().height + 4",
    "sidebar": "r = sidebar(); r.x, r.y + r.height - 450, r.x + r.width, r.y + r.height",
    "tools": "r = sidebar(); r.x, r.y + 80, r.x + r.width, r.y + r.height - 130",
    "dialog": "b = browser; b.x + b.width - 620, b.y, b.x + b.width, b.y + b.height",
}
PLAIN = """
space = C.space_data
space.show_region_toolbar = space.show_gizmo_navigate = False
space.overlay.show_text = space.overlay.show_cursor = space.overlay.show_object_origins = False
bpy.ops.object.select_all(action="DESELECT")
"""


def keep(picture, name):
    picture.convert("RGB").save(FOLDER / f"{name}.webp", quality=80, method=6)


def shoot(window, name, part="viewport", pointer=(700, 20)):
    window.move(*pointer)
    left, bottom, right, top = window(PARTS[part])
    keep(window.screenshot().crop((left, HEIGHT - top, right, HEIGHT - bottom)), name)


def start(window, code, target=(1.5, 6.5, 1), distance=33, turn=(64, 0, 58)):
    window.open(window.folder / "demo.blend", (target, distance, turn))
    window(PLAIN + code)


def overview(window):
    code = """
S.target, S.matrices = "vulkan", {"mvp"}
S.frustum.show = S.depth.live = S.export.all = True
S.export.frame_choice, scene.frame_end = "scene", 24
C.view_layer.objects.active.select_set(True)
"""
    start(window, code, (3, 5.2, -1.2), 31, (62, 0, 52))
    shoot(window, "overview")


def reference(window):
    start(window, "f = S.frustum; f.show = f.boxes = True; f.slices = 8")
    window("D.objects['Cube'].location.z = 5")
    with window.panel("frustum"):
        shoot(window, "frustum")
        start(window, "S.frustum.show, S.frustum.morph = True, 1", (2, -2, 2.4), 15, (74, 0, 80))
        window("bpy.ops.object.select_all(action='SELECT') and None")
        shoot(window, "clip-space")

    start(window, "S.frustum.show = S.trace.show = True", (1.5, -2, 2), 17)
    with window.panel("trace"):
        shoot(window, "trace")

    start(window, "S.depth.live = True; C.region_data.view_perspective = 'CAMERA'")
    window("C.region_data.view_camera_zoom, C.region_data.view_camera_offset = 8, (0.075, 0)")
    with window.panel("depth_options", "precision"):
        shoot(window, "live-depth", pointer=(590, 470))

    start(window, "S.diagnose.show = True")
    projection = matrix(exported(window)["views"][0]["projection"])
    projection[:2, :3] *= (0.5625, 0.5625, 0)
    with window.panel("diagnose"):
        window.press("matrix='projection'", 0.97, str(projection.round(5)))
        shoot(window, "diagnose")


def photogrammetry(installation, window):
    """The project of the page, from outside and through one of its cameras."""
    scene, project = (installation.folder / name for name in ("still_life.blend", "project"))
    script = shutil.copy(ROOT / "examples" / "still_life.py", installation.folder)
    installation.run("-b", "--python", script, "--", scene)
    options = "--format colmap --images --orbit 24 --objects Suzanne"
    installation.run(scene, "-c", "clipspace", "export", "-o", project, *options.split())
    # With as few points as real photos give, the photo shows between them.
    points = project / "sparse/0/points3D.txt"
    points.write_text("\n".join(points.read_text().splitlines()[::45]))
    for binary in points.parent.glob("*.bin"):
        binary.unlink()
    code = f"""
D.batch_remove(D.objects)
bpy.ops.clipspace.import_(filepath={str(project)!r}, per_picture=True)
space.show_region_ui = space.overlay.show_floor = False
space.overlay.show_axis_x = space.overlay.show_axis_y = space.shading.show_object_outline = False
for camera in D.collections["Cameras"].objects:
    camera.select_set(True)
"""
    start(window, code, (0, 0, 2.5), 19, (66, 0, 25))
    whole = Image.new("RGB", (1600, 600))
    for left in (0, 800):
        x, y = window("r = C.region; r.x + r.width // 2, r.y + r.height // 2")
        part = x - 400, HEIGHT - y - 300, x + 400, HEIGHT - y + 300
        whole.paste(window.screenshot().crop(part), (left, 0))
        window("scene.frame_set(3); space.camera = scene.camera")
        window("C.region_data.view_perspective, C.region_data.view_camera_zoom = 'CAMERA', 7")
    keep(whole.resize((1200, 450), Image.LANCZOS), "photogrammetry")


def main(folder):
    installation = Installation(folder)
    with closing(Window(installation)) as window:
        overview(window)
        reference(window)
        photogrammetry(installation, window)
        window.open()
        for step, part in follow_the_page(window, installation.folder):
            shoot(window, f"start-{step}", part)
    depth = installation.folder / "depth"
    options = "-o", depth, "--depth-buffer", "unorm24"
    installation.run(installation.demo, "-c", "clipspace", "depth", *options)
    keep(Image.open(depth / "0001.preview.png"), "depth")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(name)
