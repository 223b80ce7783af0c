"""HSPICE's positional RLGC file, read and written: N, then lower triangles in a fixed order."""

import re
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.formats.rlgc.table_csv import read_rlgc_table
from modalspice.formats.rlgc.triangles import conductor_count, from_triangle
from modalspice.formats.rlgc_table import is_table
from modalspice.formats.source_keys import PerMetre, SourceKeys
from modalspice.formats.spice.cards import Word, refuse_decimal_commas
from modalspice.generators.subcircuit import comment
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line

LABELS = {"L": "L0", "C": "C0", "R": "R0", "G": "G0", "Rs": "Rs", "Gd": "Gd"}

_NAME_THE_COLUMNS = (
    "A table needs a first row that names its columns: frequency, R11, L11, G11, C11. "
    "For a part's impedance they are frequency, |Z| and perhaps phase, or frequency, R and X."
)

# The format has no place for these two, so they travel in comments that HSPICE ignores.
_SETTING = re.compile(r"\s*\* modalspice: (fgd|fref) = (\S+)\s*", re.IGNORECASE)
_LABEL = re.compile(r"[\s*]*\*\s*([LCRG][0o]|Rs|Gd)[\s*]*", re.IGNORECASE)


def read_rlgc_file(path: Path) -> SourceKeys:
    """Read an RLGC file as keys. It may also be a table over frequency."""
    text = read_text(path)
    gaps = {"length": "an RLGC file holds no length. Give it, as in --length 0.3m."}
    if is_table(text):
        return SourceKeys({"kind": "line", "rlgc": {"file": read_rlgc_table(path)}}, gaps=gaps)
    lines = [Word(line, number) for number, line in enumerate(text.split("\n"), 1)]
    data = [Word(re.split(r"[*$#!]|//", line.text)[0], line.line) for line in lines]
    words = _values(data)
    if not words:
        raise InputError(
            f"this is not a spec, a W-element or CPL model, or an RLGC file. {_NAME_THE_COLUMNS} "
            "`modalspice new` prints a spec to start from."
        )
    try:
        refuse_decimal_commas(data[words[0].line - 1 : words[-1].line])
        n = conductor_count(words[0])
    except InputError as error:
        in_a_row = len(words) > 2 and words[2].line == words[0].line
        raise InputError(f"{error} {_NAME_THE_COLUMNS}" if in_a_row else str(error)) from None
    size = n * (n + 1) // 2
    table: dict[str, object] = {}
    for k, (key, label) in enumerate(LABELS.items()):
        part = words[1 + k * size : 1 + (k + 1) * size]
        if part:
            _require_heading(lines[words[k * size].line : part[0].line - 1], label)
        if part or key in "LC":
            table[key] = from_triangle(Word(label, (part or words)[-1].line), part, n)
    if len(words) > 1 + len(LABELS) * size:
        raise InputError(
            f"line {words[1 + len(LABELS) * size].line}: there are values after the sixth matrix. "
            f"With N = {n}, each lists its lower triangle only, of {size} values."
        )
    for line in lines[words[-1].line :] if len(table) < len(LABELS) else []:
        if heading := _LABEL.fullmatch(line.text):
            raise InputError(
                f"line {line.line}: the heading {heading[1]} has no values. Is the file cut off? "
                "If the matrix is zero, remove the heading."
            )
    for line in lines:
        if setting := _SETTING.fullmatch(line.text):
            table[setting[1].lower()] = Word(setting[2], line.line).number()
    return SourceKeys({"kind": "line", "rlgc": table}, per_metre=PerMetre.UNKNOWN, gaps=gaps)


def _require_heading(between: list[Word], label: str) -> None:
    """Refuse a matrix whose heading names another than its place in the file makes it."""
    headings = [(line, found[1]) for line in between if (found := _LABEL.fullmatch(line.text))]
    for line, heading in headings[-1:]:
        if heading.lower().replace("o", "0") != label.lower():
            raise line.error(
                f"the heading is {heading}, but the matrix in this place is {label}. Give "
                f"{', '.join(LABELS.values())} in that order, with zeros for one that is left out."
            )


def _values(lines: list[Word]) -> list[Word]:
    """Return the words from the first line of numbers to the last, without titles and notes."""
    rows = [
        [Word(text, line.line) for text in re.findall(r"[^\s,;()\[\]{}]+", line.text)]
        for line in lines
    ]
    rows = [row for row in rows if row]
    first = next((k for k, row in enumerate(rows) if all(w.is_number() for w in row)), len(rows))
    starts = re.compile(r"[+-]?(\.?\d|(nan|inf|infinity)$)", re.IGNORECASE)
    last = max((k for k, row in enumerate(rows) if starts.match(row[0].text)), default=-1)
    return [word for row in rows[first : last + 1] for word in row]


def rlgc_text(line: Line) -> str:
    """Write a file that reads back as the same matrices and the same dielectric."""
    lines = comment(f"W-element RLGC file of {line.name}")
    if line.fgd:
        lines += [f"* modalspice: fgd = {line.fgd!r}", f"* In HSPICE, add FGD={line.fgd:g} to W."]
    if line.fref != Line.fref:
        lines.append(f"* modalspice: fref = {line.fref!r}")
    lines += ["* N", str(line.conductors)]
    for key, label in LABELS.items():
        lines.append(f"* {label}")
        for k, row in enumerate(getattr(line, key).tolist(), 1):
            # HSPICE limits the length of a line.
            lines += [" ".join(map(repr, row[at : min(at + 8, k)])) for at in range(0, k, 8)]
    return "\n".join([*lines, ""])
