"""Import public camera files with this build and with an earlier release, and compare the scenes.

    python -m benchmarks.public_cameras FILES RELEASE

public_cameras.tsv lists each file's repository, path and commit. FILES has a checkout of each
repository, named OWNER+NAME. RELEASE is a folder with the earlier `clipspace` package in it, as
`pip install --target` makes.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

LIST = Path(__file__).with_suffix(".tsv")


def imported_views(path: Path) -> list[list[float]] | None:
    """The scene's resolution, and each camera's pose and lens. None if the file is refused."""
    import bpy

    scene = bpy.context.scene
    bpy.data.batch_remove(scene.objects)
    scene.timeline_markers.clear()
    scene.render.resolution_x = 1920
    try:
        bpy.ops.clipspace.import_(filepath=str(path), per_picture=True, points=False, photos=False)
    except RuntimeError:
        return None
    size = [scene.render.resolution_x, scene.render.resolution_y]
    views = []
    for camera in scene.objects:
        pose = np.ravel(camera.matrix_world).tolist()
        data = camera.data
        views.append([*size, *pose, data.lens, data.shift_x, data.shift_y, data.clip_end])
    return views


def main(files: Path, release: Path) -> None:
    rows = [line.split("\t") for line in LIST.read_text().splitlines()[1:]]
    paths = [str(files / repository.replace("/", "+") / path) for repository, path, _ in rows]
    results = []
    for environment in (os.environ | {"PYTHONPATH": str(release)}, os.environ):
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder, "views.json")
            command = [sys.executable, "-P", __file__, "--dump", str(report), *paths]
            subprocess.run(command, env=environment, check=True, capture_output=True)
            results.append(json.loads(report.read_text()))
    outcomes = Counter[str]()
    for (repository, path, _), before, now in zip(rows, *results, strict=True):
        if not (before and now):
            outcome = (
                "read only before" if before else "read only now" if now else "refused by both"
            )
        elif np.shape(before) == np.shape(now) and np.allclose(before, now, atol=1e-6):
            outcome = "the same"
        else:
            outcome = "different"
        outcomes[outcome] += 1
        if outcome != "the same":
            print(f"{outcome}: {repository}/{path}")
    print(dict(outcomes))


if __name__ == "__main__":
    if sys.argv[1] == "--dump":
        import clipspace

        clipspace.register()
        views = [imported_views(Path(path)) for path in sys.argv[3:]]
        Path(sys.argv[2]).write_text(json.dumps(views))
    else:
        main(*map(Path, sys.argv[1:]))
