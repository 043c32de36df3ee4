"""One camera in Blender and in PyGLM: 50 mm at 1920x1080, from (2, -7, 2.5) to (0, 0, 0.5)."""

import math

import numpy as np
from pyglm import glm

from clipspace.core.camera.conventions import make_convention
from clipspace.core.diagnose.diagnosis import diagnose
from clipspace.formats.paste.pasted import read_matrix
from tests.cameras import lens_and_camera

POSE = np.array(glm.inverse(glm.lookAt((2, -7, 2.5), (0, 0, 0.5), (0, 0, 1))), dtype=float)
EYE, TARGET, UP = (2, 2.5, 7), (0, 0.5, 0), (0, 1, 0)
FOVY, ASPECT = 2 * math.atan(18 / 50 * 9 / 16), 16 / 9
VIEW, PROJECTION = glm.lookAt(EYE, TARGET, UP), glm.perspective(FOVY, ASPECT, 0.1, 100)


def by_rows(matrix, style="%.6f"):
    return "\n".join(" ".join(style % value for value in row) for row in np.array(matrix))


def changed(matrix, where, value):
    result = np.array(matrix)
    result[where] = value
    return result


def compared(view=None, projection=None, target="opengl", pose=POSE, style="%.6f", **settings):
    convention = make_convention(target)
    given = [
        None if matrix is None else read_matrix(by_rows(matrix, style), role, convention, "rows")
        for role, matrix in (("view", view), ("projection", projection))
    ]
    return diagnose(*lens_and_camera(pose, **settings), convention, *given)


def assert_says(diagnosis, causes, words=""):
    text = " ".join(finding.message for finding in diagnosis.findings)
    assert sorted(finding.cause for finding in diagnosis.findings) == sorted(causes.split()), text
    assert not diagnosis.unexplained
    assert words in text
