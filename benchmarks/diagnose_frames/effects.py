"""What a bug does to a frame, measured with OpenGL and without Diagnose."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.diagnose_frames.bugs.bug import Picture
from tests.diagnose.engines import Setup, glm_frame
from tests.diagnose.rasterisers import Frame, Item, draw_opengl


@dataclass
class Effect:
    """Shares of the pixels, and names. `most_affected` has several if they are within a tenth."""

    depth_changed: float
    picture_changed: float
    affected: list[str]
    most_affected: list[str]


def _frame(setup: Setup) -> Frame:
    return replace(glm_frame(setup), zero_to_one=setup.gl_depth)


def reference(setup: Setup) -> tuple[Picture, Picture]:
    """The depth and the colours, top row first."""
    depth, colors = draw_opengl(_frame(setup), setup.samples)
    return depth[::-1], colors[::-1]


def linear_depth(depth: Picture, setup: Setup) -> Picture:
    """The distance along the view axis, for a buffer with 0 at the near plane."""
    depth, near, far = depth.astype(float), setup.near, setup.far
    if setup.fov_y is None:
        return near + depth * (far - near)
    return near * far / (far - depth * (far - near))


def differs(depth: Picture, other: Picture) -> Picture:
    """Where two depth buffers are further apart than about 0.1% of the distance."""
    return np.abs(other - depth) > 1e-3 * (1 - depth) + 1e-6


def object_names(setup: Setup, order: int = 1) -> Picture:
    """The object at each pixel. The order of drawing decides between coincident surfaces."""
    items = setup.items[::order]
    colors = draw_opengl(replace(_frame(setup), items=items, ids=True))[1][::-1]
    return np.array(["", *(item.name for item in items)])[colors @ (1, 1 << 8, 1 << 16)]


def _moved(right: list[Item], wrong: list[Item]) -> set[str]:
    """The objects that have another place or shape."""

    def corners(items: list[Item], name: str) -> Picture:
        parts = [
            item.triangles.reshape(-1, 3) @ item.model[:, :3].T + item.model[:, 3]
            for item in items
            if item.name == name
        ]
        return np.concatenate([np.empty((0, 4)), *parts])

    names = set()
    for name in {item.name for item in right + wrong}:
        before, after = corners(right, name), corners(wrong, name)
        if before.shape != after.shape or not np.allclose(before, after, rtol=1e-5, atol=1e-4):
            names.add(name)
    return names


def measure(right: Setup, wrong: Setup, upside_down: bool) -> Effect:
    """An object that another one merely covers or uncovers is not affected."""
    depth, colors = reference(right)
    wrong_depth, wrong_colors = (part[:: -1 if upside_down else 1] for part in reference(wrong))
    changed = differs(depth, wrong_depth)
    recolored = np.abs(np.int16(colors) - wrong_colors).max(axis=2) > 2
    effect = Effect(float(changed.mean()), float(recolored.mean()), [], [])
    affected, pixels = _moved(right.items, wrong.items), Counter[str]()
    views = [frame.projection @ frame.view for frame in map(glm_frame, (right, wrong))]
    if upside_down or wrong.viewport_scale != 1 or not np.allclose(*views, atol=1e-5):
        affected |= {item.name for item in right.items}
    if not (wrong.depth_test and wrong.depth_enabled):
        affected |= set(object_names(wrong)[changed].tolist())
    for order in (1, -1):
        names, receded = object_names(right, order), changed & (wrong_depth > depth)
        affected |= set(names[receded].tolist())
        pixels |= Counter(
            names[receded | (changed & (object_names(wrong, order) == names))].tolist()
        )
    effect.affected = sorted(affected - {""})
    most = max((pixels[name] for name in effect.affected), default=0)
    effect.most_affected = [name for name in effect.affected if pixels[name] >= 0.9 * most]
    return effect


def off_blender(setup: Setup, blender: Picture) -> int:
    """How many pixels have a distance that none of their 3x3 neighbours has in Blender's depth."""
    distance = linear_depth(reference(setup)[0], setup)
    padded = np.pad(np.where(np.isfinite(blender), blender, setup.far), 1, mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3))
    too_near = distance < 0.998 * windows.min(axis=(2, 3))
    return int(np.sum(too_near | (distance > 1.002 * windows.max(axis=(2, 3)))))
