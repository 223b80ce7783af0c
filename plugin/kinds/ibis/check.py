"""A buffer's check replays the file's tables in ngspice, and then drives a load of its own."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from modalspice.checking.result import Check, Row, Waveforms
from modalspice.formats.spice.library import Library
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.arrays import Real
from modalspice.models.errors import NgspiceError
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.switching import shortest_bit
from modalspice.models.ibis.tables import Waveform
from modalspice.models.ibis.transient import Load, factors_in_time, pin_voltage
from modalspice.models.words import engineering
from modalspice.ngspice.jobs import Job, Outcome
from modalspice.ngspice.pool import Pool
from modalspice.ngspice.transient import Transient

_VSS = 1.0  # volts above node 0, which shows any part that is tied to the wrong one
_STEPS = 100  # in an edge
_MOST_STEPS = 40_000
_LEAST_CURRENT = 1e-5  # amperes, below which a current is leakage
_BITS = np.array([0, 1, 2, 4, 5])  # when the input changes, in bits


@dataclass
class _Bench:
    """Instances of the subcircuit that share a supply. Each has a node for each of its pads."""

    buffer: Buffer
    subject: Subcircuit | Library
    cards: list[str] = field(default_factory=list)

    def place(self, tag: str, level: str, enabled: bool = True, bare: bool = True) -> list[str]:
        """Add an instance, and return its pads. A `bare` one has its package cancelled."""
        pins = {"vcc": "vcc", "vss": "vss", "enable": "one" if enabled else "vss"}
        nodes = (pins.get(pin, f"{pin}_{tag}") for pin in self.buffer.pins)
        self.cards += [
            f"X{tag} {' '.join(nodes)} {self.subject.name}",
            f"Vin_{tag} in_{tag} vss {level}",
        ]
        pads, package = [f"{pad}_{tag}" for pad, _ in self.buffer.ports], self.buffer.package
        if not (bare and package):
            return pads
        for pad in pads:  # the tables are those of the die
            self.cards += [
                f"Cless_{pad} {pad} vss {-package.capacitance!r}",
                f"Lless_{pad} {pad} bond_{pad} {-package.inductance!r}",
                f"Rless_{pad} bond_{pad} die_{pad} {-package.resistance!r}",
            ]
        return [f"die_{pad}" for pad in pads]

    @property
    def circuit(self) -> str:
        supplies = f"Vss vss 0 {_VSS}", f"Vcc vcc vss {self.buffer.supply!r}", "Vone one vss 1"
        return "\n".join(["modalspice check", self.subject.text, *supplies, *self.cards, ".end"])


def _row(name: str, buffer: Buffer, of: str, errors: list[tuple[float, str]]) -> Row:
    error, where = max(errors, key=lambda found: np.nan_to_num(found[0], nan=math.inf))
    return Row(
        name, bool(error <= buffer.tolerance), float(error), f"{buffer.tolerance:g} of {of}", where
    )


def _vectors(outcome: Outcome, failure: str | None) -> dict[str, Real]:
    if failure:
        raise NgspiceError(f"ngspice could not run the buffer: {failure}")
    return outcome.vectors[0]


def _currents(bench: _Bench, pool: Pool) -> tuple[Row, str]:
    """Sweep each state's pads from a supply below vss to one above vcc."""
    buffer, span, meters = bench.buffer, abs(bench.buffer.supply) or 5.0, []
    states = {"high": (1, True), "low": (0, True)} if buffer.drives else {}
    states |= {"off": (1, False)} if buffer.has_enable or not buffer.drives else {}
    for state, (level, enabled) in states.items():
        for leg, pad in enumerate(bench.place(state, str(level), enabled)):
            bench.cards.append(f"V{pad} swept {pad} 0")
            meters.append((f"v{pad}#branch", state, level != leg, enabled))
    bench.cards += ["Vswept swept vss 0", f".dc Vswept {-span!r} {2 * span!r} {span / 100!r}"]
    (outcome,) = pool.run([Job(bench.circuit, ("run",))])
    whole = len(outcome.vectors[0].get("swept", ())) >= 300
    vectors = _vectors(outcome, None if whole else outcome.reason)
    volts, errors = vectors["swept"] - _VSS, []

    def expected(high: bool, enabled: bool, rail: str | None = None) -> Real:
        return np.array([high, not high, 1]) @ buffer.currents(volts, enabled, rail)

    for meter, state, high, enabled in meters:
        wanted = expected(high, enabled)
        usual = max(np.abs(wanted[np.abs(volts - span / 2) <= span / 2]).max(), _LEAST_CURRENT)
        shares = np.abs(vectors[meter] - wanted) / np.maximum(np.abs(wanted), usual)
        errors.append((shares.max(), f"{state}, at {volts[shares.argmax()]:.3g} V"))
    # What enters a pad must leave by the right supply pin, and none of it by node 0.
    to_supply = sum(expected(*meter[2:], "vcc") for meter in meters)
    stray = np.abs(vectors["vcc#branch"] - to_supply) + np.abs(vectors["vss#branch"])
    whole_current = sum(np.abs(vectors[meter[0]]) for meter in meters)
    errors.append(
        (stray.max() / max(np.max(whole_current), _LEAST_CURRENT), "the supplies' currents")
    )
    return _row("I-V tables at dc", buffer, "the current", errors), outcome.version


