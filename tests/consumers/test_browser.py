"""three.js and Babylon.js in headless Chromium, with a GLB from Blender's exporter."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.consumers.browser import visit
from tests.project import ROOT, code_blocks

pytestmark = pytest.mark.engines
# Chromium's software rasteriser snaps vertices to a sixteenth of a pixel.
EDGES = 2e-3


@pytest.mark.parametrize("engine", ["threejs", "babylon"])
def test_engine(site, shot, engine):
    document = shot.export(target=engine, mesh_axes="gltf")
    for path in (*shot.folder.glob("scene.*"), ROOT / "tests" / "consumers" / "engines.html"):
        shutil.copy(path, site)
    (site / "from_docs.js").write_text(
        next(c for c in code_blocks("docs/targets.md", "js") if "BABYLON" in c)
    )
    result = visit(site, f"engines.html#{engine}")
    pixels, models = np.reshape(result["pixels"], (*shot.depth.shape, 4))[::-1], result["models"]
    buffer = np.where(pixels[..., 3], pixels[..., :3] @ (65536, 256, 1) / (2**24 - 1), 1)
    assert shot.mismatch(buffer) < EDGES
    ours = {entry["name"]: entry["model"] for entry in document["views"][0]["objects"]}
    assert len(models) == 3
    assert_allclose(list(models.values()), [ours[name] for name in models], atol=1e-5)
