"""A real Blender on a virtual screen, with the built zip installed, worked by pointer and keys."""

import json
import os
import shutil
import socket
import subprocess
import textwrap
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from tests.project import ROOT, build

WIDTH, HEIGHT = 1600, 900
MODULE = "bl_ext.user_default.clipspace"

_PREFERENCES = """
import bpy
view = bpy.context.preferences.view
view.show_splash = view.show_tooltips = view.use_save_prompt = False
view.smooth_view = 0
bpy.context.preferences.system.viewport_aa = "FXAA"
bpy.ops.wm.save_userpref()
"""
_UNDER_POINTER = """
with C.temp_override(region=sidebar()):
    C.window_manager.clipboard = ""
    if bpy.ops.ui.copy_python_command_button.poll():
        bpy.ops.ui.copy_python_command_button()
    elif bpy.ops.ui.copy_data_path_button.poll():
        bpy.ops.ui.copy_data_path_button()
C.window_manager.clipboard
"""


def _aim(target, distance, turn):
    return f"""
view = C.region_data
view.view_perspective = "PERSP"
view.view_location, view.view_distance = {target}, {distance}
view.view_rotation = mathutils.Euler(np.radians({turn})).to_quaternion()
"""


class Installation:
    """Blender with user files of its own. CLIPSPACE_BLENDER names it, if it is not on the PATH."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.command = os.environ.get("CLIPSPACE_BLENDER") or shutil.which("blender")
        assert self.command, "Put Blender on the PATH, or name it in CLIPSPACE_BLENDER."
        (self.folder / "user").mkdir(parents=True)
        self.environment = os.environ | {"BLENDER_USER_RESOURCES": str(self.folder / "user")}
        self.environment.pop("PYTHONPATH", None)
        archive = build.build_zip(self.folder)
        install = "-c", "extension", "install-file", "-r", "user_default", "-e", archive
        self.demo = self.folder / "demo.blend"
        script = shutil.copy(ROOT / "examples" / "demo_scene.py", self.folder)
        set_up = "-b", "--python-exit-code", 1, "--python-expr", _PREFERENCES, "--python", script
        for arguments in (install, (*set_up, "--", self.demo)):
            done = self.run(*arguments)
            assert done.returncode == 0, done.stdout + done.stderr

    def run(self, *arguments, **environment):
        command = [self.command, *map(str, arguments)]
        settings = {"capture_output": True, "text": True, "timeout": 300}
        return subprocess.run(command, env=self.environment | environment, **settings)


class Window:
    """Positions are Blender's: pixels of the window, from its bottom left corner."""

    def __init__(self, installation, *arguments):
        self.folder = folder = installation.folder
        self.log, self._rows = folder / "blender.log", {}
        screen = "-screen", "0", f"{WIDTH}x{HEIGHT}x24"
        self._screen = subprocess.Popen(
            ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", *screen],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._display = f":{int(self._screen.stdout.readline())}"
        self._environment = installation.environment | {
            "DISPLAY": self._display,
            "CLIPSPACE_TEST_SOCKET": str(folder / "socket"),
            "PYTHONUNBUFFERED": "1",
        }
        script = shutil.copy(ROOT / "tests" / "gui" / "remote.py", folder)
        with socket.socket(socket.AF_UNIX) as server, self.log.open("w") as log:
            server.bind(str(folder / "socket"))
            server.listen()
            server.settimeout(120)
            place = "-p", "0", "0", str(WIDTH), str(HEIGHT)
            self._blender = subprocess.Popen(
                [installation.command, *place, *arguments, "--python", script],
                env=self._environment,
                stdout=log,
                stderr=log,
            )
            with server.accept()[0] as connection:
                connection.settimeout(120)
                self._stream = connection.makefile("rw")

    def close(self):
        for process in (self._blender, self._screen):
            process.terminate()
            process.wait()

    def __call__(self, code):
        """Run code in Blender, with C, D, scene and S (its settings), and give the last value."""
        print(json.dumps(textwrap.dedent(code)), file=self._stream, flush=True)
        line = self._stream.readline()
        assert line, f"Blender has ended:\n{self.log.read_text()[-3000:]}"
        answer = json.loads(line)
        assert "error" not in answer, answer["error"]
        return answer["value"]

    def settle(self, turns=3):
        """Each answer takes one turn of Blender's loop of events and redraws."""
        for _ in range(turns):
            time.sleep(0.01)
            self("None")

    def wait_for(self, code, seconds=60):
        deadline = time.monotonic() + seconds
        while not self(code):
            assert time.monotonic() < deadline, f"Still false: {code}"
            time.sleep(0.05)

    def send(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self._environment, check=True)
        self.settle()

    def move(self, x, y):
        self.send("mousemove", round(x), HEIGHT - 1 - round(y))

    def click(self, x, y):
        self.move(x + 1, y)
        self.move(x, y)
        self.send("click", 1)
        self.settle()

    def drag(self, start, end, release=True):
        self.move(start[0] + 1, start[1])
        self.move(*start)
        self.send("mousedown", 1)
        for point in np.linspace(start, end, 7)[1:]:
            self.move(*point)
        if release:
            self.send("mouseup", 1)

    def key(self, *keys):
        self.send("key", *keys)

    def screenshot(self):
        """Top row first, as RGB. Blender and the X server may each be a picture behind."""
        self.settle()
        shots = [ImageGrab.grab(xdisplay=self._display)]
        while len(shots) < 2 or (shots[-1] != shots[-2] and len(shots) < 20):
            self.settle()
            shots.append(ImageGrab.grab(xdisplay=self._display))
        return shots[-1]

    def colors(self):
        """The screen, indexed [y, x] as positions are."""
        return np.asarray(self.screenshot(), dtype=float)[::-1] / 255

    def open(self, path="", view=None):
        """Load a file with its layout, or else the start-up file, and show the Clipspace tab.

        `view` has the arguments of `look`. Setting it before the first redraw saves a redraw.
        """
        then = "C.space_data.show_region_ui = True\n" + (_aim(*view) if view else "")
        self(f"load({str(path)!r}, {then!r})")
        self.wait_for("not loading")
        self.settle()
        self.wait_for("sidebar().width > 1")
        self("sidebar().active_panel_category = 'Clipspace'; sidebar().tag_redraw()")
        self.settle()

    def buttons(self, across=0.5, first=()):
        """Move the pointer down the sidebar, and give each spot with its operator or setting."""
        x, y, width, height = self("r = sidebar(); r.x, r.y, r.width, r.height")
        scale = self("C.preferences.system.ui_scale")
        column = x + 12 * scale + across * (width - 48 * scale)
        for row in (*first, *range(y + height - 18, y, -round(17 * scale))):
            self.move(column, row)
            control = self(_UNDER_POINTER)
            self._rows[control] = row
            yield (column, row), control

    def find(self, button, across=0.5):
        last_seen = [row for control, row in self._rows.items() if button in control]
        for spot, control in self.buttons(across, last_seen):
            if button in control:
                return spot
        raise AssertionError(f"The sidebar has no {button}")

    def press(self, button, across=0.5, clipboard=""):
        """Finding a button uses the clipboard, so its text is passed in and out here."""
        spot = self.find(button, across)
        self(f"C.window_manager.clipboard = {clipboard!r}")
        self.click(*spot)
        self.copied = self("C.window_manager.clipboard")

    @contextmanager
    def panel(self, *names, closed=None):
        """With these panels open, such as "trace", and by default no others but their parents."""
        self(f"arrange({names!r}, {closed!r})")
        self.settle()
        try:
            yield
        finally:
            self("restore_panels()")
            self.settle()

    def texts(self, editor="VIEW_3D"):
        """The paragraphs and labelled values that Clipspace shows in an editor."""
        self(f"texts = drawn_texts({editor!r})")
        self.wait_for("texts")
        return self("__import__('sys').setprofile(None); texts")

    def screen_position(self, points):
        """Where the viewport shows points of the world."""
        matrix, x, y, width, height = self(
            "r = C.region; C.region_data.perspective_matrix, r.x, r.y, r.width, r.height"
        )
        clip = np.asarray(points) @ np.array(matrix)[:, :3].T + np.array(matrix)[:, 3]
        return (clip[..., :2] / clip[..., 3:] + 1) / 2 * (width, height) + (x, y)

    def look(self, target, distance, turn):
        """Aim the viewport. `turn` is Euler angles in degrees."""
        self(_aim(target, distance, turn))
        self.settle()
