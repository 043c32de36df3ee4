"""Exports against Blender's own frame change, and against the loop that people write by hand."""

import json
import tempfile
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Scene

import clipspace
from benchmarks.measuring import cost, in_new_process, print_table, side_by_side
from tests import scenes


def crowd(frames: int) -> Scene:
    """10,000 objects. 1,000 of them and the camera move in every frame."""
    scene, random = scenes.new_scene(), np.random.default_rng(0)
    mesh = scenes.cube_mesh()
    objects = [bpy.data.objects.new(f"Object {number:05}", mesh) for number in range(10_000)]
    for obj in objects:
        obj.location, obj.rotation_euler = random.uniform(-50, 50, 3), random.uniform(-3, 3, 3)
    for obj in (*objects[::10], scene.camera):
        scenes.key(obj, "location", {frame: random.uniform(-50, 50, 3) for frame in (1, frames)})
    scene.camera.rotation_euler = 1.2, 0.1, 0.4
    for obj in objects:
        scene.collection.objects.link(obj)
    scene.frame_set(1)
    return scene


def step_frames(scene: Scene, frames: int) -> None:
    for frame in range(1, frames + 1):
        scene.frame_set(frame)


def by_hand(scene: Scene, frames: int, path: Path) -> None:
    views, render = [], scene.render
    for frame in range(1, frames + 1):
        scene.frame_set(frame)
        depsgraph = bpy.context.evaluated_depsgraph_get()
        projection = scene.camera.calc_matrix_camera(
            depsgraph, x=render.resolution_x, y=render.resolution_y
        )
        view_projection = projection @ scene.camera.matrix_world.inverted()
        objects = []
        for entry in depsgraph.object_instances:
            model = entry.matrix_world
            objects.append(
                {
                    "name": entry.object.name,
                    "model": [value for column in model.col for value in column],
                    "mvp": [value for column in (view_projection @ model).col for value in column],
                }
            )
        views.append({"frame": frame, "objects": objects})
    path.write_text(json.dumps({"views": views}))


def export(path: Path, frames: int) -> None:
    frame_range = f"1-{frames}" if frames > 1 else ""
    bpy.ops.clipspace.export(filepath=str(path), all=True, frames=frame_range)


def cost_of(format: str, frames: int) -> tuple[float, float]:
    clipspace.register()
    crowd(200)
    with tempfile.TemporaryDirectory() as folder:
        return cost(lambda: export(Path(folder, f"out.{format}"), frames))


def main(folder: Path) -> None:
    clipspace.register()
    scene = crowd(20)
    npz_times = side_by_side(
        {"frames": lambda: step_frames(scene, 20), "ours": lambda: export(folder / "a.npz", 20)}, 15
    )
    json_times = side_by_side(
        {
            "loop": lambda: by_hand(scene, 20, folder / "loop.json"),
            "ours": lambda: export(folder / "a.json", 20),
        },
        3,
    )
    scene = scenes.new_scene()
    scene.camera.rotation_euler = 1.2, 0.1, 0.4
    scenes.add_instancer("Field", scenes.add_cube(), 100_000).rotation_euler = 0.3, 0.5, 0.7
    instance_times = side_by_side(
        {
            "loop": lambda: by_hand(scene, 1, folder / "loop.json"),
            "ours": lambda: export(folder / "a.npz", 1),
        },
        7,
    )
    rows = [
        ("Job", "Clipspace", "Beside it", "Ratio"),
        ("NPZ, 20 frames", f"{npz_times['ours']:.2f} s",
         f"`frame_set` alone, {npz_times['frames']:.2f} s",
         f"{npz_times['ours'] / npz_times['frames']:.2f} times the time"),
    ]  # fmt: skip
    for name, times in (
        ("JSON, 20 frames", json_times),
        ("NPZ, 100,000 instances", instance_times),
    ):
        ours, loop = times["ours"], times["loop"]
        rows.append(
            (name, f"{ours:.2f} s", f"the loop, {loop:.2f} s", f"{loop / ours:.1f} times faster")
        )  # fmt: skip
    for format in ("npz", "json"):
        runs = [
            [in_new_process("benchmarks.export", "cost_of", format, frames) for frames in (20, 200)]
            for _ in range(3)
        ]
        (short_seconds, short_mb), (long_seconds, long_mb) = np.median(runs, axis=0).tolist()
        rows.append(
            (f"{format.upper()}, 200 frames", f"{long_seconds:.2f} s",
             f"20 frames, {short_seconds:.2f} s",
             f"{long_seconds / short_seconds:.1f} times the time, "
             f"{round(long_mb - short_mb):+} MB")
        )  # fmt: skip
    print_table(rows, bpy.app.version_string)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
