"""Fixtures for all tests. bpy is real, and is only imported by the tests that need it."""

import atexit
import json
import os
import shutil
import sys
import tempfile
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

FLAGS = ("engines", "gui", "install", "renderers")

# Before bpy is imported, so that presets and extensions never reach the user's own folders.
_user_files = tempfile.TemporaryDirectory(prefix="clipspace-tests-")
os.environ["BLENDER_USER_RESOURCES"] = _user_files.name

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    for flag in FLAGS:
        parser.addoption(f"--{flag}", action="store_true", help=f"also run the tests marked {flag}")


def pytest_collection_modifyitems(config, items):
    absent = [flag for flag in FLAGS if not config.getoption(flag)]
    left_out = [item for item in items if any(map(item.get_closest_marker, absent))]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


def pytest_sessionfinish(exitstatus):
    # The 4.x wheels crash or hang at exit once Blender's glTF exporter has run, which would hide
    # the tests' result. test_command_line.py checks how Clipspace's own processes end.
    if "bpy" in sys.modules and sys.modules["bpy"].app.version < (5, 0):
        atexit.register(os._exit, exitstatus)
        for step in (sys.stdout.flush, _user_files.cleanup):
            atexit.register(step)


@cache
def _has_driver():
    """It also starts the GPU, for the tests that use it directly."""
    import bpy  # noqa: F401

    from clipspace import ClipspaceError
    from clipspace.scene.gpu_start import require_gpu

    try:
        require_gpu()
    except ClipspaceError:
        return False
    return True


def pytest_runtest_setup(item):
    if item.get_closest_marker("driver") and not (_has_driver() or item.config.option.engines):
        pytest.skip("there is no graphics driver")


@pytest.fixture(scope="session")
def add_on():
    import bpy  # noqa: F401

    import clipspace

    clipspace.register()
    yield clipspace
    clipspace.unregister()


@pytest.fixture
def scene(add_on):
    """An empty 320x180 scene with a camera at (0, -5, 0) that looks along +Y."""
    from tests import scenes

    return scenes.new_scene()


@pytest.fixture
def export(scene, tmp_path):
    """Export with the operator, and give the JSON."""
    import bpy

    def run(**options):
        path = tmp_path / "export.json"
        assert bpy.ops.clipspace.export(filepath=str(path), **options) == {"FINISHED"}
        return json.loads(path.read_text("utf-8"))

    return run


@pytest.fixture
def command(scene, tmp_path, capsys, monkeypatch):
    """Save scene.blend, run a command line in its folder, and give (status, out, err)."""
    import bpy

    from clipspace.cli import run

    monkeypatch.chdir(tmp_path)

    def run_words(line, *more):
        if not (tmp_path / "scene.blend").exists():
            bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
        capsys.readouterr()
        status = run([*line.split(), *map(str, more)], inside_blender=False)
        return status, *capsys.readouterr()

    return run_words


@pytest.fixture
def blender():
    """The real Blender of the tests that are marked gui."""
    path = os.environ.get("CLIPSPACE_BLENDER") or shutil.which("blender")
    assert path, "Put Blender on the PATH, or name it in CLIPSPACE_BLENDER."
    return path


@pytest.fixture
def blender_on_the_path(blender, tmp_path_factory):
    """An environment in which it is the command `blender`."""
    folder = tmp_path_factory.mktemp("bin")
    (folder / "blender").symlink_to(blender)
    return os.environ | {"PATH": os.pathsep.join([str(folder), *os.get_exec_path()])}
