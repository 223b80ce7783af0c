"""The keys of a rail's regulators and loads, and of the drop that is allowed between them."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator

from modalspice.base.quantities import has_unit, quantity
from modalspice.kinds.board.ports import entry_of, name_in_quotes, returns_of
from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Mounted
from modalspice.models.errors import InputError, require_range
from modalspice.models.fitting.foster import Foster
from modalspice.spec.forms import NAME, as_typed, takes
from modalspice.spec.schema import KeyTable, read_by, within

MAX_LOADS = 256
_BARE_AMPERES = 100  # from which on a number with no unit is more likely milliamperes
_BARE_VOLTS = 100  # likewise for millivolts


@dataclass(frozen=True)
class Allowance:
    """The drop that a load may have: volts, or a share of its rail's voltage."""

    amount: float
    is_share: bool = False

    def of(self, volts: float | None, source: str) -> float:
        if self.is_share and not volts:
            raise InputError(
                f"max_drop is a share of the voltage, which {source} does not have. Give it a "
                '[[regulator]] with a voltage, or write the drop as in "50 mV".'
            )
        if not self.is_share and 0 < abs(volts or 0) <= self.amount:
            raise InputError(f"max_drop is {self.amount:g} V, of {volts:g} V. Check its unit.")
        return self.amount * abs(volts or 0) if self.is_share else self.amount


def _as_typed(value: object, unit: str) -> float:
    """Read a quantity, also as people write it on a board: 3V3, 1A5, 3.3v or 500ma."""
    if isinstance(value, str):
        value = re.sub(rf"(?i)^\s*([+-]?[0-9]+){unit}([0-9]+)\s*$", rf"\1.\2 {unit}", value)
        value = re.sub(rf"(?<=[0-9.\smuµμ]){unit.lower()}\s*$", unit, value)
    return quantity(value, unit)


@takes(as_typed("A"))
def _amperes(value: object) -> float:
    amperes = _as_typed(value, "A")
    if abs(amperes) >= _BARE_AMPERES and not has_unit(value):
        raise InputError(
            f"{amperes:g} has no unit, and would be {amperes / 1e3:g} kA. "
            f'Write "{amperes:g} mA", or "{amperes:g} A" if it is so.'
        )
    return require_range("it", amperes, -1e4, 1e4, "A")


@takes(as_typed("V"))
def _volts(value: object) -> float:
    volts = _as_typed(value, "V")
    if abs(volts) >= _BARE_VOLTS and not has_unit(value):
        raise InputError(
            f'{volts:g} has no unit. Write "{volts:g} mV", or "{volts:g} V" if it is so.'
        )
    return require_range("it", volts, -1e4, 1e4, "V")


@takes(as_typed("V"))
def _allowance(value: object) -> Allowance:
    if isinstance(value, str) and value.strip().endswith("%"):
        if not 0 < (share := quantity(value, "")) < 1:
            raise InputError(f"it is {value.strip()}. Give a share between 0 and 100 %.")
        return Allowance(share, is_share=True)
    if (volts := _as_typed(value, "V")) <= 0:
        raise InputError(f'it is {volts:g} V. Give a positive drop, as in "50 mV" or "3 %".')
    if volts >= 1 and not has_unit(value):
        raise InputError(
            f'{volts:g} has no unit. Write "{volts:g} mV", "{volts:g} %" or "{volts:g} V".'
        )
    return Allowance(volts)


MaxDrop = Annotated[Allowance | None, BeforeValidator(_allowance)]
NAMED = read_by(name_in_quotes, NAME)


class LoadKeys(KeyTable):
    at: Annotated[str, NAMED]
    """The part that draws the current, such as "U2", or one of its pads, such as "U2.12"."""
    current: Annotated[float, BeforeValidator(_amperes)]
    """The current that it draws at DC."""
    net: Annotated[str | None, NAMED] = None
    """The rail that it draws from, if the part is on several."""
    max_drop: MaxDrop = None
    """The voltage that this load may lose, such as "50 mV" or "3 %". The default is the spec's
    `max_drop`."""


class RegulatorKeys(KeyTable):
    on_top = ("max_drop",)

    at: Annotated[str, NAMED]
    """The part that feeds the rail, such as "U1", or its output pad, such as "U1.5"."""
    voltage: Annotated[float | None, BeforeValidator(_volts)] = None
    """The output voltage. A limit in per cent needs it, and so does the derating of ceramics."""
    resistance: Annotated[float, within("ohm", 1e-6, 1e3)] = 0.01
    """The output resistance. The default is 10 mΩ in the rail's impedance, and 0 in its drops at
    DC."""
    inductance: Annotated[float, within("H", 0.0, 1.0)] = 20e-9
    """The output inductance, by which the regulator's impedance rises with frequency."""

    def mounted(self, board: Board, nets: tuple[str, ...]) -> Mounted:
        entry = entry_of(board, self.at)
        name, own = entry.name, entry.terminals(nets[:-1])
        (returns,) = returns_of(board, [(entry, own[0][0])], nets[-1])
        if len(own) > 1:
            pad = own[-1][0].number
            raise InputError(f'{name} is on several rails. Name its output, as in "{name}.{pad}".')
        self.if_missing("resistance", f"The regulator at {name} has 10 mΩ")
        self.if_missing("inductance", f"The regulator at {name} has 20 nH")
        law, origin = Foster(self.resistance, self.inductance), "regulator, from the spec"
        return Mounted(name, "", (own[0], returns), law, origin, is_regulator=True)
