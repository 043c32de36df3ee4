"""Take the engines' pictures for the manual: python -m tests.consumers.players.screenshots"""

import shutil
import subprocess
import tempfile
from itertools import cycle
from pathlib import Path

import bpy
from PIL import Image

from tests.consumers import browser
from tests.consumers.players import godot
from tests.consumers.players.manual import follow
from tests.project import ROOT, copy_example, load_script
from tests.scene.gltf.character_shot import add_material
from tests.scenes import add, assign, key

SIZE = 800, 450
COLORS = (0.1, 0.25, 0.6), (0.35, 0.35, 0.33), (0.15, 0.5, 0.2), (0.6, 0.15, 0.1)


def make_scene(path):
    """The demo scene, with a light, colours and a camera that creeps."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    load_script(ROOT / "examples" / "demo_scene.py").build()
    scene = assign(bpy.context.scene, frame_end=48, world=bpy.data.worlds.new("Sky"))
    assign(scene.render, resolution_x=SIZE[0], resolution_y=SIZE[1], engine="CYCLES")
    scene.cycles.samples = 12
    add("Sun", assign(bpy.data.lights.new("Sun", "SUN"), energy=3), rotation_euler=(0.7, 0, 0.9))
    meshes = [obj for obj in scene.objects if obj.type == "MESH"]
    for obj, color in zip(sorted(meshes, key=lambda obj: obj.name), cycle(COLORS)):
        obj.data.materials.append(add_material(obj.name, color))
    key(scene.camera, "location", {1: (3, -8, 3.5), 48: (3.2, -7.5, 3.4)})
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


def take(folder):
    blend = make_scene(folder / "demo.blend")
    web, project = (copy_example(name, folder) for name in ("web", "godot"))
    subprocess.run(["npm", "install"], cwd=web, check=True)
    follow("shot-in-an-engine.md", "three.js", web, blend)
    yield "player-threejs", browser.screenshot(web, "index.html", (SIZE[0], SIZE[1] + 44))
    follow("shot-in-an-engine.md", "Godot", project, blend)
    godot.probe(project, SIZE, "watch", renderer="forward_plus")
    yield "player-godot", Image.open(project / "0.png")
    follow("pre-rendered-background.md", "Godot", project, blend)
    # Until the ball is half behind the monkey.
    godot.probe(project, SIZE, "watch", "background.tscn", frames=197)
    yield "background", Image.open(project / "1.png")
    shutil.copy(ROOT / "examples" / "draw_opengl.py", folder)
    follow("own-renderer.md", "Draw it with OpenGL", folder, blend)
    yield "own-renderer", Image.open(folder / "picture.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, picture in take(Path(scratch)):
            picture.save(ROOT / "docs" / "images" / f"{name}.webp", quality=80)
