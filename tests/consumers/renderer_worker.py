"""Runs one recipe of examples/renderers in the Python that has its library, which may be 3.9.

    python renderer_worker.py LIBRARY FOLDER...

Each folder has scene.json and scene.glb, and gets LIBRARY.npy.
"""

import multiprocessing
import sys
from importlib import import_module
from pathlib import Path

import draw_depth
import numpy as np


def draw(library, folder):
    recipe = import_module(f"{library}_camera")
    view = draw_depth.read_view(folder / "scene.json")
    triangles = draw_depth.read_triangles(folder / "scene.glb", view)
    if sys.version_info >= (3, 11):  # noqa: UP036
        import clipspace

        view = clipspace.load(folder / "scene.json").views[0]
    np.save(folder / f"{library}.npy", recipe.render_depth(view, *triangles))
    if library == "open3d" and not view.orthographic:
        np.save(folder / "points.npy", back_project(recipe.open3d_pinhole(view), folder))


def back_project(camera, folder):
    import open3d as o3d

    depth = o3d.geometry.Image(np.nan_to_num(np.load(folder / "blender.npy"), posinf=0))
    cloud = o3d.geometry.PointCloud.create_from_depth_image(
        depth, camera.intrinsic, camera.extrinsic, depth_scale=1
    )
    return np.asarray(cloud.points)


def main(library, *folders):
    import_module(f"{library}_camera")
    for folder in map(Path, folders):
        if library != "open3d":
            draw(library, folder)
            continue
        # On Mesa's software Vulkan, a process that makes a second OffscreenRenderer can hang.
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.apply_async(draw, (library, folder)).get(timeout=120)


if __name__ == "__main__":
    main(*sys.argv[1:])
