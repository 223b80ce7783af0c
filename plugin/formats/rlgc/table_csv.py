"""A line's matrices over frequency, as a spreadsheet has them: one column for each entry."""

import re
from pathlib import Path

import numpy as np

from modalspice.base.csv_writer import csv_text
from modalspice.base.headings import Heading, words
from modalspice.base.table import Table, read_table
from modalspice.formats.rlgc_table import with_symbols
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.cables.tabulated import Tabulated, require_size
from modalspice.models.errors import InputError, about
from modalspice.models.fitting.immittance import MatrixSamples
from modalspice.models.lines.line import Line

UNITS = {"R": "ohm/m", "L": "H/m", "G": "S/m", "C": "F/m"}

_ENTRY = re.compile(
    r"""([rlgc])[ _]?
    (?: (\d)(\d) | (\d+)[_,. ](\d+) | \[(\d+)\]\[(\d+)\]
      | [(\[]\s*([^\s,;()\[\]]+)\s*[,;]\s*([^\s,;()\[\]]+)\s*[)\]] )?""",
    re.VERBOSE,
)
_DERIVED = re.compile(  # what a field solver prints besides, which follows from the matrices
    r"(?:(?:re|im|mag|abs|real|imag) )?(?:z ?(?:0|o|c|odd|even|diff|comm?)|(?:characteristic )?"
    r"impedance|alpha|beta|gamma|[αβγ]|attenuation|(?:phase )?velocity|vp|delay|tpd|"
    r"(?:eps|ε|er?) ?r? ?eff|q|skin depth)(?: (?:re|im|mag|real|imag))?"
)
_EXAMPLE = "Name the columns as in: frequency (GHz), R11 (ohm/m), L11 (nH/m), L12 (nH/m), …"

Entry = tuple[str, str, str]
"""A matrix's letter, a row and a column."""


def _meaning(heading: Heading) -> Entry | str | None:
    """Return a column's entry, or "frequency", or that it is derived from the others."""
    if heading.is_frequency:
        return "frequency"
    name = heading.split(*UNITS.values(), "ohm", "H", "S", "F")[0]
    if found := _ENTRY.fullmatch(with_symbols(name)):
        row, column = [label for label in found.groups()[1:] if label] or ("1", "1")
        return found[1].upper(), row, column
    name = re.sub(r"\s*[(\[][^)\]]*/[^)\]]*[)\]]$", "", name)  # in dB/m or m/s
    return f"derived {heading}" if _DERIVED.fullmatch(" ".join(words(name))) else None


def _tabulated(table: Table) -> Tabulated:
    found = table.columns(_meaning, _EXAMPLE)
    if "frequency" not in found:
        raise InputError(f"no column is named as the frequency. {_EXAMPLE}")
    columns = {entry: k for entry, k in found.items() if isinstance(entry, tuple)}
    derived = (k for key, k in found.items() if key not in columns and key != "frequency")
    table.leave_out(*derived, why="the matrices set the line")
    labels = list(dict.fromkeys(label for _, *pair in columns for label in pair)) or ["1"]
    labels = sorted(labels, key=int) if all(map(str.isdecimal, labels)) else labels
    require_size(len(labels))
    hertz, samples = table.hertz(found["frequency"], low=True), {}
    for key, expected in UNITS.items():
        if key in "RG" and not any(entry[0] == key for entry in columns):
            continue
        matrices = np.zeros((len(hertz), len(labels), len(labels)))
        for i, j in np.ndindex(matrices.shape[1:]):
            own, mirrored = (key, labels[i], labels[j]), (key, labels[j], labels[i])
            if own in columns:
                unit = table.headings[columns[own]].split(expected, expected[:-2])[1]
                matrices[:, i, j] = table.column(columns[own], expected, unit)
                if not table.has_unit(columns[own], expected):
                    assume(f"The table's {key} has no unit: {expected} was assumed.")
                if mirrored not in columns:
                    matrices[:, j, i] = matrices[:, i, j]
            elif mirrored not in columns and (i == j or key in "LC"):
                raise InputError(f"no column holds {key}({labels[i]},{labels[j]}). {_EXAMPLE}")
            elif mirrored not in columns:
                assume(f"The entries of {key} that the table lacks are 0.")
        samples[key] = MatrixSamples(hertz, matrices)
    return Tabulated(samples)


def read_rlgc_table(path: Path) -> Tabulated:
    with about(path):
        return _tabulated(read_table(path, 3))


def rlgc_csv(line: Line, hertz: Real) -> str:
    """Write the line's lower triangles, at DC and those frequencies."""
    samples = Tabulated.of(line, hertz).samples
    columns = {"Frequency (Hz)": samples["L"].hertz}
    for key, part in samples.items():
        for i, j in zip(*np.tril_indices(line.conductors), strict=True):
            columns[f"{key}_{i + 1}_{j + 1} ({UNITS[key]})"] = part.matrices[:, i, j]
    return csv_text(columns, "{:.10g}")
