"""What a job cannot put right gets a warning that is true, and that can be acted on."""

import bpy
import pytest

import clipspace
from tests.scene.conftest import both_devices, linear
from tests.scene.evaluation.test_render_graph import cloth, rigid_body, sinking_nodes
from tests.scenes import add_cube, add_wall, assign
from tests.setups import Nodes, add_material, in_group

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def cube(scene):
    assign(scene.render, resolution_x=32, resolution_y=18)
    return add_cube()


@pytest.mark.parametrize("simulate", [cloth, rigid_body, sinking_nodes])
def test_a_simulation_that_was_not_played(scene, cube, simulate, tmp_path):
    def height(**options):
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
        (view,) = clipspace.capture(objects="Cube", bounds=True, **options).views
        return view.objects.pixel_box[0, 1]

    simulate(assign(cube, scale=(0.3,) * 3))
    scene.frame_current = 8
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    with pytest.warns(UserWarning, match="played up to frame 8.*Give --frames 8"):
        unplayed = height()
    assert abs(height(frames=8) - unplayed) > 0.5


def missing_image(tmp_path):
    image = bpy.data.images.new("Leaf", 4, 4)
    return assign(image, source="FILE", filepath=str(tmp_path / "gone.png"))


@pytest.mark.parametrize("wrap", [lambda surface: surface, in_group])
@pytest.mark.parametrize("socket", ["Alpha", "Base Color"])
def test_a_missing_image_only_if_it_affects_depth(cube, tmp_path, socket, wrap):
    def surface(nodes):
        color = nodes("ShaderNodeTexImage", image=missing_image(tmp_path))["Color"]
        return nodes(
            "ShaderNodeBsdfPrincipled", {socket: nodes("ShaderNodeInvert", {1: color})[0]}
        )[0]

    add_material(cube, wrap(surface))
    if socket == "Alpha":
        with pytest.warns(UserWarning, match=r"gone\.png' is missing, .* of 'Cube' depends on it"):
            linear()
    else:
        assert linear().min() == pytest.approx(4)


@both_devices
def test_a_missing_image_that_a_modifier_reads(cube, tmp_path, device):
    texture = assign(bpy.data.textures.new("Bumps", "IMAGE"), image=missing_image(tmp_path))
    cube.modifiers.new("Bumps", "DISPLACE").texture = texture
    with pytest.warns(UserWarning, match=r"gone\.png' is missing"):
        linear(device=device)


@both_devices
def test_a_scene_in_which_nothing_renders(cube, device):
    cube.hide_render = True
    for job in (lambda: linear(device=device), lambda: clipspace.capture(all=True)):
        with pytest.warns(UserWarning, match="Nothing in the scene renders"):
            job()


def test_a_missing_library_is_named_by_its_path(cube, command, tmp_path):
    library = tmp_path / "assets" / "lib.blend"
    library.parent.mkdir()
    bpy.data.libraries.write(str(library), {add_wall("Wall", 10)})
    with bpy.data.libraries.load(str(library), link=True) as (_, wanted):
        wanted.objects = ["Wall"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    bpy.data.libraries[0].name = "lib.006"
    library.unlink()
    status, _, errors = command("export scene.blend -o out.json --all")
    assert (status, f"The linked file {str(library)!r} is missing" in errors) == (0, True)


def test_a_mesh_with_only_a_volume_shader(cube, tmp_path):
    nodes = Nodes(add_material(cube).node_tree)
    output = nodes.tree.get_output_node("ALL")
    nodes.tree.links.clear()
    nodes.feed(output.inputs["Volume"], nodes("ShaderNodeVolumeScatter")[0])
    with pytest.warns(UserWarning, match="'Cube', whose material has only a volume shader"):
        clipspace.capture(all=True, meshes=tmp_path / "meshes.glb")


@pytest.mark.parametrize("job", [lambda: clipspace.capture(all=True), linear])
def test_a_mesh_as_the_scenes_camera_is_refused(scene, cube, job):
    scene.camera = cube
    with pytest.raises(clipspace.ClipspaceError, match="The scene's camera is the mesh 'Cube'"):
        job()
