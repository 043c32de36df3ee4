"""Plant each bug in a renderer, and count how often Diagnose names it.

    python -m benchmarks.diagnose_frames FOLDER SCENE.blend...

scenes.tsv lists the public scenes. The frames are kept in FOLDER, so a second run only diagnoses
them. It needs what the tests marked `engines` need.
"""

import contextlib
import copy
import io
import json
import math
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix
from PIL import Image

import clipspace
from benchmarks.diagnose_frames.bugs import ALL, BUGS, Bug
from benchmarks.measuring import print_table
from clipspace.cli import run
from tests.consumers import gpu_worker
from tests.diagnose import dump_files, engines
from tests.diagnose.rasterisers import draw_opengl, draw_wgpu
from tests.project import copy_example

SIZE = 320, 180
TARGETS = {"opengl": "opengl", "wgpu": "webgpu", "threejs": "threejs", "godot": "godot"}
# A bug counts if it changes at least this share of the depth buffer.
VISIBLE = 0.002
# How many frames one start of a browser or of Godot draws.
BATCH = 16
Case = dict[str, Any]


def prepare(source: Path, camera_feature: str, path: Path) -> None:
    """Save the scene at the trial's size, a few frames into its animation."""
    bpy.ops.wm.open_mainfile(filepath=str(source), use_scripts=False)
    scene = bpy.context.scene
    render, camera = scene.render, scene.camera
    render.resolution_x, render.resolution_y, render.resolution_percentage = *SIZE, 100
    if scene.rigidbody_world:
        scene.rigidbody_world.enabled = False
    scene.frame_set(scene.frame_start + 11)
    if camera_feature == "shift":
        camera.data.shift_x, camera.data.shift_y = 0.08, -0.05
    elif camera_feature == "ortho":
        depth = next(iter(clipspace.capture_depth())).linear
        width = 2 * np.median(depth[np.isfinite(depth)]) * math.tan(camera.data.angle / 2)
        camera.data.type, camera.data.ortho_scale = "ORTHO", width
    elif camera_feature == "roll":
        rolled = scene.camera = bpy.data.objects.new("Rolled", camera.data)
        scene.collection.objects.link(rolled)
        rolled.matrix_world = camera.matrix_world @ Matrix.Rotation(math.radians(12), 4, "Z")
        # Otherwise the frame without the roll would be this camera's, and Diagnose would say that.
        bpy.data.objects.remove(camera)
    bpy.ops.wm.save_as_mainfile(filepath=str(path))


def setup_with(bug: Bug | None, blend: Path) -> engines.Setup:
    bpy.ops.wm.open_mainfile(filepath=str(blend), use_scripts=False)
    files = blend.with_suffix(".json"), blend.with_suffix(".glb")
    if bug and bug.in_scene:
        bug.in_scene(bpy.context.scene)
    bpy.ops.clipspace.export(filepath=str(files[0]), meshes=str(files[1]), all=True)
    return engines.load_setup(*files)


