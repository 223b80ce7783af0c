"""Fits a long channel as a comb of delays times one fixed bank of poles.

Moving poles cannot follow hundreds of turns of phase. Here each delay's bank spans the time to
the next, and Chen, Billings and Luo's orthogonal least squares picks the terms that each entry
needs. The normal equations depend only on the difference of two delays, so they are cheap to form.
ω is 1 at fmax, and a misfit is an error over its limit.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.generators.measured.goal import MOST_FITTED, Goal, MeasuredFit
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.fitting.multiport import Rational, rational_fits
from modalspice.models.fitting.passivity import Block, NearbyFits, passive_fit, spread_margins
from modalspice.models.fitting.rational import order_of, partial_fractions, upper_inverse
from modalspice.models.fitting.residues import fading
from modalspice.models.measured.impulse import envelope, unambiguous_periods
from modalspice.models.measured.measured import Measured

# Limits on time and memory.
MOST_DELAYS = 600
MOST_TERMS = 160_000  # if every entry took its most, which few do
_MOST_OF_ONE = 1500  # terms in one entry

# These follow from the grid and the wires.
_UNREPEATED = 0.9  # of 1/(the grid's step), after which the impulse response repeats
_CROSSINGS = 3.3  # of a wire: its first echo reaches the far end after three
_OVERSAMPLING = 2.5  # samples to a turn of the longest delay, where two are the least

# No theory fixes the rest. In brackets stand another value, and the largest change that it made in
# the number of elements on three channels: the tests' closed-form backplane, SerDes_Demo_02 and the
# Whisper backplane. Each fit still held. Those with no bracket bind only in other cases.
SPACING = 8.0  # periods of fmax between two delays [6: −8 %]
_FEWEST_DELAYS = 3  # below which poles alone are used
_WINDOWS = (1, 1 / 4, 1 / 16)  # of the band, in which echoes are looked for [only 1: +18 %]
_LEAST_WINDOW = 40  # samples
_TAIL = 0.004  # of the tolerance: the envelope at which the response is over [0.008: +18 %]
_OVER_NOISE = 3.0  # times the late envelope's least, from which an echo counts [6: none]
_PAST_ECHO = 1.3  # times the last echo's delay, up to which the comb reaches [1: +2 %]
_DAMPING = 1.6  # nepers of the bank's ringing from one delay to the next [2.4: +4 %]
_SLOW_POLES = 6  # for the skin effect [4: +13 %]
_SLOW_BAND = (0.005, 0.08)  # the least span of those [twice each: +9 %]
_SLOWEST = 0.3  # over the comb's length: how far down that span may grow [0.6: none]
_FAST_POLES = (-0.3, -1, -3, -0.15 + 1.25j, -0.5 + 1.8j)  # for what answers at once [real: −1 %]
_OUTSIDE = 0.15  # the S just above fmax that costs as much as a misfit of 1 [0.3: −3 %]
_EASING, _MOST_EASING = 20.0, 6.0  # how that S grows with ω − 1, and how far [half each: +6 %]
_ENTRY_SIZES = (0.03, 0.4)  # between these, that S is in proportion to the entry [never: −4 %]
_MANY_PORTS = 16  # beyond which it falls, as the entries add up to gain
_RIDGE = 3.0  # the cost of a term whose peak is 1, where a misfit of 1 costs 1 [6: −1 %]
_SMALL_RMS = 0.4  # of the misfits, at which the first run of terms ends [0.2: +37 %]
_STALLED_RMS = 2.0  # under which it also ends if it stalls [never: none; +2 % on Peters' B12]
_STALL_TERMS, _STALL = 50, 0.97  # it stalls if, past these terms, a look leaves this much rms
_GROWTH, _LEAST_GROWTH = 0.2, 8  # a later run adds this share, and this count [twice each: +14 %]
_REWEIGHTING = (0.7, 1.5)  # the range of a weight's factor after each run [always 1: +60 %]
_LEAST_WEIGHT = 0.3  # of the weights' rms [0.6: none]
_PROGRESS = (0.96, 4)  # the share of the misfit to get under, within so many runs [0.9, 2: none]
_SPARE_PROGRESS = (0.85, 2)  # the same, once the verdict is met [0.96, 4: +40 %]
_AIM = 0.9  # of the limits [0.8: +13 %]
_IN_PHASE = 0.9  # the share of their sum that the modes' errors reach at a port [0.7: −3 %]
_PASSES, _TIGHTER = 4, 0.8  # and the next pass's factor on the entries at fault [one pass: none]
_NEAR_LIMIT, _AT_FAULT = 0.8, 0.5  # the misfits of a sample, and of an entry there, that blame it
_STUCK = 1.1  # an entry's misfit, past which tighter limits do not help it
_HOPELESS = 2.0  # the whole fit's misfit, past which no pass helps
_SAMPLES_FOR_A_TERM = 4  # in heavy noise, which more terms would follow


def comb_delays(model: Measured) -> int:
    """Return how many delays span the impulse response, as far as the grid shows it."""
    spacing = SPACING / model.band
    longest = min(_UNREPEATED / np.diff(model.hertz).max(), MOST_DELAYS * spacing)
    if longest < _FEWEST_DELAYS * spacing:
        return 0
    seconds = max(_CROSSINGS * model.wire_delay, _FEWEST_DELAYS * spacing)
    # The last echoes hold only low frequencies, which a window over the whole band hides.
    for count in np.searchsorted(model.hertz, model.band * np.array(_WINDOWS)):
        if count >= _LEAST_WINDOW:
            span = model.hertz[count - 1] - model.hertz[0]
            periods = np.arange(0, max(longest * span, 4), 2.0)
            heights = envelope(model.hertz[:count], model.emphasised[:count], periods)
            least = _TAIL * min(model.tolerance, 0.01) * (model.band / span) ** 0.5
            floor = max(least, _OVER_NOISE * heights[len(heights) // 2 :].min())
            loud = np.flatnonzero(scipy.ndimage.median_filter(heights, 3) > floor)
            seconds = max(seconds, _PAST_ECHO * periods[loud.max(initial=0)] / span)
    return int(min(seconds, longest) * model.band / SPACING)


class _Dictionary:
    """The terms exp(−s·delays[d])·basis[k] on the samples, each with a peak of 1.

    Term d·K + k has delay d of D, and basis function k of K. `corner` is the ω of a blocking
    capacitor, or 0.
    """

    def __init__(self, s: Complex, count: int, corner: float) -> None:
        spacing = 2 * math.pi * SPACING
        slowest = max(s.imag[s.imag > 0][0] / 2, _SLOWEST / (count * spacing))
        self.poles = np.r_[
            [-corner] * bool(corner),
            -np.geomspace(min(slowest, _SLOW_BAND[0]), _SLOW_BAND[1], _SLOW_POLES),
            (2j * math.pi * (np.arange(SPACING + 1) + 0.5) - _DAMPING) / spacing,
            _FAST_POLES,
        ]
        self.delays = spacing * np.arange(count)
        self.scales = 1 / np.abs(partial_fractions(1j * self.poles.imag, self.poles)).max(axis=0)
        self.basis, self.carriers = self._factors(s)
        self.order = len(self.scales)
        self.at_dc = np.tile(self._factors(np.zeros(1, complex))[0][0].real, count)
        self._products = _products(self.basis)
        above = np.arange(1, 3, math.pi / (count * spacing))[1:]
        basis, carriers = self._factors(1j * above)
        sizes = _OUTSIDE * (1 + _EASING * (above - 1)).clip(max=_MOST_EASING)
        costs = len(s) / (len(above) / 2) / sizes**2  # as densely as the band's samples
        self._penalty = (carriers * costs).view(float) @ _products(basis)
        self._penalty[0] += _RIDGE * np.eye(self.order).ravel()
        self.allowed = np.ones((count, self.order), bool)
        # Behind many delays, terms that reach above the band would add up to gain there.
        self.allowed[1:, 0] = self.allowed[1:, -order_of(np.array(_FAST_POLES)) :] = False
        self.allowed[1:, 1] = not corner  # a blocking capacitor is far slower than any delay

    def _factors(self, s: Complex) -> tuple[Complex, Complex]:
        """Return the basis (F, K) and the delays' factors (D, F)."""
        return partial_fractions(s, self.poles) * self.scales, np.exp(-np.outer(self.delays, s))

    def lags(self, weights: Real, size: float) -> Real:
        """Return the normal equations (K, 2·D − 1, K). [k, D − 1 + e − d] pairs (d, k) and (e, ·).

        They include the cost of large terms, and of a response above the band, for an entry of
        this `size`.
        """
        later = (self.carriers * weights**2).view(float) @ self._products + self._penalty / size**2
        later = later.reshape(-1, self.order, self.order)
        return np.ascontiguousarray(np.r_[later[:0:-1].mT, later].transpose(1, 0, 2))

    def row(self, lags: Real, term: int) -> Real:
        """Return one term's row of the normal equations."""
        count, (delay, k) = len(self.delays), divmod(term, self.order)
        return lags[k, count - 1 - delay : 2 * count - 1 - delay].ravel()

    def project(self, weighted: Complex) -> Real:
        """Return the right-hand side of the normal equations."""
        return (self.carriers @ (self.basis * weighted.conj()[:, None])).real.ravel()

    def response(self, terms: Array, values: Real) -> Complex:
        """Return the sum of some terms on the samples."""
        dense = np.zeros((len(self.delays), self.order))
        dense.flat[terms] = values
        return ((dense.T @ self.carriers.view(float)).view(complex) * self.basis.T).sum(axis=0)


