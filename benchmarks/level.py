"""Exports of scenes as people build them, against Blender's own frame change."""

import tempfile
from pathlib import Path

import bpy
import numpy as np

import clipspace
from benchmarks.export import export, step_frames
from benchmarks.measuring import print_table, side_by_side
from clipspace.formats.depth_files import view_stems
from tests import scenes

FRAMES, ROUNDS = 100, 5


def monkey(name):
    bpy.ops.mesh.primitive_monkey_add()
    return scenes.assign(bpy.context.object, name=name)


def level():
    """5,000 objects with 1,000 meshes. 50 of them move, one deforms, and one is bevelled."""
    scene, random = scenes.new_scene(), np.random.default_rng(7)
    flag = monkey("Flag")
    shared, flag.data = flag.data, flag.data.copy()
    flag.modifiers.new("Wave", "WAVE")
    scenes.add_cube().modifiers.new("Bevel", "BEVEL")
    props = [
        scenes.add(f"Prop {n}", shared if n % 5 else shared.copy(), location=place)
        for n, place in enumerate(random.uniform(-60, 60, (5000, 3)))
    ]
    for obj in (*props[::100], scene.camera):
        x, y, z = obj.location
        scenes.key(obj, "location", {1: (x, y, z), FRAMES: (x + 4, y, z)})
    scene.frame_end = FRAMES
    scene.frame_set(1)
    return scene


def add_scatter():
    """500 instances from geometry nodes, which are made anew in every frame."""
    nodes = scenes.add_instancer("Scatter", bpy.data.objects["Cube"], 500).modifiers[0].node_group
    offset = nodes.nodes["Mesh Line"].inputs["Offset"]
    scenes.key(offset, "default_value", {1: (1, 0, 0), FRAMES: (1, 1, 0)})


def add_handler():
    def zoom(scene, *_):
        scene.camera.data.lens = 30 + scene.frame_current / 10

    bpy.app.handlers.frame_change_pre.append(zoom)


def against_frame_set(name, scene, folder):
    works = {
        "frames": lambda: step_frames(scene, FRAMES),
        "ours": lambda: export(folder / "level.npz", FRAMES),
    }
    ours, frames = (times := side_by_side(works, ROUNDS))["ours"], times["frames"]
    return name, f"{ours:.2f} s", f"`frame_set` alone, {frames:.2f} s", f"{ours / frames:.1f}"


def many_cameras(folder):
    scenes.new_scene()
    cubes = [scenes.add_cube(f"Cube {n}", location=(n, 0, 0)) for n in range(20)]
    for n in range(599):
        scenes.add_camera(f"Camera {n}", location=(n / 100, -5, 0))

    def run(with_driver):
        cubes[0].driver_remove("location")
        if with_driver:
            cubes[0].driver_add("location", 2).driver.expression = "frame / 10"
        bpy.ops.clipspace.export(filepath=str(folder / "cameras.npz"), all=True, all_cameras=True)

    times = side_by_side({"plain": lambda: run(False), "driver": lambda: run(True)}, ROUNDS)
    plain, driver = times["plain"], times["driver"]
    name = "`--all-cameras`, 600 cameras and a driver"
    return name, f"{driver:.2f} s", f"no driver, {plain:.2f} s", f"{driver / plain:.1f}"


def file_names():
    views = [(1, f"Camera {n}", None) for n in range(10_000)]
    works = {"few": lambda: view_stems(views[:1000]), "many": lambda: view_stems(views)}
    few, many = (1000 * seconds for seconds in side_by_side(works, ROUNDS).values())
    name = "File names for 10,000 cameras"
    return name, f"{many:.0f} ms", f"1,000 cameras, {few:.1f} ms", f"{many / few:.1f}"


def main(folder):
    clipspace.register()
    rows = [("Job", "Clipspace", "Beside it", "Times the time")]
    scene = level()
    rows.append(against_frame_set("The level", scene, folder))
    add_scatter()
    rows.append(against_frame_set("With an animated scatter", scene, folder))
    add_handler()
    rows.append(against_frame_set("With that and a handler", scene, folder))
    print_table([*rows, many_cameras(folder), file_names()], bpy.app.version_string)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
