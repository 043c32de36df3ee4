"""The zip, and what `build.py` sets up, each from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import bpy
import pytest
from PIL import Image

from tests.project import MANIFEST, build, copy_checkout, python_of, run

LINUX_ONLY = pytest.mark.skipif(sys.platform != "linux", reason="arranges a Linux machine")


@pytest.fixture
def checkout(tmp_path):
    yield copy_checkout(tmp_path)
    shutil.rmtree(tmp_path / "check out" / "build", ignore_errors=True)


def test_the_zip_needs_no_package_to_build_and_blender_accepts_it(checkout, tmp_path):
    path = Path(run(sys.executable, "-I", "-S", checkout / "build.py").strip())
    assert path.parent.samefile(checkout / "dist")
    assert path.read_bytes() == build.build_zip(tmp_path).read_bytes()
    with zipfile.ZipFile(path) as archive:
        assert {"__init__.py", "blender_manifest.toml", "LICENSE"} < set(archive.namelist())
        (owner,) = tomllib.loads(archive.read("blender_manifest.toml").decode())["copyright"]
    assert re.fullmatch(rf"\d{{4}}(-\d{{4}})? {MANIFEST['maintainer']}", owner)
    validator = next(Path(bpy.utils.resource_path("LOCAL")).rglob("blender_ext.py"))
    assert "Success" in run(sys.executable, validator, "validate", path)


def test_a_benchmark_gets_its_folder_from_where_the_user_is(checkout, tmp_path, monkeypatch, capfd):
    (checkout / "benchmarks").mkdir()
    (checkout / "benchmarks" / "__init__.py").touch()
    script = 'import sys\nif __name__ == "__main__": print(*sys.argv[1:])'
    (checkout / "benchmarks" / "scenes.py").write_text(script)
    (tmp_path / "files").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(build, "ROOT", checkout)
    monkeypatch.setattr(build, "_environment", lambda _: sys.executable)
    build.main(["benchmark", "scenes", "files", "7"])
    assert capfd.readouterr().out.strip() == f"{tmp_path / 'files'} 7"
    with pytest.raises(SystemExit, match=r"no benchmark named 'scene'\. Choose from: scenes\."):
        build.main(["benchmark", "scene"])


def check_demo(said):
    matrices, picture = (Path(line.partition(": ")[2]) for line in said.splitlines()[-2:])
    assert len(json.loads(matrices.read_text("utf-8"))["views"][0]["objects"]) == 6
    assert Image.open(picture).width == 1600


@LINUX_ONLY
@pytest.mark.install
def test_the_demo_finds_a_python_with_a_wheel_and_names_missing_libraries(checkout, tmp_path):
    demo = python_of("3.12"), "-I", "-S", checkout / "build.py", "demo"
    environment = os.environ | {"UV_PYTHON_DOWNLOADS": "never"}
    check_demo(run(*demo, cwd=tmp_path, env=environment))
    (tmp_path / "libXi.so.6").touch()
    environment["LD_LIBRARY_PATH"] = str(tmp_path)
    done = subprocess.run(demo, capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert re.search(r"libXi\.so\.6.* apt install .*libxi6", done.stderr)
    assert "Installing" not in done.stdout


@LINUX_ONLY
@pytest.mark.install
def test_uv_gets_a_python_where_none_has_a_wheel(checkout, tmp_path):
    # The download is a local archive of the Python that runs this test.
    major, minor, patch = sys.version_info[:3]
    program = tmp_path / "python" / "bin" / f"python{major}.{minor}"
    program.parent.mkdir(parents=True)
    shutil.copy(os.path.realpath(sys.executable), program)
    library = Path("lib", program.name)
    ignored = shutil.ignore_patterns("site-packages", "test", "__pycache__", "*.a")
    shutil.copytree(sys.base_prefix / library, tmp_path / "python" / library, ignore=ignored)
    with tarfile.open(tmp_path / "python.tar.gz", "w:gz", compresslevel=1) as archive:
        archive.add(tmp_path / "python", "python")
    download = {
        "name": "cpython", "os": "linux", "libc": "gnu", "arch": {"family": "x86_64"},
        "major": major, "minor": minor, "patch": patch, "prerelease": "", "sha256": None,
        "url": (tmp_path / "python.tar.gz").as_uri(),
    }  # fmt: skip
    (tmp_path / "downloads.json").write_text(json.dumps({"local": download}))
    bare = os.environ | {
        "PATH": str(tmp_path / "nothing"),
        "PYENV_ROOT": str(tmp_path / "nothing"),
        "UV_PYTHON_DOWNLOADS_JSON_URL": str(tmp_path / "downloads.json"),
        "UV_PYTHON_INSTALL_DIR": str(tmp_path / "fetched"),
        "UV_PYTHON_PREFERENCE": "only-managed",
    }
    make = f"import build; build._make_environment({{'{major}.{minor}': build.ROOT / 'made'}})"
    command = python_of("3.12"), "-c", make
    refused = bare | {"UV_PYTHON_DOWNLOADS": "never"}
    done = subprocess.run(command, capture_output=True, text=True, cwd=checkout, env=refused)
    assert done.returncode == 1
    assert done.stderr.endswith("Install it yourself, and run this again.\n")
    run(*command, cwd=checkout, env=bare | {"UV_PYTHON_DOWNLOADS": "automatic"})
    said = run(checkout / "made/bin/python", "-c", "import pip, sys; print(sys.base_prefix)")
    assert Path(said.strip()).parent == tmp_path / "fetched"


@LINUX_ONLY
@pytest.mark.gui
def test_the_demo_on_a_machine_without_a_wheel(checkout, blender_on_the_path):
    script = "import build; build._BPY_PYTHONS = (); build.demo()"
    check_demo(run(python_of("3.12"), "-c", script, cwd=checkout, env=blender_on_the_path))
