"""A winding, as it was measured or as it is built."""

import math
import re
from itertools import combinations
from pathlib import Path
from typing import Annotated

import numpy as np
import scipy.constants
from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about, require_range
from modalspice.models.lines import matrices
from modalspice.models.transformers import wires as wire
from modalspice.models.transformers.core import Permeability
from modalspice.models.transformers.spread import MAX_HARMONICS, Spread
from modalspice.models.transformers.transformer import Coil
from modalspice.models.transformers.winding import MAX_WIRES, Winding, require_physical
from modalspice.spec.core import CoreSpec
from modalspice.spec.schema import (
    KeyTable,
    list_of,
    matrix_in,
    measured_in,
    one_of,
    positive,
    positives,
    whole,
    within,
)

_UNEQUAL = 1.5  # the ratio of two wires' inductances from which their turns differ
_BUILT = ("impedance", "insulation", "permittivity", "velocity_factor")


def wire_diameter(value: object) -> float:
    """A length, or a size such as "24 AWG"."""
    gauge = re.fullmatch(r"(?i)\s*(?:awg\s*#?(\d\d?)|#?(\d\d?)\s*awg)\s*", str(value))
    if gauge:
        return 0.127e-3 * 92 ** ((36 - int(gauge[1] or gauge[2])) / 39)
    try:
        return require_range("it", quantity(value, "m"), 1e-6, 0.05)
    except InputError:
        raise InputError(
            f'{str(value)[:30]!r} is not a size such as "0.5 mm" or "26 AWG".'
        ) from None


def _node_names(value: object) -> list[str]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise InputError("write a wire as [near, far], or as [near, tap, far].")
    return [str(node).strip().lower() for node in value]


def _inductances(value: object) -> object:
    """A plain list holds each wire's own, which is the diagonal."""
    if (
        isinstance(value, list)
        and len(value) <= MAX_WIRES
        and not any(isinstance(v, list) for v in value)
    ):
        return np.diag([quantity(entry, "H") for entry in value])
    return value


