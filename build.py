"""Build, try and test Clipspace.

    python build.py                  write the extension's zip to dist/
    python build.py demo             run the main job on a new scene, into out/
    python build.py test [ARGS]      run the tests; ARGS go to pytest
    python build.py benchmark NAME   run benchmarks/NAME.py; `scenes` takes a folder after it

All but the first make a virtual environment in build/ and install what they need into it. If this
Python has no bpy wheel, they use another that is installed, or get one with uv.
"""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit("This needs Python 3.11 or newer.")

import tomllib

ROOT = Path(__file__).resolve().parent
# The Python versions for which pyproject.toml installs bpy, the one with the newest bpy first.
PYTHONS_WITH_BPY = {
    ("linux", "x86_64"): ("3.13", "3.11"),
    ("darwin", "arm64"): ("3.13", "3.11"),
    ("darwin", "x86_64"): ("3.11",),
    ("win32", "AMD64"): ("3.13", "3.11"),
    ("win32", "ARM64"): ("3.13",),
}
_THIS_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_BPY_PYTHONS = PYTHONS_WITH_BPY.get((sys.platform, platform.machine()), ())
_PIP_INSTALL = "-m", "pip", "install", "--quiet", "--disable-pip-version-check"


def build_zip(folder: Path) -> Path:
    """Write the extension's zip. The same sources give the same bytes on every system."""
    manifest = ROOT / "blender_manifest.toml"
    metadata = tomllib.loads(manifest.read_text("utf-8"))
    sources = {
        path.relative_to(ROOT / "addon").as_posix(): path for path in (ROOT / "addon").rglob("*.py")
    }
    sources |= {"blender_manifest.toml": manifest, "LICENSE": ROOT / "LICENSE"}
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{metadata['id']}-{metadata['version']}.zip"
    partial_path = path.with_suffix(".part")
    with zipfile.ZipFile(partial_path, "w") as archive:
        for name, source in sorted(sources.items()):
            entry = zipfile.ZipInfo(name, (1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, source.read_text("utf-8"), zipfile.ZIP_DEFLATED)
    return partial_path.replace(path)


def _run(*command: str | Path) -> None:
    if status := subprocess.call(command, cwd=ROOT):
        sys.exit(status)


def _succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _python_commands(version: str) -> Iterator[tuple[str | Path, ...]]:
    """Commands that may start this version of Python."""
    if version == _THIS_PYTHON:
        yield (sys.executable,)
    yield (f"python{version}",)
    yield "py", f"-{version}"
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    yield from ((python,) for python in sorted(pyenv.glob(f"versions/{version}.*/bin/python")))


def _uv_command() -> tuple[str | Path, ...]:
    if uv_path := shutil.which("uv"):
        return (uv_path,)
    folder = ROOT / "build" / "uv"
    if not _succeeds(sys.executable, "-m", "venv", folder):
        sys.exit(
            f"Python {_THIS_PYTHON} cannot make a virtual environment here. Install uv, or on "
            "Debian and Ubuntu: apt install python3-venv."
        )
    _run(_python_in(folder), *_PIP_INSTALL, "uv")
    return _python_in(folder), "-m", "uv"


def _make_environment(folders: dict[str, Path]) -> Path:
    """Find or make an environment with pip. `folders` maps Python versions to their folders."""
    for version, folder in folders.items():
        if _succeeds(_python_in(folder), "-c", "import pip"):
            return folder
        for python in _python_commands(version):
            if _succeeds(*python, "-c", "import ensurepip") and _succeeds(
                *python, "-m", "venv", folder
            ):
                return folder
    version, folder = next(iter(folders.items()))
    print(f"Getting Python {version} with uv.", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
    if subprocess.call([*_uv_command(), "venv", "--quiet", "--seed", "--python", version, folder]):
        sys.exit(f"uv could not get Python {version}. Install it yourself, and run this again.")
    return folder


def _environment(*groups: str) -> Path:
    """The Python of an environment with Clipspace as it is now, bpy and these dependency groups.

    CLIPSPACE_PYTHON and CLIPSPACE_PINS choose versions: "3.11" and "bpy==4.2.* numpy==1.24.*".
    """
    versions = sorted(_BPY_PYTHONS, key=lambda version: version != _THIS_PYTHON) or [_THIS_PYTHON]
    versions = os.environ.get("CLIPSPACE_PYTHON", "").split() or versions
    pins = os.environ.get("CLIPSPACE_PINS", "").split()
    # The engine packages need an older NumPy, so they get an environment of their own.
    variants = *pins, *(group for group in groups if group == "engines")
    suffix = "".join("-" + "".join(filter(str.isalnum, variant)) for variant in variants)
    folders = {version: ROOT / "build" / f"venv-{version}{suffix}" for version in versions}
    folder = _make_environment(folders)
    python, record = _python_in(folder), folder / "installed.txt"
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["dependency-groups"]
    packages = [package for group in groups for package in declared[group]]
    digest = hashlib.sha256()
    for path in sorted([*ROOT.glob("*.toml"), *(ROOT / "addon").rglob("*.py")]):
        digest.update(bytes(path) + path.read_bytes())
    needed = {digest.hexdigest(), *packages}
    if not (record.exists() and needed <= set(record.read_text().splitlines())):
        message = f"Installing into {folder.relative_to(ROOT)}."
        if _BPY_PYTHONS and not record.exists():
            message += " bpy is a download of a few hundred MB."
        print(message, flush=True)
        _run(python, *_PIP_INSTALL, "--no-compile", ROOT, *pins, *packages)
        record.write_text("\n".join(sorted(needed)))
    # If bpy cannot start, this names the system's packages that it needs.
    _run(python, "-m", "clipspace", "--version")
    return python


def demo() -> None:
    python, out = _environment(), ROOT / "out"
    out.mkdir(exist_ok=True)
    script, scene = ROOT / "examples" / "demo_scene.py", out / "demo.blend"
    if _BPY_PYTHONS:
        _run(python, script, scene)
    else:
        find = "from clipspace.cli.installed import *; print(next(installed_blenders(), ''))"
        blender = subprocess.check_output([python, "-c", find], text=True).strip()
        if not blender:
            sys.exit("This machine has no bpy wheel. Put Blender 4.2 or newer on the PATH.")
        settings = "--background", "--factory-startup", "--python-exit-code", "1"
        _run(blender, *settings, "--python", script, "--", scene)
    _run(python, "-m", "clipspace", "export", scene, "-o", out / "demo.json")
    _run(python, "-m", "clipspace", "depth", scene, "-o", out / "depth")
    print(f"Matrices: {out / 'demo.json'}\nDepth picture: {out / 'depth' / '0001.preview.png'}")


def test(arguments: list[str]) -> None:
    python = _environment("test", *(["engines"] if "--engines" in arguments else []))
    if not _BPY_PYTHONS:
        print("This machine has no bpy wheel, so only the maths is tested.", flush=True)
        arguments = ["-o", "testpaths=tests/core", *arguments]
    _run(python, "-m", "pytest", *arguments)


def benchmark(name: str, arguments: list[str]) -> None:
    scripts = sorted((ROOT / "benchmarks").glob("*.py"))
    names = [script.stem for script in scripts if '"__main__"' in script.read_text("utf-8")]
    if name not in names:
        sys.exit(f"There is no benchmark named {name!r}. Choose from: {', '.join(names)}.")
    # The benchmark runs in the checkout's root, so relative paths must be made absolute.
    words = (Path(word).absolute() if os.path.exists(word) else word for word in arguments)
    _run(_environment("test"), "-m", f"benchmarks.{name}", *words)


def main(arguments: list[str]) -> None:
    if not arguments:
        print(build_zip(ROOT / "dist"))
    elif arguments == ["demo"]:
        demo()
    elif arguments[0] == "test":
        test(arguments[1:])
    elif arguments[0] == "benchmark" and arguments[1:]:
        benchmark(arguments[1], arguments[2:])
    else:
        print(__doc__)
        sys.exit(0 if arguments[0] in ("-h", "--help") else 2)


if __name__ == "__main__":
    main(sys.argv[1:])
