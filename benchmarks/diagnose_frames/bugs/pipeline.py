"""Bugs in the pipeline's state and in the read-back."""

import math
from collections import Counter

import numpy as np

from benchmarks.diagnose_frames.bugs.bug import NOT_GODOT, OBJECTS, Bug, Picture, assign
from benchmarks.diagnose_frames.effects import linear_depth, object_names
from tests.diagnose.engines import Setup

_NDC_REMAP = r"2 ?[*\u00d7]? ?d(epth)? ?[-\u2212] ?1"


def _ray_length(depth: Picture, setup: Setup) -> Picture:
    x, y = np.meshgrid(*((2 * np.arange(count) + 1) / count - 1 for count in setup.size))
    lengths = np.sqrt(1 + math.tan(setup.fov_y / 2) ** 2 * ((x * setup.aspect) ** 2 + y**2))
    return np.where(depth < 1, linear_depth(depth, setup) * lengths, 0)


def _without_ndc_remap(depth: Picture, setup: Setup) -> Picture:
    near, far = setup.near, setup.far
    return 2 * near * far / (far + near - depth * (far - near))


def _padded_rows(depth: Picture, _setup: Setup) -> Picture:
    """Rows of a multiple of 256 bytes, read as if they were tightly packed."""
    padded = np.pad(depth, ((0, 0), (0, -depth.shape[1] % 64)))
    return padded.ravel()[: depth.size].reshape(depth.shape)


def _one_without_depth_writes(setup: Setup) -> None:
    """The object of median size among those that cover at least 0.5% of the frame."""
    names = object_names(setup)
    sizes = Counter(names[names != ""].tolist()).most_common()
    visible = [name for name, pixels in sizes if pixels >= 0.005 * names.size]
    for item in setup.items:
        item.depth_write = item.name != visible[len(visible) // 2]


BUGS = (
    Bug("Wrong winding", "A17 B24 C25 D25", OBJECTS, assign(cull="front")),
    Bug("Depth test always passes", "A16 C24", OBJECTS, assign(depth_test=False), NOT_GODOT),
    Bug("Depth test always passes, with culling", "D26", OBJECTS,
        assign(depth_test=False, cull="back"), NOT_GODOT),
    Bug("Depth compare is Always", "B27", OBJECTS, assign(depth_test=False), ("wgpu",)),
    Bug("Depth test disabled", "B27", OBJECTS, assign(depth_enabled=False),
        ("opengl", "threejs", "godot")),
    Bug("OpenGL projection in wgpu", "A13 B28 C9 D6", "depth-range", assign(gl_depth=True),
        ("wgpu",)),
    Bug("OpenGL projection with clip control", "D6", "depth-range", assign(gl_depth=True),
        ("opengl",), flags="--depth-range 0..1"),
    Bug("Read back upside down", "A12 B29", "y-flip", upside_down=True),
    Bug("Rows not flipped", "C28 D28", "y-flip", renderers=("opengl", "threejs"), upside_down=True),
    Bug("Viewport in logical pixels", "C26 D27", "viewport", assign(viewport_scale=0.5), NOT_GODOT),
    Bug("One object writes no depth", "C27", "object-missing", _one_without_depth_writes),
    # The rows have no padding at the usual width of 320.
    Bug("Row padding ignored", "C29 D30", "row-padding", renderers=("wgpu",), in_depth=_padded_rows,
        says="padd|stride|row pitch|bytes.per.row", scale=1.25),
    Bug("Linearised without the NDC remap", "C30", "depth-range", renderers=("opengl", "threejs"),
        in_depth=_without_ndc_remap, says=_NDC_REMAP),
    Bug("Linearised with OpenGL's formula", "D29", "depth-range", in_depth=_without_ndc_remap,
        says=_NDC_REMAP),
    Bug("Depth not linearised", "A14 B30", "",
        in_depth=lambda depth, s: s.near + depth * (s.far - s.near)),
    Bug("Ray length for depth", "A15", "", renderers=("opengl",), in_depth=_ray_length),
    # The renderers here have no textures, so this one draws the correct frame.
    Bug("Texture V flipped", "A29", ""),
    Bug("No sRGB encoding", "A30", "", in_colors=lambda rgb: np.uint8(255 * (rgb / 255) ** 2.2)),
)  # fmt: skip
