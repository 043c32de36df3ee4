"""The character shot as a .blend file, with Blender's depth on and between its frames."""

from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np

from clipspace.cli import run
from tests import oracle
from tests.consumers.players.moving_shot import check_mask
from tests.scene.gltf import character_shot

# At 4.4, the cut and a vanishing instance must not have begun.
FRAMES = 1, 3, 4, 4.4, 5, 8
TIMES = [frame / character_shot.FPS for frame in FRAMES]


@dataclass
class GltfShot:
    blend: Path
    depths: list

    def export(self, path, *flags):
        words = "export", self.blend, "-o", path, "--all", "--frames", "scene", *flags
        assert run(list(map(str, words)), inside_blender=False) == 0

    def check_silhouettes(self, pictures, smooth=False):
        """The shot's world is black, and a player leaves no surface pure black."""
        for frame, picture, depth in zip(FRAMES, pictures, self.depths, strict=True):
            # After its last frame an instance has no place to move to, so it lags by a pixel.
            loose = smooth or frame % 1 > 0
            check_mask(picture.any(axis=2), np.isfinite(depth), f"frame {frame}", loose)

    @staticmethod
    def check_materials(picture):
        """The characters are red and the bricks green, and none is washed out by the sun."""
        red, green, _ = np.moveaxis(picture, 2, 0)
        assert (red > green + 60).sum() > 300
        assert (green > red + 30).sum() > 300
        assert (picture > 250).all(axis=2).mean() < 0.001


def make(folder):
    scene = character_shot.build()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "character.blend"))
    depths = []
    for frame in FRAMES:
        scene.frame_set(int(frame), subframe=frame % 1)
        depths.append(oracle.render(scene)[""][1])
    return GltfShot(folder / "character.blend", depths)
