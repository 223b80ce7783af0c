"""Joins a file's models into the legs of a buffer, by the component's tables of pins."""

from dataclasses import dataclass, field, replace

from modalspice.formats.ibis.component import Component, Row, has_buffer, launch_delay
from modalspice.formats.ibis.reader import MOST_CHOICES, Keyword, not_found
from modalspice.formats.ibis.vetting import Vetting, advice
from modalspice.generators.subcircuit import identifier
from modalspice.kinds.ibis.columns import Column
from modalspice.kinds.ibis.dies import read_die
from modalspice.kinds.ibis.terminations import (
    End,
    ac_termination,
    in_state,
    is_series,
    series_termination,
)
from modalspice.models.account import assume
from modalspice.models.errors import InputError, require_range, warn
from modalspice.models.ibis.buffer import Leg, Termination
from modalspice.models.ibis.die import Die
from modalspice.models.words import engineering, listed

MAX_PINS = 64


def offered(file: Keyword, name: str) -> list[str]:
    """Return the models that a name stands for: a [Model Selector]'s, or else just its own."""
    selector = None if file.named("model", name) else file.named("model selector", name)
    if selector and not selector.lines:
        raise selector.error(f"[Model Selector] {name} lists no model.")
    return [words[0] for _, words in selector.lines] if selector else [name]


