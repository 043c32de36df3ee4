"""A shot with a skinned character, a constraint, nested instances, a zoom, lens shift and a cut."""

import bpy
import numpy as np

from tests.scenes import (
    add,
    add_camera,
    add_collection,
    add_cube,
    add_instancer,
    assign,
    key,
    mesh,
    new_scene,
)

SIZE = 256, 144
FPS = 30 / 1.001
# The cut is at frame 5.
FRAMES = 1, 3, 4, 5, 8


def add_material(name, color):
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value = (*color, 1)
    return material


def add_armature(name, collection=None, **settings):
    """Two deforming bones up the z axis, under a control bone."""
    armature = add(name, bpy.data.armatures.new(name), **settings)
    bpy.context.view_layer.objects.active = armature
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for bone_name, height in (("Control", -1), ("Lower", 0), ("Upper", 1)):
        bone = armature.data.edit_bones.new(bone_name)
        parent = assign(bone, head=(0, 0, height), tail=(0, 0, height + 1), parent=parent)
        bone.use_deform = bone_name != "Control"
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in armature.pose.bones:
        bone.rotation_mode = "XYZ"
    if collection:
        collection.objects.link(armature)
        bpy.context.scene.collection.objects.unlink(armature)
    return armature


def add_character(name="Hero", collection=None, **settings):
    """A column that bends, and swells by a shape key. Only a render subdivides it."""
    armature = add_armature(f"{name} Rig", collection, **settings)
    heights = np.linspace(0, 2, 9)
    ring = (-0.25, -0.25), (0.25, -0.25), (0.25, 0.25), (-0.25, 0.25)
    sides = [(4 * row + n, 4 * row + (n + 1) % 4) for row in range(8) for n in range(4)]
    faces = [(a, b, b + 4, a + 4) for a, b in sides] + [(3, 2, 1, 0), (32, 33, 34, 35)]
    data = mesh([(x, y, z) for z in heights for x, y in ring], faces)
    body = add(name, data, collection, parent=armature, location=(0.05, 0, 0))
    lower, upper = (body.vertex_groups.new(name=bone) for bone in ("Lower", "Upper"))
    for vertex in data.vertices:
        share = float(np.clip(vertex.co.z - 0.5, 0, 1))
        lower.add([vertex.index], 1 - share, "REPLACE")
        upper.add([vertex.index], share, "REPLACE")
    body.shape_key_add(name="Basis")
    swell = body.shape_key_add(name="Swell")
    for point in swell.data[20:]:
        point.co.x *= 2.2
    key(swell, "value", {1: 0, 8: 1})
    assign(body.modifiers.new("Smooth", "SUBSURF"), levels=0, render_levels=1)
    body.modifiers.new("Armature", "ARMATURE").object = armature
    key(armature.pose.bones["Upper"], "rotation_euler", {1: (0, 0, 0.2), 8: (0.3, 0, -1.1)})
    key(armature.pose.bones["Control"], "location", {1: (0, 0, 0), 8: (0.4, 0, 0)})
    data.materials.append(add_material(f"{name} Skin", (0.8, 0.05, 0.05)))
    return body


def _add_nested_instances():
    """A collection instance of geometry-nodes instances, of which one vanishes in each frame."""
    hidden, group = add_collection("Sources", linked=False), add_collection("Row", linked=False)
    brick = add_cube("Brick", collection=hidden)
    for vertex in brick.data.vertices:
        vertex.co *= 0.3
    brick.data.materials.append(add_material("Moss", (0.05, 0.8, 0.05)))
    row = add_instancer("Bricks", brick, 9, drop_per_frame=1)
    bpy.context.scene.collection.objects.unlink(row)
    group.objects.link(row)
    for name, height, scale in (("Low", -1.4, (0.7,) * 3), ("High", 1.7, (-0.5, 0.5, 0.5))):
        settings = {"instance_type": "COLLECTION", "instance_collection": group, "scale": scale}
        instancer = add(name, **settings, rotation_euler=(0.5, 0, 0))
        key(instancer, "location", {1: (-height * -1.6, 1, height), 8: (height * 2, 1, height)})


def _add_cameras(scene, shift):
    key(scene.camera, "location", {1: (-1, -7, 1), 4: (0.5, -6, 1.3)})
    key(scene.camera, "rotation_euler", {1: (1.45, 0.1, -0.1), 4: (1.45, 0.1, 0.1)})
    key(scene.camera.data, "lens", {1: 24, 4: 34})
    close = add_camera("Close", location=(4, -6, 2.5), rotation_euler=(1.25, 0, 0.6))
    close.data.lens = 28
    if shift:
        key(scene.camera.data, "shift_x", {1: 0.1, 4: -0.05})
        close.data.shift_y = 0.05
    for frame, camera in ((1, scene.camera), (5, close)):
        scene.timeline_markers.new(camera.name, frame=frame).camera = camera


def build(shift=True, fps_base=1.001):
    scene = assign(new_scene(), frame_end=8)
    assign(scene.render, resolution_x=SIZE[0], resolution_y=SIZE[1], fps=30, fps_base=fps_base)
    hero = add_character(location=(-1.5, 0, -0.8), rotation_euler=(0, 0, 0.3))
    key(hero.parent, "location", {1: (-1.5, 0, -0.8), 8: (-1, 0.3, -0.8)})
    pointer = add_cube("Pointer", location=(1.5, 0, 0.3), scale=(0.15, 0.9, 0.15))
    aim = pointer.constraints.new("DAMPED_TRACK")
    assign(aim, target=hero.parent, subtarget="Upper", head_tail=1, track_axis="TRACK_Y")
    # A second character is an instance, and enters at frame 3.
    cast = add_collection("Cast", linked=False)
    add_character("Extra", cast)
    extra = add("Walk-on", instance_type="COLLECTION", instance_collection=cast)
    assign(extra, location=(0.4, 0.5, -0.6), scale=(0.7,) * 3, rotation_euler=(0, 0.2, 2.5))
    key(extra, "hide_render", {1: True, 3: False})
    # Sheared by its parent, and turned while it is hidden.
    parent = add("Stretch", scale=(1.6, 1, 0.7))
    slab = add_cube("Slab", parent=parent, location=(-1.9, 0, 0.8), scale=(0.3,) * 3)
    key(slab, "rotation_euler", {1: (0.3, 0.6, 0), 8: (0.3, 1, 0.25)})
    late = add_cube("Late", location=(2.6, 0, -0.5), rotation_euler=(0, 0.7, 0))
    key(assign(late, scale=(0.5, 0.2, 0.15)), "hide_render", {1: True, 4: False})
    _add_nested_instances()
    _add_cameras(scene, shift)
    sun = add("Sun", bpy.data.lights.new("Sun", "SUN"), rotation_euler=(1, 0, 0.3))
    key(sun.data, "energy", {4: 3, 5: 2})
    scene.frame_set(1)
    return scene
