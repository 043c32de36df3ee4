"""Make the scene of `python build.py demo`: python demo_scene.py demo.blend"""

import sys
from math import radians
from pathlib import Path

import bpy


def build() -> None:
    """A row of shapes on a floor, all selected, in front of a camera with some lens shift."""
    add = bpy.ops.mesh
    add.primitive_cube_add(location=(0, 4, -0.1), scale=(5, 8, 0.1))
    bpy.context.object.name = "Floor"
    add.primitive_cube_add(size=1.6, location=(1.8, 2.5, 0.8), rotation=(0, 0, radians(25)))
    add.primitive_uv_sphere_add(location=(-2.5, 5, 1))
    add.primitive_torus_add(location=(0.5, 7, 1.25), rotation=(radians(90), 0, 0))
    add.primitive_cone_add(depth=3, location=(-2.5, 10, 1.5))
    add.primitive_monkey_add(location=(-0.4, -0.5, 1), rotation=(0, 0, radians(15)))
    bpy.ops.object.select_all(action="SELECT")

    scene, lens = bpy.context.scene, bpy.data.cameras.new("Camera")
    lens.lens, lens.shift_y, lens.clip_start, lens.clip_end = 40, -0.05, 1.5, 22
    scene.camera = bpy.data.objects.new("Camera", lens)
    scene.camera.location = 3, -8, 3.5
    scene.camera.rotation_euler = radians(80), 0, radians(16)
    scene.collection.objects.link(scene.camera)


if __name__ == "__main__":
    bpy.ops.wm.read_factory_settings(use_empty=True)
    build()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(sys.argv[-1]).absolute()))
