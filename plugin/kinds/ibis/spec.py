"""The spec of an IBIS buffer: its file, which model or pins of it, and the corner."""

from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import BeforeValidator

from modalspice.formats.ibis.component import Component, Row, find_component, has_buffer
from modalspice.formats.ibis.reader import CORNERS, read_ibis
from modalspice.formats.ibis.vetting import Vetting
from modalspice.kinds.ibis.assembly import MAX_PINS, Assembly, offered
from modalspice.kinds.ibis.packages import PackageReader, tell_of_long_lumps
from modalspice.kinds.ibis.terminations import is_series
from modalspice.models.account import assume
from modalspice.models.errors import InputError, about
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.words import engineering
from modalspice.spec.forms import NAME, takes
from modalspice.spec.schema import Context, FileName, Spec, entries, measured_in, one_of

MAX_CELLS = 2000


@takes(NAME)
def _name(value: object) -> str:
    return str(value).strip()


@takes(NAME.or_listed(MAX_PINS))
def _names(value: object) -> list[str]:
    return entries(_name, MAX_PINS, value.split(",") if isinstance(value, str) else value)


Name = Annotated[str | None, BeforeValidator(_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class IbisSpec(Spec):
    meanings: ClassVar[dict[str, str]] = {
        "fmax": "Has no effect on a buffer, whose band follows from its edges.",
        "floor": "Does not apply to a buffer, which has no S-parameters.",
        "z0": "Does not apply to a buffer, which has no S-parameters and so no default.",
    }

    file: FileName
    """The IBIS file."""
    model: Name = None
    """The name of a [Model] or a [Model Selector]. The default is the pin's, or the only one."""
    corner: Annotated[str, one_of(*CORNERS, typical="typ", slow="min", fast="max")] = "typ"
    """The column of every table and value to use."""
    component: Name = None
    """The [Component] of the pins and the package. The default is the first."""
    pin: Name = None
    """A pin, by its own or its signal's name. It brings its model, its package, and its partner in
    a pair."""
    pins: Names = ()
    """Several pins as one subcircuit, in which the package couples them. It replaces `model` and
    `pin`."""
    select: Names = ()
    """The entries to take from model selectors. The default is each selector's first."""
    package: bool | None = None
    """Whether to add the package. By default only a pin brings it."""
    package_model: Name = None
    """The name of a [Define Package Model]. The default is the component's."""
    differential: bool | None = None
    """Whether there are two buffers with opposite outputs. By default only a pin of a pair has
    them."""
    switch: Annotated[str | None, one_of("on", "off", true="on", false="off")] = None
    """The state of every Series_switch. The default is the first of [Series Switch Groups]."""
    vcc: Annotated[str, one_of("voltage range", "pullup reference")] = "voltage range"
    """Which of the model's rails the pin `vcc` is."""
    ignore: Names = ()
    """Keywords and subparameters of the file to do without. The result's assumptions name them."""
    tolerance: Annotated[float, measured_in("")] = 0.02
    """The largest relative error that the check allows against the file's tables."""

    def _add_model(self, parts: Assembly) -> None:
        """Add a model that stands for no pin in particular."""
        if is_series(model := parts.model(self.model)):
            parts.add_series_alone(model)
            return
        parts.add(model, None)
        if self.differential:
            parts.add_complement(model, None, None)
        file = parts.file
        components = (
            [find_component(file, self.component)] if self.component else file.all("component")
        )
        if not parts.vetting.ignores("Series Pin Mapping"):
            parts.join_any_pair(components, model)

    def _add_pin(self, parts: Assembly, component: Component, pin: Row, listed: list[Row]) -> None:
        """Add a pin with its partner. One that is not wanted still loads it by a series model."""
        model = parts.model(self.model) if self.model else parts.model_of(component, pin)
        if is_series(model) and not component.series(pin):
            raise InputError(
                f"{model.title} is a series model, but [Series Pin Mapping] has no row for pin "
                f"{pin.pin}. Name the model without a pin."
            )
        parts.add(model, pin, is_named=bool(self.pins))
        if not (found := component.partner(pin)):
            if self.differential and not self.pins:
                assume(f"Pin {pin.pin} is in no [Diff Pin], so its complement is a copy of it.")
                parts.add_complement(model, pin, None)
            return
        partner, pair = found
        is_wanted = self.differential is not False
        is_joined = set(component.series(pin)) & set(component.series(partner))
        if not is_wanted and (partner in listed or not is_joined):
            return
        is_alike = partner["model_name"] == pin["model_name"] or not has_buffer(partner)
        is_alike |= bool(self.model) and model.title in offered(parts.file, partner["model_name"])
        other = model if is_alike else parts.model_of(component, partner)
        parts.add_complement(other, partner, pair, is_wanted)

    def _assembled(self, parts: Assembly) -> Component | None:
        """Add the legs, and return their component if one counts."""
        component, names = None, (self.pin,) if self.pin else self.pins
        if names or self.package:
            component = Component(parts.vetting.kept(find_component(parts.file, self.component)))
        if not (component and names):
            self._add_model(parts)
            return component
        rows = [component.find(name) for name in names]
        for pin in rows:
            if pin not in parts.pins:
                self._add_pin(parts, component, pin, rows)
        parts.join(component)
        return component

    def to_model(self, setting: Context) -> Buffer:
        self.refuse("to an IBIS buffer", "floor", "z0")
        if self.pins:
            self.refuse("beside pins, whose models select picks", "pin", "model")
        if self.package is False or not (self.pin or self.pins):
            self.refuse("without a pin and its package", "package_model")
        path = setting.path.parent / self.file
        with about(path):
            file, vetting = read_ibis(path), Vetting(self.ignore)
            vetting.header(file)
            assume(f"The corner is {self.corner}: that column of every table and value.")
            parts = Assembly(file, self.corner, vetting, self.select, self.vcc, self.switch)
            component, package = self._assembled(parts), None
            parts.require_selected()
            if component and self.package is not False:
                reader = PackageReader(file, path, component, self.corner, vetting)
                package = reader.read(parts.pins, self.package_model)
            elif self.package is None:
                assume("There is no package, so pad is the die. pin or package = true adds it.")
            name = self.name
            if setting.path == path and self.name == path.stem:  # no spec has named it
                name = path.stem if self.pins else parts.legs[0].die.name
            buffer = Buffer(
                corner=self.corner,
                legs=tuple(parts.legs),
                terminations=tuple(parts.terminations),
                package=package,
                name=name,
                description=self.description,
                tolerance=self.tolerance,
            )
            if package and (delay := package.line_delay) > MAX_CELLS * buffer.longest_cell:
                raise InputError(
                    f"the package's sections are {engineering(delay, 's')} long in all, which is "
                    f"over {MAX_CELLS:,} cells. Check their units, or list fewer pins."
                )
            if package and buffer.drives:
                tell_of_long_lumps(package, buffer.edge)
            return replace(buffer, fmax=float(f"{0.5 / buffer.edge:.3g}"))
