"""Export and both depth devices on each .blend file under a folder, against Blender's render.

Each file runs in a process of its own, with its scripts off, at about 200 pixels a side, for
three frames. scenes.tsv lists the public files behind the published figures.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table
from tests.project import ROOT

SIDE = 200
# A rasteriser and a ray part on pixel centres at edges, and on faces that are thinner than that.
TOLERATED_SHARE = 0.003
TIME_LIMIT = 900
FRAME_OFFSETS = (0, 7, 19)
JOBS = ("export", "cpu", "gpu")


def prepare(path):
    """Open a file, make its picture small, and give it a camera if it has none."""
    import bpy

    from clipspace.scene.blend_files import open_to_read

    open_to_read(path)
    scene = bpy.context.scene
    longest = max(scene.render.resolution_x, scene.render.resolution_y)
    scene.render.resolution_percentage = min(100, max(1, round(100 * SIDE / longest)))
    if not scene.camera:
        scene.camera = bpy.data.objects.new("Added", bpy.data.cameras.new("Added"))
        scene.collection.objects.link(scene.camera)
        scene.camera.location, scene.camera.rotation_euler = (11, -10, 7.5), (1.11, 0, 0.82)
    return scene


def plain_renders(scene, own):
    """Positions and depth from a plain render: with Cycles, again with other seeds, and then EEVEE.

    Cycles speckles half-transparent surfaces and fog, and knows nothing of Backface Culling.
    """
    import bpy

    from tests import oracle
    from tests.scenes import assign

    active = bpy.context.view_layer
    layer = next((layer for layer in (active, *scene.view_layers) if layer.use), active)
    for other in scene.view_layers:
        other.use = other == layer
    for camera in bpy.data.cameras:
        camera.dof.use_dof = False
    assign(scene.render, use_compositing=False, use_sequencer=False, use_motion_blur=False)
    assign(scene.render, use_freestyle=False, use_file_extension=True, use_persistent_data=True)
    scene.render.use_border &= scene.render.use_crop_to_border
    assign(scene.cycles, transparent_max_bounces=256, use_animated_seed=False, device="CPU")
    layer.samples = 0
    for seed in range(12):
        scene.cycles.seed = seed
        result = oracle.render(scene, layer)
        yield result[min(result)]
    if "EEVEE" in own:
        scene.eevee.taa_render_samples, scene.render.filter_size = 1, 0
        result = oracle.render(scene, layer, own)
        yield result[min(result)]


def export_errors(view, world, depth, positions, rendered):
    """Where the render's point misses its pixel, or the box of the object that is seen there."""
    matrix, hit = view.view_projection @ world, np.isclose(depth.linear, rendered, rtol=1e-3)
    y, x = np.nonzero(hit & np.isfinite(rendered))
    clip = positions[y, x] @ matrix[:, :3].T + matrix[:, 3]
    landed = (clip[:, :2] / clip[:, 3:] * (1, -1) + 1) / 2 * (view.width, view.height)
    pixels, objects = np.stack([x, y], axis=1) + 0.5, view.objects
    keys = zip(objects.name, objects.library, objects.instancer, objects.id.tolist(), strict=True)
    rows = {key: row for row, key in enumerate(keys)}
    row_of = {
        n: rows.get((e.name, e.library, e.instancer, e.id), -1) for n, e in depth.labels.items()
    }
    row = np.array([row_of.get(value, -1) for value in depth.ids[y, x].tolist()], int)
    box = np.append(objects.pixel_box, np.full((1, 4), np.nan), axis=0)[row]
    inside = ((pixels > box[:, :2] - 0.1) & (pixels < box[:, 2:] + 0.1)).all(axis=1)
    wrong = np.zeros(hit.shape, bool)
    wrong[y, x] = ~inside | (np.linalg.norm(landed - pixels, axis=1) > 0.05)
    return wrong


