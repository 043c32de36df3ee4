"""Depth that OpenGL drew, with one bug planted in it or none."""

import math
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
import pytest
from PIL import Image
from pyglm import glm

from tests.consumers import gpu_worker
from tests.diagnose import dump_files
from tests.diagnose.engines import PAGE, glm_frame
from tests.diagnose.rasterisers import draw_opengl
from tests.project import code_blocks
from tests.scenes import add_camera

pytestmark = pytest.mark.driver


def depth_of(frame, samples=0):
    """Top row first."""
    return gpu_worker.run(draw_opengl, frame, samples)[0][::-1]


def diagnosed(demo, depth, *words, kind="raw"):
    return demo.diagnose("--depth", dump_files.write(demo.folder / "depth", depth, kind), *words)


def linear(depth, setup):
    return setup.near * setup.far / (setup.far - np.float64(depth) * (setup.far - setup.near))


def test_a_correct_frame_matches_in_every_format(demo):
    depth = depth_of(glm_frame(demo.setup()))
    for kind in ("raw", "d24s8", "exr", "png16", "png8"):
        result = diagnosed(demo, depth, kind=kind)
        assert (result["match"], result["error_pixels"]) == (True, 0), (kind, result["text"])
        assert result["notes"][0] == "Compared with 'Camera' at frame 1."


def test_other_encodings_and_msaa_are_notes(demo):
    setup = demo.setup()
    depth = depth_of(glm_frame(setup))
    distance = np.where(depth < 1, linear(depth, setup), 0)
    for values, kind, words in (
        (distance, "npy", "linear depth, in the target's units"),
        (distance * 1000 / 65535, "png16", "in millimetres"),
        (np.where(depth < 1, 1.2 - distance / 25, 0), "png16", "in a scale of its own"),
        (np.where(depth < 1, 1.5 + 20.5 * depth, 22), "npy", "in a scale of its own"),
        (depth ** (1 / 2.2), "npy", "a gamma of 2.2"),
        ((depth - depth.min()) / np.ptp(depth), "png8", "scaled for display"),
        (depth_of(glm_frame(setup), samples=4), "raw", "MSAA"),
    ):
        result = diagnosed(demo, values, kind=kind)
        assert result["match"], result["text"]
        assert words in result["text"]


def moved(offset):
    return np.array(glm.translate(glm.vec3(*offset)))


def turned(pose, degrees, axis):
    return pose @ np.array(glm.rotate(math.radians(degrees), axis))


CAMERA_BUGS = {
    "field-of-view": (lambda s: {"fov_y": math.radians(45)}, "field of view is 45°"),
    "aspect": (lambda s: {"aspect": 4 / 3}, "The aspect is 1.33"),
    "missing-shift": (lambda s: {"shift": (0, 0)}, "Lens shift is left out"),
    "half-pixel": (lambda s: {"shift": np.add(s.shift, (1 / 256, 1 / 144))}, "half a pixel"),
    "clip-planes": (lambda s: {"near": 0.3, "far": 15}, "Near is 0.3, where Blender has 1.5"),
    "roll": (lambda s: {"pose": turned(s.pose, 12, (0, 0, 1))}, "rolled by 12"),
    "position": (lambda s: {"pose": moved((0.5, 0, 0)) @ s.pose}, "(3.5, 3.5, 8)"),
    "translation": (
        lambda s: {"pose": moved(-s.pose[:3, 3]) @ s.pose @ moved(s.pose[:3, 3])},
        "translation is -eye",
    ),
}


@pytest.mark.parametrize("cause", CAMERA_BUGS)
def test_a_bug_in_the_camera_is_named(demo, cause):
    setup, (change, words) = demo.setup(), CAMERA_BUGS[cause]
    result = diagnosed(demo, depth_of(glm_frame(replace(setup, **change(setup)))))
    assert result["causes"] == [cause], result["text"]
    assert words in result["text"]


def test_bugs_in_the_pipelines_state(demo):
    setup = demo.setup()
    frame, zero_to_one = glm_frame(setup), glm_frame(setup, zero_to_one=True)
    for wrong, cause in (
        (zero_to_one, "depth-range"),
        (replace(frame, viewport=(0, 0, 192, 108)), "viewport"),
        (replace(frame, scissor=(0, 0, 150, 90)), "viewport"),
    ):
        assert diagnosed(demo, depth_of(wrong))["causes"] == [cause]
    upside_down = depth_of(frame)[::-1]
    assert diagnosed(demo, upside_down)["causes"] == ["y-flip"]
    assert diagnosed(demo, upside_down, "--first-row", "bottom")["match"]


