"""Blender's camera in Mitsuba 3. `view` is a View that was exported with --target opencv."""

import warnings

import mitsuba as mi
import numpy as np


def mitsuba_sensor(view):
    """A sensor's dictionary for `mi.load_dict`. Call `mi.set_variant` first."""
    if view.projection[2, 2] < 0:
        raise ValueError("Export with --target opencv, and no other convention flag.")
    lens, width, height = view.intrinsics, view.width, view.height
    # Mitsuba's camera looks along +Z, with x to the left and y up.
    to_world = np.linalg.inv(view.view) @ np.diag([-1, -1, 1, 1])
    if view.orthographic:
        # The sensor is 2 units wide with square pixels, so its size and shift go into the pose.
        window = np.diag([width / 2 / lens.fx, width / 2 / lens.fy, 1, 1])
        window[:2, 3] = (lens.cx - width / 2) / lens.fx, (lens.cy - height / 2) / lens.fy
        sensor, to_world = {"type": "orthographic"}, to_world @ window
    else:
        sensor = {
            "type": "perspective",
            "fov": float(np.degrees(view.fov_y)),
            "fov_axis": "y",
            "principal_point_offset_x": 0.5 - lens.cx / width,
            "principal_point_offset_y": 0.5 - lens.cy / height,
        }
        width = round(width * lens.fy / lens.fx)
        if width != view.width:
            message = f"Mitsuba's pixels are square, so the same view is {width} pixels wide."
            warnings.warn(message, stacklevel=2)
    return sensor | {
        "to_world": mi.ScalarTransform4f(to_world.tolist()),
        "near_clip": view.near,
        "far_clip": view.far,
        "film": {"type": "hdrfilm", "width": width, "height": height},
    }


def render_depth(view, vertices, faces):
    """The distance along the view axis for each pixel, or infinity where nothing is drawn."""
    mi.set_variant("scalar_rgb")
    mesh = mi.Mesh("Scene", len(vertices), len(faces))
    parameters = mi.traverse(mesh)
    parameters["vertex_positions"] = vertices.astype(np.float32).ravel()
    parameters["faces"] = faces.astype(np.uint32).ravel()
    parameters.update()
    sensor = mitsuba_sensor(view)
    # One ray through the centre of each pixel.
    sensor["film"]["rfilter"] = {"type": "box"}
    sensor["sampler"] = {"type": "stratified", "sample_count": 1, "jitter": False}
    # Mitsuba's own depth is measured along the ray from the near plane, so use the position.
    integrator = {"type": "aov", "aovs": "ray_length:depth,point:position"}
    scene = mi.load_dict({"type": "scene", "mesh": mesh, "eye": sensor, "integrator": integrator})
    layers = np.array(mi.render(scene))
    depth = layers[..., -3:] @ view.view[2, :3] + view.view[2, 3]
    return np.where(layers[..., -4] > 0, depth, np.inf)
