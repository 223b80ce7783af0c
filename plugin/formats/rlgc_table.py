"""A table's header tells whether it holds a line's matrices or a part's impedance."""

import re
from pathlib import Path

_WORDS = {"resistance": "r", "inductance": "l", "conductance": "g", "capacitance": "c"}

_WORD = re.compile("|".join(_WORDS))

_HEADER = re.compile(
    r"""(?im)^(?=.*(?<![a-z])(?:f|freq\w*|[kmg]?hz)(?![a-z]))
    (?=.*[,;|\s"][lc](?![a-z])) (?=(?:[^,;|\t\n]*[,;|\t]){2}|.*[,;|\s"]c(?![a-z]))
    .*\n (?:.*\n){0,3}?
    [\s"]*[+\d.,][-+\d.,e\ a-z]*["\s]*[,;|\s]["\s]*[-+\d.]""",
    re.VERBOSE,
)


def with_symbols(text: str) -> str:
    return _WORD.sub(lambda word: _WORDS[word[0]], text.lower())


def is_table(text: str) -> bool:
    """Return whether a header names a frequency and L or C, above rows of numbers."""
    start = "\n".join(line[:2000] for line in text[:1_000_000].split("\n")[:60] if line.strip())
    start = with_symbols(start)
    return any(not found[0].lstrip().startswith(("*", "$")) for found in _HEADER.finditer(start))


def is_impedance_table(path: Path, text: str) -> bool:
    """Return whether a header names a frequency and an impedance, and not a line's L or C."""
    start = [line[:2000].lower() for line in text[:100_000].split("\n")[:60]]
    headers = [
        line for line in start if re.search(r"freq|hz\b|^\W*f\b", line) and line[0] not in "*$!"
    ]
    if any(re.search(r"\|z\|", line) for line in headers):
        return True
    named = any(re.search(r"imped|phase|react|ohm|ω", line) for line in headers)
    spreadsheet = path.suffix.lower() in (".csv", ".tsv")
    options = re.search(r"(?im)^\s*#.*\b(ri|ma|db)\s+r\b|^\s*\[version]", text[:100_000])
    return bool(headers) and (spreadsheet or named) and not (options or is_table(text))
