"""Starting the GPU in background mode, where a missing driver kills the process that tries."""

from __future__ import annotations

import inspect
import os
import subprocess
import sys
import tempfile
from functools import cache
from itertools import pairwise, takewhile

import bpy

from ..core.errors import ClipspaceError
from .rendering import helper_render

_READY = "clipspace-gpu-ready"
_TIMEOUT = 120
_GPU_FLAGS = ("--gpu-backend", "--gpu-device")


def _start() -> None:
    """Runs in the trial process too, as source text, so it imports what it needs."""
    import bpy
    import gpu

    if hasattr(gpu, "init"):
        gpu.init()
    else:
        # Before gpu.init, only a first render on the GPU makes a context.
        scene = bpy.data.scenes.new("Clipspace")
        data = bpy.data.cameras.new("Clipspace")
        scene.camera = bpy.data.objects.new("Clipspace", data)
        scene.render.engine, scene.render.resolution_percentage = "BLENDER_WORKBENCH", 1
        try:
            bpy.ops.render.render(scene=scene.name)
        finally:
            bpy.data.batch_remove([scene.camera, scene, data])
    gpu.types.GPUOffScreen(4, 4).free()


def _same_gpu() -> list[str]:
    """Flags that give another Blender this one's back end. Flags outrank the preferences."""
    chosen = {"--gpu-backend": bpy.context.preferences.system.gpu_backend.lower()}
    own = takewhile(lambda word: word not in ("--", "-c", "--command"), sys.argv)
    chosen |= {flag: value for flag, value in pairwise(own) if flag in _GPU_FLAGS}
    return [word for pair in chosen.items() for word in pair]


def _starts_elsewhere() -> bool:
    script = f"{inspect.getsource(_start)}\n_start()\nprint({_READY!r}, flush=True)"
    # The bpy module has no executable of its own.
    command = [sys.executable, "-c", script]
    if bpy.app.binary_path:
        command = [
            bpy.app.binary_path,
            "--background",
            "--factory-startup",
            *_same_gpu(),
            "--python-expr",
            script,
        ]
    # A crash leaves its log and its temporary folder in here.
    with tempfile.TemporaryDirectory(prefix="clipspace-") as folder:
        environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), folder)
        try:
            trial = subprocess.run(
                command,
                capture_output=True,
                stdin=subprocess.DEVNULL,
                env=environment,
                timeout=_TIMEOUT,
            )
        except (OSError, subprocess.TimeoutExpired):
            return False
    return _READY.encode() in trial.stdout.splitlines()


@cache
def require_gpu() -> None:
    """Make the `gpu` module usable, after a separate process has shown that it is safe."""
    if not bpy.app.background:
        return
    if not _starts_elsewhere():
        raise ClipspaceError(
            "Blender finds no graphics driver here, so the GPU cannot be used. "
            "Install one (Mesa's software driver will do), or use --device cpu."
        )
    with helper_render():
        _start()


def has_gpu() -> bool:
    """Whether there is one. If so, the `gpu` module is usable."""
    try:
        require_gpu()
    except ClipspaceError:
        return False
    return True
