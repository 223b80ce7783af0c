"""Runs a deck natively, in ngspice, or both."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from modalspice.analyses.decks import in_ngspice, natively
from modalspice.analyses.decks.band import Demand, Options
from modalspice.analyses.decks.in_ngspice import KNOWN_CARDS
from modalspice.analyses.decks.loading import require_loaded
from modalspice.analyses.decks.probes import Probe, choose_probes
from modalspice.analyses.decks.result import Run, Simulation, Traces, peaks_of
from modalspice.analyses.decks.rewriting import Rewriting
from modalspice.checking.result import AGREEMENT
from modalspice.decks.analyses import KINDS
from modalspice.decks.reader import Deck
from modalspice.decks.warnings import assumptions_of, warn_of_slips
from modalspice.formats.spice.files import Statement
from modalspice.models.account import assume, silently
from modalspice.models.circuits.parts import Source
from modalspice.models.circuits.transient import MAX_POINTS
from modalspice.models.errors import InputError, NgspiceError, warn
from modalspice.models.words import counted, engineering
from modalspice.ngspice.analyses import Analysis, Tran
from modalspice.ngspice.bench import run_benches
from modalspice.ngspice.locate import library_path
from modalspice.ngspice.pool import Pool

ENGINES = ("both", "native", "ngspice")
MAX_VALUES = 20_000_000  # points × probes
MAX_ANALYSES = 16

_QUIET = 1e-3  # of the sources' swing, below which a transient's probe has not yet seen them
_SHORTER = 8  # times, the step of a second run that tells whether the step is at fault
_CHANGES = ("alter", "altermod", "alterparam", "option", "options", "foreach", "repeat", "while")


def require_runnable(deck: Deck, probes: int) -> None:
    if not 1 <= len(deck.analyses) <= MAX_ANALYSES:
        raise InputError(
            f"{deck.file.path}: there are {len(deck.analyses)} analyses, but simulate takes 1 to "
            f"{MAX_ANALYSES}. Give a .tran, .ac, .dc or .op card, or --analysis 'tran 1u 1m'."
        )
    limit = min(MAX_POINTS, MAX_VALUES // probes)
    for analysis, statement in deck.analyses.items():
        points = analysis.points
        if isinstance(analysis, Tran):
            points = round(min(max(points - 1, analysis.stop / analysis.max_step), 1e18))
        if points > limit:
            raise statement.error(
                f"this is {points:,.0f} points, and the limit for {counted(probes, 'probe')} is "
                f"{limit:,}. Take longer steps, or stop sooner."
            )


def _warn_of_what_is_left_out(deck: Deck) -> None:
    left: dict[str, Statement] = {}
    for card in deck.commands:
        if card.keyword in _CHANGES if card.in_control else card.keyword not in KNOWN_CARDS:
            left.setdefault(card.keyword, card)
    for keyword, card in left.items():
        card.warn(f"simulate leaves {keyword[:40]} out.")


def _run(deck: Deck, analysis: Analysis, probes: Sequence[Probe], found: dict[str, Traces]) -> Run:
    """Put what each engine found on the last one's axis."""
    last = list(found.values())[-1]
    values = {
        name: one.at(last.axis) if one.at and one is not last else one.values
        for name, one in found.items()
    }
    peaks = {name: peaks_of(probes, one.values) for name, one in found.items()}
    parts = deck.components(analysis) if isinstance(analysis, Tran) else []
    sources = (part for part in parts if isinstance(part, Source) and part.letter == "V")
    quiet = _QUIET * max((source.in_time.swing for source in sources), default=0)
    return Run(analysis, tuple(probes), last.axis, values, peaks, quiet)


