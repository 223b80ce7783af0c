"""Runs a deck's own cards in ngspice, less anything that ngspice would execute."""

import re
from collections.abc import Sequence

import numpy as np

from modalspice.analyses.decks.probes import Probe
from modalspice.analyses.decks.result import Solution
from modalspice.analyses.decks.rewriting import Rewriting
from modalspice.formats.spice.cards import without_amperes, without_mils
from modalspice.formats.spice.files import Statement
from modalspice.kinds.circuit.deck.analyses import Ac, Analysis, Dc, Tran
from modalspice.kinds.circuit.deck.reader import Deck
from modalspice.models.arrays import Array
from modalspice.models.circuits.parts import GROUND
from modalspice.models.circuits.solver import Current
from modalspice.models.errors import InputError, NgspiceError, warn
from modalspice.ngspice.jobs import Job, Outcome

CIRCUIT_CARDS = (
    *(".subckt", ".ends", ".model", ".param", ".func", ".global", ".options", ".temp", ".ic"),
    *(".nodeset", ".if", ".elseif", ".else", ".endif"),
)
# ngspice reads this one card with its command interpreter's own word reader.
_PLAIN_OPTIONS = re.compile(r"[\w\s=.,+*/(){}'-]*")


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
        if keyword == ".options" and not _PLAIN_OPTIONS.fullmatch(statement.rest):
            raise InputError("write each option as a plain word, or as word=value.")
    if keyword[0] == ".":
        text = f"{keyword} {statement.rest}"
    return without_mils(without_amperes(text) if keyword[0] == "i" else text)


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
        return [f"{quantity.part}#branch", GROUND]
    return [quantity.plus, quantity.minus]


def jobs_for(
    deck: Deck,
    cards: dict[Statement, str],
    rewriting: Rewriting,
    probes: Sequence[Probe],
    most_points: int,
) -> list[Job]:
    """Return a job for each of the deck's analyses."""
    lines = ["modalspice simulate"]
    for statement in deck.statements:
        if statement in rewriting.replaced:
            lines += [without_mils(line) for line in rewriting.replaced[statement]]
        elif statement in cards:
            lines.append(cards[statement])
    names = dict.fromkeys(name for probe in probes for name in _vector_names(probe))
    saved = [f".save {n}" if "#" in n else f".save v({n})" for n in names if n != GROUND]
    lines += [*rewriting.added, *saved]

    def job(analysis: Analysis) -> Job:
        circuit = "\n".join(
            [*lines, *([analysis.card] if isinstance(analysis, Dc) else []), ".end"]
        )
        if isinstance(analysis, Tran):
            return analysis.bounded(most_points).job(circuit)
        return Job(circuit, (analysis.command,))

    return [job(analysis) for analysis in deck.analyses]


def read_outcome(
    outcome: Outcome, analysis: Analysis, probes: Sequence[Probe], most_points: int
) -> Solution:
    """Return the probes' values on ngspice's own axis, if it finished the analysis."""
    vectors = outcome.vectors[0]
    scales = ("time", "frequency", "v-sweep", "i-sweep")
    axis = next((vectors[name].real for name in scales if name in vectors), np.zeros(1))
    if isinstance(analysis, Tran):
        failure = analysis.bounded(most_points).failure(outcome)
    else:
        whole = len(axis) >= analysis.points - isinstance(analysis, Ac)
        failure = None if whole and vectors and all(map(len, vectors.values())) else outcome.reason
    if failure:
        raise NgspiceError(f"ngspice could not finish the {analysis.kind} analysis: {failure}")
    if outcome.singular:
        message = f"ngspice met a singular matrix, so doubt its result: {outcome.singular}"
        warn(re.sub(r"Warning:\s*", "", message))

    def vector(name: str) -> Array:
        if name == GROUND:
            return np.zeros(len(axis))
        if (found := vectors.get(f"v({name})", vectors.get(name))) is None:
            raise NgspiceError(f"ngspice has no result for {name}. Choose another probe.")
        return found

    pairs = map(_vector_names, probes)
    values = np.stack([vector(plus) - vector(minus) for plus, minus in pairs], axis=-1)
    if not np.isfinite(values).all():
        raise NgspiceError(f"ngspice's {analysis.kind} analysis overflowed. Is the circuit stable?")
    if isinstance(analysis, Ac):
        kept = [0, -1] if analysis.points == 2 else slice(None)
        return Solution(axis[kept], values[kept].astype(complex))
    return Solution(analysis.grid if isinstance(analysis, Dc) else axis, values.real)
