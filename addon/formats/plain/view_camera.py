"""The camera of one view's fields: K and a pose, an engine's matrices, or either as a product."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...core.camera.decomposition import Recovered
from ...core.maths.transforms import Array
from ..paste.names import POSITIONS, ROTATIONS
from ..reading.calibrated import (
    RECTIFIED,
    TO_WORLD,
    calibrated_camera,
    distortion_of,
    intrinsics,
    rectified_pose,
    split_projection,
)
from ..reading.engine_cameras import engine_camera
from ..reading.hints import Calibration, Hints, Size
from ..reading.source_errors import not_a_camera
from ..reading.structure import arranged, askew, best, misfit, order_shown, pixel_lens
from .fields import LENSES, Field
from .poses import matrix_of, read_pose
from .views import ViewFields


def _size(view: ViewFields, k: Array | None = None) -> Size | None:
    """K's principal point tells whether two numbers are width and height, or the reverse."""
    if view.all("width") and view.all("height"):
        return round(view.number("width") or 0), round(view.number("height") or 0)
    if not (field := view.take("size")):
        return None
    first, second = map(round, field.values[:2].tolist())
    if k is not None and k[:2, 2].min() > 1:
        miss, swapped_miss = np.abs(2 * k[:2, 2] - [(first, second), (second, first)]).sum(axis=1)
        if swapped_miss < miss / 2:
            view.warn("size-swapped", f"{field.name!r} was read as height and width, to fit K.")
            return second, first
    return first, second


def _k_of_scalars(view: ViewFields, focal: Field, hints: Hints) -> Array:
    """K from fx, fy, cx and cy. With no principal point, that is the picture's centre."""
    fx, fy = float(focal.values[0]), view.number("fy") or float(focal.values[-1])
    point = view.take("principal")
    cx, cy = point.values if point else (view.number("cx"), view.number("cy"))
    if cx is None or cy is None or view.all("sensor"):
        if not (size := hints.size_of(_size(view), view.text("picture"))):
            raise not_a_camera("a focal length needs 'cx' and 'cy', or a size from --resolution")
        if focal.role == "f" and (sensor := view.number("sensor")):
            fx, fy = fx * size[0] / sensor, fy * size[0] / sensor
        if cx is None or cy is None:
            if fx < size[0] / 8:
                raise not_a_camera(
                    f"{focal.name!r} is too short for pixels, and has no sensor width"
                )
            cx, cy = (size[0] - 1) / 2, (size[1] - 1) / 2
    k = intrinsics(fx, fy, cx, cy)
    k[0, 1] = view.number("skew") or 0
    return k


def _k(view: ViewFields, field: Field, hints: Hints) -> Array:
    if field.role != "K":
        return _k_of_scalars(view, field, hints)
    if len(field.values) == 4:
        return intrinsics(*field.values)
    view.order = order_shown(field.values, "K")
    if hints.order == view.order:
        hints.asked("order")
    return arranged(field.values, view.order or "rows")[:3, :3]


def _camera(view: ViewFields, lens: Calibration, pose: Array | None, hints: Hints) -> Recovered:
    """Add the view's size, distortion and clip range to a lens and a world-to-camera matrix."""
    view.used += (coefficients := view.all("distortion"))
    models = [field.text for field in view.all("model") if field.text.lower() != "pinhole"]
    if view.number("fisheye"):
        models.insert(0, "fisheye")
    distortion = distortion_of(", ".join(models), any(field.values.any() for field in coefficients))
    lens = Calibration(lens.k, _size(view, lens.k) or lens.size, distortion or lens.distortion)
    clip = None
    if view.all("near") and view.all("far"):
        clip = view.number("near") or 0.0, view.number("far") or 0.0
    if pose is None and view.stereo == "first":
        pose = np.eye(4)
    return calibrated_camera(hints, lens, pose, picture=view.text("picture"), clip=clip)


def _vision_pose(view: ViewFields, hints: Hints) -> Array | None:
    """World to camera in OpenCV's camera axes."""
    pose, direction = read_pose(view, hints) or (None, "")
    if pose is None or not direction:
        return pose
    axes = hints.asked("camera_axes")
    if not axes and (
        direction == TO_WORLD or any("view" in f.name.lower() for f in view.all("pose"))
    ):
        text = (
            "The camera's axes are assumed to be OpenCV's: y down and z forward. Give "
            "--camera-axes opengl if y is up and the camera looks along -z."
        )
        view.warn("camera-axes", text, "camera_axes")
    return np.diag([1, -1, -1, 1]) @ pose if axes == "opengl" else pose


def _from_product(view: ViewFields, field: Field, hints: Hints) -> Recovered:
    """From P = K [R t]. A P that is only K, padded with zeros, takes the pose beside it."""
    view.used.append(field)
    k, pose = split_projection(matrix_of(view, field, "3x4 projection", hints))
    if len(field.values) == 16 and "world_mat" not in field.name:
        view.warn(
            "padded-product", "The 4x4 matrix is read as P = K [R t] in pixels, with padding."
        )
    is_posed = view.all("pose") or (view.all(*ROTATIONS) and view.all(*POSITIONS))
    if is_posed and np.allclose(pose, np.eye(4)):
        return _camera(view, Calibration(k), _vision_pose(view, hints), hints)
    return _camera(view, Calibration(k), pose, hints)


