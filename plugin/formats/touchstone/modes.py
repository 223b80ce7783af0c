"""Which rows of a Touchstone file are differential or common modes, and of which ports."""

import re
from collections import Counter

import numpy as np

from modalspice.formats.touchstone.text import Contents, Words
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, warn
from modalspice.models.modal.bases import basis_of

Mode = tuple[str, tuple[int, ...]]  # d, c or s, and its zero-based ports
Pairs = tuple[tuple[int, int], ...]

_ENTRY = re.compile(r"(?:\b|(?<=re|im|db)|(?<=mag|ang))s([dcs])([dcs])(\d)(\d)\b")
_COLUMN_WORDS = {
    *("s", "p", "file", "measurements", "f", "freq", "frequency", "hz", "khz", "mhz", "ghz"),
    *("re", "im", "real", "imag", "db", "mag", "ang", "angle", "phase", "deg"),
}


def stated_modes(contents: Contents, ohms: Real) -> tuple[Real, Real, Pairs]:
    """Return the matrix from single-ended waves to the file's, their references, and any pairs."""
    ports = len(ohms)
    line = contents.keywords.get("mixed mode order")
    order = _from_keyword(line, ports) if line else _from_comments(contents.comments, ports)
    basis, references = np.zeros((ports, ports)), np.zeros(ports)
    mixed = basis_of("mixed", 2)
    known = {name: (mixed.unitary[k], mixed.scales[k]) for k, name in enumerate(mixed.letters)}
    known["s"] = np.ones(1), 1.0
    for row, (letter, members) in enumerate(order):
        if ohms[members[0]] != ohms[members[-1]]:
            raise InputError(
                f"ports {members[0] + 1} and {members[1] + 1} are a pair, but have different "
                "references. Give them the same."
            )
        basis[row, members], scale = known[letter]
        references[row] = ohms[members[0]] * scale
    return basis, references, tuple((m[0], m[1]) for letter, m in order if letter == "d")


def _from_keyword(line: Words, ports: int) -> list[Mode]:
    order: list[Mode] = []
    for word in re.sub(r" ?, ?", ",", " ".join(line.words)).split():
        if not re.fullmatch(r"[dc]\d{1,9},\d{1,9}|s\d{1,9}", word, re.ASCII):
            raise line.error(f"{word[:30]!r} is not a mode. Write D1,2 or C1,2 or S3.")
        order.append((word[0], tuple(int(port) - 1 for port in word[1:].split(","))))
    for other in "cd":
        named = Counter(port for letter, members in order if letter != other for port in members)
        for port, times in named.items():
            if times > 1:
                raise line.error(
                    f"port {port + 1} is named twice. Name it in one S, or one D and C."
                )
        if named.keys() != set(range(ports)):
            raise line.error(f"name each of ports 1 to {ports}, in one S or in one D and one C.")
    differential, common = ({frozenset(m) for kind, m in order if kind == x} for x in "dc")
    if differential != common:
        raise line.error("the D and C modes pair different ports. Give each D its own C.")
    return order


def _is_list(comment: str) -> bool:
    """Return whether a comment only names columns, unlike a sentence that mentions a mode."""
    return set(re.findall("[a-z]+", _ENTRY.sub(" ", comment))) <= _COLUMN_WORDS


def _from_comments(comments: str, ports: int) -> list[Mode]:
    """Read the modes from Keysight's comments, which list the entries, as in Sdd11, Sdc11, ….

    They do not name the physical ports, so those are numbered pair by pair: (1, 2), (3, 4).
    """
    lists = [line for line in comments.split("\n") if _is_list(line)]
    start = next((k for k, line in enumerate(lists) if "measurements" in line), 0)
    listed = _ENTRY.findall(" ".join(lists[start:]))
    entries = [((a, i), (b, j)) for a, b, i, j in dict.fromkeys(listed)]
    modes = list(dict.fromkeys(mode for entry in entries for mode in entry))
    letters = {end: sorted(m for m, at in modes if at == end) for _, end in sorted(modes)}
    whole = len(entries) == ports**2 and len(modes) == ports
    if not (whole and all(found in (["s"], ["c", "d"]) for found in letters.values())):
        if any(letter != "s" for letter, _ in modes):
            warn(
                "a comment names differential or common modes, but not all modes of each pair. So "
                "each is read as a port of its own, with one pin against ref."
            )
        return [("s", (port,)) for port in range(ports)]
    free = iter(range(ports))
    members = {end: tuple(next(free) for _ in letters[end]) for end in sorted(letters)}
    pairs = [f"p{both[0] + 1} and p{both[1] + 1}" for both in members.values() if len(both) > 1]
    if pairs:
        assume(
            "A comment lists the columns as mixed modes, and names no physical ports. The pairs "
            f"are taken as {'; '.join(pairs)}, with twice and half the reference for their modes."
        )
    return [(letter, members[end]) for letter, end in modes]
