"""Errors and warnings in the UI's terms.

A message names an option by its command-line flag. Every flag is also an operator property, so
the property's label is what the user sees beside the control.
"""

from __future__ import annotations

import re
from typing import Any

import bpy

from ..core.errors import JobWarning

_OPERATORS = ("export", "depth", "import_", "diagnose")
# Flags that stand for one of Blender's own settings.
_BLENDER_SETTINGS = {"enable-autoexec": "Preferences > Save & Load > Auto Run Python Scripts"}
# Quoted text is matched first, so that an object named '--all' keeps its name. A flag's value is
# a placeholder in capitals, something that starts with a digit, a list with commas, or a choice.
_FLAG = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")"""
    r"|(?:\b(?P<verb>[Gg]ive|[Uu]se|[Pp]ass|[Aa]dd) )?(?<![\w-])--(?P<flag>[a-z][a-z-]*[a-z])"
    r"(?: (?P<value>(?!--)[\w+-](?:[\w.,+-]*\w)?))?"
)
_FREE_VALUE = re.compile(r"-?\d.*|\S+,\S+")
_PLACEHOLDER = re.compile(r"[A-Z]{3,}(\.\w+)?|WxH|N")


def _properties(flag: str) -> list[Any]:
    """The operator properties behind a flag. Export and depth each have their own `format`."""
    name = flag.replace("-", "_")
    operators = (getattr(bpy.ops.clipspace, idname).get_rna_type() for idname in _OPERATORS)
    return [operator.properties[name] for operator in operators if name in operator.properties]


def _value_label(properties: list[Any], word: str) -> str | None:
    """How the UI shows the word after a flag, or None if the word belongs to the sentence."""
    for prop in properties:
        if prop.type == "ENUM" and word in prop.enum_items:
            return str(prop.enum_items[word].name)
    if properties[0].type != "BOOLEAN" and _FREE_VALUE.fullmatch(word):
        return word
    return None


def _control(match: re.Match[str]) -> str:
    verb, flag, word = match["verb"], match["flag"], match["value"] or ""
    if not flag:
        return match[0]
    if flag in _BLENDER_SETTINGS:
        return match[0].replace(f"--{flag}", _BLENDER_SETTINGS[flag])
    properties = _properties(flag.removeprefix("no-"))
    if not properties:
        return match[0]
    label, value = f'"{properties[0].name}"', _value_label(properties, word)
    is_switch = properties[0].type == "BOOLEAN"
    if flag.startswith("no-"):
        text = f"turn off {label}" if verb else f"{label} off"
    elif value:
        text = f"set {label} to {value}" if verb else f"{label} set to {value}"
    elif verb and word in ("with", "another"):
        text = f"{verb} {label}"
    elif verb:
        text = f"turn on {label}" if is_switch else f"set {label}"
    else:
        text = label
    if verb and verb[0].isupper():
        text = text[0].upper() + text[1:]
    if word and not value and (is_switch or not _PLACEHOLDER.fullmatch(word)):
        text += f" {word}"
    return text


def with_labels(message: str | JobWarning | Exception) -> str:
    """The message with each flag replaced by its control.

    "Give --device gpu" becomes 'Set "Device" to GPU'. A flag that has no control stays.
    """
    text = str(message)
    return _FLAG.sub(_control, text) if "--" in text else text
