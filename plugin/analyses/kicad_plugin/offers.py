"""Chooses what to offer for a selection, with the likeliest first."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from modalspice.analyses.board.rails import LikelyRail, likely_rails
from modalspice.analyses.kicad_plugin.forms import Offer
from modalspice.analyses.kicad_plugin.loop_offers import is_switching, loop_offer, switches_of
from modalspice.analyses.kicad_plugin.rail_offers import rail_offers
from modalspice.analyses.kicad_plugin.route_offers import route_offer
from modalspice.analyses.kicad_plugin.selection import Selection
from modalspice.models.errors import InputError
from modalspice.models.words import listed, natural

_MOST_ROUTES = 40  # that are offered one by one
_MOST_TRIED = 3  # nets that are tried as rails, though the board does not show them to be


def _of_rails(
    selection: Selection, rails: Iterable[LikelyRail], nets: Iterable[str]
) -> Iterator[Offer]:
    for rail in rails:
        if {*rail.nets} & {*nets} and rail.loads[0 if rail.source else 1 :]:
            yield from rail_offers(selection, rail)


def _as_rails(selection: Selection, nets: Sequence[str]) -> Iterator[Offer]:
    for net in nets[:_MOST_TRIED]:
        yield from _of_rails(selection, likely_rails(selection.board, None, [net]), [net])


def _of_signals(selection: Selection, nets: Sequence[str], joined: bool) -> Iterator[Offer | None]:
    """Yield a route for each net. If `joined`, one of them all comes first, with its crosstalk."""
    if joined and nets[1:]:
        yield route_offer(selection, nets)
    yield from (route_offer(selection, [net]) for net in nets[:_MOST_ROUTES])


def _candidates(selection: Selection) -> Iterator[Offer | None]:
    wiring, rails = selection.wiring, likely_rails(selection.board)
    powered = {*wiring.grounds, *(net for rail in rails for net in rail.nets)}
    parts = [wiring.parts.by_footprint[part] for part in selection.parts]
    own_loop = loop_offer(selection, parts)

    def signals(nets: Iterable[str]) -> list[str]:
        return [net for net in nets if net not in powered and not switches_of(selection, net)]

    # Copper asks about its net, and so do pads that are all on one.
    of_pads = {pad.net for pad in selection.pads}
    is_of_parts = {*selection.nets} == of_pads and len(of_pads) != 1
    if is_of_parts and any(is_switching(selection, part) for part in parts):
        yield own_loop
    # What is selected as copper.
    yield from (loop_offer(selection, switches_of(selection, net)) for net in selection.nets)
    yield from _of_rails(selection, rails, selection.nets)
    named = [net for net in signals(selection.nets) if wiring.is_named(net)]
    supplies = [net for net in named if not wiring.is_signal(net)]
    yield from _as_rails(selection, supplies)
    yield from _of_signals(
        selection, [k for k in signals(selection.nets) if k not in supplies], True
    )
    yield from _as_rails(selection, [net for net in selection.nets if net not in powered])
    yield from _of_signals(selection, supplies, False)
    # What the selected parts are on.
    counts = Counter(net for part in parts for net in sorted(part.footprint.nets, key=natural))
    yield from _of_signals(selection, signals(net for net in counts if counts[net] > 1), True)
    yield from _of_rails(selection, rails, counts)
    yield own_loop
    yield from _of_signals(selection, signals(counts), False)
    # A ground stands for the rails that return on it.
    if {*selection.nets} <= {*wiring.grounds} and not parts:
        returning = [rail.net for rail in rails if rail.reference in selection.nets]
        yield from _of_rails(selection, rails, returning)


def offers_for(selection: Selection) -> list[Offer]:
    found: dict[tuple[str, str], Offer] = {}
    for offer in filter(None, _candidates(selection)):
        found.setdefault((offer.name, offer.title), offer)
    if not found and selection.nets and {*selection.nets} <= {*selection.wiring.grounds}:
        raise InputError(
            f"Only a ground is selected. A report on a supply or a signal includes its way back on "
            f"{listed(selection.nets, 3)}. Select one of those, and try again."
        )
    if not found:
        names = [*selection.nets, *(part.reference for part in selection.parts)]
        raise InputError(
            f"No report fits {listed(names, 6) or 'the selection'}. Select a track, via, zone or "
            "pad of a net that joins two parts, or the parts of a loop, and try again."
        )
    return list(found.values())
