"""The options shared by import and diagnose, which read matrices that others wrote."""

from __future__ import annotations

from dataclasses import dataclass

from .convention import ConventionOptions
from .declaring import choices, option

_ORDERS = choices(
    ("auto", "Automatic", "Tell the order from the notation and the matrix's structure"),
    ("rows", "Rows", "The first four numbers are the first row"),
    ("columns", "Columns", "The first four numbers are the first column"),
)


@dataclass(frozen=True)
class PastedOptions(ConventionOptions):
    """The convention and the element order of matrices that another program wrote."""

    order: str = option(str, "auto", "Order", "How pasted numbers run", _ORDERS)
