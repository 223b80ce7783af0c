"""A mains filter as a cascade of stages, and the one-wire filters that its modes see."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex
from modalspice.models.criteria import resistance_criterion
from modalspice.models.emi.stages import Stage
from modalspice.models.modal.balance import insertion_losses
from modalspice.models.model import Criterion, Model, Result, complex_frequencies
from modalspice.models.waves import cascade
from modalspice.models.words import counted

MAX_STAGES = 40
MODES = ("common", "differential")
_SPOTS = (150e3, 1e6, 10e6, 30e6)  # hertz: the ends of CISPR's band B, and two decades between


@dataclass(frozen=True, kw_only=True, eq=False)
class EmiFilter(Model):
    """Stages from the line side to the load side. Every port is against earth."""

    kind = "emi_filter"
    two_ended = True
    mains = True

    default_floor: ClassVar[float | None] = 1e-5

    wires: int
    stages: tuple[Stage, ...]

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        sides = (f"{side}{k + 1}" for side in ("line", "load") for k in range(self.wires))
        return ((*sides, "earth"),)

    @property
    def delays(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def summary(self) -> str:
        return f"{counted(self.wires, 'wire')}: {', '.join(stage.label for stage in self.stages)}"

    def criteria(self) -> tuple[Criterion, ...]:
        return (resistance_criterion(self.z0),)

    def wave_matrix(self, s: ArrayLike) -> Complex:
        rates = complex_frequencies(s)
        return reduce(cascade, (stage.waves(rates, self.wires, self.z0) for stage in self.stages))

    def balanced(self) -> Self:
        """Return the filter with each value at the phases' median. A neutral keeps its own."""

        def level(stage: Stage) -> Stage:
            values = {key: entries.copy() for key, entries in stage.values.items()}
            for entries in values.values():
                phases = entries[:3]
                phases[:] = np.sort(phases)[(len(phases) - 1) // 2] or phases.max()
            return replace(stage, values=values)

        return replace(self, stages=tuple(map(level, self.stages)))

    def equivalent(self, mode: str) -> Self:
        """Return the filter with its wires tied, or between two phases, from mean values.

        Fujishiro (2013), section 3.5: a star's centre is open to the common mode and earthed for
        the others, and a choke shows them L + (n − 1)M and L − M.
        """
        made = (_in_mode(stage, self.wires, mode == "common") for stage in self.stages)
        wire = Stage("wire", "series", {"R": np.zeros(1)})
        stages = tuple(stage for stage in made if stage) or (wire,)
        return replace(self, name=f"{self.name}_{mode}", wires=1, stages=stages)


def _in_mode(stage: Stage, wires: int, common: bool) -> Stage | None:
    if common and not (stage.connection in ("series", "earth") or stage.centre):
        return None
    level = 1 / wires if common else 2.0  # of every impedance
    if stage.connection == "delta":
        level /= min(wires, 3)
    elif stage.connection == "neutral" and wires == 2:
        level = 1.0
    values = {
        key: entries[: None if common else 3].mean(keepdims=True)
        * (1 / level if key in ("C", "Cp") else level)
        for key, entries in stage.values.items()
    }
    k = stage.k
    if stage.coupled:
        linked = wires * k if common else 0.0
        values["L"] *= linked + 1 - k
        k = linked / (linked + 1 - k) if linked else 0.0
    if common and stage.centre:
        values["C"] = values["C"] * stage.centre / (values["C"] + stage.centre)
    connection = "series" if stage.connection == "series" else "earth"
    return Stage(stage.label, connection, values, k, core=stage.core)


def emi_results(model: EmiFilter) -> Iterator[Result]:
    hertz = [spot for spot in _SPOTS if spot <= model.band] or [model.band]
    losses = insertion_losses(model.wave_matrix(2j * math.pi * np.array(hertz)), model.z0)
    yield Result("frequency", "Frequency", hertz, "Hz", minor=True)
    for key in ("asymmetrical", "symmetrical")[: model.wires]:
        label = f"{key.capitalize()} loss" if model.wires > 1 else "Insertion loss"
        yield Result(key, f"{label} in 50 Ω", losses[key].tolist(), "dB", minor=True)