def _products(basis: Complex) -> Real:
    """Return the real and the negated imaginary part of conj(basis[k])·basis[l], as (2·F, K²)."""
    both = (basis[:, :, None] * basis[:, None].conj()).reshape(len(basis), -1)
    return np.stack([both.real, both.imag], axis=1).reshape(2 * len(basis), -1)


class _Trial(NamedTuple):
    """The least-squares `values` of some terms, and the misfit at each sample.

    root·rootᵀ are their normal equations. Along the unit vector `fixed`, rootᵀ·values would move
    the value at DC; it is zero if that is not known.
    """

    terms: Array
    values: Real
    misfits: Real
    root: Real
    fixed: Real


class _Entry(NamedTuple):
    """One entry of S: its terms, with their block of values, and the samples' last weights."""

    block: Block
    weights: Real
    misfit: float


class _Pursuit:
    """Adds terms to one entry, and shifts weight to its worst samples, until it is near enough."""

    def __init__(
        self, dictionary: _Dictionary, values: Complex, limits: Real, dc: float | None, ports: int
    ) -> None:
        self._dictionary, self._values, self._limits, self._dc = dictionary, values, limits, dc
        size = np.abs(values[len(values) // 2 :]).max().clip(*_ENTRY_SIZES)
        self._size = float(size / _ENTRY_SIZES[1] / max(1, ports / _MANY_PORTS))

    def run(self, needed: Real, start: _Entry | None, most: int) -> _Entry:
        """Add up to `most` terms. Once the errors are as `needed`, only good progress counts."""
        terms = start.block.places if start else np.zeros(0, int)
        weights = start.weights if start else np.ones(len(needed))
        least, stale, (progress, patience) = math.inf, 0, _PROGRESS
        while least > 1 and stale < patience:
            trial, stale = self._grown(terms, weights, most), stale + 1
            if (misfit := float(trial.misfits.max())) < max(progress * least, 1):
                best, best_weights, least, stale = trial, weights, misfit, 0
                met = np.all(trial.misfits * self._limits < needed)
                progress, patience = _SPARE_PROGRESS if met else _PROGRESS
            near = scipy.ndimage.maximum_filter1d(trial.misfits, 3)
            terms, weights = trial.terms, weights * near.clip(*_REWEIGHTING)
            weights = (weights / _rms(weights)).clip(_LEAST_WEIGHT)
        roots = upper_inverse(best.root.T)
        roots -= np.outer(roots @ best.fixed, best.fixed)
        return _Entry(Block(best.terms, best.values, roots), best_weights, least)

    def _grown(self, start: Array, weights: Real, most: int) -> _Trial:
        """Add some terms to those at the `start`; or to none, as many as make the rms misfit small.

        Each is the term that takes most off the squared error. `rows` hold the Cholesky factor of
        the normal equations, `left` each term's squared length beside the chosen ones, and `right`
        its product with the error that they leave.
        """
        dictionary, demand, count = self._dictionary, weights / self._limits, len(start)
        lags = dictionary.lags(demand, self._size)
        right = dictionary.project(demand**2 * self._values)
        left = np.tile(lags[:, len(dictionary.delays) - 1].diagonal(), len(dictionary.delays))
        least = np.where(dictionary.allowed.ravel(), 1e-9 * left, np.inf)
        room = min(most, count + _LEAST_GROWTH + int(_GROWTH * count) if count else most)
        rows, y = np.empty((max(room, count), len(left))), np.empty(max(room, count))
        terms = list(start)
        if count:
            gram = np.array([dictionary.row(lags, term) for term in terms])
            root = np.linalg.cholesky(gram[:, start])
            rows[:count] = scipy.linalg.solve_triangular(root, gram, lower=True, check_finite=False)
            y[:count] = scipy.linalg.solve_triangular(root, right[start], lower=True)
            right = right - y[:count] @ rows[:count]
            left = left - np.einsum("ij,ij->j", rows[:count], rows[:count])
            least[start] = np.inf
        next_look, rms = max(count, 1), math.inf
        for k in range(count, room):
            if k == next_look:
                trial = self._solved(terms, rows, y)
                before, rms = rms, _rms(trial.misfits)
                stalled = k > _STALL_TERMS and _STALL * before < rms < _STALLED_RMS
                if trial.misfits.max() <= 1 or (not count and (rms < _SMALL_RMS or stalled)):
                    return trial
                next_look += 2 + k // (24 if count else 8)  # a look costs more as terms are added
            gains = np.where(left > least, right**2 / left.clip(1e-300), -1)
            term = int(gains.argmax())
            if gains[term] < 0:
                break
            size = math.sqrt(left[term])
            rows[k] = (dictionary.row(lags, term) - rows[:k, term] @ rows[:k]) / size
            y[k] = right[term] / size
            right, left = right - y[k] * rows[k], left - rows[k] ** 2
            least[term] = np.inf
            terms.append(term)
        return self._solved(terms, rows, y)

    def _solved(self, chosen: list[int], rows: Real, y: Real) -> _Trial:
        """Solve for the chosen terms, with the value at DC built in."""
        terms, fixed = np.array(chosen), np.zeros(len(chosen))
        root, y = np.tril(rows[: len(terms), terms].T), y[: len(terms)]
        if self._dc is not None:
            fixed = scipy.linalg.solve_triangular(root, self._dictionary.at_dc[terms], lower=True)
            size = np.linalg.norm(fixed)
            fixed /= size
            y = y + fixed * (self._dc / size - fixed @ y)
        values = scipy.linalg.solve_triangular(root, y, lower=True, trans="T")
        errors = self._dictionary.response(terms, values) - self._values
        return _Trial(terms, values, np.abs(errors) / self._limits, root, fixed)


def _rms(values: Real) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _nearby_fits(dictionary: _Dictionary, entries: list[_Entry]) -> NearbyFits[Rational]:
    """Return the fits with the entries' terms, on only the delays that those use."""
    order, blocks = dictionary.order, []
    used = np.union1d(0, np.concatenate([entry.block.places for entry in entries]) // order)
    for number, ((terms, values, roots), _, _) in enumerate(entries):
        delay, k = np.divmod(terms, order)
        places = (number * len(used) + np.searchsorted(used, delay)) * order + k
        blocks.append(
            Block(places, dictionary.scales[k] * values, dictionary.scales[k, None] * roots)
        )

    def margins(omegas: Real, spreads: Real) -> Real:
        return spread_margins(omegas, spreads, 1, fading(omegas, dictionary.poles))

    ports = math.isqrt(len(entries))
    return rational_fits(dictionary.poles, dictionary.delays[used], ports, blocks, margins)


def comb_fit(goal: Goal) -> MeasuredFit | None:
    """Fit a comb of delays, or return None if the grid is too coarse to show a long response."""
    model, ports = goal.model, len(goal.basis)
    count = comb_delays(model)
    if not count:
        return None
    # A grid far finer than the longest delay needs is thinned, but for its first samples.
    stride = int(unambiguous_periods(model.hertz) / (_OVERSAMPLING * SPACING * count))
    stride = max(1, min(stride, len(model.hertz) // MOST_FITTED))
    used = np.unique(np.r_[np.arange(0, len(goal.s), stride), np.arange(8), len(goal.s) - 1])
    s, values = goal.s[used], goal.values[used]
    if goal.dc is not None and not model.has_dc:
        s, values, used = np.r_[0, s], np.r_[goal.dc[None], values], np.r_[0, used]
    needed = _AIM * _entry_limits(goal)[used]
    dictionary = _Dictionary(s, count, model.corner / model.band)
    most = min(_MOST_OF_ONE, MOST_TERMS // ports**2, len(s))
    if goal.flaws.drown(model.tolerance):
        most = min(most, len(s) // _SAMPLES_FOR_A_TERM)
    entries: dict[tuple[int, int], _Entry] = {}
    at_fault, best = np.ones((ports, ports), bool), None
    for remaining in reversed(range(_PASSES)):
        limits = np.minimum(_AIM * goal.limits[used], needed)
        for i, j in np.argwhere(at_fault).tolist():
            twin = entries.get((j, i)) if j < i else None
            if twin and np.abs(values[:, i, j] - values[:, j, i]).max() < 1e-7:
                entries[i, j] = twin
                continue
            dc = None if goal.dc is None else goal.dc[i, j]
            pursuit = _Pursuit(dictionary, values[:, i, j], limits[:, i, j], dc, ports)
            entries[i, j] = pursuit.run(needed[:, i, j], entries.get((i, j), twin), most)
        nearby = _nearby_fits(dictionary, [*entries.values()])
        free = goal.fit(nearby.best, is_comb=True)
        stuck = np.reshape([entry.misfit > _STUCK for entry in entries.values()], at_fault.shape)
        large = (np.abs(nearby.best(s) - values) > _AT_FAULT * needed) & ~stuck
        at_fault = large[free.misfits[used] > _NEAR_LIMIT].any(axis=0)
        if free.holds or free.misfit > _HOPELESS or not (remaining and at_fault.any()):
            response = nearby.best if model.active else passive_fit(nearby)
            if response is None:
                break
            fit = goal.fit(response, free.error, is_comb=True)
            best = min(best or fit, fit, key=lambda found: found.rank)
            if best.holds or best is not fit or fit.misfit > _HOPELESS:
                break
            at_fault = large.any(axis=0)
        needed = np.where(at_fault, _TIGHTER * needed, needed)
    return best


def _entry_limits(goal: Goal) -> Real:
    """Return what each entry may err by, as the errors of several modes add up at a port."""
    spread, model = np.abs(goal.basis), goal.model
    largest = np.minimum(goal.limits, np.abs(goal.values).max(axis=0))
    total = spread @ np.minimum(largest, goal.required) @ spread.T
    excess = _IN_PHASE * total / model.allowed_error(model.samples)
    weights = spread**2
    return goal.required / (weights.T @ excess @ weights).clip(1)
