"""Which part unbalances a network: the fewest faults that explain its conversion terms."""

import html
import math
from collections.abc import Callable
from dataclasses import dataclass
from heapq import nlargest

import numpy as np
import scipy

from modalspice.models.account import Accounted
from modalspice.models.arrays import Complex, Real
from modalspice.models.modal.bases import basis_of
from modalspice.models.waves import decibels
from modalspice.models.words import engineering

_MOST_FAULTS = 3
_QUIET = 1e-9  # rounding, and the leaks
_SIGNIFICANT = 30.0  # noise variances that a fault must explain: 5.5 standard deviations
_RIVAL = 16.0  # by which it must beat another
_UNEXPLAINED = 0.25  # of the r.m.s. conversion, above which the verdict is "unknown"
_LEAST_GAIN = 0.2  # of the energy above the noise, which one more fault must explain
_NEGLIGIBLE = 1e-8  # of the energy: the accuracy of the fits
_NOISE_MARGIN = 1.3  # since an estimate of the noise is itself a few per cent off
_SPREAD = 0.3  # of real parts about their design, which settles values that the data do not see
_LEAST_PRIOR = 1e-5
_SHORT_LIST = 6  # suspects that get a fit of their own
_NUDGE = 1e-3  # the step of a finite difference
_RANGE = 3.0  # of a value's logarithm


@dataclass(frozen=True)
class Suspect:
    """One value that may be off: a `quantity` of a `part`, in its `unit`.

    `kind` is "inductive", "capacitive" or "resistive". `wires` are those that the part touches,
    and `stage` is its place in the filter. Both count from 1.
    """

    part: str
    quantity: str
    kind: str
    wires: tuple[int, ...]
    unit: str
    stage: int | None = None


@dataclass(frozen=True)
class Fault:
    """A `suspect` whose value exceeds that on the other wires by `amount`, in the suspect's unit.

    `share` is that excess as a share of the value, or None. `uncertainty` is two standard
    deviations of the amount, as a share of it. `rivals` are other suspects that fit as well.
    """

    suspect: Suspect
    share: float | None
    amount: float
    uncertainty: float
    rivals: tuple[Suspect, ...] = ()


def _named(suspect: Suspect) -> str:
    wires = " and ".join(map(str, suspect.wires))
    where = f"between wires {wires}" if len(suspect.wires) > 1 else f"on wire {wires}"
    stage = f" (stage {suspect.stage})" if suspect.stage else ""
    return f"{suspect.quantity} of the {suspect.part.removesuffix('s')} {where}{stage}"


def _fault_line(fault: Fault) -> str:
    size = engineering(abs(fault.amount), fault.suspect.unit)
    size += "" if fault.share is None else f", or {100 * abs(fault.share):.3g} %,"
    side = "higher" if fault.amount > 0 else "lower"
    margin = f" (known to {100 * fault.uncertainty:.2g} %)" if fault.uncertainty > 1e-3 else ""
    rivals = "".join(f" Or it is the {_named(rival)}." for rival in fault.rivals[:3])
    return f"The {_named(fault.suspect)} is {size} {side} than on the other wires{margin}.{rivals}"


@dataclass(frozen=True, repr=False)
class Diagnosis(Accounted):
    """The `faults` that explain why a filter, choke or line converts one mode into another.

    `verdict` is "balanced", "unknown", or the faults' kinds, as in "capacitive and inductive".
    `doubt` says why it is unknown. `conversion` is the r.m.s. size in S of what is converted, and
    `noise` that of the data's noise. `residual` is the share of the conversion left unexplained.
    """

    verdict: str
    faults: tuple[Fault, ...] = ()
    doubt: str = ""
    conversion: float | None = None
    noise: float | None = None
    residual: float | None = None

    @property
    def sentences(self) -> list[str]:
        """The verdict, each fault, and how well they explain the data."""
        if self.verdict == "unknown":
            lines = [f"The data cannot tell the cause of any imbalance: {self.doubt}."]
        elif self.faults:
            lines = [f"The imbalance is {self.verdict}."]
        else:
            lines = ["No imbalance stands out from the noise."]
        lines += map(_fault_line, self.faults)
        if self.conversion is not None and self.noise and self.residual is not None:
            conversion, noise = decibels(np.array([self.conversion, self.noise]))
            lines.append(f"Conversion is {conversion:.0f} dB r.m.s., and noise {noise:.0f} dB.")
            lines[-1] += f" The fit leaves {100 * self.residual:.2f} % of it." * bool(self.faults)
        return lines

    def __repr__(self) -> str:
        return " ".join(self.sentences)

    def _repr_html_(self) -> str:
        lines = *self.sentences, *(f"Assumed: {said}" for said in self.assumptions)
        return "".join(f"<p>{html.escape(line)}</p>" for line in lines)


@dataclass(frozen=True, eq=False)
class Family:
    """Networks that may explain the data.

    `waves` takes `shared` departures that all wires have in common, and then one for each
    suspect. `size` takes all of those and a suspect's index, and gives who is off, its share
    and its amount.
    """

    suspects: list[Suspect]
    shared: int
    waves: Callable[[Real], Complex]
    size: Callable[[Real, int], tuple[Suspect, float | None, float]]


def conversions(waves: Complex) -> Complex:
    """Return the entries (F, entries) of S (F, 2n, 2n) that join unlike modes."""
    wires = waves.shape[-1] // 2
    change = np.kron(np.eye(2), basis_of("neutral" if wires == 4 else "fortescue", wires).unitary)
    unlike = np.tile(~np.eye(wires, dtype=bool), (2, 2))
    return (change @ waves @ change.conj().T)[:, unlike]


