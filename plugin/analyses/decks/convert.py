"""Rewrites a deck, with a checked subcircuit for each of its lines."""

import re
from dataclasses import dataclass
from pathlib import Path

from modalspice.analyses.decks.band import Options, demand_of
from modalspice.analyses.decks.converted import converted
from modalspice.analyses.decks.rewriting import Rewriting, rewrite
from modalspice.api import check
from modalspice.checking.result import Check
from modalspice.formats.spice.cards import without_amperes, without_mils
from modalspice.generators.output import require_other, write_files
from modalspice.kinds.circuit.deck.reader import MOST_NAMED, Deck
from modalspice.kinds.circuit.deck.warnings import warn_of_slips
from modalspice.models.errors import ToleranceError, warn


@dataclass(frozen=True, eq=False)
class Conversion:
    """A deck that `convert` wrote: its `file`, a check for each subcircuit, and what was chosen."""

    file: Path
    checks: tuple[Check, ...]
    notes: tuple[str, ...]
    replaced: int
    max_step: float | None


def _warn_of_what_stays(deck: Deck, rewriting: Rewriting) -> None:
    fixed = any(use.inputs for uses in deck.uses.values() for use in uses)
    for statement in deck.commands if fixed else ():
        if statement.keyword in ("alterparam", ".step"):
            statement.warn(
                "converted lines do not follow a parameter. Convert once for each value."
            )
    for statement in deck.statements:
        text = statement.card.text
        formulas = re.findall(r"\{.*?\}|'.*?'", text)
        formulas += [text] * (statement.keyword in (".param", ".subckt") or text[0] in "xX")
        if statement not in rewriting.replaced and any(without_mils(f) != f for f in formulas):
            statement.warn("ngspice reads mil as milli here. The lines have their true lengths.")
        if text[0] in "iI" and without_amperes(text) != text:
            statement.warn("ngspice 41 and later read A as atto. Leave the unit out.")
        if statement.keyword == ".alter":
            statement.warn("ngspice has no .alter. Put each case in a deck of its own.")


def convert_deck(deck: Deck, output: Path, options: Options) -> Conversion:
    require_other(deck.sources, output)
    warn_of_slips(deck, demand_of(deck).least)
    for other in [other for other in deck.foreign if other.faulty][:MOST_NAMED]:
        warn(f"{other.reason} It is kept as it is.")
    rewriting = rewrite(deck, deck.floating(), options)
    _warn_of_what_stays(deck, rewriting)
    checks = []
    for made in rewriting.made:
        checks.append(check(made.model, form=options.form, timeout=options.timeout))
        for row in (row for row in checks[-1].rows if not row.passed):
            raise ToleranceError(
                f"{made.subcircuit.name} failed its check, so nothing was written. {row.name}: "
                f"{row.shown} against {row.limit}, {row.where}. Try another --fmax or --form."
            )
    write_files({output: converted(deck, rewriting, output)})
    count = len(deck.uses) + len(deck.specs)
    return Conversion(output, tuple(checks), tuple(rewriting.notes), count, rewriting.step)
