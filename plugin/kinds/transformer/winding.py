"""A winding, as it was measured or as it is built."""

import math
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.formats.touchstone.reader import read_touchstone
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.lines import matrices
from modalspice.models.transformers import wires as wire
from modalspice.models.transformers.core import Core
from modalspice.models.transformers.extraction import Impedances, Strays, fitted_strays
from modalspice.models.transformers.spread import MAX_HARMONICS, Spread
from modalspice.models.transformers.transformer import Coil
from modalspice.models.transformers.unequal import UnequalWinding, shared_leakage, tap_factor
from modalspice.models.transformers.winding import MAX_WIRES, Winding, require_physical
from modalspice.models.words import engineering
from modalspice.spec.core import CoreSpec
from modalspice.spec.forms import NAME, Form, as_typed, form_of, takes
from modalspice.spec.materials import gauge_diameter
from modalspice.spec.schema import (
    FileName,
    KeyTable,
    entries,
    list_of,
    matrix_in,
    measured_in,
    one_of,
    positive,
    positives,
    quantity_within,
    whole,
    within,
)

_UNEQUAL = 1.5  # the ratio of two wires' inductances from which their turns differ
_BUILT = ("impedance", "insulation", "permittivity", "velocity_factor")
_USUAL_COUPLING = 0.998
_LARGE_MISFIT = 0.15
_THIN = 0.05  # of a ring's inner diameter: the wire, where none is given


@takes(as_typed("m"))
def wire_diameter(value: object) -> float:
    """Read a length, or a gauge such as "24 AWG"."""
    if "awg" in str(value).lower():
        return gauge_diameter(value)
    with about(f'{str(value)[:30]!r} is not a size such as "0.5 mm" or "26 AWG"'):
        return quantity_within(value, "m", 1e-6, 0.05)


def _sweep(path: Path) -> Impedances:
    network = read_touchstone(path).network
    kept = (network.f > 0) & (network.s[:, 0, 0] != 1)
    if kept.sum() < 10:
        raise InputError(f"{path}: give a sweep of ten frequencies or more.")
    if network.nports > 1:
        assume(f"Of {path.name}, only S11 is used.")
    reflection = network.s[kept, 0, 0]
    return Impedances(
        network.f[kept], network.z0[kept, 0].real * (1 + reflection) / (1 - reflection)
    )


@takes(NAME.listed(2, 3))
def _node_names(value: object) -> list[str]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise InputError("write a wire as [near, far], or as [near, tap, far].")
    return [str(node).strip().lower() for node in value]


@takes(form_of(matrix_in("H").func))
def _inductances(value: object) -> object:
    """Read a matrix, or a plain list of each wire's own inductance as its diagonal."""
    if isinstance(value, list) and not any(isinstance(row, list) for row in value):
        return np.diag(entries(lambda entry: quantity(entry, "H"), MAX_WIRES, value)).tolist()
    return value


@takes(Form("", (1e-3, 1e4)).or_listed(MAX_WIRES))
def _turns(value: object) -> float | tuple[float, ...]:
    """Read the turns of all wires, or a list with those of each."""
    each = entries(lambda entry: quantity_within(entry, "", 1e-3, 1e4), MAX_WIRES, value)
    return tuple(each) if len(each) > 1 else sum(each)


