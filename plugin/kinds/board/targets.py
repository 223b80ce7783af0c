"""The keys that set a target for a rail's or a plane's impedance."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator, create_model

from modalspice.base.quantities import has_unit, quantity
from modalspice.models.account import assume
from modalspice.models.copper.layout import Layout, Port
from modalspice.models.copper.target import Target, band_text
from modalspice.models.errors import InputError, about, warn
from modalspice.models.words import engineering, listed
from modalspice.spec.forms import NAME, Form, as_typed, takes
from modalspice.spec.materials import tables
from modalspice.spec.schema import (
    KeyTable,
    Spec,
    entries,
    list_of,
    positive_quantity,
    quantity_within,
)

_MOST_ROWS, _MOST_TABLES = 200, 128
_LOWEST_END = 1e3  # Hz. A band that ends lower, with no unit, has lost its prefix
_MOST_BARE_AMPERES = 100.0  # from which on a number with no unit is more likely milliamperes


class Ripple(NamedTuple):
    """Volts, or else a share of the rail's voltage."""

    size: float
    is_share: bool


@takes(Form("Hz", words=("DC",)))
def _hertz(value: object) -> float:
    return 0.0 if str(value).strip().lower() == "dc" else quantity_within(value, "Hz", 0, 1e13)


@takes(Form("Hz"))
def _band_end(value: object) -> float:
    if (hertz := _hertz(value)) < _LOWEST_END and not has_unit(value):
        raise InputError(f'the band would end at {hertz:g} Hz. Give the unit, as in "20 MHz".')
    return hertz


def _ohms(value: object) -> float:
    if (ohms := positive_quantity(value, "ohm")) >= 1e6 and has_unit(value):
        raise InputError(f'{str(value)[:40]} is megohms. For milliohms, write it as in "50 mohm".')
    return ohms


