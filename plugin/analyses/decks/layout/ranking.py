"""Which nets cause the largest change: short runs, each with one net's copper made ideal."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from modalspice.analyses.decks.layout.changes import AnyChange, values_of
from modalspice.analyses.decks.layout.match import Match
from modalspice.analyses.decks.layout.plan import Plan
from modalspice.analyses.decks.layout.trials import Reading, Trial, trial_of
from modalspice.analyses.decks.probes import Probe
from modalspice.analyses.decks.result import Run
from modalspice.models import progress
from modalspice.models.arrays import Array, Complex
from modalspice.models.circuits.solver import Voltage
from modalspice.models.errors import InputError, NgspiceError
from modalspice.models.parallel import in_parallel, one_thread
from modalspice.ngspice.analyses import Analysis

FEWEST_RUNS, MOST_RUNS = 3, 12

_MOST_METERS = 200  # pads. With more ammeters ngspice fills its matrix, and each run is slow
_RIVAL = 0.5  # of the first net's part: if the nets left over add more, further ones are run
_LOADING = 300  # time points, which cost as much as starting a run does
_CHEAP = 2e7  # points × elements, which take a few seconds, and are spent on any deck

Unit = tuple[str, ...]
"""Nets that are made ideal together."""

Rerun = Callable[[Plan, Analysis, Sequence[Probe], bool], Run]
"""Runs a plan with some probes, and on request with the contacts' currents after them."""


class Rank(NamedTuple):
    """Some `nets`, with the largest `drop` in volts between the pads of one.

    `value` and `frequency` are those of a run with their copper ideal, and `change` is what their
    copper adds to that value. All three are None for nets that were not run.
    """

    nets: Unit
    drop: float | None
    value: float | None = None
    change: float | None = None
    frequency: float | None = None


@dataclass(frozen=True, eq=False)
class Ranking:
    """The `ranks` by one probe's figure, which is `built` with all copper and `bare` with none.

    The `rest` is one run for all nets that got none of their own. `currents` are the amperes into
    the copper at each contact, as phasors at `hertz`.
    """

    trial: Trial = field(repr=False)
    built: Reading
    bare: Reading | None
    ranks: tuple[Rank, ...]
    rest: Rank | None
    hertz: float | None = None
    currents: Complex | None = field(default=None, repr=False)

    def as_json(self) -> dict[str, Any]:
        trial = self.trial
        return {
            "analysis": trial.analysis.kind,
            "probe": trial.change.probe,
            "figure": trial.figure,
            "edge": trial.edge and trial.edge.time,
            "value": self.built.value,
            "all_ideal": self.bare and self.bare.value,
            "ranks": [rank._asdict() for rank in self.ranks],
            "rest": self.rest and self.rest._asdict(),
        }


def _estimates(
    units: list[Unit], match: Match, volts: Array, amperes: Array
) -> dict[Unit, tuple[float, float]]:
    """Return each unit's largest drop, and the largest power that enters its copper."""
    nets, found = np.array([pin.net for pin in match.pins]), {}
    for unit in units:
        pads = [volts[:, nets == net] for net in unit]
        drop = max(np.hypot(np.ptp(v.real, axis=1), np.ptp(v.imag, axis=1)).max() for v in pads)
        own = np.isin(nets, unit)
        power = np.abs((volts[:, own] * amperes[:, own].conj()).sum(axis=1)).max()
        found[unit] = float(drop), float(power)
    return found


def _suspects(estimates: dict[Unit, tuple[float, float]], probed: set[str]) -> list[Unit]:
    """Order the units by drop or power, whichever stands out. A probed net may need neither."""
    sizes = np.array([*estimates.values()])
    scores = (sizes / sizes.max(axis=0).clip(1e-300)).max(axis=1)
    order = [[*estimates][k] for k in np.argsort(-scores, kind="stable")]
    first = order[: FEWEST_RUNS - 1]
    return list(dict.fromkeys([*first, *(u for u in order if probed & {*u}), *order]))


def _affordable(main: Run, short: Run, elements: int) -> int:
    """Return how many short runs cost about as much as the main one."""
    stop = short.axis[-1]
    skipped = main.axis[0] / main.axis[-1] if main.kind == "tran" else 0.0
    whole = len(main.axis) / (1 - skipped)
    before = np.sum(main.axis < stop) if not skipped else whole * stop / main.axis[-1]
    each = max(len(short.axis), before * (main.kind == "tran")) + _LOADING
    return int(np.clip(max(whole, _CHEAP / elements) / each - 2, FEWEST_RUNS, MOST_RUNS))


def rank_nets(
    change: AnyChange, match: Match, plan: Plan, elements: int, rerun: Rerun
) -> Ranking | None:
    """Rank the nets by what each adds to a change. Return None if ngspice cannot run that."""
    probe, is_small = change.run.probes[change.column], len(match.contacts) <= _MOST_METERS

    def run(analysis: Analysis, ideal: Sequence[str] = (), pads: bool = False) -> Run | None:
        probes = [probe, *(Probe(one.node, Voltage(one.node)) for one in match.contacts if pads)]
        with contextlib.suppress(InputError, NgspiceError):
            return rerun(plan.with_ideal(ideal), analysis, probes, pads and is_small)
        return None

    progress.report("Ranking the nets", 0)
    trial = trial_of(change, run)
    # A run of every pad may be too large to keep, or may not converge with its ammeters.
    if not (built := run(trial.analysis, pads=True) or run(trial.analysis)):
        return None
    is_metered = len(built.probes) > 1
    pads = values_of(built)[:, 1:] if is_metered else np.zeros((1, 2 * len(match.contacts)))
    volts, amperes = np.hsplit(pads if is_small or not is_metered else np.c_[pads, 0 * pads], 2)
    estimates, reading = _estimates(plan.units, match, volts, amperes), trial.read(built)
    ends = vars(probe.quantity).values()
    order = _suspects(estimates, {one.pin.net for one in match.contacts if one.node in ends})
    count = _affordable(change.run, built, elements)
    found = dict[Unit, Reading | None]()

    def reading_without(nets: Unit) -> Reading | None:
        return trial.read(own) if (own := run(trial.analysis, nets)) else None

    def rank(nets: Unit) -> Rank:
        drop = max(estimates[net,][0] for net in nets) if is_metered else None
        if not (own := found.get(nets)):
            return Rank(nets, drop)
        return Rank(nets, drop, own.value, reading.value - own.value, own.frequency)

    while True:
        tried = {net for unit in order[:count] for net in unit}
        others = tuple(net for net in match.nets if net not in tried)
        every = dict.fromkeys([*order[:count], others, tuple(match.nets)])
        wanted = [nets for nets in every if nets and nets not in found]
        # Each run silences warnings, and threads would restore the filters in any order.
        with warnings.catch_warnings(), one_thread():
            found |= zip(wanted, in_parallel(reading_without, wanted), strict=True)
        ranks = [*map(rank, order)]
        ranks.sort(key=lambda one: (one.change is None, -abs(one.change or 0)))
        rest = rank(others) if len(others) > 1 else None
        may_lead = rest and abs(rest.change or 0) > _RIVAL * abs(ranks[0].change or 0)
        if count >= MOST_RUNS or not (may_lead and is_small):
            break
        count = min(2 * count, MOST_RUNS)
    bare = found[tuple(match.nets)]
    phasors = trial.phasors(built, amperes) if is_metered and is_small else (None, None)
    return Ranking(trial, reading, bare, tuple(ranks), rest, *phasors)
