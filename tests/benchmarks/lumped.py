"""The q form of a lossless line against a uniform LC ladder, both within 1e-3 in S."""

import numpy as np

import modalspice
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool

TOLERANCE, FMAX, POINTS = 1e-3, 1e9, 2001


def ladder_error(line, sections):
    s = 2j * np.pi * np.linspace(0, FMAX, 101)
    x = s * line.delays[1] / sections
    chain = np.array([[1 + x**2 / 2, x], [x + x**3 / 4, 1 + x**2 / 2]]).transpose(2, 0, 1)
    (a, b), (c, d) = np.linalg.matrix_power(chain, sections).transpose(1, 2, 0)
    found = np.stack([a + b - c - d, 2 + 0 * a], axis=1) / (a + b + c + d)[:, None]
    return np.abs(found - line.wave_matrix(s)[:, :, 0]).max()


def ladder(line):
    sections = next(k for k in range(1, 2000) if ladder_error(line, k) <= TOLERANCE)
    henries, farads = line.L.item() / sections, line.C.item() / sections
    nodes = ["near", *(f"n{k}" for k in range(1, sections)), "far"]
    cards = [f"L{k} {nodes[k]} {nodes[k + 1]} {henries}" for k in range(sections)]
    ends = (0, sections)
    return cards + [f"C{k} {n} 0 {farads / (1 + (k in ends))}" for k, n in enumerate(nodes)]


def measure(pool, cards, line, step):
    """The error in S as ngspice finds it, and the seconds of a sweep and of a transient."""
    bench = ["V1 s 0 SIN(0 2 0.5g) AC 2", "R1 s near 50", "R2 far 0 50", ".save near far"]
    analyses = f"ac lin {POINTS} 1 {FMAX}", f"tran {step} {40 / FMAX} 0 {step}"
    runs = list(pool.run([Job("\n".join(["bench", *cards, *bench, ".end"]), analyses)] * 7))
    sweep = runs[0].vectors[0]
    true = line.wave_matrix(2j * np.pi * sweep["frequency"].real)[:, :, 0]
    error = np.abs(np.stack([sweep["near"] - 1, sweep["far"]], axis=1) - true).max()
    return error, *np.min([run.seconds for run in runs], axis=0)


def against_ladder(wavelengths):
    delay = wavelengths / FMAX
    line = modalspice.Line(L=50 * delay, C=delay / 50, length=1, fmax=FMAX, tolerance=TOLERANCE)
    made, rungs = modalspice.build(line, "q"), ladder(line)
    with Pool() as pool:
        ours = measure(pool, [made.text, "X1 near 0 far 0 line"], line, made.step)
        peer = measure(pool, rungs, line, made.step)
    return (made.size, *ours), (len(rungs), *peer)
