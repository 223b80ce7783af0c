"""The cells of a table's lines, whatever separates them, and the numbers in those cells."""

import csv
import re
from itertools import islice

from modalspice.base.headings import normalised
from modalspice.models.errors import InputError

Line = tuple[int, str]
Row = tuple[int, list[str]]
"""A line's number, with its text or its cells."""

NUMERIC = re.compile(r"([+-]?[.,]?\d[\d.,' ]*(?:[eE][+-]?\d+)?)\s*([a-zA-ZμΩ/°]*)")
COMMENT = re.compile(r"[!%]|//|#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #VALUE!

_SEPARATORS = "\t;|, "  # in the order of preference: the last two also stand within cells
_PADDING = re.compile(r"\s*([;|,])\s*")
_LAST_WORDS = re.compile(r"(?<=[;|, \t])[^\W\d]\D*$")
_DECIMAL_COMMAS = re.compile(r"[+-]?\d+(,\d)?[\w+-]*( +[+-]?\d+(,\d)?[\w+-]*)+")  # 1,5V 2,5
_DATA = re.compile(r'[\t;|,][ "+.-]*\d|\d[;|,]$|\d\S* +[+.-]*\d')  # unlike "CISPR 25 class 5"
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]{0,99}[)\]][^\s(\[]*)*|\S+')
_ROWS_TRIED = 9  # enough to outvote a remark or a row that was cut off
_LONGEST = 400  # characters of a cell; one that was cut to that is no number


def numbered_lines(text: str, first: int = 1) -> list[Line]:
    return [(k, line) for k, line in enumerate(normalised(text).split("\n"), first) if line.strip()]


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"')[:_LONGEST] for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip()[:_LONGEST] for cell in cells]


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST and bool(NUMERIC.fullmatch(cell)) and cell[-1] != ","


def count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _sample(line: str) -> str:
    """Return a row without padding, last words and decimal commas, which would mislead."""
    row = _LAST_WORDS.sub("", _PADDING.sub(r"\1", line[:_LONGEST].strip()))
    return row.replace(",", ".") if _DECIMAL_COMMAS.fullmatch(row.strip()) else row


def separator_of(lines: list[Line]) -> str:
    """Return the separator of most of the last rows, taken singly since some may lack cells."""
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_SEPARATORS)
    rows = (_sample(line) for _, line in reversed(lines) if not COMMENT.match(line))
    found = []
    for row in islice(filter(_DATA.search, rows), _ROWS_TRIED):
        marks = (mark for mark in _SEPARATORS if mark in row)
        useful = "".join(mark for mark in marks if count_numbers(_cells(row, mark)) > 1)
        found.append(sniffer.sniff(row, useful or _SEPARATORS).delimiter)
    return max(_SEPARATORS, key=found.count)


def rows_of(lines: list[Line], separator: str = "") -> tuple[list[Row], str]:
    """Split lines into cells at the `separator`, by default their own. Return that too."""
    separator = separator or separator_of(lines)
    return [(number, _cells(line, separator) or [""]) for number, line in lines], separator


def decimal_mark(rows: list[Row], separator: str) -> str:
    """Return the decimal mark, from the first number that cannot be read two ways as 1.234 can."""
    doubtful = []
    for line, cells in rows:
        for cell in filter(is_number, cells):
            text = NUMERIC.split(cell)[1].strip()
            marks = re.findall("[.,]", text)
            if len(set(marks)) == 1 and len(marks) > 1:
                return "," if marks[0] == "." else "."
            if marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
                return marks[-1]
            doubtful += [(line, text)] * bool(marks)
    usual = "," if separator == ";" else "."
    for line, text in doubtful:
        if usual not in text:
            raise InputError(
                f"line {line}: {text} could be read two ways. Save without thousands separators."
            )
    return usual


def number_in(cell: str, mark: str) -> tuple[float, str]:
    """Return a cell's number, and the unit that follows it there."""
    thousands = ",' " if mark == "." else ".' "
    found = NUMERIC.fullmatch(cell) if len(cell) < _LONGEST else None
    digits = found[1].strip() if found else ""
    if not re.match(r"[+-]?0[.,]", digits):
        digits = re.sub(rf"(?<=\d)[{thousands}](?=\d{{3}}(?!\d))", "", digits)
    if thousands[0] in digits and mark not in digits:
        raise InputError(
            f"{cell[:30]!r} has {thousands[0]!r}, but the file's decimal mark is {mark!r}. "
            "Use one mark throughout."
        )
    if not found or re.search(f"[{thousands}]", digits) or digits.count(mark) > 1:
        raise InputError(f"{cell[:30]!r} is not a number. Correct it, or drop the row.")
    value = float(digits.replace(",", "."))
    if abs(value) > 1e300:
        raise InputError(f"{cell[:30]!r} is not a finite number. Correct it, or drop the row.")
    return value, found[2]
