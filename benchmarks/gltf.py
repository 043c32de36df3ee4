"""A shot as glTF, against Blender's own export of one still frame of the same level."""

import io
import random
import tempfile
import time
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import bpy

import clipspace
from benchmarks.measuring import print_table
from tests import scenes

FRAME_COUNTS = 50, 100, 200


def build_level(distinct):
    """5,000 objects with 1,000 meshes. 50 of them move, one deforms, and one has a modifier.

    Clipspace stores equal meshes once, so `distinct` makes each of the 1,000 a little different.
    """
    scene, rng = scenes.new_scene(), random.Random(7)
    bpy.ops.mesh.primitive_monkey_add(location=(2, 7, 0))
    flag, props = bpy.context.object, []
    for number in range(5000):
        data = flag.data.copy() if number % 5 == 0 else flag.data
        if distinct and data != flag.data:
            data.vertices[0].co.z += number * 1e-5
        location = [rng.uniform(-60, 60) for _ in "xyz"]
        props.append(scenes.add(f"Prop{number}", data, location=location))
    for obj in [*props[::100], scene.camera]:
        x, y, z = obj.location
        scenes.key(obj, "location", {1: (x, y, z), max(FRAME_COUNTS): (x + 4, y, z)})
    flag.data = flag.data.copy()
    flag.modifiers.new("Wave", "WAVE")
    scenes.add_cube().modifiers.new("Bevel", "BEVEL")


def measure(folder):
    """The CPU seconds and the bytes of Blender's still frame, and of each count of frames."""
    paths = {count: folder / f"{count}.glb" for count in ("still", *FRAME_COUNTS)}
    options = {"export_animations": False, "export_current_frame": True}
    works = {"still": partial(bpy.ops.export_scene.gltf, filepath=str(paths["still"]), **options)}
    for count in FRAME_COUNTS:
        options = {"filepath": str(paths[count]), "all": True, "frames": f"1-{count}"}
        works[count] = partial(bpy.ops.clipspace.export, **options)
    results = {}
    for name, work in works.items():
        start = time.process_time()
        with redirect_stdout(io.StringIO()):
            work()
        results[name] = time.process_time() - start, paths[name].stat().st_size
    return results


def main(folder):
    clipspace.register()
    rows = [("The 1,000 meshes", "Export", "CPU time", "Size", "Times Blender's time and size")]
    for distinct in (False, True):
        build_level(distinct)
        results = measure(folder)
        still_seconds, still_size = results["still"]
        for name, (seconds, size) in results.items():
            rows.append(
                (
                    "All different" if distinct else "Equal copies",
                    "Blender, one frame" if name == "still" else f"Clipspace, {name} frames",
                    f"{seconds:.1f} s",
                    f"{size / 1e6:.1f} MB",
                    f"{seconds / still_seconds:.2f} and {size / still_size:.2f}",
                )
            )
    print_table(rows, bpy.app.version_string)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
