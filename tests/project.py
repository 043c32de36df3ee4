"""The checkout: its scripts as modules, the code in its docs, and copies to install from."""

import importlib.util
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MANIFEST = tomllib.loads((ROOT / "blender_manifest.toml").read_text("utf-8"))

# Variables that hide graphics drivers on Linux. Blender takes either kind, so both have to go.
NO_OPENGL = {"__EGL_VENDOR_LIBRARY_FILENAMES": "none.json"}
NO_VULKAN = {"VK_DRIVER_FILES": "none.json", "VK_ICD_FILENAMES": "none.json"}
NO_DRIVER = NO_OPENGL | NO_VULKAN


def load_script(path):
    # The name "build" is taken by a folder and by a package on PyPI.
    spec = importlib.util.spec_from_file_location(f"script_{path.stem}", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M)


def copy_example(name, folder):
    ignored = shutil.ignore_patterns("node_modules", ".godot")
    return shutil.copytree(ROOT / "examples" / name, folder / name, ignore=ignored)


def run(*command, **settings):
    """The output of a command that has to succeed."""
    process = subprocess.run(command, capture_output=True, text=True, **settings)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


def copy_checkout(parent):
    folder = parent / "check out"
    for name in ("addon", "examples"):
        ignored = shutil.ignore_patterns("__pycache__", "node_modules", ".godot")
        shutil.copytree(ROOT / name, folder / name, ignore=ignored)
    for name in ("build.py", "blender_manifest.toml", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def python_of(version):
    commands = [
        command for command in build._python_commands(version) if build._succeeds(*command, "-V")
    ]
    assert commands, f"Put python{version} on the PATH, or install it with pyenv."
    return run(*commands[0], "-c", "import sys; print(sys.executable)").strip()


build = load_script(ROOT / "build.py")
