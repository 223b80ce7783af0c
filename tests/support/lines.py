"""Lines to test with."""

from pathlib import Path

import numpy as np
import pytest

from modalspice import Line

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


def public_file(name):
    """A file written by another tool. These are not ours to ship, so they may be absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public sample {name} is not beside this checkout")
    return path


def single(impedance=50.0, delay=1e-9, **keys):
    """One lossless conductor, 1 m long, unless `keys` add loss."""
    return Line(L=impedance * delay, C=delay / impedance, length=1.0, **keys)


def bus(n, seed=None, r=5.0, rs=1e-3, tangent=0.015, g=0.0, wavelengths=20.0, **keys):
    """0.3 m of n traces over a plane, about 55 Ω, with modes some 10 % apart in velocity.

    A seed makes the traces unequal. The plane, proximity and the air above couple the losses,
    so the modes change with frequency.
    """
    x, height, radius = 2.5 * np.arange(n), np.ones(n), np.full(n, 0.55)
    if seed is not None:
        random = np.random.default_rng(seed)
        x += random.uniform(-0.3, 0.3, n)
        height *= random.uniform(0.9, 1.6, n)
        radius *= random.uniform(0.6, 1.1, n)
    apart = (x[:, None] - x) ** 2
    direct = apart + (height[:, None] - height) ** 2 + np.diag(radius**2)
    inductance = 1e-7 * np.log((apart + (height[:, None] + height) ** 2) / direct)
    in_air = np.linalg.inv(inductance) / 9e16
    mutual = 2.0 * np.maximum(-in_air, 0)
    to_plane = 3.2 * np.abs(in_air.sum(axis=1))
    capacitance = np.diag(to_plane + mutual.sum(axis=1)) - mutual
    nearness = np.exp(-np.abs(np.arange(n)[:, None] - np.arange(n)))
    slowness = np.sqrt(np.linalg.eigvals(inductance @ capacitance).real.max())
    keys = {"length": 0.3, "fmax": wavelengths / (0.3 * slowness)} | keys
    return Line(
        L=inductance,
        C=capacitance,
        R=r * (np.diag((0.55 / radius) ** 2) + 0.05),
        Rs=rs * (0.7 * np.diag(0.55 / radius) + 0.3 * nearness),
        G=g * np.eye(n),
        Gd=2 * np.pi * tangent * (0.8 * capacitance + 0.2 * np.diag(to_plane)),
        **keys,
    )


def lossless_bus(n, seed=None, **keys):
    return bus(n, seed, r=0, rs=0, tangent=0, **keys)


def random_line(seed, most=4, **keys):
    """Any passive line: strong coupling, unequal velocities, each loss absent or of any size."""
    random = np.random.default_rng(seed)
    n = int(random.integers(1, most + 1))

    def spread(low, high, chance=1.0):
        return 10 ** random.uniform(np.log10(low), np.log10(high)) * (random.random() < chance)

    def maxwell(mutual):
        return np.diag(mutual.sum(axis=1) + random.uniform(0.2, 1, n)) - mutual

    def loss():
        return np.diag(random.uniform(0.5, 2, n)) + random.choice([0, 0.1, 1])

    mutual = np.triu(random.uniform(0, 1, (n, n)) ** 3, 1)
    mutual += mutual.T
    impedance, length = spread(25, 150), spread(0.01, 100)
    capacitance = maxwell(mutual) * 6e-9 / impedance
    inductance = np.linalg.inv(maxwell(0.8 * mutual)) * 6e-9 * impedance
    fmax = min(spread(0.6, 60) / (6e-9 * length), 4e10)
    return Line(
        L=inductance,
        C=capacitance,
        R=loss() * spread(1e-4, 3, 0.85) * impedance / length,
        Rs=loss() * spread(1e-2, 5, 0.7) * impedance / length / np.sqrt(fmax),
        G=loss() * spread(1e-7, 0.5, 0.3) / impedance / length,
        Gd=2 * np.pi * spread(1e-4, 0.03, 0.6) * capacitance,
        **{"length": length, "fmax": fmax} | keys,
    )
