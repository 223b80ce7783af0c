"""The tables of a cross-section: wires, pairs, traces, shields, layers and ground planes."""

import math
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator, model_validator

from modalspice.base.quantities import quantity
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.lines.drawing import Coat, DrawnPart, Ground, Jacket, Shield, Trace, Wire
from modalspice.models.materials.conductor import COPPER, Plating
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.materials.textures import BRAID_FACTOR, overall_radius, stranded, weave
from modalspice.models.waves import from_decibels
from modalspice.spec.forms import INFINITE, NAME, Form, takes
from modalspice.spec.materials import (
    FARTHEST,
    POINT,
    LossTangent,
    Permittivity,
    Rough,
    foil,
    gauge_diameter,
    point,
    roughness_of,
)
from modalspice.spec.schema import KeyTable, quantity_within, read_by, whole, within

_POOR = 1e3  # S/m: no metal conducts less
_HUGE = {"radius": 0.05, "diameter": 0.1, "thickness": 0.015}  # metres of metal
_METALS = {"copper": COPPER, "silver": 6.3e7, "aluminium": 3.5e7, "aluminum": 3.5e7, "tin": 8.7e6}
_FOR_THE_WHOLE = ("reference", "accuracy", "thin_wires", "dispersion", "order", "fref", "ends")


def _conductivity(least: float) -> BeforeValidator:
    def read(value: object) -> float:
        word = str(value).strip().lower()
        if word in ("inf", "+inf", "infinity"):
            return math.inf
        return _METALS.get(word) or quantity_within(value, "S/m", least, 1e12)

    words = (*_METALS, "inf")
    return read_by(read, Form("S/m", words=words, synonyms=("infinity",), any_of_type=INFINITE))


@takes(NAME)
def _name(value: object) -> str:
    name = str(value).strip()
    if not isinstance(value, str | int) or not name.isprintable() or not 0 < len(name) <= 60:
        raise InputError("give up to 60 printable characters, in quotes.")
    return name


Name = Annotated[str, BeforeValidator(_name)]
_Point = Annotated[complex, read_by(lambda value: complex(*point(value)), POINT)]
_Place = Annotated[float, within("m", -FARTHEST, FARTHEST)]
_Size = Annotated[float, within("m", 1e-9, 10.0)]


class _DrawnPart(KeyTable):
    on_top = (*KeyTable.on_top, *_FOR_THE_WHOLE)


class _Round(_DrawnPart):
    radius: _Size = 0.0
    """The radius: over a wire's strands, outside a coat of insulation, or inside a shield or a
    bundle's jacket."""
    diameter: _Size = 0.0
    """The diameter, in place of `radius`: over a wire's strands, outside a coat of insulation, or
    inside a shield or a bundle's jacket."""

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
    """The dielectric's relative permittivity at `fref`."""
    loss_tangent: LossTangent = 0.0
    """The dielectric's loss tangent at `fref`."""

    @property
    def dielectric(self) -> Dielectric:
        return Dielectric(self.er, self.loss_tangent)


class CoatKeys(DielectricKeys, _Round):
    thickness: _Size = 0.0
    """The coat's thickness over the metal, in place of `radius` or `diameter`."""

    def around(self, metal: float, key: str) -> Coat:
        with about(key):
            return Coat(self.one_size(thickness=metal + self.thickness), self.dielectric)


class LayerKeys(DielectricKeys):
    bottom: _Place
    """The height y of the layer's lower face."""
    top: _Place
    """The height y of the layer's upper face."""


class JacketKeys(DielectricKeys, _Round):
    at: _Point = 0j
    """The jacket's centre, as [x, y] with y up. The default is [0, 0]."""
    thickness: _Size
    """The thickness of the jacket's wall."""
    fill: DielectricKeys | None = None
    """The dielectric inside the jacket. The default is the medium around everything."""

    def jacket(self, medium: Dielectric) -> Jacket:
        with about("jacket"):
            bore, fill = self.one_size(), self.fill.dielectric if self.fill else medium
        return Jacket(self.at, bore, bore + self.thickness, self.dielectric, fill)


class PlatingKeys(_DrawnPart):
    thickness: Annotated[float, within("m", 1e-9, 0.01)]
    """The plating's thickness, which lies within the conductor's size."""
    conductivity: Annotated[float, _conductivity(least=_POOR)]
    """The plating's conductivity, or its metal."""

    def plating(self, share: float = 1.0) -> Plating:
        """`share` is that of the conductor's section which is metal."""
        if math.isinf(self.conductivity):
            raise InputError("plating: give a finite conductivity, or a metal such as silver.")
        return Plating(self.thickness, share * self.conductivity)


