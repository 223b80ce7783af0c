"""A buffer's check replays the file's tables in ngspice, and then drives a load of its own."""

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import itemgetter

import numpy as np

from modalspice.checking.fixture import BenchTest
from modalspice.checking.result import Check, Progress, Row, Waveforms, largest, no_result
from modalspice.decks.library import Library
from modalspice.generators.cards import GROUND, Element, Wave
from modalspice.generators.ibis.netlist import STEPS
from modalspice.generators.subcircuit import Subcircuit
from modalspice.kinds.ibis.bench import VSS, Rig, Subject
from modalspice.kinds.ibis.check_passives import passive_tests
from modalspice.models.arrays import Real
from modalspice.models.ibis.buffer import Buffer, Leg
from modalspice.models.ibis.die import Die
from modalspice.models.ibis.switching import switching, transition
from modalspice.models.ibis.tables import Waveform
from modalspice.models.ibis.transient import Load, pin_voltages
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Bench, Run, run_benches
from modalspice.ngspice.pool import Pool

_STEPS = 100  # in an edge
_MOST_STEPS = 40_000
_LEAST_CURRENT = 1e-5  # amperes, below which a current is leakage
_BITS = np.array([0, 1, 2, 4, 5])  # when the input changes, in bits
_INPUT = 0.5  # of the edge: an input's own rise, since a sharp one costs ngspice many steps
_TURNS = 8  # in a bit
_BIT = 1.5  # of the time in which both edges pass from 20 to 80 %


def _currents(rig: Rig) -> BenchTest:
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

    def worst(run: Run) -> tuple[float, str]:
        volts, errors, to_supply = run["swept"] - VSS, [], 0.0
        for meter, state, die, high, on in meters:
            conducts = np.array([high, not high, 1])
            wanted = conducts @ die.currents(volts, on)
            to_supply += conducts @ die.currents(volts, on, "vcc")
            between = (volts >= die.rails[0]) & (volts <= die.rails[1])
            usual = np.abs(wanted[between]).max(initial=_LEAST_CURRENT)
            error, at = largest(np.abs(run[meter] - wanted) / np.maximum(np.abs(wanted), usual))
            errors.append((error, f"{state}, at {volts[at]:.3g} V"))
        # What enters a pad must leave by the right supply pin, and none of it by node 0.
        stray = np.abs(run["vcc#branch"] - to_supply) + np.abs(run["vss#branch"])
        whole = np.max(sum(np.abs(run[meter]) for meter, *_ in meters), initial=_LEAST_CURRENT)
        return max(*errors, (stray.max() / whole, "the supplies' currents"), key=itemgetter(0))

    bench = rig.sweep(rails.min() - span, rails.max() + span, span)
    return BenchTest("I-V tables at dc", buffer.tolerance, [bench], worst, "of the current")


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


def _transient(rig: Rig, edge: float, stop: float, saved: list[str]) -> Bench:
    # Without a load, a supply's current would be all rounding in a short step, and never converge.
    rig.cards += [Element("Rload_vss", ("vss", GROUND), 1), Element("Rload_vcc", ("vcc", "vss"), 1)]
    tran = Tran.in_steps(max(edge / _STEPS, stop / _MOST_STEPS), stop, guard=edge / 2)
    return rig.bench(tran, saved)


def _table_rows(rig: Rig, pool: Pool, shown: list[Waveforms]) -> list[Row]:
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
    bench = _transient(rig, buffer.edge, start + longest, [node for *_, node in cases])
    (run,) = run_benches(pool, [bench])

    def row(name: str, of: str, errors: list[tuple[float, str]]) -> Row:
        return Row.judged(name, buffer.tolerance, *max(errors, key=itemgetter(0)), of)

    if run.failure:
        return [row("V-t tables in a transient", "of the swing", [no_result(run.failure)])]
    levels, times = [], []
    for leg, name, table, node in cases:
        found = np.interp(table.time, run.axis - start - leg.delay, run[node] - VSS)
        gap, at = largest(np.abs(found - table.volts) / table.swing)
        levels.append((gap, f"{name}, at {engineering(table.time[at], 's')}"))
        late = table.crossings(table.time, found) - table.crossings(table.time, table.volts)
        times.append((np.abs(late).max() / table.edge, name))
        if leg is driven[0]:
            shown.append(Waveforms(0, table.time, table.volts[:, None], found[:, None]))
    return [
        row("V-t tables in a transient", "of the swing", levels),
        row("edge times", "of the edge", times),
    ]


def _bias(leg: Leg, changes: Real, edge: float) -> Real:
    """Return the times and volts (2, points) behind a leg's load. An input's pass its rails."""
    if leg.can_drive:
        level = np.mean([table.bias for _, table, _ in replayed(leg.die)])
        return np.array([changes[[0, -1]], [level, level]])
    beyond = (np.ptp(leg.die.rails) / 2 + 1) * (-1 if leg.inverted else 1)
    levels = leg.die.between_rails(0.5) + beyond * np.resize([-1, 1, 1, -1], 2 * len(changes))
    return np.array([(changes[:, None] + [0, edge]).ravel(), levels])


def _other_load(rig: Rig, shown: list[Waveforms]) -> BenchTest:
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
    factors = np.zeros((len(buffer.legs), 2, len(time)))
    for k, (leg, at) in enumerate(steered.items()):
        if leg.can_drive:
            at = at[: len(at) * (leg.input != "vss")]
            factors[k] = switching(leg.die).in_time(time - leg.delay, at, leg.inverted)

    def worst(run: Run) -> tuple[float, str]:
        bias = np.transpose([np.interp(time, *points) for points in biases])
        native = pin_voltages(buffer, load, time[1], factors, bias)
        found = np.transpose([np.interp(time, run.axis, run[pad] - VSS) for pad in pads])
        shown.append(Waveforms(0, time, native, found))
        gap, (step, port) = largest(np.abs(found - native) / np.ptp(native))
        return gap, f"{buffer.ports[port][0]}, at {engineering(time[step], 's')}"

    name, bench = "another load in a transient", _transient(rig, sharpest, stop, pads)
    return BenchTest(name, buffer.tolerance, [bench], worst, "of the swing")


def check_buffer(
    buffer: Buffer, library: Subcircuit | Library, timeout: float, progress: Progress
) -> Check:
    """`responses` of the result are the first driver's `replayed` tables, then the other load's."""
    subject, tables, loaded = Subject(buffer, library), list[Waveforms](), list[Waveforms]()
    with Pool(timeout=timeout) as pool:
        at_dc = _currents(subject.bare())
        (first,) = run_benches(pool, at_dc.benches)
        result = Check.begun(buffer, library, first, buffer.edge / STEPS, has_delays=False)
        if result.rows:
            return result
        progress(1, 4)
        rows = [at_dc.row(first)]
        if any(leg.input != "vss" for leg in buffer.legs):
            rows += _table_rows(subject.bare(), pool, tables)
        progress(2, 4)
        rows += [test.row(*run_benches(pool, test.benches)) for test in passive_tests(subject)]
        progress(3, 4)
        last = _other_load(subject.whole(), loaded)
        rows.append(last.row(*run_benches(pool, last.benches)))
    return replace(result, rows=tuple(rows), responses=(*tables, *loaded) if loaded else ())