def planted(source: Path, folder: Path, turn: int) -> list[tuple[Case, engines.Setup]]:
    """A scene's correct frame in each renderer, and every other bug in one of them."""
    blends, right, cases = {}, {}, []
    bugs = {number: bug for number, bug in enumerate(BUGS) if (number + turn) % 2 == 0}
    for feature in sorted({"", *(bug.camera for bug in bugs.values())}):
        blends[feature] = folder / f"{source.stem}{feature}.blend"
        prepare(source, feature, blends[feature])
        right[feature] = setup_with(None, blends[feature])
        for renderer in ALL if not feature else [ALL[(turn + len(right)) % 4]]:
            case = {"bug": None, "blend": str(blends[feature]), "renderer": renderer}
            cases.append((case, right[feature]))
    for number, bug in bugs.items():
        blend, correct = blends[bug.camera], right[bug.camera]
        if bpy.data.filepath != str(blend):
            bpy.ops.wm.open_mainfile(filepath=str(blend), use_scripts=False)
        setup = setup_with(bug, blend) if bug.in_scene else copy.deepcopy(correct)
        if bug.in_setup:
            bug.in_setup(setup)
        before, after = (draw_opengl(engines.glm_frame(s))[0] for s in (correct, setup))
        changed = np.abs(after - before) > 1e-3 * (1 - before) + 1e-6
        if changed.mean() >= VISIBLE or not bug.causes or bug.in_dump or setup.gl_depth:
            renderer = bug.renderers[(turn + number) // 2 % len(bug.renderers)]
            cases.append(({"bug": number, "blend": str(blend), "renderer": renderer}, setup))
    return cases


def save_frame(case: Case, setup: engines.Setup, depth: Any, colors: Any, stem: Path) -> None:
    """Both pictures have the top row first. The dump's format changes from case to case."""
    mistake = "" if case["bug"] is None else BUGS[case["bug"]].in_dump
    case["empty"] = bool(depth.min() == depth.max())
    if mistake == "flip":
        depth, colors = depth[::-1], colors[::-1]
    elif mistake == "dark":
        colors = np.uint8(255 * (colors / 255) ** 2.2)
    elif mistake == "radial":
        x, y = np.meshgrid(*((2 * np.arange(count) + 1) / count - 1 for count in SIZE))
        lengths = np.sqrt(1 + math.tan(setup.fov_y / 2) ** 2 * ((x * setup.aspect) ** 2 + y**2))
        linear = setup.near * setup.far / (setup.far - np.float64(depth) * (setup.far - setup.near))
        depth = np.where(depth < 1, linear * lengths, 0)
    formats = ["raw", "exr", "npy", "pfm"]
    if case["renderer"] == "opengl" and mistake != "radial":
        formats.append("d24s8")
    if case["bug"] is None:
        formats.append("png16")
    case["depth"] = str(dump_files.write(stem, depth, formats[int(stem.name) % len(formats)]))
    case["screenshot"] = f"{stem}.colors.png"
    Image.fromarray(colors).save(case["screenshot"])


def drawn(renderer: str, setups: list[engines.Setup], folder: Path) -> list[Any]:
    """Each setup's depth and colours, top row first."""
    if renderer == "opengl":
        return [[part[::-1] for part in draw_opengl(engines.glm_frame(s))] for s in setups]
    if renderer == "wgpu":
        return [gpu_worker.run(draw_wgpu, engines.glm_frame(s, zero_to_one=True)) for s in setups]
    if renderer == "threejs":
        files, row_step = engines.draw_threejs(folder / "web", setups), -1
    else:
        files, row_step = engines.draw_godot(folder / "godot", setups), 1
    return [
        [
            np.frombuffer(depth, "<f4").reshape(SIZE[::-1])[::row_step],
            np.array(Image.open(io.BytesIO(png)).convert("RGB")),
        ]
        for depth, png in files
    ]


def draw_all(folder: Path, sources: list[Path]) -> list[Case]:
    site = copy_example("web", folder)
    subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=site, check=True)
    pairs = [pair for turn, source in enumerate(sources) for pair in planted(source, folder, turn)]
    for renderer in ALL:
        numbers = [n for n, (case, _) in enumerate(pairs) if case["renderer"] == renderer]
        for batch in (numbers[at : at + BATCH] for at in range(0, len(numbers), BATCH)):
            frames = drawn(renderer, [pairs[number][1] for number in batch], folder)
            for number, (depth, colors) in zip(batch, frames, strict=True):
                save_frame(*pairs[number], depth, colors, folder / str(number))
    return [case for case, _ in pairs]


def verdict(case: Case, kind: str) -> str:
    """Diagnose the case's "depth" or "screenshot", and say how that went."""
    words = ["diagnose", case["blend"], "--json", "--target", TARGETS[case["renderer"]]]
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        status = run([*words, f"--{kind}", case[kind]], inside_blender=False)
    if status:
        return "error"
    result = case[f"{kind} result"] = json.loads(out.getvalue())
    causes = {finding["cause"] for finding in result["findings"]}
    wanted = set() if case["bug"] is None else set(BUGS[case["bug"]].causes.split())
    if not causes:
        return "match" if result["match"] else "cannot tell"
    if case["empty"]:
        return "empty"
    if causes <= wanted:
        return "named"
    return "elsewhere" if "looks elsewhere" in result["findings"][0]["message"] else "other cause"


def main() -> None:
    folder, *sources = (Path(word).absolute() for word in sys.argv[1:])
    clipspace.register()
    manifest = folder / "cases.json"
    if not manifest.exists():
        folder.mkdir(exist_ok=True)
        manifest.write_text(json.dumps(draw_all(folder, sources)))
    cases = json.loads(manifest.read_text())
    columns = "named", "other cause", "elsewhere", "empty", "cannot tell", "match", "error"
    for kind in ("depth", "screenshot"):
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for case in sorted(cases, key=lambda case: case["bug"] or 0):
            bug = None if case["bug"] is None else BUGS[case["bug"]]
            case[f"{kind} verdict"] = outcome = verdict(case, kind)
            print(kind, Path(case[kind]).name, bug and bug.name, outcome, file=sys.stderr)
            counts[bug.name if bug else "No bug"][outcome] += 1
            counts["All bugs" if bug and bug.causes else "All correct depth"][outcome] += 1
        rows = [
            (name, str(count.total()), *(str(count[column] or "") for column in columns))
            for name, count in sorted(counts.items(), key=lambda row: row[0].startswith("All"))
        ]
        print_table([(kind, "cases", *columns), *rows], bpy.app.version_string)
        (folder / "results.json").write_text(json.dumps(cases, indent=1))


if __name__ == "__main__":
    main()
