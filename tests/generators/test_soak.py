"""Seeded models of each kind in hard circuits, at a coarse step, against a converged run."""

import numpy as np
import pytest

from support.kinds import LUMPED, WITH_DELAYS, instance, late_mean, seeded

_MODELS = [".model clamp d(is=1e-12 rs=1 cjo=0)", ".model switch sw(vt=0.5 vh=0.1 ron=5 roff=1e7)"]


def _end(kind, k, node, time, volts):
    return {
        "open": [f"R{k} {node} 0 1meg"],
        "capacitor": [f"C{k} {node} 0 {time / 50}", f"R{k} {node} 0 1meg"],
        "coil": [f"L{k} {node} coil{k} {200 * time}", f"R{k} coil{k} 0 30"],
        "diode": [
            f"D{k} {node} rail{k} clamp",
            f"V{k} rail{k} 0 {volts / 2}",
            f"R{k} {node} 0 10k",
        ],
        "switch": [f"S{k} {node} 0 gate 0 switch", f"R{k} {node} 0 1k"],
    }[kind]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", WITH_DELAYS | LUMPED)
def test_a_coarse_run_keeps_the_mean_and_the_peak(ngspice, kind, seed):
    model, subcircuit = seeded(kind, seed)
    random = np.random.default_rng(seed)
    volts, edge = 10 ** random.uniform(0, 3), max(1 / subcircuit.fmax, model.delays[1] / 3)
    card, ports = instance(subcircuit)
    cards = [subcircuit.text, card, *_MODELS, f".options method={['trap', 'gear'][seed % 2]}"]
    if seed >= 2 and len(ports) > 1:
        card, more = instance(subcircuit, "2", **{subcircuit.ports[0][0]: ports[-1]})
        cards, ports = [*cards, card], ports + more[1:]
    for k, node in enumerate(ports[1:]):
        end = random.choice(["open", "capacitor", "coil", "diode", "switch"])
        cards += _end(end, k, node, edge, volts)
    cards += [
        f"Vs s 0 PULSE(0 {volts} {edge} {edge} {2 * edge} {9 * edge} {25 * edge})",
        f"Vg gate 0 PULSE(0 1 {6 * edge} {edge} {edge} {8 * edge} {25 * edge})",
        f"Rs s {ports[0]} {random.uniform(20, 200)}",
        f".save {' '.join(ports)}",
    ]
    fine, coarse = (
        ngspice(cards, f"tran {step} {300 * edge} 0 {step}") for step in (edge / 40, edge)
    )
    assert coarse["time"][-1] == pytest.approx(300 * edge)
    peaks = [max(np.abs(run[node]).max() for node in ports) for run in (fine, coarse)]
    assert peaks[1] < 1.15 * max(peaks[0], volts)
    for node in ports:
        means = [late_mean(run, node, 100 * edge) for run in (fine, coarse)]
        assert means[1] == pytest.approx(means[0], abs=0.01 * max(peaks[0], volts))
