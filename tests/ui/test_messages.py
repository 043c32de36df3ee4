"""The UI names its own controls where a message names a command-line flag."""

import pytest

from clipspace.core.errors import JobWarning
from clipspace.ui.messages import with_labels


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Export all of them (--all).", 'Export all of them ("All Objects").'),
        ("Install one, or use --device cpu.", 'Install one, or set "Device" to CPU.'),
        ("Give --recenter to move it.", 'Turn on "Recenter" to move it.'),
        ("Give --order if it differs", 'Set "Order" if it differs'),
        ("Give --pose camera-to-world for it.", 'Set "Pose" to Camera to World for it.'),
        ("Give --unit-scale 1000 for metres.", 'Set "Unit Scale" to 1000 for metres.'),
        ("--resolution 64x48 cannot apply.", '"Resolution" set to 64x48 cannot apply.'),
        (
            "Try --world-axes and --cull --all",
            'Try "World Axes" and "Only in Frustum" "All Objects"',
        ),
        ("Give --camera NAME, or give --no-preview.", 'Set "Camera", or turn off "Preview".'),
        ("Give --intrinsics another file.", 'Give "Intrinsics" another file.'),
        ("Use --format npy.", 'Set "Format" to NumPy.'),
        ("It's '--all' that isn't in --all.", "It's '--all' that isn't in \"All Objects\"."),
        ("Frames -10--1, and clipspace --help", "Frames -10--1, and clipspace --help"),
    ],
)
def test_flags_become_labels(add_on, message, shown):
    assert with_labels(JobWarning("code", message)) == shown
