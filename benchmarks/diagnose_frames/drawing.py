"""Choose a set's cases, draw each in its renderer, and keep the frames."""

import io
import json
import random
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from benchmarks.diagnose_frames import effects, scenes
from benchmarks.diagnose_frames.bugs import camera, objects, pipeline, variants
from benchmarks.diagnose_frames.bugs.bug import RENDERERS, Bug, Picture
from benchmarks.diagnose_frames.judging import VISIBLE
from tests.consumers import gpu_worker
from tests.diagnose import dump_files, engines
from tests.diagnose.rasterisers import draw_wgpu
from tests.project import copy_example

BUGS = *camera.BUGS, *objects.BUGS, *pipeline.BUGS, *variants.BUGS
NO_BUG = Bug("No bug", "", "")
BUGS_PER_SET = {"A": 30, "B": 30, "C": 38, "D": 36}
SCENES_PER_BUG = 4
# How many frames one start of a browser or of Godot draws.
BATCH = 12


@dataclass
class Case:
    """One frame to draw. `label` is the bug's number in its set, such as B7."""

    label: str
    bug: Bug
    renderer: str
    scene: scenes.Scene
    setup: engines.Setup
    effect: effects.Effect | None = None


def _bug_cases(label: str, sources: list[Path], folder: Path, chance: random.Random) -> list[Case]:
    """The bug on the first scenes where it shows, taking its renderers and its forms in turn."""
    forms = [bug for bug in BUGS if label in bug.chosen_by.split()]
    turns = []
    for renderer in chance.sample(RENDERERS, len(RENDERERS)):
        if possible := [bug for bug in forms if renderer in bug.renderers]:
            turns.append((renderer, possible[len(turns) % len(possible)]))
    cases: list[Case] = []
    for source in sources:
        renderer, bug = turns[len(cases) % len(turns)]
        scene = scenes.prepare(source, bug.needs, folder)
        setup = scenes.plant(bug, scene)
        effect = effects.measure(scene.setup, setup, bug.upside_down)
        if effect.depth_changed >= VISIBLE or bug.in_depth or not bug.causes:
            cases.append(Case(label, bug, renderer, scene, setup, effect))
        if len(cases) == SCENES_PER_BUG:
            break
    print(label, forms[0].name, "is on", len(cases), "scenes", file=sys.stderr)
    return cases


def _choose(name: str, sources: list[Path], folder: Path, chance: random.Random) -> list[Case]:
    """Each scene in each renderer, each bug on the least used scenes, and each given feature."""
    plain = {source: scenes.prepare(source, "", folder) for source in sources}
    cases = [
        Case("", NO_BUG, renderer, scene, scene.setup)
        for scene in plain.values()
        for renderer in RENDERERS
    ]
    uses, featured = Counter[str](), {}
    for number in range(1, BUGS_PER_SET[name] + 1):
        order = sorted(chance.sample(sources, len(sources)), key=lambda path: uses[path.stem])
        for case in _bug_cases(f"{name}{number}", order, folder, chance):
            cases.append(case)
            uses[case.scene.blend.stem.removesuffix(f".{case.bug.needs}")] += 1
            if case.bug.needs in ("shift", "portrait", "ortho", "roll", "clip"):
                featured[case.scene.blend] = replace(
                    case, label="", bug=NO_BUG, setup=case.scene.setup, effect=None
                )
    return [*cases, *featured.values()]


def _drawn_by_wgpu(case: Case) -> tuple[Picture, Picture]:
    frame = engines.glm_frame(case.setup, zero_to_one=True)
    if case.bug.format != "png16":
        return gpu_worker.run(draw_wgpu, frame)
    depth, colors = gpu_worker.run(draw_wgpu, frame, "depth16unorm")
    return depth / 65535, colors


