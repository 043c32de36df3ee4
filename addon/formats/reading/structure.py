"""What a matrix's own numbers tell: its kind, and whether they run by rows or by columns."""

import math

import numpy as np

from ...core.maths.transforms import Array

ORDERS = ("rows", "columns")


def arranged(numbers: Array, order: str, last_row: tuple[int, ...] = (0, 0, 0, 1)) -> Array:
    """Nine numbers as a 3x3, and 12 or 16 as a 4x4."""
    side = 3 if len(numbers) == 9 else 4
    rows = numbers.reshape(-1, side) if order == "rows" else numbers.reshape(side, -1).T
    return rows if len(rows) == side else np.vstack([rows, last_row])


def out_of_square(matrix: Array) -> float:
    """How far the upper 3x3 is from a rotation or a mirror, times one scale."""
    gram = matrix[:3, :3] @ matrix[:3, :3].T
    mean = np.trace(gram) / 3
    return float(np.abs(gram / mean - np.eye(3)).max()) if mean > 1e-60 else math.inf


def askew(a: Array, b: Array) -> float:
    """The sine of the angle between two vectors, or less if `b` is shorter than 1."""
    return math.hypot(*np.cross(a, b)) / (math.hypot(*a) * max(1, math.hypot(*b)) + 1e-30)


def pixel_lens(matrix: Array) -> Array | None:
    """K of a 3x4 projection to pixels, or None if no real camera has such a K."""
    x, y, w = matrix[:3, :3] / (math.hypot(*matrix[2, :3]) + 1e-30)
    cx, cy = x @ w, y @ w
    fy = math.hypot(*(y - cy * w))
    skew = x @ (y - cy * w) / (fy + 1e-30)
    fx = math.sqrt(max(0, x @ x - cx**2 - skew**2))
    in_fractions = 0.2 < min(cx, cy) <= max(cx, cy) < 0.8 and abs(skew) < 0.01 * fx
    if (min(fx, fy) > 16 or in_fractions) and abs(skew) < 0.1 * fx and fy / 4 < fx < fy * 4:
        return np.array([[fx, skew, cx], [0, fy, cy], [0, 0, 1]])
    return None


def misfit(matrix: Array, role: str) -> float:
    """How far a matrix is from the structure of its role; 0 for a perfect fit."""
    if role == "K":
        return float(np.abs(np.tril(matrix, -1)).sum() + abs(matrix[2, 2] - 1))
    if role == "3x4 projection":
        return float(pixel_lens(matrix) is None)
    if len(matrix) == 3:
        return 0.0
    affine = float(np.abs(matrix[3] - (0, 0, 0, 1)).sum())
    if role in ("view", "pose"):
        return affine
    if role == "projection":
        # A builder that starts from an identity may leave its last 1, so that counts little.
        weights = 1, 1, 1, 2e-4 if matrix[3, 3] == 1 else 1
        last_row = np.abs(np.abs(matrix[3]) - (0, 0, 1, 0)) * weights
        perspective = last_row.sum() + np.abs(matrix[:2, 3]).sum()
        return min(affine, float(perspective))
    # Depth and w both grow along the view axis, which has length 1.
    w, z = matrix[3, :3], matrix[2, :3]
    if role == "mvp":
        # A model matrix may scale that axis by any factor.
        return min(affine, askew(w, z / (math.hypot(*w) + 1e-30)) if w.any() else math.inf)
    return min(affine, askew(w, z) + abs(math.hypot(*w) - 1))


def order_shown(numbers: Array, role: str) -> str:
    """The order in which the numbers fit their role clearly better; empty if there is none."""
    matrices = [arranged(numbers, order) for order in ORDERS]
    if len(numbers) == 12 and role in ("view", "pose"):
        rows, columns = (min(out_of_square(matrix), 9) for matrix in matrices)
    else:
        rows, columns = (misfit(matrix, role) for matrix in matrices)
    if abs(rows - columns) > 1e-4 + min(rows, columns):
        return "rows" if rows < columns else "columns"
    return ""


def is_symmetric(numbers: Array) -> bool:
    """Whether both orders give the same matrix."""
    return np.array_equal(arranged(numbers, "rows"), arranged(numbers, "columns"))


def best(numbers: Array, role: str) -> Array:
    """The matrix in the order that its structure shows, or else by rows."""
    return arranged(numbers, order_shown(numbers, role) or "rows")


def is_k(numbers: Array) -> bool:
    """Whether the numbers are K, alone or padded with zeros and a one."""
    if len(numbers) not in (9, 12, 16):
        return False
    k = best(numbers, "K")
    padded = len(k) == 3 or not (k[:3, 3].any() or k[3, :3].any())
    return bool(padded and misfit(k, "K") < 1e-6 and k[0, 0] and k[1, 1])


def is_pose(numbers: Array) -> bool:
    """Whether 12 or 16 numbers turn and move, and do nothing else."""
    if len(numbers) not in (12, 16):
        return False
    pose = best(numbers, "pose")
    unscaled = abs(math.hypot(*pose[0, :3]) - 1) < 0.02
    return unscaled and misfit(pose, "pose") < 1e-3 and out_of_square(pose) < 0.02


def role_by_structure(values: Array) -> str:
    """The role that numbers with no name can have."""
    if len(values) not in (9, 12, 16) or not (np.abs(values) < 1e30).all():
        return ""
    if is_k(values) and best(values, "K")[:2, 2].all():
        return "K"
    matrix = best(values, "pose")
    if len(values) == 9:
        return "R" if out_of_square(matrix) < 0.02 else ""
    if len(values) == 12:
        return "pose" if out_of_square(matrix) < 0.02 else "projection"
    # Only a projection has no turn beside a scale that differs between the axes.
    scales = np.diag(matrix)[:3]
    is_stretch = np.array_equal(matrix[:3, :3], np.diag(scales)) and np.ptp(abs(scales)) > 1e-3
    return "pose" if misfit(matrix, "pose") < 1e-3 and not is_stretch else "projection"


def is_plausible(clip: Array) -> bool:
    """Any 16 numbers project somehow. A real camera has at most one oddity, and a mild one."""

    def cosine(a: Array, b: Array) -> float:
        return float(abs(a @ b) / (math.hypot(*a) * math.hypot(*b) + 1e-60))

    x, y, z, w = clip[:, :3]
    skew = cosine(np.cross(x, w), np.cross(y, w)) if w.any() else cosine(x, y)
    is_oblique = askew(w, z) > 0.02 if w.any() else max(cosine(x, z), cosine(y, z)) > 0.5
    is_scaled = w.any() and abs(math.hypot(*w) - 1) > 0.02
    return skew <= 0.7 and not (is_oblique and (skew > 0.02 or is_scaled))
