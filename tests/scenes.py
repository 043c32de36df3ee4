"""Scenes and cameras to test with."""

from math import radians

import bpy
import numpy as np

from clipspace.scene.animation import keyed_curves

# Each is (object, camera data, render) settings.
HARD = (
    {"location": (1.2, -5, 1.5), "rotation_euler": (1.35, 0.15, 0.2)},
    {"lens": 28, "shift_x": 0.11, "shift_y": -0.07},
    {"resolution_x": 180, "resolution_y": 300, "pixel_aspect_x": 1.25},
)
ORTHO = (HARD[0], {**HARD[1], "type": "ORTHO", "ortho_scale": 7}, HARD[2])


def assign(struct, **values):
    for name, value in values.items():
        setattr(struct, name, value)
    return struct


def new_scene():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene = bpy.context.scene
    assign(scene.render, resolution_x=320, resolution_y=180, resolution_percentage=100)
    scene.camera = add_camera("Camera", location=(0, -5, 0), rotation_euler=(radians(90), 0, 0))
    return scene


def add(name, data=None, collection=None, **settings):
    obj = bpy.data.objects.new(name, data)
    (collection or bpy.context.scene.collection).objects.link(obj)
    return assign(obj, **settings)


def add_camera(name, **settings):
    return add(name, assign(bpy.data.cameras.new(name), clip_start=0.1, clip_end=100), **settings)


def add_collection(name, linked=True):
    collection = bpy.data.collections.new(name)
    if linked:
        bpy.context.scene.collection.children.link(collection)
    return collection


def mesh(vertices, faces=()):
    data = bpy.data.meshes.new("Mesh")
    data.from_pydata(vertices, [], faces)
    return data


def cube_mesh():
    corners = [(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]
    return mesh(
        corners,
        [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)],
    )


def add_cube(name="Cube", **settings):
    return add(name, cube_mesh(), **settings)


def add_wall(name, distance, half=None):
    """A square that faces the new scene's camera. By default it fills the picture."""
    half = half or distance
    corners = [(-half, 0, -half), (half, 0, -half), (half, 0, half), (-half, 0, half)]
    return add(name, mesh(corners, [(0, 1, 2, 3)]), location=(0, distance - 5, 0))


def set_camera(scene, placing=None, lens=None, render=None):
    assign(scene.camera, **placing or {})
    assign(scene.camera.data, **lens or {})
    assign(scene.render, **render or {})


def key(block, path, values):
    """Linear keys, from {frame: value}."""
    for frame, value in values.items():
        setattr(block, path, value)
        block.keyframe_insert(path, frame=frame)
    for curve in keyed_curves(block.id_data):
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"


def randomize_camera(scene, seed, plain=False):
    """Any mix of what changes a camera's matrices. A `plain` one is not mirrored or sheared."""
    random = np.random.default_rng(seed)

    def often(share=0.5):
        return random.random() < share

    parent = add(
        "Parent", location=random.uniform(-1, 1, 3), rotation_euler=random.uniform(-3, 3, 3)
    )
    parent.scale = random.uniform(0.7, 1.4, 3) if often() and not plain else (1.3,) * 3
    signs = random.choice((-1, 1), 3) if often(0.3) and not plain else 1
    low = random.uniform(0, 0.4, 2)
    high = random.uniform(0.6, 1, 2)
    set_camera(
        scene,
        {
            "parent": parent,
            "location": random.uniform(-2, 2, 3),
            "rotation_euler": random.uniform(-3, 3, 3),
            "scale": random.uniform(0.3, 3, 3) * signs,
        },
        {
            "type": "ORTHO" if often(0.3) else "PERSP",
            "lens": random.uniform(12, 120),
            "ortho_scale": random.uniform(2, 8),
            "sensor_fit": str(random.choice(["AUTO", "HORIZONTAL", "VERTICAL"])),
            "sensor_width": random.uniform(20, 50),
            "sensor_height": random.uniform(15, 40),
            "shift_x": random.uniform(-0.4, 0.4),
            "shift_y": random.uniform(-0.4, 0.4),
        },
        {
            "resolution_x": int(random.integers(80, 260)),
            "resolution_y": int(random.integers(80, 260)),
            "resolution_percentage": int(random.integers(40, 121)),
            "pixel_aspect_x": random.uniform(1, 2) if often() else 1,
            "pixel_aspect_y": random.uniform(1, 2) if often() else 1,
            "use_border": often(0.4),
            "use_crop_to_border": often(0.7),
            "border_min_x": low[0],
            "border_min_y": low[1],
            "border_max_x": high[0],
            "border_max_y": high[1],
        },
    )


def add_instancer(name, source, count, drop_per_frame=0):
    """Geometry nodes that put `source` at x = 0, 1, 2..., and drop the first ones over time."""
    tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    new, link = tree.nodes.new, tree.links.new
    line, index, named = (
        new("GeometryNodeMeshLine"),
        new("GeometryNodeInputIndex"),
        new("GeometryNodeSetID"),
    )
    line.inputs["Count"].default_value, line.inputs["Offset"].default_value = count, (1, 0, 0)
    link(line.outputs[0], named.inputs[0])
    link(index.outputs[0], named.inputs["ID"])
    first = assign(new("ShaderNodeMath"), operation="MULTIPLY_ADD")
    link(new("GeometryNodeInputSceneTime").outputs["Frame"], first.inputs[0])
    first.inputs[1].default_value, first.inputs[2].default_value = (
        drop_per_frame,
        -drop_per_frame - 0.5,
    )
    kept = assign(new("ShaderNodeMath"), operation="GREATER_THAN")
    link(index.outputs[0], kept.inputs[0])
    link(first.outputs[0], kept.inputs[1])
    info, placed = new("GeometryNodeObjectInfo"), new("GeometryNodeInstanceOnPoints")
    info.inputs[0].default_value, info.inputs["As Instance"].default_value = source, True
    link(named.outputs[0], placed.inputs["Points"])
    link(kept.outputs[0], placed.inputs["Selection"])
    link(info.outputs["Geometry"], placed.inputs["Instance"])
    link(placed.outputs[0], new("NodeGroupOutput").inputs[0])
    instancer = add(name, mesh([]))
    instancer.modifiers.new("Nodes", "NODES").node_group = tree
    return instancer


def snapshot():
    """The state of the file that a job must not change."""

    def values(struct):
        plain = ("BOOLEAN", "INT", "FLOAT", "STRING", "ENUM")
        left_out = "users", "session_uid"
        names = [prop.identifier for prop in struct.bl_rna.properties if prop.type in plain]
        read = {name: getattr(struct, name) for name in names if name not in left_out}
        return {name: np.array(value).tolist() for name, value in read.items()}

    scene = bpy.context.scene
    bpy.context.view_layer.update()
    kinds = ("objects", "scenes", "cameras", "images", "node_groups", "meshes", "worlds", "actions")
    structs = scene, scene.render, scene.render.image_settings, scene.cycles, scene.view_settings
    return {
        "blocks": {kind: sorted(getattr(bpy.data, kind).keys()) for kind in kinds},
        "settings": [values(struct) for struct in (*structs, bpy.context.view_layer)],
        "camera": scene.camera and (scene.camera.name, values(scene.camera.data)),
        "objects": [
            (obj.name, np.array(obj.matrix_world).tolist(), obj.hide_viewport)
            for obj in scene.objects
        ],
        "selected": [obj.name for obj in bpy.context.selected_objects],
    }
