"""A glTF export in a real window, whose scene Blender's exporter switches for a moment."""

import pytest

from clipspace.formats.gltf.container import read_glb
from tests.gui.looking import confirm_file_dialog, open_file_dialog

pytestmark = pytest.mark.gui
# What a change of the window's scene could disturb.
STATE = """(
    C.window.scene.name, C.mode, C.region_data.view_perspective, C.space_data.camera.name,
    scene.frame_current, len(D.scenes), len(D.meshes), tuple(D.objects["Cube"].location),
)"""


def contents(path):
    """The names of the nodes, and the number of frames."""
    root = read_glb(path)[0]
    return {node["name"] for node in root["nodes"]}, len(root["extras"]["clipspace"]["views"])


def test_the_operator_export_on_save_and_a_collections_exporter(start_up, tmp_path):
    start_up(f"""
        cube = D.objects["Cube"]
        for frame in (1, 3):
            cube.location.x = frame
            cube.keyframe_insert("location", frame=frame)
        scene.frame_set(2)
        cube.location.x = 7  # An edit without a key.
        C.region_data.view_perspective = "CAMERA"
        bpy.ops.object.mode_set(mode="EDIT")
        S.export.filepath, S.export.frames = {str(tmp_path / "shot.glb")!r}, "1-3"
        S.export.all = True
    """)
    before, everything = start_up(STATE), ({"Camera", "Cube", "Light"}, 3)
    start_up.press("clipspace.export(", 0.25)
    open_file_dialog(start_up, tmp_path / "shot.glb")
    confirm_file_dialog(start_up)
    start_up.wait_for(f"__import__('os').path.exists({str(tmp_path / 'shot.glb')!r})")
    start_up.settle()
    assert (contents(tmp_path / "shot.glb"), start_up(STATE)) == (everything, before)

    (tmp_path / "shot.glb").unlink()
    start_up(f"bpy.ops.wm.save_as_mainfile(filepath={str(tmp_path / 'shot.blend')!r}) and None")
    start_up("S.export.on_save = True")
    start_up.move(500, 500)
    start_up.key("ctrl+s")
    start_up.wait_for(f"__import__('os').path.exists({str(tmp_path / 'shot.glb')!r})")
    assert (contents(tmp_path / "shot.glb"), start_up(STATE)) == (everything, before)

    start_up("""
        with C.temp_override(collection=D.collections[0]):
            bpy.ops.collection.exporter_add(name="CLIPSPACE_FH_matrices")
        exporter = D.collections[0].exporters[0].export_properties
        exporter.filepath, exporter.frames = "//collection.glb", "1-3"
        bpy.ops.wm.collection_export_all() and None
    """)
    assert (contents(tmp_path / "collection.glb"), start_up(STATE)) == (everything, before)
