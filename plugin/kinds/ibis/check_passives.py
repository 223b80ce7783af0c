"""The rows of a buffer's check that hold its package and its terminations, each on its own.

In the whole buffer, a wrong package or a faint coupling would hide behind the driver's own edge.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import itemgetter

import numpy as np

from modalspice.checking.fixture import BenchTest
from modalspice.checking.result import largest
from modalspice.generators.cards import Element, Source
from modalspice.generators.ibis.passives import PACKAGE_STEMS, TERMINATION_STEMS
from modalspice.kinds.ibis.bench import VSS, Rig, Subject
from modalspice.models.arrays import Complex, Real
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.package import Package
from modalspice.models.model import LEAK
from modalspice.models.waves import admittance
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac
from modalspice.ngspice.bench import Run

_PER_DECADE = 8
_REFERENCE = 50.0  # ohms
_FAINTEST_WAVE = 1e-6
_LEAST_CURRENT = 1e-9  # amperes


def _wave_test(
    name: str, of: str, rig: Rig, references: Real, errors: Callable[[Complex, Complex], Real]
) -> BenchTest:
    """Sweep a part from 1 Hz or less to fmax. `errors` takes s and S, and gives (F, legs, legs)."""
    buffer, nodes = rig.buffer, rig.place("ac", {})
    decades = max(math.ceil(math.log10(buffer.band)), 3)
    sweep = Ac("dec", _PER_DECADE, buffer.band / 10**decades, buffer.band * 1.0001)
    benches = []
    rig.cards += [Element(f"R{k}", (k, "vss"), z) for k, z in zip(nodes, references, strict=True)]
    for node, ohms in zip(nodes, references, strict=True):
        drive = Source("Idriven", ("vss", node), ac=2 / math.sqrt(ohms))
        benches.append(replace(rig, cards=[*rig.cards, drive]).bench(sweep, nodes))

    def worst(*runs: Run) -> tuple[float, str]:
        hertz, volts = runs[0].axis, np.transpose([[run[node] for node in nodes] for run in runs])
        waves = volts / np.sqrt(references)[:, None] - np.eye(len(nodes))
        error, (at, *legs) = largest(errors(2j * math.pi * hertz, waves))
        pads = " and ".join(dict.fromkeys(buffer.legs[k].pad for k in legs))
        return error, f"{pads}, at {engineering(hertz[at], 'Hz')}"

    return BenchTest(name, buffer.tolerance, benches, worst, of)


def _package_test(subject: Subject, package: Package) -> BenchTest:
    """Hold each pin against how far it is from a plain wire, and each coupling against itself."""
    buffer, count = subject.buffer, len(subject.dies)
    name, of = "package in ac", "of its effect"
    ends = [*subject.dies, *(leg.pad for leg in buffer.legs)]
    if len(set(ends)) < len(ends):
        lack = math.inf, "the library has no node for the die behind a package"
        return BenchTest(name, buffer.tolerance, [], lambda: lack, of)
    _, henries, farads = package.totals()
    # At its own impedance, a pin's L and its C weigh the same.
    references = np.tile(np.sqrt((henries + 1e-15) / (farads + 1e-18)).clip(5, 500), 2)

    def errors(s: Complex, waves: Complex) -> Real:
        native = package.wave_matrix(s, references)
        gaps, sizes = (
            np.abs(native - other).reshape(-1, 2, count, 2, count).max(axis=(1, 3))
            for other in (waves, np.roll(np.eye(2 * count), count, axis=1))
        )
        return gaps / np.maximum.accumulate(sizes).clip(_FAINTEST_WAVE)

    return _wave_test(name, of, subject.part(ends, PACKAGE_STEMS), references, errors)


def _incidence(buffer: Buffer) -> Real:
    """(terminations, legs): each one's voltage in those of the dies."""
    legs = np.arange(len(buffer.legs))
    return np.array([1.0 * (legs == k.first) - (legs == k.second) for k in buffer.terminations])


def _admittance_test(subject: Subject) -> BenchTest:
    terminations, across = subject.buffer.terminations, _incidence(subject.buffer)

    def errors(s: Complex, waves: Complex) -> Real:
        each = [sum((branch.admittance(s) for branch in k.branches), 0 * s) for k in terminations]
        native = np.einsum("ti,tf,tj->fij", across, np.array(each), across)
        return np.abs(admittance(waves, _REFERENCE) - native) / np.abs(native).clip(1 / LEAK)

    rig = subject.part(subject.dies, TERMINATION_STEMS, "b")
    references = np.full(len(subject.dies), _REFERENCE)
    return _wave_test("terminations in ac", "of the admittance", rig, references, errors)


def _current_test(subject: Subject) -> BenchTest:
    """Sweep the first die of each termination over both polarities, with all others at vss."""
    buffer, across = subject.buffer, _incidence(subject.buffer)
    rig = subject.part(subject.dies, TERMINATION_STEMS)
    span, meters = float(np.ptp(buffer.legs[0].die.rails)), {}
    for swept in {termination.first for termination in buffer.terminations}:
        nodes = rig.place(str(swept), {})
        for k, node in enumerate(nodes):
            rig.cards.append(Element(f"V{node}", ("swept" if k == swept else "vss", node), 0))
        meters[swept] = [f"v{node}#branch" for node in nodes]

    def worst(run: Run) -> tuple[float, str]:
        volts, errors = run["swept"] - VSS, []
        for swept, names in meters.items():
            wanted = np.zeros((len(names), len(volts)))
            for termination, signs in zip(buffer.terminations, across, strict=True):
                drop = signs[swept] * volts - buffer.bias(termination)
                siemens = sum(branch.admittance(np.zeros(1)) for branch in termination.branches)
                tabled = termination.current.at(drop, 0) if termination.current else 0
                wanted += np.outer(signs, siemens * drop + tabled)
            sizes = np.abs(wanted).clip(max(np.abs(wanted).max() / 100, _LEAST_CURRENT))
            error, (_, at) = largest(np.abs([run[name] for name in names] - wanted) / sizes)
            errors.append((error, f"{buffer.legs[swept].pad}, at {volts[at]:.3g} V"))
        return max(errors, key=itemgetter(0))

    bench = rig.sweep(-span, span, span)
    return BenchTest("terminations at dc", buffer.tolerance, [bench], worst, "of the current")


def passive_tests(subject: Subject) -> Iterator[BenchTest]:
    buffer = subject.buffer
    if buffer.terminations:
        yield _current_test(subject)
    if any(termination.branches for termination in buffer.terminations):
        yield _admittance_test(subject)
    if buffer.package:
        yield _package_test(subject, buffer.package)
