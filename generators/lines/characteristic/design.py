"""Searches, from lean to thorough, for the first passive network that meets the target."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from modalspice.generators.lines.characteristic.core import Coupling, InnerLine, ModalLine
from modalspice.generators.lines.characteristic.fitting import Aim, CharacteristicFitter
from modalspice.generators.lines.characteristic.netlist import wire
from modalspice.generators.lines.characteristic.network import Characteristics, Half, solve_half
from modalspice.generators.lines.pins import finish_line, pin_reflection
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
    search = _PassiveSearch(whole, target)
    network = None
    for coupling in (Coupling.AT_ENDS, Coupling.SOFTENED):
        lean = InnerLine.of(whole, core.corner, coupling)
        constant = not (line.Rs.any() or line.series_terms)
        worth_trying = lean.lumped_resistance.any() and constant and network is None
        if worth_trying and _splitting_error(lean) <= _LEAN_SPLIT:
            network = search.run(lean, _LEAN_ROUNDS)
    network = network or search.run(core, _ROUNDS)
    if network is None:
        reason = search.closest.describe() if search.closest else "a fit with gain"
        raise ToleranceError(f"the modal form came no closer than {reason}")
    return finish_line(wire(whole, network), line, "modal", band_step(line, lumped=False))


def _at_pins(whole: ModalLine, half: Half) -> Complex:
    unit = np.eye(whole.line.conductors)
    return pin_reflection(
        whole.basis, whole.line.z0, unit + half.reflection, unit - half.reflection
    )


def _halves(whole: ModalLine, network: Characteristics, s: Complex) -> tuple[Complex, Complex]:
    even, odd = network.halves(s * whole.unit)
    return _at_pins(whole, even), _at_pins(whole, odd)


def _splitting_error(core: InnerLine) -> float:
    """Return the error of moving part of the line to its ends, as a share of the limit."""
    whole = core.whole
    omega = np.r_[np.geomspace(1e-4, 1, 17), np.linspace(1.5, 12, 22)]
    if core.lumped_resistance.any():  # its error does not fade with frequency
        omega = np.r_[omega, np.linspace(0, whole.top, 100)[1:]]
    s = 1j * np.minimum(omega, whole.top)
    parts = *core.characteristics(s), core.series(s), core.shunt(s)
    even, odd = (_at_pins(whole, solve_half(sign, *parts)) for sign in (1, -1))
    native = whole.line.wave_matrix(s / whole.unit)[:, : whole.line.conductors]
    error = np.abs(np.c_[even + odd, even - odd] / 2 - native)
    return float((error / whole.line.allowed_error(native)).max())


def _core(whole: ModalLine) -> InnerLine:
    """Return the lossiest core that splits cleanly, since it needs the fewest poles."""
    for corner in _CORNERS:
        core = InnerLine.of(whole, corner, Coupling.IN_CORE)
        if _splitting_error(core) <= _CLEAN_SPLIT:
            break
    return core


def make_passive(
    whole: ModalLine, network: Characteristics, forward: SparseFit, admittance: SparseFit
) -> Characteristics | None:
    """Return the nearest network with no gain, or None if its terms cannot give one."""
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
        return spread_margins(omegas, spreads, network.top, fading) - excess / 3

    blocks = [*fits[0].blocks(0), *fits[1].blocks(split)]
    size = split + admittance.function.coefficients.size
    nearby = NearbyFits(blocks, size, build, margins)
    passive = passive_fit(nearby, excess)
    return network if passive is nearby.best else passive


class _PassiveSearch:
    """Tightens the aim until the network, made passive, meets the target."""

    def __init__(self, whole: ModalLine, target: Target) -> None:
        self._whole, self._target = whole, target
        self.closest: Misfit | None = None

    def _misfit(self, network: Characteristics) -> Misfit:
        return self._target.misfit(partial(_halves, self._whole, network))

    def run(self, core: InnerLine, rounds: int) -> Characteristics | None:
        whole, line = self._whole, self._whole.line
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
            misfit = self._misfit(network)
            if misfit.worst <= 1:
                passive = make_passive(whole, network, forward, admittance)
                if passive is None:
                    aim = replace(aim.tightened(2, 2) if aim.roomy else aim, roomy=True)
                    continue
                misfit = misfit if passive is network else self._misfit(passive)
                if misfit.worst <= 1:
                    return passive
                # A closer fit in the band does not help against a large gain above it.
                if network.gains(np.geomspace(whole.top, 1000 * whole.top, 300)).max() > _WILD:
                    aim = replace(aim, calm=3 * aim.calm or 1)
            self.closest = min(self.closest or misfit, misfit, key=lambda found: found.worst)
            if max(forward.error, admittance.error) > _HOPELESS and turn > 1:
                break
            aim = aim.tightened(*(min(max(1.4, 1.2 * x), 3) if x > 1 else 1 for x in misfit))
        return None
