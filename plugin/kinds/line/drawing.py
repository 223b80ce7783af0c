"""The keys that draw a line's cross-section."""

import math
import re
from itertools import groupby
from typing import Annotated, Any

import pydantic

from modalspice.kinds.line.drawn_parts import (
    GroundKeys,
    JacketKeys,
    LayerKeys,
    MaskKeys,
    Name,
    PairKeys,
    ShieldKeys,
    TraceKeys,
    WireKeys,
)
from modalspice.models.errors import InputError, about
from modalspice.models.lines.drawing import Drawing, DrawnPart, SolderMask, Twist
from modalspice.models.lines.layout import GROUND, INFINITY
from modalspice.models.materials.conductor import COPPER
from modalspice.models.materials.dielectric import Dielectric, Layer
from modalspice.models.sections.validity import MAX_CONDUCTORS
from modalspice.spec.materials import Permittivity, tables
from modalspice.spec.schema import KeyTable, one_of, within

_CONDUCTORS = ("wire", "pair", "trace", "shield")
_Tables = tables(MAX_CONDUCTORS + 1)


def with_file_order(data: dict[str, Any], text: str) -> dict[str, Any]:
    """Add the order in which the kinds of conductor alternate, which only the text shows."""
    keys = {key.lower(): value for key, value in data.items()}
    if "order" in keys:
        return data
    plain = re.sub(r"(?s)(\"{3}|'{3}).*?\1", "", text)
    found = re.findall(r"""(?m)^[ \t]*\[\[?[ \t]*["']?(\w+)["']?[ \t]*\]""", plain.lower())
    headed = [name for name in found if name in _CONDUCTORS]
    if len(set(headed)) == len(list(groupby(headed))):
        return data
    inline = [key for key in keys if key in _CONDUCTORS and key not in headed]
    return data | {"order": _each_table(keys, inline) + headed}


def _each_table(data: dict[str, Any], kinds: list[str]) -> list[str]:
    return [kind for kind in kinds for _ in (data[kind] if isinstance(data[kind], list) else [0])]


class DrawingKeys(KeyTable):
    wire: Annotated[tuple[WireKeys, ...], _Tables] = ()
    """A round wire of the cross-section."""
    pair: Annotated[tuple[PairKeys, ...], _Tables] = ()
    """A twisted pair, whose wires are called NAME_a and NAME_b."""
    trace: Annotated[tuple[TraceKeys, ...], _Tables] = ()
    """A flat trace of the cross-section."""
    shield: Annotated[tuple[ShieldKeys, ...], _Tables] = ()
    """A round shield: a solid tube, or a braid."""
    layer: Annotated[tuple[LayerKeys, ...], _Tables] = ()
    """A flat slab of dielectric with no side edges, such as a board's core."""
    ground: Annotated[tuple[GroundKeys, ...], _Tables] = ()
    """A ground plane with no edges. The conductors lie above one, or between two."""
    mask: MaskKeys | None = None
    """A solder mask on the highest layer, which follows the traces upon it."""
    jacket: JacketKeys | None = None
    """A tube of dielectric around the whole bundle, outside all shields."""
    reference: Name = ""
    """The conductor on which the others' currents return: its name, "ground" or "infinity". The
    default is "ground", if there is a plane."""
    er: Permittivity = 1.0
    """The relative permittivity of the medium around everything, which has no loss."""
    thin_wires: bool = False
    """Takes the charge and the current as uniform around each wire, as the logarithmic formulas do.
    There is then no proximity effect."""
    dispersion: bool = True
    """Whether a microstrip's effective permittivity rises with frequency."""
    accuracy: Annotated[float, within("", 1e-7, 0.1)] = Drawing.accuracy
    """The relative error of L and C at which the field solver stops refining."""
    order: tuple[Annotated[str, one_of(*_CONDUCTORS)], ...] = ()
    """The kind of each conductor's table, in the order of the pins. The default is their order in
    the file."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _keep_order(cls, data: Any) -> Any:
        """Where the file does not say otherwise, each kind of conductor stays together."""
        if not isinstance(data, dict) or any(key.lower() == "order" for key in data):
            return data
        order = _each_table(data, [key for key in data if key.lower() in _CONDUCTORS])
        return data | {"order": order} if order else data

    def _in_order(self) -> list[tuple[str, int]]:
        """Each table's kind and its number in that kind. Those that `order` lacks come last."""
        every = [(kind, k) for kind in _CONDUCTORS for k in range(len(getattr(self, kind)))]
        listed = [(kind, self.order[:at].count(kind)) for at, kind in enumerate(self.order[:999])]
        return [table for table in dict.fromkeys(listed + every) if table in every]

    @property
    def is_drawn(self) -> bool:
        if self.wire or self.pair or self.trace or self.shield:
            return True
        self.refuse("without a [[wire]], [[pair]] or [[trace]]", *DrawingKeys.model_fields)
        return False

    def _reference(self, names: list[str]) -> str:
        if not self.reference and not self.ground:
            raise InputError(
                f"reference is missing. Name the conductor that the others return on, as in "
                f'reference = "{names[-1]}", above the first [table].'
            )
        given = self.reference or GROUND
        alike = [name for name in (*names, GROUND, INFINITY) if name.lower() == given.lower()]
        return alike[0] if len(alike) == 1 else given

    def drawing(self, fref: float | None = None) -> Drawing:
        medium, twists = Dielectric(self.er), []
        conductors: list[DrawnPart] = []
        for kind, k in self._in_order():
            table = getattr(self, kind)[k]
            name = table.name or f"{kind}{k + 1}"
            if kind == "pair":
                twists.append(Twist(name, len(conductors), table.lay))
            with about(f"{kind} {name!r}"):
                conductors += table.conductors(name, medium)
        metal = COPPER if any(math.isfinite(c.conductivity) for c in conductors) else math.inf
        return Drawing(
            conductors=tuple(conductors),
            reference=self._reference([part.name for part in conductors]),
            medium=medium,
            layers=tuple(Layer(keys.bottom, keys.top, keys.dielectric) for keys in self.layer),
            grounds=tuple(table.ground(metal) for table in self.ground),
            mask=SolderMask(self.mask.thickness, self.mask.dielectric) if self.mask else None,
            jacket=self.jacket.jacket(medium) if self.jacket else None,
            twists=tuple(twists),
            thin_wires=self.thin_wires,
            dispersion=self.dispersion,
            accuracy=self.accuracy,
            fref=fref or Drawing.fref,
        )
