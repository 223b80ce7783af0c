"""Parts whose S-parameters are known in closed form, to stand in for measurements."""

import numpy as np

from modalspice.models.measured.measured import Measured
from support.lines import public_file

PUBLIC_FILES = (
    "Agilent_E5071B.s4p",
    "BAL-0003.s3p",
    "EP2C+_Plus25DegC_Unit1.S3P",
    "Sparq_demo_16.s4p",
    "ZX10Q-2-19.s4p",
    "load_se.s4p",
    "load_truemode_balbal.s4p",
)
HERTZ = np.linspace(5e6, 1e9, 200)


def public_touchstone(name):
    return public_file(f"touchstone/{name}")


def two_port(a, b, c, d):
    """S at 50 Ω, from a reciprocal chain matrix."""
    b, c = b / 50, c * 50
    waves = np.array([[a + b - c - d, 2 + 0 * b], [2 + 0 * b, -a + b - c + d]]) / (a + b + c + d)
    return waves.transpose(2, 0, 1)


def lowpass(hertz=HERTZ, ohms=2.0, farads=8e-12):
    """A shunt capacitor, 20 nH with its resistance, and another capacitor."""
    s = 2j * np.pi * hertz
    z, y = ohms + s * 20e-9, s * farads
    return two_port(1 + z * y, z, y * (2 + z * y), 1 + z * y)


def cable(hertz, delay=40e-9, impedance=60.0):
    """With the causal loss of the skin effect."""
    s = 2j * np.pi * hertz
    angle = s * delay + 0.01 + 0.2 * np.sqrt(s / (np.pi * 1e9))
    cosh, sinh = np.cosh(angle), np.sinh(angle)
    return two_port(cosh, impedance * sinh, sinh / impedance, cosh)


def noisy(waves, rms, seed=1):
    real, imaginary = np.random.default_rng(seed).normal(0, rms / 2**0.5, (2, *waves.shape))
    return waves + real + 1j * imaginary


def measured(waves, hertz=HERTZ, **keys):
    return Measured(hertz=hertz, samples=waves, **keys)


def touchstone_text(waves, hertz=HERTZ):
    """Version 1, for up to two ports."""
    rows = np.c_[hertz, np.ascontiguousarray(waves.mT).reshape(len(hertz), -1).view(float)]
    return "\n".join(["# Hz S RI R 50", *(" ".join(map(repr, row)) for row in rows.tolist())])