class WindingSpec(KeyTable):
    wires: Annotated[int | None, whole(2, MAX_WIRES)] = None
    """The number of wires, for topology = "bare". The default is 2, unless a list tells it."""
    ends: Annotated[list[list[str]] | None, list_of(_node_names, MAX_WIRES)] = None
    """For free wiring: each wire's nodes, as [near, far] or [near, tap, far]. "open" is an end that
    joins nothing."""
    type: Annotated[str, one_of("twisted", "coaxial", coax="coaxial", bifilar="twisted")] = (
        "twisted"
    )
    """Whether the wires lie side by side, or are a coaxial cable with its inner conductor first."""
    model: Annotated[str | None, one_of("line", "main_mode")] = None
    """Whether the winding is a transmission line, or Kunieda's lumped main mode. The default is a
    line, unless the turns are unequal."""
    harmonics: Annotated[list[float] | None, list_of(within("", 0, 100), MAX_HARMONICS)] = None
    """The factors of the higher modes that are added to the main mode. The default is none, or [1]
    on a rod."""
    core: CoreSpec | None = None
    """This winding's own core, in place of the spec's [core]."""

    capacitance: Annotated[list[list[float]] | None, matrix_in("F")] = None
    """The measured capacitance between two wires, or a matrix of the positive values between each
    two."""
    balanced_inductance: Annotated[float | None, measured_in("H")] = None
    """The measured inductance out on one wire and back on another."""
    unbalanced_inductance: Annotated[float | None, measured_in("H")] = None
    """The measured inductance of two wires in parallel, in place of `turns` and the core's size."""
    inductance: Annotated[
        list[list[float]] | None, matrix_in("H"), BeforeValidator(_inductances)
    ] = None
    """The wires' inductance matrix, or a list of their own inductances that goes with
    `coupling`."""
    coupling: Annotated[list[float] | None, list_of(measured_in(""), MAX_WIRES**2)] = None
    """The coupling factors for a list of `inductance`: one for all, or k12, k13, …, k23, …."""
    ground_capacitance: Annotated[tuple[float, ...], positives("F", MAX_WIRES)] = ()
    """The capacitance to the reference: one value for each wire, or one for all. A coax has that
    one on its shield."""

    turns: Annotated[float | tuple[float, ...] | None, BeforeValidator(_turns)] = None
    """The number of turns, or for unequal turns a list with those of each wire, such as [3, 21]."""
    length: Annotated[float | None, within("m", 1e-5, 20)] = None
    """The length of the winding's wire."""
    impedance: Annotated[float | None, positive("ohm")] = None
    """The characteristic impedance of the line that the wires make."""
    velocity_factor: Annotated[float, positive("")] = 0.7
    """The velocity on that line, as a share of light's. It goes with `impedance`."""
    insulation: Annotated[float | None, within("m", 1e-7, 0.1)] = None
    """The thickness of the wire's insulation, in place of `impedance`."""
    permittivity: Annotated[float | None, positive("")] = None
    """The insulation's relative permittivity. The default is 3.5, or 2.1 for a coax."""

    wire: Annotated[float | None, BeforeValidator(wire_diameter)] = None
    """The wire's diameter, or a gauge such as "26 AWG". Without it, the copper has no skin
    effect."""
    resistance: Annotated[float | None, positive("ohm")] = None
    """Each wire's resistance at DC. By default it follows from `wire` and `length`."""
    self_capacitance: Annotated[float | None, within("F", 0, 1e-6)] = None
    """The capacitance from end to end, with which a choke resonates. By default it is estimated
    from `turns`, `wire` and the core's size."""
    turn_capacitance: Annotated[float | None, within("F", 0, 1e-6)] = None
    """The capacitance between two neighbouring turns, in place of `self_capacitance`."""
    leakage_inductance: Annotated[float | None, within("H", 1e-15, 1e3)] = None
    """For unequal turns: the inductance that the first wire or the tap shows with the other side
    shorted."""
    layout: Annotated[str, one_of("spread", "sectors")] = "spread"
    """For unequal turns on a ring: whether each winding goes all around it, or they lie one after
    another. The default is spread, or sectors for an autotransformer."""
    open: FileName | None = None
    """For unequal turns: a Touchstone file of the first wire or the tap, with the other side
    open."""
    short: FileName | None = None
    """For unequal turns: a Touchstone file of the first wire or the tap, with the other side
    shorted."""

    @property
    def count(self) -> int | None:
        """The number of wires, if a key tells it."""
        lists = self.ends, self.inductance, self.each_turns
        return self.wires or next((len(entry) for entry in lists if entry), None)

    @property
    def each_turns(self) -> tuple[float, ...]:
        """The turns of each wire, if they are listed."""
        return self.turns if isinstance(self.turns, tuple) else ()

    @property
    def has_unequal_turns(self) -> bool:
        own = np.diag(self.inductance or [[1.0]])
        return bool(self.each_turns or own.max() > _UNEQUAL * own.min())

    def _between(self) -> tuple[float, float]:
        """Return the inductance and the capacitance between two wires."""
        if self.balanced_inductance is not None or self.capacitance is not None:
            self.refuse("to a winding that was measured", *_BUILT)
            if self.balanced_inductance is None or len(self.capacitance or ()) != 1:
                raise InputError("give both balanced_inductance and one capacitance.")
            return self.balanced_inductance, _single(self.capacitance)
        if self.length and self.impedance:
            self.refuse("beside impedance", "insulation", "permittivity")
            self.if_missing("velocity_factor", "The winding's velocity factor is 0.7")
            factor = require_range("velocity_factor", self.velocity_factor, 0.01, 1)
            return wire.line_totals(self.impedance, factor, self.length)
        if not (self.length and self.wire and self.insulation):
            raise InputError(
                "give capacitance and balanced_inductance; or length with impedance; or length "
                "with wire and insulation."
            )
        self.refuse("beside insulation", "velocity_factor")
        coaxial = self.type == "coaxial"
        ratio = 1 + 2 * require_range(
            "insulation over wire", self.insulation / self.wire, 1e-3, 100
        )
        permittivity = require_range(
            "permittivity", self.permittivity or (2.1 if coaxial else 3.5), 1, 100
        )
        self.if_missing("permittivity", f"The insulation's εr is {permittivity:g}")
        henries, farads = (wire.filled_coax if coaxial else wire.coated_pair)(ratio, permittivity)
        return henries * self.length, farads * self.length

    def _unbalanced(self, factor: float | None, turns: float | None) -> float:
        if self.unbalanced_inductance is not None:
            if factor is not None or self.turns:
                raise InputError(
                    "unbalanced_inductance says the same as turns and the core's size. Keep one."
                )
            return self.unbalanced_inductance
        if factor is None or not turns:
            raise InputError("give unbalanced_inductance, or turns and a core with al or a size.")
        return factor * turns**2

    def _equal_wires(
        self, count: int, factor: float | None, turns: float | None
    ) -> tuple[Real, Real]:
        self.refuse("without inductance", "coupling")
        if count > 2 and self.type != "coaxial":
            assume(f"Each two of the {count} wires have the values of one pair.")
        (balanced, capacitance), unbalanced = self._between(), self._unbalanced(factor, turns)
        return wire.equal_wires(count, capacitance, balanced, unbalanced, self.type == "coaxial")

    def _matrices(self) -> tuple[Real, Real]:
        others = "balanced_inductance", "unbalanced_inductance", "turns", "type", *_BUILT
        self.refuse("beside inductance", *others)
        inductance = matrices.symmetric("inductance", self.inductance or [])
        n = len(inductance)
        if not np.triu(inductance, 1).any():
            inductance = wire.coupled(np.diag(inductance), self.coupling or [])
        else:
            self.refuse("to a full inductance matrix", "coupling")
        require_physical(inductance)
        if len(self.capacitance or ()) == 1:
            return inductance, wire.between_all(n, _single(self.capacitance))
        if len(self.capacitance or ()) != n:
            raise InputError(f"capacitance needs one value, or {n} rows of {n}.")
        between = matrices.symmetric("capacitance", self.capacitance or [])
        if between.min() < 0 or np.diag(between).any():
            raise InputError(
                "capacitance holds positive values between wires, and 0 on its diagonal."
            )
        return inductance, np.diag(between.sum(axis=1)) - between

    def _spread(self, rod: bool) -> Spread | None:
        if self.model == "line":
            self.refuse("to the line model", "harmonics")
        if self.harmonics is not None:
            return Spread(tuple(self.harmonics), rod)
        # Wires of unequal turns do not lie side by side, so they are no line unless one says so.
        lumped = self.model == "main_mode" or (self.model is None and self.has_unequal_turns)
        return Spread((1.0,) * rod, rod) if lumped else None

    def _copper(self, length: float | None, remedy: str) -> tuple[float, float]:
        """Return the resistance at DC, and Rs, of the first wire alone."""
        if self.wire is None:
            if not self.open:
                lacking = "skin effect" if self.resistance else "loss"
                self.if_missing("wire", f"The winding's copper has no {lacking}")
            return self.resistance or 0.0, 0.0
        if not length:
            raise InputError(f"wire needs a length too, {remedy}.")
        if self.type == "coaxial":
            self.if_missing("resistance", "The shield has the DC resistance of its inner wire")
        at_dc, skin = wire.copper_loss(self.wire, length)
        return self.resistance or at_dc, skin

    def _end_to_end(self, turns: float | None, core: Core) -> float:
        """Return the capacitance across a winding: as given, or estimated from its wire."""
        if self.self_capacitance is not None:
            self.refuse("beside self_capacitance", "turn_capacitance")
            return self.self_capacitance
        if self.turn_capacitance is not None:
            if not turns or turns < 2:
                raise InputError("turn_capacitance needs two turns or more. Give turns.")
            return self.turn_capacitance / (turns - 1)
        if not (core.ring and turns and self.wire):
            self.if_missing("self_capacitance", "The winding has no capacitance from end to end")
            return 0.0
        farads = core.ring.self_capacitance(turns, self.wire)
        estimate = f"The winding's own capacitance is estimated as {engineering(farads, 'F', 2)}"
        self.if_missing("self_capacitance", estimate)
        return farads

    def _lines(self, count: int, turns: float | None, core: Core, rod: bool) -> Coil:
        """Return wires that lie side by side, or that are given by their matrices."""
        unequal = "leakage_inductance", "layout", "open", "short"
        self.refuse("unless turns is a list, such as [3, 21]", *unequal)
        if self.inductance is None:
            inductance, capacitance = self._equal_wires(count, core.factor, turns)
        else:
            inductance, capacitance = self._matrices()
            if core.factor or (self.has_unequal_turns and (core != Core() or self.wire)):
                raise InputError(
                    "with inductance, the core's size is given already, and only wires of equal "
                    "turns take losses. Remove the core's keys, or list the turns of each wire."
                )
        resistance, skin = self._copper(self.length, "for the copper's loss")
        if skin and self.length:
            skin *= wire.crowding(inductance, self.length, self.type == "coaxial")
        winding = Winding(
            L=inductance,
            C=capacitance,
            skin=skin,
            permeability=core.law,
            spread=self._spread(rod),
            self_capacitance=self._end_to_end(turns, core),
        )
        return Coil(winding, resistance, turns_area=core.area and turns and core.area * turns)

    def _measured(self, core: Core, folder: Path) -> Strays:
        strays = "leakage_inductance", "layout", "self_capacitance", "turn_capacitance"
        self.refuse("to a winding with open and short, which set it", *strays)
        if not (self.open and self.short):
            raise InputError(
                "give both open and short: the input with the output open, and shorted."
            )
        opened, shorted = _sweep(folder / self.open), _sweep(folder / self.short)
        law = core.law if any(math.isfinite(cell.rate) for cell in core.law.cells) else None
        found = fitted_strays(opened, shorted, law)
        if found.misfit > _LARGE_MISFIT:
            warn(
                f"the model is {found.misfit:.0%} from open and short, as an rms error. Check the "
                "core's material, and that the sweeps end below the wire's own quarter wave."
            )
        return found

    def _leakage(self, turns: Real, core: Core, tapped: bool) -> Real:
        if self.leakage_inductance:
            self.refuse("beside leakage_inductance", "layout")
            return shared_leakage(turns, self.leakage_inductance * tap_factor(turns, tapped))
        if core.ring and core.ring.count == 1:
            in_sectors = self.layout == "sectors" or (
                tapped and "layout" not in self.model_fields_set
            )
            spread = "one after another" if in_sectors else "each all around the ring"
            self.if_missing("leakage_inductance", f"The leakage is that of windings {spread}")
            return core.ring.leakage(turns, self.wire or _THIN * core.ring.inner, in_sectors)
        self.refuse("without the size of a toroid or bead", "layout")
        warn(
            f"nothing tells the winding's leakage, so its coupling is taken as {_USUAL_COUPLING}. "
            "Give leakage_inductance, or open and short."
        )
        return shared_leakage(turns, (1 - _USUAL_COUPLING**2) * (core.factor or 0) * turns[0] ** 2)

    def _coils(self, turns: Real, core: Core, tapped: bool, folder: Path) -> Coil:
        """Return wires of unequal turns. A `tapped` pair is listed by its tap and its whole."""
        lines = "type", "model", "harmonics", "inductance", "coupling", *_BUILT
        self.refuse("to a list of turns", *lines, "balanced_inductance", "unbalanced_inductance")
        if tapped:
            turns = np.array([turns.min(), np.ptp(turns)])
            if not turns[1]:
                raise InputError("turns: the tap is at the end. Give the turns of each side.")
        require_range("The most turns over the fewest", turns.max() / turns.min(), 1, 1e4)
        ratios, full = turns / turns[0], float(turns.sum() if tapped else turns.max())
        around = turns[0] * core.ring.turn_length(self.wire or 0) if core.ring else None
        ohms, own = self._copper(self.length or around, "or the core's size, for its loss")
        skin, misfit = own * ratios, None
        if self.open or self.short:
            found, more = self._measured(core, folder), tap_factor(turns, tapped)
            core = replace(core, factor=found.inductance / turns[0] ** 2, law=found.permeability)
            leakage = shared_leakage(turns, more * found.leakage)
            skin = more * found.skin / 2 * ratios**2
            farads, misfit = found.capacitance * (turns[0] / full) ** 2, found.misfit
        elif core.factor is None:
            raise InputError("unequal turns need a core with al or a size, or open and short.")
        else:
            leakage, farads = self._leakage(turns, core, tapped), self._end_to_end(full, core)
        winding = UnequalWinding(
            turns=turns, factor=core.factor or 0, leakage=leakage, skin=skin, permeability=core.law
        )
        n, longest = len(turns), int(turns.argmax())
        bridges = [(1, 2, farads) if tapped else (longest, longest + n, farads)]
        if self.capacitance is not None:
            if len(self.capacitance) != 1:
                raise InputError("capacitance needs one value, which holds between each two wires.")
            half, pairs = _single(self.capacitance) / 2, combinations(range(n), 2)
            bridges += [(i + end, j + end, half) for i, j in pairs for end in (0, n)]
        area = core.area and core.area * float(turns[0])
        return Coil(winding, tuple((ohms * ratios).tolist()), (), tuple(bridges), area, misfit)

    def to_coil(
        self, count: int, shared: CoreSpec | None, folder: Path, fmax: float | None, tapped: bool
    ) -> Coil:
        """Return `count` wires on this winding's own core, or else on one like `shared`."""
        for stated in (self.wires, len(self.inductance or ()), len(self.each_turns)):
            if stated and stated != count:
                raise InputError(f"there are {stated} wires, but the wiring has {count}.")
        keys = self.core or shared
        with about("core"):
            core = keys.to_core(folder, fmax) if keys else Core()
        turns = given = np.atleast_1d(self.turns or 0.0)
        if self.turns and keys and keys.shape in ("toroid", "bead"):
            turns = np.maximum(np.floor(turns + 0.5), 1)  # a pass through the hole is a whole turn
        if (turns != given).any():
            whole_turns = ", ".join(f"{count:g}" for count in turns)
            assume(f"Each pass through the hole is a whole turn, which makes {whole_turns}.")
        if self.each_turns:
            coil = self._coils(turns, core, tapped, folder)
        else:
            coil = self._lines(count, turns.item(), core, keys is not None and keys.shape == "rod")
        if not (self.open or (keys and (keys.table or keys.relaxation))):
            assume("The core has no loss, since no table or relaxation is given.")
        if len(self.ground_capacitance) not in (0, 1, count):
            raise InputError(f"ground_capacitance needs one value, or {count}.")
        to_ground = self.ground_capacitance
        if len(to_ground) == 1:  # a shield screens its inner wire
            to_ground = (0.0, *to_ground) if self.type == "coaxial" else to_ground * count
        return replace(coil, to_ground=to_ground)


def _single(given: list[list[float]] | None) -> float:
    return require_range("capacitance", (given or [[0]])[0][0], 1e-18, 1e-3, "F")
