"""The players and backgrounds of examples/, on two moving shots."""

import pytest

pytest.register_assert_rewrite(f"{__name__}.moving_shot", f"{__name__}.gltf_shot")
