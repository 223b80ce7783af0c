"""A fit as a netlist: waves into modes, through any delay lines and the poles, and back."""

import math
from itertools import pairwise

import numpy as np

from modalspice.generators.drift import boost, restore
from modalspice.generators.measured.goal import MeasuredFit
from modalspice.generators.measured.steps import comb_step, edge_step, safe_step
from modalspice.generators.poles import Poles, pole_states, wave_ports, wire_poles
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import LEVEL, Wiring, band_step
from modalspice.models.arrays import Real
from modalspice.models.fitting.multiport import Rational
from modalspice.models.fitting.rational import residues_of
from modalspice.models.measured.lumped import OPEN_OHMS
from modalspice.models.measured.measured import Measured


def fitted_subcircuit(model: Measured, fit: MeasuredFit) -> Subcircuit:
    wiring, omega = Wiring(reserved=model.pins), 2 * math.pi * model.band
    *pins, reference = model.pins
    entering, leaving = wave_ports(wiring, pins, reference, fit.z0, OPEN_OHMS)
    entering, leaving = modal_waves(wiring, entering, leaving, fit.basis)
    if fit.form != "rational":
        delay = max(model.delays[1], fit.response.delays[1] / omega)
        boost(wiring, entering, delay)
        restore(wiring, leaving, delay)
    if fit.is_comb:
        _wire_comb(wiring, fit.response, omega, entering, leaving)
    else:
        inputs = _delayed(wiring, entering, fit.response.delays / omega)
        wire_poles(wiring, as_poles(fit.response, omega), inputs, leaving, model.band)
    step = band_step(model, lumped=fit.form == "rational")
    if model.channel:
        step = max(step, edge_step(fit.response, model.tolerance) / omega)
    if fit.form == "rational":
        return wiring.finish(model, fit.form, step)
    safe = comb_step(fit.response) if fit.is_comb else safe_step(fit.response)
    return wiring.finish(model, fit.form, step, guard=safe / omega)


def modal_waves(
    wiring: Wiring, entering: list[str], leaving: list[str], basis: Real
) -> tuple[list[str], list[str]]:
    """Return the nodes of the waves that enter and leave the modes, which are `basis`' columns."""
    if np.array_equal(basis, np.eye(len(basis))):
        return entering, leaving
    inward, outward = ([wiring.summing_node(stem) for _ in entering] for stem in "uv")
    wiring.mix(inward, entering, basis.T)
    wiring.mix(leaving, outward, basis)
    return inward, outward


def _delayed(wiring: Wiring, entering: list[str], delays: Real) -> list[str]:
    """Return the waves, and then their copies after each delay but the first."""
    inputs = list(entering)
    for delay in delays[1:]:
        for wave in entering:
            inputs.append(wiring.terminal())
            wiring.delay_line(wiring.terminal(wave), inputs[-1], delay)
    return inputs


def _wire_comb(
    wiring: Wiring, response: Rational, omega: float, entering: list[str], leaving: list[str]
) -> None:
    """Wire one bank of poles for each input, and one chain of lines for each output.

    A current into a joint of the chain sends a wave each way. The far end absorbs its own.
    """
    signals = []
    for wave, needed in zip(
        entering, np.abs(response.coefficients).sum(axis=(0, 2)).T, strict=True
    ):
        bank = [wave]
        for pole in response.poles:
            states = [""] * (2 if pole.imag else 1)
            if needed[len(bank) : len(bank) + len(states)].any():
                states = pole_states(wiring, omega * pole)
                wiring.feed(states[0], wave, 1)
            bank += states
        signals += bank
    for output, wave in enumerate(leaving):
        taps = response.coefficients[:, :, output].mT.reshape(len(response.delays), -1)
        wiring.mix([wave], signals, taps[:1])
        used = 1 + np.flatnonzero(taps[1:].any(axis=1))
        if len(used):
            joints = [wiring.summing_node("t"), *wiring.nodes("t", len(used) - 1)]
            joints.append(wiring.summing_node("t"))
            wiring.feed(wave, joints[0], 1)
            wiring.mix(joints[1:], signals, 2 * taps[used])
            lengths = np.diff(response.delays[used], prepend=0) / omega
            for (near, far), delay in zip(pairwise(joints), lengths, strict=True):
                # At LINE_LEVEL, ngspice picks pivots along the chain that vanish at resonances.
                wiring.delay_line(near, far, delay, LEVEL)


def as_poles(response: Rational, omega: float) -> Poles:
    """Return the response as poles. Each output has its own states, which all the inputs feed."""
    ports = response.coefficients.shape[-1]
    gains = response.coefficients.transpose(1, 2, 0, 3).reshape(
        -1, ports, ports * len(response.delays)
    )
    outputs = np.tile(np.eye(ports), len(response.poles))
    inputs = np.concatenate(residues_of(response.poles, gains))
    fed = inputs.any(axis=1)
    return Poles(omega * response.poles.repeat(ports)[fed], outputs[:, fed], inputs[fed], gains[0])
