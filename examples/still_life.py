"""Make a small scene to render a dataset of: python still_life.py still_life.blend"""

import sys
from pathlib import Path

import bpy


def paint(obj: bpy.types.Object, texture: str, scale: float) -> None:
    material = bpy.data.materials.new(obj.name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    nodes, links = material.node_tree.nodes, material.node_tree.links
    pattern = nodes.new(texture)
    pattern.inputs["Scale"].default_value = scale
    links.new(pattern.outputs["Color"], nodes["Principled BSDF"].inputs["Base Color"])
    obj.data.materials.append(material)


def build() -> None:
    """A coloured monkey on a round table in the sun, small enough for Cycles on a CPU."""
    bpy.ops.mesh.primitive_cylinder_add(vertices=96, radius=2.2, depth=0.1, location=(0, 0, -0.05))
    bpy.context.object.name = "Table"
    paint(bpy.context.object, "ShaderNodeTexChecker", 9)
    bpy.ops.mesh.primitive_monkey_add(location=(0, 0, 0.97))
    bpy.ops.object.shade_smooth()
    bpy.context.object.modifiers.new("Smooth", "SUBSURF")
    paint(bpy.context.object, "ShaderNodeTexVoronoi", 6)
    bpy.ops.object.light_add(type="SUN", rotation=(0.7, 0.3, 0))
    bpy.context.object.data.energy = 3
    bpy.ops.object.camera_add(location=(0, -7, 3), rotation=(1.28, 0, 0))

    scene = bpy.context.scene
    scene.camera, scene.world = bpy.context.object, bpy.data.worlds.new("World")
    if bpy.app.version < (5, 0):
        scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = 0.3, 0.35, 0.45, 1
    scene.render.engine, scene.render.resolution_x, scene.render.resolution_y = "CYCLES", 400, 300
    scene.cycles.samples, scene.cycles.use_denoising = 8, False


if __name__ == "__main__":
    bpy.ops.wm.read_factory_settings(use_empty=True)
    build()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(sys.argv[-1]).absolute()))
