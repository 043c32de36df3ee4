"""Runs inside Blender: executes the code that a test sends, between two turns of the event loop."""

import ast
import itertools
import json
import os
import socket
import sys
import traceback

import bpy
import mathutils
import numpy as np

connection = socket.socket(socket.AF_UNIX)
connection.connect(os.environ["CLIPSPACE_TEST_SOCKET"])
connection.setblocking(False)
received = b""
arrangements, copies = itertools.count(), []


def viewport():
    """The first window's 3D viewport, as context members."""
    window = bpy.context.window_manager.windows[0]
    area = next((area for area in window.screen.areas if area.type == "VIEW_3D"), None)
    if not area:
        return {"window": window}
    region = next(region for region in reversed(area.regions) if region.type == "WINDOW")
    return {"window": window, "area": area, "region": region}


def sidebar():
    return next(region for region in viewport()["area"].regions if region.type == "UI")


def load(path, then):
    """Later, because loading frees the context that the test's code runs in."""

    def run():
        if path:
            bpy.ops.wm.open_mainfile(filepath=path, load_ui=True)
        else:
            bpy.ops.wm.read_homefile()
        execute(then)
        names["loading"] = False

    names["loading"] = True
    bpy.app.timers.register(run)


def panels():
    """The tab's panels, in the order of their registration."""
    ui = next(module for name, module in sys.modules.items() if name.endswith(".clipspace.ui"))
    classes = (cls for module in ui._MODULES for cls in getattr(module, "classes", ()))
    return [cls for cls in classes if issubclass(cls, ui.widgets.SidebarPanel)]


def swap(old, new):
    for cls in reversed(old):
        bpy.utils.unregister_class(cls)
    for cls in new:
        bpy.utils.register_class(cls)
    sidebar().tag_redraw()


def arrange(opened, closed):
    """Python cannot open a panel, so copies that start open or closed take the panels' place."""
    originals, suffix = {panel.__name__: panel for panel in panels()}, f"_{next(arrangements)}"
    wanted = [f"CLIPSPACE_PT_{name}" for name in opened]
    for name in wanted:
        wanted += filter(None, [getattr(originals[name], "bl_parent_id", "")])
    for name, panel in originals.items():
        members = {key: value for key, value in vars(panel).items() if key != "bl_rna"}
        if name in wanted:
            members["bl_options"] = set()
        elif closed is None or name.removeprefix("CLIPSPACE_PT_") in closed:
            members["bl_options"] = {"DEFAULT_CLOSED"}
        if "bl_parent_id" in members:
            members["bl_parent_id"] += suffix
        copies.append(type(name + suffix, panel.__bases__, members))
    swap(panels(), copies)


def restore_panels():
    swap(copies, panels())
    copies.clear()


def drawn_texts(editor):
    """The paragraphs and labelled values that a redraw of such editors shows.

    `UILayout.introspect` would give more, but Blender 5.2 on Python 3.14 crashes after it.
    """
    texts = []

    def listen(frame, event, _):
        given = {"paragraph": "text", "facts": "rows"}.get(frame.f_code.co_name)
        if event == "call" and given and bpy.context.area.type == editor:
            texts.append(frame.f_locals[given])

    sys.setprofile(listen)
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()
    return texts


names = {
    "drawn_texts": drawn_texts,
    "arrange": arrange,
    "restore_panels": restore_panels,
    "load": load,
    "bpy": bpy,
    "np": np,
    "mathutils": mathutils,
    "viewport": viewport,
    "sidebar": sidebar,
}


def execute(code):
    """The value of the last statement, if that is an expression."""
    tree = ast.parse(code)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.Constant(None)
    with bpy.context.temp_override(**viewport()):
        scene = bpy.context.scene
        names.update(C=bpy.context, D=bpy.data, scene=scene, S=getattr(scene, "clipspace", None))
        exec(compile(tree, "<test>", "exec"), names)
        expression = ast.fix_missing_locations(ast.Expression(last))
        return eval(compile(expression, "<test>", "eval"), names)


def plain(value):
    return value.tolist() if hasattr(value, "tolist") else list(value)


def serve():
    global received
    try:
        more = connection.recv(1 << 20)
    except BlockingIOError:
        return 0.005
    if not more:
        os._exit(0)
    received += more
    if received.endswith(b"\n"):
        code, received = json.loads(received), b""
        try:
            answer = json.dumps({"value": execute(code)}, default=plain)
        except Exception:
            answer = json.dumps({"error": traceback.format_exc()})
        connection.setblocking(True)
        connection.sendall(answer.encode() + b"\n")
        connection.setblocking(False)
    return 0.005


bpy.app.timers.register(serve, persistent=True)
