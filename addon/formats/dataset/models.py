"""The files that describe a dataset's pictures, in the order in which they must appear."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.camera.pinhole import Camera
from ...core.depth.starting_points import Cloud
from .. import ply
from ..cameras import colmap, nerfstudio

POINTS = "points3D.ply"
# The most that every version of Instant NGP takes.
_MAX_AABB_SCALE = 16


def _ply(cloud: Cloud) -> bytes:
    # The original splatting trainer needs the columns for normals, and does not use them.
    return ply.encode(cloud.points, np.zeros_like(cloud.points), cloud.colors)


def colmap_model(folder: Path, pictures: dict[str, Camera], cloud: Cloud) -> dict[Path, bytes]:
    """As text for people, and as binary, which is all that some loaders can read."""
    files = colmap.text_model(pictures, cloud) | colmap.binary_model(pictures, cloud)
    # No loader takes a model for whole without its cameras, so those come last.
    names = sorted(files, key=lambda name: name.startswith("cameras"))
    return {folder / POINTS: _ply(cloud)} | {folder / name: files[name] for name in names}


def _unit_cube(cloud: Cloud) -> dict[str, object]:
    """Instant NGP trains in a unit cube, enlarged by `aabb_scale`. These put the subject there."""
    if not cloud.subject:
        return {}
    centre, scale = cloud.subject.centre, 0.5 / cloud.subject.radius
    reach = max(1.0, 2 * scale * float(np.abs(cloud.points - centre).max()))
    if cloud.shows_sky:
        # Without room for the background, Instant NGP paints it as floaters round the subject.
        reach = _MAX_AABB_SCALE
    return {
        "scale": scale,
        "offset": (0.5 - centre * scale).tolist(),
        "aabb_scale": min(_MAX_AABB_SCALE, 2 ** int(np.ceil(np.log2(reach)))),
    }


def nerfstudio_model(path: Path, pictures: dict[str, Camera], cloud: Cloud) -> dict[Path, bytes]:
    text = nerfstudio.transforms_text(pictures, ply_file_path=POINTS, **_unit_cube(cloud))
    return {path.with_name(POINTS): _ply(cloud), path: text.encode()}
