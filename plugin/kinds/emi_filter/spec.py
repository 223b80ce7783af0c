"""The spec of a mains filter."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from modalspice.models.account import assume
from modalspice.models.emi.filter import MAX_STAGES, MODES, EmiFilter
from modalspice.models.emi.stages import Stage, branches
from modalspice.models.errors import InputError, about
from modalspice.models.words import counted
from modalspice.spec.core import CoreSpec
from modalspice.spec.materials import tables
from modalspice.spec.schema import (
    Context,
    KeyTable,
    Spec,
    list_of,
    one_of,
    whole,
    within,
)

_WINDING = ("L", "turns", "core", "R", "Rp", "Cp")
_PARTS = {
    "x": ("X capacitors", ("C", "esr", "esl", "connection", "centre")),
    "y": ("Y capacitors", ("C", "esr", "esl")),
    "choke": ("choke", (*_WINDING, "k")),
    "inductor": ("inductors", _WINDING),
    "resistor": ("resistors", ("R", "connection")),
}
_STRAYS = {
    "esr": "resistance in its capacitors",
    "esl": "inductance in its capacitors",
    "Cp": "capacitance across its windings",
    "Rp": "core loss",
}
_LISTS = ("C", "esr", "esl", "L", "turns", "R", "Rp", "Cp")
_CONNECTIONS = one_of("star", "delta", "neutral", "earth", "series", wye="star")

Values = list[float] | None


def _each(unit: str, low: float, high: float) -> BeforeValidator:
    return list_of(within(unit, low, high), 4)


class StageSpec(KeyTable):
    part: Annotated[str, one_of(*_PARTS, cx="x", cy="y", cmc="choke")]
    """What the stage is: X capacitors between the wires, Y capacitors to earth, a common-mode
    choke, uncoupled inductors, or resistors."""
    connection: Annotated[str | None, _CONNECTIONS] = None
    """How X capacitors or resistors are wired: to a floating centre (star), between the phases
    (delta) or to the last wire (neutral); resistors also to earth or in series. By default
    resistors are in series."""
    C: Annotated[Values, _each("F", 0, 0.1)] = None
    """The capacitance: one value, or a list with one for each capacitor."""
    esr: Annotated[Values, _each("ohm", 0, 1e9)] = None
    """The capacitors' series resistance: one value, or one for each. The default is none."""
    esl: Annotated[Values, _each("H", 0, 0.1)] = None
    """The capacitors' series inductance: one value, or one for each. The default is none."""
    centre: Annotated[float, within("F", 0, 0.1)] = 0.0
    """A capacitance from the centre of a star of X capacitors to earth. The default is none."""
    L: Annotated[Values, _each("H", 0, 10)] = None
    """The inductance of one winding with the others open: one value, or one for each."""
    turns: Annotated[Values, _each("", 0, 1e4)] = None
    """The turns of each winding, in place of `L`. They need a `core` with `al` or its
    dimensions."""
    k: Annotated[float | None, within("", 0, 1)] = None
    """The coupling factor between a choke's windings, which sets its leakage. A choke needs it."""
    R: Annotated[Values, _each("ohm", 0, 1e9)] = None
    """The resistors' value, or the windings' series resistance: one value, or one for each."""
    Rp: Annotated[Values, _each("ohm", 1e-3, 1e12)] = None
    """A resistance across each winding, for the core's loss. The default is none."""
    Cp: Annotated[Values, _each("F", 0, 0.1)] = None
    """The capacitance across each winding. The default is none."""
    core: CoreSpec | None = None
    """The core of the choke, or of each inductor."""

    def _connection(self, wires: int) -> str:
        if self.part != "x":
            return self.connection or ("earth" if self.part == "y" else "series")
        if self.connection in ("earth", "series"):
            raise InputError('X capacitors are in star, delta or neutral. To earth is part = "y".')
        if self.connection is None and wires > 2 and not self.centre:
            raise InputError('connection is missing. Add "star", "delta" or "neutral".')
        if self.centre and self.connection not in (None, "star"):
            raise InputError("only a star has a centre. Remove it, or change the connection.")
        return self.connection or ("star" if self.centre else "delta")

    def to_stage(self, wires: int, folder: Path, fmax: float | None) -> Stage:
        label, keys = _PARTS[self.part]
        self.refuse(f"to {label}", *sorted(self.model_fields_set - {"part", *keys}))
        connection = self._connection(wires)
        count, values = len(branches(connection, wires)), {}
        for key in _LISTS:
            if (given := getattr(self, key)) is not None:
                if len(given) not in (1, count):
                    raise InputError(
                        f"{key} has {len(given)} entries, but the stage has "
                        f"{counted(count, 'part')}. Give one value, or one for each."
                    )
                values[key] = np.resize(given, count)
        law = self.core.law(folder, fmax) if self.core else None
        factor = self.core.factor(law) if self.core and law else None
        if "turns" in values:
            self.refuse("beside turns", "L")
            if factor is None:
                raise InputError("turns need a core with al or with its dimensions. Add one.")
            values["L"] = factor * values.pop("turns") ** 2
        elif factor:
            assume(f"L gives the inductance of the {label}, and the core's size is not used.")
        for key in (keys[0], *["k"] * (self.part == "choke")):
            if key not in values and getattr(self, key) is None:
                raise InputError(f"{key} is missing. Add it.")
        main = values[keys[0]]
        if not main.any() or (keys[0] == "R" and connection != "series" and not main.all()):
            raise InputError(f"{keys[0]} is 0. Give a positive value.")
        k = 1.0 if self.k is None else self.k
        return Stage(label, connection, values, k, self.part == "choke", law, self.centre)


class EmiSpec(Spec):
    wires: Annotated[int, whole(2, 4)]
    """The number of wires without earth: 2, 3, or 4 with the neutral last."""
    stage: Annotated[list[StageSpec], tables(MAX_STAGES)]
    """One stage of the filter. The stages run from the line side to the load side."""
    mode: Annotated[str | None, one_of(*MODES, cm="common", dm="differential")] = None
    """Makes the model the filter's two-port equivalent for one mode. The default is the whole
    filter."""

    def _assume_ideal_parts(self) -> None:
        for key, lacking in _STRAYS.items():
            stages = [
                str(number)
                for number, stage in enumerate(self.stage, 1)
                if key in _PARTS[stage.part][1] and getattr(stage, key) is None
                if not (key == "Rp" and stage.core)
            ]
            if stages:
                assume(f"With no {key}, stage {', '.join(stages)} has no {lacking}.")
        assume("The stages do not couple through the air, and cores do not saturate.")
        if self.mode:
            assume("The equivalent has the mean of each stage's values, and so no conversion.")

    def to_model(self, setting: Context) -> EmiFilter:
        if not self.stage:
            raise InputError("there is no stage. Add a [[stage]].")
        stages = []
        for number, given in enumerate(self.stage, 1):
            with about(f"stage[{number}]"):
                stages.append(given.to_stage(self.wires, setting.path.parent, self.fmax))
        self._assume_ideal_parts()
        model = EmiFilter(wires=self.wires, stages=tuple(stages), **self.settings())
        return model.equivalent(self.mode) if self.mode else model
