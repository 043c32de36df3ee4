"""How programs print matrices: what in their output is no data, and which order they write in."""

import re
import unicodedata
from decimal import Decimal
from itertools import accumulate

from ...core.camera.conventions import Convention
from ..reading.markup import COLOR_CODES
from ..reading.source_errors import UnknownSourceError
from .names import meaning_of
from .pasted_numbers import Run

MAX_CHARACTERS = 65536
MAX_NESTING = 32
_PASTE_ALONE = "Paste the matrices alone."

_DASHES = dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212), "-")
_COMMENT = re.compile(
    r"//[^\n]*|/\*.*?(?:\*/|\Z)|#[^\n]*|^[ \t]*+%[^\n]*", re.DOTALL | re.MULTILINE
)
_HEADING = re.compile(r"^[ \t]*+(?:#|//|%)([^\n]{1,80})\n(?=\s*+[\[({ ]*+[-+.\d])", re.MULTILINE)
# Digits that are no elements: indices, sizes, types, devices, and a log's lines and times of day.
_NOT_ELEMENTS = re.compile(
    r"""
      (?<=[\w\])])(?:\[\ ?\d{1,2}\ ?(?:,\ ?\d\ ?)?\])++
    | (?:\[\d{1,2}(?:,\ ?\d)?\]){1,4}+(?=[ \t]*+[-+=:\d])
    | \b(?:row|col|column)\ \d\b(?![.,]\d)
    | \b(?:rows|cols|byteLength|byteOffset|maxByteLength)["']?\ ?[:=]\ ?\d++
    | (?<!focal\ )\blength:\ (?:9|12|16)\b(?!\.)
    | \b(?:dt|dtype|device|requires_grad|buffer|type_id)["']?\ ?[:=]\ ?
        (?:\w++\([^()\n]{0,60}\)|["']?[\w.:-]++["']?)
    | \bgrad_fn= | \btorch\.Size\(\[[\d,\ ]++\]\) | \[\ \w+Type\{[\d,]++\}\ \]
    | (?<=[a-z])\.[a-z]{1,4}(?:\?[\w=]{1,30})?:\d++(?::\d++)?+(?![.\d]) | \bVM\d++:\d++
    | \b\d{4}-\d\d-\d\d(?:T|\b) | (?<![\d.])\d{1,2}:\d\d:\d\d[.,]?\d*+ | \[\d{9,}\.\d++\]
    | (?<![\w.,-])\d{1,2}\ ?: | "\d{1,2}":
    | (?<![\w.])[1-4]\ ?[x\u00d7]\ ?[1-5](?![\w.])
    | \b(?:shape|size)\ ?=?\ ?\(++(?:\d{1,2},?\ ?)++\)
    | \((?:3|4|9|12|16)\)(?=\ ?[\[{]) | (?<=Array)\(\d{1,2}\)
    | <[\w\ ,:]{1,40}>
    """,
    re.VERBOSE | re.IGNORECASE,
)
# What would be read as other numbers than were meant, with the cause and the fix to report.
_MISREADABLE = (
    (r"(?i)(?<![a-z])(nan|inf|infinity)\b", "The text holds {}",
     "Look for a division by zero where it is made."),
    (r"[\d.]f?[ \t]*+[*/][ \t]*+[-(\d.]|\b(sin|cos|tan|sqrt|radians) ?\(",
     "The text holds a formula ({}), and nothing is evaluated", "Paste the printed matrix."),
    (r"(?<![^\s,;\"])(?:\(\d*+[.,]\d++\)|\d[\d.]*+-)(?![^\s,;\"])",
     "{} may be a negative number as accountants write it", "Put the sign in front."),
)  # fmt: skip
_CELL_ERROR = re.compile(r"#(?:DIV/0!|N/A|[A-Z]{3,8}[!?]|#{3,20}+(?=[,;\t]))")
# PyGLM prints each element in brackets, where a whole number looks like an index.
_CELLS = re.compile(r"(?:\[ ++[-+.\de]++ \]){3,4}")
_TABLE = r"(?:[-+.\de \t]*+(?:\n|\Z))++"
_MATLAB_COLUMNS = re.compile(rf"(?<![ \t])(?:[ \t]*+Columns? \d++(?: through \d++)?:?\n{_TABLE})++")
_MATLAB_FACTOR = re.compile(rf"\b1\.0e([-+]\d{{2,3}}) \*[ \t]*+\n({_TABLE})")
_GODOT_TRANSFORM = re.compile(r"\bTransform(?:3D)?\(((?:[-+.\de\s]++,){11}[-+.\de\s]++)\)")

