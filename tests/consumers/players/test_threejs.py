"""The three.js player, its page and the pre-rendered background, in Chromium."""

import json
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.consumers.browser import picture, visit
from tests.consumers.players import gltf_shot
from tests.consumers.players.manual import SERVE, follow
from tests.consumers.players.moving_shot import FPS, SIZE, TIMES
from tests.project import run

pytestmark = pytest.mark.engines


def do(site, name, **job):
    shutil.copy(Path(__file__).with_name("players.html"), site)
    (site / "job.json").write_text(json.dumps({"name": name, **job}))
    return visit(site, "players.html")


@pytest.mark.parametrize(
    ("webgpu", "flags"),
    [(False, ""), (True, "--target threejs"), (False, "--target unreal --layout row-major")],
    ids=["webgl", "webgpu", "another target"],
)
def test_the_player_draws_and_picks_what_blender_renders(site, moving, webgpu, flags):
    moving.export(site, "--meshes", site / "shot.glb", *flags.split())
    pixels = [centres.tolist() for centres, _ in moving.samples()]
    result = do(site, "player", webgpu=webgpu, size=SIZE, times=TIMES, pixels=pixels)
    assert result["webgpu"] == webgpu
    # The monkey's quads are not flat, so their triangles lean a little.
    assert np.median(result["flatness"]) > 0.999
    assert min(result["flatness"]) > 0.9
    moving.check_silhouettes([picture(url)[..., 0] > 128 for url in result["pictures"]])
    moving.check_picks(np.array(result["picks"], float) / (100 if "unreal" in flags else 1))


def check_page(result, moving):
    assert result["labels"][3:6] == ["Frame 3, Camera", "Frame 4, Plain", "Frame 5, Flat"]
    assert result["button"] == "Play"
    pictures = map(picture, result["pictures"])
    moving.check_silhouettes(
        [(image != image[0, -1]).any(axis=2) for image in pictures], smooth=True
    )


def test_the_manuals_steps_give_a_page_that_plays_and_scrubs(site, character):
    assert follow("shot-in-an-engine.md", "three.js", site, character.blend) == SERVE
    result = do(site, "page", address="index.html", times=gltf_shot.TIMES)
    assert result["labels"][2:5] == ["Frame 4, Camera", "Frame 4, Camera", "Frame 5, Close"]
    pictures = list(map(picture, result["pictures"]))
    character.check_silhouettes(pictures, smooth=True)
    character.check_materials(pictures[2])


@pytest.mark.parametrize(
    ("webgpu", "target"), [(False, "threejs"), (True, "unreal")], ids=["webgl", "webgpu, unreal"]
)
def test_the_player_draws_a_gltf_as_blender_renders(site, character, webgpu, target):
    character.export(site / "shot.glb", "--target", target)
    result = do(site, "gltf", webgpu=webgpu, size=SIZE, times=gltf_shot.TIMES)
    pictures = list(map(picture, result["pictures"]))
    character.check_silhouettes(pictures)
    character.check_materials(pictures[2])
    assert np.ravel(result["lights"]) == pytest.approx([3, 3, 3, 2.6, 2, 2])
    if not webgpu:
        # Two characters, the pointer, the slab, and 18 bricks as a plain and a mirrored batch.
        assert result["calls"][0] == 6


def test_gltf_validator_finds_no_fault(site, character):
    character.export(site / "shot.glb")
    script = """
        const bytes = new Uint8Array(require("fs").readFileSync("shot.glb"));
        require("gltf-validator").validateBytes(bytes).then((r) => console.log(JSON.stringify(r)));
    """
    report = json.loads(run("node", "--input-type=commonjs", "-e", script, cwd=site))
    assert [issue for issue in report["issues"]["messages"] if issue["severity"] < 2] == []
    assert report["info"]["hasSkins"]
    assert report["info"]["hasMorphTargets"]


def test_the_page_reloads_a_changed_file(site, character):
    character.export(site / "shot.glb", "--frames", "1-2")
    character.export(site / "next.glb")
    assert do(site, "reload")["ends"] == pytest.approx([2 / FPS, 8 / FPS])


def test_the_page_says_what_is_wrong_with_a_file(site, moving):
    moving.export(site, "--meshes", site / "meshes.glb").rename(site / "huge.json")
    bpy.ops.export_scene.gltf(filepath=str(site / "ordinary.glb"))
    (site / "cut.glb").write_bytes((site / "meshes.glb").read_bytes()[:900])
    (site / "cut.json").write_bytes((site / "huge.json").read_bytes()[:900])
    expected = {
        "huge.json": "too large for a browser: 619 MB",
        "ordinary.glb": "not a Clipspace shot",
        "meshes.glb": "together with its JSON",
        "cut.glb": "damaged or incomplete",
        "cut.json": "not valid JSON",
        "package.json": "not a Clipspace export",
        "page.css": "not a .glb or .json file",
    }
    messages = do(site, "refusals", sizes=dict.fromkeys(expected) | {"huge.json": 619e6})
    for message, phrase in zip(messages["messages"], expected.values(), strict=True):
        assert phrase in message


def test_the_page_takes_dropped_files_with_webgpu(site, moving):
    moving.export(site, "--meshes", site / "other.glb").rename(site / "other.json")
    files = "other.glb", "other.json"
    result = do(site, "page", address="index.html?webgpu", times=TIMES, files=files)
    assert "shot.glb" in result["greeting"]
    check_page(result, moving)


def test_the_page_says_when_the_glb_is_of_another_export(site, moving):
    moving.export(site, "--meshes", site / "shot.glb")
    moving.run("export", "-o", site / "one.json", "--meshes", site / "shot.glb", "--all")
    assert "Write both files in one export" in do(site, "page", address="index.html")["message"]


def test_the_background_hides_what_is_behind_it(site, moving):
    assert follow("pre-rendered-background.md", "three.js", site, moving.blend) == SERVE
    moving.run("depth", "-o", site / "background", "--color", "--format", "rgb24", "--frames", 5)
    moving.run("depth", "-o", site / "png16", "--color", "--format", "png")
    result = do(site, "background", sheets={f"{n:04}": moving.sheet(n) for n in (1, 5)})
    for frame, url in zip((1, 5), result["pictures"], strict=True):
        moving.check_background(frame, picture(url), site / "background")
    assert "--format rgb24" in result["refusal"]
    moving.check_ball(*map(picture, result["onPage"]))
