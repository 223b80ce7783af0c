"""The spec of a transformer: its windings, and how they are wired."""

import difflib
import math
import re
from collections import Counter
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.kinds.transformer.winding import WindingSpec
from modalspice.models.account import assume
from modalspice.models.circuits.parts import GROUND
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.transformers import topologies
from modalspice.models.transformers.performance import core_stress, stated_frequency
from modalspice.models.transformers.topologies import Topology
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.transformers.winding import MAX_WIRES
from modalspice.models.waves import from_decibels
from modalspice.models.words import engineering
from modalspice.spec.core import CoreSpec
from modalspice.spec.forms import NAME, as_typed, takes
from modalspice.spec.materials import tables
from modalspice.spec.pins import pin_groups, pin_names
from modalspice.spec.schema import Context, Spec, list_of, one_of, positive, unknown_key, whole

MAX_WINDINGS = 16
OPEN = "open"
_PREFIXES = {"k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6}

_FIXED = {topology.name: topology for topology in topologies.FIXED}
_BY_TURNS = {"conventional": topologies.conventional, "autotransformer": topologies.autotransformer}
_NAMES = one_of(
    "bare", *_FIXED, *_BY_TURNS, "hybrid_n_1_1", "free", balun_1_1="balun", ruthroff="ruthroff_1_4"
)


def _require_joined(ends: list[list[list[str]]], pins: list[str]) -> None:
    uses = Counter(node for winding in ends for wire in winding for node in wire)
    for node, count in uses.items():
        if count == 1 and node not in (*pins, OPEN):
            near = difflib.get_close_matches(node, [n for n in (*pins, *uses) if n != node], 1, 0.5)
            raise InputError(
                f"winding.ends: nothing else joins {node[:40]!r}. "
                + (f"Did you mean {near[0]}? " if near else "")
                + f'Add it to pins, or write "{OPEN}" for an end that is left open.'
            )
    for pin in pins[:-1]:
        if pin not in uses:
            raise InputError(f"pins: no wire ends at {pin[:40]!r}. Check the spelling.")


@takes(as_typed("W"))
def _watts(value: object) -> float:
    """Read watts, as in 100, "1.5 kW" or "50 dBm"."""
    found = re.fullmatch(r"(.*?)\s*(dBm|[kmuµ]?W)\s*", str(value))
    number, unit = quantity(found[1] if found else value, ""), found[2] if found else "W"
    if unit == "dBm":
        number, unit = from_decibels(min(number, 200)) ** 2, "mW"
    return require_range("it", number * _PREFIXES[unit[:-1]], 1e-12, 1e8, "W")


@takes(NAME)
def _pin(value: object) -> str:
    return str(value).strip().lower()


def _with_peak_flux(model: Transformer) -> Transformer:
    assert model.power
    at = stated_frequency(model)
    teslas = float(np.nan_to_num(core_stress(model, model.power, np.array([at]))[0]).max())
    if teslas > model.saturation:
        warn(
            f"at {engineering(model.power, 'W')} and {engineering(at, 'Hz')} the flux density "
            f"peaks at {engineering(teslas, 'T')}, and the core saturates at "
            f"{engineering(model.saturation, 'T')}. The model is linear, so it does not hold "
            "there. Add turns, or use a larger core."
        )
    assume(f"The flux density is judged at {engineering(at, 'Hz')}." * bool(teslas))
    return replace(model, peak_flux=teslas)


class TransformerSpec(Spec):
    topology: Annotated[str, _NAMES]
    """How the windings are wired. With "free", `pins` and each winding's `ends` say it."""
    winding: Annotated[list[WindingSpec], tables(MAX_WINDINGS)]
    """The wires on one core: as measured, by their line, by their wire, by their turns, or by
    matrices. Only free wiring takes several."""
    balun: WindingSpec | None = None
    """The balun's winding, for topology = "hybrid_with_balun". It has the keys of a [winding]."""
    core: CoreSpec | None = None
    """The core of each winding that has none of its own."""
    ratio: Annotated[int | None, whole(1, MAX_WIRES - 2)] = None
    """The turns ratio N, for topology = "hybrid_n_1_1"."""
    pins: Annotated[list[list[str]] | None, BeforeValidator(pin_groups)] = None
    """For free wiring: the nodes that are pins, with the input first and the reference last."""
    balanced: Annotated[list[str] | None, list_of(_pin, 2)] = None
    """For free wiring: the two pins that count as one balanced output in the results."""
    loads: dict[str, Annotated[float, positive("ohm")]] | None = None
    """Each pin's intended load, as in { out = "200 ohm" }, for the results alone. By default the
    topology and `z0` set them."""
    at: Annotated[float | None, positive("Hz")] = None
    """The frequency at which the results are stated. The default is the middle of the band."""
    power: Annotated[float | None, BeforeValidator(_watts)] = None
    """The power available at the input, such as "100 W" or "50 dBm", for the flux density and the
    core's loss."""

    def _free(self) -> Topology:
        if not self.pins or len(self.pins) > 1 or not all(w.ends for w in self.winding):
            raise InputError("free wiring needs one list of pins, and ends in each winding.")
        (pins,) = self.pins
        if len(pins) < 3:
            raise InputError("pins: list an input, an output or more, and last the reference.")
        if OPEN in pins:
            raise InputError(f"pins: {OPEN} stands for an unused end. Choose another name.")
        grounds = dict.fromkeys((GROUND, "gnd"), pins[-1])
        ends = [[[grounds.get(n, n) for n in wire] for wire in w.ends or ()] for w in self.winding]
        _require_joined(ends, pins)
        names = pin_names(pins)

        def named(node: str, *place: int) -> str:
            if node == OPEN:
                return "open-" + "-".join(str(k + 1) for k in place)
            return names.get(node, f"{node} inside")

        windings = tuple(
            tuple(tuple(named(n, i, j, k) for k, n in enumerate(wire)) for j, wire in enumerate(w))
            for i, w in enumerate(ends)
        )
        *driven, reference = names.values()
        topology = Topology("free", dict.fromkeys(driven, 1), windings, reference)
        if self.balanced is None:
            return topology
        if len(set(self.balanced) & set(pins[1:-1])) != 2:
            raise InputError("balanced: name two pins, other than the first and the last.")
        plus, minus = (names[pin] for pin in self.balanced)
        return replace(topology, opposite=(plus, minus), balanced=True)

    def _unequal_hybrid(self) -> Topology:
        winding = self.winding[0]
        if len(turns := winding.each_turns) == 3:
            self.refuse("beside a list of turns", "ratio")
            return topologies.hybrid(self.topology, turns[0] / turns[1])
        if winding.inductance and len(winding.inductance) == 3:
            self.refuse("beside inductance", "ratio")
            first, second = (abs(winding.inductance[k][k]) + 1e-30 for k in (0, 1))
            return topologies.hybrid(self.topology, math.sqrt(first / second))
        if self.ratio is None:
            raise InputError("ratio is missing. Give N, or the three wires' inductance.")
        return topologies.hybrid(self.topology, self.ratio, self.ratio)

    def _wiring(self) -> tuple[Topology, list[WindingSpec]]:
        reason = f"to the {self.topology} topology"
        self.refuse(reason, *["balun"] * (self.topology != "hybrid_with_balun"))
        self.refuse(reason, *["ratio"] * (self.topology != "hybrid_n_1_1"))
        if self.topology == "free":
            return self._free(), self.winding
        self.refuse(reason, "pins", "balanced")
        if len(self.winding) != 1 or self.winding[0].ends:
            raise InputError('give one [winding] without ends, or set topology = "free".')
        if self.topology == "bare":
            return topologies.bare(self.winding[0].count or 2), self.winding
        if self.topology in _BY_TURNS:
            if len(turns := self.winding[0].each_turns) != 2:
                raise InputError("winding.turns: give the input's and the output's, as in [3, 21].")
            return _BY_TURNS[self.topology](turns[1] / turns[0]), self.winding
        topology = _FIXED.get(self.topology) or self._unequal_hybrid()
        if self.topology != "hybrid_with_balun":
            return topology, self.winding * len(topology.windings)
        if self.balun is None:
            raise InputError("balun is missing. Add that table, with the keys of a [winding].")
        return topology, [*self.winding, self.balun]

    def to_model(self, setting: Context) -> Transformer:
        topology, specs = self._wiring()
        coils, tapped = {}, self.topology == "autotransformer"
        for k, (spec, wires) in enumerate(zip(specs, topology.windings, strict=True), 1):
            label = (
                "balun" if spec is self.balun else "winding" + f"[{k}]" * (len(self.winding) > 1)
            )
            with about(label):
                if not 2 <= len(wires) <= MAX_WIRES:
                    raise InputError(f"a winding has 2 to {MAX_WIRES} wires, and not {len(wires)}.")
                if spec.has_unequal_turns and max(map(len, wires)) > 2:
                    raise InputError(
                        "only wires of equal turns take a tap. Join equal ones in series."
                    )
                if id(spec) not in coils:
                    keys = self.core, setting.path.parent, self.fmax
                    coils[id(spec)] = spec.to_coil(len(wires), *keys, tapped)
        if (self.at or 0) > (self.fmax or math.inf):
            warn("at lies above fmax, where the subcircuit does not hold. Raise fmax.")
        loads = dict(topology.loads)
        for pin, ohms in (self.loads or {}).items():
            if pin.lower() not in loads:
                raise InputError(f"loads: {unknown_key(pin, list(loads))}")
            loads[pin.lower()] = ohms / (self.z0 or 1)
        cores = [*filter(None, (spec.core or self.core for spec in specs))]
        for core in cores if self.power else ():
            core.if_missing("saturation", "The core saturates at 0.3 T")
        assume("The core is linear: it neither saturates nor warms up." * bool(cores))
        model = Transformer.wound(
            replace(topology, loads=loads),
            [coils[id(s)] for s in specs],
            at=self.at,
            power=self.power,
            saturation=min((core.saturation for core in cores), default=math.inf),
            **self.settings(),
        )
        return _with_peak_flux(model) if self.power else model