def _drawn(renderer: str, cases: list[Case], scratch: Path) -> list[Any]:
    """Each case's depth and colours, top row first."""
    setups = [case.setup for case in cases]
    if renderer == "opengl":
        return [effects.reference(setup) for setup in setups]
    if renderer == "wgpu":
        return [_drawn_by_wgpu(case) for case in cases]
    if renderer == "threejs":
        files, row_step = engines.draw_threejs(scratch / "web", setups), -1
    else:
        files, row_step = engines.draw_godot(scratch / "godot", setups), 1
    return [
        (
            np.frombuffer(depth, "<f4").reshape(setup.size[::-1])[::row_step],
            np.array(Image.open(io.BytesIO(png)).convert("RGB")),
        )
        for setup, (depth, png) in zip(setups, files, strict=True)
    ]


def _save(case: Case, depth: Picture, colors: Picture, stem: Path) -> dict[str, Any]:
    """Write the dump in one of the formats, and give all that judging needs to know."""
    bug, setup = case.bug, case.setup
    forward = (
        1 - np.float64(depth) if case.renderer == "godot" or setup.reversed_z else np.float64(depth)
    )
    record = {
        "number": int(stem.name),
        "label": case.label,
        "bug": bug.name,
        "causes": bug.causes.split(),
        "says": bug.says,
        "flags": bug.flags.split(),
        "renderer": case.renderer,
        "blend": case.scene.blend.name,
        "empty": {
            "depth": bool(np.ptp(depth) == 0),
            "screenshot": not np.ptp(colors, (0, 1)).any(),
        },
        "share_off_opengl": float(effects.differs(effects.reference(setup)[0], forward).mean()),
        "pixels_off_blender": case.scene.pixels_off_blender,
    }
    formats = ["raw", "exr", "npy", "pfm"]
    if bug.in_depth:
        depth = bug.in_depth(forward, setup)
    elif not setup.reversed_z:
        formats += ["raw", "png16", "d24s8" if case.renderer == "opengl" else "exr"]
    if bug.in_colors:
        colors = bug.in_colors(colors)
    if bug.upside_down:
        depth, colors = depth[::-1], colors[::-1]
    record["format"] = kind = bug.format or formats[record["number"] % len(formats)]
    if kind in ("raw", "d24s8") and case.renderer in ("opengl", "threejs"):
        record["first_row"], depth = "bottom", depth[::-1]
    if setup.size != case.scene.setup.size:
        stem = stem.with_name("{}_{}x{}".format(stem.name, *setup.size))
    record["depth"] = dump_files.write(stem, depth, kind).name
    record["screenshot"] = f"{stem.name}.colors.png"
    Image.fromarray(colors).save(stem.with_name(record["screenshot"]))
    return record | (asdict(case.effect) if case.effect else {})


def draw(name: str, folder: Path, sources: list[Path]) -> None:
    """Write the set's scenes, its frames and cases.json to a new folder."""
    scratch = folder / "scratch"
    scratch.mkdir(parents=True)
    site = copy_example("web", scratch)
    subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=site, check=True)
    chance = random.Random(name)
    cases = _choose(name, sources, folder, chance)
    enlarged = chance.sample(range(len(cases)), len(cases) // 12)
    factors = {number: chance.choice((1.5, 2, 3)) for number in enlarged}
    for number, case in enumerate(cases):
        factor = case.bug.scale or factors.get(number, 1)
        size = tuple(round(factor * side) for side in case.setup.size)
        case.setup = replace(case.setup, size=size)
    records = {}
    for renderer in RENDERERS:
        numbers = [number for number, case in enumerate(cases) if case.renderer == renderer]
        for batch in (numbers[at : at + BATCH] for at in range(0, len(numbers), BATCH)):
            frames = _drawn(renderer, [cases[number] for number in batch], scratch)
            for number, (depth, colors) in zip(batch, frames, strict=True):
                records[number] = _save(cases[number], depth, colors, folder / str(number))
            print(len(records), "of", len(cases), "frames are drawn", file=sys.stderr)
    shutil.rmtree(scratch)
    ordered = [records[number] for number in sorted(records)]
    (folder / "cases.json").write_text(json.dumps(ordered, indent=1))
