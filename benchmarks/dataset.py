"""Time a dataset against its renders alone, and against a dataset with ten times the views."""

import tempfile
from pathlib import Path

import bpy
from mathutils import Matrix

import clipspace
from benchmarks.measuring import cost, in_new_process, print_table, side_by_side
from tests import scenes
from tests.project import ROOT, load_script

# The depth of at most 64 views is sampled, so from here on only the pictures are added.
FEW = 64


def still_life() -> None:
    clipspace.register()
    bpy.ops.wm.read_factory_settings(use_empty=True)
    load_script(ROOT / "examples" / "still_life.py").build()


def dataset(views: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        bpy.ops.clipspace.export(
            filepath=folder,
            format="colmap",
            images=True,
            orbit=views,
            objects=[{"name": "Suzanne"}],
        )


def by_hand(poses: list[Matrix]) -> None:
    scene = bpy.context.scene
    with tempfile.TemporaryDirectory() as folder:
        for number, pose in enumerate(poses):
            scene.camera.matrix_world = pose
            scene.render.filepath = str(Path(folder, f"{number}.png"))
            bpy.ops.render.render(write_still=True)


def cost_of(views: int) -> tuple[float, float]:
    still_life()
    scenes.assign(bpy.context.scene.render, resolution_percentage=50)
    scenes.assign(bpy.context.scene.cycles, samples=1)
    return cost(lambda: dataset(views))


def main() -> None:
    still_life()
    views = clipspace.capture(orbit=10, objects=["Suzanne"], target="blender").views
    poses = [Matrix(view.view).inverted() for view in views]
    times = side_by_side({"loop": lambda: by_hand(poses), "ours": lambda: dataset(len(poses))}, 3)
    (few_seconds, few_mb), (many_seconds, many_mb) = (
        in_new_process("benchmarks.dataset", "cost_of", count) for count in (FEW, 10 * FEW)
    )
    ours, loop = times["ours"], times["loop"]
    rows = [
        ("Job", "Clipspace", "Compared with", "Ratio"),
        (f"{len(poses)} views", f"{ours:.1f} s", f"the renders alone, {loop:.1f} s",
         f"{ours / loop:.2f} times the time"),
        (f"{10 * FEW} small views", f"{many_seconds:.1f} s, {many_mb:.0f} MB",
         f"{FEW} views, {few_seconds:.1f} s, {few_mb:.0f} MB",
         f"{many_seconds / few_seconds:.1f} times the time, "
         f"{many_mb / few_mb:.2f} times the memory"),
    ]  # fmt: skip
    print_table(rows, bpy.app.version_string)


if __name__ == "__main__":
    main()
