"""How far exported matrices put a point from where Cycles renders it."""

import json
import statistics
import tempfile
from pathlib import Path

import bpy

import clipspace
from benchmarks.measuring import print_table
from tests import oracle, scenes

CAMERA_COUNT = 300


def worst_pixel_error(seed: int, path: Path) -> float:
    scene = scenes.new_scene()
    scenes.randomize_camera(scene, seed)
    oracle.add_room()
    bpy.ops.clipspace.export(filepath=str(path), objects=[{"name": "Room"}])
    export = json.loads(path.read_text("utf-8"))
    return oracle.pixel_error(export["convention"], export["views"][0], oracle.seen_points(scene))


def main() -> None:
    clipspace.register()
    with tempfile.TemporaryDirectory() as folder:
        errors = [
            worst_pixel_error(100_000 + number, Path(folder, "out.json"))
            for number in range(CAMERA_COUNT)
        ]
    figures = f"{statistics.median(errors):.4f} px", f"{max(errors):.4f} px"
    heading = "Cameras", "Median of their worst pixels", "Worst pixel of all"
    print_table([heading, (str(CAMERA_COUNT), *figures)], bpy.app.version_string)


if __name__ == "__main__":
    main()