_BY_COLUMNS = re.compile(r"\bd?mat[34]|\bMat[34]|elements|new Vector4|x_axis")
_BY_ROWS = re.compile(r"\b(array|Array|Matrix|[tT]ensor|matrix)\b ?\(?\s*[\[(]\s*[\[(]|<Matrix")
_HLSL_BRACES = re.compile(r"\b(?:float|half|double)[34]x[34]\b[^=]*=\s*\{")
_FLAT = re.compile(r"(?<![\[({\s])\s*[\[{]\s*\Z|\A\s*[\[{]\s*\Z|Array ?\(\[\s*\Z")
# Their shaders often multiply a row vector from the left, which turns the matrix over.
_ROW_VECTORS = ("direct3d", "unreal")


def _side_by_side(match: re.Match[str]) -> str:
    """MATLAB prints a wide matrix as blocks of columns."""
    blocks = re.split(r"Columns? [^\n]*\n", match[0])[1:]
    lines = ([line for line in block.split("\n") if line.strip()] for block in blocks)
    return "".join(" ".join(row) + "\n" for row in zip(*lines, strict=False))


def _multiplied(match: re.Match[str]) -> str:
    """MATLAB prints a factor above a matrix."""
    return re.sub(
        r"\d+\.?\d*", lambda word: f"{Decimal(word[0]).scaleb(int(match[1])):f}", match[2]
    )


def _as_rows(match: re.Match[str]) -> str:
    """Godot saves a transform as the rows of its 3x3, and then its origin."""
    words = match[1].replace(",", " ").split()
    rows = [[*words[3 * row : 3 * row + 3], *words[9 + row : 10 + row]] for row in range(3)]
    return f"Matrix([{', '.join('[' + ', '.join(row) + ']' for row in rows)}, [0, 0, 0, 1]])"


def _as_name(match: re.Match[str]) -> str:
    """A comment right above bare numbers is their name, as `numpy.savetxt` writes a header."""
    name = re.sub(r"\b\d+\b|\W", " ", match[1])
    return f"{name}\n" if meaning_of(name).role else match[0]


def cleaned(text: str) -> str:
    """The text without comments, indices, sizes and whatever else a program adds to a matrix."""
    if len(text) > MAX_CHARACTERS:
        cause = f"The text has {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}"
        raise UnknownSourceError(cause, _PASTE_ALONE)
    # One character at a time, as normalising a long run of combining marks takes quadratic time.
    visible = (character for character in text if unicodedata.category(character) != "Cf")
    text = "".join(unicodedata.normalize("NFKC", character) for character in visible)
    text = re.sub(r"\r\n?", "\n", COLOR_CODES.sub("", text).translate(_DASHES))
    if match := _CELL_ERROR.search(text):
        raise UnknownSourceError(f"The text has the spreadsheet error {match[0]}", "Repair it.")
    bare = _COMMENT.sub(" ", _HEADING.sub(_as_name, text.replace(".#", ".nan ")))
    bare = _MATLAB_FACTOR.sub(_multiplied, _MATLAB_COLUMNS.sub(_side_by_side, bare))
    bare = _GODOT_TRANSFORM.sub(_as_rows, bare)
    bare = _CELLS.sub(lambda cells: re.sub(r"[\[\]]", " ", cells[0]), bare)
    # KITTI's and OpenCV's files tell when they were made.
    bare = re.sub(r"(?im)^\w*(?:time|date)\w{0,9} ?:[^\n]*", "", bare)
    for pattern, cause, fix in _MISREADABLE:
        if match := re.search(pattern, bare):
            raise UnknownSourceError(cause.format(match[0]), fix)
    if max(accumulate((c in "([{") - (c in ")]}") for c in bare), default=0) > MAX_NESTING:
        raise UnknownSourceError(f"The text is nested more than {MAX_NESTING} deep", _PASTE_ALONE)
    bare = re.sub(r"(?i)\b(cam|camera) (\d{1,3})(?= ?:| [a-z])", r"\1_\2", bare)
    bare = re.sub(r"(?<![\w.])(\d{2,5}) ?[x\u00d7] ?(\d{2,5})(?![\w.])", r" size: \1 \2 ", bare)
    return _NOT_ELEMENTS.sub(" ", bare)


def stated_order(run: Run, convention: Convention) -> str:
    """The order that a notation gives: a language's, or memory's for a flat array."""
    before, gaps = run.before[-200:], run.gaps
    if _BY_COLUMNS.search(before):
        return "columns"
    if _HLSL_BRACES.search(before):
        return "" if convention.target in _ROW_VECTORS else "rows"
    if _BY_ROWS.search(before):
        return "rows"
    if not _FLAT.search(before):
        return ""
    # cv::Mat and MATLAB end each row with a semicolon, and MATLAB also with a line.
    ends = [index for index, gap in enumerate(gaps) if ";" in gap]
    if not any("," in gap for gap in gaps):
        ends = ends or [index for index, gap in enumerate(gaps) if "\n" in gap]
    if ends in ([2, 5], [3, 7], [3, 7, 11]):
        return "rows"
    if any("]" in gap or "}" in gap for gap in gaps):
        return ""
    return "columns" if convention.layout == "column-major" else "rows"
