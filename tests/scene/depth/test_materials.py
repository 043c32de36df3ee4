"""Depth where volumes and materials are in the way."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clipspace
from tests import oracle
from tests.scene.conftest import both_devices, driver, linear
from tests.scenes import add, add_cube, add_wall, assign, cube_mesh, key
from tests.setups import add_material, by_side, in_group, instanced, with_alpha


@driver
def test_the_gpu_says_what_it_leaves_out(scene, command):
    add("Fog", bpy.data.volumes.new("Fog"))
    assert (
        "leaves out the volumes, hair or points of 'Fog'"
        in command("depth scene.blend -o out --device gpu --no-preview")[2]
    )


def shade(obj, kind, output):
    """Give an object a material with a new node on one output, and no surface if it is a volume."""
    material = bpy.data.materials.new("Material")
    if not material.node_tree:
        material.use_nodes = True
    tree = material.node_tree
    if output == "Volume":
        tree.links.clear()
    tree.links.new(tree.nodes.new(kind).outputs[0], tree.get_output_node("ALL").inputs[output])
    obj.data.materials.append(material)
    return material


@both_devices
@pytest.mark.parametrize("size", [1, 7], ids=["before the camera", "round the camera"])
def test_fog_leaves_no_holes(scene, depth, device, size):
    add_wall("Wall", 10)
    fog = add_cube("Fog", scale=(size,) * 3)
    shade(fog, "ShaderNodeVolumePrincipled", "Volume")
    assert_allclose(depth(device=device)("0001.linear.npy"), 10, rtol=1e-5)
    assert fog.visible_camera


@driver
def test_the_gpu_names_materials_that_change_depth(scene, command):
    shade(add_cube("Glass"), "ShaderNodeBsdfTransparent", "Surface")
    shade(add_cube("Rock"), "ShaderNodeDisplacement", "Displacement").displacement_method = "BOTH"
    shade(add_cube("Bumpy"), "ShaderNodeDisplacement", "Displacement")
    warning = command("depth scene.blend -o out --device gpu --no-preview")[2]
    assert warning.endswith("transparency or displacement of 'Rock'.\n")


def test_a_volume_from_geometry_nodes_leaves_no_holes(scene, depth):
    add_wall("Wall", 10)
    tree = bpy.data.node_groups.new("Fog", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    volume, output = (
        tree.nodes.new(kind) for kind in ("GeometryNodeVolumeCube", "NodeGroupOutput")
    )
    tree.links.new(volume.outputs[0], output.inputs[0])
    add_cube("Fog").modifiers.new("Fog", "NODES").node_group = tree
    assert_allclose(depth()("0001.linear.npy"), 10, rtol=1e-5)


@both_devices
@pytest.mark.parametrize("name", ["A solid", "Solid"], ids=["before the fog", "after the fog"])
def test_a_solid_that_shares_its_mesh_with_fog_is_seen(scene, depth, device, name):
    data = cube_mesh()
    cubes = {cube_name: add(cube_name, data) for cube_name in sorted(("Fog", name))}
    cubes["Fog"].location.y = -2
    shade(cubes["Fog"], "ShaderNodeVolumePrincipled", "Volume")
    slot = cubes[name].material_slots[0]
    slot.link = "OBJECT"
    slot.material = bpy.data.materials.new("Plain")
    assert depth(device=device)("0001.linear.npy").min() == pytest.approx(4)


def nodes_state():
    trees = [*(material.node_tree for material in bpy.data.materials), *bpy.data.node_groups]
    return [
        (
            [
                (node.name, node.mute, getattr(node, "is_active_output", None))
                for node in tree.nodes
            ],
            {
                (link.from_node.name, link.to_node.name, link.to_socket.identifier)
                for link in tree.links
            },
        )
        for tree in trees
    ]


def mixed_with_clear(share):
    def surface(nodes):
        clear, solid = (nodes(f"ShaderNodeBsdf{kind}")[0] for kind in ("Transparent", "Diffuse"))
        return nodes("ShaderNodeMixShader", {0: share, 1: clear, 2: solid})[0]

    return surface


SURFACES = pytest.mark.parametrize("surface", [with_alpha, mixed_with_clear])


@both_devices
@SURFACES
@pytest.mark.parametrize(
    ("alpha", "threshold", "seen"), [(0.3, 0.5, 10), (0.6, 0.5, 3), (0.3, 0.2, 3), (0, 0, 10)]
)
def test_half_transparent_surfaces_follow_the_threshold(
    scene, device, surface, alpha, threshold, seen
):
    add_wall("Wall", 10)
    add_material(add_wall("Pane", 3), in_group(surface(alpha)))
    scene.view_layers[0].pass_alpha_threshold = threshold
    assert_allclose(linear(device=device), seen, rtol=1e-5)


@SURFACES
def test_an_alpha_that_varies_has_no_speckle_and_the_nodes_are_as_before(scene, surface):
    add_material(add_wall("Wall", 10))
    for distance in (2, 3):
        varied = in_group(lambda nodes: surface(by_side(nodes, 0.4, 0.6))(nodes))
        add_material(add_wall("Pane", distance), varied)
    before = nodes_state()
    for depth_view in clipspace.capture_depth(frames="1-3"):
        assert_allclose(depth_view.linear, np.tile(np.repeat([10, 2], 160), (180, 1)), rtol=1e-5)
    assert nodes_state() == before


@both_devices
def test_keyed_alpha(scene, device):
    add_wall("Wall", 10)
    tree = add_material(add_wall("Pane", 3)).node_tree
    key(tree.nodes["Principled BSDF"].inputs["Alpha"], "default_value", {1: 1, 4: 0})
    views = clipspace.capture_depth(frames="1-4", device=device)
    assert [view.linear.mean() for view in views] == pytest.approx([3, 3, 10, 10], rel=1e-4)


@both_devices
@pytest.mark.parametrize("mirrored", [False, True])
def test_backface_culling_follows_the_scenes_engine(scene, device, mirrored):
    """The camera is inside a box, whose faces point outwards."""
    add_wall("Wall", 10)
    box = add_cube("Box", location=(0, -5, 0), scale=(-3 if mirrored else 3, 3, 3))
    add_material(box, use_backface_culling=True)
    add_material(add_wall("Front", 2, 0.1), use_backface_culling=True)
    assert linear(device=device)[90, [0, 160]] == pytest.approx([10, 2], rel=1e-5)
    scene.render.engine = "CYCLES"
    assert linear(device=device)[90, [0, 160]] == pytest.approx([3, 2], rel=1e-5)


@both_devices
def test_each_face_goes_by_its_own_material(scene, device):
    cube = add_cube()
    add_material(cube)
    add_material(cube, with_alpha(0.1))
    cube.data.polygons[2].material_index = 1
    assert linear(device=device)[90, 160] == pytest.approx(6, rel=1e-5)


@both_devices
@pytest.mark.parametrize(
    ("change", "seen"),
    [
        (lambda pane: assign(pane, is_holdout=True), np.inf),
        (lambda pane: assign(instanced(pane), is_holdout=True), np.inf),
        (lambda pane: assign(instanced(pane), visible_camera=False), 10),
        (lambda pane: instanced(assign(pane, visible_camera=False)), 10),
    ],
)
def test_holdout_and_camera_visibility(scene, device, change, seen):
    add_wall("Wall", 10)
    change(add_wall("Pane", 3, 0.1))
    assert linear(device=device)[90, [0, 160]] == pytest.approx([10, seen], rel=1e-5)


@both_devices
@pytest.mark.parametrize(("alpha", "seen"), [(0, 10), (0.3, 10), (0.7, np.inf)])
def test_a_holdout_follows_the_alpha_threshold(scene, device, alpha, seen):
    add_wall("Wall", 10)
    add_material(assign(add_wall("Pane", 3, 0.1), is_holdout=True), with_alpha(alpha))
    assert linear(device=device)[90, 160] == pytest.approx(seen, rel=1e-5)


@driver
@pytest.mark.parametrize("engine", ["CYCLES", "EEVEE"])
def test_a_material_override_counts_where_the_engine_uses_it(scene, engine):
    """EEVEE does from Blender 5. The colour picture's alpha tells what the engine drew."""
    engine = scene.render.engine if engine == "EEVEE" else engine
    assign(scene.render, engine=engine, resolution_percentage=10, film_transparent=True)
    assign(scene.cycles, samples=1, use_denoising=False)
    scene.eevee.taa_render_samples = 1
    add_material(add_wall("Pane", 3), with_alpha(0))
    assign(scene.view_layers[0], material_override=bpy.data.materials.new("Clay"), use_pass_z=True)
    depth_view = next(clipspace.capture_depth(color=True))
    assert_allclose(
        [depth_view.linear, linear(device="gpu")],
        3 if depth_view.color[..., 3].all() else np.inf,
        rtol=1e-5,
    )


