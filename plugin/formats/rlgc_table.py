"""A table's header tells whether it holds a line's matrices or a part's impedance."""

import re
from pathlib import Path

_WORDS = {"resistance": "r", "inductance": "l", "conductance": "g", "capacitance": "c"}

_WORD = re.compile("|".join(_WORDS))

_TITLES = 200  # lines, more than any analyser writes above its header
_OF_A_PART = r"\|[zy]\||imped|admit|phase|theta|react|esr|(?<![a-z])(?:s[12][12]|z)(?![a-z\d])"
_OF_A_LINE = (
    r"(?<![a-z])[lc][ _(\[]?(?:\d[_,. \][]*\d(?!\d)|\w+,\w+\))"  # an entry of a matrix
    r"|[hfsmω] ?(?:/|[ _]per[ _])(?:[ckm]?m|met|in|mil|k?ft)"  # or a unit per length
)
_HEADER = re.compile(
    r"""(?im)^(?=.*(?<![a-z])(?:f|freq\w*|[kmg]?hz|\w*hertz)(?![a-z]))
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
    """Return whether a header names a frequency and Z, Y or S, and not a line's matrices."""
    start = [line[:2000].lower() for line in text[:100_000].split("\n")[:_TITLES]]
    headers = [
        line
        for line in start
        if re.search(r"freq|hz\b|hertz|^\W*f\b", line) and line[0] not in "*$"
    ]
    if re.search(r"(?im)^\s*#.*\b(ri|ma|db)\s+r\b|^\s*\[version]", text[:100_000]):
        return False  # Touchstone
    if not is_table(text):
        named = any(re.search(rf"{_OF_A_PART}|ohm|ω", line) for line in headers if line[0] != "!")
        return bool(headers) and (named or path.suffix.lower() in (".csv", ".tsv"))
    # A meter shows a part's L or C too.
    header = with_symbols(
        "\n".join(start[(at := start.index(headers[-1])) : at + 2]) if headers else ""
    )
    letters = set(re.findall(r"(?<![a-z])[rlgc](?![a-z])", header))
    is_line = re.search(_OF_A_LINE, header) or letters == set("rlgc")
    return not is_line and bool(re.search(_OF_A_PART, header) or not letters >= set("lc"))
