"""Keys that several kinds share: wire sizes, dielectrics, points and lists of tables."""

import re
from typing import Annotated

from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.models.errors import InputError
from modalspice.models.materials.conductor import awg_diameter
from modalspice.spec.schema import entries, list_of, quantity_within, within

FARTHEST = 1e4  # metres from the origin

Permittivity = Annotated[float, within("", 1.0, 1e4)]
LossTangent = Annotated[float, within("", 0.0, 0.2)]


def gauge_diameter(value: object) -> float:
    """Return the diameter of 24, "24 AWG", "00" or "2/0"."""
    text = re.sub(r"(?i)awg|[#\s]", "", str(value))
    if re.fullmatch(r"0{2,4}|[1-4]/0", text):
        return awg_diameter(1 - (int(text[0]) or len(text)))
    if not re.fullmatch(r"\d{1,2}(\.\d*)?", text) or float(text) > 60:
        raise InputError(f'{str(value)[:40]!r} is not a gauge. Give 0 to 60, or "2/0" to "4/0".')
    return awg_diameter(quantity(text, ""))


def point(value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError('give two lengths, as in ["10 mm", "5 mm"].')
    x, y = entries(lambda entry: quantity_within(entry, "m", -FARTHEST, FARTHEST), 2, value)
    return x, y


def tables(most: int) -> BeforeValidator:
    """Take up to `most` tables. [wire] stands for one [[wire]]."""
    return list_of(lambda table: table, most)
