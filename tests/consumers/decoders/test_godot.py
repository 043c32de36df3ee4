"""Godot's own depth texture, against `depth --target godot` and through the decoder."""

import json
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from PIL import Image

from tests import oracle
from tests.consumers.decoders.checking import EDGES, check_decoded, printed_decoder
from tests.consumers.players import godot
from tests.project import ROOT, code_blocks, load_script
from tests.scenes import HARD, ORTHO, add_cube, set_camera

pytestmark = pytest.mark.engines
# A colour target has 8 bits and a tone curve, so each float goes out as 32 black or white bits:
# three in each pixel of one picture.
PARTS = 11
VALUES = 5
SHADER = """shader_type spatial;
render_mode unshaded, cull_disabled, depth_test_disabled, fog_disabled;
uniform sampler2D depth_texture : hint_depth_texture, filter_nearest;
uniform vec2 clip_range;
uniform int part;

DECODER
void vertex() {
    POSITION = vec4(VERTEX.xy, 0.5, 1.0);
}

void fragment() {
    float depth = texture(depth_texture, SCREEN_UV).r;
    vec3 position = view_position(SCREEN_UV, depth, INV_PROJECTION_MATRIX);
    float distance_ahead = linear_depth(depth, clip_range.x, clip_range.y);
    float values[5] = {position.x, position.y, position.z, distance_ahead, depth};
    uint bits = floatBitsToUint(values[part / 11]) >> uint(part % 11 * 3);
    ALBEDO = vec3(uvec3(bits, bits >> 1u, bits >> 2u) & uvec3(1u));
    ALPHA = 1.0;
}
"""


def read_floats(project, index):
    """The shader's values for one view, as (height, width, 5)."""
    paths = (project / f"{index}-{part}.png" for part in range(PARTS * VALUES))
    bits = np.dstack([np.array(Image.open(path).convert("RGB")) > 127 for path in paths])
    bits = bits.reshape(*bits.shape[:2], VALUES, 3 * PARTS)[..., :32]
    return np.packbits(bits, axis=-1, bitorder="little").view("<f4")[..., 0]


@pytest.mark.parametrize("renderer", ["gl_compatibility", "forward_plus"])
def test_godots_depth_texture(scene, export, command, tmp_path, renderer):
    bpy.ops.mesh.primitive_torus_add(location=(0.5, -1, 1.5), rotation=(0.9, 0.4, 0))
    add_cube(location=(1, 1, -0.5), rotation_euler=(0.3, 0.5, 0.2))
    project = tmp_path / "project"
    project.mkdir()
    documents, renders, buffers = [], [], []
    for index, camera in enumerate((HARD, ORTHO)):
        # Godot's pixels are square.
        set_camera(scene, *camera[:2], {"resolution_x": 120, "resolution_y": 160})
        documents.append(export(target="godot", all=True, meshes=str(tmp_path / "scene.glb")))
        bpy.ops.clipspace.depth(filepath=str(tmp_path / "depth"), target="godot", format="npy")
        buffers.append(np.load(tmp_path / "depth" / "0001.nonlinear.npy"))
        renders.append(oracle.render(scene)[""])
        decoder = printed_decoder(command, "godot", {}, orthographic=camera is ORTHO)
        (project / f"decode{index}.gdshader").write_text(SHADER.replace("DECODER", decoder))

    views = [document["views"][0] for document in documents]
    meshes = load_script(ROOT / "examples" / "draw_opengl.py").load_meshes(tmp_path / "scene.glb")
    corners = [
        oracle.apply(oracle.matrix(entry["model"]), meshes[entry["mesh"]].reshape(-1, 3))
        for entry in views[0]["objects"]
        if entry["mesh"]
    ]
    job = {"views": views, "corners": np.vstack(corners).tolist(), "parts": PARTS * VALUES}
    (project / "job.json").write_text(json.dumps(job))
    (project / "project.godot").write_text("config_version=5\n")
    (project / "from_docs.gd").write_text(code_blocks("docs/targets.md", "gdscript")[0])
    shutil.copy(Path(__file__).with_name("read_depth.gd"), project)
    # A script that fails never quits.
    script = "--script", "read_depth.gd", "--quit-after", "300"
    printed = godot.run(project, (64, 64), "--rendering-method", renderer, *script)
    assert "ERROR" not in printed, printed[:2000]
    assert ("Forward+" in printed) == (renderer == "forward_plus"), printed

    for index, view in enumerate(views):
        values = read_floats(project, index)
        assert (~np.isclose(values[..., 4], buffers[index], rtol=2e-4)).mean() < EDGES
        if view["orthographic"]:
            # Godot's ortho has no lens shift, so the camera moved sideways with its view space.
            projection = oracle.matrix(view["projection"])
            values[..., :2] -= projection[:2, 3] / projection.diagonal()[:2]
        check_decoded(values[..., :4], renders[index], documents[index]["convention"], view)
