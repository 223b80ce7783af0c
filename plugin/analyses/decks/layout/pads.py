"""Which of a part's pads a lead stands on, as far as the files tell."""

import re
from collections.abc import Sequence

from modalspice.analyses.decks.layout.elements import Element, Lead
from modalspice.models.boards.board import Footprint, untied
from modalspice.models.copper.layout import Pad, Terminal

_SYNONYMS = {"anode": "a", "cathode": "k", "drain": "d", "gate": "g", "source": "s", "base": "b"}
_SYNONYMS |= {"collector": "c", "emitter": "e"}
_SYNONYMS |= dict.fromkeys(("kelvin", "ss", "sk", "sourcek", "sourcesense", "driversource"), "ks")
_KICAD_DIODES = re.compile(r"(D|LED)_")  # in KiCad's library, the cathode of these is pad 1


def drawn_net(pad: Pad) -> str:
    """Return the net that the board gives a pad, before any tie."""
    return pad.drawn_on or pad.net


def _plain(name: str) -> str:
    word = re.sub(r"[~{}\s_]", "", name.lower())
    return _SYNONYMS.get(word, word)


def _function(pad: Pad) -> str:
    return _plain(pad.function.removesuffix(f"_{pad.number}"))  # as from KiCad 10 on


def _by_model_pins(element: Element, part: Footprint) -> dict[Lead, Terminal]:
    """Go by the footprint's Sim.Pins, if that is of this element's model."""
    roles = {pad: _plain(pin) for pad, pin in part.model_pins.items()}
    own = {_plain(lead.role) for lead in element.leads}
    if not roles or not {*roles.values()} <= own | ({"b", "s"} if element.letter in "mq" else own):
        return {}
    return {
        lead: tuple(pad for pad in part.pads if roles.get(pad.number) == _plain(lead.role))
        for lead in element.drawing
    }


def _by_functions(element: Element, part: Footprint) -> dict[Lead, Terminal]:
    """Go by the pins' names in the symbol. A dual device numbers them, as in G1 and G2."""

    def fits(pad: Pad, role: str) -> bool:
        function = _function(pad)
        if element.letter != "x":
            function = _plain(re.sub(r"\d$", "", function))
        return function == role or (element.letter, role, function) == ("d", "k", "c")

    named = (lead for lead in element.drawing if lead.role and not lead.role.isdigit())
    return {lead: tuple(p for p in part.pads if fits(p, _plain(lead.role))) for lead in named}


def pads_by_role(element: Element, part: Footprint) -> tuple[dict[Lead, Terminal], bool]:
    """Return the pads that the files give some leads, and whether that is sure.

    A subcircuit's V+ may be an input where the symbol's is a supply, so its names are trusted
    only if they all agree.
    """
    stated = {lead: pads for lead, pads in _by_model_pins(element, part).items() if pads}
    found = stated or {lead: pads for lead, pads in _by_functions(element, part).items() if pads}
    return found, bool(stated) or element.letter != "x" or len(found) == len(element.drawing)


def usual_cathode(element: Element, part: Footprint) -> tuple[Lead, Pad] | None:
    """Return a diode's cathode, and its pad by the custom of KiCad's footprints."""
    is_usual = _KICAD_DIODES.match(part.package) and {p.number for p in part.pads} == {"1", "2"}
    leads = [lead for lead in element.drawing if element.letter == "d" and lead.role == "k"]
    if not (is_usual and leads) or pads_by_role(element, part)[0]:
        return None
    return leads[0], next(pad for pad in part.pads if pad.number == "1")


def on_net(pads: Sequence[Pad], drawn: str, net: str) -> Terminal:
    """Return those of the pads that make one pin on a net, which ties have made part of `net`."""
    exact = tuple(pad for pad in pads if drawn_net(pad) == drawn)
    return exact or untied([pad for pad in pads if pad.net == net])


def with_fellows(pads: Terminal, part: Footprint, taken: Sequence[Pad]) -> Terminal:
    """Add the part's other pads of the same pin, such as a transistor's second source pad."""
    nets, functions = {*map(drawn_net, pads)}, {"", *map(_function, pads)}
    return tuple(
        pad
        for pad in part.pads
        if pad in pads
        or (drawn_net(pad) in nets and _function(pad) in functions and pad not in taken)
    )
