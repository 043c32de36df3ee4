"""JSON, XML, YAML and TOML as people and OpenCV write them, parsed into lists and dictionaries."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..files import read_text
from . import yaml_subset
from .builder import CameraBuilder
from .source_errors import MalformedError

# A terminal's colours, in a log that was saved.
COLOR_CODES = re.compile(r"\x1b\[[\d;]*+m")
# The closing quote is optional. Otherwise a cut-off string is scanned again from each quote in it.
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_JSON_COMMENTS = re.compile(rf"({_STRING})|//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
# A trailing comma, and the "1." that OpenCV writes for a whole number.
_JSON_SLIPS = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])|(?<=\d)\.(?!\d)")
_JSON_START = re.compile(
    r'(?:\s|//[^\n]*+|#[^\n]*+|/\*.*?\*/|\[)*+\{(?:\s|//[^\n]*+|/\*.*?\*/)*+"', re.DOTALL
)
_XML_START = re.compile(r"\s*+<(\?xml|opencv_storage|scene\b|!--)", re.IGNORECASE)
_YAML_SIGN = re.compile(r"(?im)\A\s*%YAML|^[ \t]*+(rows|distortion_model):|: &\w+\s")
_TOML_SIGN = re.compile(r"(?m)^\[[\w-]++\]\s*+^name = ")
# tomllib takes quadratic time in the number of parts of a dotted key.
_LONG_TOML_KEY = re.compile(rf"(?:\.[ \t]*+(?:[\w-]++|{_STRING}|'[^'\n]*+'?)[ \t]*+){{32}}")
_MAX_YAML_OR_TOML = 64 << 20
# The limit for any camera file. COLMAP's images.txt is this large, as it lists every feature.
_MAX_BYTES = 1 << 30
_MAX_DEPTH = 128
_TOO_DEEP = f"it is nested too deeply (the limit is {_MAX_DEPTH} levels)"


def read_any_text(path: Path, builder: CameraBuilder) -> str:
    """Unicode, or else Windows-1252. A wrong guess of the code page can only misspell a name."""
    text = read_text(path, _MAX_BYTES, errors="surrogateescape").rstrip("\0\x1a")
    text = COLOR_CODES.sub("", text)
    if text.isascii() or not re.search("[\udc80-\udcff]", text):
        return text
    cause = f"{path.name} is not Unicode, so it is read as Windows-1252."
    builder.warn("code-page", f"{cause} Save it as UTF-8 if names look wrong.")
    return text.encode(errors="surrogateescape").decode("cp1252", "replace")


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError:
        # Lines and columns stay where they are, for the message if this fails too.
        for pattern in (_JSON_COMMENTS, _JSON_SLIPS):
            text = pattern.sub(lambda match: match[1] or re.sub(r"[^\n]", " ", match[0]), text)
        # Blanking the bare point of "1.e5" has left "1 e5".
        return json.loads(re.sub(r"(?<=\d) (?=e[-+]?\d)", "", text), strict=False)


def _element(element: ElementTree.Element) -> Any:
    if not len(element) and (element.text or not element.attrib):
        return (element.text or "").strip().strip('"')
    # OpenCV calls each item of a list "_".
    if len(element) and all(child.tag == "_" for child in element):
        return [_element(child) for child in element]
    members: dict[str, list[Any]] = {key: [value] for key, value in element.attrib.items()}
    for child in element:
        members.setdefault(child.tag, []).append(_element(child))
    return {tag: values[0] if len(values) == 1 else values for tag, values in members.items()}


def _xml(text: str) -> Any:
    if "<!ENTITY" in text:
        raise MalformedError("it defines XML entities, which are not read")
    # The text is decoded already, whatever its first line says.
    root = ElementTree.fromstring(re.sub(r"(?i)\A\s*+<\?xml[^>]*+>", "", text))
    # A root with a `type_id` is itself an OpenCV matrix, and its tag is that matrix's name.
    return {root.tag: _element(root)} if "type_id" in root.attrib else _element(root)


def _toml(text: str) -> Any:
    if _LONG_TOML_KEY.search(text):
        raise MalformedError("a key has more than 32 parts")
    return tomllib.loads(text)


def _check_depth(document: Any) -> None:
    """Readers walk a document recursively, so its depth must stay well within Python's limit."""
    level = [document]
    for _ in range(_MAX_DEPTH):
        containers = (v.values() if isinstance(v, dict) else v for v in level)
        level = [v for values in containers for v in values if isinstance(v, dict | list)]
    if level:
        raise MalformedError(_TOO_DEEP)


def parse(text: str, suffix: str = "") -> Any:
    """The document, or None if the text is in none of these languages."""
    # Text that was copied from a web page or a chat has no-break spaces and Markdown's fences.
    text = re.sub(r"(?m)^```\w*+$", "", text.replace("\u00a0", " "))
    if _JSON_START.match(text) or (suffix == ".json" and '":' in text):
        parser = _json
    elif _XML_START.match(text) or suffix == ".xml":
        parser = _xml
    elif suffix in (".yml", ".yaml") or _YAML_SIGN.search(text, 0, 4096):
        parser = yaml_subset.parse
    elif suffix == ".toml" or _TOML_SIGN.search(text, 0, 4096):
        parser = _toml
    else:
        return None
    if parser not in (_json, _xml) and len(text) > _MAX_YAML_OR_TOML:
        raise MalformedError(f"it is larger than the limit of {_MAX_YAML_OR_TOML:,} characters")
    try:
        document = parser(text)
    except RecursionError:
        raise MalformedError(_TOO_DEEP) from None
    # json and tomllib raise a plain ValueError for an integer with too many digits.
    except (ValueError, ElementTree.ParseError) as error:
        raise MalformedError(str(error)) from None
    _check_depth([document])
    return document