def test_displaced_instances_say_that_they_share_an_id(scene):
    rock = add_cube("Rock")
    shade(rock, "ShaderNodeDisplacement", "Displacement").displacement_method = "BOTH"
    instanced(rock)
    with pytest.warns(UserWarning, match="displaced instances of 'Rock'"):
        depth_view = next(clipspace.capture_depth(ids=True))
    assert [label.name for label in depth_view.labels.values()] == ["Rock"]


def varying(obj):
    add_material(obj, in_group(lambda nodes: with_alpha(by_side(nodes, 0, 1))(nodes)))


def adaptive(obj):
    assign(bpy.context.scene.render, engine="CYCLES")
    modifier = obj.modifiers.new("Smooth", "SUBSURF")
    if bpy.app.version < (5, 0):
        bpy.context.scene.cycles.feature_set = "EXPERIMENTAL"
    (obj.cycles if bpy.app.version < (5, 0) else modifier).use_adaptive_subdivision = True


def culled(obj):
    assign(bpy.context.scene.render, engine="CYCLES", use_simplify=True)
    assign(bpy.context.scene.cycles, use_distance_cull=True, distance_cull_margin=1)
    obj.cycles.use_distance_cull = True


@driver
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (varying, "transparency or displacement"),
        (adaptive, "adaptive subdivision"),
        (culled, "distance culling"),
    ],
)
def test_the_cpu_matches_what_the_gpu_warns_of(scene, change, cause):
    add_wall("Wall", 10)
    change(add_cube())
    with pytest.warns(UserWarning, match=f"{cause} of 'Cube'"):
        on_gpu = linear(device="gpu")
    on_cpu, rendered = linear(), oracle.render(scene)[""][1]
    assert_allclose(on_cpu, rendered, rtol=1e-5)
    assert not np.allclose(on_gpu, rendered, rtol=1e-4)