def replayed(buffer: Buffer) -> Iterator[tuple[str, Waveform, bool]]:
    """Yield each V-t table with its name, and whether it rises."""
    for rises, tables in ((True, buffer.rising), (False, buffer.falling)):
        for table in tables:
            fixture = f"{table.resistance:g} Ω to {table.bias:g} V"
            yield f"{'rising' if rises else 'falling'} into {fixture}", table, rises


def _input(edges: Real, high: bool, rise: float) -> str:
    """Write a source that crosses the threshold at these times."""
    points = (
        f"{start + (side - 0.5) * rise!r} {(k + side + high) % 2}"
        for k, start in enumerate(edges.tolist())
        for side in (0, 1)
    )
    return f"PWL(0 {int(high)} {' '.join(points)})"


def _run(bench: _Bench, pool: Pool, stop: float) -> dict[str, Real]:
    run = Transient(max(bench.buffer.edge / _STEPS, stop / _MOST_STEPS), stop)
    (outcome,) = pool.run([run.job(bench.circuit)])
    return _vectors(outcome, run.failure(outcome))


def _later(buffer: Buffer, leg: int) -> float:
    return max(buffer.skew if leg else -buffer.skew, 0)


def _tables(bench: _Bench, pool: Pool) -> tuple[list[Row], list[Waveforms]]:
    buffer, start, cases = bench.buffer, bench.buffer.edge, []
    for k, (name, table, rises) in enumerate(replayed(buffer)):
        for leg in range(len(buffer.ports)):
            level = _input(np.array([start]), rises == bool(leg), start / _STEPS)
            pads = bench.place(f"{k}_{leg}", level)
            bench.cards.append(f"Vbias{k}_{leg} bias{k}_{leg} vss {table.bias!r}")
            for pad in pads:
                bench.cards.append(f"Rfixture_{pad} {pad} bias{k}_{leg} {table.resistance!r}")
                bench.cards.append(f"Cfixture_{pad} {pad} vss {table.capacitance!r}")
            cases.append((name, table, pads[leg], leg))
    longest = max(float(table.time[-1]) for _, table, *_ in cases)
    vectors = _run(bench, pool, start + longest + abs(buffer.skew))
    levels, times, shown = [], [], []
    for name, table, pad, leg in cases:
        time, volts = vectors["time"] - start - _later(buffer, leg), vectors[pad] - _VSS
        found = np.interp(table.time, time, volts)
        gaps = np.abs(found - table.volts) / table.swing
        levels.append((gaps.max(), f"{name}, at {engineering(table.time[gaps.argmax()], 's')}"))
        late = table.crossings(table.time, found) - table.crossings(table.time, table.volts)
        times.append((np.abs(late).max() / table.edge, name))
        shown += [] if leg else [Waveforms(0, table.time, table.volts[:, None], found[:, None])]
    rows = [
        _row("V-t tables in a transient", buffer, "the swing", levels),
        _row("edge times", buffer, "the edge", times),
    ]
    return rows, shown


