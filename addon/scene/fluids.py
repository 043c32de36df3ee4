"""Fluids in the bpy package, whose solver does not start, and aborts when a domain is freed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ..core.errors import ClipspaceError, JobWarning, quoted


def _broken_domains() -> list[Any]:
    # The package has no executable of its own.
    objects = () if bpy.app.binary_path else bpy.data.objects
    modifiers = (modifier for obj in objects for modifier in obj.modifiers)
    return [mod for mod in modifiers if mod.type == "FLUID" and mod.fluid_type == "DOMAIN"]


def _names(domains: list[Any]) -> str:
    return quoted(sorted(domain.id_data.name for domain in domains))


@contextmanager
def switched_off_at_loading() -> Iterator[list[JobWarning]]:
    """A file that the block opens loses its fluids before it is evaluated. Gives the warnings."""
    warnings: list[JobWarning] = []

    def switch_off(*_: object) -> None:
        domains = _broken_domains()
        if rendered := [domain for domain in domains if domain.show_render]:
            text = (
                f"This Blender cannot simulate fluids, so the domain of {_names(rendered)} stays a "
                "plain box. Give the path of one from blender.org with --blender."
            )
            warnings.append(JobWarning("no-fluids", text, "blender"))
        for domain in domains:
            domain.show_viewport = domain.show_render = False

    handlers = bpy.app.handlers.version_update
    handlers.append(bpy.app.handlers.persistent(switch_off))
    try:
        yield warnings
    finally:
        if switch_off in handlers:
            handlers.remove(switch_off)


def check_renderable() -> None:
    rendered = [domain for domain in _broken_domains() if domain.show_render]
    if smoke := [domain for domain in rendered if domain.domain_settings.domain_type == "GAS"]:
        raise ClipspaceError(
            f"The bpy package crashes when it renders the smoke of {_names(smoke)}. Run the script "
            "in a Blender from blender.org, or use the clipspace command, which leaves fluids out."
        )
