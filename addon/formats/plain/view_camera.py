"""The camera of one view's fields: K and a pose, an engine's matrices, or either as a product."""

from dataclasses import replace

import numpy as np

from ...core.maths.transforms import Array
from ..paste.names import POSITIONS, ROTATIONS
from ..reading.builder import CameraBuilder, SourceView
from ..reading.calibration import TO_WORLD, Calibration, Size, intrinsics, split_projection
from ..reading.source_errors import not_a_camera
from ..reading.structure import arranged, best, is_plausible, misfit, order_shown, pixel_lens
from .fields import Field
from .poses import PoseReader
from .views import CALIBRATED, PLACED, ViewFields


def _size(view: ViewFields, builder: CameraBuilder, k: Array | None = None) -> Size | None:
    """The size that the view's fields give. K's principal point tells its width from its height."""
    if view.all("width") and view.all("height"):
        size = round(view.number("width")), round(view.number("height"))
    elif field := view.take("size"):
        size = round(field.values[0]), round(field.values[1])
        if k is not None and k[:2, 2].min() > 1:
            miss, swapped_miss = np.abs(2 * k[:2, 2] - [size, size[::-1]]).sum(axis=1)
            if swapped_miss < miss / 2:
                text = f"{field.name!r} was read as height and width, to fit K."
                builder.warn("size-swapped", text)
                size = size[1], size[0]
    else:
        return None
    # With no format to go by, that may be the size of something else, so the user's counts.
    if (asked := builder.hints.size) and asked != size:
        text = f"--resolution is used in place of the source's {size[0]}x{size[1]}."
        builder.warn("size-replaced", f"{text} A lens in pixels is not scaled to it.", "resolution")
    return asked or size


def _k(view: ViewFields, field: Field, builder: CameraBuilder) -> Array:
    """K from a matrix, or from fx, fy, cx and cy. The last two default to the picture's centre."""
    if len(field.values) >= 9:
        view.order = order_shown(field.values, "K")
        if builder.hints.order == view.order:
            builder.asked("order")
        return arranged(field.values, view.order or "rows")[:3, :3]
    if field.role == "K":
        return intrinsics(*field.values)
    fx, fy = field.values[0], view.number("fy") or field.values[-1]
    has_centre = view.all("principal") or (view.all("cx") and view.all("cy"))
    cx, cy = point.values if (point := view.take("principal")) else map(view.number, ("cx", "cy"))
    if not has_centre or view.all("sensor"):
        if not (size := builder.size_of(_size(view, builder), view.text("picture"))):
            raise not_a_camera("a focal length needs 'cx' and 'cy', or a size from --resolution")
        if field.role == "f" and (sensor := view.number("sensor")):
            fx, fy = fx * size[0] / sensor, fy * size[0] / sensor
        if not has_centre and fx < size[0] / 8:
            raise not_a_camera(f"{field.name!r} is too short for pixels, and has no sensor width")
        cx, cy = (cx, cy) if has_centre else ((size[0] - 1) / 2, (size[1] - 1) / 2)
    k = intrinsics(fx, fy, cx, cy)
    k[0, 1] = view.number("skew")
    return k


def _lens(view: ViewFields, k: Array, builder: CameraBuilder) -> Calibration:
    return Calibration(k, _size(view, builder, k))


def _vision_pose(view: ViewFields, builder: CameraBuilder) -> Array | None:
    """World to camera in OpenCV's camera axes."""
    if view.stereo == "first":
        return np.eye(4)
    pose, direction = PoseReader(view, builder).read()
    if pose is None or not direction:
        return pose
    is_open = direction == TO_WORLD or any("view" in f.name.lower() for f in view.all("pose"))
    if not (axes := builder.asked("camera_axes")) and is_open:
        text = "The camera's axes are assumed to be OpenCV's: y down and z forward."
        fix = "Give --camera-axes opengl if y is up and the camera looks along -z."
        builder.warn("camera-axes", f"{text} {fix}", "camera_axes")
    return np.diag([1, -1, -1, 1]) @ pose if axes == "opengl" else pose