def examine(path, folder):
    """For each job, the share of pixels that differ from the render, and its warnings."""
    import clipspace

    try:
        scene = prepare(path)
        frames = [scene.frame_start + offset for offset in FRAME_OFFSETS]
        layers = {"frames": frames, "ids": True, "normals": True}
        jobs = {
            "export": lambda: clipspace.capture(
                frames=frames, all=True, bounds=True, meshes=folder / "meshes.glb"
            ),
            "cpu": lambda: list(clipspace.capture_depth(**layers)),
            "gpu": lambda: list(clipspace.capture_depth(device="gpu", **layers)),
        }
        results, messages = {}, {}
        for name, job in jobs.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                results[name] = job()
            messages[name] = [str(w.message) for w in caught if w.category is UserWarning]
    except clipspace.ClipspaceError as error:
        return {"refused": str(error)}
    # The renders get a scene that no job has touched, and play it from its start.
    scene, worst = prepare(path), dict.fromkeys(JOBS, 0.0)
    engine, world = scene.render.engine, results["export"].convention.world_from_blender
    for frame in range(frames[0], frames[-1] + 1):
        scene.frame_set(frame)
        if frame not in frames:
            continue
        view = next(view for view in results["export"].views if view.frame == frame)
        depths = {
            name: next(d for d in results[name] if d.view.frame == frame) for name in JOBS[1:]
        }
        wrong = {}
        for positions, rendered in plain_renders(scene, engine):
            if not wrong:
                wrong["export"] = export_errors(view, world, depths["cpu"], positions, rendered)
            for device, depth in depths.items():
                differs = ~np.isclose(depth.linear, rendered, rtol=2e-3)
                wrong[device] = wrong.get(device, True) & differs
            if wrong["cpu"].mean() <= TOLERATED_SHARE / 10:
                break
        worst = {name: max(worst[name], float(wrong[name].mean())) for name in JOBS}
    return {name: (worst[name], messages[name]) for name in JOBS}


def _run(path):
    command = [sys.executable, "-m", "benchmarks.scenes", "--one", str(path)]
    try:
        done = subprocess.run(
            command, cwd=ROOT, capture_output=True, errors="replace", timeout=TIME_LIMIT
        )
    except subprocess.TimeoutExpired:
        return {"failed": "ran out of time"}
    lines = [line for line in done.stdout.splitlines() if line.startswith("result ")]
    if done.returncode or not lines or "Traceback" in done.stderr:
        return {"failed": f"status {done.returncode}: {done.stderr[-1500:]}"}
    return json.loads(lines[0].removeprefix("result "))


def _verdict(result, job):
    if "failed" in result or "refused" in result:
        return "Traceback or crash" if "failed" in result else "Refused, with a message"
    share, messages = result[job]
    if share <= TOLERATED_SHARE:
        return "As the render"
    # Warnings about the file itself are no excuse: the render has the same file.
    about_job = any(" of '" in text or "Float32" in text for text in messages)
    return "Differs, with a warning" if about_job else "Differs, with no warning"


def main(folder):
    paths, counts = sorted(folder.rglob("*.blend")), Counter()
    for path in paths:
        result = _run(path.absolute())
        verdicts = {job: _verdict(result, job) for job in JOBS}
        counts.update(verdicts.items())
        fine = set(verdicts.values()) == {"As the render"}
        print(path.relative_to(folder), "" if fine else json.dumps(result), flush=True)
    order = (
        "As the render", "Differs, with a warning", "Refused, with a message",
        "Differs, with no warning", "Traceback or crash",
    )  # fmt: skip
    rows = [(verdict, *(str(counts[job, verdict]) for job in JOBS)) for verdict in order]
    print_table([(f"Of {len(paths)} files", "Export", "CPU depth", "GPU depth"), *rows])


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        with tempfile.TemporaryDirectory() as name:
            print("\nresult", json.dumps(examine(Path(sys.argv[2]), Path(name))), flush=True)
    elif len(sys.argv) == 2:
        main(Path(sys.argv[1]))
    else:
        sys.exit("Give a folder of .blend files.")
