"""A buffer's check replays the file's tables in ngspice, and then drives a load of its own."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modalspice.checking.result import Check, Progress, Row, Waveforms
from modalspice.decks.library import Library
from modalspice.generators.cards import GROUND, Element, Wave
from modalspice.generators.ibis.netlist import STEPS
from modalspice.generators.subcircuit import Subcircuit
from modalspice.kinds.ibis.bench import VSS, Rig, Subject, no_result, worst_row
from modalspice.kinds.ibis.check_passives import passive_rows
from modalspice.models.arrays import Real
from modalspice.models.ibis.buffer import Buffer, Leg
from modalspice.models.ibis.die import Die
from modalspice.models.ibis.switching import switching, transition
from modalspice.models.ibis.tables import Waveform
from modalspice.models.ibis.transient import Load, pin_voltages
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Run
from modalspice.ngspice.pool import Pool

_STEPS = 100  # in an edge
_MOST_STEPS = 40_000
_LEAST_CURRENT = 1e-5  # amperes, below which a current is leakage
_BITS = np.array([0, 1, 2, 4, 5])  # when the input changes, in bits
_INPUT = 0.5  # of the edge: an input's own rise, since a sharp one costs ngspice many steps
_TURNS = 8  # in a bit
_BIT = 1.5  # of the time in which both edges pass from 20 to 80 %


def _currents(rig: Rig) -> tuple[Row, Run]:
    """Sweep each state's dies from their rails' span below the low one to that above the high."""
    buffer, meters = rig.buffer, []
    rails = np.array([leg.die.rails for leg in buffer.legs])
    span = float(np.ptp(rails))
    states = {"high": (1, True), "low": (0, True)} if buffer.drives else {}
    states |= {"off": (1, False)} if any(leg.die.has_enable for leg in buffer.legs) else {}
    for state, (level, enabled) in (states or {"off": (1, False)}).items():
        nodes = rig.place(state, dict.fromkeys(rig.inputs, level), enabled)
        for leg, node in zip(buffer.legs, nodes, strict=True):
            rig.cards.append(Element(f"V{node}", ("swept", node), 0))
            high = (bool(level) and leg.input != "vss") != leg.inverted
            on = leg.can_drive and (enabled or not leg.die.has_enable)
            meters.append((f"v{node}#branch", f"{leg.pad} {state}", leg.die, high, on))
    run = rig.sweep(rails.min() - span, rails.max() + span, span)
    if run.failure:
        return worst_row("I-V tables at dc", buffer, "the current", no_result(run)), run
    volts, errors = run["swept"] - VSS, []

    def expected(die: Die, high: bool, on: bool, rail: str | None = None) -> Real:
        return np.array([high, not high, 1]) @ die.currents(volts, on, rail)

    for meter, state, die, high, on in meters:
        wanted = expected(die, high, on)
        between = (volts >= die.rails[0]) & (volts <= die.rails[1])
        usual = np.abs(wanted[between]).max(initial=_LEAST_CURRENT)
        shares = np.abs(run[meter] - wanted) / np.maximum(np.abs(wanted), usual)
        errors.append((shares.max(), f"{state}, at {volts[shares.argmax()]:.3g} V"))
    # What enters a pad must leave by the right supply pin, and none of it by node 0.
    to_supply = sum(expected(*meter[2:], "vcc") for meter in meters)
    stray = np.abs(run["vcc#branch"] - to_supply) + np.abs(run["vss#branch"])
    whole_current = sum(np.abs(run[meter[0]]) for meter in meters)
    errors.append(
        (stray.max() / max(np.max(whole_current), _LEAST_CURRENT), "the supplies' currents")
    )
    return worst_row("I-V tables at dc", buffer, "the current", errors), run


def replayed(die: Die) -> Iterator[tuple[str, Waveform, bool]]:
    """Yield each V-t table with its name, and whether it rises."""
    for rises, tables in ((True, die.rising), (False, die.falling)):
        for table in tables:
            fixture = f"{table.resistance:g} Ω to {table.bias:g} V"
            yield f"{'rising' if rises else 'falling'} into {fixture}", table, rises


def _input(edges: Real, high: bool, rise: float) -> Wave:
    """Return a wave that starts `high` or low, and crosses the threshold at these times."""
    times = np.r_[0, (edges[:, None] + [-rise / 2, rise / 2]).ravel()]
    return Wave.through(times, (np.arange(len(times)) // 2 + high) % 2)


def _transient(rig: Rig, edge: float, stop: float, saved: list[str]) -> Run:
    # Without a load, a supply's current would be all rounding in a short step, and never converge.
    rig.cards += [Element("Rload_vss", ("vss", GROUND), 1), Element("Rload_vcc", ("vcc", "vss"), 1)]
    tran = Tran.in_steps(max(edge / _STEPS, stop / _MOST_STEPS), stop, guard=edge / 2)
    return rig.run(tran, saved)


def _tables(rig: Rig) -> tuple[list[Row], list[Waveforms]]:
    """Each instance has the same table of every leg that its inputs' edge sends the right way."""
    buffer, start, cases = rig.buffer, rig.buffer.edge, []
    driven = [leg for leg in buffer.legs if leg.input != "vss"]
    instances: dict[tuple[bool, int], dict[Leg, tuple[str, Waveform]]] = {}
    for leg in driven:
        for k, (name, table, rises) in enumerate(replayed(leg.die)):
            place = k if rises else k - len(leg.die.rising)
            instances.setdefault((rises == leg.inverted, place), {})[leg] = name, table
    for k, ((from_high, _), fixtures) in enumerate(instances.items()):
        level = _input(np.array([start]), from_high, _INPUT * start)
        nodes = rig.place(str(k), dict.fromkeys(rig.inputs, level))
        for leg, node in zip(buffer.legs, nodes, strict=True):
            if leg not in fixtures:
                rig.cards.append(Element(f"Ridle_{node}", (node, "vss"), 50))
                continue
            name, table = fixtures[leg]
            rig.hold(f"bias_{node}", table.bias)
            rig.cards += [
                Element(f"Rfixture_{node}", (node, f"bias_{node}"), table.resistance),
                Element(f"Cfixture_{node}", (node, "vss"), table.capacitance),
            ]
            cases.append((leg, f"{leg.pad} {name}", table, node))
    longest = max(float(table.time[-1]) + leg.delay for leg, _, table, _ in cases)
    run = _transient(rig, buffer.edge, start + longest, [node for *_, node in cases])
    if run.failure:
        return [worst_row("V-t tables in a transient", buffer, "the swing", no_result(run))], []
    levels, times, shown = [], [], []
    for leg, name, table, node in cases:
        found = np.interp(table.time, run.axis - start - leg.delay, run[node] - VSS)
        gaps = np.abs(found - table.volts) / table.swing
        levels.append((gaps.max(), f"{name}, at {engineering(table.time[gaps.argmax()], 's')}"))
        late = table.crossings(table.time, found) - table.crossings(table.time, table.volts)
        times.append((np.abs(late).max() / table.edge, name))
        if leg is driven[0]:
            shown.append(Waveforms(0, table.time, table.volts[:, None], found[:, None]))
    rows = [
        worst_row("V-t tables in a transient", buffer, "the swing", levels),
        worst_row("edge times", buffer, "the edge", times),
    ]
    return rows, shown


