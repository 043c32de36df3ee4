"""Diagnose on a 1920x1080 depth dump, against the time that `depth` takes for the same view."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bpy
import numpy as np

import clipspace
from benchmarks.depth import hills
from benchmarks.measuring import print_table, side_by_side
from tests import scenes
from tests.project import ROOT, load_script


def demo() -> None:
    scene = scenes.new_scene()
    scenes.assign(scene.render, resolution_x=1920, resolution_y=1080)
    load_script(ROOT / "examples" / "demo_scene.py").build()


def ratios(folder: Path) -> tuple[str, ...]:
    """The worst case has an animated camera and 12 others, and a dump that no view explains."""
    scene = bpy.context.scene
    right = next(iter(clipspace.capture_depth(device="cpu"))).nonlinear
    np.save(folder / "right.npy", right)
    np.save(folder / "wrong.npy", np.roll(right[::-1], 500, axis=1) ** np.linspace(1, 3, 1920))
    for frame in (1, 100):
        scene.camera.keyframe_insert("location", frame=frame)
    scene.frame_set(50)
    for number in range(12):
        scenes.add_camera(f"Other {number}", location=(number, -9, 1), rotation_euler=(1.5, 0, 0))
    diagnose = bpy.ops.clipspace.diagnose
    works: dict[str, Callable[[], object]] = {
        "depth": partial(bpy.ops.clipspace.depth, filepath=str(folder / "depth"), device="cpu"),
        "match": partial(diagnose, depth=str(folder / "right.npy"), check=True),
        "worst": partial(diagnose, depth=str(folder / "wrong.npy")),
    }
    seconds = side_by_side(works, rounds=2)
    others = (f"{seconds[name] / seconds['depth']:.1f}x" for name in ("match", "worst"))
    return f"{seconds['depth']:.1f} s", *others


def main() -> None:
    clipspace.register()
    rows = [("Scene", "depth", "A dump that matches", "Worst case")]
    for name, build in (("Demo scene", demo), ("A million triangles", partial(hills, 1_000_000))):
        build()
        with tempfile.TemporaryDirectory() as folder:
            rows.append((name, *ratios(Path(folder))))
    print_table([*rows], bpy.app.version_string)


if __name__ == "__main__":
    main()
