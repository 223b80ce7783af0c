"""Runs a deck's analyses in the native solver."""

import re
from collections.abc import Sequence

import numpy as np

from modalspice.analyses.decks.probes import Probe
from modalspice.analyses.decks.result import Traces
from modalspice.decks.reader import Deck
from modalspice.models.arrays import Array, Real
from modalspice.models.circuits.initial import Transient
from modalspice.models.circuits.parts import Source
from modalspice.models.circuits.solver import Solver
from modalspice.models.circuits.topology import leak
from modalspice.models.errors import about
from modalspice.ngspice.analyses import Ac, Analysis, Dc, Tran

_MOST_PADS = 100  # their matrix is dense, at every frequency of a transient


def obstacle(deck: Deck, analysis: Analysis) -> str | None:
    """Return why the native solver cannot run this analysis, with the file and line, or None."""
    if deck.foreign:
        more = f" Nor can it take {len(deck.foreign) - 1:,} more." if deck.foreign[1:] else ""
        return deck.foreign[0].reason + more
    for model in (deck.specs[card] for card in deck.added if card in deck.specs):
        if len(model.pins) > _MOST_PADS:
            return f"{deck.file.path}: the native solver takes at most {_MOST_PADS} pads."
    if isinstance(analysis, Dc) and not isinstance(deck.parts.get(analysis.axis), Source):
        return f"{deck.analyses[analysis].place}: the native solver sweeps only a source."
    for statement in deck.statements:
        if statement.keyword == ".options" and re.search(r"(?i)[rcg]shunt|rseries", statement.rest):
            return f"{statement.place}: the native solver does not add parts for .options."
    return None


def solve(deck: Deck, analysis: Analysis, leaks: list[str], probes: Sequence[Probe]) -> Traces:
    parts = deck.components(analysis if isinstance(analysis, Tran) else None)
    parts, wanted = [*parts, *map(leak, leaks)], [probe.quantity for probe in probes]
    with about(deck.analyses[analysis].place):
        if isinstance(analysis, Tran):
            run = Transient(parts, wanted, analysis.stop, analysis.max_step)
            if analysis.uic:
                start, change = run.from_stored_energy(deck.held, deck.stored)
            elif deck.held:
                start, change = run.from_held_nodes(deck.held)
            else:
                start, change = Solver(parts, wanted).transient(analysis.stop)
            times, values = change.sampled(analysis.start, analysis.stop, analysis.step)
            return Traces(times, start + values, lambda other: start + change.at(other))
        solver = Solver(parts, wanted)
        if isinstance(analysis, Ac):
            grid, phasors = analysis.grid, solver.ac(analysis.grid)

            def at(other: Real) -> Array:
                same = other.shape == grid.shape and np.allclose(other, grid, rtol=1e-12, atol=0)
                return phasors if same else solver.ac(other)

            return Traces(grid, phasors, at)
        axis = analysis.grid if isinstance(analysis, Dc) else np.zeros(1)
        levels = np.tile([source.dc for source in solver.sources], (len(axis), 1))
        if isinstance(analysis, Dc):
            levels[:, [source.name for source in solver.sources].index(analysis.axis)] = axis
        return Traces(axis, solver.dc(levels))
