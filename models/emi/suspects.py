"""The circuits that a diagnosis fits: a filter's own, or that of a short choke or line."""

import math
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from modalspice.models.arrays import Array, Complex, Real, diagonal, spread_rows
from modalspice.models.emi.diagnosis import Diagnosis, Family, Suspect, explain
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.emi.stages import Stage, branches
from modalspice.models.waves import admittance, cascade, impedance, join_ends

LEAST_POINTS = 8
MOST_VALUES = 120
_MOST_POINTS = 400
_SHORT = 0.15  # z0 times the admittance of one end, which for a line is about half its phase
_KINDS = {"F": "capacitive", "H": "inductive", "Ω": "resistive"}
_UNITS = {"C": "F", "Cp": "F", "L": "H", "esl": "H"}


def _samples(hertz: Real) -> Array:
    """Pick samples above DC, spread evenly over their logarithm if there are many."""
    used = np.flatnonzero(hertz > 0)
    return used[spread_rows(hertz[used], _MOST_POINTS)]


def _filter_family(nominal: EmiFilter, s: Complex) -> Family:
    stages, wires = nominal.stages, nominal.wires
    keys = [(n, key) for n, st in enumerate(stages) for key in st.values if st.values[key].any()]
    leakages = [n for n, stage in enumerate(stages) if stage.coupled and 0.5 < stage.k < 1]
    # Of two parts, one too high is the same as the other too low.
    parts = [
        (n, key, k)
        for n, key in keys
        for k in np.flatnonzero(stages[n].values[key]).tolist()
        if len(stages[n].values[key]) > 1 + (k == 0 and len(stages[n].values[key]) == 2)
    ]
    shared = len(keys) + len(leakages)
    owners = np.array([n for n, _ in keys] + leakages + [n for n, _, _ in parts])

    def stage_of(n: int, state: Real) -> Stage:
        stage = stages[n]
        for at in np.flatnonzero(state * (owners == n)).tolist():
            factor = math.exp(state[at])
            if at < len(keys):
                stage = stage.scaled(keys[at][1], factor)
            elif at < shared:
                stage = replace(stage, k=max(1 - (1 - stage.k) * factor, 0))
            else:
                _, key, k = parts[at - shared]
                stage = stage.scaled(key, factor ** np.eye(len(stage.values[key]))[k])
        return stage

    @lru_cache(4 * len(stages))
    def stage_waves(n: int, state: tuple[float, ...]) -> Complex:
        return stage_of(n, np.array(state)).waves(s, wires, nominal.z0)

    def waves(state: Real) -> Complex:
        each = (stage_waves(n, tuple(state * (owners == n))) for n in range(len(stages)))
        return reduce(cascade, each)

    def suspect(n: int, key: str, k: int) -> Suspect:
        touched = sorted({w + 1 for w in branches(stages[n].connection, wires)[k] if w >= 0})
        unit = _UNITS.get(key, "Ω")
        return Suspect(stages[n].label, key, _KINDS[unit], tuple(touched), unit, n + 1)

    def size(state: Real, at: int) -> tuple[Suspect, float, float]:
        n, key, k = parts[at - shared]
        found, given, step = stage_of(n, state).values[key], stages[n].values[key], state[at]
        if len(given) == 2 and given.all() and np.abs(np.log(found / given)).argmax() != k:
            k, step = 1 - k, -step
        return suspect(n, key, k), math.expm1(step), -float(found[k]) * math.expm1(-step)

    return Family([suspect(*part) for part in parts], shared, waves, size)


def diagnose_filter(nominal: EmiFilter, hertz: Real, waves: Complex) -> Diagnosis:
    """Find a filter's faults from `waves` at its z0, in its order of ports."""
    used = _samples(hertz)
    if len(used) < LEAST_POINTS:
        return Diagnosis("unknown", doubt=f"that takes {LEAST_POINTS} frequencies or more")
    family = _filter_family(nominal, 2j * math.pi * hertz[used])
    if len(family.suspects) > MOST_VALUES:
        return Diagnosis("unknown", doubt=f"the filter has more than {MOST_VALUES} values")
    return explain(family, waves[used])


