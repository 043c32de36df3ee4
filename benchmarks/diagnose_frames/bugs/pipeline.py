"""Bugs in the pipeline's state and in the read-back."""

import math

import numpy as np

from benchmarks.diagnose_frames.bugs.bug import NOT_GODOT, OBJECTS, Bug, Picture, assign
from tests.diagnose.engines import Setup


def _ray_length(depth: Picture, setup: Setup) -> Picture:
    x, y = np.meshgrid(*((2 * np.arange(count) + 1) / count - 1 for count in setup.size))
    lengths = np.sqrt(1 + math.tan(setup.fov_y / 2) ** 2 * ((x * setup.aspect) ** 2 + y**2))
    linear = setup.near * setup.far / (setup.far - depth * (setup.far - setup.near))
    return np.where(depth < 1, linear * lengths, 0)


BUGS = (
    Bug("Wrong winding", "A17 B24", OBJECTS, assign(cull="front")),
    Bug("Depth test always passes", "A16", OBJECTS, assign(depth_test=False), NOT_GODOT),
    Bug("Depth compare is Always", "B27", OBJECTS, assign(depth_test=False), ("wgpu",)),
    Bug("Depth test disabled", "B27", OBJECTS, assign(depth_enabled=False),
        ("opengl", "threejs", "godot")),
    Bug("OpenGL projection in wgpu", "A13 B28", "depth-range", assign(gl_depth=True), ("wgpu",)),
    Bug("Read back upside down", "A12 B29", "y-flip", upside_down=True),
    Bug("Depth not linearised", "A14 B30", "",
        in_depth=lambda depth, s: s.near + depth * (s.far - s.near)),
    Bug("Ray length for depth", "A15", "", renderers=("opengl",), in_depth=_ray_length),
    # The renderers here have no textures, so this one draws the correct frame.
    Bug("Texture V flipped", "A29", ""),
    Bug("No sRGB encoding", "A30", "", in_colors=lambda rgb: np.uint8(255 * (rgb / 255) ** 2.2)),
)  # fmt: skip
