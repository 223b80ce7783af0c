"""The tables of a cross-section: wires, pairs, traces, shields, layers and ground planes."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated

from pydantic import BeforeValidator, model_validator

from modalspice.base.quantities import quantity
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.lines.drawing import Coat, DrawnPart, Ground, Jacket, Shield, Trace, Wire
from modalspice.models.materials.conductor import COPPER, Plating
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.materials.textures import BRAID_FACTOR, overall_radius, stranded, weave
from modalspice.models.waves import from_decibels
from modalspice.spec.materials import (
    FARTHEST,
    LossTangent,
    Permittivity,
    Rough,
    foil,
    gauge_diameter,
    point,
    roughness_of,
)
from modalspice.spec.schema import KeyTable, quantity_within, whole, within

_POOR = 1e3  # S/m: no metal conducts less
_HUGE = {"radius": 0.05, "diameter": 0.1, "thickness": 0.015}  # metres of metal
_METALS = {"copper": COPPER, "silver": 6.3e7, "aluminium": 3.5e7, "aluminum": 3.5e7, "tin": 8.7e6}
_FOR_THE_WHOLE = ("reference", "accuracy", "thin_wires", "dispersion", "order", "fref", "ends")


def _conductivity(value: object, least: float) -> float:
    if str(value).strip().lower() in ("inf", "+inf", "infinity"):
        return math.inf
    return _METALS.get(str(value).strip().lower()) or quantity_within(value, "S/m", least, 1e12)


def _name(value: object) -> str:
    name = str(value).strip()
    if not isinstance(value, str | int) or not name.isprintable() or not 0 < len(name) <= 60:
        raise InputError("give up to 60 printable characters, in quotes.")
    return name


Name = Annotated[str, BeforeValidator(_name)]
_Point = Annotated[complex, BeforeValidator(lambda value: complex(*point(value)))]
_Place = Annotated[float, within("m", -FARTHEST, FARTHEST)]
_Size = Annotated[float, within("m", 1e-9, 10.0)]


class _DrawnPart(KeyTable):
    on_top = (*KeyTable.on_top, *_FOR_THE_WHOLE)


class _Round(_DrawnPart):
    radius: _Size = 0.0
    diameter: _Size = 0.0

    def one_size(self, **others: float) -> float:
        """Return the radius that the one given key amounts to, of these two and the `others`."""
        radii = {"radius": self.radius, "diameter": self.diameter / 2} | others
        given = [key for key in radii if key in self.model_fields_set]
        *first, last = radii
        if len(given) != 1:
            problem = f"{' and '.join(given)} are given" if given else "the size is missing"
            raise InputError(f"{problem}. Give one of {', '.join(first)} and {last}.")
        return radii[given[0]]


class DielectricKeys(_DrawnPart):
    er: Permittivity
    loss_tangent: LossTangent = 0.0

    @property
    def dielectric(self) -> Dielectric:
        return Dielectric(self.er, self.loss_tangent)


class CoatKeys(DielectricKeys, _Round):
    thickness: _Size = 0.0

    def around(self, metal: float, key: str) -> Coat:
        with about(key):
            return Coat(self.one_size(thickness=metal + self.thickness), self.dielectric)


class LayerKeys(DielectricKeys):
    bottom: _Place
    top: _Place


class JacketKeys(DielectricKeys, _Round):
    at: _Point = 0j
    thickness: _Size
    fill: DielectricKeys | None = None

    def jacket(self, medium: Dielectric) -> Jacket:
        with about("jacket"):
            bore, fill = self.one_size(), self.fill.dielectric if self.fill else medium
        return Jacket(self.at, bore, bore + self.thickness, self.dielectric, fill)


class PlatingKeys(_DrawnPart):
    thickness: Annotated[float, within("m", 1e-9, 0.01)]
    conductivity: Annotated[float, BeforeValidator(partial(_conductivity, least=_POOR))]

    def plating(self, share: float = 1.0) -> Plating:
        """`share` is that of the conductor's section which is metal."""
        if math.isinf(self.conductivity):
            raise InputError("plating: give a finite conductivity, or a metal such as silver.")
        return Plating(self.thickness, share * self.conductivity)


class MaskKeys(DielectricKeys):
    thickness: Annotated[float, within("m", 1e-7, 5e-3)]


class GroundKeys(_DrawnPart):
    y: _Place
    roughness: Rough = None
    conductivity: Annotated[float, BeforeValidator(partial(_conductivity, least=1e-5))] = 0.0
    thickness: Annotated[float, foil(1e-9, 1e6)] = Ground.thickness

    def ground(self, default: float) -> Ground:
        if 0 < self.conductivity < _POOR and "thickness" not in self.model_fields_set:
            raise InputError(
                f"ground: {self.conductivity:g} S/m is no metal. For soil or water, give its "
                'thickness, such as "100 km". Copper has "58 MS/m".'
            )
        roughness = roughness_of(self.roughness)
        conductivity = self.conductivity or (COPPER if roughness else default)
        return Ground(self.y, self.thickness, conductivity=conductivity, roughness=roughness)


class ConductorKeys(_DrawnPart):
    name: Name = ""
    at: _Point = 0j
    conductivity: Annotated[float, BeforeValidator(partial(_conductivity, least=1.0))] = COPPER
    roughness: Rough = None

    @model_validator(mode="before")
    @classmethod
    def _warn_of_bare_numbers(cls, data: object) -> object:
        """Warn of a size that has lost its unit, since L and C would still come out right."""
        for key, value in data.items() if isinstance(data, dict) else ():
            if not isinstance(value, int | float):
                continue
            if _HUGE.get(key.lower(), math.inf) <= value <= 10:
                warn(f'{key} = {value:g} is in metres. If that is meant, write "{value:g} m".')
            if key.lower() == "conductivity" and 1 <= value < _POOR:
                warn(f'{key} = {value:g} is in S/m, and copper has "58 MS/m". Add its unit.')
            if key.lower() == "transfer_resistance" and value >= 1:
                warn(f'{key} = {value:g} is in Ω/m, and a braid has some "mohm/m". Add its unit.')
        return data


