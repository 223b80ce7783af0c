"""The rows of a buffer's check that hold its package and its terminations, each on its own.

In the whole buffer, a wrong package or a faint coupling would hide behind the driver's own edge.
"""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.checking.result import Row
from modalspice.generators.cards import Element, Source
from modalspice.generators.ibis.passives import PACKAGE_STEMS, TERMINATION_STEMS
from modalspice.kinds.ibis.bench import VSS, Part, Rig, Subject, no_result, worst_row
from modalspice.models.arrays import Complex, Real
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.package import Package
from modalspice.models.model import LEAK
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac
from modalspice.ngspice.bench import Run
from modalspice.ngspice.pool import Pool

_PER_DECADE = 8
_REFERENCE = 50.0  # ohms
_FAINTEST_WAVE = 1e-6
_LEAST_CURRENT = 1e-9  # amperes


def _waves(buffer: Buffer, part: Part, references: Real, pool: Pool) -> tuple[Run, Complex | None]:
    """Return a run from 1 Hz or less to fmax and a part's S, or else a run that failed."""
    runs, decades = [], max(math.ceil(math.log10(buffer.band)), 3)
    sweep = Ac("dec", _PER_DECADE, buffer.band / 10**decades, buffer.band * 1.0001)
    for driven, ohms in enumerate(references):
        rig = Rig(buffer, part, pool)
        nodes = rig.place("ac", {})
        rig.cards += [
            Element(f"R{k}", (k, "vss"), z) for k, z in zip(nodes, references, strict=True)
        ]
        rig.cards.append(Source("Idriven", ("vss", nodes[driven]), ac=2 / math.sqrt(ohms)))
        runs.append(rig.run(sweep, nodes))
        if runs[-1].failure:
            return runs[-1], None
    volts = np.transpose([[run[node] for node in nodes] for run in runs])
    return runs[0], volts / np.sqrt(references)[:, None] - np.eye(len(nodes))


def _worst(buffer: Buffer, hertz: Real, errors: Real) -> list[tuple[float, str]]:
    """Return the largest of the errors (F, legs, legs), and its place."""
    at, *legs = np.unravel_index(np.nan_to_num(errors, nan=math.inf).argmax(), errors.shape)
    pads = " and ".join(dict.fromkeys(buffer.legs[k].pad for k in legs))
    return [(errors[at, *legs], f"{pads}, at {engineering(hertz[at], 'Hz')}")]


def _package_errors(subject: Subject, package: Package, pool: Pool) -> list[tuple[float, str]]:
    """Hold each pin against how far it is from a plain wire, and each coupling against itself."""
    buffer, count = subject.buffer, len(subject.dies)
    ends = [*subject.dies, *(leg.pad for leg in buffer.legs)]
    if len(set(ends)) < len(ends):
        return [(math.inf, "the library has no node for the die behind a package")]
    _, henries, farads = package.totals()
    # At its own impedance, a pin's L and its C weigh the same.
    references = np.tile(np.sqrt((henries + 1e-15) / (farads + 1e-18)).clip(5, 500), 2)
    run, waves = _waves(buffer, subject.part(ends, PACKAGE_STEMS), references, pool)
    if waves is None:
        return no_result(run)
    native = package.wave_matrix(2j * math.pi * run.axis, references)
    gaps, sizes = (
        np.abs(native - other).reshape(-1, 2, count, 2, count).max(axis=(1, 3))
        for other in (waves, np.roll(np.eye(2 * count), count, axis=1))
    )
    return _worst(buffer, run.axis, gaps / np.maximum.accumulate(sizes).clip(_FAINTEST_WAVE))


def _incidence(buffer: Buffer) -> Real:
    """(terminations, legs): each one's voltage in those of the dies."""
    legs = np.arange(len(buffer.legs))
    return np.array([1.0 * (legs == k.first) - (legs == k.second) for k in buffer.terminations])


def _admittance_errors(subject: Subject, pool: Pool) -> list[tuple[float, str]]:
    buffer, across, unit = subject.buffer, _incidence(subject.buffer), np.eye(len(subject.dies))
    part = subject.part(subject.dies, TERMINATION_STEMS, "b")
    run, waves = _waves(buffer, part, np.full(len(unit), _REFERENCE), pool)
    if waves is None:
        return no_result(run)
    s = 2j * math.pi * run.axis
    each = [
        sum((branch.admittance(s) for branch in k.branches), 0 * s) for k in buffer.terminations
    ]
    native = np.einsum("ti,tf,tj->fij", across, np.array(each), across)
    admittance = np.linalg.solve(unit + waves, unit - waves) / _REFERENCE
    return _worst(buffer, run.axis, np.abs(admittance - native) / np.abs(native).clip(1 / LEAK))


def _current_errors(subject: Subject, pool: Pool) -> list[tuple[float, str]]:
    """Sweep the first die of each termination over both polarities, with all others at vss."""
    buffer, across = subject.buffer, _incidence(subject.buffer)
    rig = Rig(buffer, subject.part(subject.dies, TERMINATION_STEMS), pool)
    span, meters = float(np.ptp(buffer.legs[0].die.rails)), {}
    for swept in {termination.first for termination in buffer.terminations}:
        nodes = rig.place(str(swept), {})
        for k, node in enumerate(nodes):
            rig.cards.append(Element(f"V{node}", ("swept" if k == swept else "vss", node), 0))
        meters[swept] = [f"v{node}#branch" for node in nodes]
    run = rig.sweep(-span, span, span)
    if run.failure:
        return no_result(run)
    volts, errors = run["swept"] - VSS, []
    for swept, names in meters.items():
        wanted = np.zeros((len(names), len(volts)))
        for termination, signs in zip(buffer.terminations, across, strict=True):
            drop = signs[swept] * volts - buffer.bias(termination)
            amperes = drop * sum(branch.admittance(np.zeros(1)) for branch in termination.branches)
            amperes += termination.current.at(drop, 0) if termination.current else 0
            wanted += np.outer(signs, amperes)
        usual = max(np.abs(wanted).max() / 100, _LEAST_CURRENT)
        shares = np.abs([run[name] for name in names] - wanted) / np.abs(wanted).clip(usual)
        where = f"{buffer.legs[swept].pad}, at {volts[shares.max(axis=0).argmax()]:.3g} V"
        errors.append((shares.max(), where))
    return errors


def passive_rows(subject: Subject, pool: Pool) -> Iterator[Row]:
    buffer = subject.buffer
    if buffer.terminations:
        errors = _current_errors(subject, pool)
        yield worst_row("terminations at dc", buffer, "the current", errors)
    if any(termination.branches for termination in buffer.terminations):
        errors = _admittance_errors(subject, pool)
        yield worst_row("terminations in ac", buffer, "the admittance", errors)
    if buffer.package:
        errors = _package_errors(subject, buffer.package, pool)
        yield worst_row("package in ac", buffer, "its effect", errors)
