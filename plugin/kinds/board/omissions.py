"""What a model leaves out of a board, and what it takes for granted of its parts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from modalspice.kinds.board.following import Following
from modalspice.kinds.board.mounting import Inside
from modalspice.kinds.board.parts import BoardPart
from modalspice.kinds.board.supplies import is_supply_name
from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Mounted
from modalspice.models.words import in_mm, listed, natural

_MOST_NAMED = 12


def named(names: Iterable[str]) -> str:
    return listed(sorted(set(names), key=natural), _MOST_NAMED)


def _left_open(found: Following, held: Inside) -> list[BoardPart]:
    """Return the parts on the nets that are neither inside nor ports."""
    return [
        part
        for part in found.parts.on(*found.nets[:-1])
        if part not in held.parts and not found.ported & {*part.footprint.pads}
    ]


def surprises(found: Following, held: Inside) -> Iterator[str]:
    """Yield what deserves a warning."""
    stackup, nets = found.parts.board.stackup, {*found.nets[:-1]}
    if not stackup.stated:
        yield (
            f"The board states no stack-up, so it is taken as 35 µm copper on FR-4 with gaps of "
            f"{in_mm(stackup.laminates[0].thickness)}."
        )
    fitted = [part for part in _left_open(found, held) if part.fitted]
    joining = [
        part for part in fitted if len(part.footprint.nets) == 2 <= len(part.footprint.nets & nets)
    ]
    if joining:
        yield (
            f"These parts join two of the nets, and are left open: {_references(joining)}. A "
            "[[part]] can give them a value."
        )
    near = (part for part in fitted if not found.is_rail or part.footprint.nets <= {*found.nets})
    if unread := [part for part in near if part.unread and part not in joining]:
        yield (
            f"The values of {_references(unread)} cannot be read, so they are left open. A "
            "[[part]] can give them one."
        )


def _references(parts: Iterable[BoardPart]) -> str:
    return named(part.reference for part in parts)


def of_nets(found: Following, loads: Sequence[Mounted]) -> Iterator[str]:
    """Name the nets that were not listed, and say how their ends are loaded."""
    if mates := [root for root in found.lines if root not in found.named]:
        yield f"These nets complete a pair, and are in the model: {named(mates)}."
    if beyond := [net for line in found.lines.values() for net in line[1:]]:
        yield f"These nets lie beyond series parts, and are in the model: {named(beyond)}."
    hinted = any(is_supply_name(net) or found.parts.is_decoupled(net) for net in found.nets[:-1])
    if found.is_rail and found.as_rail is None and not hinted:
        yield (
            f"{named(found.nets[:-1])}: taken as a rail, for a large fill. For a signal's "
            'impedance, delay and TDR, set treat_as = "signal".'
        )
    if loads:
        yield (
            f"{named(load.ends[0][0].net for load in loads)}: there is no pin at "
            f"{named(load.reference for load in loads)}, but {loads[0].impedance.ohms:g} Ω to "
            f"{found.nets[-1]}. For pins, list these in nets."
        )


def of_parts(found: Following, held: Inside) -> Iterator[str]:
    """Account for each part on the nets."""
    nets, omitted = found.nets, _left_open(found, held)
    if typical := [part for part in held.parts if any(model.typical for model in part.models)]:
        yield f"These parts have their package's typical losses and strays: {_references(typical)}."
    for role in ("choke", "fuse"):
        origins: dict[str, list[BoardPart]] = defaultdict(list)
        for part in held.parts:
            if part.role == role and not part.keys.keys() & {"value", "file", "esr"}:
                origins[part.models[0].origin].append(part)
        yield from (f"{_references(origins[one])}: a {one}." for one in sorted(origins))
    linked = [part for part in held.parts if part.role == "protector" and not part.keys]
    if linked:
        yield (
            f"Signals flow through {_references(linked)}, from pad to opposite pad. The diodes' "
            'capacitance is left out, unless a [[part]] gives it as in value = "0.5 pF".'
        )
    if closed := [part for part in held.parts if part.role == "jumper"]:
        yield f"These jumpers are closed: {_references(closed)}."
    if pulled := [one for one in held.branches if one.ends[1][0].net not in nets]:
        yield (
            f"For {named(one.reference for one in pulled)}, the supply "
            f"{named(one.ends[1][0].net for one in pulled)} is taken as {nets[-1]}: the signal "
            "has its load, but no DC level. To supply that in a deck, set fitted = false and place "
            "the part there."
        )
    ported = (found.parts.by_footprint[entry.part] for entry in found.entries)
    if outside := [part for part in ported if part.role in ("passive", "array", "choke", "fuse")]:
        yield f"What a port is on is not also inside the model: {_references(outside)}."
    if unfitted := [part for part in omitted if not part.fitted and part.role != "jumper"]:
        yield f"These parts are marked as not fitted: {_references(unfitted)}."
    if others := [part for part in omitted if part not in unfitted]:
        on = named(nets[:-1])
        yield f"These parts have pads on {on}, and are left open: {_references(others)}."


def unfilled(board: Board) -> Iterator[str]:
    """Name the other nets' zones that would be planes."""
    for net, layer in dict.fromkeys(board.unfilled):
        yield f"A zone of {net} on {board.stackup.names[layer]} is not filled, so is no plane."
