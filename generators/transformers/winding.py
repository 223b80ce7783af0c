"""A winding as an ideal transformer to its core's cells, and what lies between its wires.

That is a line, or for unequal turns each wire's leakage and skin effect.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from modalspice.generators.circuits.design import circuit_subcircuit
from modalspice.generators.circuits.netlist import flat_subcircuit
from modalspice.generators.lines.forms import line_subcircuit
from modalspice.generators.lines.lumped.design import lumped_form
from modalspice.generators.lines.target import Target
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.transformers.spread import SpreadLine, spread_branches
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component, Part, Placed, Source
from modalspice.models.fitting.cells import NO_CELLS, fit_cells
from modalspice.models.lines.line import Line
from modalspice.models.materials.conductor import skin_effect
from modalspice.models.model import Model
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.transformers.unequal import UnequalWinding
from modalspice.models.transformers.winding import Winding

_SKIN_SHARE = 0.02  # of the skin effect's own size, by which its cells may err


def transformer_subcircuit(transformer: Transformer, form: str) -> Subcircuit:
    def generate(winding: Model) -> Subcircuit:
        if isinstance(winding, UnequalWinding):
            return flat_subcircuit(_as_circuit(winding, _unequal_parts(winding)), generate)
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


def _strays(winding: UnequalWinding, inner: list[str]) -> Iterator[Component]:
    """Yield each wire's leakage and skin effect, from its near pin to its node in `inner`."""
    henries, cells = winding.leakage.copy(), NO_CELLS
    if winding.skin.any():
        s = 2j * math.pi * winding.band * np.geomspace(1e-5, 1, 60)
        law, share = skin_effect(s), min(_SKIN_SHARE, 4 * winding.tolerance)
        cells, slope = fit_cells(law, s, share * np.abs(law))
        henries += np.diag(slope * winding.skin)
    for k, (node, skin) in enumerate(zip(winding.pins, winding.skin.tolist(), strict=False)):
        for j, (rate, ohms) in enumerate(np.c_[cells.rates, skin * cells.gains].tolist()):
            across, node = (node, f"skin {k} {j}"), f"skin {k} {j}"
            yield Part("R", f"{node} R", across, ohms)
            yield Part("L", f"{node} L", across, ohms / rate)
        yield Part("L", f"leakage {k}", (node, inner[k]), float(henries[k, k]))
    for i, j in combinations(range(winding.wires), 2):
        if coupling := float(henries[i, j] / math.sqrt(henries[i, i] * henries[j, j])):
            yield Part("K", f"leakage {i} {j}", (), coupling, (f"leakage {i}", f"leakage {j}"))


def _unequal_parts(winding: UnequalWinding) -> Iterator[Component]:
    """Each wire gets its share of the core's voltage, and gives the core that of its current."""
    inner = [f"inner {k}" for k in range(winding.wires)]
    yield from _strays(winding, inner)
    yield from winding.permeability.parts(winding.core_inductance, "cell", "core", "ref")
    for k, ratio in enumerate((winding.turns / winding.turns[0]).tolist()):
        yield Source("V", f"meter {k}", (inner[k], f"turns {k}"))
        far = winding.pins[winding.wires + k]
        yield Part("E", f"turns {k}", (f"turns {k}", far, "core", "ref"), ratio)
        yield Part("F", f"flux {k}", ("ref", "core"), ratio, (f"meter {k}",))
