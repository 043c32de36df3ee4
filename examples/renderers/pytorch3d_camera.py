"""Blender's camera in PyTorch3D. `view` is a View that was exported with --target opencv."""

import numpy as np
import torch
from pytorch3d.renderer import (
    MeshRasterizer,
    OrthographicCameras,
    PerspectiveCameras,
    RasterizationSettings,
)
from pytorch3d.structures import Meshes


def pytorch3d_cameras(view, device="cpu"):
    """A batch of one camera. Render it with `image_size=(view.height, view.width)`."""
    if view.projection[2, 2] < 0:
        raise ValueError("Export with --target opencv, and no other convention flag.")
    # PyTorch3D's camera looks along +Z with x to the left and y up, and its vectors are rows.
    matrix = torch.tensor(np.diag([-1, -1, 1, 1]) @ view.view, dtype=torch.float32)
    lens = view.intrinsics
    return (OrthographicCameras if view.orthographic else PerspectiveCameras)(
        R=matrix[:3, :3].T[None],
        T=matrix[None, :3, 3],
        focal_length=[[lens.fx, lens.fy]],
        principal_point=[[lens.cx, lens.cy]],
        image_size=[[view.height, view.width]],
        in_ndc=False,
        device=device,
    )


def render_depth(view, vertices, faces):
    """The distance along the view axis for each pixel, or infinity where nothing is drawn."""
    meshes = Meshes([torch.tensor(vertices, dtype=torch.float32)], [torch.tensor(faces)])
    # These cameras have no clip planes. Without z_clip_value, a floor that passes behind the
    # camera is drawn wrongly.
    settings = RasterizationSettings(image_size=(view.height, view.width), z_clip_value=view.near)
    depth = MeshRasterizer(pytorch3d_cameras(view), settings)(meshes).zbuf[0, ..., 0].numpy()
    return np.where((depth > 0) & (depth <= view.far), depth, np.inf)
