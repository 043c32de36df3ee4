"""Headless Chromium, on a folder served to this machine alone."""

import base64
import io
import json
import os
import queue
import signal
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from PIL import Image

FLAGS = (
    "--headless", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-first-run",
    "--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader",
    "--enable-features=Vulkan", "--use-vulkan=swiftshader",
    "--disable-quic", "--disable-background-networking", "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)  # fmt: skip


@contextmanager
def _chromium(folder, page, *flags):
    """Gives the process, and a queue of the JSON that the page posts."""
    posted = queue.Queue()

    class Handler(SimpleHTTPRequestHandler):
        def do_POST(self):
            posted.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def do_PUT(self):
            """Stands for an export while the page is open: next.glb becomes shot.glb."""
            (folder / "next.glb").replace(folder / "shot.glb")
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            """The page polls its files twice a second."""

    with (
        ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/{page}"
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        command = ["chromium", *FLAGS, *flags, *as_root, f"--user-data-dir={profile}", address]
        browser = subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)
        try:
            yield browser, posted
        finally:
            with suppress(ProcessLookupError):
                os.killpg(browser.pid, signal.SIGKILL)
            browser.wait()
            server.shutdown()


def visit(folder, page):
    """Open a page, and give the JSON that it posts."""
    with _chromium(folder, page) as (_, posted):
        result = posted.get(timeout=180)
    assert "error" not in result, result["error"]
    return result


def screenshot(folder, page, size):
    path = folder / "screenshot.png"
    flags = f"--screenshot={path}", "--window-size={},{}".format(*size), "--virtual-time-budget=900"
    with _chromium(folder, page, *flags) as (browser, _):
        browser.wait(180)
    return Image.open(path)


def picture(data_url):
    file = io.BytesIO(base64.b64decode(data_url.partition(",")[2]))
    return np.array(Image.open(file).convert("RGB")).astype(int)