class MaskKeys(DielectricKeys):
    thickness: Annotated[float, within("m", 1e-7, 5e-3)]
    """The solder mask's thickness."""


class GroundKeys(_DrawnPart):
    y: _Place
    """The height of the plane's face, on the side of the conductors."""
    roughness: Rough = None
    """The rms height of the plane's surface, such as "1 um", or Huray's { radius, ratio }. The
    default is smooth."""
    conductivity: Annotated[float, _conductivity(least=1e-5)] = 0.0
    """The plane's conductivity, or its metal; inf is perfect. The default is copper, or perfect if
    every conductor is."""
    thickness: Annotated[float, foil(1e-9, 1e6)] = Ground.thickness
    """The plane's thickness, or a weight of copper such as "1 oz"."""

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
    """The conductor's name. The default is its kind and number, such as wire1."""
    at: _Point = 0j
    """The position as [x, y], with y up: the centre of a wire, pair or shield, or the middle of a
    trace's lower face. The default is [0, 0]."""
    conductivity: Annotated[float, _conductivity(least=1.0)] = COPPER
    """The conductivity, or the metal; inf is perfect. The default is copper, with 58 MS/m."""
    roughness: Rough = None
    """The rms height of the surface, such as "1 um", or Huray's { radius, ratio }. The default is
    smooth."""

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
    """The wire's gauge, from "4/0" to 60, in place of `radius` or `diameter`. It gives the area of
    all strands together."""
    insulation: CoatKeys | None = None
    """The coat of dielectric around the wire. The default is bare wire."""
    strands: Annotated[int, whole(1, 100_000)] = 1
    """The number of strands. A solid wire has 1."""
    plating: PlatingKeys | None = None
    """A layer of another metal on the wire, such as tin or silver."""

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
    """The length of one whole turn of the twist."""
    spacing: _Size = 0.0
    """The distance between the two wires' centres. By default their insulations touch."""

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


@takes(Form("dB"))
def _crosstalk(value: object) -> float:
    """Read a loss in decibels, of either sign, as a ratio."""
    return from_decibels(-require_range("it", abs(quantity(value, "dB")), 20, 150, "dB"))


class ImbalanceKeys(KeyTable):
    """The flaws of all twisted pairs."""

    resistance: Annotated[float, within("", 0, 0.2)] = 0.0
    """The resistance unbalance of a pair's wires at DC, (R₁ − R₂)/(R₁ + R₂), such as "1 %"."""
    capacitance: Annotated[float, within("F/m", 0, 1e-10)] = 0.0
    """By how much one wire's capacitance per length to the reference exceeds the other's."""
    next: Annotated[float, BeforeValidator(_crosstalk)] = 0.0
    """The rms near-end crosstalk between two pairs, as it would be in 100 m at 100 MHz, such as "46
    dB". The default is none."""
    seed: Annotated[int, whole(0, 2**32)] = 0
    """Picks the sign of each flaw, and so one cable among many of that quality."""


class TraceKeys(ConductorKeys):
    width: _Size
    """The width of the trace's lower face."""
    thickness: Annotated[float, foil(0.0, 10.0)]
    """The trace's thickness, or a weight of copper such as "1 oz". A perfect conductor may have
    0."""
    etch: Annotated[float, within("m", 0.0, 10.0)] = 0.0
    """By how much the trace's top is narrower than `width`."""

    def conductors(self, name: str, medium: Dielectric) -> list[DrawnPart]:
        trace = Trace(name=name, foot=self.at, width=self.width, thickness=self.thickness)
        roughness = roughness_of(self.roughness)
        return [replace(trace, etch=self.etch, conductivity=self.conductivity, roughness=roughness)]


class ShieldKeys(_Round, ConductorKeys):
    thickness: Annotated[float | None, within("m", 0.0, 10.0)] = None
    """The thickness of the shield's wall. A braid with `transfer_resistance` needs none."""
    fill: DielectricKeys | None = None
    """The dielectric inside the shield. The default is the medium around everything."""
    jacket: CoatKeys | None = None
    """A coat of dielectric on the outside of the shield."""
    transfer_resistance: Annotated[float, within("ohm/m", 1e-9, 1e3)] = 0.0
    """A braid's transfer resistance per length, from its datasheet. Without it, the shield is a
    solid tube."""
    transfer_inductance: Annotated[float, within("H/m", -1e-6, 1e-6)] = 0.0
    """The leakage through a braid's holes, per length, from its datasheet. It may be negative."""
    braid_factor: Annotated[float, within("", 1, 10)] = BRAID_FACTOR
    """A braid's loss over that of a smooth tube, at high frequency. Give 1 for foil."""
    plating: PlatingKeys | None = None
    """A layer of another metal on both faces of the shield, such as tin or silver."""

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
