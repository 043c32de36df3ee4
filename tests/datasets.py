"""Scenes to make datasets of, and plain readers for the files."""

import bpy
import numpy as np

from tests.scenes import assign


def quick_cycles(scene, width, height, samples=1):
    """Pictures hold the emitted values as they are. With one sample, no pixel is a blend."""
    assign(scene.render, engine="CYCLES", resolution_x=width, resolution_y=height)
    assign(scene.render, dither_intensity=0)
    assign(scene.cycles, samples=samples, use_denoising=False, max_bounces=0, use_light_tree=False)
    scene.cycles.filter_width = 0.01 if samples == 1 else 1.5
    scene.view_settings.view_transform = "Raw"


def _glow(color_of):
    material = bpy.data.materials.new("Glow")
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree = material.node_tree
    node = color_of(tree.nodes.new)
    tree.links.new(tree.nodes.new("ShaderNodeNewGeometry").outputs["Position"], node.inputs[0])
    color = node.outputs.get("Color") or node.outputs[0]
    tree.links.new(color, tree.get_output_node("ALL").inputs["Surface"])
    material.cycles.emission_sampling = "NONE"
    return material


def glow_by_position():
    """Its colour is position / 4 + 0.5."""

    def scaled(new):
        node = assign(new("ShaderNodeVectorMath"), operation="MULTIPLY_ADD")
        node.inputs[1].default_value, node.inputs[2].default_value = (0.25,) * 3, (0.5,) * 3
        return node

    return _glow(scaled)


def glow_in_patches():
    """They are small, because SIFT places a feature only to a fraction of its size."""

    def patches(new):
        node = new("ShaderNodeTexVoronoi")
        node.inputs["Scale"].default_value = 12
        return node

    return _glow(patches)


def read_points(path):
    """The points and colours of a points3D.txt."""
    rows = np.loadtxt(path, ndmin=2)
    return rows[:, 1:4], rows[:, 4:7]


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("[!.]*")
        if path.is_file()
    }
