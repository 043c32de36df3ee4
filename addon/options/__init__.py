"""Every option of every verb, declared once.

The command line makes its flags from these fields, and the UI its operator properties and saved
settings, so an option has one name, one default and one description everywhere.
"""

from .convention import ConventionOptions
from .declaring import Option, declared
from .depth import DepthOptions
from .diagnose import DiagnoseOptions
from .export import ExportOptions
from .import_ import ImportOptions
from .shot import ShotOptions

__all__ = [
    "ConventionOptions",
    "DepthOptions",
    "DiagnoseOptions",
    "ExportOptions",
    "ImportOptions",
    "Option",
    "ShotOptions",
    "declared",
]
