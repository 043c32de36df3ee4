"""The options of the shader verb."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.shaders.languages import SHADER_LANGUAGES
from .convention import ConventionOptions
from .declaring import choices, option

_LANGUAGES = choices(
    *(
        (name, language.label, f"Functions in {language.label}'s syntax")
        for name, language in SHADER_LANGUAGES.items()
    )
)


@dataclass(frozen=True)
class ShaderOptions(ConventionOptions):
    """The language of the decoder, and the kind of camera whose depth it decodes."""

    language: str = option(str, "glsl", "Language", "The language of the code", _LANGUAGES)
    orthographic: bool = option(
        bool, False, "Orthographic", "Decode the depth of an orthographic camera"
    )
