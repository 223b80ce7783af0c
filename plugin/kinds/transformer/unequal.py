"""The keys of a winding's strays, and the coil of wires with unequal turns."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator

from modalspice.formats.touchstone.reader import read_touchstone
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.materials.conductor import Conductor
from modalspice.models.transformers.core import Core
from modalspice.models.transformers.extraction import Impedances, Strays, fitted_strays
from modalspice.models.transformers.transformer import Coil
from modalspice.models.transformers.unequal import UnequalWinding, shared_leakage, tap_factor
from modalspice.models.words import engineering
from modalspice.spec.materials import gauge_diameter
from modalspice.spec.schema import FileName, KeyTable, one_of, positive, quantity_within, within

UNEQUAL_KEYS = ("leakage_inductance", "layout", "open", "short")

_USUAL_COUPLING = 0.998
_LARGE_MISFIT = 0.15
_THIN = 0.05  # of a ring's inner diameter: the wire, where none is given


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


class StrayKeys(KeyTable):
    wire: Annotated[float | None, BeforeValidator(wire_diameter)] = None
    resistance: Annotated[float | None, positive("ohm")] = None
    self_capacitance: Annotated[float | None, within("F", 0, 1e-6)] = None
    turn_capacitance: Annotated[float | None, within("F", 0, 1e-6)] = None
    leakage_inductance: Annotated[float | None, within("H", 1e-15, 1e3)] = None
    layout: Annotated[str, one_of("spread", "sectors")] = "spread"
    open: FileName | None = None
    short: FileName | None = None

    def end_to_end(self, turns: float | None, core: Core) -> float:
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

    def assume_no_skin_effect(self) -> None:
        lacking = "skin effect" if self.resistance else "loss"
        self.if_missing("wire", f"The winding's copper has no {lacking}")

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

    def unequal_coil(
        self, turns: Real, length: float | None, core: Core, tapped: bool, folder: Path
    ) -> Coil:
        """`length` is that of the first wire. The two wires of a `tapped` winding are in series."""
        require_range("The most turns over the fewest", turns.max() / turns.min(), 1, 1e4)
        ratios, full = turns / turns[0], float(turns.sum() if tapped else turns.max())
        ohms, skin = (self.resistance or 0) * ratios, 0 * ratios
        if self.wire:
            if not (length or core.ring):
                raise InputError("wire needs a length too, or the core's size, for its loss.")
            first = length or (turns[0] * core.ring.turn_length(self.wire) if core.ring else 0)
            skin = first * ratios * Conductor().skin_resistance / (math.pi * self.wire)
            at_dc = first * Conductor().resistance_of(math.pi * self.wire**2 / 4)
            ohms = (self.resistance or at_dc) * ratios
        elif not self.open:
            self.assume_no_skin_effect()
        misfit = None
        if self.open or self.short:
            found, more = self._measured(core, folder), tap_factor(turns, tapped)
            core = replace(core, factor=found.inductance / turns[0] ** 2, law=found.permeability)
            leakage = shared_leakage(turns, more * found.leakage)
            skin = more * found.skin / 2 * ratios**2
            farads, misfit = found.capacitance * (turns[0] / full) ** 2, found.misfit
        elif core.factor is None:
            raise InputError("unequal turns need a core with al or a size, or open and short.")
        else:
            leakage, farads = self._leakage(turns, core, tapped), self.end_to_end(full, core)
        winding = UnequalWinding(
            turns=turns, factor=core.factor or 0, leakage=leakage, skin=skin, permeability=core.law
        )
        longest = int(turns.argmax())
        ends = (1, 2) if tapped else (longest, longest + len(turns))
        area = core.area and core.area * float(turns[0])
        return Coil(winding, tuple(ohms.tolist()), (), ((*ends, farads),), area, misfit)
