"""Blender's camera in pyrender. `view` is a View that was exported with --target opencv."""

import numpy as np
import pyrender

# Between OpenCV's eye space, with y down and z forward, and OpenGL's.
FLIP_Y_AND_Z = np.diag([1, -1, -1, 1])
# From clip space with y down and z in 0..1 to OpenGL's, with y up and z in -1..1.
OPENGL_FROM_CLIP = np.array([[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 2, -1], [0, 0, 0, 1]])


def pyrender_camera(view):
    """A node for `scene.add_node`."""
    if view.projection[2, 2] < 0:
        raise ValueError("Export with --target opencv, and no other convention flag.")
    if view.rotation_xyzw is None:
        raise ValueError("A pyrender node cannot hold a mirrored or sheared camera.")

    # pyrender's OrthographicCamera has no lens shift, and takes its aspect from the viewport.
    class BlenderCamera(pyrender.Camera):
        def get_projection_matrix(self, width=None, height=None):
            return OPENGL_FROM_CLIP @ view.projection @ FLIP_Y_AND_Z

    pose = np.linalg.inv(view.view) @ FLIP_Y_AND_Z
    return pyrender.Node(camera=BlenderCamera(view.near, view.far), matrix=pose)


def render_depth(view, vertices, faces):
    """The distance along the view axis for each pixel, or infinity where nothing is drawn."""
    scene = pyrender.Scene()
    # Only the segmentation pass samples at pixel centres. It culls back faces, which Blender draws.
    both_sides = np.vstack([faces, faces[:, ::-1]])
    node = scene.add(pyrender.Mesh([pyrender.Primitive(vertices, indices=both_sides)]))
    scene.add_node(pyrender_camera(view))
    renderer = pyrender.OffscreenRenderer(view.width, view.height)
    _, depth = renderer.render(scene, pyrender.RenderFlags.SEG, {node: (255, 255, 255)})
    renderer.delete()
    depth = np.where(depth > 0, depth, np.nan)
    if view.orthographic:
        # pyrender decodes every buffer with the perspective formula. This undoes that.
        depth = view.near + view.far - view.near * view.far / depth
    return np.nan_to_num(depth, nan=np.inf)
