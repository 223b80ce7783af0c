"""Capacitors, inductors and chokes in closed form, as an analyser would measure them."""

import numpy as np

from support.measured import two_port


def capacitor(hertz, farads=100e-6, ohms=3e-3, henries=1e-9, loss=0.0):
    """`loss` is the causal dielectric's loss angle, in radians."""
    s = 2j * np.pi * hertz
    return ohms + s * henries + (s / 1e4) ** (2 * loss / np.pi) / (s * farads)


def inductor(hertz, henries=12e-9, ohms=0.05, skin=2e-5, core=np.inf, farads=50e-15):
    """`skin` ohms per √Hz, with their reactance. `core` ohms lie across the inductance."""
    s = 2j * np.pi * hertz
    winding = ohms + skin * np.sqrt(s / np.pi) + 1 / (1 / (s * henries) + 1 / core)
    return 1 / (1 / winding + s * farads / (1 + 2 * s * farads))


def in_fixture(fixture, ohms):
    """S at 50 Ω."""
    one = np.ones_like(ohms)
    if fixture == "reflection":
        return ((ohms - 50) / (ohms + 50))[:, None, None]
    return (
        two_port(one, ohms, 0 * one, one)
        if fixture == "series"
        else two_port(one, 0 * one, 1 / ohms, one)
    )


def choke(common, differential, order=(0, 1, 2, 3)):
    """Windings from ports 1 to 3 and 2 to 4. Each has these ohms while both carry that mode."""
    modes = np.array([[1, 1], [1, -1]]) / 2**0.5
    blocks = np.array([in_fixture("series", common), in_fixture("series", differential)])
    waves = np.einsum("am,mfij,bm->fiajb", modes, blocks, modes).reshape(-1, 4, 4)
    return waves[:, order][:, :, order]


def in_ngspice(ngspice, subcircuit, fixture, hertz):
    """The subcircuit's impedance, by a current of 1 A and no S-parameter. 0 Hz is DC."""
    nodes = {"series": "a 0 0", "shunt": "a b 0", "reflection": "a 0"}[fixture]
    cards = [subcircuit.text, f"X1 {nodes} {subcircuit.name}", "I1 0 a dc 1 ac 1"]
    analyses = (f"ac lin 1 {f!r} {f!r}" if f else "op" for f in map(float, hertz))
    return np.array([ngspice(cards, analysis)["a"][0] for analysis in analyses])
