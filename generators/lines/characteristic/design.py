"""Searches, from lean to thorough, for the first passive network that meets the target."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from modalspice.generators.lines.characteristic.core import Coupling, InnerLine, ModalLine
from modalspice.generators.lines.characteristic.fitting import Aim, CharacteristicFitter
from modalspice.generators.lines.characteristic.netlist import wire
from modalspice.generators.lines.characteristic.network import Characteristics, Half, solve_half
from modalspice.generators.lines.pins import finish_line, pin_waves
from modalspice.generators.lines.target import Misfit, Target
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import band_step
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, ToleranceError
from modalspice.models.fitting.passivity import NearbyFits, passive_fit, spread_margins
from modalspice.models.fitting.sparse import SparseFit
from modalspice.models.lines.line import Line

MAX_CONDUCTORS = 64
_ROUNDS = 12
_LEAN_ROUNDS = 5
_HOPELESS = 30  # a fit this far from its aim gains nothing from a tighter one
_CORNERS = 0.1 * 0.6 ** np.arange(25)  # ω·delay, up to which the core gets extra loss
# Shares of the allowed error, of which the target leaves a generator 0.7.
_CLEAN_SPLIT = 0.25  # for moving that loss to the ends
_LEAN_SPLIT = 0.62  # for moving the coupling there too, which leaves little to fit
_APART_SHARE, _COUPLED_SHARE = 0.55, 0.35  # for the first fit of one entry
_RELATIVE = 0.008  # the first aim for the open line's admittance, whose limit is 2 %
_WILD = 1.05  # a gain above the band that no small change removes
_MANY = 8  # conductors, beyond which the leanest fit is seldom passive


def lossy_form(line: Line, target: Target) -> Subcircuit:
    if line.conductors > MAX_CONDUCTORS:
        raise InputError(
            f"{line.name} has {line.conductors} lossy conductors, but the modal form takes at most "
            f"{MAX_CONDUCTORS}. Model fewer of them, or leave out the loss."
        )
    whole = ModalLine.of(line)
    core = _core(whole)
    misses: list[Misfit] = []
    network = None
    for coupling in (Coupling.AT_ENDS, Coupling.SOFTENED):
        lean = InnerLine.of(whole, core.corner, coupling)
        constant = not (line.Rs.any() or line.series_terms)
        worth_trying = lean.lumped_resistance.any() and constant and network is None
        if worth_trying and _splitting_error(lean) <= _LEAN_SPLIT:
            network = _search(lean, target, _LEAN_ROUNDS, misses)
    network = network or _search(core, target, _ROUNDS, misses)
    if network is None:
        nearest = min(misses, key=lambda miss: miss.worst, default=None)
        reason = nearest.describe() if nearest else "a fit with gain"
        raise ToleranceError(f"the modal form came no closer than {reason}")
    return finish_line(wire(whole, network), line, "modal", band_step(line, lumped=False))


def _at_pins(whole: ModalLine, halves: Iterable[Half]) -> Complex:
    """Return S at z0, from the even and the odd half."""
    unit = np.eye(whole.line.conductors)
    ends = [(unit + half.reflection, unit - half.reflection) for half in halves]
    return pin_waves(whole.basis, whole.line.z0, ends)


def _splitting_error(core: InnerLine) -> float:
    """Return the error of moving part of the line to its ends, as a share of the limit."""
    whole = core.whole
    omega = np.r_[np.geomspace(1e-4, 1, 17), np.linspace(1.5, 12, 22)]
    if core.lumped_resistance.any():  # its error does not fade with frequency
        omega = np.r_[omega, np.linspace(0, whole.top, 100)[1:]]
    s = 1j * np.minimum(omega, whole.top)
    parts = *core.characteristics(s), core.series(s), core.shunt(s)
    found = _at_pins(whole, (solve_half(sign, *parts) for sign in (1, -1)))
    native = whole.line.wave_matrix(s / whole.unit)
    return float((np.abs(found - native) / whole.line.allowed_error(native)).max())


def _core(whole: ModalLine) -> InnerLine:
    """Return the lossiest core that splits cleanly, since it needs the fewest poles."""
    for corner in _CORNERS:
        core = InnerLine.of(whole, corner, Coupling.IN_CORE)
        if _splitting_error(core) <= _CLEAN_SPLIT:
            break
    return core


def make_passive(
    whole: ModalLine,
    network: Characteristics,
    forward: SparseFit,
    admittance: SparseFit,
    margin: float = 1.0,
) -> Characteristics | None:
    """Return the nearest network with no gain, or None if its terms cannot give one.

    A smaller `margin` under a gain of 1 takes more rounds, and costs less accuracy.
    """
    n, split = whole.line.conductors, forward.function.coefficients.size
    # Loss on the diagonal cures every pattern of waves, so it is made cheaper.
    favour = (1 + (math.sqrt(n) - 1) * np.eye(n))[:, :, None, None]
    fits = [replace(fit, freedom=favour * fit.freedom) for fit in (forward, admittance)]
    impedances = np.linalg.svd(whole.basis.voltages, compute_uv=False) ** 2 / whole.line.z0
    excess = 5e-7 / max(impedances.max(), 1 / impedances.min())  # well below 1e-6 at z0

    def build(found: Real) -> Characteristics:
        first, second = (
            replace(fit.function, coefficients=part.reshape(fit.function.coefficients.shape))
            for fit, part in zip(fits, np.split(found, [split]), strict=True)
        )
        return replace(network, propagation=first, admittance=second)

    def margins(omegas: Real, spreads: Real) -> Real:
        fading = (omegas / 0.005).clip(max=1)  # towards DC a lossless half can gain no margin
        return spread_margins(omegas, margin * spreads, network.top, fading) - excess / 3

    blocks = [*fits[0].blocks(0), *fits[1].blocks(split)]
    size = split + admittance.function.coefficients.size
    nearby = NearbyFits(blocks, size, build, margins)
    passive = passive_fit(nearby, excess)
    return network if passive is nearby.best else passive


def _search(
    core: InnerLine, target: Target, rounds: int, misses: list[Misfit]
) -> Characteristics | None:
    """Tighten the aim until the network, made passive, meets the target. Append any `misses`."""
    whole, line = core.whole, core.whole.line

    def misfit_of(network: Characteristics) -> Misfit:
        return target.misfit(lambda s: _at_pins(whole, network.halves(s * whole.unit)))

    fitter = CharacteristicFitter(core)
    # Errors of many entries add up at the pins, unless the core's modes are apart.
    apart = core.lumped_resistance.any()
    n = 1 if apart else line.conductors
    share = _APART_SHARE if apart else _COUPLED_SHARE
    aim = Aim(share * line.tolerance, _RELATIVE / math.sqrt(n), roomy=n > _MANY)
    delays = fitter.best_delays(aim)
    reach, forward = fitter.cheapest_forward(delays, aim)
    for turn in range(rounds):
        if turn:
            forward = fitter.fit_forward(delays, reach, aim)
        if turn and forward.error > 2:
            delays = fitter.best_delays(aim)
            reach, forward = fitter.cheapest_forward(delays, aim)
        admittance = fitter.fit_admittance(forward, aim)
        network = Characteristics(
            forward.function, admittance.function, core.series, core.shunt, whole.top
        )
        misfit = misfit_of(network)
        if misfit.worst <= 1:
            passive = make_passive(whole, network, forward, admittance)
            if passive is None:
                aim = replace(aim.tightened(2, 2) if aim.roomy else aim, roomy=True)
                continue
            misfit = misfit if passive is network else misfit_of(passive)
            if misfit.worst > 1 and not turn:
                passive = make_passive(whole, network, forward, admittance, 0.1) or passive
                misfit = misfit_of(passive)
            if misfit.worst <= 1:
                return passive
            # A closer fit in the band does not help against a large gain above it.
            if network.gains(np.geomspace(whole.top, 1000 * whole.top, 300)).max() > _WILD:
                aim = replace(aim, calm=3 * aim.calm or 1)
        misses.append(misfit)
        if max(forward.error, admittance.error) > _HOPELESS and turn > 1:
            break
        aim = aim.tightened(*(min(max(1.4, 1.2 * x), 3) if x > 1 else 1 for x in misfit))
    return None
