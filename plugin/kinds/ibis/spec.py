"""The spec of an IBIS buffer: its file, which model or pin of it, and the corner."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from modalspice.formats.ibis.reader import (
    CORNERS,
    Keyword,
    Line,
    find_component,
    find_model,
    find_pin,
    in_corner,
    number,
    pin_row,
    read_ibis,
)
from modalspice.kinds.ibis.keywords import read_buffer
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.tables import Package
from modalspice.spec.schema import Context, Spec, measured_in, one_of

Name = Annotated[str | None, BeforeValidator(lambda value: str(value).strip())]

_LEAST_OHMS = 1e-3  # ngspice takes no resistor of 0 Ω


class IbisSpec(Spec):
    file: str
    model: Name = None
    corner: Annotated[str, one_of(*CORNERS, typical="typ", slow="min", fast="max")] = "typ"
    component: Name = None
    pin: Name = None
    package: bool | None = None
    differential: bool | None = None
    tolerance: Annotated[float, measured_in("")] = 0.02

    def _package(self, component: Keyword, pin: Line | None) -> Package:
        """Take the pin's own R, L and C, or where it has none the component's."""
        common, own = component.first("package"), [*(pin[1][3:] if pin else []), *["NA"] * 3]
        if component.first("package model"):
            warn("[Package Model] is left out, so the pin has no coupling to its neighbours.")
        values = []
        for letter, word, most in zip("rlc", own, (1e3, 1e-3, 1e-3), strict=False):
            value = number(word, pin[0] if pin else 0)
            if value is None and common:
                value = common.value(f"{letter}_pkg", self.corner)
            if value is None:
                raise InputError(f"line {component.line}: [Package] has no {letter.upper()}_pkg.")
            values.append(require_range(f"{letter.upper()}_pkg", value, 0, most))
        return Package(max(values[0], _LEAST_OHMS), *values[1:])

    def _of_component(self, file: Keyword) -> tuple[str | None, dict[str, Any]]:
        """Return the pin's model, and the buffer's fields that come from the component."""
        fields: dict[str, Any] = {"differential": bool(self.differential)}
        if not (self.pin or self.package or self.component):
            return None, fields
        component = find_component(file, self.component)
        pin = find_pin(component, self.pin) if self.pin else None
        if self.package or (pin and self.package is None):
            fields["package"] = self._package(component, pin)
        if pin and self.differential is not False:
            for column, sign in enumerate((1, -1)):
                if pair := pin_row(component, "diff pin", pin[1][0], column):
                    skew = sign * (in_corner(pair[1][3:], self.corner, pair[0]) or 0.0)
                    skew = require_range(f"line {pair[0]}: tdelay", skew, -1e-6, 1e-6, "s")
                    fields |= {"differential": True, "skew": skew}
        return pin and pin[1][2], fields

    def to_model(self, setting: Context) -> Buffer:
        self.refuse("to an IBIS buffer", "floor", "z0")
        path = setting.path.parent / self.file.replace("\\", "/")
        with about(path):
            file = read_ibis(path)
            of_pin, fields = self._of_component(file)
            model, settings = find_model(file, self.model or of_pin), self.settings()
            if setting.path == path and self.name == path.stem:  # no spec has named it
                settings["name"] = model.title
            return read_buffer(file, model, self.corner, **(settings | fields))
