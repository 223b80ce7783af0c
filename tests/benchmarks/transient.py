"""ngspice's time for a transient: our model against a ladder, and against its own CPL line."""

import math

import numpy as np

import modalspice
from modalspice.models.fitting.cells import fit_cells, with_cells
from modalspice.models.waves import join_ends
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.lines import bus

_NEAR_LOAD, _FAR_LOAD = 25.0, 200.0
_STEP = 0.05  # over fmax
_CROSSINGS = 10
_LADDER_SECTIONS = 40


class Bench:
    """A 1 V edge of 2/fmax into conductor 1, with mismatched ends, for ten crossings."""

    def __init__(self, line):
        self.line, n = line, line.conductors
        self.near, self.far = ([f"{end}{k}" for k in range(1, n + 1)] for end in "ab")
        self.loads = [_NEAR_LOAD] * n + [_FAR_LOAD] * n
        self.edge, self.stop = modalspice.Edge(2 / line.fmax), _CROSSINGS * line.delays[1]
        self.nodes = f"{' '.join(self.near)} 0 {' '.join(self.far)} 0"

    def job(self, cards, stop=None):
        x = f"min(time / {self.edge.duration}, 1)"
        pins = self.near + self.far
        lines = ["bench", *cards, f"B1 in 0 V = {x} - sin(2 * pi * {x}) / (2 * pi)"]
        lines += [
            f"Rend{k} {pin} {'0' if k else 'in'} {load}"
            for k, (pin, load) in enumerate(zip(pins, self.loads, strict=True))
        ]
        step = _STEP / self.line.fmax
        text = "\n".join([*lines, f".save {' '.join(pins)}", ".end"])
        return Job(text, (f"tran {step} {stop or self.stop} 0 {step}",))

    def ours(self):
        subcircuit = modalspice.build(self.line)
        return self.job([subcircuit.text, f"X1 {self.nodes} {subcircuit.name}"])

    def error(self, outcome):
        vectors = outcome.vectors[0]
        sources = np.eye(len(self.loads))[0]
        time, native = modalspice.step_response(
            self.line, self.edge, self.stop, sources, self.loads, 1e-5
        )
        return max(
            np.abs(vectors[pin] - np.interp(vectors["time"], time, native[:, k])).max()
            for k, pin in enumerate(self.near + self.far)
        )


def fastest(jobs, repeats):
    """Each job's quickest outcome. The jobs take turns, each in a process of its own."""
    best = [None] * len(jobs)
    for _ in range(repeats):
        for k, job in enumerate(jobs):
            with Pool() as pool:
                (outcome,) = pool.run([job])
            assert outcome.vectors[0], outcome.reason
            best[k] = min(best[k] or outcome, outcome, key=lambda run: run.seconds[0])
    return best


def against_cpl(n, resistance):
    line = bus(n, r=resistance, rs=0, tangent=0)
    bench = Bench(line)
    matrices = [
        f"+ {key} = {' '.join(map(str, getattr(line, key)[np.triu_indices(n)]))}" for key in "RLGC"
    ]
    cpl = bench.job([f"P1 {bench.nodes} bus", f".model bus cpl length={line.length}", *matrices])
    ours, peer = fastest([bench.ours(), cpl], repeats=15)
    return ours.seconds[0], bench.error(ours), peer.seconds[0], bench.error(peer)


def _ladder_error(line, sections, s):
    """The largest error in S of uniform pi sections, were their losses exact."""
    n = line.conductors
    z, y = line.series(s) * line.length / sections, line.shunt(s) * line.length / sections
    z, y, unit = z / line.z0, y * line.z0, np.eye(n)
    chain = np.block([[unit + z @ y / 2, z], [y + y @ z @ y / 4, unit + y @ z / 2]])
    chain = np.linalg.matrix_power(chain, sections)
    voltage, current = chain[:, :n, :n] + chain[:, :n, n:], chain[:, n:, :n] + chain[:, n:, n:]
    through = 2 * np.linalg.inv(voltage + current)
    return np.abs(join_ends((voltage - current) @ through / 2, through) - line.wave_matrix(s)).max()


def _ladder(bench, sections, built):
    """`built` of the ladder's sections: coupled L, Maxwell C, and relaxation cells for each loss.

    The losses of a section are not coupled, which only makes the ladder faster.
    """
    line, n = bench.line, bench.line.conductors
    s = 2j * math.pi * line.fmax * np.geomspace(1e-6, 1, 70)
    allowed = np.full(len(s), line.tolerance / 2 / line.length)
    skin, henries = fit_cells(line.series.law(s), s, allowed * line.z0 / line.Rs.max())
    debye, farads = fit_cells(line.shunt.law(s), s, allowed / line.z0 / line.shunt.dispersive.max())
    series, shunt = with_cells(line.series, skin, henries), with_cells(line.shunt, debye, farads)
    piece, cards = line.length / sections, []
    inductance, capacitance = series.storage * piece, shunt.storage * piece
    for k in range(built):
        ends = [
            bench.near
            if at == 0
            else bench.far
            if at == built
            else [f"n{at}_{i}" for i in range(n)]
            for at in (k, k + 1)
        ]
        for i, (start, end) in enumerate(zip(*ends, strict=True)):
            tag = f"{k}_{i}"
            cards += [f"R{tag} {start} s{tag}_0 {series.constant[i, i] * piece}"]
            for m, (gain, rate) in enumerate(zip(skin.gains, skin.rates, strict=True)):
                ohms, nodes = gain * series.dispersive[i, i] * piece, f"s{tag}_{m} s{tag}_{m + 1}"
                cards += [f"Rs{tag}_{m} {nodes} {ohms}", f"Ls{tag}_{m} {nodes} {ohms / rate}"]
            cards += [f"L{tag} s{tag}_{len(skin.gains)} {end} {inductance[i, i]}"]
            cards += [f"C{tag} {end} 0 {capacitance[i].sum()}"]
            for m, (gain, rate) in enumerate(zip(debye.gains, debye.rates, strict=True)):
                siemens = gain * shunt.dispersive[i, i] * piece
                cards += [f"Rd{tag}_{m} {end} d{tag}_{m} {1 / siemens}"]
                cards += [f"Cd{tag}_{m} d{tag}_{m} 0 {siemens / rate}"]
            for j in range(i):
                coupling = inductance[i, j] / math.sqrt(inductance[i, i] * inductance[j, j])
                cards += [f"K{tag}_{j} L{tag} L{k}_{j} {coupling}"]
                cards += [f"Cm{tag}_{j} {end} {ends[1][j]} {-capacitance[i, j]}"]
    return cards


def against_ladder(n):
    """The ladder has as many sections as the tolerance needs; a part is timed, and scaled."""
    line = bus(n)
    bench = Bench(line)
    s = 2j * math.pi * line.fmax * np.linspace(0, 1, 101)
    sections = 200
    while (error := _ladder_error(line, sections, s)) > line.tolerance:
        sections = math.ceil(1.05 * sections)
    part = bench.job(_ladder(bench, sections, _LADDER_SECTIONS))
    ours, peer = fastest([bench.ours(), part], repeats=2)
    scaled = peer.seconds[0] * sections / _LADDER_SECTIONS
    return ours.seconds[0], bench.error(ours), scaled, error, sections
