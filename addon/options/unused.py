"""Options that were given but cannot have any effect, so that a job can name them."""

from __future__ import annotations

from collections.abc import Iterable

from ..core.errors import JobWarning
from .convention import ConventionOptions
from .declaring import declared
from .export import ExportOptions

_OBJECT_CHOICES = ("objects", "collection", "all")
_OBJECT_FIELDS = ("model_view", "normal", "bounds", "cull")


def no_effect(options: ConventionOptions, names: Iterable[str], reason: str) -> list[JobWarning]:
    """One warning that names those of these options that differ from their defaults.

    The panel gives every option of the convention a value, so the target's own values do not count.
    """
    known, usual = declared(type(options)), ConventionOptions(options.target).convention()
    flags = {}
    for name in names:
        value, default = getattr(options, name), known[name].default
        if value != default and not (default is None and value == getattr(usual, name, None)):
            flags[name] = ("--no-" if value is False else "--") + name.replace("_", "-")
    if not flags:
        return []
    *others, last = flags.values()
    subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
    return [JobWarning("unused-option", f"{subject} no effect: {reason}.", next(iter(flags)))]


def unused_export_options(options: ExportOptions, *, holds_objects: bool) -> list[JobWarning]:
    """`holds_objects` is False for the computer vision formats, which hold cameras alone."""
    warnings = []
    if not options.images:
        warnings += no_effect(options, ["resume"], "only an export with --images can be resumed")
    if options.all and (holds_objects or options.orbit):
        warnings += no_effect(options, ["objects", "collection"], "--all takes every object")
    if not holds_objects:
        # An orbit goes round the chosen objects, whatever the format.
        about_objects = _OBJECT_FIELDS if options.orbit else (*_OBJECT_CHOICES, *_OBJECT_FIELDS)
        warnings += no_effect(options, about_objects, "this format holds no objects")
        reason = "this format is always in Blender's world and units, with its own camera axes"
        warnings += no_effect(options, declared(ConventionOptions), reason)
    return warnings
