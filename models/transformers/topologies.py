"""The named ways to wire windings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

Wire = tuple[str, ...]
"""The nodes of a wire: its near end, perhaps its centre tap, and its far end."""

Pair = tuple[str, str]


@dataclass(frozen=True)
class Topology:
    """A wiring. `loads` has the intended load of each pin over z0, starting with the input.

    `opposite` are two pins that should carry equal and opposite signals. If they are `balanced`,
    they are one output. `best_load` and `pole` are Kunieda's design values for the first
    winding, as multiples of √(Lb/C) and 1/√(Lb·C).
    """

    name: str
    loads: Mapping[str, float]
    windings: tuple[tuple[Wire, ...], ...]
    reference: str = "ref"
    opposite: Pair | None = None
    balanced: bool = False
    isolated: tuple[Pair, ...] = ()
    best_load: float | None = None
    pole: float | None = None

    @property
    def pins(self) -> tuple[str, ...]:
        return (*self.loads, self.reference)


def _guanella(name: str, lines: int) -> Topology:
    """Lines in parallel at the input, and in series at the output."""
    stack = ["out_p", *(f"stack{k}" for k in range(1, lines)), "out_n"]
    windings = tuple((("in", stack[k]), ("ref", stack[k + 1])) for k in range(lines))
    loads = {"in": 1, "out_p": lines**2 / 2, "out_n": lines**2 / 2}
    outputs = ("out_p", "out_n")
    return Topology(name, loads, windings, opposite=outputs, balanced=True, best_load=1 / lines)


def hybrid(name: str, ratio: float = 1, in_series: int = 1) -> Topology:
    """A first winding of `ratio` times the turns, made of `in_series` wires. Kunieda's (6-42)."""
    chain = ["p1", *(f"turn{k}" for k in range(1, in_series)), "ref"]
    wires = (*(tuple(chain[k : k + 2]) for k in range(in_series)), ("p2", "p4"), ("p4", "p3"))
    loads = {"p1": ratio**2 / 2, "p2": 1, "p3": 1, "p4": 0.5}
    design = (1.5, math.sqrt(3)) if name == "hybrid" else (None, None)
    isolated = ("p1", "p4"), ("p2", "p3")
    return Topology(name, loads, (wires,), "ref", ("p2", "p3"), False, isolated, *design)


def conventional(ratio: float) -> Topology:
    """Two windings, each from its pin to the reference. The output has `ratio` times the turns."""
    return Topology("conventional", {"in": 1, "out": ratio**2}, ((("in", "ref"), ("out", "ref")),))


def autotransformer(ratio: float) -> Topology:
    """One winding with a tap, as two wires in series. The output has `ratio` times the turns."""
    tap, end = ("in", "out") if ratio > 1 else ("out", "in")
    return Topology("autotransformer", {"in": 1, "out": ratio**2}, (((tap, "ref"), (end, tap)),))


def bare(wires: int) -> Topology:
    ends = tuple((f"near{k}", f"far{k}") for k in range(1, wires + 1))
    return Topology("bare", {wire[end]: 1 for end in (0, 1) for wire in ends}, (ends,))


_HYBRID = hybrid("hybrid")

FIXED = (
    Topology(
        "inverter",
        {"in": 1, "out": 1},
        ((("in", "ref"), ("ref", "out")),),
        best_load=1,
        pole=math.sqrt(12),
    ),
    _guanella("balun", 1),
    _guanella("guanella_1_4", 2),
    _guanella("guanella_1_9", 3),
    Topology("ruthroff_1_4", {"in": 1, "out": 4}, ((("in", "out"), ("ref", "in")),), best_load=0.5),
    _HYBRID,
    Topology(
        "hybrid_with_balun",
        _HYBRID.loads,
        ((("a", "b"), *_HYBRID.windings[0][1:]), (("p1", "a"), ("ref", "b"))),
        opposite=_HYBRID.opposite,
        isolated=_HYBRID.isolated,
        best_load=math.sqrt(3),
        pole=math.sqrt(12),
    ),
)