def _from_k(view: ViewFields, field: Field, rectified: list[Field], hints: Hints) -> Recovered:
    """`rectified` is the P of the rectified picture, in a view that has no translation."""
    lens = Calibration(_k(view, field, hints))
    if not rectified:
        return _camera(view, lens, _vision_pose(view, hints), hints)
    pose, rotation = None, view.all("R")[:1]
    if rotation:
        pose = rectified_pose(rotation[0].values, best(rectified[0].values, "3x4 projection"))
    if pose is not None:
        view.used += rotation + rectified
        view.warnings.append(RECTIFIED)
    return _camera(view, lens, pose, hints)


def _cosine(a: Array, b: Array) -> float:
    return float(abs(a @ b) / (math.hypot(*a) * math.hypot(*b) + 1e-60))


def _check_plausible(clip: Array) -> None:
    """Any 16 numbers project somehow. A real camera has at most one oddity, and a mild one."""
    x, y, z, w = clip[:, :3]
    if w.any():
        skew = _cosine(np.cross(x, w), np.cross(y, w))
        is_oblique, is_scaled = askew(w, z) > 0.02, abs(math.hypot(*w) - 1) > 0.02
        is_odd = is_oblique and (skew > 0.02 or is_scaled)
    else:
        skew = _cosine(x, y)
        is_odd = skew > 0.02 and max(_cosine(x, z), _cosine(y, z)) > 0.5
    if is_odd or skew > 0.7:
        raise not_a_camera("the picture's axes and its depth are not square to each other")


def _from_engine(view: ViewFields, hints: Hints) -> Recovered:
    convention = hints.engine()
    is_posed = view.all("projection") and (
        view.all("pose") or (view.all(*ROTATIONS, "target", "up") and view.all(*POSITIONS))
    )
    field = (None if is_posed else view.take("view_projection")) or view.take("projection")
    assert field
    role = "projection" if is_posed else "view_projection"
    projection = matrix_of(view, field, role, hints, engine=True)
    _check_plausible(projection)
    matrix, direction = (read_pose(view, hints, engine=True) if is_posed else None) or (None, "")
    if matrix is not None:
        is_unity = convention.handedness == "left" and convention.view_forward == "-z"
        if is_unity and direction == TO_WORLD and np.linalg.det(matrix) > 0:
            # Unity's camera object looks along +Z, and only its view matrix along -Z.
            matrix = np.diag([1, 1, -1, 1]) @ matrix
        product = projection @ matrix
        view.used += [
            other
            for other in view.all("view_projection")
            if any(
                np.allclose(
                    arranged(other.values, order), product, atol=1e-4 * np.abs(product).max()
                )
                for order in ("rows", "columns")
            )
        ]
    size = hints.size_of(_size(view), view.text("picture"))
    recovered = engine_camera(matrix, projection, convention, size, hints.usual_width)
    # The matrix holds the clip range, except for a far plane at infinity.
    camera, far = recovered.cameras[0], (view.number("far") or 0) / convention.unit_scale
    view.take("near")
    if far > camera.near and any(warning.code == "infinite-far" for warning in recovered.warnings):
        return Recovered((replace(camera, far=far),), recovered.without("infinite-far").warnings)
    return recovered


def _is_product(field: Field) -> bool:
    """Whether it is P = K [R t]. Padded to 4x4, it could be an orthographic camera's matrix."""
    matrix = best(field.values, "3x4 projection")
    k = pixel_lens(matrix)
    is_padded = k is not None and misfit(matrix, "pose") < 1e-6 and k[:2, 2].min() > 8
    return len(field.values) == 12 or bool(is_padded)


def read_view(view: ViewFields, hints: Hints) -> tuple[Recovered, bool]:
    """The view's camera, and whether the source gives its clip range."""
    matrices = view.all("projection", "view_projection")
    products = [field for field in matrices if _is_product(field)]
    if len(matrices) > len(products) and not view.all("K"):
        return _from_engine(view, hints), True
    lenses = view.all("K") or view.all("fx") or view.all("f")
    is_placed = bool(view.all("pose", *POSITIONS) or view.stereo)
    # Beside K, a P that does not turn is that of the rectified picture, and R the rectification.
    turns = any(np.tril(best(p.values, "3x4 projection")[:3, :3], -1).any() for p in products)
    if not view.all(*LENSES):
        lens = hints.lens(
            f"The source has a pose in {view.all('pose', *ROTATIONS, *POSITIONS)[0].title!r}"
        )
        camera = _camera(view, lens, _vision_pose(view, hints), hints)
    elif not lenses or (turns and not is_placed):
        camera = _from_product(view, products[0], hints)
    else:
        view.used.append(lenses[0])
        camera = _from_k(view, lenses[0], [] if is_placed else products[:1], hints)
    return camera, any(field.role == "near" for field in view.used)
