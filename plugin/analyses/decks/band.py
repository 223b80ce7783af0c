"""The band and the time step that a deck's models need."""

import math
from dataclasses import dataclass, replace
from typing import Self

from modalspice.base.timeouts import require_timeout
from modalspice.checking.run import most_wavelengths
from modalspice.decks.reader import Deck
from modalspice.generators.lines.forms import FORMS
from modalspice.generators.measured.fitted import Fitted
from modalspice.models.circuits.parts import Source
from modalspice.models.errors import InputError, about, warn
from modalspice.models.model import Device, Model
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac, Tran
from modalspice.spec.schema import quantity_within

CYCLES = 2.0  # of fmax in the fastest edge
STEPS = 20  # in the fastest edge
MAX_STEPS = 500_000
_TOP = 1e13  # hertz


@dataclass(frozen=True)
class Options:
    """What the user asks of the subcircuits that stand for a deck's lines, and of ngspice."""

    form: str
    fmax: float | None
    tolerance: float | None
    timeout: float

    @classmethod
    def parse(cls, form: str, fmax: object, tolerance: object, timeout: float) -> Self:
        if form.lower() not in FORMS:
            raise InputError(f"There is no form {form!r}. Use {', '.join(FORMS)}.")
        with about("fmax"):
            hertz = None if fmax is None else quantity_within(fmax, "Hz", 1e-3, _TOP)
        with about("tolerance"):
            error = None if tolerance is None else quantity_within(tolerance, "", 1e-9, 0.5)
        return cls(form, hertz, error, require_timeout(timeout))


@dataclass(frozen=True)
class Demand:
    """The fastest edge in seconds and the top of the AC sweeps, inf and 0 where there is none."""

    edge: float
    sweep: float
    runs: tuple[Tran, ...]
    has_analysis: bool

    @property
    def fmax(self) -> float:
        return float(f"{max(CYCLES / self.edge, self.sweep):.6g}")

    @property
    def least(self) -> float:
        """The band under which a model gets a warning."""
        return max(1 / self.edge, self.sweep)

    @property
    def reason(self) -> str:
        if self.sweep >= self.fmax:
            return "the top of the AC sweep"
        return f"for an edge of {engineering(self.edge, 's')}"

    def step(self, needed: float = math.inf) -> float | None:
        """Return the longest time step that resolves the edge, or None if the deck's is as fine.

        `needed` is the step for edges that arise within the deck, as an IBIS driver's do.
        """
        step = min(self.edge / STEPS, needed)
        if not self.runs or all(run.max_step <= step * (1 + 1e-6) for run in self.runs):
            return None
        affordable = max(run.stop for run in self.runs) / MAX_STEPS
        if step < affordable:
            edge = (
                f"an edge of {engineering(self.edge, 's')}" if step < needed else "a driver's edge"
            )
            warn(
                f"{edge} would need over {MAX_STEPS:,} steps in this run, so ngspice will not "
                "resolve it on the lines. Give tran a longest step of "
                f"{engineering(step, 's')} if that matters."
            )
        return float(f"{max(step, affordable):.3g}")

    def banded(self, model: Device, options: Options) -> tuple[Device, str]:
        """Return the model with its `fmax` and tolerance set, and the reason for that `fmax`."""
        if not isinstance(model, Model):
            return model, "from its edges"
        if isinstance(model, Fitted):
            return model.measured, "from its samples"
        chosen, reason = options.fmax or model.fmax, "as asked" if options.fmax else "from its spec"
        if chosen is None and self.fmax:
            longest = most_wavelengths(model) / 4 / (model.delays[1] or 1e-30)
            chosen = min(self.fmax, longest)
            reason = self.reason if self.fmax < longest else "the most that can be checked"
        elif chosen is None and self.has_analysis:
            chosen, reason = 0.01 / (model.delays[1] or 1e-9), "since nothing in the deck varies"
        elif chosen is None:
            raise InputError(
                "the deck has no analysis from which to choose a band. Give one, as in --fmax 5GHz."
            )
        if chosen < self.least * (1 - 1e-5):
            warn(
                f"{model.name} holds up to {engineering(chosen, 'Hz')}, but the deck asks for "
                f"{engineering(self.fmax, 'Hz')} ({self.reason}). Raise it with --fmax."
            )
        tolerance = options.tolerance or model.tolerance
        return replace(model, fmax=min(chosen, _TOP), tolerance=tolerance), reason


def demand_of(deck: Deck) -> Demand:
    runs = tuple(run for run in deck.analyses if isinstance(run, Tran))
    edge = math.inf
    for run in runs:
        sources = (part for part in deck.components(run) if isinstance(part, Source))
        fastest = min((source.signal.edge for source in sources if source.signal), default=math.inf)
        resolved = STEPS * run.step
        if fastest == math.inf and (deck.foreign or run.uic):
            fastest = min(resolved, run.stop)
        elif deck.foreign:  # a transistor can sharpen an edge, as far as the step shows it
            fastest = min(fastest, max(resolved, fastest / 10))
        edge = min(edge, fastest)
    sweep = max((run.stop for run in deck.analyses if isinstance(run, Ac)), default=0.0)
    return Demand(edge, sweep, runs, bool(deck.analyses))
