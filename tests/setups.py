"""What production scenes have: instances, sets, node trees and materials."""

import bpy

from tests.scenes import add, add_collection, assign


def moved_to(collection, *members):
    for obj in members:
        for old in obj.users_collection:
            if old.name != "RigidBodyWorld":
                old.objects.unlink(obj)
        collection.objects.link(obj)
    return collection


def instanced(*members, name="Instancer"):
    """An empty that instances these objects, which are then nowhere else."""
    group = moved_to(add_collection("Group", linked=False), *members)
    return add(name, instance_type="COLLECTION", instance_collection=group)


def into_set(*members):
    scene = bpy.context.scene
    scene.background_set = scene.background_set or bpy.data.scenes.new("Set")
    moved_to(scene.background_set.collection, *members)


class Nodes:
    """A node tree builder. `inputs` maps a socket's name or index to a value or an output."""

    def __init__(self, tree):
        self.tree = tree

    def __call__(self, kind, inputs=None, **settings):
        node = assign(self.tree.nodes.new(kind), **settings)
        for name, value in (inputs or {}).items():
            self.feed(node.inputs[name], value)
        return node.outputs

    def feed(self, socket, value):
        if isinstance(value, bpy.types.NodeSocket):
            self.tree.links.new(value, socket)
        else:
            socket.default_value = value


def add_nodes(obj, build):
    """A Geometry Nodes modifier whose result is `build(nodes, geometry)`."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for end in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=end, socket_type="NodeSocketGeometry")
    nodes = Nodes(tree)
    nodes("NodeGroupOutput", {0: build(nodes, nodes("NodeGroupInput")[0])})
    obj.modifiers.new("Nodes", "NODES").node_group = tree
    return obj


def add_material(obj, surface=None, **settings):
    """A material whose surface is `surface(nodes)`, or else the default one."""
    material = assign(bpy.data.materials.new("Material"), **settings)
    if not material.node_tree:
        material.use_nodes = True
    if surface:
        nodes = Nodes(material.node_tree)
        nodes.feed(nodes.tree.get_output_node("ALL").inputs["Surface"], surface(nodes))
    obj.data.materials.append(material)
    return material


def with_alpha(alpha):
    return lambda nodes: nodes("ShaderNodeBsdfPrincipled", {"Alpha": alpha})[0]


def in_group(surface):
    def grouped(nodes):
        tree = bpy.data.node_groups.new("Group", "ShaderNodeTree")
        tree.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
        inner = Nodes(tree)
        inner("NodeGroupOutput", {0: surface(inner)})
        return nodes("ShaderNodeGroup", node_tree=tree)[0]

    return grouped


def by_side(nodes, left, right):
    """A number that is `left` where the world's x is under 0, and `right` elsewhere."""
    x = nodes("ShaderNodeSeparateXYZ", {0: nodes("ShaderNodeNewGeometry")["Position"]})[0]
    on_right = nodes("ShaderNodeMath", {0: x, 1: 0}, operation="GREATER_THAN")[0]
    inputs = {0: on_right, 1: right - left, 2: left}
    return nodes("ShaderNodeMath", inputs, operation="MULTIPLY_ADD")[0]


def on_frame_change(function, event="frame_change_pre"):
    """Call `function(scene)` at every frame change, until the next file is loaded."""
    getattr(bpy.app.handlers, event).append(lambda scene, *_: function(scene))
    return function


def key_custom(block, name, values):
    """Linear keys for a custom property, from {frame: value}."""
    for frame, value in values.items():
        block[name] = value
        block.keyframe_insert(f'["{name}"]', frame=frame)


def drive(owner, path, scene_path, expression="value", index=-1):
    """A driver whose variable `value` is a property of the scene."""
    driver = owner.driver_add(path, index).driver
    target = assign(driver.variables.new(), name="value").targets[0]
    assign(target, id_type="SCENE", id=bpy.context.scene, data_path=scene_path)
    driver.expression = expression