def test_two_bugs_in_linear_depth(demo):
    setup = replace(demo.setup(), fov_y=math.radians(35))
    result = diagnosed(demo, 100 * linear(depth_of(glm_frame(setup)), setup))
    assert result["causes"] == ["field-of-view", "unit-scale"]


def test_a_flip_does_not_hide_a_missing_object(demo):
    setup = demo.setup()
    setup.items = [item for item in setup.items if item.name != "Torus"]
    result = diagnosed(demo, depth_of(glm_frame(setup))[::-1])
    assert result["causes"] == ["object-missing", "y-flip"]
    assert "--first-row bottom" in result["text"]


def test_objects_are_named(demo):
    setup = demo.setup()
    items = {item.name: item for item in setup.items}
    items["Extra"] = replace(items["Cube"], model=moved((3, 2, 2)) @ np.diag([0.2, 0.2, 0.2, 1]))
    items["Sphere"].model = items["Sphere"].model @ np.diag([1.2, 1.2, 1.2, 1])
    del items["Torus"]
    result = diagnosed(demo, depth_of(glm_frame(replace(setup, items=list(items.values())))))
    assert {finding["cause"]: finding["objects"] for finding in result["findings"]} == {
        "object-missing": ["Torus"],
        "object-differs": ["Sphere"],
        "object-extra": [],
    }


def test_a_missing_object_is_not_taken_for_the_smaller_one_inside_it(demo):
    shell = bpy.data.objects["Cube"].copy()
    shell.name, shell.scale = "Shell", 1.02 * shell.scale
    bpy.context.scene.collection.objects.link(shell)
    setup = demo.setup()
    setup.items = [item for item in setup.items if item.name != "Shell"]
    (finding,) = diagnosed(demo, depth_of(glm_frame(setup)))["findings"]
    assert (finding["cause"], finding["objects"]) == ("object-missing", ["Shell"])


def test_transposed_model_matrices_are_named(demo):
    setup = demo.setup()
    for item in setup.items:
        item.model = item.model.T
    result = diagnosed(demo, depth_of(glm_frame(setup)))
    assert result["causes"] == ["transposed"], result["text"]
    assert "Cube" in result["findings"][0]["objects"]


def test_a_parent_that_is_left_out(demo):
    parent = bpy.data.objects["Cube"].parent = bpy.data.objects.new("Parent", None)
    bpy.context.scene.collection.objects.link(parent)
    without_parent = demo.setup()
    parent.location = -1, -1, 0.5
    (finding,) = diagnosed(demo, depth_of(glm_frame(without_parent)))["findings"]
    assert (finding["cause"], finding["objects"]) == ("object-differs", ["Cube"])
    assert "leaves out its parent's" in finding["message"]


def test_the_wrong_side_culled(demo):
    result = diagnosed(demo, depth_of(glm_frame(replace(demo.setup(), cull="front"))))
    assert "culls the front faces" in result["text"]


def test_the_depth_comparison_reversed(demo):
    frame = replace(glm_frame(demo.setup()), compare="greater", clear=0.0)
    assert diagnosed(demo, depth_of(frame))["causes"] == ["reversed-z"]


def test_back_faces_that_only_blender_culls(demo):
    # The cube's faces look inwards, so Blender sees through those in front.
    cube = bpy.data.objects["Cube"]
    cube.data.flip_normals()
    cube.data.materials.clear()
    cube.data.materials.append(bpy.data.materials.new("One-sided"))
    cube.data.materials[0].use_backface_culling = True
    setup = demo.setup()
    (finding,) = diagnosed(demo, depth_of(glm_frame(setup)), kind="png16")["findings"]
    assert (finding["cause"], finding["objects"]) == ("object-extra", ["Cube"])
    assert "Backface Culling" in finding["message"]


