"""Where Blender is installed."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterator
from glob import escape, glob
from pathlib import Path

from ..core.errors import ClipspaceError

# It starts blender.exe without a console, and is the only way into the Microsoft Store's Blender.
_LAUNCHER = "blender-launcher.exe"
_IN_BUNDLE = "Contents/MacOS/Blender"
_ON_STEAM = "Steam/steamapps/common/Blender"
# For each system: a folder that may hold ~ or a variable, and a pattern within it.
_PLACES = {
    "win32": (
        ("$ProgramFiles", "Blender Foundation/Blender*/blender.exe"),
        ("${ProgramFiles(x86)}", f"{_ON_STEAM}/blender.exe"),
        ("~", "scoop/apps/blender/current/blender.exe"),
        ("$LOCALAPPDATA", f"Microsoft/WindowsApps/{_LAUNCHER}"),
    ),
    "darwin": (
        ("/Applications", f"Blender*.app/{_IN_BUNDLE}"),
        ("~/Applications", f"Blender*.app/{_IN_BUNDLE}"),
        ("~/Library/Application Support", f"{_ON_STEAM}/Blender.app/{_IN_BUNDLE}"),
    ),
    "linux": (
        ("~", "[Bb]lender*/blender"),
        ("/opt", "[Bb]lender*/blender"),
        ("/usr/local", "[Bb]lender*/blender"),
        ("/snap/bin", "blender"),
        ("~/.local/share", f"{_ON_STEAM}/blender"),
        ("~/.local/share", "flatpak/exports/bin/org.blender.Blender"),
        ("/var/lib", "flatpak/exports/bin/org.blender.Blender"),
    ),
}


def _numbers(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def installed_blenders(system: str = sys.platform) -> Iterator[Path]:
    """The one on the PATH, then those in the usual places, each place's newest first."""
    if on_path := shutil.which("blender"):
        yield Path(on_path).absolute()
    for folder, pattern in _PLACES.get(system, _PLACES["linux"]):
        start = escape(os.path.expanduser(os.path.expandvars(folder)))
        names = sorted(glob(f"{start}/{pattern}"), key=_numbers, reverse=True)
        yield from (Path(name) for name in names if shutil.which(name))


def is_launcher(program: Path) -> bool:
    return program.name.lower() == _LAUNCHER


def named_blender(name: str) -> Path:
    """The program that a user means: by its path, its folder or bundle, or its name on the PATH."""
    command = os.path.expanduser(name)
    given = Path(command).absolute()
    inside = (_IN_BUNDLE, "blender.exe", "blender", _LAUNCHER)
    for candidate in (command, str(given), *(str(given / part) for part in inside)):
        if match := shutil.which(candidate):
            program = Path(match).absolute()
            # An ordinary installation has the real program beside the launcher.
            if is_launcher(program) and shutil.which(str(program.with_name("blender.exe"))):
                return program.with_name("blender.exe")
            return program
    raise ClipspaceError(f"There is no program at {name!r}. Give --blender the path of Blender.")
