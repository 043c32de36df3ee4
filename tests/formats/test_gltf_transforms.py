"""Any matrices come back from the translations, rotations and scales that glTF stores."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from clipspace.core.maths.transforms import rotation_from_quaternion
from clipspace.formats.gltf.trs import decompose, split_shear

# Few values, so that flat, mirrored and uniformly scaled matrices are common.
LINEAR_PARTS = arrays(float, (3, 3, 3), elements=st.sampled_from([0, 1, -1, 0.5, 2.25]))


def rotation(xyzw):
    return rotation_from_quaternion(np.roll(xyzw, 1))[:3, :3]


@given(LINEAR_PARTS)
def test_three_nodes_hold_any_matrix(linear_parts):
    matrices = np.tile(np.eye(4), (3, 1, 1))
    matrices[:, :3, :3] = linear_parts
    pose = decompose(matrices)
    for frame, (after, scale, before) in enumerate(zip(*split_shear(pose), strict=True)):
        turn = rotation(pose.rotation[frame])
        nested = turn @ rotation(after) @ np.diag(scale) @ rotation(before)
        np.testing.assert_allclose(nested, linear_parts[frame], atol=1e-6)
        if not pose.sheared[frame]:
            np.testing.assert_allclose(turn * pose.scale[frame], linear_parts[frame], atol=1e-3)
    assert ((pose.rotation[1:] * pose.rotation[:-1]).sum(axis=1) >= 0).all()
