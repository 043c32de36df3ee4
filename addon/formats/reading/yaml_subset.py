"""The part of YAML that OpenCV, ROS and PyYAML write. Blender ships no YAML reader.

That is block and flow collections of plain or quoted scalars, with anchors, aliases and merge keys.
Tags and the lines of text blocks are skipped.
"""

import json
import re
from typing import Any

from .source_errors import MalformedError

MAX_NESTING = 32
MAX_ALIASED_TOKENS = 1_000_000
_CONSTANTS = {"true": True, "True": True, "false": False, "False": False, "null": None, "~": None}
_TEXT = (",", ":", "plain")

_TOKEN = re.compile(
    r"""
      (?P<skip> \s+ | \#[^\n]* | ^(?:%|---|\.\.\.)[^\n]* | ![^\s]* )
    | (?P<mark> [\[\]{},:] | -(?=\s) )
    | (?P<anchor> &[\w-]++ ) | (?P<alias> \*[\w-]++ (?=[\s,\]}]|\Z) )
    | (?P<quoted> "(?:[^"\\\n]|\\.)*+" | '(?:[^'\n]|'')*+' )
    | (?P<plain> [^\s\[\]{},:"']
        (?: [^\s\[\]{},:] | (?<=\d):(?=\d) | [ \t]++(?=[^\s\[\]{},:\#]) )*+ )
    """,
    re.VERBOSE | re.MULTILINE,
)

# Kind, text and column.
_Token = tuple[str, str, int]
_END: _Token = ("end", "", -1)


def _tokens(text: str) -> list[_Token]:
    tokens, position, line_start = [], 0, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            raise MalformedError(
                f"a quote is not closed in line {text.count(chr(10), 0, position) + 1}"
            )
        kind, word = str(match.lastgroup), match[0]
        if kind != "skip":
            tokens.append((word if kind == "mark" else kind, word, position - line_start))
        elif "\n" in word:
            line_start = position + word.rindex("\n") + 1
        position = match.end()
        if kind == "plain" and re.fullmatch(r"[|>][-+]?", word):
            line = text[line_start:position]
            indent = len(line) - len(line.lstrip(" -"))
            block = re.compile(rf"[^\n]*+(?:\s*\n {{{indent + 1}}}[^\n]*+)*+").match(text, position)
            position = block.end() if block else position
    return [_END, _END, *reversed(tokens)]


def _scalar(token: _Token) -> Any:
    kind, word, _ = token
    if kind == "quoted":
        return json.loads(word.replace("\\'", "'"), strict=False) if word[0] == '"' else word[1:-1]
    if kind != "plain":
        raise MalformedError(f"{word!r} is out of place" if word else "it ends too early")
    if word in _CONSTANTS:
        return _CONSTANTS[word]
    try:
        return float(word)
    except ValueError:
        return word


class _Parser:
    """A recursive-descent parser. `stack` has the remaining tokens, with the next one last."""

    def __init__(self, text: str) -> None:
        self.stack = _tokens(text)
        # Each anchor's value, and the number of tokens that it stands for.
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.aliased_tokens = self.open_brackets = 0

    def node(self, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise MalformedError(f"it is nested more than {MAX_NESTING} deep")
        kind, word, column = self.stack[-1]
        if kind == "anchor":
            self.stack.pop()
            before = self.aliased_tokens - len(self.stack)
            value = self.node(depth + 1)
            self.anchors[word[1:]] = value, self.aliased_tokens - len(self.stack) - before
            return value
        if kind == "alias":
            return self._alias(self.stack.pop()[1][1:])
        if kind in ("[", "{"):
            return self._flow(depth)
        if kind == "-":
            items = []
            while self.stack[-1][0] == "-" and self.stack[-1][2] == column:
                self.stack.pop()
                items.append(self.node(depth + 1))
            return items
        return self._block(column, depth)

    def _alias(self, name: str) -> Any:
        if name not in self.anchors:
            raise MalformedError(f"the alias *{name[:40]} has no anchor before it")
        value, tokens = self.anchors[name]
        # Aliases of aliases can double the document's size on every line.
        self.aliased_tokens += tokens
        if self.aliased_tokens > MAX_ALIASED_TOKENS:
            raise MalformedError(f"its aliases repeat more than {MAX_ALIASED_TOKENS:,} tokens")
        return value

    def _flow(self, depth: int) -> Any:
        stack, keys, values = self.stack, [], []
        closing = {"[": "]", "{": "}"}[stack.pop()[0]]
        self.open_brackets += 1
        while stack[-1][0] != closing:
            if closing == "}":
                keys.append(_key(stack.pop()))
                if stack.pop()[0] != ":":
                    raise MalformedError(f"{keys[-1]!r} has no value")
            values.append(self.node(depth + 1))
            if stack[-1][0] == ",":
                stack.pop()
        stack.pop()
        self.open_brackets -= 1
        return _merged(dict(zip(keys, values, strict=True))) if closing == "}" else values

    def _block(self, column: int, depth: int) -> Any:
        """A mapping with its keys in this column, or else one scalar."""
        stack, members = self.stack, {}
        if self.open_brackets or stack[-2][0] != ":":
            value = _scalar(stack.pop())
            # Outside brackets, a plain text goes on after a comma.
            while not self.open_brackets and stack[-1][0] in _TEXT and stack[-1][2] > column:
                stack.pop()
            return value
        while stack[-1][2] == column and stack[-2][0] == ":":
            key = _key(stack.pop())
            stack.pop()
            has_value = stack[-1][2] > column or (stack[-1][0] == "-" and stack[-1][2] == column)
            members[key] = self.node(depth + 1) if has_value else None
        return _merged(members)


def _key(token: _Token) -> str:
    """A key stays as it is written, also if it looks like a number."""
    return token[1] if token[0] == "plain" else str(_scalar(token))


def _merged(members: dict[str, Any]) -> dict[str, Any]:
    """Apply the merge key: `<<` adds the members of other mappings, of which earlier ones win."""
    sources = members.pop("<<", [])
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, dict):
            raise MalformedError("<< is not followed by a mapping")
        members.update({key: value for key, value in source.items() if key not in members})
    return members


def parse(text: str) -> Any:
    """Numbers come as floats."""
    parser = _Parser(text)
    document = parser.node(0)
    if parser.stack[-1] is not _END and "\n\t" in text:
        raise MalformedError("it is indented with tabs, where YAML needs spaces")
    if parser.stack[-1] is not _END:
        raise MalformedError(f"{parser.stack[-1][1][:40]!r} is out of place")
    return document