def _levelled(matrix: Array, weights: Real) -> Array:
    """Share the means of the own and of the mutual terms out among the wires by `weights`."""
    shape, own = np.sqrt(np.outer(weights, weights)), np.eye(len(weights), dtype=bool)
    return sum(
        matrix[:, part].mean(axis=1)[:, None, None] * part * shape / shape[part].mean()
        for part in (own, ~own)
    ) + np.zeros(1)


def _short_family(s: Complex, shunt: Complex, odd: Complex, z0: float) -> Family:
    """Return π sections: the data's mean Z and Y at each frequency, plus constant imbalances."""
    wires = shunt.shape[-1]
    unit, half = np.eye(wires), impedance(odd, z0)
    series = 2 * np.linalg.solve(unit - half @ shunt, half)
    to_earth = shunt.sum(axis=2).mean(axis=1)
    capacitance = 2 * float(s.imag @ to_earth.imag / (s.imag @ s.imag))
    scale = max(capacitance, 0.1 / (z0 * abs(s[-1])))
    level = _levelled(shunt, np.ones(wires))
    own, low = diagonal(series).mean(axis=1), slice(len(s) // 4, len(s) // 2)
    means = np.median((own.imag / s.imag)[low]), np.median(own.real[low])
    tried = range(wires == 2, wires)
    # What is only noise has no imbalance.
    smooth = (np.median(abs(x)) > 3 * np.median(abs(np.diff(x, 2))) for x in (own.imag, own.real))
    seen = np.array([*smooth, True])[:, None]

    def waves(state: Real) -> Complex:
        henries, ohms, farads = np.pad(state.reshape(3, -1) * seen, ((0, 0), (tried[0], 0)))
        along = _levelled(series.real, np.exp(ohms)) + 1j * _levelled(series.imag, np.exp(henries))
        across = z0 * (level + s[:, None, None] * scale * np.diag(farads - farads.mean()) / 2)
        even = 2 * np.linalg.inv(unit + across) - unit
        bisected = along / (2 * z0)
        opposed = 2 * np.linalg.solve(unit + bisected @ (unit + across), bisected) - unit
        return join_ends((even + opposed) / 2, (even - opposed) / 2)

    quantities = ("series path", "L", "H"), ("series path", "R", "Ω"), ("path to earth", "C", "F")
    suspects = [
        Suspect(part, key, _KINDS[name], (k + 1,), name)
        for part, key, name in quantities
        for k in tried
    ]

    def size(state: Real, at: int) -> tuple[Suspect, float | None, float]:
        if suspects[at].unit == "F":
            amount = scale * float(state[at])
            others = capacitance - amount / wires
            return suspects[at], amount / others if others > abs(amount) / 20 else None, amount
        share = math.expm1(state[at])
        return suspects[at], share, float(share * means[at // len(tried)] / (1 + share / wires))

    return Family(suspects, 0, waves, size)


def diagnose_part(hertz: Real, waves: Complex, z0: float) -> Diagnosis:
    """Find the faults of an electrically short choke or line. Fujishiro (2013), 5.4, 5.5.

    Driving both ends alike shows its capacitance, and driving them against each other its
    inductance.
    """
    used, wires = _samples(hertz), waves.shape[-1] // 2
    ends = waves[used].reshape(len(used), 2, wires, 2, wires)
    own, through = ends[:, 0, :, 0] + ends[:, 1, :, 1], ends[:, 0, :, 1] + ends[:, 1, :, 0]
    even, odd = (own + through) / 2, (own - through) / 2
    short = np.linalg.matrix_norm(np.eye(wires) - even, ord=2) < 2 * _SHORT
    short &= np.linalg.matrix_norm(through, ord=2) > 0.2
    count = int(np.cumprod(short).sum())
    if count < LEAST_POINTS:
        doubt = f"it is a short line or choke at fewer than {LEAST_POINTS} frequencies"
        return Diagnosis("unknown", doubt=doubt)
    s = 2j * math.pi * hertz[used[:count]]
    family = _short_family(s, admittance(even[:count], z0), odd[:count], z0)
    return explain(family, waves[used[:count]])