class WireKeys(_Round, ConductorKeys):
    awg: Annotated[float, BeforeValidator(gauge_diameter)] = 0.0
    insulation: CoatKeys | None = None
    strands: Annotated[int, whole(1, 100_000)] = 1
    plating: PlatingKeys | None = None

    def wire(self, name: str, offset: float = 0.0, stretch: float = 1.0) -> Wire:
        overall = self.one_size(awg=overall_radius(self.awg / 2, self.strands))
        radius, share = stranded(overall, self.strands)
        return Wire(
            name=name,
            centre=self.at + offset,
            radius=radius,
            coat=self.insulation.around(overall, "insulation") if self.insulation else None,
            stretch=stretch,
            conductivity=share * self.conductivity,
            roughness=roughness_of(self.roughness),
            plating=self.plating.plating(share) if self.plating else None,
        )

    def conductors(self, name: str, medium: Dielectric) -> list[DrawnPart]:
        return [self.wire(name)]


class PairKeys(WireKeys):
    lay: _Size
    spacing: _Size = 0.0

    def conductors(self, name: str, medium: Dielectric) -> list[DrawnPart]:
        if not (self.spacing or self.insulation):
            raise InputError("bare wires would touch. Give insulation, or a spacing.")
        spacing = self.spacing or 2 * self.wire(name).reach
        if self.lay < 3 * spacing:
            raise InputError(
                "lay, the length of one whole turn, is under three times the wires' spacing. "
                "That is a coil: check its unit."
            )
        stretch = math.hypot(1, math.pi * spacing / self.lay)
        sides = {"a": -spacing / 2, "b": spacing / 2}
        return [self.wire(f"{name}_{side}", offset, stretch) for side, offset in sides.items()]


def _crosstalk(value: object) -> float:
    """Read a loss in decibels, of either sign, as a ratio."""
    return from_decibels(-require_range("it", abs(quantity(value, "dB")), 20, 150, "dB"))


class ImbalanceKeys(KeyTable):
    """The flaws of all twisted pairs."""

    resistance: Annotated[float, within("", 0, 0.2)] = 0.0
    capacitance: Annotated[float, within("F/m", 0, 1e-10)] = 0.0
    next: Annotated[float, BeforeValidator(_crosstalk)] = 0.0
    seed: Annotated[int, whole(0, 2**32)] = 0


class TraceKeys(ConductorKeys):
    width: _Size
    thickness: Annotated[float, foil(0.0, 10.0)]
    etch: Annotated[float, within("m", 0.0, 10.0)] = 0.0

    def conductors(self, name: str, medium: Dielectric) -> list[DrawnPart]:
        trace = Trace(name=name, foot=self.at, width=self.width, thickness=self.thickness)
        roughness = roughness_of(self.roughness)
        return [replace(trace, etch=self.etch, conductivity=self.conductivity, roughness=roughness)]


class ShieldKeys(_Round, ConductorKeys):
    thickness: Annotated[float | None, within("m", 0.0, 10.0)] = None
    fill: DielectricKeys | None = None
    jacket: CoatKeys | None = None
    transfer_resistance: Annotated[float, within("ohm/m", 1e-9, 1e3)] = 0.0
    transfer_inductance: Annotated[float, within("H/m", -1e-6, 1e-6)] = 0.0
    braid_factor: Annotated[float, within("", 1, 10)] = BRAID_FACTOR
    plating: PlatingKeys | None = None

    def conductors(self, name: str, medium: Dielectric) -> list[DrawnPart]:
        bore = self.one_size()
        radius, conductivity = bore + (self.thickness or 0), self.conductivity
        roughness, share = roughness_of(self.roughness), 1.0
        if not self.transfer_resistance:
            self.refuse("without a braid's transfer_resistance", "braid_factor")
        else:
            self.refuse("to a braid, which has a braid_factor", "roughness")
            if math.isinf(conductivity):
                raise InputError("a perfect conductor has no transfer_resistance. Remove one.")
            if self.thickness:
                self.refuse("where thickness and transfer_resistance set it", "conductivity")
            else:
                radius = math.sqrt(
                    bore**2 + 1 / (math.pi * conductivity * self.transfer_resistance)
                )
            conductivity = 1 / (math.pi * (radius**2 - bore**2) * self.transfer_resistance)
            # A wall that is not all metal has some of a braid's loss already.
            share = conductivity / self.conductivity
            roughness = weave(self.braid_factor * math.sqrt(share))
        if radius < bore * (1 + 1e-6) and math.isfinite(conductivity):
            raise InputError(
                "the wall has no thickness. Give thickness, or a braid's transfer_resistance, or "
                "conductivity = inf."
            )
        shield = Shield(
            name=name,
            centre=self.at,
            bore=bore,
            radius=radius,
            conductivity=conductivity,
            roughness=roughness,
            plating=self.plating.plating(share) if self.plating else None,
            fill=self.fill.dielectric if self.fill else medium,
            coat=self.jacket.around(radius, "jacket") if self.jacket else None,
            braided=bool(self.transfer_resistance),
            transfer_inductance=self.transfer_inductance,
        )
        if self.transfer_resistance and shield.plating:  # the stated resistance includes it
            scale = shield.resistance / self.transfer_resistance
            plating = replace(shield.plating, conductivity=scale * shield.plating.conductivity)
            shield = replace(shield, conductivity=scale * conductivity, plating=plating)
        return [shield]
