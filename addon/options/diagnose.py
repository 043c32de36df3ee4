"""The options of diagnose."""

from __future__ import annotations

from dataclasses import dataclass

from .pasted import PastedOptions
from .shot import ShotOptions


@dataclass(frozen=True)
class DiagnoseOptions(ShotOptions, PastedOptions):
    """The view to compare with, and how the engine's matrices are written."""
