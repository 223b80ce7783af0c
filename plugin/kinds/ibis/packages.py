"""Each pin's package: from the [Package Model], or else its row of [Pin], or else [Package]."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modalspice.formats.ibis.component import Component, Row
from modalspice.formats.ibis.package_models import find_package_model, read_matrices, read_stubs
from modalspice.formats.ibis.reader import Keyword, not_found
from modalspice.formats.ibis.vetting import Vetting, advice
from modalspice.kinds.ibis.columns import LEAST_OHMS
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.errors import about, require_range, warn
from modalspice.models.ibis.package import Package, Section, Stub
from modalspice.models.words import engineering, listed

_MOST = {"R": (1e3, "Ω"), "L": (1e-3, "H"), "C": (1e-3, "F")}
_SHORT = 0.5  # of an edge: the delay up to which a lumped section behaves like a line
_WEAK = 0.01  # a coupling factor that is not worth a word
_ROUNDING = 0.01  # the share by which a field solver's Maxwell matrix may break its rules


def _in_range(stub: Stub, place: str) -> Stub:
    """Refuse values past belief, and give each section the least resistance that ngspice takes."""

    def checked(part: Section) -> Section:
        for (letter, (most, unit)), value in zip(_MOST.items(), part[:3], strict=True):
            require_range(f"{place}: the package's {letter}", value, 0, most, unit)
        return part._replace(resistance=max(part.resistance, LEAST_OHMS))

    return tuple(checked(k) if isinstance(k, Section) else _in_range(k, place) for k in stub)


def tell_of_long_lumps(package: Package, edge: float) -> None:
    lumps = (cell.section for cell in package.cells() if not cell.section.distributed)
    seconds = max((math.sqrt(k.inductance * k.capacitance) for k in lumps), default=0.0)
    if seconds > _SHORT * edge:
        assume(
            f"The file gives the package as a lumped L and C, though they are "
            f"{engineering(seconds, 's')} long and an edge is {engineering(edge, 's')}. They ring "
            "more than the trace that they may stand for."
        )


def _require_passive(matrices: Real, model: Keyword) -> None:
    """Refuse an R, L or Maxwell C that could give out energy."""
    for name, matrix in zip(("Resistance", "Inductance", "Capacitance"), matrices, strict=True):
        own = np.diag(matrix)
        scale = np.sqrt(np.abs(np.outer(own, own)))
        factors = (matrix - np.diag(own)) / np.maximum(scale, 1e-100)
        if name == "Capacitance" and factors.max() > _ROUNDING:
            raise model.error(
                "the [Capacitance Matrix] has a positive entry off its diagonal. "
                f"IBIS takes Maxwell's, where those are negative. {advice('Package Model')}"
            )
        if np.linalg.eigvalsh(factors).min() <= -1:
            raise model.error(
                f"the [{name} Matrix] couples these pins by a factor of 1 or more, "
                f"which no package does. Correct it. {advice('Package Model')}"
            )


@dataclass
class PackageReader:
    file: Keyword
    path: Path
    component: Component
    corner: str
    vetting: Vetting

    def _lumped(self, pin: Row | None) -> tuple[Stub, str]:
        """Return the pin's own R, L and C, or where it has none the component's, and which."""
        common, values, sources = self.component.keyword.first("package"), [], []
        for letter in _MOST:
            value = pin.number(f"{letter.lower()}_pin") if pin else None
            sources.append("[Package]" if value is None else "its row of [Pin]")
            if value is None and common:
                value = common.value(f"{letter.lower()}_pkg", self.corner)
            if value is None:
                raise self.component.keyword.error(f"[Package] has no {letter}_pkg. Add it.")
            values.append(value)
        return (Section(values[0], values[1], values[2]),), " and ".join(dict.fromkeys(sources))

    def _model_name(self, chosen: str | None) -> str | None:
        if chosen:
            return chosen
        keyword = self.component.keyword
        names = [model.title for model in keyword.all("package model")]
        names += [" ".join(w) for k in keyword.all("alternate package models") for _, w in k.lines]
        if len(names) > 1:
            assume(f"package_model picks another package than {names[0]}: {listed(names[1:])}.")
        if not names and (unused := [k.title for k in self.file.all("define package model")]):
            assume(
                f"The component names no [Package Model], so {listed(unused)} is not used. "
                "package_model picks one."
            )
        return names[0] if names else None

    def _tell_of_neighbours(
        self, names: list[str], wanted: list[int], rows: Real, own: Real
    ) -> None:
        scale = np.sqrt(np.abs(own[1:, wanted, None] * own[1:, None, :]))
        factors = (np.abs(rows[1:]) / np.maximum(scale, 1e-100)).max(axis=(0, 1))
        factors *= [self.component.carries_signal(name) for name in names]
        factors[wanted] = 0
        if factors.max() >= _WEAK:
            nearest = self.component.signal(names[factors.argmax()].upper())
            assume(
                "The package's other pins are quiet. The most tightly coupled signal is that of "
                f"{nearest}, by {factors.max():.0%}; list it in pins to have its crosstalk."
            )

    def _of_model(self, model: Keyword, pins: list[Row | None], mutual: Real) -> dict[int, Stub]:
        """Return the stubs of the legs that a package model has, and fill in their coupling."""
        stubs = read_stubs(model := self.vetting.kept(model))
        own = {k: pin.pin.lower() for k, pin in enumerate(pins) if pin and pin.pin.lower() in stubs}
        if any(stubs.values()):
            if model.first("row"):
                raise model.error(
                    "the package model has both sections and matrices, which "
                    f"IBIS forbids. Keep one. {advice('Package Model')}"
                )
            has_path = (k for k in own if any(isinstance(part, Section) for part in stubs[own[k]]))
            return {k: stubs[own[k]] for k in has_path}
        if not own:
            return {}
        names, chosen = list(stubs), list(dict.fromkeys(own.values()))
        wanted = [names.index(name) for name in chosen]
        rows, diagonals = read_matrices(model, names, wanted)
        self._tell_of_neighbours(names, wanted, rows, diagonals)
        _require_passive(matrices := rows[:, :, wanted], model)
        order = {k: chosen.index(name) for k, name in own.items()}
        for first, i in order.items():
            for second, j in order.items():
                mutual[:, first, second] = matrices[:, i, j] * (i != j)
        return {k: (Section(*matrices[:, i, i].tolist()),) for k, i in order.items()}

    def _modelled(
        self, chosen: str | None, pins: list[Row | None], mutual: Real
    ) -> dict[int, tuple[Stub, str]]:
        if not (name := self._model_name(chosen)):
            return {}
        if not any(pins):
            assume(f"[Package Model] {name} is not used, since no pin is named.")
        elif found := find_package_model(self.file, self.path, name):
            with about(self.path if found[1] == self.path else found[1].name):
                stubs = self._of_model(found[0], pins, mutual)
            return {k: (stub, f"[Package Model] {name}") for k, stub in stubs.items()}
        elif chosen:
            known = [k.title for k in self.file.all("define package model")]
            raise not_found("package model", name, known)
        else:
            warn(
                f"[Package Model] {name} is neither in the file nor in a .pkg file beside it, so "
                "the pins have no coupling. Put its file there."
            )
        return {}

    def read(self, pins: list[Row | None], chosen: str | None) -> Package:
        """Return the package of legs at these pins. None stands for any pin."""
        mutual = np.zeros((3, len(pins), len(pins)))
        modelled = self._modelled(chosen, pins, mutual)
        found = [modelled.get(k) or self._lumped(pin) for k, pin in enumerate(pins)]
        places = [f"pin {pin.pin}" if pin else "each pin" for pin in pins]
        stubs = tuple(_in_range(stub, at) for (stub, _), at in zip(found, places, strict=True))
        package = Package(stubs, mutual)
        for source in dict.fromkeys(source for _, source in found):
            legs = [k for k in range(len(pins)) if found[k][1] == source]
            sizes = {places[k]: package.totals()[:, k] for k in legs[:2]}
            shown = [
                f"{place}, {engineering(ohms, 'Ω')}, {engineering(henries, 'H')} and "
                f"{engineering(farads, 'F')}"
                for place, (ohms, henries, farads) in sizes.items()
            ]
            more = f"; and {len(legs) - 2} more" * (len(legs) > 2)
            assume(f"The package is from {source}: {'; '.join(shown)}{more}.")
        assume("vcc and vss have no package, so switching does not bounce them.")
        return package
