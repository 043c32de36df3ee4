"""What a bug consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tests.diagnose.engines import Setup

RENDERERS = "opengl", "wgpu", "threejs", "godot"
RASTERISERS = "opengl", "wgpu"
NOT_GODOT = "opengl", "wgpu", "threejs"
OBJECTS = "object-differs object-missing object-extra"
Y_UP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
Change = Callable[[Setup], None]
Picture = np.ndarray


@dataclass(frozen=True)
class Bug:
    """A change to the scene that is exported, to what the renderer is given, or to its read-back.

    `chosen_by` has the bug's number in each set that chose it. Bugs with the same number are the
    forms that one bug takes, as in different renderers. `causes` are those that name it, and are
    empty if the depth is right all the same. `needs` is a feature that the scene is given first.
    `in_depth` gets the buffer with 0 at the near plane, whatever the renderer has there.
    `says` is a pattern for a finding's message, which names a bug that has no cause of its own.
    `scale` multiplies the frame's size, `format` fixes the dump's, and `flags` go to Diagnose.
    """

    name: str
    chosen_by: str
    causes: str
    in_setup: Change | None = None
    renderers: tuple[str, ...] = RENDERERS
    needs: str = ""
    in_scene: Callable[[Any], None] | None = None
    in_depth: Callable[[Picture, Setup], Picture] | None = None
    in_colors: Callable[[Picture], Picture] | None = None
    upside_down: bool = False
    says: str = ""
    scale: float = 0
    format: str = ""
    flags: str = ""


def assign(**values: Any) -> Change:
    """Set fields of the setup, each to a value or to a function of the right setup."""

    def change(setup: Setup) -> None:
        for name, value in values.items():
            setattr(setup, name, value(setup) if callable(value) else value)

    return change
