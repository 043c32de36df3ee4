"""Draw the manual's picture from its dataset: python -m tests.scene.dataset.picture splat"""

import sys
from pathlib import Path

import bpy  # noqa: F401 (it brings mathutils)
import numpy as np
from mathutils import Quaternion
from PIL import Image, ImageDraw

from tests.datasets import read_points
from tests.project import ROOT

# Twice the final size, which smooths the lines.
SIDE, TILE = 1080, (480, 360)
TURN = np.array(Quaternion((1, 0, 0), -1.2).to_matrix() @ Quaternion((0, 0, 1), -0.5).to_matrix())


def to_pixels(points):
    """Pixels and nearness, in a parallel view from a little above."""
    return points @ TURN.T * (100, -100, 1) + (SIDE * 0.7, SIDE * 0.85, 0)


def dome(model):
    picture = Image.new("RGB", (int(SIDE * 1.4), SIDE), (32, 34, 40))
    pen = ImageDraw.Draw(picture)
    points, colors = read_points(model / "points3D.txt")
    for x, y, _, *color in sorted(
        np.hstack([to_pixels(points), colors]).tolist(), key=lambda point: point[2]
    ):
        pen.point((x, y), tuple(map(int, color)))
    corners = np.array([(0, 0, 0), (-4, -3, 11), (4, -3, 11), (4, 3, 11), (-4, 3, 11)]) / 20
    for pose in np.loadtxt(model / "images.txt", usecols=range(1, 8)):
        drawn = to_pixels((corners - pose[4:]) @ np.array(Quaternion(pose[:4]).to_matrix()))
        path = drawn[[1, 0, 2, 1, 4, 0, 3, 4, 3, 2], :2]
        pen.line(path.ravel().tolist(), (255, 170, 60), 2)
    return picture


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    right = dome(folder / "sparse/0")
    whole = Image.new("RGB", (TILE[0] + right.width, SIDE))
    whole.paste(right, (TILE[0], 0))
    for row, path in enumerate(sorted(folder.glob("images/*.png"))[::23]):
        whole.paste(Image.open(path).resize(TILE), (0, row * TILE[1]))
    whole.reduce(2).save(ROOT / "docs/images/dataset.webp", quality=85)
