"""What a redraw costs in a real window. It needs what the GUI tests need."""

import tempfile

from benchmarks.measuring import print_table
from tests.gui.window import MODULE, Installation, Window

# Wraps every callback of the overlay and of the open panels, and adds up their time.
_STOPWATCHES = f"""
import sys, time, types
ui, spent = sys.modules["{MODULE}.ui"], {{}}

def watch(owner, name, part):
    function = getattr(owner, name)
    def timed(*arguments):
        start = time.perf_counter()
        result = function(*arguments)
        spent[part] = spent.get(part, 0) + time.perf_counter() - start
        return result
    # Blender passes a method as many arguments as it names.
    if name == "poll":
        owner.poll = classmethod(lambda _, context: timed(context))
    else:
        setattr(owner, name, (lambda a, b: timed(a, b)) if isinstance(owner, type) else timed)

for name in ("draw_in_world", "draw_labels"):
    watch(ui.viewport.overlay, name, "overlay")
for name in ("poll", "draw_prepare"):
    watch(ui.viewport.clip_gizmos.CLIPSPACE_GGT_planes, name, "overlay")
watch(ui.widgets.SidebarPanel, "draw", "panel")

# A software driver rasterises inside the draw calls, so their time is kept apart.
sketch, captions = ui.viewport.sketch, ui.viewport.captions

def watched_batch(*arguments, make=sketch.batch_for_shader):
    batch = types.SimpleNamespace(draw=make(*arguments).draw)
    watch(batch, "draw", "driver")
    return batch

sketch.batch_for_shader = captions.batch_for_shader = watched_batch
captions.blf = types.SimpleNamespace(**vars(captions.blf))
watch(captions.blf, "draw", "driver")

def redraw():
    spent.clear()
    bpy.ops.wm.redraw_timer(type="DRAW_WIN_SWAP", iterations=1)
    spent["overlay"] -= spent["driver"]
    return dict(spent)

def draw_calls():
    calls = []
    sys.setprofile(lambda _, event, called: event == "c_call" and calls.append(called.__qualname__))
    redraw()
    sys.setprofile(None)
    return sum(name.startswith("GPUBatch.draw") for name in calls)
"""


def _add(window: Window, count: int, data: str) -> None:
    window(f"""
        random = np.random.default_rng(0)
        for number in range({count}):
            made = D.objects.new(f"Extra {{number:05}}", {data})
            made.location, made.rotation_euler = random.uniform(-30, 30, (2, 3))
            scene.collection.objects.link(made)
    """)
    window.settle()


def measure(window: Window, name: str) -> tuple[str, ...]:
    medians = window("""
        runs = [redraw() for _ in range(41 if len(D.objects) < 2000 else 15)]
        [np.median([run[part] for run in runs]) for part in ("overlay", "driver", "panel")]
    """)
    return name, *(f"{seconds * 1000:.2f} ms" for seconds in medians), str(window("draw_calls()"))


def main(installation: Installation) -> None:
    rows = [("Scene", "Overlay, Python", "Overlay, driver", "Default panel", "Draw calls")]
    window = Window(installation)
    try:
        window(_STOPWATCHES)
        for name, count, data in (
            ("10 objects", 3, "D.meshes['Cube']"),
            ("10,000 objects", 9993, "D.meshes['Cube']"),
            ("10 cameras", 9, "scene.camera.data"),
            ("1,000 cameras", 999, "scene.camera.data"),
        ):
            window.open(installation.demo)
            _add(window, count, data)
            which = "all" if "cameras" in name else "current"
            window(f"S.frustum.show, S.frustum.cameras = True, {which!r}")
            rows.append(measure(window, name))
        print_table(rows, window("bpy.app.version_string"))
    finally:
        window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Installation(folder))
