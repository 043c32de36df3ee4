"""Blender's camera in Open3D. `view` is a View that was exported with --target opencv."""

import numpy as np
import open3d as o3d
from open3d.visualization import rendering


def set_open3d_camera(camera, view):
    """Set the `scene.camera` of an OffscreenRenderer or a SceneWidget.

    `setup_camera` is not used: it has no orthographic form, and chooses its own near and far.
    """
    if view.projection[2, 2] < 0:
        raise ValueError("Export with --target opencv, and no other convention flag.")
    if view.rotation_xyzw is None:
        raise ValueError("Open3D's renderer has no mirrored or sheared camera.")
    _, down, forward, eye = np.linalg.inv(view.view)[:3].T
    camera.look_at(eye + forward, eye, -down)
    lens = view.intrinsics
    # A perspective frustum's sides are given on the near plane, with y up.
    distance = 1 if view.orthographic else view.near
    left, right = np.array([-lens.cx, view.width - lens.cx]) / lens.fx * distance
    bottom, top = np.array([lens.cy - view.height, lens.cy]) / lens.fy * distance
    kinds = rendering.Camera.Projection
    kind = kinds.Ortho if view.orthographic else kinds.Perspective
    camera.set_projection(kind, left, right, bottom, top, view.near, view.far)


def open3d_pinhole(view):
    """A perspective camera for Open3D's point clouds, RGBD images and TSDF volumes."""
    if view.orthographic or view.projection[2, 2] < 0:
        raise ValueError("Export a perspective camera with --target opencv.")
    lens, camera = view.intrinsics, o3d.camera.PinholeCameraParameters()
    # These functions put the first pixel's centre at 0, and Clipspace puts it at 0.5.
    camera.intrinsic = o3d.camera.PinholeCameraIntrinsic(
        view.width, view.height, lens.fx, lens.fy, lens.cx - 0.5, lens.cy - 0.5
    )
    camera.extrinsic = view.view
    return camera


def render_depth(view, vertices, faces):
    """The distance along the view axis for each pixel, or infinity where nothing is drawn."""
    # For many views, keep one renderer: on Mesa's software Vulkan, making another can hang.
    renderer = rendering.OffscreenRenderer(view.width, view.height)
    mesh = o3d.geometry.TriangleMesh(
        o3d.utility.Vector3dVector(vertices), o3d.utility.Vector3iVector(faces)
    )
    renderer.scene.add_geometry("Scene", mesh, rendering.MaterialRecord())
    set_open3d_camera(renderer.scene.camera, view)
    if not view.orthographic:
        # A perspective camera draws without a far plane.
        depth = np.array(renderer.render_to_depth_image(z_in_view_space=True))
        return np.where(depth <= view.far, depth, np.inf)
    # z_in_view_space always applies the perspective formula, so decode the buffer here.
    buffer = np.array(renderer.render_to_depth_image())
    return np.where(buffer < 1, view.near + buffer * (view.far - view.near), np.inf)
