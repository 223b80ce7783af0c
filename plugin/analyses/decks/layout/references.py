"""Which part of the board an element's name speaks of, and what sort of part that is."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from modalspice.analyses.decks.layout.elements import Element
from modalspice.kinds.board.recognition import kind_of, letters_of, numbered
from modalspice.models.boards.board import Footprint

_UNIT = re.compile(r"(?<=\d)([a-z]|[_:.][a-z0-9]{1,3})$")
_CONNECTORS = re.compile(r"J|P|CN|CONN?|TB|XS|XP|SK|PL|BT|BAT|USB|J[A-OQ-Z][A-Z]*")
_OF_CONNECTORS = re.compile(r"(?i)conn|header|terminal|jack|pinsocket|banana|^(sma|bnc|jst|molex)")
_TRANSISTORS = re.compile(r"Q.*|M|TR|VT|FET")
_DIODES = re.compile(r"D|DZ|ZD|CR|LED|VD")
_LETTERS = {"capacitor": "c", "inductor": "l", "resistor": "r"}


def is_called_connector(part: Footprint) -> bool:
    is_post = letters_of(part) == "X" and len(part.nets) == 1  # with two nets it is a crystal
    return is_post or (bool(_CONNECTORS.fullmatch(letters_of(part))) and not kind_of(part))


def is_connector(part: Footprint) -> bool:
    """Tell one by its reference, or by its package if that is no other kind's."""
    is_other = kind_of(part) or is_diode(part) or letters_of(part) in ("JP", "RV", "SW")
    return is_called_connector(part) or bool(_OF_CONNECTORS.search(part.package) and not is_other)


def is_transistor(part: Footprint) -> bool:
    return bool(_TRANSISTORS.fullmatch(letters_of(part)))


def is_diode(part: Footprint) -> bool:
    return bool(_DIODES.fullmatch(letters_of(part)))


def passive_letter(part: Footprint) -> str:
    """Return "r", "l" or "c" for such a part, and "" for any other."""
    return _LETTERS.get(kind_of(part), "")


def spellings(name: str) -> Iterator[str]:
    """Yield the references that a name may stand for, the likeliest first.

    Netlisters put the model's letter in front, PSpice with _ and LTspice with §.
    """
    whole = name.lower()
    for stem in dict.fromkeys([whole, whole.partition("#")[0]]):
        bare = stem[1:].lstrip("_§†")
        yield from (stem, bare, _UNIT.sub("", stem), _UNIT.sub("", bare))


class Named(NamedTuple):
    """The part that each element is, and the one that another's name only hints at, as CQ1."""

    owners: dict[Element, Footprint]
    hints: dict[Element, Footprint]


def _likeness(element: Element, part: Footprint) -> tuple[bool, bool, bool, int]:
    own = element.name.lower() == part.reference.lower()
    is_device = not (element.is_passive or element.is_source)
    return own, element.letter == passive_letter(part), is_device, len(element.leads)


def by_reference(elements: Sequence[Element], parts: Sequence[Footprint]) -> Named:
    """Give each part the element that is most like it, with that one's other units."""
    known = {part.reference.lower(): part for part in parts if len(numbered(part)) > 1}
    claims: dict[Footprint, list[Element]] = defaultdict(list)
    for element in elements:
        if reference := next((one for one in spellings(element.name) if one in known), None):
            claims[known[reference]].append(element)
    named = Named({}, {})
    for part, rivals in claims.items():
        best = max(rivals, key=lambda one: (_likeness(one, part), one.name.lower()))
        is_whole = _likeness(best, part)[0] and passive_letter(part)
        for element in rivals:
            is_unit = (element.letter == best.letter and not is_whole) or "#" in element.name
            owns = element is best or is_unit or is_connector(part)
            (named.owners if owns else named.hints)[element] = part
    return named