def _other_load(bench: _Bench, pool: Pool) -> tuple[Row, Waveforms]:
    """Send short and long bits into a load that rings. An input gets them through that load."""
    buffer, edge = bench.buffer, bench.buffer.edge
    load = Load(22.0, 25 * edge, edge / 150, 100.0 if buffer.drives else 28.0)
    bit = 1.1 * shortest_bit(buffer) if buffer.drives else 5 * edge
    edges, stop = edge + bit * _BITS, edge + bit * (_BITS[-1] + 2) + abs(buffer.skew)
    time = np.linspace(0, stop, min(math.ceil(_STEPS * stop / edge), _MOST_STEPS))
    if buffer.drives:
        biases = [table.bias for table in (*buffer.rising, *buffer.falling)]
        corners, levels = np.array([0, stop]), np.full(2, np.mean(biases))
    else:  # beyond both rails, into the clamps
        corners = (edges[:, None] + [0, edge]).ravel()
        levels = (
            np.resize([-1, 1, 1, -1], len(corners)) * (abs(buffer.supply) / 2 + 1)
            + buffer.supply / 2
        )
    pads = bench.place("loaded", _input(edges, False, edge / _STEPS), bare=False)
    points = " ".join(f"{a!r} {b!r}" for a, b in np.c_[corners, levels].tolist())
    bench.cards.append(f"Vbias bias vss PWL({points})")
    for pad in pads:
        bench.cards += [
            f"Rseries_{pad} {pad} coil_{pad} {load.series!r}",
            f"Lseries_{pad} coil_{pad} far_{pad} {load.inductance!r}",
            f"Cfar_{pad} far_{pad} vss {load.capacitance!r}",
            f"Rfar_{pad} far_{pad} bias {load.shunt!r}",
        ]
    vectors, bias = _run(bench, pool, stop), np.interp(time, corners, levels)
    factors = (
        factors_in_time(buffer, time - _later(buffer, leg), edges, bool(leg))
        for leg in range(len(pads))
    )
    native = np.transpose([pin_voltage(buffer, load, time[1], both, bias) for both in factors])
    found = np.transpose([np.interp(time, vectors["time"], vectors[pad] - _VSS) for pad in pads])
    gaps = np.abs(found - native).max(axis=1) / np.ptp(native)
    where = f"at {engineering(time[gaps.argmax()], 's')}"
    row = _row("another load in a transient", buffer, "the swing", [(gaps.max(), where)])
    return row, Waveforms(0, time, native, found)


def check_buffer(
    buffer: Buffer,
    subject: Subcircuit | Library,
    timeout: float,
    progress: Callable[[int, int], None],
) -> Check:
    """`responses` of the result are those of `replayed`, and then that of the other load."""
    with Pool(timeout=timeout) as pool:
        at_dc, version = _currents(_Bench(buffer, subject), pool)
        progress(1, 3)
        rows, shown = _tables(_Bench(buffer, subject), pool) if buffer.drives else ([], [])
        progress(2, 3)
        loaded, response = _other_load(_Bench(buffer, subject), pool)
    built = subject if isinstance(subject, Subcircuit) else None
    size = subject.size if isinstance(subject, Subcircuit) else subject.elements
    return Check(
        model=buffer,
        name=subject.name,
        form=built.form if built else None,
        library=subject.text,
        elements=size,
        step=built.step if built else buffer.edge / 10,
        max_step=None,
        ngspice=version,
        rows=(at_dc, *rows, loaded),
        responses=(*shown, response),
    )
