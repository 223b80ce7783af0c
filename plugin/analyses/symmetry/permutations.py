"""A permutation of ports, written as its cycles."""

import re
from collections.abc import Sequence

from modalspice.models.errors import InputError
from modalspice.models.symmetry.group import Permutation

_CYCLES = re.compile(r"(?:\s*\([^()]*\))+\s*")


def read_permutation(text: object, ports: Sequence[str]) -> Permutation:
    """Read cycles such as "(1 2 3)(4 5 6)" or "(in out)", by ports' numbers or names."""
    place = f"permutation {str(text)[:80]!r}"
    if not (isinstance(text, str) and _CYCLES.fullmatch(text)):
        raise InputError(f'{place}: write its cycles in brackets, as in "(1 2 3)(4 5 6)".')
    known = {name.lower(): k for k, name in enumerate(ports)}
    known |= {str(k + 1): k for k in range(len(ports))}
    images: dict[int, int] = {}
    for cycle in re.findall(r"\(([^()]*)\)", text):
        words = cycle.lower().replace(",", " ").split()
        for word in words:
            if word not in known:
                raise InputError(
                    f"{place}: there is no port {word[:40]!r}. Use a number from 1 to "
                    f"{len(ports)}, or a name such as {ports[0]}."
                )
        if len(words) < 2:
            raise InputError(
                f"{place}: a cycle needs two ports or more. Leave out those that stay."
            )
        for word, following in zip(words, [*words[1:], words[0]], strict=True):
            if known[word] in images:
                raise InputError(f"{place}: port {word} is named twice. Keep one.")
            images[known[word]] = known[following]
    return tuple(images.get(k, k) for k in range(len(ports)))
