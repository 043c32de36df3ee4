"""An engine's matrices with mistakes made where a programmer would make them, and printed.

The mistakes are in the arguments of PyGLM's builders, so they share nothing with the diagnosis.
"""

import math
from dataclasses import replace

import numpy as np
from pyglm import glm

from clipspace.core.camera.conventions import make_convention
from clipspace.core.diagnose.diagnosis import diagnose
from clipspace.formats.paste.pasted import read_matrix
from tests.cameras import random_lens_and_camera

CAUSES = (
    "transposed", "not-inverted", "world-axes", "handedness", "y-flip", "depth-range", "reversed-z",
    "fov-axis", "fov-units", "aspect", "missing-shift", "half-pixel", "ortho-extent", "clip-planes",
    "unit-scale", "camera-scale", "x-flip", "focal-length", "shift-sign", "translation", "last-row",
    "swapped-arguments", "field-of-view", "shift", "position", "direction", "roll",
)  # fmt: skip
# Mistakes of one group set the same argument, so only the last one made would show.
_ONE_OF = (
    {"fov-axis", "focal-length", "field-of-view", "ortho-extent", "swapped-arguments"},
    {"fov-units", "field-of-view", "ortho-extent", "swapped-arguments"},
    {"aspect", "swapped-arguments"},
    {"last-row", "ortho-extent"},
    {"missing-shift", "shift-sign", "shift"},
    {"half-pixel", "shift"},
    {"position", "unit-scale"},
    {"position", "translation"},
    {"not-inverted", "translation"},
    {"direction", "roll"},
)
Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
# The world, and whether the view is along +Z, NDC z starts at 0, and NDC y points down.
ENGINES = {
    "opengl": (Y_UP, False, False, False),
    "vulkan": (Y_UP, False, True, True),
    "direct3d": (np.diag([1, 1, -1, 1]) @ Y_UP, True, True, False),
    "unity": (np.diag([-1, 1, 1, 1]) @ Y_UP, False, False, False),
}


def can_go_together(causes):
    return all(len(group & set(causes)) < 2 for group in _ONE_OF)


def _turned(pose, made, random):
    """Direction is changed about the world's up, which keeps the horizon as it is."""
    angle = random.uniform(0.05, 3)
    if "direction" in made:
        pose[:3, :3] = np.array(glm.rotate(angle, (0, 0, 1)))[:3, :3] @ pose[:3, :3]
    if "roll" in made:
        size = np.linalg.norm(pose[:3, :3], axis=0)
        pose[:3, :3] = pose[:3, :3] / size @ np.array(glm.rotate(angle, (0, 0, 1)))[:3, :3] * size
    return pose


def _view(lens, target, made, random):
    world, left, _, _ = ENGINES[target]
    pose = _turned(lens.matrix_world.copy(), made, random)
    if "position" in made:
        pose[:3, 3] += random.normal(size=3)
    if "camera-scale" not in made:
        pose[:3, :3] /= np.linalg.norm(pose[:3, :3], axis=0)
    if "unit-scale" in made:
        pose[:3, 3] *= random.choice((100, 0.01))
    if "world-axes" in made:
        world = world @ Y_UP.T
    pose = world @ pose @ np.diag([1, 1, -1 if left != ("handedness" in made) else 1, 1])
    view = pose if "not-inverted" in made else np.linalg.inv(pose)
    if "translation" in made:
        view[:3, 3] = (-pose[:3, 3], -view[:3, 3])[random.integers(2)]
    return view


def _projection(lens, camera, target, made, random, typing):
    _, left, zero_to_one, down = ENGINES[target]
    near, far, aspect = camera.near, camera.far, camera.width / camera.height
    half = camera.height / 2 / camera.fy
    if "fov-axis" in made:
        half = random.choice((half * aspect, lens.sensor_height / 2 / lens.lens))
    if "focal-length" in made:
        half = math.tan(math.radians(lens.lens) / 2)
    if "field-of-view" in made:
        half *= random.uniform(1.05, 1.6)
    if typing and not camera.orthographic:
        half = math.tan(math.radians(round(math.degrees(2 * math.atan(half)), 2)) / 2)
        aspect = round(aspect, 3)
    if "swapped-arguments" in made:
        half, aspect = math.tan(aspect / 2), 2 * math.atan(half)
    if "fov-units" in made:
        half = math.tan(math.degrees(2 * math.atan(half)) / 2)
    if "ortho-extent" in made:
        half *= random.choice((2, aspect))
    if "aspect" in made:
        aspect = random.choice((1, 1 / aspect, aspect * random.uniform(1.1, 1.5)))
    shift = np.array([1 - 2 * camera.cx / camera.width, 2 * camera.cy / camera.height - 1])
    if "missing-shift" in made:
        shift *= 0
    if "shift-sign" in made:
        shift *= ((-1, 1), (1, -1), (-1, -1))[random.integers(3)]
    if "shift" in made:
        shift += random.uniform(0.02, 0.2, 2)
    if "half-pixel" in made:
        shift += 1 / camera.width, -1 / camera.height
    if "clip-planes" in made:
        near, far = near * random.uniform(1.2, 1.8), far * random.uniform(0.3, 0.8)
    (x, y), size = (
        shift,
        half * (1 if camera.orthographic else far if "reversed-z" in made else near),
    )
    window = (x - 1) * size * aspect, (x + 1) * size * aspect, (y - 1) * size, (y + 1) * size
    depth = "ZO" if zero_to_one != ("depth-range" in made) else "NO"
    build = getattr(glm, f"{'ortho' if camera.orthographic else 'frustum'}RH_{depth}")
    matrix = np.array(
        build(*window, *((far, near) if "reversed-z" in made else (near, far))).to_list()
    ).T
    matrix[1] *= -1 if down != ("y-flip" in made) else 1
    matrix[:, 2] *= -1 if left != ("handedness" in made) else 1
    matrix[0] *= -1 if "x-flip" in made else 1
    if "last-row" in made:
        matrix[3, 3] = 1
    return matrix


def printed(matrix, random):
    """As GLSL, with four or five digits or decimals."""
    style = random.choice(["%.4g", "%.5g", "%.4f", "%.5f"])
    return f"mat4({', '.join(style % value for value in matrix.T.ravel())})"


def diagnose_case(causes, seed, typing=False):
    """With `typing`, the angle is typed with two decimals and the aspect with three."""
    random = np.random.default_rng(seed)
    orthographic = "ortho-extent" in causes or (
        can_go_together([*causes, "ortho-extent"]) and random.random() < 0.25
    )
    lens, camera = random_lens_and_camera(random, orthographic, random.uniform(1.2, 3, 3))
    target = str(random.choice(list(ENGINES)))
    matrices = {
        "view": _view(lens, target, causes, random),
        "projection": _projection(lens, camera, target, causes, random, typing),
    }
    # Reversed Z is no mistake in a projection that Godot or Unity gives its shaders.
    convention = replace(make_convention(target), engine_reverses_z=False)
    given = [
        read_matrix(
            printed(matrix.T if "transposed" in causes else matrix, random), role, convention
        )
        for role, matrix in matrices.items()
    ]
    return diagnose(lens, camera, convention, *given)


def named_exactly(diagnosis, causes):
    """Causes that give the same matrix count as one, if they are reported as alternatives."""
    reported = [{finding.cause, *finding.alternatives} for finding in diagnosis.findings]
    all_right = all(names & set(causes) for names in reported)
    return all_right and not diagnosis.unexplained and set(causes) <= set().union(*reported)
