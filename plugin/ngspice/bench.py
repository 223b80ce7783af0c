"""The one way to put a circuit on ngspice's bench, and to judge that its run can be trusted."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from modalspice.generators.cards import Card
from modalspice.models.arrays import Array, Real
from modalspice.models.errors import NgspiceError
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac, Analysis, Dc, Tran
from modalspice.ngspice.jobs import NO_SETTLING, Job, Outcome
from modalspice.ngspice.pool import Pool

_ROUNDING = 1e-13  # of the time, which is some hundred times its last bit
_SCALES = ("time", "frequency", "v-sweep", "i-sweep")


def axis_of(vectors: dict[str, Array]) -> Real:
    """Return an analysis's times, frequencies or swept values. An operating point is at 0."""
    return next((vectors[name].real for name in _SCALES if name in vectors), np.zeros(1))


def _without_rounding(vectors: dict[str, Array]) -> dict[str, Array]:
    """Drop a transient's last point if its step is a few bits of the time. Its values are noise."""
    time = vectors.get("time", np.zeros(0)).real
    if len(time) < 3 or time[-1] - time[-2] > _ROUNDING * time[-1]:
        return vectors
    return {name: own[: len(time) - 1] for name, own in vectors.items()}


@dataclass(frozen=True)
class Run(Outcome):
    """An outcome that has been judged. `unfinished` says why an analysis is not whole."""

    unfinished: str | None = None

    @property
    def failure(self) -> str | None:
        """Why its vectors prove nothing. After a singular matrix they may look whole."""
        return self.singular or self.unfinished

    @property
    def axis(self) -> Real:
        return axis_of(self.vectors[0])

    def __getitem__(self, name: str) -> Array:
        """Return a vector of the first analysis."""
        return self.vectors[0][name]


@dataclass(frozen=True)
class Bench:
    """A circuit with its analyses, the vectors that they must give, and commands around them.

    Only one that `may_settle`, as a user's deck may, can find its operating point by a transient.
    """

    circuit: str = field(repr=False)
    analyses: tuple[Analysis, ...]
    saved: Sequence[str] = ()
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    may_settle: bool = False

    @classmethod
    def around(
        cls, library: str, cards: Iterable[Card], *analyses: Analysis, saved: Sequence[str] = ()
    ) -> Self:
        """Put cards around a library's text. With no `saved` vectors, ngspice keeps them all."""
        lines = ["modalspice", library, *(card.card() for card in cards)]
        lines += [analysis.card for analysis in analyses if isinstance(analysis, Dc)]
        lines += [*(f".save {name}" for name in saved), ".end"]
        return cls("\n".join(lines), analyses, saved)

    @property
    def job(self) -> Job:
        stops = [f"stop after {run.most_points}" for run in self.analyses if isinstance(run, Tran)]
        commands = tuple(analysis.command for analysis in self.analyses)
        before = (*self.before, *stops, *[NO_SETTLING] * (not self.may_settle))
        after = (*self.after, *("delete all" for _ in stops))
        return Job(self.circuit, commands, before, after)

    def judge(self, outcome: Outcome) -> Run:
        outcome = replace(outcome, vectors=tuple(map(_without_rounding, outcome.vectors)))
        faults = (
            self._fault(analysis, vectors, outcome.reason)
            for analysis, vectors in zip(self.analyses, outcome.vectors, strict=True)
        )
        return Run(**vars(outcome), unfinished=next(filter(None, faults), None))

    def _fault(self, analysis: Analysis, vectors: dict[str, Array], reason: str) -> str | None:
        """Return why an analysis is not whole: `reason`, unless more is known."""
        if not (vectors and all(map(len, vectors.values())) and vectors.keys() >= {*self.saved}):
            return reason
        axis = axis_of(vectors)
        if isinstance(analysis, Tran):
            if len(axis) < 2 or axis[-1] < analysis.stop * (1 - 1e-9):
                crawl = f"it took {len(axis):,} steps to reach {engineering(axis[-1], 's')}"
                return crawl if len(axis) >= analysis.most_points else reason
        elif len(axis) < analysis.points - isinstance(analysis, Ac):  # rounding may cost the last
            return reason
        is_finite = all(np.isfinite(vector).all() for vector in vectors.values())
        return None if is_finite else "its result overflowed"


def run_benches(pool: Pool, benches: Sequence[Bench]) -> Iterator[Run]:
    """Start the benches now; their runs come in order."""
    return map(Bench.judge, benches, pool.run([bench.job for bench in benches]))


def sound_run(bench: Bench, timeout: float, subject: str) -> Run:
    """Run one bench, and raise NgspiceError if it fails."""
    with Pool(timeout=timeout) as pool:
        (run,) = run_benches(pool, [bench])
    if run.failure:
        raise NgspiceError(f"ngspice could not run {subject}: {run.failure}")
    return run