def _bias(leg: Leg, changes: Real, edge: float) -> Real:
    """Return the times and volts (2, points) behind a leg's load. An input's pass its rails."""
    if leg.can_drive:
        level = np.mean([table.bias for _, table, _ in replayed(leg.die)])
        return np.array([changes[[0, -1]], [level, level]])
    beyond = (np.ptp(leg.die.rails) / 2 + 1) * (-1 if leg.inverted else 1)
    levels = leg.die.between_rails(0.5) + beyond * np.resize([-1, 1, 1, -1], 2 * len(changes))
    return np.array([(changes[:, None] + [0, edge]).ravel(), levels])


def _other_load(rig: Rig) -> tuple[Row, Waveforms | None]:
    """Send short and long bits into a load that rings. An input gets them through that load.

    The bits are as short as the edges allow, whatever the tables' dead time and their tails.
    """
    buffer, edge = rig.buffer, rig.buffer.edge
    load = Load(22.0, 25 * edge, 300.0, edge / 150, 100.0 if buffer.drives else 28.0)
    drivers = {leg: transition(leg.die) for leg in buffer.legs if leg.can_drive}
    bit = max((_BIT * (last - first) for first, last in drivers.values()), default=5 * edge)
    late = max((last + leg.delay for leg, (_, last) in drivers.items()), default=0.0)
    # Each pin or pair starts a part of a bit after the one before, so that they are told apart.
    turns = np.cumsum([not leg.inverted for leg in buffer.legs]) - 1
    changes = edge + bit * (_BITS + turns[:, None] % _TURNS / _TURNS)
    stop = float(changes.max()) + late + 2 * bit
    sharpest = min([edge, *(2 * switching(leg.die).quickest for leg in drivers)])
    time = np.linspace(0, stop, math.ceil(stop / max(sharpest / _STEPS, stop / _MOST_STEPS)))
    steered = dict(zip(buffer.legs, changes, strict=True))
    levels = {leg.input: _input(at, False, _INPUT * sharpest) for leg, at in steered.items()}
    pads = rig.place("loaded", {pin: levels[pin] for pin in rig.inputs})
    biases = [_bias(leg, at, edge) for leg, at in steered.items() if leg.exposed]
    for pad, bias in zip(pads, biases, strict=True):
        coil, far = f"coil_{pad}", f"far_{pad}"
        rig.hold(f"bias_{pad}", Wave.through(*bias))
        rig.cards += [
            Element(f"Rseries_{pad}", (pad, coil), load.series),
            Element(f"Lseries_{pad}", (coil, far), load.inductance),
            Element(f"Rdamping_{pad}", (pad, far), load.damping),
            Element(f"Cfar_{pad}", (far, "vss"), load.capacitance),
            Element(f"Rfar_{pad}", (far, f"bias_{pad}"), load.shunt),
        ]
    name, run = "another load in a transient", _transient(rig, sharpest, stop, pads)
    if run.failure:
        return worst_row(name, buffer, "the swing", no_result(run)), None
    factors = np.zeros((len(buffer.legs), 2, len(time)))
    for k, (leg, at) in enumerate(steered.items()):
        if leg.can_drive:
            at = at[: len(at) * (leg.input != "vss")]
            factors[k] = switching(leg.die).in_time(time - leg.delay, at, leg.inverted)
    bias = np.transpose([np.interp(time, *points) for points in biases])
    native = pin_voltages(buffer, load, time[1], factors, bias)
    found = np.transpose([np.interp(time, run.axis, run[pad] - VSS) for pad in pads])
    gaps = np.abs(found - native) / np.ptp(native)
    step, port = np.unravel_index(gaps.argmax(), gaps.shape)
    where = f"{buffer.ports[port][0]}, at {engineering(float(time[step]), 's')}"
    row = worst_row(name, buffer, "the swing", [(gaps.max(), where)])
    return row, Waveforms(0, time, native, found)


def check_buffer(
    buffer: Buffer,
    library: Subcircuit | Library,
    timeout: float,
    progress: Progress,
) -> Check:
    """`responses` of the result are the first driver's `replayed` tables, then the other load's."""
    subject = Subject(buffer, library)
    with Pool(timeout=timeout) as pool:
        at_dc, first = _currents(Rig(buffer, subject.bare, pool))
        result = Check.begun(buffer, library, first, buffer.edge / STEPS, has_delays=False)
        if result.rows:
            return result
        progress(1, 4)
        is_steered = any(leg.input != "vss" for leg in buffer.legs)
        rows, shown = _tables(Rig(buffer, subject.bare, pool)) if is_steered else ([], [])
        progress(2, 4)
        rows += passive_rows(subject, pool)
        progress(3, 4)
        loaded, response = _other_load(Rig(buffer, subject.whole, pool))
    responses = (*shown, response) if response else ()
    return replace(result, rows=(at_dc, *rows, loaded), responses=responses)
