"""Keys that several kinds share: wire sizes, roughness, dielectrics, points and lists of tables."""

import re
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from modalspice.base.quantities import has_unit, quantity
from modalspice.models.errors import InputError
from modalspice.models.materials.conductor import awg_diameter
from modalspice.models.materials.roughness import Hammerstad, Huray, Roughness
from modalspice.spec.forms import NAME, Form, form_of, takes
from modalspice.spec.schema import KeyTable, entries, list_of, quantity_within, read_by, within

FARTHEST = 1e4  # metres from the origin
_OUNCE = 35e-6  # metres of copper foil
_ROUGHEST = 1e-4  # metres

Permittivity = Annotated[float, within("", 1.0, 1e4)]
LossTangent = Annotated[float, within("", 0.0, 0.2)]
POINT = Form("m", (-FARTHEST, FARTHEST)).listed(2, 2)


@takes(NAME)
def gauge_diameter(value: object) -> float:
    """Return the diameter of 24, "24 AWG", "00" or "2/0"."""
    text = re.sub(r"(?i)awg|[#\s]", "", str(value))
    if re.fullmatch(r"0{2,4}|[1-4]/0", text):
        return awg_diameter(1 - (int(text[0]) or len(text)))
    if not re.fullmatch(r"\d{1,2}(\.\d*)?", text) or float(text) > 60:
        raise InputError(f'{str(value)[:40]!r} is not a gauge. Give 0 to 60, or "2/0" to "4/0".')
    return awg_diameter(quantity(text, ""))


def foil(least: float, most: float) -> BeforeValidator:
    """Take a thickness, which may be a weight of copper such as "1 oz" or "1/2 oz"."""

    def thickness(value: object) -> float:
        if found := re.fullmatch(r"(?i)\s*([\d.]+)(?:/([1-9]))?\s*oz\s*", str(value)):
            value = _OUNCE * quantity(found[1], "") / int(found[2] or 1)
        return quantity_within(value, "m", least, most)

    return read_by(thickness, Form("m", (least, most), endings=("oz",)))


@takes(POINT)
def point(value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError('give two lengths, as in ["10 mm", "5 mm"].')
    x, y = entries(lambda entry: quantity_within(entry, "m", -FARTHEST, FARTHEST), 2, value)
    return x, y


def tables(most: int) -> BeforeValidator:
    """Take up to `most` tables. [wire] stands for one [[wire]]."""
    return list_of(takes(Form(table=KeyTable))(lambda table: table), most)


@takes(Form("m", (0, _ROUGHEST)))
def _height(value: object) -> float:
    metres = quantity(value, "m")
    if metres > _ROUGHEST and not has_unit(value):
        raise InputError(f'{metres:g} without a unit would be metres. Write "{metres:g} um".')
    return quantity_within(value, "m", 0, _ROUGHEST)


class RoughnessKeys(KeyTable):
    """An rms height, or the radius and the area ratio of Huray's spheres."""

    rms: Annotated[float | None, BeforeValidator(_height)] = None
    """The rms height of the surface, for Hammerstad's law."""
    radius: Annotated[float | None, BeforeValidator(_height)] = None
    """The radius of the spheres in Huray's law. It needs `ratio`."""
    ratio: Annotated[float | None, within("", 0, 20)] = None
    """The area of Huray's spheres over the flat area. It needs `radius`."""

    @model_validator(mode="after")
    def _require_one_law(self) -> Self:
        if self.model_fields_set not in ({"rms"}, {"radius", "ratio"}):
            raise InputError('give { rms = "1 um" }, or { radius = "0.5 um", ratio = 1.5 }.')
        return self


@takes(form_of(_height)._replace(table=RoughnessKeys))
def _as_table(value: object) -> object:
    return value if isinstance(value, dict) else {"rms": value}


Rough = Annotated[RoughnessKeys | None, BeforeValidator(_as_table)]
"""The key `roughness`. A length alone is an rms height."""


def roughness_of(keys: RoughnessKeys | None) -> Roughness | None:
    if keys and keys.radius and keys.ratio:
        return Huray(keys.radius, keys.ratio)
    return Hammerstad(keys.rms) if keys and keys.rms else None
