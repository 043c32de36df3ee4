"""What the command does with the .blend file that it is given."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import bpy
import pytest

from tests.scenes import add_cube


def test_a_file_that_opens_with_an_error_is_used(scene, command, tmp_path):
    library = tmp_path / "library.blend"
    bpy.data.libraries.write(str(library), {add_cube().data})
    with bpy.data.libraries.load(str(library), link=True) as (there, here):
        here.meshes = there.meshes
    scene.collection.objects.link(bpy.data.objects.new("Linked", here.meshes[0]))
    library.write_bytes(library.read_bytes()[:2000])
    status, _, err = command("export scene.blend -o out.json --objects Cube")
    assert status == 0
    assert re.match(r"clipspace: warning: Blender opened the file, but reports: .*library", err)
    assert json.loads(Path("out.json").read_text())["views"][0]["objects"][0]["name"] == "Cube"
    status, _, err = command("import out.json --into scene.blend -o both.blend")
    assert (status, "but reports" in err) == (0, True)


def test_a_file_that_was_open_and_is_now_damaged_is_not_used(command):
    assert command("export scene.blend -o out.json")[0] == 0
    Path("scene.blend").write_bytes(Path("scene.blend").read_bytes()[:2000])
    status, _, err = command("export scene.blend -o out.json")
    assert (status, "cut short" in err) == (1, True)


@pytest.mark.parametrize("name", ["scene.blend1", "SCENE.BLEND", "no extension", "ü 日本 #1.blend"])
def test_a_file_is_known_by_its_content(command, name):
    assert command("export scene.blend -o expected.json --all")[0] == 0
    Path("scene.blend").rename(name)
    assert command("export -o out.json --all", name)[0] == 0
    actual, expected = (
        json.loads(Path(f"{stem}.json").read_bytes()) for stem in ("out", "expected")
    )
    assert actual["views"] == expected["views"]


def test_a_checkout_without_its_large_files(command):
    Path("scene.blend").write_text("version https://git-lfs.github.com/spec/v1\nsize 5\n")
    status, _, err = command("export scene.blend -o out.json")
    assert (status, err.endswith("git lfs pull\n")) == (1, True)


def test_a_file_from_a_newer_blender_names_the_flag(scene, command, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"), compress=False)
    content = Path("scene.blend").read_bytes()
    # The header ends in the version, as 402 or 0503.
    Path("newer.blend").write_bytes(re.sub(rb"(v0?)\d\d\d", rb"\g<1>901", content, count=1))
    status, _, err = command("trace newer.blend --point 0 0 0")
    assert status == 0
    assert re.fullmatch(r"clipspace: warning: The file is from Blender 9\.1, .* --blender\.\n", err)
    # Blender 5 changed the header's form, as a later one may again.
    Path("newer.blend").write_bytes(b"BLENDER21-07v0901" + content[17:])
    status, _, err = command("trace newer.blend --point 0 0 0")
    assert status == 1
    assert re.fullmatch(r"clipspace: .* from a newer Blender\. .* --blender\.\n", err)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("export scene.blend -o out.json", "out.json"),
        ("export scene.blend -o out.npz", "out.npz"),
        ("export scene.blend -o out.yml --format opencv", "out.yml"),
        ("export scene.blend -o . --format colmap", "images.txt"),
        ("depth scene.blend -o . --no-preview", "0001.linear.exr"),
        ("depth scene.blend -o . --no-preview --format npy", "0001.json"),
        ("import camera.json --into scene.blend -o out.blend", "out.blend"),
    ],
)
def test_no_verb_writes_over_the_file_that_it_reads(command, line, name, link):
    command("export scene.blend -o camera.json")
    before = Path("scene.blend").read_bytes()
    link("scene.blend", name)
    status, out, err = command(line)
    assert (status, out) == (1, "")
    assert re.fullmatch(r"clipspace: Cannot write .*would overwrite .* \.blend file.*\n", err)
    assert Path("scene.blend").read_bytes() == Path(name).read_bytes() == before
    assert sorted(os.listdir()) == sorted(["camera.json", "scene.blend", name])


@pytest.mark.parametrize("kind", ["liquid", "smoke"])
def test_a_fluid_gives_one_warning_and_no_crash(tmp_path, kind):
    # In processes of their own: one that has met a fluid aborts when it opens another file.
    make = (
        f"import bpy, os, sys; bpy.ops.object.quick_{kind}();"
        "bpy.context.object.modifiers[0].domain_settings.resolution_max = 8;"
        "bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1]); os._exit(0)"
    )
    (temporary := tmp_path / "temporary").mkdir()
    settings = {"capture_output": True, "text": True, "cwd": tmp_path}
    python, scene_file = sys.executable, tmp_path / "fluid.blend"
    elsewhere = os.environ | {"TMPDIR": str(tmp_path)}
    subprocess.run([python, "-c", make, scene_file], check=True, env=elsewhere, **settings)
    line = [python, "-m", "clipspace", "export", scene_file, "-o", "a.json", "--all"]
    line += ["--frames", "1-3"]
    done = subprocess.run(line, env=os.environ | {"TMPDIR": str(temporary)}, **settings)
    assert (done.returncode, os.listdir(temporary)) == (0, [])
    assert (done.stderr.count("cannot simulate fluids"), "Traceback" in done.stderr) == (1, False)
    script = (
        "import bpy, clipspace, os, sys; bpy.ops.wm.open_mainfile(filepath=sys.argv[1])\n"
        "try: print(len(clipspace.capture(all=True).views), 'view', flush=True)\n"
        "except clipspace.ClipspaceError as error: print(error, flush=True)\n"
        "os._exit(0)"
    )
    done = subprocess.run([python, "-c", script, scene_file], check=True, env=elsewhere, **settings)
    assert {"liquid": "1 view", "smoke": "the smoke of 'Smoke Domain'"}[kind] in done.stdout
