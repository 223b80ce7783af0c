"""The ESR and ESL that a part gets from its package or from a table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from modalspice.analyses.decks.layout.elements import Element
from modalspice.analyses.decks.layout.hosts import Group
from modalspice.analyses.decks.layout.misfits import board_value
from modalspice.analyses.decks.layout.references import passive_letter
from modalspice.analyses.decks.layout.site import Site
from modalspice.models.account import assume
from modalspice.models.boards import packages
from modalspice.models.boards.board import Footprint
from modalspice.models.errors import InputError
from modalspice.models.words import engineering, listed, natural

_KEYS = {"r": "esr", "l": "esl"}
_LARGE = 1e-6  # farads, from which on a capacitor needs a node of its own even with no strays
_UNKNOWN = 100e-9  # farads, for the ESR of a capacitor whose value neither file gives as a number


class Strays(NamedTuple):
    """Ohms and henries in series with an element."""

    esr: float
    esl: float

    def __str__(self) -> str:
        esr = [f"an ESR of {engineering(self.esr, 'Ω', 2)}"] * bool(self.esr)
        return " and ".join(esr + [f"an ESL of {engineering(self.esl, 'H', 2)}"] * bool(self.esl))


def _stated(element: Element, part: Footprint, groups: Sequence[Group]) -> Iterator[str]:
    """Yield which of "esr" and "esl" the deck puts in series with an element."""
    for card in element.cards:
        if card.keyword.endswith(("__rser", "__lser")):
            yield _KEYS[card.keyword[0]]
    for group in (one for one in groups if one.within and one.places[0].part is part):
        yield from (_KEYS[one.letter] for one in group.elements if one.letter in _KEYS)


def strays_of(
    site: Site, groups: Sequence[Group], keys: Mapping[Footprint, Mapping[str, Any]]
) -> dict[Element, Strays]:
    """Return what the deck lacks: a table's values, and an ideal capacitor's typical ones."""
    found: dict[Element, Strays] = {}
    said: dict[str, list[str]] = defaultdict(list)
    taken: dict[Footprint, set[str]] = {}
    for element, part in sorted(site.owners.items(), key=lambda pair: natural(pair[0].name)):
        if element.letter not in "rlc" or len(element.leads) != 2:
            continue
        stated = set(_stated(element, part, groups))
        given = {key: keys[part][key] for key in {*_KEYS.values()} - stated if key in keys[part]}
        taken.setdefault(part, set()).update(given)
        values, origin = dict.fromkeys(_KEYS.values(), 0.0), "from the table of parts"
        if element.letter == "c" and not stated and len(given) < 2:
            farads = abs(element.value or board_value(part, "c") or _UNKNOWN)
            law, kind = packages.capacitor(part, farads)
            values = {"esr": law.ohms, "esl": law.henries}
            origin = f"as is typical of the package ({kind})"
            origin += "".join(f", but for the table's {key.upper()}" for key in given)
        elif element.letter == "c" and len(known := stated | given.keys()) == 1:
            said[f"only the {known.pop().upper()} that the deck gives"].append(part.reference)
        if any(strays := Strays(**values | given)):
            found[element] = strays
            said[f"{strays}, {origin}"].append(part.reference)
        elif element.letter == "c" and abs(element.value or 0) >= _LARGE:
            found[element] = strays
    hosts = (place.part for group in groups for place in group.places)
    for part in dict.fromkeys([*site.owners.values(), *hosts]):
        for key in sorted({*_KEYS.values()} & keys[part].keys() - taken.get(part, set())):
            if part in taken or passive_letter(part):
                said[f"the {key.upper()} of the deck, and not the table's"].append(part.reference)
            elif keys[part][key]:
                raise InputError(
                    f"--parts: {key} does not apply to {part.reference}, which is no resistor, "
                    "inductor or capacitor. Remove it, and put it into that part's model."
                )
    for what, names in said.items():
        assume(f"{listed(names, len(names))} {'have' if names[1:] else 'has'} {what}.")
    return found
