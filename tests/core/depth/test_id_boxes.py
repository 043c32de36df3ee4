"""Each id's pixel count and box, against a plain mask."""

import numpy as np
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from hypothesis.strategies import sampled_from

from clipspace.core.depth.id_boxes import coverage_by_id


def test_a_run_that_goes_on_in_the_next_row():
    ids = np.array([[0, 0, 7], [7, 0, 0], [0, 9, 9]], np.int32)
    assert coverage_by_id(ids) == {7: (2, (0, 0, 3, 2)), 9: (2, (1, 2, 3, 3))}


@given(arrays("i4", array_shapes(min_dims=2, max_dims=2), elements=sampled_from([0, 1, 2, 2**23])))
def test_the_box_is_the_smallest_crop_of_the_mask(ids):
    expected = {}
    for value in set(ids.ravel().tolist()) - {0}:
        rows, columns = np.nonzero(ids == value)
        expected[value] = len(rows), (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)
    assert coverage_by_id(ids) == expected
