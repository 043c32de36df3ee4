"""A shot with all that a player has to follow, and Blender's renders on and between its frames."""

from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from PIL import Image

from clipspace.cli import run
from tests import oracle
from tests.project import ROOT
from tests.scenes import add, add_camera, add_cube, add_instancer, assign, key, new_scene

SIZE = 256, 144
# A dolly with a zoom and a shift, a cut to a plain lens at 4, and one to an orthographic at 5.
FRAMES = 1, 1.4, 3, 3.4, 4, 5, 5.4, 6
FPS = 30 / 1.001
TIMES = [frame / FPS for frame in FRAMES]


@dataclass
class MovingShot:
    blend: Path
    renders: list

    def export(self, folder, *flags):
        """Write shot.json, as the manual does."""
        self.run("export", "-o", folder / "shot.json", "--all", "--frames", "scene", *flags)
        return folder / "shot.json"

    def run(self, verb, *flags):
        assert run([verb, str(self.blend), *map(str, flags)], inside_blender=False) == 0

    def check_silhouettes(self, masks, smooth=False):
        for frame, mask, (_, depth) in zip(FRAMES, masks, self.renders, strict=True):
            check_mask(mask, np.isfinite(depth), f"frame {frame}", smooth)

    def check_picks(self, picks):
        """An engine's own rays through `samples` give Blender's points, in glTF's axes."""
        for picked, (_, points) in zip(picks, self.samples(), strict=True):
            assert_allclose(np.array(picked, float), in_gltf_axes(points), atol=5e-3)

    def check_background(self, frame, picture, folder, steps=1):
        """A magenta sheet, from `sheet`, shows where it is nearer than Blender's surfaces."""
        depth = self.renders[FRAMES.index(frame)][1]
        sheet = (picture[..., 1] < 20) & (picture[..., [0, 2]] > 200).all(axis=2)
        check_mask(~sheet, depth < self.sheet(frame))
        color = np.array(Image.open(folder / f"{frame:04}.color.png").convert("RGB"))
        assert color[~sheet].std() > 10
        assert np.abs(picture - color.astype(int))[~sheet].max() <= steps

    def check_ball(self, before, after):
        """An orange ball moves through the grey scene."""
        balls = [picture[..., 0] - picture[..., 2] > 30 for picture in (before, after)]
        assert 20 < balls[1].sum() < 0.2 * balls[1].size
        assert (before != after).any()
        assert (after[np.isfinite(self.renders[0][1]) & ~balls[1]] > 50).mean() > 0.3

    def sheet(self, frame):
        """A distance from the camera that cuts through the objects."""
        depth = self.renders[FRAMES.index(frame)][1]
        return float(np.quantile(depth[np.isfinite(depth)], 0.7)) + 1e-3

    def samples(self):
        """For each time, some pixel centres (n, 2) off the edges, and Blender's points there."""
        for positions, depth in self.renders:
            spread = np.ptp(_windows(np.minimum(depth, 1e3)), axis=(2, 3))
            rows, columns = np.nonzero(np.isfinite(depth) & (spread < 0.2))
            chosen = np.linspace(0, len(rows) - 1, 25).astype(int)
            rows, columns = rows[chosen], columns[chosen]
            yield np.stack([columns, rows], axis=1) + 0.5, positions[rows, columns]


def in_gltf_axes(points):
    return points[:, [0, 2, 1]] * (1, 1, -1)


def _windows(picture, reach=1):
    return sliding_window_view(np.pad(picture, reach, "edge"), (2 * reach + 1,) * 2)


def check_mask(drawn, right, what="", smooth=False):
    """Only pixels on an edge may differ, and few of those unless the edges are `smooth`."""
    around = _windows(right, 3 if smooth else 1)
    edges = around.any(axis=(2, 3)) & ~around.all(axis=(2, 3))
    assert 0.02 < right.mean() < 0.9, what
    wrong = drawn != right
    if wrong[~edges].any() or not (smooth or wrong.sum() < 0.03 * edges.sum()):
        path = ROOT / "build" / "screenshots" / "silhouette.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.dstack([drawn, right, right]).astype("u1") * 255).save(path)
        pytest.fail(f"{what}: {wrong.sum()} pixels differ. In {path}, the engine's are red.")


def _add_row(name, node, **placing):
    """Instances of a mesh that the nodes make, so that it has no name of its own."""
    row = assign(add_instancer(name, None, 7, drop_per_frame=1), **placing)
    tree = row.modifiers[0].node_group
    placed = next(candidate for candidate in tree.nodes if candidate.type == "INSTANCE_ON_POINTS")
    placed.inputs["Scale"].default_value = 0.4, 0.3, 0.5
    tree.links.new(tree.nodes.new(node).outputs["Mesh"], placed.inputs["Instance"])


def _add_objects():
    _add_row("Cones", "GeometryNodeMeshCone", location=(-4, 1, 0.7))
    _add_row("Boxes", "GeometryNodeMeshCube", location=(-4, -1, -1), rotation_euler=(0.4, 0, 0.1))
    # Every camera sees its back.
    bpy.ops.mesh.primitive_plane_add(size=0.8, location=(0.3, 0, 1.6), rotation=(-1.5, 0, 0))
    # Mirrored, and sheared by its parent.
    parent = add("Stretch", scale=(1.4, 1, 0.8))
    turning = add_cube('"Turning" </b>', parent=parent, scale=(-0.3, 0.5, 0.4))
    key(turning, "location", {1: (-1.5, 0, 0), 6: (0, 0, -0.3)})
    key(turning, "rotation_euler", {1: (0.3, 0.2, 0), 6: (0.3, 0.2, 0.25)})
    bpy.ops.mesh.primitive_monkey_add(size=1.2, location=(1.6, 0, 0))
    bend = bpy.context.object.modifiers.new("Twist", "SIMPLE_DEFORM")
    key(bend, "angle", {4: 0, 5: 2})


def _add_cameras(scene):
    dolly = scene.camera
    key(dolly, "location", {1: (-1, -7, 1), 3: (1, -6, 1.5)})
    key(dolly, "rotation_euler", {1: (1.45, 0.1, -0.2), 3: (1.45, 0.1, 0.3)})
    key(dolly.data, "lens", {1: 24, 3: 36})
    key(dolly.data, "shift_x", {1: 0.1, 3: -0.05})
    dolly.data.shift_y = -0.06
    plain = add_camera("Plain", location=(6, -6, 3), rotation_euler=(1.2, 0, 0.7))
    flat = add_camera("Flat", location=(-2, -8, 3), rotation_euler=(1.2, -0.1, -0.3))
    assign(flat.data, type="ORTHO", ortho_scale=7, shift_x=0.08, shift_y=0.04)
    key(flat, "location", {5: (-2, -8, 3), 6: (-1, -8, 3.3)})
    for frame, camera in ((1, dolly), (4, plain), (5, flat)):
        scene.timeline_markers.new(camera.name, frame=frame).camera = camera


def make(folder):
    scene = assign(new_scene(), frame_end=6)
    assign(scene.render, resolution_x=SIZE[0], resolution_y=SIZE[1], fps=30, fps_base=1.001)
    _add_objects()
    _add_cameras(scene)
    # Quick, for the tests that ask for its colour.
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 2, False
    add("Sun", assign(bpy.data.lights.new("Sun", "SUN"), energy=3), rotation_euler=(1, 0, 0.5))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "moving.blend"))
    renders = []
    for frame in FRAMES:
        scene.frame_set(int(frame), subframe=frame % 1)
        renders.append(oracle.render(scene)[""])
    return MovingShot(folder / "moving.blend", renders)
