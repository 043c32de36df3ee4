"""Depth against Blender's own renders, on a million triangles at 1920x1080."""

import tempfile
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Scene

import clipspace
from benchmarks.measuring import cost, in_new_process, print_table, side_by_side
from clipspace.scene.gpu_start import require_gpu
from clipspace.ui import current
from clipspace.ui.viewport import live_depth
from tests import scenes


def _full_hd() -> Scene:
    scene = scenes.new_scene()
    scenes.assign(scene.render, resolution_x=1920, resolution_y=1080)
    scenes.assign(scene.cycles, samples=1, use_denoising=False, use_adaptive_sampling=False)
    scene.view_layers[0].use_pass_z = True
    return scene


def hills(triangles: int) -> Scene:
    """One wavy sheet that fills the picture."""
    scene, side = _full_hd(), round((triangles / 2) ** 0.5)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=side, y_subdivisions=side, size=2)
    mesh = bpy.context.object.data
    points = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertices.foreach_get("co", points.ravel())
    x, y, _ = points.T
    waves = 0.3 * np.sin(9 * x) * np.cos(7 * y) + y
    mesh.vertices.foreach_set("co", np.column_stack([2.4 * x, waves, 1.4 * y]).ravel())
    mesh.update()
    return scene


def row_of_cubes(instances: int) -> Scene:
    scene = _full_hd()
    instancer = scenes.add_instancer("Row", scenes.add_cube(hide_render=True), instances)
    scenes.assign(instancer, location=(-1.8, 0, 0), scale=(3.6 / instances, 0.01, 0.01))
    return scene


def write_depth(folder: Path, device: str) -> None:
    bpy.ops.clipspace.depth(filepath=str(folder), device=device, preview=False)


def render(scene: Scene, engine: str, anti_aliasing: str = "8") -> None:
    scene.render.engine, scene.display.render_aa = engine, anti_aliasing
    bpy.ops.render.render()


def cost_of(kind: str, count: int, device: str) -> tuple[float, float]:
    clipspace.register()
    with tempfile.TemporaryDirectory() as folder:
        scenes.new_scene()
        write_depth(Path(folder), device)
        {"triangles": hills, "instances": row_of_cubes}[kind](count)
        return cost(lambda: write_depth(Path(folder), device))


def main(folder: Path) -> None:
    clipspace.register()
    scene = hills(1_000_000)
    require_gpu()

    def live(move: float) -> None:
        if move:
            scene.camera.location.x += move
        live_depth.picture(bpy.context, current.current(bpy.context))

    live(0)
    preview_times = side_by_side(
        {
            "workbench": lambda: render(scene, "BLENDER_WORKBENCH"),
            "aliased": lambda: render(scene, "BLENDER_WORKBENCH", "OFF"),
            "moved": lambda: live(0.001),
            "still": lambda: live(0),
        },
        9,
    )
    file_times = side_by_side(
        {
            "cycles": lambda: render(scene, "CYCLES"),
            "gpu": lambda: write_depth(folder, "gpu"),
            "cpu": lambda: write_depth(folder, "cpu"),
        }
    )
    workbench, cycles = (
        f"Workbench, {preview_times['workbench']:.2f} s",
        f"Cycles, {file_times['cycles']:.2f} s",
    )
    rows = [
        ("Job", "Clipspace", "Beside it", "Ratio"),
        ("Live depth, camera moved", f"{preview_times['moved']:.3f} s", workbench,
         f"{preview_times['moved'] / preview_times['workbench']:.2f} times the time"),
        ("", "", f"without anti-aliasing, {preview_times['aliased']:.2f} s",
         f"{preview_times['moved'] / preview_times['aliased']:.2f} times the time"),
        ("Live depth, nothing changed", f"{preview_times['still'] * 1000:.2f} ms", "", ""),
        ("`--device gpu`", f"{file_times['gpu']:.2f} s", cycles,
         f"{file_times['cycles'] / file_times['gpu']:.1f} times faster"),
        ("`--device cpu`", f"{file_times['cpu']:.2f} s", cycles,
         f"{file_times['cpu'] / file_times['cycles']:.2f} times the time"),
    ]  # fmt: skip
    for kind, count in (("triangles", 1_000_000), ("instances", 10_000)):
        for device in ("gpu", "cpu"):
            (small_seconds, small_mb), (large_seconds, large_mb) = (
                in_new_process("benchmarks.depth", "cost_of", kind, size, device)
                for size in (count, 10 * count)
            )
            rows.append(
                (f"{10 * count:,} {kind}, {device}", f"{large_seconds:.2f} s, {large_mb:.0f} MB",
                 f"a tenth, {small_seconds:.2f} s, {small_mb:.0f} MB",
                 f"{large_seconds / small_seconds:.1f} times the time, "
                 f"{large_mb / small_mb:.1f} the memory")
            )  # fmt: skip
    print_table(rows, bpy.app.version_string)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
