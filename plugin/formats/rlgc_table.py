"""A table of a line's matrices over frequency is known by its header."""

import re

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
    """A row that names a frequency and L or C stands above rows of numbers, and is no comment."""
    start = "\n".join(line[:2000] for line in text[:1_000_000].split("\n")[:60] if line.strip())
    start = with_symbols(start)
    return any(not found[0].lstrip().startswith(("*", "$")) for found in _HEADER.finditer(start))
