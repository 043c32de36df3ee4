"""The numbers in pasted text, with their names and their rounding. Nothing is evaluated."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...core.maths.transforms import Array
from ..reading.source_errors import UnknownSourceError
from .names import MATRICES, Meaning, meaning_of

_WORD = r"(?P<word>[^\W\d]\w*+)"
_TAIL = r"(?:e[-+]?\d++)?)(?:lf|[fdh])?(?!\w)"
_WITH_POINTS = re.compile(
    rf"{_WORD}|(?P<number>[-+]?(?:\d++\.?\d*+|\.\d++){_TAIL}|\d\w*+", re.IGNORECASE
)
_WITH_COMMAS = re.compile(rf"{_WORD}|(?P<number>[-+]?\d++(?:,\d++)?{_TAIL}|\d\w*+", re.IGNORECASE)
# Names inside a matrix: of its elements, its rows or its storage.
_INSIDE = re.compile(
    r"[xyz]|[xyzw]_?axis|[mer]?_?\d\d|(?:row|col|column)_?\d?|data|elements|_?m|values?|ans|is\w+",
    re.IGNORECASE,
)
# R_01 is an element before one number, and the rotation of KITTI's camera 1 before nine.
_ROTATION, _MORE = re.compile(r"(?i)r_?\d\d"), re.compile(r"[ \t,]++[-+.\d]")
# The x of "focal length x" is part of that name.
_PER_AXIS = ("fx", "fy", "cx", "cy", "width", "height")
_NAME = re.compile(r"(?<![\w.])([^\W\d][\w.]*+)[\"' \t]*+(?:[:=](?!:)|$)")
# A line such as "Essential matrix (E):".
_HEADING = re.compile(r"(?m)^[ \t]*+([A-Za-z][A-Za-z ]{4,60}+)[(\[][^\n]{0,40}[)\]] ?:\s*+\Z")


@dataclass
class Run:
    """A run of numbers that follow one name, as written and by line.

    `before` is the text since the last number, and `gaps` the text between its own.
    """

    name: str
    meaning: Meaning
    before: str = ""
    lines: list[list[str]] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        """The numbers as written, without a table's row and column headings."""
        lines, counting = self.lines, (list("0123"), list("1234"))
        if len(lines) in (4, 5) and lines[0] in counting and len(lines[1]) == 5:
            lines = lines[1:]
        if {len(line) for line in lines} == {5} and [line[0] for line in lines] in (
            headings[: len(lines)] for headings in counting
        ):
            lines = [line[1:] for line in lines]
        words = [word for line in lines for word in line]
        # A console shows an opened array twice: on one line, and then an element a line.
        if len(words) in (18, 32) and len(lines[-1]) == 1 < len(lines[0]):
            half = len(words) // 2
            return words[half:] if words[:half] == words[half:] else words
        return words

    @property
    def is_table(self) -> bool:
        return 1 < len(self.lines) < len(self.words)


def _outside(line: str, has_w: bool, is_alone: bool) -> str:
    """A line without the names that stand inside a matrix, as the last part of view.m00 does."""

    def outer(match: re.Match[str]) -> str:
        owner, _, last = match[1].rpartition(".")
        is_inside = _INSIDE.fullmatch(last) and (is_alone or not _ROTATION.fullmatch(last))
        if last in ("x", "y") and meaning_of(line[: match.end(1)]).role in _PER_AXIS:
            return match[0]
        if is_inside or (has_w and last.lower() == "w"):
            return f"{owner}{match[0][len(match[1]) :]}" if owner else ""
        return match[0]

    return _NAME.sub(outer, line)


def _name(gap: str, run: Run | None, is_alone: bool) -> tuple[str, Meaning] | None:
    """The name that the text before a number gives it. None if the number goes on from the last."""
    gap = gap[-400:]
    # A w is a width, unless it follows a z or begins a quaternion.
    after_z = run and run.gaps and re.search(r"(?i)\bz\W*$", run.gaps[-1][-9:])
    has_w = bool(after_z) or meaning_of(re.sub(r"(?i)\bw\W*$", "", gap)).role in ("R", "quaternion")
    lines = [_outside(line, has_w, is_alone) for line in gap.split("\n")]
    # What stands after a number at the end of its line is a unit or a type.
    for index in reversed(range(bool(run) and len(lines) > 1, len(lines))):
        line = lines[index]
        assigned = [match for match in _NAME.finditer(line) if match[0][-1] in ":="]
        end = assigned[-1].end(1) if assigned else len(line)
        for phrase in (line[assigned[-2].end() if len(assigned) > 1 else 0 : end], line[:end]):
            if (meaning := meaning_of(phrase)).role:
                return " ".join(re.findall(r"[\w.]+", phrase)[-4:]), meaning
        if assigned:
            return assigned[-1][1], Meaning()
        if index == len(lines) - 1 and (alone := _NAME.fullmatch(line.strip())):
            return alone[1], Meaning()
    heading = _HEADING.search(gap)
    return (heading[1].strip(), Meaning()) if heading else None


def _runs(text: str, pattern: re.Pattern[str]) -> list[Run]:
    runs: list[Run] = []
    end = 0
    for match in pattern.finditer(text):
        if not match["number"]:
            continue
        gap, last = text[end : match.start()], runs[-1] if runs else None
        is_alone = not _MORE.match(text, match.end())
        named = _name(gap, last, is_alone) if re.search(r"[^\W\d]", gap) else None
        # A debugger repeats the name on every row.
        again = (
            named and last and named[1] == last.meaning and (named[0] == last.name or named[1].role)
        )
        if last and (not named or (again and last.meaning.role in (*MATRICES, ""))):
            last.gaps.append(gap)
        else:
            runs.append(Run(*(named or ("", Meaning())), gap))
        if "\n" in gap or not runs[-1].lines:
            runs[-1].lines.append([])
        runs[-1].lines[-1].append(match["number"].replace(",", "."))
        end = match.end()
    return runs


def readings(text: str) -> list[list[Run]]:
    """The runs of a cleaned text with decimal points, and then with decimal commas if it may."""
    may_have_commas = re.search(r"\d,\d", text) and not re.search(r"\d\.|\.\d|\d,\d++,\d", text)
    return [_runs(text, _WITH_POINTS), *([_runs(text, _WITH_COMMAS)] if may_have_commas else [])]


def values_of(words: list[str]) -> Array:
    if not (np.abs(values := np.array([float(word) for word in words])) < 1e30).all():
        raise UnknownSourceError("The text holds a number beyond 1e30", "No camera has that.")
    return values


def rounding_of(words: list[str]) -> Array:
    """How far each number may be from what was printed as it.

    A whole matrix is printed one way: to so many decimals or to so many digits. Trailing zeros are
    often dropped, so the longest number tells, and a short one is not taken for a rough one.
    """
    mantissas = [word.lower().partition("e")[0].lstrip("+-") for word in words]
    digits = max(len(mantissa.replace(".", "").lstrip("0")) for mantissa in mantissas)
    has_exponents = any("e" in word.lower() for word in words)
    decimals = 30 if has_exponents else max(len(word.partition(".")[2]) for word in mantissas)
    if not any(re.search(r"\.\d+0$", mantissa) for mantissa in mantissas):
        decimals, digits = max(decimals, 4), max(digits, 4)
    leading = np.floor(np.log10(np.maximum(np.abs(values_of(words)), 1e-30)))
    return 0.5001 * 10.0 ** np.maximum(-min(decimals, 30), leading - min(max(digits, 3), 30) + 1)
