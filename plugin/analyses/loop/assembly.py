"""From the named parts to a loop's circuit, with an account of what was taken and left open."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from modalspice.analyses.loop.choice import Course, choose, gaps_of
from modalspice.analyses.loop.closing import Gap, Passives, branches_of, nets_of
from modalspice.analyses.loop.pads import Through, numbers
from modalspice.kinds.board.omissions import named
from modalspice.kinds.board.parts import BoardPart, Parts
from modalspice.kinds.board.recognition import Way, kind_of, numbered
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Mounted
from modalspice.models.errors import InputError, warn
from modalspice.models.fitting.foster import Foster
from modalspice.models.loops.circuit import LoopCircuit, Short
from modalspice.models.loops.estimates import rough_shares
from modalspice.models.parasitics.pins import unrouted

_LEAST_SHARE = 2e-3  # of the loop's current, by a guess: a part that never has more is left out
_MOST_PARTS = 50  # that close a loop, which makes 100 pins
_MOST_TRIED, _MOST_OFFERED = 20, 3  # parts that might close an open loop

Branches = dict[Mounted, BoardPart]
"""Ways through parts, each with its part."""


def _short(one: Through, way: Way) -> Short:
    """A table may give it the resistance and the inductance of its package."""
    part, keys = one.part.footprint, one.part.keys
    first, second = sorted(way, key=lambda pads: pads[0].net)
    law = Foster(keys.get("esr", 0.0), keys.get("esl", 0.0))
    origin = "shorted" + ", by a table's esr and esl" * (law != Foster())
    is_capacitor = kind_of(part) == "capacitor"
    return Short(
        part.reference, part.value, (first, second), law, origin, of_capacitor=is_capacitor
    )


def _closers(through: Sequence[Through], branches: Branches) -> Iterator[BoardPart]:
    """Yield the nearest parts that would close the loop, if they were named too."""
    parts, passives = through[0].part.among, Passives(branches)
    own, inside = [one.part for one in through], set(branches.values())
    links = Passives(branch for branch in branches if not branch.impedance.elastance)
    nets = {far for part in own for net in part.footprint.nets for far in links.ways_from(net, ())}
    near = [
        part
        for part in parts.on(*sorted(nets))
        if part not in own and part not in inside and len(part.footprint.nets) > 1
        if not (part.fitted and part.models and kind_of(part.footprint) == "resistor")
    ]
    near.sort(key=lambda part: math.dist(part.footprint.pads[0].at, own[0].footprint.pads[0].at))
    tried = [Through(part) for part in near[:_MOST_TRIED]]
    for other in sorted(tried, key=lambda one: (not one.is_transistor, not one.is_switch)):
        if _closes([*through, other], passives):
            yield other.part


def _closes(through: Sequence[Through], passives: Passives) -> bool:
    try:
        return bool(through and choose(through, passives))
    except InputError:
        return False


def _left_open(through: Sequence[Through], branches: Branches) -> InputError:
    passives, advice = Passives(branches), []
    if found := list(islice(_closers(through, branches), _MOST_OFFERED)):
        offers = (f"--through {p.reference}{' (not fitted)' * (not p.fitted)}" for p in found)
        advice.append(f"Add the part that closes it, as in {' or '.join(offers)}.")
    rests = {one.reference: [other for other in through if other is not one] for one in through}
    if spare := [name for name, rest in rests.items() if _closes(rest, passives)]:
        advice.append(f"There is a loop without {' or without '.join(spare)}.")
    for first, second in combinations(numbered(through[0].part.footprint).values(), 2):
        if len(through) == 1 and first[0].net == second[0].net != "" and not advice:
            advice.append(f"For a loop of bare track, give {through[0].option((first, second))}.")
    nets = "; ".join(f"{one.reference} is on {named(one.part.footprint.nets)}" for one in through)
    return InputError(
        f"no capacitor, shunt or link closes a loop through {' and '.join(rests)}. "
        + " ".join(advice or [f"{nets}. Give a --through for each other part of the loop."])
    )


def _driven(course: Course, shorts: dict[Through, Short]) -> list[Through]:
    """Return the first part, and those that stand beside it as two transistors in parallel do."""
    first = next(iter(shorts))
    beside = [one for one in shorts if nets_of(shorts[one]) == nets_of(shorts[first])]
    if len(beside) < len(shorts):
        return beside
    alike = [one for one in beside if one.is_switch and first.is_switch]
    is_closed = course.steps or len(alike) < len(beside)
    return alike if alike and is_closed else [first]


def _circuit(course: Course, branches: Branches, hertz: Real) -> LoopCircuit:
    """Return the shorts, and the branches that carry current at one of these frequencies.

    A capacitor may pass a named shunt by, as it does on the board, but none passes a switch by.
    """
    shorts = {one: _short(one, way) for one, way in course.ways.items()}
    active = {one: short for one, short in shorts.items() if not one.is_passive}
    links = [short for one, short in shorts.items() if one.is_passive]
    passives, gaps = Passives([*branches, *links]), list[Gap]()
    if active and links:
        gaps = gaps_of([short.ends for short in active.values()], passives) or []
    closing = passives.across(gaps)
    if not (gaps and {*links} <= {*closing}):
        active, closing = shorts, Passives(branches).across(course.gaps)
        if course.gated and len({*map(nets_of, shorts.values())}) == 1:
            closing = []  # these stand across the gate, and so across its driver
    driven = tuple(shorts[one] for one in _driven(course, active))
    others = [short for short in shorts.values() if short not in driven]
    circuit = LoopCircuit(driven, (*others, *(one for one in closing if one in branches)))
    shares = rough_shares(circuit, hertz).max(axis=0)
    shares[: len(others)] = np.inf
    busiest = np.argsort(-shares, kind="stable")[: len(others) + _MOST_PARTS]
    if np.count_nonzero(shares > _LEAST_SHARE) > len(busiest):
        assume(f"Only the {_MOST_PARTS} parts that are likely to carry most close the loop.")
    return replace(
        circuit, others=tuple(circuit.others[k] for k in busiest if shares[k] > _LEAST_SHARE)
    )


def _routed(circuit: LoopCircuit, parts: Parts, branches: Branches) -> LoopCircuit:
    """Return the circuit without the parts that no copper reaches. It must still be closed."""
    parts.board.require_filled(circuit.nets)
    apart = {pin.pads for pin in unrouted(parts.board, circuit.pins)}
    lost = {
        part: f"{part.reference}.{pads[0].number} to the rest of {pads[0].net}"
        for part in circuit.parts
        for pads in part.ends
        if pads in apart
    }
    kept = replace(circuit, others=tuple(part for part in circuit.others if part not in lost))
    if not (lost.keys() <= branches.keys() and kept.is_closed):
        raise InputError(f"no copper joins {named(lost.values())}. Route the board.")
    if lost:
        warn(f"No copper joins {named(lost.values())}, so the loop does without those parts.")
    return kept


def _account(course: Course, circuit: LoopCircuit, branches: Branches) -> Iterator[str]:
    for one, way in course.ways.items():
        ends = (f"{', '.join(numbers(pads))} ({pads[0].net})" for pads in way)
        yield f"{one.reference} is shorted between its pads {' and '.join(ends)}."
    if absent := [one.reference for one in course.ways if not one.part.footprint.fitted]:
        yield f"These are not fitted, and shorted all the same: {named(absent)}."
    if ideal := [short for short in circuit.shorts if short.impedance == Foster()]:
        yield (
            f"The inductance and resistance within {named(short.reference for short in ideal)} "
            "are left out. To add them, give esl and esr in a table of --parts."
        )
    if leaded := [short.reference for short in ideal if len(short.ends[0][0].shapes) > 1]:
        yield f"Leads, as those of {named(leaded)}, add several nanohenries to a loop."
    inside = [part for part in circuit.others if part in branches]
    if course.gated and not any(one.stated for one in course.ways):
        yield "This is the gate's loop. For another, name two pads of each part."
    if typical := [part.reference for part in inside if part.typical]:
        yield f"{named(typical)}: each has its package's usual ESR and ESL. --parts gives others."
    used = {*(branches[part] for part in inside), *(one.part for one in course.ways)}
    parts, nets = next(iter(course.ways)).part.among, {*circuit.nets}
    spanning = [part for part in parts.on(*circuit.nets) if len(part.footprint.nets & nets) > 1]
    if left := [part.reference for part in spanning if part.fitted and part not in used]:
        yield f"The other parts between the loop's nets are open: {named(left)}."
    if absent := [part.reference for part in spanning if not part.fitted and part not in used]:
        yield f"Not fitted: {named(absent)}."


def assemble(through: Sequence[Through], hertz: Real) -> LoopCircuit:
    """Return the loop through some parts, with all that closes it at these frequencies."""
    parts, own = through[0].part.among, [one.part for one in through]
    others = (part for part in parts.by_footprint.values() if part not in own)
    branches = {branch: part for part in others for branch in branches_of(part)}
    if not (course := choose(through, Passives(branches))):
        raise _left_open(through, branches)
    circuit = _routed(_circuit(course, branches, hertz), parts, branches)
    for part in (branches[one] for one in circuit.others if one in branches):
        if part.unread and kind_of(part.footprint) != "capacitor":
            raise InputError(f"{part.unread} Give that file with --parts.")
        part.as_tie()  # puts the guess of a capacitor's value in the account
    assume(*_account(course, circuit, branches))
    return circuit
