"""A winding as a line between its wires, and an ideal transformer to its core."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from modalspice.generators.circuits.design import circuit_subcircuit
from modalspice.generators.circuits.netlist import flat_subcircuit
from modalspice.generators.lines.forms import line_subcircuit
from modalspice.generators.lines.lumped.design import lumped_form
from modalspice.generators.lines.target import Target
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.transformers.spread import SpreadLine, spread_branches
from modalspice.generators.transformers.unequal import unequal_parts
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component, Part, Placed, Source
from modalspice.models.lines.line import Line
from modalspice.models.model import Model
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.transformers.unequal import UnequalWinding
from modalspice.models.transformers.winding import Winding


def transformer_subcircuit(transformer: Transformer, form: str) -> Subcircuit:
    def generate(winding: Model) -> Subcircuit:
        if isinstance(winding, UnequalWinding):
            return flat_subcircuit(_as_circuit(winding, unequal_parts(winding)), generate)
        assert isinstance(winding, Winding)
        return _winding_subcircuit(winding, form)

    return circuit_subcircuit(transformer, form, generate)


def _as_circuit(winding: Model, parts: Iterable[Component]) -> Circuit:
    return Circuit(
        parts=tuple(parts), terminals=winding.groups, fmax=winding.fmax, tolerance=winding.tolerance
    )


def _between_wires(winding: Winding) -> Line:
    """Return the line between the wires of one piece, with the last as its reference."""
    n, pieces = winding.wires, winding.pieces
    loops = np.vstack([np.eye(n - 1), -np.ones(n - 1)])
    keys: dict[str, Any] = {
        "L": loops.T @ winding.L @ loops / pieces,
        "C": winding.C[:-1, :-1] / pieces,
        "Rs": winding.skin / (2 * pieces) * loops.T @ loops,
    }
    keys |= {key: getattr(winding, key) for key in ("name", "fmax", "tolerance", "z0")}
    if winding.spread is None:
        return Line(length=1.0, **keys)
    return SpreadLine(length=1.0, spread=winding.spread, **keys)


def _to_core(
    name: str, wires: Sequence[tuple[str, str]], shares: Sequence[float]
) -> Iterator[Component]:
    """Join the core to the wires' weighted mean voltage. Each takes its share of the current."""
    node = "ref"
    for k, (wire, share) in enumerate(zip(wires, shares, strict=True)):
        if abs(share) > 1e-12:
            yield Part("E", f"{name} E{k}", (f"{name} {k}", node, *wire), share)
            yield Part("F", f"{name} F{k}", wire, share, (name,))
            node = f"{name} {k}"
    yield Source("V", name, (node, "core"))


def _winding_subcircuit(winding: Winding, form: str) -> Subcircuit:
    line, n = _between_wires(winding), winding.wires
    if isinstance(line, SpreadLine):  # it has no delay to model
        made = lumped_form(line, Target(line), fixed=spread_branches(line.spread))
    else:
        made = line_subcircuit(line, form)
    inductance, shares = winding.common
    parts: list[Component] = [
        *winding.permeability.parts(inductance / winding.pieces**2, "cell", "core", "ref")
    ]
    for piece in range(winding.pieces):
        near, far = (winding.pins[n * k : n * k + n] for k in (piece, winding.pieces + piece))
        parts.append(Placed(f"line {piece}", (*near, *far), line))
        parts += _to_core(f"piece {piece}", list(zip(near, far, strict=True)), shares.tolist())
    if farads := winding.self_capacitance * winding.pieces**2:
        parts.append(Part("C", "end to end", ("core", "ref"), farads))
    return flat_subcircuit(_as_circuit(winding, parts), lambda _: made)
