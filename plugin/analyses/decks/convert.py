"""Rewrites a deck, with a checked subcircuit for each of its lines."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.analyses.decks.band import Demand, Options
from modalspice.analyses.decks.converted import Includes, converted
from modalspice.analyses.decks.edits import Edits
from modalspice.analyses.decks.loading import require_loadable
from modalspice.analyses.decks.rewriting import Rewriting
from modalspice.api import check
from modalspice.checking.result import Check
from modalspice.decks.reader import Deck
from modalspice.decks.translation.run import MOST_NAMED
from modalspice.decks.warnings import assumptions_of, warn_of_slips
from modalspice.formats.spice.files import NAMED
from modalspice.generators.output import require_other, write_files
from modalspice.models.account import Accounted, assume
from modalspice.models.errors import InputError, ToleranceError, warn
from modalspice.models.model import Device
from modalspice.models.words import listed


@dataclass(frozen=True, eq=False)
class Conversion(Accounted):
    """A deck that `convert` wrote: its `file`, a check for each subcircuit, and what was chosen."""

    file: Path
    checks: tuple[Check, ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    replaced: int
    """How many cards became subcircuits."""
    max_step: float | None
    """The longest time step that the subcircuits allow, or None without delay lines."""
    dialect: str


def _warn_of_what_stays(deck: Deck, output: Path) -> None:
    fixed = any(use.inputs for uses in deck.uses.values() for use in uses)
    for statement in deck.commands if fixed else ():
        if statement.keyword in ("alterparam", ".step"):
            statement.warn(
                "converted lines do not follow a parameter. Convert once for each value."
            )
    for statement in (card for card in deck.statements if card.keyword == ".model"):
        for name in (name.strip("\"'") for name in NAMED.findall(statement.rest)):
            is_lost = not os.path.exists(output.parent / name)
            if is_lost and os.path.exists(statement.file.path.parent / name):
                statement.warn(f"ngspice will look for {name} beside {output.name}. Copy it there.")
    if skipped := [card.name for card in deck.statements if card.keyword[0] in "an"]:
        names = listed([name[:40] for name in skipped])
        assume(f"ngspice loaded the deck without its code models and compiled devices ({names}).")
    for error in list(deck.translation.refused.values())[:MOST_NAMED]:
        warn(f"{error} Nothing uses it, so it is kept as it is.")


def _loadable(deck: Deck, edits: Edits, output: Path, timeout: float) -> bytes:
    """Return the converted deck, once ngspice has loaded it.

    An include may hold a fault that nothing uses, at which ngspice stops. It is then copied.
    So is every include of a deck with its layout, which is to stand alone.
    """
    if deck.added:
        require_loadable(deck, whole := converted(deck, edits, output, Includes.COPIED), timeout)
        return whole
    try:
        require_loadable(deck, converted(deck, edits, output, Includes.IN_PLACE), timeout)
    except InputError:
        copied = converted(deck, edits, output, Includes.COPIED)
        if copied == converted(deck, edits, output, Includes.NAMED):
            raise
        require_loadable(deck, copied, timeout)
        return copied
    return converted(deck, edits, output, Includes.NAMED)


def checked(model: Device, form: str, timeout: float) -> Check:
    """Return a model's check, which it must pass before it is used."""
    found = check(model, form=form, timeout=timeout)
    for row in (row for row in found.rows if not row.passed):
        raise ToleranceError(
            f"{found.name} failed its check, so nothing was written. {row.name}: "
            f"{row.shown} against {row.limit}, {row.where}. Try another --fmax or --form."
        )
    return found


def vet_conversion(deck: Deck, output: Path) -> None:
    """Refuse a deck that cannot be written to this file, and warn of its likely slips."""
    require_other(deck.files_read(), output)
    deck.require_sound(among=lambda other: other.misread)  # ngspice judges the rest
    warn_of_slips(deck, Demand(deck).least)


def convert_deck(deck: Deck, output: Path, options: Options, leaks: list[str]) -> Conversion:
    """Write a vetted deck. The nodes in `leaks` have no DC path."""
    rewriting = Rewriting(deck, leaks, options)
    _warn_of_what_stays(deck, output)
    edits, assumed = Edits(deck, rewriting), assumptions_of(deck)
    assume(*assumed, *deck.translation.defaults, *rewriting.notes)
    text = _loadable(deck, edits, output, options.timeout)
    checks = [checked(model, options.form, options.timeout) for model in rewriting.made]
    write_files({output: text})
    count, notes = len(deck.uses) + len(deck.specs), (*assumed, *edits.notes, *rewriting.notes)
    dialect = deck.translation.dialect.name
    return Conversion(output, tuple(checks), notes, count, rewriting.step, dialect)
