"""Correct frames that are drawn or saved in another way, and must get no finding."""

import numpy as np

from benchmarks.diagnose_frames.bugs.bug import NOT_GODOT, RASTERISERS, Y_UP, Bug, Picture, assign
from benchmarks.diagnose_frames.effects import linear_depth
from tests.diagnose.engines import Setup


def _convert_models_only(setup: Setup) -> None:
    """The vertices keep Blender's axes."""
    for item in setup.items:
        item.triangles, item.model = item.triangles @ Y_UP[:3, :3], item.model @ Y_UP


def _logarithmic(depth: Picture, setup: Setup) -> Picture:
    return np.log2(1 + linear_depth(depth, setup)) / np.log2(1 + setup.far)


BUGS = (
    Bug("Half size", "C31", "", scale=0.5),
    Bug("Double size", "C31 D35", "", scale=2),
    Bug("16-bit depth", "C32 D34", "", renderers=NOT_GODOT, format="png16"),
    Bug("Reversed Z", "C33 D31", "", assign(reversed_z=True), ("wgpu", "godot"),
        flags="--reversed-z"),
    Bug("Linear depth", "C34 D33", "",
        in_depth=lambda depth, s: np.where(depth < 1, linear_depth(depth, s), 0)),
    # Diagnose has no flag for the engine's near plane.
    Bug("Another near plane and an infinite far plane", "C35", "",
        assign(near=lambda s: s.near / 2, infinite_far=True), NOT_GODOT, flags="--infinite-far"),
    Bug("Y up by the model matrices", "C36", "", _convert_models_only),
    Bug("4x MSAA", "C37 D36", "", assign(samples=4), ("opengl", "threejs", "godot")),
    Bug("Logarithmic depth buffer", "C38 D32", "", assign(logarithmic_depth=True), ("threejs",)),
    Bug("Logarithmic depth", "C38 D32", "", renderers=RASTERISERS, in_depth=_logarithmic),
)  # fmt: skip