def _add_from_engine(view: ViewFields, builder: CameraBuilder) -> SourceView:
    convention = builder.hints.convention
    builder.result.used_options.add("target")
    reader, matrix = PoseReader(view, builder, convention), None
    has_parts = view.all(*ROTATIONS, "target", "up") and view.all(*POSITIONS)
    if view.all("projection") and (view.all("pose") or has_parts):
        projection = reader.matrix(view.all("projection")[0], "projection")
        matrix, direction = reader.read()
    else:
        projection = reader.matrix(view.all("view_projection", "projection")[0], "view_projection")
    if not is_plausible(projection):
        raise not_a_camera("the picture's axes and its depth are not square to each other")
    if matrix is not None:
        is_unity = convention.handedness == "left" and convention.view_forward == "-z"
        if is_unity and direction == TO_WORLD and np.linalg.det(matrix) > 0:
            # Unity's camera object looks along +Z, and only its view matrix along -Z.
            matrix = np.diag([1, 1, -1, 1]) @ matrix
        reader.use_repeats(projection @ matrix, "view_projection")
    view.take("near")  # The matrix holds the clip range, except for a far plane at infinity.
    size = builder.size_of(_size(view, builder), view.text("picture"))
    added = builder.add_matrices(matrix, projection, convention, size, view.number("far"))
    # A projection alone is read as a product, which then has its eye at the origin.
    added.has_pose = matrix is not None or bool(projection[[0, 1, 3], 3].any())
    return added


def _is_product(field: Field) -> bool:
    """Whether it is P = K [R t]. Padded to 4x4, it could be an orthographic camera's matrix."""
    k = pixel_lens(matrix := best(field.values, "3x4 projection"))
    is_padded = k is not None and misfit(matrix, "pose") < 1e-6 and k[:2, 2].min() > 8
    return len(field.values) == 12 or bool(is_padded)


def _add_from_product(view: ViewFields, product: Field, builder: CameraBuilder) -> SourceView:
    """From P = K [R t]. A P that is only K, padded with zeros, takes the pose beside it."""
    k, pose = split_projection(PoseReader(view, builder).matrix(product, "3x4 projection"))
    if len(product.values) == 16 and "world_mat" not in product.name:
        builder.warn("padded-product", "The 4x4 matrix is read as P = K [R t], with padding.")
    has_pose = view.all("pose") or (view.all(*ROTATIONS) and view.all(*POSITIONS))
    own = _vision_pose(view, builder) if has_pose and np.allclose(pose, np.eye(4)) else pose
    return builder.add(_lens(view, k, builder), own, "", view.text("picture"))


def _add_from_k(view: ViewFields, rectified: Field | None, builder: CameraBuilder) -> SourceView:
    """`rectified` is the P of the rectified picture, in a view that has no translation."""
    if focal := view.take(*CALIBRATED):
        lens = _lens(view, _k(view, focal, builder), builder)
    else:
        given = builder.given_lens("The source has a pose")
        lens = replace(given, size=_size(view, builder, given.k) or given.size)
    if not rectified or not view.all("R"):
        return builder.add(lens, _vision_pose(view, builder), "", view.text("picture"))
    rotation = view.all("R")[0]
    added = builder.add_rectified(lens, rotation.values, best(rectified.values, "3x4 projection"))
    rotation.is_used = rectified.is_used = added.has_pose
    return added


def add_view(view: ViewFields, builder: CameraBuilder) -> SourceView:
    matrices = view.all("projection", "view_projection")
    if not all(map(_is_product, matrices)) and not view.all("K"):
        return _add_from_engine(view, builder)
    product = next(filter(_is_product, matrices), None)
    is_placed = view.all(*PLACED) or view.stereo
    # Beside K, a P that does not turn is that of the rectified picture, and R the rectification.
    turns = product and np.tril(best(product.values, "3x4 projection")[:3, :3], -1).any()
    if product and (not view.all(*CALIBRATED) or (turns and not is_placed)):
        added = _add_from_product(view, product, builder)
    else:
        added = _add_from_k(view, None if is_placed else product, builder)
    if view.all("near") and view.all("far"):
        unit = builder.world().unit_scale
        added.clip = view.number("near") / unit, view.number("far") / unit
    return added
