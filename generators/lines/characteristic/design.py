"""Searches, from lean to thorough, for the first passive network that meets the target."""

import math
import os
from functools import partial

import numpy as np

from modalspice.generators.lines.characteristic.core import Core, ModalLine
from modalspice.generators.lines.characteristic.fitting import Fitter, Reach
from modalspice.generators.lines.characteristic.netlist import wire
from modalspice.generators.lines.characteristic.network import Characteristics, solve_half
from modalspice.generators.lines.characteristic.passivity import make_passive
from modalspice.generators.lines.pins import finish_line, pin_reflection
from modalspice.generators.lines.target import Misfit, Target
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import band_step
from modalspice.models.arrays import Complex
from modalspice.models.errors import ToleranceError
from modalspice.models.lines.line import Line

MAX_CONDUCTORS = 64
log = print if os.environ.get("DBG") else lambda *a: None


def _at_pins(whole: ModalLine, network: Characteristics, s: Complex) -> tuple[Complex, Complex]:
    unit = np.eye(whole.line.conductors)
    even, odd = (
        pin_reflection(whole.basis, whole.line.z0, unit + half.reflection, unit - half.reflection)
        for half in network.halves(s * whole.unit)
    )
    return even, odd


def _splitting_error(core: Core) -> float:
    """What moving part of the line to its ends costs in S, before anything is fitted."""
    whole = core.whole
    s = 1j * np.minimum(np.r_[np.geomspace(1e-4, 1, 17), np.linspace(1.5, 12, 22)], whole.top)
    parts = *core.characteristics(s), core.series(s), core.shunt(s)
    unit, n = np.eye(whole.line.conductors), whole.line.conductors
    even, odd = (
        pin_reflection(whole.basis, whole.line.z0, unit + b, unit - b)
        for b in (solve_half(sign, *parts).reflection for sign in (1, -1))
    )
    native = whole.line.wave_matrix(s / whole.unit)[:, :n]
    return float(np.abs(np.c_[even + odd, even - odd] / 2 - native).max())


def _core(whole: ModalLine) -> Core:
    """The core with the most extra loss, which needs the fewest poles, that splits cleanly."""
    for corner in 0.1 * 0.6 ** np.arange(25):
        core = Core.of(whole, corner / 4, corner, lump_coupling=False)
        if _splitting_error(core) <= 0.25 * whole.line.tolerance:
            break
    log("corner", corner)
    return core


def _allowance(whole: ModalLine) -> float:
    """The gain in modal waves that stays well below 1e-6 at z0."""
    impedances = np.linalg.svd(whole.basis.voltages, compute_uv=False) ** 2 / whole.line.z0
    return 2e-7 / max(impedances.max(), 1 / impedances.min())


class _Search:
    def __init__(self, whole: ModalLine, target: Target) -> None:
        self.whole, self.target = whole, target
        self.closest: Misfit | None = None

    def misfit(self, network: Characteristics) -> Misfit:
        return self.target.misfit(partial(_at_pins, self.whole, network))

    def run(self, core: Core, reaches: list[Reach], rounds: int) -> Characteristics | None:
        whole = self.whole
        fitter = Fitter(core)
        error = 0.35 * whole.line.tolerance
        open_error = 0.008 / math.sqrt(whole.line.conductors)
        delays = fitter.best_delays(error)
        roomy = False
        for _ in range(rounds):
            forward = fitter.fit_forward(delays, reaches[0], error, roomy)
            while forward.error > 2 and len(reaches) > 1:
                log("  reach", reaches[0], forward.error)
                wider = fitter.fit_forward(delays, reaches[1], error, roomy)
                if wider.error > 0.7 * forward.error and len(reaches) == 2:
                    break
                forward, reaches = wider, reaches[1:]
            admittance = fitter.fit_admittance(forward, error, open_error, roomy)
            network = Characteristics(
                forward.function, admittance.function, core.series, core.shunt
            )
            misfit = self.misfit(network)
            log(
                f"  {reaches[0].name} e={error:.2g} o={open_error:.2g} H {forward.function.coefficients.shape[-1] - 1} {forward.error:.2f} Y {admittance.function.coefficients.shape[-1] - 1} {admittance.error:.2f} terms {np.count_nonzero(forward.function.coefficients)} {np.count_nonzero(admittance.function.coefficients)} misfit {misfit.waves:.2f} {misfit.figures:.2f}"
            )
            if misfit.worst <= 1:
                passive = make_passive(network, forward, admittance, whole.top, _allowance(whole))
                if passive is not None and passive is not network:
                    misfit = self.misfit(passive)
                log("    passive", passive is not None, passive is network, misfit)
                if passive is not None and misfit.worst <= 1:
                    return passive
                if not roomy:
                    roomy = True
                    continue
                error, open_error = error / 2, open_error / 2
                continue
            self.closest = min(self.closest or misfit, misfit, key=lambda found: found.worst)
            if misfit.waves > 1:
                error /= min(max(1.4, 1.2 * misfit.waves), 5)
            if misfit.figures > 1:
                open_error /= min(max(1.4, 1.2 * misfit.figures), 5)
        return None


def lossy_form(line: Line, target: Target) -> Subcircuit:
    if line.conductors > MAX_CONDUCTORS:
        raise ToleranceError(f"the modal form of a lossy line takes {MAX_CONDUCTORS} conductors")
    whole = ModalLine.of(line)
    search = _Search(whole, target)
    core = _core(whole)
    network = None
    corner = -core.shunt.poles[0].real
    lean = Core.of(whole, corner / 4, corner, lump_coupling=True)
    if lean.lumped_coupling.any() and not line.Rs.any():
        log("lean", _splitting_error(lean) / line.tolerance)
        if _splitting_error(lean) <= 0.65 * line.tolerance:
            network = search.run(lean, [Reach.OWN], 4)
    network = network or search.run(core, list(Reach), 10)
    if network is None:
        reason = search.closest.describe(line.tolerance) if search.closest else "a fit with gain"
        raise ToleranceError(f"the modal form came no closer than {reason}")
    return finish_line(wire(whole, network), line, "modal", band_step(line, 1))
