"""Runs a deck's own cards in ngspice, less anything that ngspice would execute."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modalspice.analyses.decks.probes import Probe
from modalspice.analyses.decks.result import Traces
from modalspice.analyses.decks.rewriting import Rewriting
from modalspice.decks.analyses import KINDS
from modalspice.formats.rlgc.field_solver import FIELD_SOLVER_CARDS
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import in_ascii
from modalspice.models.account import assume
from modalspice.models.arrays import Array
from modalspice.models.circuits.parts import GROUND
from modalspice.models.circuits.solver import Current
from modalspice.models.errors import NgspiceError, warn
from modalspice.ngspice.analyses import Ac, Analysis, Dc, Tran
from modalspice.ngspice.bench import Bench, Run

_CIRCUIT_CARDS = (
    *(".subckt", ".ends", ".model", ".param", ".func", ".global", ".options", ".temp", ".ic"),
    *(".nodeset", ".if", ".elseif", ".else", ".endif"),
)
KNOWN_CARDS = {*_CIRCUIT_CARDS, *FIELD_SOLVER_CARDS, *(f".{kind}" for kind in KINDS)}
KNOWN_CARDS |= {".include", ".lib", ".end", ".title"}
KNOWN_CARDS |= {".print", ".plot", ".probe", ".probe64", ".save", ".width"}
"""The commands that a simulation follows, or can do without."""
# Code models (A) and compiled devices (N) can read and write files, and start programs. ngspice
# goes by a command's start.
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


def lines_to_run(statement: Statement) -> list[str]:
    """Return an element or a definition. Comments, `.control` and other commands stay out."""
    keyword, text = statement.keyword, statement.card.text
    if not ("a" <= keyword[0] <= "z" or keyword in _CIRCUIT_CARDS):
        return []
    if keyword[0] in "an":
        raise statement.error(
            f"simulate does not run {keyword[:40]}, since code models and compiled devices can "
            "start programs. Use convert, and run the result in ngspice."
        )
    if "`" in text or not text.isprintable():
        raise statement.error("this line holds a backquote or a control character. Remove it.")
    if keyword == ".options" and not PLAIN_OPTIONS.fullmatch(statement.rest):
        raise statement.error("write each option as a plain word, or as word=value.")
    return [f"{keyword} {statement.rest}" if keyword[0] == "." else text]


def _vector_names(probe: Probe) -> list[str]:
    quantity = probe.quantity
    if isinstance(quantity, Current):
        return [in_ascii(f"{quantity.part}#branch"), GROUND]
    return [in_ascii(quantity.plus), in_ascii(quantity.minus)]


def netlist(own: dict[Statement, list[str]], rewriting: Rewriting, probes: Sequence[Probe]) -> str:
    """Return the circuit that ngspice is given."""
    lines = [line for lines in (own | rewriting.replaced).values() for line in lines]
    names = dict.fromkeys(name for probe in probes for name in _vector_names(probe))
    saved = (n if n.endswith("#branch") else f"v({n})" for n in names if n != GROUND)
    return in_ascii("\n".join([*lines, *rewriting.added, *(f".save {name}" for name in saved)]))


def bench(circuit: str, analysis: Analysis, most_points: int) -> Bench:
    if isinstance(analysis, Tran):
        analysis = replace(analysis, most_points=most_points)
    return replace(Bench.around(circuit, (), analysis), may_settle=True)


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
