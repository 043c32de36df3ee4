"""A COLMAP model of 5,000 images and a million points, beside one of a tenth of that."""

import struct
import tempfile
from pathlib import Path

import bpy
import numpy as np

import clipspace
from benchmarks.measuring import cost, in_new_process, print_table
from tests import scenes

POINTS_PER_IMAGE, TRACK = 200, 3


def write_models(folder: Path, images: int) -> None:
    """Binary and text. Each point is seen in three images, which list it among their features."""
    random, features = np.random.default_rng(0), POINTS_PER_IMAGE * TRACK
    poses = random.normal(size=(images, 7))
    poses[:, :4] /= np.linalg.norm(poses[:, :4], axis=1, keepdims=True)
    points = random.normal(size=(images * POINTS_PER_IMAGE, 3)).tolist()
    named = [(i, pose, f"frame_{i:05}.jpg") for i, pose in enumerate(poses.tolist(), 1)]
    binary = {
        "cameras": [struct.pack("<IiQQ4d", 1, 1, 1920, 1080, 1500, 1500, 960, 540)],
        "images": [
            struct.pack("<I7dI16sQ", i, *pose, 1, name.encode(), features) + bytes(24 * features)
            for i, pose, name in named
        ],
        "points3D": [
            struct.pack("<Q3d3BdQ", i, *point, 200, 100, 50, 0.5, TRACK) + bytes(8 * TRACK)
            for i, point in enumerate(points)
        ],
    }
    seen = " ".join(["1234.5678901234 567.89012345678 123456"] * features)
    text = {
        "cameras": ["1 PINHOLE 1920 1080 1500 1500 960 540"],
        "images": [f"{i} {' '.join(map(str, pose))} 1 {name}\n{seen}" for i, pose, name in named],
        "points3D": [
            f"{i} {x} {y} {z} 200 100 50 0.5{' 1234 567' * TRACK}"
            for i, (x, y, z) in enumerate(points)
        ],
    }
    for kind in ("binary", "text"):
        (folder / kind).mkdir(parents=True)
    for part, rows in binary.items():
        (folder / f"binary/{part}.bin").write_bytes(struct.pack("<Q", len(rows)) + b"".join(rows))
        (folder / f"text/{part}.txt").write_text("\n".join(text[part]))


def cost_of(model: str, per_picture: bool) -> tuple[float, float]:
    clipspace.register()
    scenes.new_scene()
    return cost(lambda: bpy.ops.clipspace.import_(filepath=model, per_picture=per_picture))


def main(folder: Path) -> None:
    sizes = 500, 5000
    for images in sizes:
        write_models(folder / str(images), images)
    rows = [("Model", "5,000 images, 1,000,000 points", "A tenth of it", "Ratio")]
    for kind, per_picture in (("binary", False), ("text", False), ("binary", True)):
        models = [str(folder / str(images) / kind) for images in sizes]
        runs = [
            [
                in_new_process("benchmarks.importing", "cost_of", model, per_picture)
                for model in models
            ]
            for _ in range(3)
        ]
        (short, little), (long, much) = np.median(runs, axis=0).tolist()
        rows.append(
            (kind.capitalize() + ", `--per-picture`" * per_picture, f"{long:.1f} s, {much:.0f} MB",
             f"{short:.2f} s, {little:.0f} MB",
             f"{long / short:.1f} times the time, {much / little:.1f} the memory")
        )  # fmt: skip
    print_table(rows, bpy.app.version_string)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