def test_missing_objects_over_a_floor_are_no_reversed_depth_test(demo, scene):
    scene.camera.location, scene.camera.rotation_euler = (0, 0, 12), (0.1, 0, 0)
    bpy.data.objects.remove(bpy.data.objects["Floor"])
    # The cube's bottom lies in this plane.
    bpy.ops.mesh.primitive_plane_add(size=50)
    setup = demo.setup()
    setup.items = [item for item in setup.items if item.name == "Plane"]
    assert diagnosed(demo, depth_of(glm_frame(setup)))["causes"] == ["object-missing"]


def test_a_wall_that_faces_the_engines_camera_is_not_its_background(demo):
    setup = demo.setup()
    cube = next(item for item in setup.items if item.name == "Cube")
    wall = setup.pose @ moved((0, 0.8, -3)) @ np.diag([3, 0.8, 0.1, 1])
    backdrop = turned(setup.pose @ moved((0, 0, -16)), 10, (0, 1, 0)) @ np.diag([30, 30, 0.1, 1])
    setup.items += [replace(cube, model=wall), replace(cube, model=backdrop)]
    assert diagnosed(demo, depth_of(glm_frame(setup)))["causes"] == ["object-extra"]


def test_a_floor_that_is_off_by_a_fraction_of_a_pixel_does_not_move_the_camera(demo):
    setup = demo.setup()
    floor = next(item for item in setup.items if item.name == "Floor")
    floor.model = moved((0, -0.008, 0)) @ floor.model
    result = diagnosed(demo, depth_of(glm_frame(setup)))
    assert result["match"], result["text"]
    assert "is moved" not in result["text"]


def test_an_aspect_where_a_level_floor_fills_most_of_the_picture(demo, scene):
    for name in ("Cube", "Sphere", "Torus", "Cone", "Suzanne"):
        bpy.data.objects.remove(bpy.data.objects[name])
    bpy.data.objects["Floor"].scale.xy = 10, 10
    for x, y in ((-1.6, -7), (1.2, -7.1), (-1.2, 7.1), (1.6, 7)):
        bpy.ops.mesh.primitive_cube_add(location=(x, y, 1), rotation=(0, 0, -0.8))
    scene.camera.location, scene.camera.rotation_euler = (0, -10.1, 4.96), (1.11, 0, 0)
    lens = scene.camera.data
    lens.lens, lens.shift_y, lens.clip_start, lens.clip_end = 50, 0, 0.1, 100
    setup = replace(demo.setup(), aspect=1.5)
    assert diagnosed(demo, depth_of(glm_frame(setup)), kind="png16")["causes"] == ["aspect"]


def test_meshes_without_their_modifiers(demo):
    setup = demo.setup()
    bpy.data.objects["Cube"].modifiers.new("Subdivision", "SUBSURF")
    (finding,) = diagnosed(demo, depth_of(glm_frame(setup)))["findings"]
    assert finding["objects"] == ["Cube"]
    assert "without modifiers" in finding["message"]


def test_an_object_that_is_only_covered_is_not_named(demo):
    setup = demo.setup()
    items = {item.name: item for item in setup.items}
    rug = moved((-1, 0.15, -4)) @ np.diag([3, 0.05, 5, 1])
    setup.items.append(replace(items["Cube"], model=rug))
    (finding,) = diagnosed(demo, depth_of(glm_frame(setup)))["findings"]
    assert (finding["cause"], finding["objects"]) == ("object-extra", [])


def test_bugs_in_the_read_back(demo):
    depth = depth_of(glm_frame(demo.setup()))
    padded = np.pad(depth, ((0, 0), (0, 64))).ravel()[: depth.size].reshape(depth.shape)
    for values, cause, words in (
        (padded, "viewport", "320 pixels apart in memory, and were read as 256"),
        (depth.T, "transposed", "rows and columns swapped"),
        (np.rint(depth * 255) / 255, "rounding", "rounded to 8 bits"),
        (2 * 1.5 * 22 / (23.5 - depth * 20.5), "depth-range", "2d - 1"),
        (np.minimum(depth, np.float32(0.93)), "clip-planes", "beyond"),
    ):
        result = diagnosed(demo, values, kind="npy")
        assert result["causes"] == [cause], result["text"]
        assert words in result["text"]


def test_a_buffer_whose_values_are_all_near_1_is_no_match(demo):
    result = diagnosed(demo, depth_of(glm_frame(replace(demo.setup(), near=1e-4))))
    assert result["causes"] == ["clip-planes"], result["text"]