def _energy(terms: Complex) -> float:
    return float(np.vdot(terms, terms).real)


def _noise(terms: Complex) -> float:
    """Return the r.m.s. of what is not smooth over frequency. A median ignores sharp resonances."""
    rough = np.abs(np.diff(terms, 2, axis=0)) ** 2
    return max(math.sqrt(np.median(rough) / (6 * math.log(2))), _QUIET)


class _FaultSearch:
    def __init__(self, family: Family, waves: Complex) -> None:
        self.family, self.waves = family, waves
        self.state: Real = np.zeros(family.shared + len(family.suspects))
        self.deviations = np.zeros(len(self.state))
        self.prior = max(_noise(conversions(waves)) / _SPREAD, _LEAST_PRIOR)

    def left(self, state: Real) -> Complex:
        return conversions(self.waves - self.family.waves(state))

    def _fit(self, free: list[int], whole: bool) -> tuple[Real, scipy.optimize.OptimizeResult]:
        def state(values: Real) -> Real:
            moved = self.state.copy()
            moved[free] = values
            return moved

        def misfit(values: Real) -> Real:
            gap = self.waves - self.family.waves(state(values))
            terms = (gap if whole and self.family.shared else conversions(gap)).ravel()
            return np.r_[terms.real, terms.imag, self.prior * values * (np.array(free) < shared)]

        shared = self.family.shared
        found = scipy.optimize.least_squares(
            misfit,
            self.state[free],
            bounds=(-_RANGE, _RANGE),
            max_nfev=30 if whole else 6,
            ftol=1e-6,
            gtol=1e-15,
            x_scale=0.1,
        )
        return state(found.x), found

    def settle(self, faults: list[int]) -> None:
        """Fit the shared values and these faults together."""
        if free := [*range(self.family.shared), *faults]:
            self.state, found = self._fit(free, whole=True)
            variance = 2 * found.cost / len(found.fun)
            spread = np.linalg.pinv(found.jac.T @ found.jac, hermitian=True)
            self.deviations[free] = np.sqrt(variance * np.abs(spread.diagonal()))

    def trials(self, faults: list[int]) -> list[tuple[float, int, Real]]:
        """Fit each likely other suspect alone. Return the energy left, its index and its state."""
        left = self.left(self.state)

        def promise(k: int) -> float:
            slope = self.left(self.state + _NUDGE * np.eye(len(self.state))[k]) - left
            return float(np.vdot(slope, left).real ** 2 / (_energy(slope) + 1e-26))

        others = (k for k in range(self.family.shared, len(self.state)) if k not in faults)
        fits = {k: self._fit([k], whole=False) for k in nlargest(_SHORT_LIST, others, promise)}
        found = ((2 * fit.cost, k, state) for k, (state, fit) in fits.items())
        return sorted(found, key=lambda trial: trial[:2])


def explain(family: Family, waves: Complex) -> Diagnosis:
    """Add the best suspect while that explains a good part of what stands above the noise."""
    search, terms = _FaultSearch(family, waves), conversions(waves)
    scans: dict[int, list[tuple[float, int, Real]]] = {}
    search.settle([])
    left = search.left(search.state)
    total = _energy(left)
    while len(scans) < min(_MOST_FAULTS, len(family.suspects)):
        noise = _noise(left)
        excess = _energy(left) - left.size * noise**2
        if _energy(left) < max(left.size * _QUIET**2, _NEGLIGIBLE * total):
            break
        trials = search.trials([*scans])
        gain = _energy(left) - trials[0][0]
        if gain < max(_SIGNIFICANT * noise**2, _LEAST_GAIN * excess):
            break
        _, best, search.state = trials[0]
        scans[best] = trials
        search.settle([*scans])
        left = search.left(search.state)

    noise, variance = _noise(left), max(_energy(left) / left.size, _QUIET**2)
    faults = []
    for k, (best_trial, *others) in scans.items():
        # Later faults may have explained an earlier one away.
        without = _energy(search.left(search.state * (np.arange(len(search.state)) != k)))
        if without - _energy(left) > max(_RIVAL * variance, _NEGLIGIBLE * total):
            close = [j for energy, j, _ in others if energy - best_trial[0] < _RIVAL * variance]
            rivals = tuple(family.suspects[j - family.shared] for j in close if j not in scans)
            doubt = 2 * search.deviations[k] / abs(search.state[k])
            faults.append(Fault(*family.size(search.state, k), float(doubt), rivals))
    beyond = max(_energy(left) - _NOISE_MARGIN * left.size * noise**2, 0)
    unexplained = beyond > max(_UNEXPLAINED**2 * total, _SIGNIFICANT * noise**2)
    reason = ""
    if unexplained:
        reason, faults = f"no {_MOST_FAULTS} faults of this circuit explain the conversion", []
    elif any(fault.rivals for fault in faults):
        reason = "other parts explain it as well, within the noise"
    kinds = sorted({s.kind for fault in faults for s in (fault.suspect, *fault.rivals)})
    return Diagnosis(
        "unknown" if reason else " and ".join(kinds) or "balanced",
        tuple(faults),
        reason,
        math.sqrt(_energy(terms) / terms.size),
        noise,
        math.sqrt(_energy(left) / total) if total > left.size * _QUIET**2 else 0.0,
    )
