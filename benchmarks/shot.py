"""Each further view of a million triangles at 960x540, against Cycles with Persistent Data."""

import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

import bpy
import numpy as np

import clipspace
from benchmarks.depth import hills
from benchmarks.measuring import print_table
from clipspace.api.depth import depth
from clipspace.api.jobs import finish
from clipspace.options import DepthOptions
from tests import scenes

VIEWS, ROUNDS = 16, 3
JOBS = list(product(("cpu", "gpu"), ("exr", "npy")))


def ours(folder, **options):
    """The seconds that each view after the first adds to the job."""

    def seconds(frames):
        with tempfile.TemporaryDirectory(dir=folder) as name:
            start, settings = time.perf_counter(), DepthOptions(frames=frames, **options)
            finish(depth(bpy.context.scene, bpy.context.view_layer, Path(name), settings))
            return time.perf_counter() - start

    return (seconds(f"0-{VIEWS}") - seconds("0")) / VIEWS


def cycles(scene):
    ends = []
    scenes.assign(scene.render, engine="CYCLES", use_persistent_data=True)
    for frame in range(VIEWS + 1):
        scene.frame_set(frame)
        bpy.ops.render.render()
        ends.append(time.perf_counter())
    scene.render.use_persistent_data = False
    return (ends[-1] - ends[0]) / VIEWS


def main(folder):
    clipspace.register()
    scene = hills(1_000_000)
    scene.render.resolution_percentage = 50
    scenes.key(scene.camera, "location", {0: (0, -5, 0), VIEWS: (0.1, -5, 0.1)})
    works = {"cycles": lambda: cycles(scene)}
    for job, layers in product(JOBS, (False, True)):
        options = dict(zip(("device", "format"), job, strict=True), normals=layers, ids=layers)
        works[job, layers] = partial(ours, folder, preview=False, **options)
    rounds = [[work() for work in works.values()] for _ in range(ROUNDS)]
    took = dict(zip(works, np.median(rounds, axis=0), strict=True))
    rows = [("Device", "Format", "Depth", f"Against Cycles, {took['cycles']:.2f} s", "With layers")]
    for job in JOBS:
        alone, both = took[job, False], took[job, True]
        ratio = alone / took["cycles"]
        against = f"{ratio:.2f} times the time"
        rows.append((*job, f"{alone:.3f} s", against, f"{both / alone:.2f} times the time"))
    print_table(rows, bpy.app.version_string)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