def _warn_of_disagreement(
    run: Run, deck: Deck, rewriting: Rewriting, again: Callable[[Tran], Run]
) -> None:
    """Say where the engines part. The step is blamed only if a shorter one brings them closer."""
    shares, analysis = run.shares, run.analysis
    worst = max(shares, key=shares.__getitem__, default=None)
    if worst is None or shares[worst] <= AGREEMENT:
        return
    said = f"in {run.kind}, the engines differ by {shares[worst]:.1%} at {worst}."
    remedy = "Try a higher --fmax or a lower --tolerance."
    if not (rewriting.made or deck.specs):
        remedy = "Look for a part that they take differently, such as a resistor of 0 Ω."
    if isinstance(analysis, Tran):
        if analysis.uic:
            remedy = "With uic the run starts with a jump, which each engine rounds in its own way."
        step = float(f"{min(analysis.max_step, rewriting.step or math.inf) / _SHORTER:.2g}")
        left = math.inf
        with contextlib.suppress(NgspiceError), silently():
            left = max(again(replace(analysis, longest=step)).shares.values())
        if left < shares[worst] / 2:
            remedy = (
                f"The time step is the cause: with a longest step of {engineering(step, 's')} in "
                f"tran, they differ by {left:.1%}."
            )
    warn(f"{said} {remedy}")


def vet(deck: Deck, probes: int) -> None:
    """Account for how a deck was read, warn of its slips, and refuse one that cannot be run."""
    assume(*assumptions_of(deck), *deck.translation.defaults)
    _warn_of_what_is_left_out(deck)
    require_runnable(deck, probes)
    warn_of_slips(deck, Demand(deck).least)


def simulate_deck(deck: Deck, engine: str, asked: Sequence[str], options: Options) -> Simulation:
    deck.require_sound()
    probes, notes = choose_probes(deck, asked)
    vet(deck, len(probes))
    result = run_deck(deck, engine, probes, options, deck.floating())
    return replace(result, notes=(*result.notes, *notes))


def run_deck(
    deck: Deck,
    engine: str,
    shown: Sequence[Probe],
    options: Options,
    leaks: list[str],
    unshown: Sequence[Probe] = (),
) -> Simulation:
    """Run a vetted deck, whose nodes in `leaks` have no DC path.

    The engines are compared on the `shown` probes. The runs also have the `unshown` ones.
    """
    probes, notes = [*shown, *unshown], list[str]()
    obstacles = {analysis: natively.obstacle(deck, analysis) for analysis in deck.analyses}
    if engine == "native" and any(obstacles.values()):
        raise InputError(f"{next(filter(None, obstacles.values()))} Use --engine ngspice.")
    cards = {card: in_ngspice.lines_to_run(card) for card in deck.statements if engine != "native"}
    most = 2 * min(MAX_POINTS, MAX_VALUES // len(probes))
    version = band = None
    runs = []
    with contextlib.ExitStack() as stack:
        if engine != "native":
            library_path()  # fail before a long build
            rewriting = Rewriting(deck, leaks, options)
            notes += rewriting.notes
            assume(*rewriting.notes)
            band = min((made.fmax for made in rewriting.made.values()), default=None)
            circuit = in_ngspice.netlist(cards, rewriting, probes)
            pool = stack.enter_context(Pool(timeout=options.timeout))
            benches = [in_ngspice.bench(circuit, analysis, most) for analysis in deck.analyses]
            outcomes = run_benches(pool, benches)

        def again(found: dict[str, Traces], finer: Tran) -> Run:
            (outcome,) = run_benches(pool, [in_ngspice.bench(circuit, finer, most)])
            traces = in_ngspice.read_run(outcome, finer, probes)
            return _run(deck, finer, probes, found | {"ngspice": traces}).of(shown)

        for analysis, reason in obstacles.items():  # the native solver works while ngspice does
            found = {}
            if engine != "ngspice" and not reason:
                try:
                    found["native"] = natively.solve(deck, analysis, leaks, probes)
                except InputError as error:
                    if engine == "native":
                        raise
                    reason = str(error)
            if engine != "native":
                outcome = next(outcomes)
                version = outcome.version
                require_loaded(deck, outcome)
                found["ngspice"] = in_ngspice.read_run(outcome, analysis, probes)
            notes += [f"Only ngspice ran. {reason}"] if reason and engine == "both" else []
            runs.append(_run(deck, analysis, probes, found))
            if len(found) > 1:
                _warn_of_disagreement(runs[-1].of(shown), deck, rewriting, partial(again, found))
    runs.sort(key=lambda run: KINDS.index(run.kind))
    said = tuple(dict.fromkeys([*assumptions_of(deck), *notes]))
    sources, dialect = tuple(deck.files_read()), deck.translation.dialect.name
    return Simulation(deck.file.title, tuple(runs), said, version, band, sources, dialect, deck)
