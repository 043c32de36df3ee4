"""One description of a frame, drawn by OpenGL, wgpu, three.js or Godot with its own camera code.

three.js and Godot save their depth with the lines in docs/picture-differs.md.
"""

import base64
import json
import math
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import trimesh
from pyglm import glm

from tests.consumers import browser
from tests.consumers.players import godot
from tests.diagnose.rasterisers import Frame, Item, tint
from tests.project import code_blocks

PAGE = "docs/picture-differs.md"


@dataclass
class Setup:
    """A camera and objects as an engine holds them, in a world with Y up.

    `fov_y` is in radians, and `half_height` takes its place in an orthographic camera. `shift` is
    in NDC. `gl_depth` keeps OpenGL's -1..1 in an API that wants 0..1. Without `depth_test`
    every fragment passes. Without `depth_enabled` the test is switched off, which also stops
    depth writes; wgpu has no such switch. `viewport_scale` is the viewport's share of each side
    of the framebuffer. Only wgpu has `reversed_z`, only three.js has `logarithmic_depth`, and
    Godot has neither `viewport_scale` nor `infinite_far`.
    """

    size: tuple
    pose: np.ndarray
    fov_y: float | None
    half_height: float | None
    aspect: float
    shift: tuple
    near: float
    far: float
    items: list
    cull: str | None = None
    depth_test: bool = True
    gl_depth: bool = False
    depth_enabled: bool = True
    viewport_scale: float = 1
    samples: int = 0
    reversed_z: bool = False
    infinite_far: bool = False
    logarithmic_depth: bool = False


def load_setup(json_path, glb_path):
    """From `export --all --meshes` for the opengl target."""
    view = json.loads(Path(json_path).read_text("utf-8"))["views"][0]
    scene = trimesh.load_scene(glb_path, process=False)
    shapes = {node: scene.geometry[scene.graph[node][1]] for node in scene.graph.nodes_geometry}

    def matrix(numbers):
        return np.reshape(numbers, (4, 4)).T

    items = [
        Item(row["name"], np.array(shape.triangles), matrix(row["model"]), row["winding_flipped"])
        for row in view["objects"]
        if hasattr(shape := shapes.get(row.get("mesh")), "triangles")
    ]
    projection = matrix(view["projection"])
    is_ortho = projection[3, 3] == 1
    return Setup(
        size=(view["width"], view["height"]),
        pose=np.linalg.inv(matrix(view["view"])),
        fov_y=None if is_ortho else 2 * math.atan(1 / projection[1, 1]),
        half_height=1 / projection[1, 1] if is_ortho else None,
        aspect=projection[1, 1] / projection[0, 0],
        shift=tuple(-projection[:2, 3] if is_ortho else projection[:2, 2]),
        near=view["near"],
        far=view["far"],
        items=items,
    )


def glm_frame(setup, zero_to_one=False):
    """For the rasterisers, with GLM's projections."""
    suffix = "RH_ZO" if zero_to_one and not setup.gl_depth else "RH_NO"
    if setup.fov_y is None:
        x, y = setup.half_height * setup.aspect, setup.half_height
        projection = np.array(getattr(glm, "ortho" + suffix)(-x, x, -y, y, setup.near, setup.far))
        projection[:2, 3] = np.negative(setup.shift)
    else:
        build = getattr(glm, "perspective" + suffix)
        projection = np.array(build(setup.fov_y, setup.aspect, setup.near, setup.far))
        projection[:2, 2] = setup.shift
        if setup.infinite_far:
            projection[2, 2:] = -1, -setup.near * (1 if suffix == "RH_ZO" else 2)
    frame = Frame(setup.size, np.linalg.inv(setup.pose), projection, setup.items, cull=setup.cull)
    if setup.viewport_scale != 1:
        frame.viewport = 0, 0, *(round(side * setup.viewport_scale) for side in setup.size)
    frame.depth_enabled = setup.depth_enabled
    if setup.reversed_z and zero_to_one and setup.fov_y is not None:
        projection[2, 2:] = np.array((1, setup.far)) * setup.near / (setup.far - setup.near)
        frame.compare, frame.clear = "greater", 0.0
    if not setup.depth_test:
        frame.compare = "always"
    return frame


def _write_job(folder, setups):
    """job.json, with each distinct mesh once in meshes.bin."""
    spans, blobs, length = {}, [], 0

    def span(triangles):
        nonlocal length
        data = np.float32(triangles).tobytes()
        if data not in spans:
            spans[data] = length, len(data)
            blobs.append(data)
            length += len(data)
        return spans[data]

    job = [
        vars(setup)
        | {
            "pose": setup.pose.T.ravel().tolist(),
            "items": [
                {"mesh": span(item.triangles), "model": item.model.T.ravel().tolist(),
                 "tint": tint(index), "depth_write": item.depth_write}
                for index, item in enumerate(setup.items)
            ],
        }
        for setup in setups
    ]  # fmt: skip
    (folder / "job.json").write_text(json.dumps(job))
    (folder / "meshes.bin").write_bytes(b"".join(blobs))


def draw_threejs(site, setups):
    """For each setup, raw depth with the bottom row first, and a PNG. `site` has node_modules."""
    _write_job(site, setups)
    page = Path(__file__).with_name("threejs.html").read_text("utf-8")
    (site / "diagnose.html").write_text(page.replace("// depthDump", code_blocks(PAGE, "js")[0]))
    frames = browser.visit(site, "diagnose.html")["frames"]
    return [tuple(base64.b64decode(url.partition(",")[2]) for url in frame) for frame in frames]


def draw_godot(project, setups):
    """For each setup, raw depth with the top row first, and a PNG."""
    project.mkdir(exist_ok=True)
    _write_job(project, setups)
    (project / "project.godot").write_text("config_version=5\n")
    (project / "depth_dump.gd").write_text(code_blocks(PAGE, "gdscript")[0])
    shutil.copy(Path(__file__).with_name("godot.gd"), project)
    # A script that fails never quits.
    script = "--script", "godot.gd", "--quit-after", str(10 * len(setups) + 10)
    printed = godot.run(project, (64, 64), "--rendering-method", "forward_plus", *script)
    assert "SCRIPT ERROR" not in printed, printed[:2000]
    names = ("{}_{}x{}.bin".format(index, *setup.size) for index, setup in enumerate(setups))
    return [
        ((project / name).read_bytes(), (project / f"{index}.png").read_bytes())
        for index, name in enumerate(names)
    ]
