"""Mains filters from keywords, and their measurement by a noisy analyser."""

import numpy as np

from support.specs import loaded

HERTZ = np.geomspace(9e3, 30e6, 101)


def emi(folder, wires, *stages, **keys):
    return loaded(folder, kind="emi_filter", wires=wires, fmax=30e6, stage=stages, **keys)


def mains_stages(connection="star"):
    return [
        {"part": "x", "connection": connection, "C": 1e-6, "esr": 0.02, "esl": 15e-9},
        {"part": "choke", "L": 1e-3, "k": 0.995, "R": 0.01, "Rp": 1e4, "Cp": 20e-12},
        {"part": "y", "C": 4.7e-9, "esr": 0.1, "esl": 8e-9},
    ]


def measured(model, hertz=HERTZ, decibels=-80, seed=0):
    network = model.network(hertz)
    noise = np.random.default_rng(seed).normal(size=(*network.s.shape, 2)) @ [1, 1j]
    network.s = network.s + 10 ** (decibels / 20) / 2**0.5 * noise
    return network
