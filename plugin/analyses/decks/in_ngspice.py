"""Runs a deck's own cards in ngspice, less anything that ngspice would execute."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modalspice.analyses.decks.probes import Probe
from modalspice.analyses.decks.result import Traces
from modalspice.analyses.decks.rewriting import Rewriting
from modalspice.decks.reader import Deck
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import in_ascii
from modalspice.models.account import assume
from modalspice.models.arrays import Array
from modalspice.models.circuits.parts import GROUND
from modalspice.models.circuits.solver import Current
from modalspice.models.errors import InputError, NgspiceError, warn
from modalspice.ngspice.analyses import Ac, Analysis, Dc, Tran
from modalspice.ngspice.bench import Bench, Run

CIRCUIT_CARDS = (
    *(".subckt", ".ends", ".model", ".param", ".func", ".global", ".options", ".temp", ".ic"),
    *(".nodeset", ".if", ".elseif", ".else", ".endif"),
)
# Code models (A) and compiled devices (N) can start programs. ngspice goes by a command's start.
LOADED = re.compile(
    r"(?i)[b-mo-z]|\.(subckt|ends|macro|eom|model|param|func|global|opt|temp|ic|nodeset|if|else"
    r"|endif|tran|ac|dc|op|noise|tf)",
    re.ASCII,
)
# ngspice reads this one card with its command interpreter's own word reader.
PLAIN_OPTIONS = re.compile(r"[\w\s=.,+*/(){}'-]*")
_REMEDIES = {
    "singular": "Look for a loop of voltage sources and inductors, or a node that nothing holds.",
    "out of range": "Keep the function's argument in its range, as with abs or max.",
    "too small": "Slow the sharpest edge, or add .options method=gear or a larger reltol.",
    "overflowed": "Is the circuit stable?",
}


def _card(statement: Statement) -> str:
    keyword, text = statement.keyword, statement.card.text
    with statement.blamed():
        # Code models and compiled devices can read and write files, and start programs.
        if keyword[0] in "an":
            raise InputError(
                f"simulate does not run {keyword[:40]}, since code models and compiled devices can "
                "start programs. Use convert, and run the result in ngspice."
            )
        if "`" in text or not text.isprintable():
            raise InputError("this line holds a backquote or a control character. Remove it.")
        if keyword == ".options" and not PLAIN_OPTIONS.fullmatch(statement.rest):
            raise InputError("write each option as a plain word, or as word=value.")
    return f"{keyword} {statement.rest}" if keyword[0] == "." else text


def cards_to_run(deck: Deck) -> dict[Statement, str]:
    """Return the elements and definitions. Comments, `.control` and other commands stay out."""
    return {
        statement: _card(statement)
        for statement in deck.statements
        if "a" <= statement.keyword[0] <= "z" or statement.keyword in CIRCUIT_CARDS
    }


def _vector_names(probe: Probe) -> list[str]:
    quantity = probe.quantity
    if isinstance(quantity, Current):
        return [in_ascii(f"{quantity.part}#branch"), GROUND]
    return [in_ascii(quantity.plus), in_ascii(quantity.minus)]


class Netlist:
    """The circuit that ngspice is given."""

    def __init__(
        self, deck: Deck, cards: dict[Statement, str], rewriting: Rewriting, probes: Sequence[Probe]
    ) -> None:
        lines = []
        for statement in deck.statements:
            own = [cards[statement]] if statement in cards else []
            lines += rewriting.replaced.get(statement, own)
        names = dict.fromkeys(name for probe in probes for name in _vector_names(probe))
        saved = (n if n.endswith("#branch") else f"v({n})" for n in names if n != GROUND)
        lines += [*rewriting.added, *(f".save {n}" for n in saved)]
        self._text = in_ascii("\n".join(lines))

    def bench(self, analysis: Analysis, most_points: int) -> Bench:
        if isinstance(analysis, Tran):
            analysis = replace(analysis, most_points=most_points)
        return replace(Bench.around(self._text, (), analysis), may_settle=True)


def read_run(run: Run, analysis: Analysis, probes: Sequence[Probe]) -> Traces:
    """Return the probes' values on ngspice's own axis, if it finished the analysis."""
    vectors, axis = run.vectors[0], run.axis
    if failure := run.unfinished:
        remedy = next((said for sign, said in _REMEDIES.items() if sign in failure.lower()), "")
        raise NgspiceError(
            f"ngspice could not finish the {analysis.kind} analysis: {failure.rstrip('.')}. "
            f"{remedy or 'Check the values of the parts that it names.'}"
        )
    if any("Transient op finished" in message for message in run.messages):
        assume("ngspice found the operating point only by a short transient, which may not settle.")
    if run.singular:
        message = f"ngspice met a singular matrix, so doubt its result: {run.singular}"
        warn(re.sub(r"Warning:\s*", "", message))

    def vector(name: str) -> Array:
        if name == GROUND:
            return np.zeros(len(axis))
        if (found := vectors.get(f"v({name})", vectors.get(name))) is None:
            raise NgspiceError(f"ngspice has no result for {name}. Choose another probe.")
        return found

    pairs = map(_vector_names, probes)
    values = np.stack([vector(plus) - vector(minus) for plus, minus in pairs], axis=-1)
    if isinstance(analysis, Ac):
        kept = [0, -1] if analysis.points == 2 else slice(None)
        return Traces(axis[kept], values[kept].astype(complex))
    return Traces(analysis.grid if isinstance(analysis, Dc) else axis, values.real)
