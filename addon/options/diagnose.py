"""The options of diagnose."""

from __future__ import annotations

from dataclasses import dataclass

from .declaring import choices, option
from .pasted import PastedOptions
from .shot import ShotOptions

_FIRST_ROWS = choices(
    ("auto", "Automatic", "As the file's format has it: the top row, except in a PFM"),
    ("top", "Top", "As Vulkan, Direct3D, Metal and WebGPU return it"),
    ("bottom", "Bottom", "As glReadPixels returns it"),
)


@dataclass(frozen=True)
class DiagnoseOptions(ShotOptions, PastedOptions):
    """The view to compare with, and how the engine's output is written."""

    object: str = option(
        str, "", "Object",
        "The object that the MVP belongs to. The default is the one that fits best",
        metavar="NAME",
    )  # fmt: skip
    first_row: str = option(
        str, "auto", "First Row",
        "The row that the depth dump or the screenshot starts with. Bottom is for glReadPixels",
        _FIRST_ROWS,
    )  # fmt: skip
