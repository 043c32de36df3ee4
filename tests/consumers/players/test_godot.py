"""The Godot player, the reference's lines and the pre-rendered background, in the real engine."""

import bpy
import numpy as np
import pytest

from tests.consumers.players import gltf_shot, godot
from tests.consumers.players.manual import follow
from tests.consumers.players.moving_shot import FRAMES, SIZE, TIMES, check_mask, in_gltf_axes
from tests.project import code_blocks, copy_example
from tests.scenes import add_cube

pytestmark = pytest.mark.engines
renderers = pytest.mark.parametrize("renderer", ["gl_compatibility", "forward_plus"])


@pytest.fixture
def project(tmp_path):
    return copy_example("godot", tmp_path)


@renderers
def test_the_player_draws_and_picks_what_blender_renders(project, moving, renderer):
    flags = ["--target", "unity", "--layout", "row-major"] if renderer == "forward_plus" else []
    moving.export(project, "--meshes", project / "shot.glb", *flags)
    pixels = [centres.tolist() for centres, _ in moving.samples()]
    job = {"renderer": renderer, "times": TIMES, "pixels": pixels}
    result, pictures = godot.probe(project, SIZE, "player", **job)
    moving.check_silhouettes([picture[..., 0] > 128 for picture in pictures])
    for picture in pictures:
        assert (picture[picture[..., 0] > 128, 1] > 230).mean() > 0.97
    picks = []
    for rays, (_, points) in zip(result["rays"], moving.samples(), strict=True):
        origins, directions = np.swapaxes(rays, 0, 1)
        lengths = np.linalg.norm(in_gltf_axes(points) - origins, axis=1, keepdims=True)
        picks.append(origins + directions * lengths)
    moving.check_picks(picks)


@renderers
def test_the_manuals_steps_play_a_gltf_as_blender_renders(project, character, renderer):
    assert follow("shot-in-an-engine.md", "Godot", project, character.blend) == ["godot --path ."]
    # The window is wider than the shot, whose picture must keep its shape.
    window = SIZE[0] + 100, SIZE[1]
    job = {"renderer": renderer, "times": gltf_shot.TIMES}
    result, pictures = godot.probe(project, window, "gltf", **job)
    character.check_silhouettes(pictures)
    character.check_materials(pictures[2])
    assert np.ravel(result["energies"]) * np.pi == pytest.approx([3, 3, 3, 2.6, 2, 2], rel=1e-3)
    # Frame 1 has 22 objects in 6 batches. Compatibility draws each in about four passes.
    assert result["calls"][0] <= (30 if renderer == "gl_compatibility" else 12)


def test_the_player_reloads_a_changed_file(project, character):
    character.export(project / "shot.glb", "--frames", "1-2")
    character.export(project / "next.glb")
    result, _ = godot.probe(project, SIZE, "reload")
    # The camera, the sun and one shot.
    assert result == {"last_frames": [2, 8], "nodes": 3}


def test_the_project_plays_by_itself(project, moving):
    moving.export(project, "--meshes", project / "shot.glb")
    result, pictures = godot.probe(project, SIZE, "watch")
    assert np.diff(result["times"]) == pytest.approx(4 / 60)
    for picture in pictures:
        assert 0.02 < (picture != picture[0, -1]).any(axis=2).mean() < 0.5


def test_the_lines_in_the_reference(project, moving):
    moving.export(project, "--meshes", project / "shot.glb")
    (project / "from_docs.gd").write_text(*code_blocks("docs/targets.md", "gdscript"))
    _, pictures = godot.probe(project, SIZE, "snippet")
    for frame in (1, 4, 6):
        depth = moving.renders[FRAMES.index(frame)][1]
        check_mask(pictures[frame - 1][..., 0] > 128, np.isfinite(depth), frame)


def test_diagnose_reads_godots_own_matrices_as_a_match(project, moving, capsys):
    moving.export(project, "--meshes", project / "shot.glb")
    result, _ = godot.probe(project, SIZE, "matrices")
    (project / "projection.txt").write_text(result["projection"])
    flags = "--view", project / "view.txt", "--projection", project / "projection.txt"
    for view in result["views"]:
        (project / "view.txt").write_text(view)
        moving.run("diagnose", "--target", "godot", "--frames", 1, *flags)
        assert "This matches" in capsys.readouterr().out


def test_the_player_says_how_to_export_a_shot(project, scene):
    add_cube()
    bpy.ops.export_scene.gltf(filepath=str(project / "shot.glb"))
    printed = godot.run(project, SIZE, "--headless", "--quit-after", "3")
    assert "not a Clipspace shot" in printed
    assert "SCRIPT ERROR" not in printed


@pytest.mark.parametrize(
    ("frame", "renderer"), [(1, "gl_compatibility"), (5, "gl_compatibility"), (1, "forward_plus")]
)
def test_the_background_hides_what_is_behind_it(project, moving, frame, renderer):
    moving.run("depth", "-o", project / "b", "--color", "--format", "rgb24", "--frames", frame)
    job = {"path": f"res://b/{frame:04}.json", "sheet": moving.sheet(frame)}
    _, [picture] = godot.probe(project, SIZE, "background", "background.tscn", renderer, **job)
    # Compatibility goes from sRGB and back by two curves that only come close.
    moving.check_background(frame, picture, project / "b", 2 if renderer == "forward_plus" else 6)


def test_the_manuals_steps_give_a_ball_in_the_background(project, moving):
    left = follow("pre-rendered-background.md", "Godot", project, moving.blend)
    assert left == ["godot --path . background.tscn"]
    moving.check_ball(*godot.probe(project, SIZE, "watch", "background.tscn")[1])
    moving.run("depth", "-o", project / "background", "--color", "--format", "png")
    printed = godot.run(project, SIZE, "--headless", "--quit-after", "3", "background.tscn")
    assert "--format rgb24" in printed