class WindingSpec(KeyTable):
    wires: Annotated[int | None, whole(2, MAX_WIRES)] = None
    ends: Annotated[list[list[str]] | None, list_of(_node_names, MAX_WIRES)] = None
    type: Annotated[str, one_of("twisted", "coaxial", coax="coaxial", bifilar="twisted")] = (
        "twisted"
    )
    model: Annotated[str | None, one_of("line", "main_mode")] = None
    harmonics: Annotated[
        list[float] | None,
        list_of(lambda k: require_range("it", quantity(k, ""), 0, 100), MAX_HARMONICS),
    ] = None
    core: CoreSpec | None = None

    capacitance: Annotated[list[list[float]] | None, matrix_in("F")] = None
    balanced_inductance: Annotated[float | None, measured_in("H")] = None
    unbalanced_inductance: Annotated[float | None, measured_in("H")] = None
    inductance: Annotated[
        list[list[float]] | None, matrix_in("H"), BeforeValidator(_inductances)
    ] = None
    coupling: Annotated[list[float] | None, list_of(lambda k: quantity(k, ""), MAX_WIRES**2)] = None
    ground_capacitance: Annotated[tuple[float, ...], positives("F", MAX_WIRES)] = ()
    resistance: Annotated[float | None, positive("ohm")] = None

    turns: Annotated[float | None, positive("")] = None
    length: Annotated[float | None, within("m", 1e-5, 20)] = None
    impedance: Annotated[float | None, positive("ohm")] = None
    velocity_factor: Annotated[float, positive("")] = 0.7
    wire: Annotated[float | None, BeforeValidator(wire_diameter)] = None
    insulation: Annotated[float | None, within("m", 1e-7, 0.1)] = None
    permittivity: Annotated[float | None, positive("")] = None

    @property
    def count(self) -> int | None:
        """The wires, if a key tells."""
        return self.wires or next((len(v) for v in (self.ends, self.inductance) if v), None)

    @property
    def has_unequal_turns(self) -> bool:
        own = np.diag(self.inductance or [[1.0]])
        return bool(own.max() > _UNEQUAL * own.min())

    def _between(self) -> tuple[float, float]:
        """Lb and C of two wires."""
        if self.balanced_inductance is not None or self.capacitance is not None:
            self.refuse("to a winding that was measured", *_BUILT)
            if self.balanced_inductance is None or len(self.capacitance or ()) != 1:
                raise InputError("give both balanced_inductance and one capacitance.")
            return self.balanced_inductance, _single(self.capacitance)
        if self.length and self.impedance:
            self.refuse("beside impedance", "insulation", "permittivity")
            factor = require_range("velocity_factor", self.velocity_factor, 0.01, 1)
            delay = self.length / (factor * scipy.constants.c)
            return self.impedance * delay, delay / self.impedance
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
        henries, farads = (wire.filled_coax if coaxial else wire.coated_pair)(ratio, permittivity)
        return henries * self.length, farads * self.length

    def _unbalanced(self, factor: float | None) -> float:
        if self.unbalanced_inductance is not None:
            if factor is not None or self.turns:
                raise InputError(
                    "unbalanced_inductance says the same as turns and the core's size. Keep one."
                )
            return self.unbalanced_inductance
        if factor is None or self.turns is None:
            raise InputError("give unbalanced_inductance, or turns and a core with al or a size.")
        return factor * self.turns**2

    def _equal_wires(self, count: int, factor: float | None) -> tuple[Real, Real]:
        self.refuse("without inductance", "coupling")
        (balanced, capacitance), unbalanced = self._between(), self._unbalanced(factor)
        named = f"balanced_inductance = {balanced:g} H and unbalanced_inductance = {unbalanced:g} H"
        if min(balanced, unbalanced) <= 0:
            raise InputError(f"{named} imply a coupling of 1 or above. Both must be positive.")
        if self.type == "coaxial":
            if count != 2:
                raise InputError(f"a coaxial winding has 2 wires, but {count} are needed here.")
            return wire.coaxial_matrices(capacitance, balanced, unbalanced)
        if balanced >= 4 * unbalanced:
            coupling = (4 * unbalanced - balanced) / (4 * unbalanced + balanced)
            raise InputError(
                f"{named} imply a coupling of {coupling:.3g}, but wires that are wound together "
                "have a positive one. Are the two swapped?"
            )
        return wire.twisted_matrices(count, capacitance, balanced, unbalanced)

    def _matrices(self) -> tuple[Real, Real]:
        self.refuse(
            "beside inductance",
            "balanced_inductance",
            "unbalanced_inductance",
            "turns",
            "type",
            *_BUILT,
        )
        inductance = matrices.symmetric("inductance", self.inductance or [])
        n, pairs = len(inductance), list(combinations(range(len(inductance)), 2))
        if not np.triu(inductance, 1).any():
            if len(self.coupling or ()) not in (1, len(pairs)):
                raise InputError(f"coupling needs one value, or {len(pairs)}: k12, k13, …, k23, …")
            for (i, j), k in zip(pairs, (self.coupling or []) * len(pairs), strict=False):
                inductance[i, j] = inductance[j, i] = k * math.sqrt(
                    abs(inductance[i, i] * inductance[j, j])
                )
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

    def _copper(self, inductance: Real) -> tuple[float, float]:
        """Each wire's resistance at DC, and Rs of a loop."""
        if self.wire is None:
            return self.resistance or 0.0, 0.0
        if self.length is None:
            raise InputError("wire needs a length too, for the copper's loss.")
        loop = float(inductance[0, 0] + inductance[1, 1] - 2 * inductance[0, 1]) / self.length
        skin = wire.loop_skin_resistance(self.wire, loop, self.type == "coaxial")
        return self.resistance or self.length * wire.copper_resistance(
            self.wire
        ), self.length * skin

    def to_coil(self, count: int, shared: CoreSpec | None, folder: Path) -> Coil:
        """`count` wires, on this winding's own core or else on one like `shared`."""
        for given in (self.wires, len(self.inductance or ())):
            if given and given != count:
                raise InputError(f"there are {given} wires, but the wiring has {count}.")
        core = self.core or shared
        with about("core"):
            law = core.law(folder) if core else Permeability()
            factor = core.factor(law) if core else None
        if self.inductance is None:
            inductance, capacitance = self._equal_wires(count, factor)
        else:
            inductance, capacitance = self._matrices()
            if factor or (self.has_unequal_turns and (core or self.wire)):
                raise InputError(
                    "with inductance, the core's size is given already, and only wires of equal "
                    "turns take losses. Remove the core's keys, or give a bundle of equal wires."
                )
        if len(self.ground_capacitance) not in (0, 1, count):
            raise InputError(f"ground_capacitance needs one value, or {count}.")
        to_ground = self.ground_capacitance
        if len(to_ground) == 1:  # a shield screens its inner wire
            to_ground = (0.0, *to_ground) if self.type == "coaxial" else to_ground * count
        resistance, skin = self._copper(inductance)
        spread = self._spread(core is not None and core.shape == "rod")
        winding = Winding(L=inductance, C=capacitance, skin=skin, permeability=law, spread=spread)
        return Coil(winding, resistance, to_ground)


def _single(given: list[list[float]] | None) -> float:
    return require_range("capacitance", (given or [[0]])[0][0], 1e-18, 1e-3, "F")
