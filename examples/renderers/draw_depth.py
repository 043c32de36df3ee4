"""Draw the depth of an export's first view with Open3D, pyrender, Mitsuba 3 or PyTorch3D.

    clipspace export scene.blend -o scene.json --meshes scene.glb --all \\
        --target opencv --mesh-axes gltf
    python draw_depth.py mitsuba scene.json scene.glb depth.npy

It needs trimesh and the library that you name, and runs without Clipspace on Python 3.9 or newer.
"""

import argparse
import json
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import trimesh

LIBRARIES = ("open3d", "pyrender", "mitsuba", "pytorch3d")


def read_view(path):
    """The first view, with the fields that the recipes use from `clipspace.load`."""
    with open(path, encoding="utf-8") as file:
        export = json.load(file, object_hook=lambda members: SimpleNamespace(**members))
    convention, view = export.convention, export.views[0]
    settings = convention.target, convention.mesh_axes, convention.layout
    if settings != ("opencv", "gltf", "column-major"):
        raise SystemExit("Export with --target opencv --mesh-axes gltf, in the default layout.")
    view.view, view.projection = read_matrix(view.view), read_matrix(view.projection)
    return view


def read_matrix(numbers):
    return np.reshape(numbers, (4, 4)).T


def read_triangles(path, view):
    """The view's objects as one mesh in the world: vertices (n, 3) and faces (m, 3)."""
    glb = trimesh.load_scene(path, process=False)
    shapes = {node: glb.geometry[glb.graph[node][1]] for node in glb.graph.nodes_geometry}
    placed = [
        shapes[entry.mesh].copy().apply_transform(read_matrix(entry.model))
        for entry in view.objects
        if isinstance(shapes.get(entry.mesh), trimesh.Trimesh)
    ]
    if not placed:
        raise SystemExit("The export has no meshes. Export with --all and --meshes.")
    world = trimesh.util.concatenate(placed)
    return np.array(world.vertices), np.array(world.faces)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("library", choices=LIBRARIES)
    for name in ("json", "glb", "npy"):
        parser.add_argument(name)
    arguments = parser.parse_args()
    view = read_view(arguments.json)
    recipe = import_module(f"{arguments.library}_camera")
    np.save(arguments.npy, recipe.render_depth(view, *read_triangles(arguments.glb, view)))


if __name__ == "__main__":
    main()