@dataclass
class Assembly:
    """Legs with their `pins`, and terminations.

    `selected` are the entries to take from selectors, and `switch` the state of series switches.
    vcc is the first model's rail of the keyword `rail`.
    """

    file: Keyword
    corner: str
    vetting: Vetting
    selected: tuple[str, ...]
    rail: str
    switch: str | None
    legs: list[Leg] = field(default_factory=list)
    pins: list[Row | None] = field(default_factory=list)
    terminations: list[Termination] = field(default_factory=list)
    _taken: set[str] = field(default_factory=set)
    _dies: dict[int, tuple[Die, Column]] = field(default_factory=dict)

    def model(self, name: str | None) -> Keyword:
        """Find a [Model] by its name, or by that of a [Model Selector]."""
        models = self.file.all("model")
        names = [keyword.title for keyword in (*models, *self.file.all("model selector"))]
        if name is None and len(models) > 1:
            choices = listed(names, MOST_CHOICES)
            raise InputError(f"the file has several models. Pick one with --model: {choices}.")
        entries = offered(self.file, name) if name else [models[0].title]
        wanted = [k for k in entries if k.lower() in map(str.lower, self.selected)]
        if not (model := self.file.named("model", (wanted or entries)[0])):
            raise not_found("model", (wanted or entries)[0], names)
        self._taken.add(model.title.lower())
        if len(entries) > 1:
            others = [k for k in entries if k.lower() != model.title.lower()]
            reason = "as selected" if wanted else f"its first; select picks {listed(others, 6)}"
            assume(f"[Model Selector] {name} gives {model.title}, {reason}.")
        return model

    def require_selected(self) -> None:
        for name in (name for name in self.selected if name.lower() not in self._taken):
            raise InputError(
                f"select has {name[:40]!r}, which no [Model Selector] of these pins gives. Name "
                "one entry of each."
            )

    def _supply(self, column: Column) -> float:
        if self.legs:
            return self.legs[0].die.supply
        return column.volts(self.rail) or column.supply()

    def _bare_die(self, series: Keyword) -> Die:
        """Return the die of a pin that has nothing but a series model."""
        supply = self._supply(Column(series, self.corner))
        rails = min(supply, 0.0), max(supply, 0.0) or float(supply == 0)
        return Die(name=series.title, model_type="series", supply=supply, rails=rails)

    def _add(self, model: Keyword, pin: Row | None, pad: str, role: str) -> Leg:
        """Add a leg that nothing steers."""
        if len(self.legs) == MAX_PINS:
            raise InputError(
                f"a buffer has at most {MAX_PINS} pins. Split them among several specs."
            )
        if is_series(model):
            die = self._bare_die(model)
        else:
            if model.line not in self._dies:
                column = Column(self.vetting.kept(model), self.corner)
                die = read_die(self.file, column, self._supply(column), self.vetting)
                self._dies[model.line] = die, column
            die, column = self._dies[model.line]
            self.terminations += ac_termination(column, len(self.legs))
        while pad in (leg.pad for leg in self.legs):
            pad += "_"
        self.legs.append(Leg(pad, die, role))
        self.pins.append(pin)
        return self.legs[-1]

    def add(self, model: Keyword, pin: Row | None, is_named: bool = False) -> None:
        """Add a pad with the pins that steer it. If `is_named`, these all end in the pin's name."""
        role = f"Pin {pin.pin}, {pin['signal_name']}" if pin else "The signal"
        leg = self._add(model, pin, pad_of(pin) if pin and is_named else "pad", role)
        self.legs[-1] = replace(
            leg,
            input=f"in{leg.tag}" if leg.die.drives else "vss",
            enable=f"enable{leg.tag}" if leg.die.has_enable else "vss",
        )

    def add_complement(
        self, model: Keyword, pin: Row | None, pair: Row | None, exposed: bool = True
    ) -> None:
        """Add the other half of the last leg, which `pair` may delay against it."""
        first, is_own = self.legs[-1], pin is not None and pin is not self.pins[-1]
        role = f"Pin {pin.pin}, {pin['signal_name']}: the" if pin and is_own else "The"
        pad = pad_of(pin) if pin and first.tag else "pad_n"
        leg = self._add(model, pin, pad, f"{role} complement of {first.pad}")
        leg = replace(leg, inverted=True, exposed=exposed)
        if leg.die.drives and first.die.drives:
            leg = replace(leg, input=first.input, enable=first.enable)
        if leg.die.model_type != first.die.model_type:
            warn(f"the pair's models {first.die.name} and {leg.die.name} are of different types.")
            if leg.input != "vss" and not leg.can_drive:  # no pin could turn it on
                leg = replace(leg, die=replace(leg.die, has_enable=False))
        self.legs[-1] = leg
        if pair and pin and leg.input != "vss":
            seconds = launch_delay(pair, self.corner)
            seconds = require_range(f"line {pair.line}: tdelay", seconds, -1e-6, 1e-6, "s")
            later = -1 if (pair.pin.lower() == pin.pin.lower()) == (seconds > 0) else -2
            self.legs[later] = replace(self.legs[later], delay=abs(seconds))
            if seconds or launch_delay(pair, "typ"):
                assume(
                    f"By tdelay_{self.corner} of [Diff Pin], {self.legs[later].pad} switches "
                    f"{engineering(abs(seconds), 's')} after the other pin of its pair."
                )

    def add_series(self, model: Keyword, first: End, second: End, on: bool) -> None:
        if not is_series(model):
            raise model.error(
                f"[Series Pin Mapping] names {model.title}, which is not of "
                "the type Series or Series_switch. Correct it."
            )
        if model.text("model_type") == "series_switch":
            on = self.switch == "on" if self.switch else on
            assume(f"{model.title} is {'on' if on else 'off'} and stays so; switch sets its state.")
        column = Column(self.vetting.kept(in_state(model, on), "series model"), self.corner)
        self.terminations.append(series_termination(column, first, second))

    def add_series_alone(self, model: Keyword) -> None:
        """Add a series model that stands for itself, from pad to pad_2."""
        self._add(model, None, "pad", "Its first pin")
        self._add(model, None, "pad_2", "Its second pin")
        self.add_series(model, 0, 1, True)

    def model_of(self, component: Component, pin: Row) -> Keyword:
        """Return a pin's [Model], or the series model of a pin that has no other."""
        calls = (words for k in component.keyword.all("circuit call") for _, words in k.lines)
        if pin["model_name"].upper() == "CIRCUITCALL" or any(
            pin.pin in words[1:] for words in calls if words[0].lower().endswith(("pin", "pins"))
        ):
            raise InputError(
                f"line {pin.line}: pin {pin.pin} has a [Circuit Call], which is not supported. "
                "Pick another pin."
            )
        if has_buffer(pin):
            return self.model(pin["model_name"])
        if not (series := component.series(pin)):
            raise InputError(f"line {pin.line}: pin {pin.pin} has no buffer. Pick a signal's pin.")
        return self.model(series[0]["model_name"])

    def _end(self, component: Component, pin: Row, row: Row) -> End:
        """Return the leg or the rail at which a series model ends. Add a leg if it is new."""
        if pin in self.pins:
            return self.pins.index(pin)
        if pin["model_name"].upper() == "GND":
            return "vss"
        if pin["model_name"].upper() == "POWER":
            supplies = (k for k in component.pins if k["model_name"].upper() == "POWER")
            if all(supply["signal_name"] == pin["signal_name"] for supply in supplies):
                return "vcc"
            raise InputError(
                f"line {row.line}: {row['model_name']} ends at the supply pin {pin.pin}, which "
                f"need not be vcc. List that pin in pins. {advice('Series Pin Mapping')}"
            )
        leg = self._add(self.model_of(component, pin), pin, pad_of(pin), "")
        self.legs[-1] = replace(leg, exposed=False)
        return len(self.legs) - 1

    def join(self, component: Component) -> None:
        """Add each series model that ends at one of the pins, and the pins that those lead to."""
        done: set[Row] = set()
        for pin in self.pins:  # which grows meanwhile
            for row in (row for row in (component.series(pin) if pin else ()) if row not in done):
                done.add(row)
                ends = [component.pin(name, row.line) for name in (row.pin, row["pin_2"])]
                if ends[0] is ends[1]:
                    raise InputError(f"line {row.line}: a series model needs two pins. Correct it.")
                first, second = (self._end(component, end, row) for end in ends)
                on = component.is_switched_on(row["function_table_group"])
                self.add_series(self.model(row["model_name"]), first, second, on)
                assume(f"{row['model_name']} joins the dies of pins {row.pin} and {row['pin_2']}.")
        placed = zip(self.pins, self.legs, strict=True)
        hidden = [pin.pin for pin, leg in placed if pin and not leg.exposed]
        if hidden:
            assume(f"Pin {listed(hidden)} is left open. List it in pins to connect it.")

    def join_any_pair(self, components: list[Keyword], model: Keyword) -> None:
        """Give a model without a pin its pairs' series models, if they all have the same."""
        found: set[tuple[tuple[str, bool], ...]] = set()
        mapped: list[str] = []
        for component in (Component(k) for k in components if k.first("series pin mapping")):
            names = {pin["model_name"] for pin in component.pins if has_buffer(pin)}
            own = {k for k in names if model.title.lower() in map(str.lower, offered(self.file, k))}
            for pin in (pin for pin in component.pins if pin["model_name"] in own):
                rows, partner = component.series(pin), component.partner(pin)
                across = set(component.series(partner[0])) if partner else set()
                found.add(tuple((row["model_name"], row in across) for row in rows))
                mapped += [pin.pin] * bool(rows)
        series = sorted({name for rows in found for name, _ in rows})
        is_uniform = len(found) == 1 and all(is_across for _, is_across in min(found))
        if is_uniform and len(self.legs) == 2:
            for name, _ in min(found):
                self.add_series(self.model(name), 0, 1, True)
                assume(f"{name} joins the two dies, as it does at every pair with {model.title}.")
        elif series:
            warn(
                f"{listed(series, 4)} of [Series Pin Mapping] is left out, since no pin is named. "
                f'Set pin = "{mapped[0]}" to have it.'
            )


def pad_of(pin: Row) -> str:
    return identifier(f"pad_{pin.pin}").lower()