def test_another_frame_and_another_camera(demo, scene):
    cube = bpy.data.objects["Cube"]
    for frame, x in ((1, 1.8), (6, 0)):
        cube.location.x = x
        cube.keyframe_insert("location", frame=frame)
    add_camera("Side", location=(9, 3, 2), rotation_euler=(1.45, 0, 1.5))
    scene.frame_set(3)
    frames = [
        depth_of(glm_frame(demo.setup(**view))) for view in ({"frames": "2"}, {"camera": "Side"})
    ]
    early, side = (diagnosed(demo, depth) for depth in frames)
    assert (early["causes"], side["causes"]) == (["frame"], ["camera"])
    assert "shows frame 2, and not frame 3" in early["text"]
    assert "shows camera 'Side'" in side["text"]
    assert bpy.context.scene.frame_current == 3
    assert (bpy.context.scene.camera.name, bpy.context.scene.render.resolution_x) == ("Camera", 256)


def test_a_time_between_two_frames(demo, scene):
    cube = bpy.data.objects["Cube"]
    for frame, x in ((1, 1.8), (12, -1)):
        cube.location.x = x
        cube.keyframe_insert("location", frame=frame)
    scene.frame_end = 12
    scene.frame_set(6, subframe=0.5)
    depth = depth_of(glm_frame(demo.setup()))
    scene.frame_set(3)
    result = diagnosed(demo, depth)
    assert result["causes"] == ["frame"]
    assert "about frame 6.5, and not frame 3" in result["text"]


def test_a_frame_that_differs_by_less_than_a_pixel(demo, scene):
    monkey = bpy.data.objects["Suzanne"]
    for frame in (1, 2):
        monkey.keyframe_insert("location", frame=frame)
        monkey.location.x += 0.012
    scene.frame_set(1)
    result = diagnosed(demo, depth_of(glm_frame(demo.setup(frames="2"))))
    assert "shows frame 2, and not frame 1" in result["text"]


def test_an_orthographic_camera(demo, scene):
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 10
    setup = demo.setup()
    assert diagnosed(demo, depth_of(glm_frame(setup)))["match"]
    wide = replace(setup, half_height=2 * setup.half_height)
    assert diagnosed(demo, depth_of(glm_frame(wide)))["causes"] == ["ortho-extent"]


def test_an_empty_dump_and_noise_get_no_made_up_cause(demo):
    empty = diagnosed(demo, np.ones((144, 256)))
    assert empty["causes"] == ["object-missing"]
    assert "nothing was drawn" in empty["text"]
    noise = diagnosed(demo, np.random.default_rng(0).random((144, 256)))
    assert (noise["causes"], noise["unexplained"]) == ([], ["depth"])
    mask = diagnosed(demo, np.tri(144, 256), kind="png8")
    assert (mask["causes"], mask["unexplained"]) == ([], ["depth"])


def test_the_task_page_shows_what_is_printed(demo, command, scene):
    scene.render.resolution_x, scene.render.resolution_y = 1920, 1080
    setup = replace(demo.setup(resolution="640x360"), near=0.1, far=100)
    setup.items = [item for item in setup.items if item.name != "Suzanne"]
    depth_of(glm_frame(setup))[::-1].tofile("depth_640x360.bin")
    line = code_blocks(PAGE, "sh")[0].removeprefix("clipspace")
    assert command(line, "--check") == (3, code_blocks(PAGE, "text")[0], "")
    red, green, _ = np.moveaxis(np.array(Image.open("comparison.png").convert("RGB"), int), 2, 0)
    missing = (red > 240) & (green < 110)
    assert missing[60:330, 1060:].mean() > 0.05 > missing[:, :1060].mean()
    assert not list(Path().glob("*.backup*"))


def test_the_operator_checks(demo):
    setup = demo.setup()
    right, wrong = (
        str(dump_files.write(demo.folder / name, depth_of(glm_frame(drawn)), "exr"))
        for name, drawn in (("right", setup), ("wrong", replace(setup, near=1)))
    )
    images = len(bpy.data.images)
    assert bpy.ops.clipspace.diagnose(depth=right, check=True) == {"FINISHED"}
    with pytest.raises(RuntimeError, match="Only their depth differs"):
        bpy.ops.clipspace.diagnose(depth=wrong, check=True)
    assert len(bpy.data.images) == images
