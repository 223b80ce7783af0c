"""What a simulation shows: v(node), v(a,b), i(source), and the parts of a phasor."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from modalspice.decks.reader import Deck
from modalspice.formats.spice.names import is_unconnected, node_name, with_sheet, without_markup
from modalspice.models.account import assume
from modalspice.models.arrays import Array, Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.circuits.solver import Current, Voltage
from modalspice.models.errors import InputError
from modalspice.models.waves import decibels
from modalspice.models.words import listed

MAX_PROBES = 256
MOST_BY_DEFAULT = 32

_PROBE = re.compile(
    r"([vi])(db|[mpri]|)\s*\(\s*([^\s,(){}\"`;=]+)\s*(?:,\s*([^\s,(){}\"`;=]+)\s*)?\)"
)
READINGS: dict[str, Callable[[Array], Real]] = {
    "m": np.abs,
    "p": lambda phasor: np.angle(phasor, deg=True),
    "db": decibels,
    "r": np.real,
    "i": np.imag,
}


@dataclass(frozen=True)
class Probe:
    """A quantity, and for a phasor, which `reading` of it: m (the default), p, db, r or i."""

    name: str
    quantity: Voltage | Current
    reading: str = ""

    @property
    def base_unit(self) -> str:
        return "V" if isinstance(self.quantity, Voltage) else "A"

    def unit(self, phasors: bool) -> str:
        return {"p": "°", "db": "dB"}.get(self.reading * phasors, self.base_unit)

    def read(self, values: Array) -> Real:
        return READINGS[self.reading or "m"](values) if np.iscomplexobj(values) else values


def _parse(text: str, deck: Deck, nodes: Mapping[str, str]) -> Probe:
    plain = without_markup(text).strip().lower()
    found = _PROBE.fullmatch(plain) or _PROBE.fullmatch(f"v({plain})")
    if not found or not plain.isprintable() or (found[1] == "i" and found[4]):
        raise InputError(
            f"probe {text[:40]!r}: write v(NODE), v(NODE,NODE) or i(SOURCE). In AC, vdb, vp, vr "
            "and vi give decibels, degrees and parts."
        )
    letter, reading, *given = (group for group in found.groups() if group is not None)
    name = f"{letter}{reading}({','.join(given)})"
    if letter == "i":
        names = [*deck.parts, *(other.name for other in deck.foreign)]
        known = [name for name in names if name[0] in "vlehb"]
        flattened = f"{given[0].rpartition('.')[2][:1]}.{given[0]}"
        given = [flattened if flattened in known else given[0]]
    else:
        dialect = deck.translation.dialect.name
        known = [*nodes, GROUND]
        given = [GROUND if node == "gnd" else node_name(node, dialect) for node in given]
        given = [with_sheet(node, nodes) for node in given]
    for word in given:
        if word not in known:
            near = difflib.get_close_matches(word, known[:5000], 4, 0.4) or known[:4]
            what = "node" if letter == "v" else "voltage source or inductor"
            hint = f" Did you mean {' or '.join(near)}?" if near else ""
            raise InputError(f"probe {name}: {deck.file.path} has no {what} {word}.{hint}")
    ends = (nodes.get(word, word) for word in given)
    return Probe(name, Current(*given) if letter == "i" else Voltage(*ends), reading)


def _traces(deck: Deck, nodes: Mapping[str, str]) -> list[Probe]:
    """Return those traces of a KiCad workbook that are probes, and account for the others."""
    probes, others = [], []
    for trace in deck.file.traces:
        try:
            probes.append(_parse(trace, deck, nodes))
        except InputError:
            others.append(trace[:40])
    assume(f"These traces of the workbook are no probes here: {listed(others)}." * bool(others))
    return probes


def pads_named(deck: Deck, asked: Sequence[str]) -> list[str]:
    """Return the words such as r1.2 in the probes and the deck's commands that are no nodes."""
    texts = [text if "(" in text else f"v({text})" for text in asked]
    texts += [statement.rest for statement in deck.commands]
    probes = (found for text in texts for found in _PROBE.finditer(without_markup(text).lower()))
    words = dict.fromkeys(
        word for found in probes if found[1] == "v" for word in found.groups()[2:]
    )
    nodes = set(deck.nodes)
    return [word for word in words if word and "." in word and word not in nodes]


def choose_probes(
    deck: Deck, asked: Sequence[str], pads: Mapping[str, str] = {}
) -> tuple[list[Probe], list[str]]:
    """Return the probes asked for, printed or traced, or else the top-level nodes; and any note.

    `pads` has the node for each name of a board's pad.
    """
    own = deck.nodes
    nodes = dict(zip(own, own, strict=True)) | dict(pads)
    if len(asked) > MAX_PROBES:
        raise InputError(f"{len(asked):,} probes were asked for, and the limit is {MAX_PROBES}.")
    probes = [_parse(text, deck, nodes) for text in asked]
    for statement in [] if asked else deck.commands:
        if statement.keyword.lstrip(".") in ("print", "plot", "probe", "save"):
            for found in _PROBE.finditer(without_markup(statement.rest).lower()):
                try:
                    probes += [] if "*" in found[0] else [_parse(found[0], deck, nodes)]
                except InputError as error:
                    statement.warn(str(error))
    probes = probes or _traces(deck, nodes)
    made = deck.translation.new_nodes | {*filter(is_unconnected, nodes)}
    outer = [n for n in own if not re.match(r"x[^.]*\.", n) and n not in made] or own
    probes = list(dict.fromkeys(probes or (Probe(f"v({node})", Voltage(node)) for node in outer)))
    if not probes:
        raise InputError(
            f"{deck.file.path}: there is no circuit here. The first line is the title."
        )
    if asked or len(probes) <= MOST_BY_DEFAULT:
        return probes, []
    note = f"These are the first {MOST_BY_DEFAULT} of {len(probes):,} probes; choose with --probe."
    return probes[:MOST_BY_DEFAULT], [note]
