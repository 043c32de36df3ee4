"""Blender's render as the truth for a decoder."""

import numpy as np

from tests import oracle

# A pixel whose centre is within the rasteriser's sub-pixel step of an edge may fall either way.
EDGES = 5e-4


def printed_decoder(command, language, options, orthographic):
    """What `clipspace shader` prints for the options of an export."""
    flags = [
        f"--{name.replace('_', '-')}" if value is True else f"--{name.replace('_', '-')}={value}"
        for name, value in options.items()
    ]
    if orthographic:
        flags.append("--orthographic")
    status, source, _ = command(f"shader --language {language}", *flags)
    assert status == 0
    return source


def inverse_projection(view):
    return np.linalg.inv(oracle.matrix(view["projection"]))


def check_decoded(decoded, render, convention, view):
    """`decoded` is (height, width, 4), top row first: the view position and the distance."""
    positions, depth = render
    hit = np.isfinite(depth)
    assert 0.1 < hit.mean() < 0.9
    eye_from_blender = oracle.matrix(view["view"]) @ oracle.matrix(convention["world_from_blender"])
    distance = depth[hit] * convention["unit_scale"]
    expected = np.column_stack([oracle.apply(eye_from_blender, positions[hit]), distance])
    # 0.03% of the distance is about a tenth of a pixel.
    right = (np.abs(decoded[hit] - expected) < 3e-4 * distance[:, None]).all(axis=1)
    background = decoded[~hit][:, 3] >= 0.999 * view["far"]
    assert (~right).sum() + (~background).sum() < EDGES * hit.size, convention["target"]