def _row(value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(
            'give a frequency and ohms in each row, as in [["1 kHz", 0.1], ["1 GHz", 1]].'
        )
    return _hertz(value[0]), _ohms(value[1])


@takes(Form("ohm", each=NAME.listed(2, 2), entries=(2, _MOST_ROWS)))
def _impedance(value: object) -> float | list[tuple[float, float]]:
    """Read one value, or rows of hertz and ohms."""
    if not isinstance(value, list | tuple):
        return _ohms(value)
    rows = entries(_row, _MOST_ROWS, value)
    if len({hertz for hertz, _ in rows}) < 2:
        raise InputError("a table needs rows at two frequencies or more. Or give one value.")
    given = list(value)
    if rows[0][0] > rows[-1][0]:
        rows, given = rows[::-1], given[::-1]
    if [hertz for hertz, _ in rows] != sorted(hertz for hertz, _ in rows):
        raise InputError("the frequencies are out of order. Check their units.")
    with about("its rows are [hertz, ohms]"):
        _band_end(given[-1][0])
    if rows[0][0] == 0 and (rows[0][1] != rows[1][1] or rows[1][0] == 0):
        raise InputError(
            "no slope starts at DC on logarithmic axes. Give the first two rows the same ohms."
        )
    return rows


@takes(as_typed("V"))
def _ripple(value: object) -> Ripple:
    if isinstance(value, str):
        value = value.strip().removeprefix("±").removeprefix("+/-").removeprefix("+-")
        if value.endswith("%"):
            if not 0 < (share := quantity(value, "")) < 1:
                raise InputError(f"it is {value[:40]}. Give a share between 0 and 100 %.")
            return Ripple(share, True)
    volts = positive_quantity(value, "V")
    if volts >= 1 and not has_unit(value):
        raise InputError(
            f'{volts:g} without a unit would be volts. Write "{volts:g} %" or "{volts:g} mV".'
        )
    return Ripple(volts, False)


@takes(Form("A"))
def _step(value: object) -> float:
    amperes = positive_quantity(value, "A")
    if amperes >= _MOST_BARE_AMPERES and not has_unit(value):
        raise InputError(
            f'{amperes:g} without a unit would be amperes. Write "{amperes:g} mA" or '
            f'"{amperes:g} A".'
        )
    return amperes


@takes(NAME)
def _port_name(value: object) -> str:
    return str(value).strip()


Impedance = Annotated[float | list[tuple[float, float]] | None, BeforeValidator(_impedance)]
Allowed = Annotated[Ripple | None, PlainValidator(_ripple)]
Step = Annotated[float | None, BeforeValidator(_step)]

_START = Field(None, description="The band's start. The default is DC, or a table's first row.")
_FROM: dict[str, Any] = {"from": (Annotated[float | None, BeforeValidator(_hertz)], _START)}
_WithFrom: Any = create_model("_WithFrom", __base__=KeyTable, **_FROM)  # a keyword of Python


class PortTargetKeys(_WithFrom):  # type: ignore[misc]
    on_top = ("target_impedance",)

    at: Annotated[tuple[str, ...], list_of(_port_name, _MOST_TABLES)] = ()
    """The ports that this target is for, each by its label, part, pad or net. The default is all
    but a regulator's own."""
    impedance: Impedance = None
    """What |Z| should stay under: one value, or rows of [frequency, ohms]."""
    ripple: Allowed = None
    """The ripple that is allowed each way, such as "30 mV" or "2 %". With `step`, it stands for
    `impedance`. The default is the spec's `ripple`."""
    step: Step = None
    """The load's largest sudden change of current. The default is the spec's `step`."""
    to: Annotated[float | None, BeforeValidator(_band_end)] = None
    """The end of the band. The default is `fmax`, or a table's last row."""

    def in_band(self, target: Target) -> Target:
        start, stop = getattr(self, "from"), self.to
        start = target.start if start is None else start
        stop = target.stop if stop is None else stop
        if start >= stop:
            raise InputError(
                f"its band would run {band_text(start, stop)}. Give a `to` above its `from`."
            )
        return target.between(start, stop)


def _names(port: Port) -> list[set[str]]:
    """Return what a port may be called, the most exact first."""
    part = port.part.partition(".")[0]
    nets = {name for pad in port.pads for name in (pad.net, pad.net.rpartition("/")[2])}
    pads = {f"{part}.{pad.number}" for pad in port.pads}
    return [{port.label, *(f"{part} {net}" for net in nets)}, {port.part, part, *pads}, nets]


def _ports_at(name: str, layout: Layout) -> list[Port]:
    wanted = " ".join(name.lower().split())
    for each in zip(*map(_names, layout.ports), strict=True):
        called = zip(layout.ports, each, strict=True)
        if found := [port for port, names in called if wanted in map(str.lower, names)]:
            by_net = wanted in map(str.lower, _names(found[0])[-1])
            return _loads(found, layout) if by_net else found
    labels = listed([port.label for port in layout.ports], 16)
    raise InputError(f"at: {name[:60]!r} is no port. Add it to ports, or choose from {labels}.")


def _loads(ports: list[Port], layout: Layout) -> list[Port]:
    """Leave out the regulators' own ports, where no load steps, unless there is no other."""
    fed = {pad for part in layout.parts if part.is_regulator for pad in part.ends[0]}
    return [port for port in ports if not fed & {*port.pads}] or ports


def _of_ripple(ripple: Ripple, step: float, port: Port, volts: Mapping[str, float]) -> Target:
    rail = abs(volts.get(port.net, 0.0)) if port.pads else 0.0
    if ripple.is_share and not rail:
        raise InputError(
            f"ripple is in per cent, and no voltage is stated at {port.label}. Give it in volts, "
            'as in "50 mV", or give a board\'s [[regulator]] its voltage.'
        )
    allowed = ripple.size * rail if ripple.is_share else ripple.size
    if 0 < rail <= allowed:
        raise InputError(f"ripple is {allowed:g} V, on a rail of {rail:g} V. Check its unit.")
    assume(
        f"A ripple of {engineering(allowed, 'V')}, each way, for a step of "
        f"{engineering(step, 'A')} is a target of {engineering(allowed / step, 'Ω')}."
    )
    return Target.level(allowed / step)


def _of_impedance(given: float | list[tuple[float, float]]) -> Target:
    return Target.through(given) if isinstance(given, list) else Target.level(given)


class TargetKeys(Spec):
    target_impedance: Impedance = None
    """What |Z| should stay under at every port: one value, or rows of [frequency, ohms]."""
    ripple: Allowed = None
    """The ripple that is allowed each way, such as "30 mV", or on a board "2 %". The target for |Z|
    is `ripple` over `step`."""
    step: Step = None
    """The loads' largest sudden change of current. It goes with `ripple`."""
    target: Annotated[tuple[PortTargetKeys, ...], tables(_MOST_TABLES)] = ()
    """A target for |Z| at some ports, or in one band."""

    def _asked(self, table: PortTargetKeys, port: Port, volts: Mapping[str, float]) -> Target:
        """Return what a table asks of a port. The top of the spec has what it leaves out."""
        if table.impedance:
            table.refuse("beside impedance", "ripple", "step")
            return _of_impedance(table.impedance)
        if self.target_impedance and not (table.ripple or table.step):
            return _of_impedance(self.target_impedance)
        ripple, step = table.ripple or self.ripple, table.step or self.step
        if ripple and step:
            return _of_ripple(ripple, step, port, volts)
        if ripple:
            raise InputError('step is missing. Give the load\'s change, as in step = "0.5 A".')
        if step:
            raise InputError('ripple is missing. Give what is allowed, as in ripple = "50 mV".')
        raise InputError("give impedance, or else ripple and step.")

    def _require_in_band(self, target: Target) -> Target:
        fmax = self.fmax or math.inf
        top = engineering(fmax, "Hz")
        if target.start >= fmax:
            raise InputError(
                f"the target starts at {engineering(target.start, 'Hz')}, and fmax is {top}, so "
                "nothing would be judged. Raise fmax."
            )
        if fmax < target.stop < math.inf:
            warn(
                f"a target runs to {engineering(target.stop, 'Hz')}, and is judged only up to "
                f"fmax, which is {top}. Raise fmax."
            )
        return target

    def _of_tables(self, layout: Layout, volts: Mapping[str, float]) -> dict[str, Target]:
        found: dict[str, Target] = {}
        for number, table in enumerate(self.target, 1):
            with about(f"target[{number}]"):
                named = [port for name in table.at for port in _ports_at(name, layout)]
                for port in named or _loads([*layout.ports], layout):
                    own = self._require_in_band(table.in_band(self._asked(table, port, volts)))
                    earlier = found.get(port.label, Target(()))
                    found[port.label] = Target(earlier.stretches + own.stretches)
        return found

    def target_of(self, layout: Layout, volts: Mapping[str, float]) -> dict[str, Target]:
        """Return the target of each port that has one, by its label. `volts` are by net."""
        if self.target_impedance and self.ripple and self.step:
            raise InputError("give target_impedance, or else ripple and step, and not both.")
        found, others = self._of_tables(layout, volts), []
        lent = [table for table in self.target if not table.impedance]
        if self.target_impedance:
            if self.ripple and not any(table.step and not table.ripple for table in lent):
                self.refuse("beside target_impedance", "ripple")
            if self.step and not any(table.ripple and not table.step for table in lent):
                self.refuse("beside target_impedance", "step")
            others = [*layout.ports]
        elif (self.ripple and self.step) or ((self.ripple or self.step) and not lent):
            others = _loads([*layout.ports], layout)
        if not all(table.at for table in self.target):
            if self.target_impedance and all(
                t.impedance or t.ripple or t.step for t in self.target
            ):
                self.refuse("beside a [[target]] for all ports", "target_impedance")
            if not lent:
                self.refuse("beside a [[target]] for all ports", "ripple", "step")
        elif others:
            for port in (port for port in others if port.label not in found):
                asked = self._asked(PortTargetKeys(), port, volts)
                found[port.label] = self._require_in_band(asked)
        self._assume_unjudged(layout, found)
        return {port.label: found[port.label] for port in layout.ports if port.label in found}

    def _assume_unjudged(self, layout: Layout, found: Mapping[str, Target]) -> None:
        if found and (free := [port.label for port in layout.ports if port.label not in found]):
            assume(f"|Z| at {listed(free)} has no target, and is not judged.")
        bands: dict[tuple[float, float], list[str]] = {}
        for label, target in found.items():
            if target.start or target.stop < (self.fmax or 0):
                stop = min(target.stop, self.fmax or math.inf)
                bands.setdefault((target.start, stop), []).append(label)
        for band, labels in bands.items():
            assume(f"|Z| at {listed(labels)} is judged only {band_text(*band)}.")
