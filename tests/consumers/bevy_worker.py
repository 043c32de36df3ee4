"""Bevy draws an export's first view on its own camera, set as docs/targets.md says.

python bevy_worker.py scene.json meshes.npz result.npz
"""

import json
import sys

import numpy as np
from pybevy import prelude as bevy
from pybevy._internal import render_readback
from pybevy.camera import Msaa, RenderTarget, ScalingMode, SubCameraView
from pybevy.render import RenderPlugin
from pybevy.winit import WinitPlugin

with open(sys.argv[1], encoding="utf-8") as file:
    [VIEW] = json.load(file)["views"]
SIZE = VIEW["width"], VIEW["height"]
state = {}


def camera():
    _, fy, cx, cy = VIEW["intrinsics"].values()
    (width, height), planes = SIZE, {"near": VIEW["near"], "far": VIEW["far"]}
    if VIEW["orthographic"]:
        scaling = ScalingMode.FixedVertical(height / fy)
        lens = bevy.OrthographicProjection(scaling_mode=scaling, **planes)
        projection = bevy.Projection.Orthographic(lens)
    else:
        lens = bevy.PerspectiveProjection(VIEW["fov_y"], **planes)
        lens.near_clip_plane = bevy.Vec4(0, 0, -1, -VIEW["near"])
        projection = bevy.Projection.Perspective(lens)
    shift, size = bevy.Vec2(width / 2 - cx, height / 2 - cy), bevy.UVec2(*SIZE)
    pose = bevy.Transform(bevy.Vec3(*VIEW["position"]), bevy.Quat.from_xyzw(*VIEW["rotation_xyzw"]))
    return bevy.Camera(sub_camera_view=SubCameraView(size, shift, size)), projection, pose


def set_up(
    commands: bevy.Commands,
    meshes: bevy.ResMut[bevy.Assets[bevy.Mesh]],
    materials: bevy.ResMut[bevy.Assets[bevy.StandardMaterial]],
    images: bevy.ResMut[bevy.Assets[bevy.Image]],
) -> None:
    white = materials.add(bevy.StandardMaterial(unlit=True))
    triangles = np.load(sys.argv[2])
    for entry in (entry for entry in VIEW["objects"] if entry["name"] in triangles):
        mesh = bevy.Mesh(bevy.PrimitiveTopology.TriangleList)
        mesh.insert_attribute(bevy.Mesh.ATTRIBUTE_POSITION, triangles[entry["name"]])
        placing = bevy.Transform.from_matrix(bevy.Mat4.from_cols_array(entry["model"]))
        commands.spawn(bevy.Mesh3d(meshes.add(mesh)), bevy.MeshMaterial3d(white), placing)
    state["image"] = images.add(bevy.Image.new_render_target(*SIZE))
    target = RenderTarget.image(state["image"])
    state["camera"] = commands.spawn(bevy.Camera3d(), *camera(), target, Msaa.Off).id().to_bits()


def read_projection(cameras: bevy.Query[bevy.Camera]) -> None:
    for component in cameras:
        state["projection"] = component.clip_from_view().to_cols_array()


plugins = bevy.DefaultPlugins().set(RenderPlugin(synchronous_pipeline_compilation=True))
app = bevy.App().add_plugins(plugins.disable(WinitPlugin), render_readback.ImageCopyPlugin())
app.add_systems(bevy.Startup, set_up).add_systems(bevy.Update, read_projection)
app.initialize()
app.update()
render_readback.spawn_image_copier(app, state["camera"], state["image"], *SIZE)
# The first pictures come before the meshes have reached the GPU.
pictures = []
for _ in range(1000):
    app.update()
    pictures += filter(None, [render_readback.try_receive_frame(app, state["camera"])])
    if len(pictures) == 5:
        break
rows = np.frombuffer(pictures[-1], "u1").reshape(SIZE[1], -1, 4)
np.savez(sys.argv[3], drawn=rows[:, : SIZE[0], 0] > 128, projection=state["projection"])
