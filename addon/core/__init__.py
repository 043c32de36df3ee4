"""Maths that needs only NumPy. The names in `__all__` are public, and the submodules are private.

Column vectors, `clip = P @ V @ M @ p`, float64 arrays indexed [row, column], angles in radians.
"""

from .depth.buffer_values import depth_from_linear, linear_from_depth
from .maths.camera_models import (
    arcball,
    arcball_drag,
    arcball_from_view,
    fps,
    fps_from_view,
    look_at,
    look_at_from_view,
)
from .maths.projections import (
    fovx_from_fovy,
    fovy_from_fovx,
    frustum,
    infinite_perspective,
    ortho,
    perspective,
    project,
    unproject,
)
from .maths.transforms import rotate, scale, translate

__all__ = [
    "arcball",
    "arcball_drag",
    "arcball_from_view",
    "depth_from_linear",
    "fovx_from_fovy",
    "fovy_from_fovx",
    "fps",
    "fps_from_view",
    "frustum",
    "infinite_perspective",
    "linear_from_depth",
    "look_at",
    "look_at_from_view",
    "ortho",
    "perspective",
    "project",
    "rotate",
    "scale",
    "translate",
    "unproject",
]
